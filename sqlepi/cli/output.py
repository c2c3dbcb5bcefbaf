"""Results on the terminal and in files."""

from __future__ import annotations

import shutil
import sys
import tempfile
from pathlib import Path

import duckdb

from sqlepi.errors import SqlepiError
from sqlepi.macros import literal, quote_name
from sqlepi.output.whole_file import whole_file

_MOST_TABLE_ROWS = 100_000
_ROUNDED_COLUMNS = {"person_time", "expected", "estimate", "conf_low", "conf_high"}
_FORMULA = r"^\s*[=+\-@]|^[\t\r]"


def _cell(name: str, value: object) -> str:
    if not isinstance(value, float):
        return "NULL" if value is None else str(value)
    if name == "p_value":
        return f"{value:.3g}"
    if name in _ROUNDED_COLUMNS:
        return f"{value:.2f}" if abs(value) >= 1 or value == 0 else f"{value:#.3g}"
    return f"{value:.10g}"


def _table(result: duckdb.DuckDBPyRelation) -> str:
    # Python cannot hold a zoned timestamp without pytz.
    shown = [f"#{n}" + ("::VARCHAR" if "TIME ZONE" in str(kind) else "") for n, kind in enumerate(result.types, 1)]
    rows = result.limit(_MOST_TABLE_ROWS + 1).project(", ".join(shown)).fetchall()
    if len(rows) > _MOST_TABLE_ROWS:
        raise SqlepiError(f"the result has over {_MOST_TABLE_ROWS} rows. Use --format csv or --output FILE.parquet.")
    columns = [
        [name, *(_cell(name, row[place]) for row in rows)]
        for place, name in enumerate(result.columns)
        if not (rows and name in ("age", "period") and all(row[place] is None for row in rows))
    ] or [[name, *["NULL"] * len(rows)] for name in result.columns]
    widths = [max(map(len, column)) for column in columns]
    lines = ["  ".join(map(str.rjust, line, widths)) for line in zip(*columns, strict=True)]
    return "\n".join([lines[0], "  ".join("-" * width for width in widths), *lines[1:]]) + "\n"


def _for_spreadsheets(name: str, kind: str) -> str:
    """A column whose heading and text a spreadsheet cannot take for a formula."""
    value = quote_name(name)
    if kind.startswith(("VARCHAR", "ENUM")):
        is_formula = f"regexp_matches({value}::VARCHAR, '{_FORMULA}') AND TRY_CAST({value}::VARCHAR AS DOUBLE) IS NULL"
        value = f"CASE WHEN {is_formula} THEN '''' || {value} ELSE {value}::VARCHAR END"
    return f"{value} AS " + quote_name("'" + name if name.lstrip()[:1] in tuple("=+-@") else name)


def _for_json(name: str, kind: str) -> str:
    """JSON has no infinity, so a band of -inf is written as text."""
    value = quote_name(name)
    if kind in ("DOUBLE", "FLOAT"):
        return f"CASE WHEN isfinite({value}) THEN to_json({value}) ELSE to_json({value}::VARCHAR) END AS {value}"
    return value


def _write(con: duckdb.DuckDBPyConnection, result: duckdb.DuckDBPyRelation, form: str, path: Path) -> None:
    if form == "table":
        path.write_text(_table(result), encoding="utf-8")
        return
    con.register("_epi_result", result)
    view = con.sql("FROM _epi_result")
    prepare, options = {
        "csv": (_for_spreadsheets, "FORMAT csv, HEADER"),
        "json": (_for_json, "FORMAT json, ARRAY true"),
        "parquet": (lambda name, _: quote_name(name), "FORMAT parquet"),
    }[form]
    columns = ", ".join(prepare(name, str(kind)) for name, kind in zip(view.columns, view.types, strict=True))
    con.execute(f"COPY (SELECT {columns} FROM _epi_result) TO {literal(path)} ({options})")


def show(con: duckdb.DuckDBPyConnection, result: duckdb.DuckDBPyRelation, form: str | None, output: str | None) -> None:
    """Write a result to `output` or to standard output. A query that fails writes nothing."""
    if output is not None:
        endings = {".json": "json", ".parquet": "parquet", ".csv": "csv", ".txt": "table"}
        form = form or endings.get(Path(output).suffix.lower())
        if form is None:
            raise SqlepiError(f"cannot tell the format of {output}. End it in {', '.join(endings)}, or give --format.")
        with whole_file(Path(output)) as path:
            _write(con, result, form, path)
    elif form == "parquet":
        raise SqlepiError("--format parquet needs --output FILE.")
    else:
        with tempfile.TemporaryDirectory() as folder:
            _write(con, result, form or "table", Path(folder, "result"))
            with Path(folder, "result").open("rb") as file:
                sys.stdout.flush()
                shutil.copyfileobj(file, sys.stdout.buffer)
        sys.stdout.flush()
