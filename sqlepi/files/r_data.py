"""A data frame in an .rds or .RData file."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import rdata

from sqlepi.errors import SqlepiError
from sqlepi.files.options import ReadOptions, require_width
from sqlepi.files.scratch import exact_path
from sqlepi.files.value_labels import as_enum, with_labels
from sqlepi.macros import quote_name
from sqlepi.privacy import shown

MOST_BYTES = 2_000_000_000


@dataclass
class _Frame:
    columns: Mapping[str, Any]


@dataclass
class _Factor:
    values: pa.Array
    levels: list[str | None]


@dataclass
class _Labelled:
    codes: Any
    labels: Mapping[object, str]


def _array(vector: Any) -> pa.Array:
    values = np.ma.asarray(getattr(vector, "values", vector))
    if values.ndim != 1:
        raise TypeError
    kind = {"i": pa.int64(), "f": pa.float64(), "b": pa.bool_()}.get(values.dtype.kind, pa.string())
    data = values.data.astype(object) if kind == pa.string() else values.data
    missing = np.ma.getmaskarray(values) | (np.isnan(data) if kind == pa.float64() else False)
    return pa.array(data, mask=missing).cast(kind)


def _factor(codes: Any, attributes: Mapping[str, Any]) -> _Factor:
    levels = _array(attributes["levels"]).cast(pa.string())
    return _Factor(pa.concat_arrays([pa.nulls(1, pa.string()), levels]).take(_array(codes)), levels.to_pylist())


def _counted(vector: Any, scale: float) -> pa.Array:
    values = _array(vector).cast(pa.float64()).to_numpy(zero_copy_only=False) * scale
    known = np.isfinite(values)
    return pa.array(np.floor(np.where(known, values, 0)).astype("int64"), mask=~known)


def _labelled(codes: Any, attributes: Mapping[str, Any]) -> _Labelled:
    labels: Any = attributes.get("labels")
    if not hasattr(labels, "coords"):
        return _Labelled(codes, {})
    return _Labelled(
        codes, dict(zip(labels.values.tolist(), labels.coords[labels.dims[0]].values.tolist(), strict=True))
    )


_CLASSES = {
    "data.frame": lambda columns, _: _Frame(columns),
    "factor": _factor,
    "Date": lambda days, _: _counted(days, 1).cast(pa.int32()).cast(pa.date32()),
    "POSIXct": lambda seconds, attributes: _clock_time(_counted(seconds, 1e6), attributes),
    "integer64": lambda bits, _: pa.array(
        np.asarray(bits).view("int64"), mask=np.asarray(bits).view("int64") == -(2**63)
    ),
    "haven_labelled": _labelled,
}


def _clock_time(microseconds: pa.Array, attributes: Mapping[str, Any]) -> pa.Array:
    """The time that R prints: in the column's own zone, or in UTC if it names none."""
    zone = str(next(iter(attributes.get("tzone", [])), "")) or "UTC"
    return pa.array(microseconds.cast(pa.timestamp("us", zone)).to_pandas().dt.tz_localize(None))


def _load(path: Path, options: ReadOptions, label: str) -> Any:
    if path.stat().st_size > MOST_BYTES:
        raise SqlepiError(
            f"{label} is past the limit of {MOST_BYTES // 10**6:,} MB unpacked. Save it as Parquet or CSV."
        )
    with warnings.catch_warnings():
        # Of classes that it has no constructor for, such as tibble, which are then read as their parent.
        warnings.simplefilter("ignore")
        try:
            parsed = rdata.parser.parse_file(path)
            return rdata.conversion.convert(parsed, _CLASSES, default_encoding=options.encoding or "utf-8")
        except Exception as error:  # The parser has no error class of its own.
            raise SqlepiError(
                f"cannot read {label} as R data; it may be cut short, or hold more than data "
                f"(save the data frame alone, with saveRDS): {shown(repr(error))}"
            ) from None


def r_query(
    con: duckdb.DuckDBPyConnection, path: Path, wanted: str | None, options: ReadOptions, target: Path, label: str
) -> str:
    loaded = _load(path, options, label)
    objects = loaded if isinstance(loaded, Mapping) else {wanted: loaded}
    frames = {name: frame for name, frame in objects.items() if isinstance(frame, _Frame)}
    if not frames:
        raise SqlepiError(f"{label} holds no data frame. Convert the object with as.data.frame, and save it again.")
    chosen = [frame for name, frame in frames.items() if wanted in (None, name)]
    if len(chosen) != 1:
        raise SqlepiError(f"name one data frame, as in {label}:NAME. The file has: {', '.join(map(str, frames))}.")
    require_width(len(chosen[0].columns), label)
    columns, labels, selected = {}, {}, list[str]()
    for name, vector in chosen[0].columns.items():
        # By place, since R tells apart names that differ in case and DuckDB does not.
        place = f"#{len(selected) + 1}"
        value = as_enum(place, vector.levels) if isinstance(vector, _Factor) else place
        selected.append(f"{value} AS {quote_name(str(name))}")
        if isinstance(vector, _Factor):
            vector = vector.values
        if isinstance(vector, _Labelled):
            vector, labels[str(name)] = vector.codes, vector.labels
        try:
            if not isinstance(vector, pa.Array) and not hasattr(vector, "ndim"):
                raise TypeError
            columns[str(name)] = vector if isinstance(vector, pa.Array) else _array(vector)
        except (TypeError, pa.ArrowException):
            raise SqlepiError(f"{name} in {label} is a list or a matrix. Save the data frame without it.") from None
    pq.write_table(pa.table(columns), target)
    return with_labels(con, f"SELECT {', '.join(selected)} FROM read_parquet({exact_path(target)})", labels)
