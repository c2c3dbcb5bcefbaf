"""A data frame in an .rds or .RData file."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import rdata

from sqlepi.errors import SqlepiError
from sqlepi.files.options import Note, ReadOptions, how_to_say, require_width
from sqlepi.files.publishers import ratetable
from sqlepi.files.r_parsing import parse_data
from sqlepi.files.scratch import exact_path
from sqlepi.files.value_labels import with_labels
from sqlepi.library.enums import as_enum
from sqlepi.library.names import distinct_names
from sqlepi.library.quoting import quote_name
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


@dataclass
class _Times:
    microseconds: pa.Array
    zone: str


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
    """From SPSS, haven keeps the codes that were declared to mean missing."""
    values = _array(codes)
    missing = pc.is_in(values, _array(attributes.get("na_values", np.array([]))).cast(values.type))
    if (span := attributes.get("na_range")) is not None:
        low, high = _array(span).to_pylist()
        missing = pc.or_(missing, pc.and_(pc.greater_equal(values, low), pc.less_equal(values, high)))
    values, labels = pc.if_else(missing, None, values), attributes.get("labels")
    if labels is None or not hasattr(labels, "coords"):
        return _Labelled(values, {})
    return _Labelled(
        values, dict(zip(labels.values.tolist(), labels.coords[labels.dims[0]].values.tolist(), strict=True))
    )


_CLASSES = {
    "data.frame": lambda columns, _: _Frame(columns),
    "ratetable": lambda rates, attributes: _Frame(ratetable.columns(rates, attributes)),
    "factor": _factor,
    "Date": lambda days, _: _counted(days, 1).cast(pa.int32()).cast(pa.date32()),
    "POSIXct": lambda seconds, attributes: _Times(
        _counted(seconds, 1e6), str(next(iter(attributes.get("tzone", [])), ""))
    ),
    "integer64": lambda bits, _: pa.array(
        np.asarray(bits).view("int64"), mask=np.asarray(bits).view("int64") == -(2**63)
    ),
    "haven_labelled": _labelled,
}


def _clock_time(times: _Times, stated_zone: str | None, place: str, note: Note) -> pa.Array:
    """The time that R prints. With no zone of its own, that depends on the machine that R ran on."""
    zone = times.zone or stated_zone
    if zone is None and (times.microseconds.drop_null().to_numpy() % 86_400_000_000).any():
        advice = how_to_say("time_zone", "Europe/Copenhagen", repr("Europe/Copenhagen"))
        note(f"{place} names no time zone, so it is read in UTC and dates may be a day out. State one with {advice}.")
    return pa.array(times.microseconds.cast(pa.timestamp("us", zone or "UTC")).to_pandas().dt.tz_localize(None))


def _load(path: Path, options: ReadOptions, label: str) -> Any:
    if path.stat().st_size > MOST_BYTES:
        raise SqlepiError(
            f"{label} is past the limit of {MOST_BYTES // 10**6:,} MB unpacked. Save it as Parquet or CSV."
        )
    with warnings.catch_warnings():
        # Of classes that it has no constructor for, such as tibble, which are then read as their parent.
        warnings.simplefilter("ignore")
        try:
            return rdata.conversion.convert(parse_data(path), _CLASSES, default_encoding=options.encoding or "utf-8")
        except Exception as error:  # The parser has no error class of its own.
            raise SqlepiError(
                f"cannot read {label} as R data; it may be cut short, or hold more than data "
                f"(save the data frame alone, with saveRDS): {shown(repr(error))}"
            ) from None


def _frames_in(loaded: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], _Frame]]:
    """Each data frame, with the names that lead to it through lists."""
    if isinstance(loaded, _Frame):
        yield path, loaded
    elif isinstance(loaded, Mapping | list):
        for name, item in loaded.items() if isinstance(loaded, Mapping) else enumerate(loaded, 1):
            yield from _frames_in(item, (*path, str(name)))


def _chosen_frame(loaded: Any, wanted: str | None, label: str) -> _Frame:
    """One inside a list may go by its last name alone, or as list$name. One that stands by itself comes first."""
    frames = dict(_frames_in(loaded))
    if not frames:
        raise SqlepiError(f"{label} holds no data frame. Convert the object with as.data.frame, and save it again.")
    parts = () if wanted is None else tuple(wanted.split("$"))
    chosen = [path for path in frames if not path or not parts or parts in (path[-len(parts) :], path[: len(parts)])]
    chosen = [path for path in chosen if len(path) <= 1] or chosen
    if len(chosen) != 1:
        listed = ", ".join(map("$".join, frames))
        raise SqlepiError(f"name one data frame, as in {label}:NAME. The file has: {listed}.")
    return frames[chosen[0]]


def r_query(
    con: duckdb.DuckDBPyConnection,
    path: Path,
    wanted: str | None,
    options: ReadOptions,
    target: Path,
    label: str,
    note: Note,
) -> str:
    frame = _chosen_frame(_load(path, options, label), wanted, label)
    require_width(len(frame.columns), label)
    columns, labels, selected = {}, {}, list[str]()
    names = distinct_names(list(map(str, frame.columns)), label, note)
    for name, vector in zip(names, frame.columns.values(), strict=True):
        value = as_enum(quote_name(name), vector.levels) if isinstance(vector, _Factor) else quote_name(name)
        selected.append(f"{value} AS {quote_name(name)}")
        if isinstance(vector, _Times):
            vector = _clock_time(vector, options.time_zone, f"{name} in {label}", note)
        if isinstance(vector, _Factor):
            vector = vector.values
        if isinstance(vector, _Labelled):
            vector, labels[name] = vector.codes, vector.labels
        try:
            if not isinstance(vector, pa.Array) and not hasattr(vector, "ndim"):
                raise TypeError
            columns[name] = vector if isinstance(vector, pa.Array) else _array(vector)
        except (TypeError, pa.ArrowException):
            raise SqlepiError(f"{name} in {label} is a list or a matrix. Save the data frame without it.") from None
    pq.write_table(pa.table(columns), target)
    return with_labels(con, f"SELECT {', '.join(selected)} FROM read_parquet({exact_path(target)})", labels)
