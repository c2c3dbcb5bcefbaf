"""Stata, SAS and SPSS files, copied to Parquet a batch at a time."""

from __future__ import annotations

import itertools
import re
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat

from sqlepi.errors import SqlepiError
from sqlepi.files.options import Note, ReadOptions, require_width
from sqlepi.files.scratch import exact_path
from sqlepi.files.value_labels import with_labels
from sqlepi.library.names import distinct_names
from sqlepi.library.quoting import quote_name

_BATCH_CELLS = 5_000_000
_DAYS = "DATE '1960-01-01' + floor({})::INTEGER"
_SECONDS = "TIMESTAMP '1960-01-01' + to_microseconds(round(1e6 * {})::BIGINT)"
_MONTHS = "(DATE '1960-01-01' + to_months(floor({{}})::INTEGER * {}))::DATE"
_SAS = {
    r"(DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]+|NLDATM[A-Z]*|[BE]8601D[NTXZ]|IS8601D[NTZ])[\d.]*": _SECONDS,
    r"(DATE|DAY|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|DOWNAME|JULDAY|JULIAN|MONNAME|MONTH|MONYY|QTRR?"
    r"|WEEK(DATE|DATX|DAY|[UVW])|WORDDAT[EX]|YEAR|YYMON|NLDATE[A-Z]*"
    r"|[A-Z]{3}DF(DD|DE|MY|WDX|WKX)|([BE]|IS)8601DA)[\d.]*": _DAYS,
}
_SPSS = {
    r"(DATETIME|YMDHMS)[\d.]*": "TIMESTAMP '1582-10-14' + to_milliseconds(round(1e3 * {}))",
    r"([AEJS]?DATE|QYR|MOYR|WKYR)[\d.]*": "DATE '1582-10-14' + floor({} / 86400)::INTEGER",
}
_STATA = {
    r"%-?t?d.*": _DAYS,
    r"%-?t[cC].*": _SECONDS.replace("1e6", "1e3"),
    r"%-?tw.*": "make_date(1960 + floor({0} / 52)::INTEGER, 1, 1) + 7 * ({0} - 52 * floor({0} / 52))::INTEGER",
    r"%-?tm.*": _MONTHS.format(1),
    r"%-?tq.*": _MONTHS.format(3),
    r"%-?th.*": _MONTHS.format(6),
}
# A date is a number with a display format. pyreadstat knows only the commonest, so they are converted here.
_DATE_FORMATS = {"dta": _STATA, "sas7bdat": _SAS, "xport": _SAS, "sav": _SPSS, "por": _SPSS}


def _copy(path: Path, kind: str, options: ReadOptions, target: Path, label: str) -> pyreadstat.metadata_container:
    read = getattr(pyreadstat, f"read_{kind}")
    settings = {"output_format": "dict", "disable_datetime_conversion": True}
    settings |= {"encoding": options.encoding} if options.encoding and kind != "por" else {}
    _, meta = read(str(path), metadataonly=True, **settings)
    require_width(len(meta.column_names), label)
    kinds = {"string": pa.string(), "float": pa.float64(), "double": pa.float64()}
    schema = pa.schema((name, kinds.get(meta.readstat_variable_types[name], pa.int64())) for name in meta.column_names)
    batch_rows = _BATCH_CELLS // max(len(schema), 1)
    with pq.ParquetWriter(target, schema) as writer:
        for offset in itertools.count(0, batch_rows):
            values, _ = read(str(path), row_offset=offset, row_limit=batch_rows, **settings)
            batch = pa.table(
                [pa.array(values[field.name], field.type, from_pandas=True) for field in schema], schema=schema
            )
            writer.write_table(batch)
            if len(batch) < batch_rows or offset + len(batch) == meta.number_rows:
                break
    is_cut = offset + len(batch) < (meta.number_rows or 0) or (kind == "xport" and path.stat().st_size % 80)
    if is_cut:
        raise SqlepiError(f"{label} is cut short after {offset + len(batch):,} rows. Copy or export it again.")
    return meta


def package_query(
    con: duckdb.DuckDBPyConnection, path: Path, kind: str, options: ReadOptions, target: Path, label: str, note: Note
) -> str:
    try:
        meta = _copy(path, kind, options, target, label)
        labels = meta.variable_value_labels
        catalog = next((file for file in _catalogs(path) if kind == "sas7bdat" and file.is_file()), None)
        if catalog:
            listed = pyreadstat.read_sas7bcat(str(catalog), output_format="dict")[1].value_labels
            formats = {_without_width(form): pairs for form, pairs in listed.items()}
            used = {name: _without_width(form or "") for name, form in meta.original_variable_types.items()}
            labels = {name: formats[form] for name, form in used.items() if form in formats}
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeDecodeError) as error:
        raise SqlepiError(
            f"cannot read {label}; it may be cut short, or need --encoding (encoding in Python): {error}"
        ) from None
    columns, names = [], dict(zip(meta.column_names, distinct_names(meta.column_names, label, note), strict=True))
    labels = {names[name]: pairs for name, pairs in labels.items() if name in names}
    for place, name in enumerate(meta.column_names, 1):
        shown, value = meta.original_variable_types.get(name) or "", f"#{place}"
        conversion = next((sql for form, sql in _DATE_FORMATS[kind].items() if re.fullmatch(form, shown)), "{}")
        if meta.readstat_variable_types[name] == "string":
            conversion = "nullif(trim({}), '')"
        columns.append(f"{conversion.format(value)} AS {quote_name(names[name])}")
    return with_labels(con, f"SELECT {', '.join(columns)} FROM read_parquet({exact_path(target)})", labels)


def _without_width(form: str) -> str:
    return form.rstrip("0123456789.").upper()


def _catalogs(path: Path) -> list[Path]:
    """SAS keeps value labels in a file of their own."""
    return [path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")]
