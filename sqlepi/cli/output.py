"""Results on the terminal and in files."""

from __future__ import annotations

import itertools
import shutil
import sys
from pathlib import Path
from typing import Any

import duckdb

from sqlepi.catalogue.measures import Measure
from sqlepi.errors import SqlepiError
from sqlepi.library.enums import enum_levels
from sqlepi.library.quoting import literal, quote_name
from sqlepi.output import table

_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_ONLY_SIGNS = r"[+\-/ ]+"  # Such as a receptor's status. They can call nothing.
_ENDINGS = {".json": "json", ".parquet": "parquet", ".csv": "csv", ".xlsx": "xlsx", ".txt": "table"}
TEXT_FORMATS = ("table", "csv", "json")


def choose_format(form: str | None, output: str | None) -> str:
    if output is None:
        if form not in (None, *TEXT_FORMATS):
            raise SqlepiError(f"--format {form} needs --output FILE.")
        return form or "table"
    if not (form := form or _ENDINGS.get(Path(output).suffix.lower())):
        raise SqlepiError(f"cannot tell the format of {output}. End it in {', '.join(_ENDINGS)}, or give --format.")
    return form


def _unchanged_in_python(value: str, kind: str) -> str:
    """Python has no zones without pytz, makes a year 360 days, infinity the year 9999, and a FLOAT 0.1 0.100000001."""
    if "TIME ZONE" in kind or "INTERVAL" in kind:
        return f"{value}::VARCHAR"
    if kind in ("DATE", "TIMESTAMP"):
        either = f"UNION(moment {kind}, word VARCHAR)"
        return f"CASE WHEN isinf({value}) THEN {value}::VARCHAR::{either} ELSE {value}::{either} END"
    return f"{value}::VARCHAR::DOUBLE" if kind == "FLOAT" else value


def _for_python(result: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    shown = [f"{_unchanged_in_python(f'#{n}', str(kind))} AS c{n}" for n, kind in enumerate(result.types, 1)]
    return result.project(", ".join(shown))


def first_rows(result: duckdb.DuckDBPyRelation, count: int) -> list[Any]:
    return _for_python(result.limit(count)).fetchall()


def terminal_width() -> int | None:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else None


def _write_table(result: duckdb.DuckDBPyRelation, path: Path, width: int | None, measure: Measure | None) -> None:
    rows = first_rows(result, table.MOST_ROWS + 1)
    if len(rows) > table.MOST_ROWS:
        raise SqlepiError(f"the result has over {table.MOST_ROWS} rows. Use --format csv or --output FILE.parquet.")
    path.write_text(table.table_text(result.columns, rows, width, measure), encoding="utf-8")


def _write_excel(con: duckdb.DuckDBPyConnection, result: duckdb.DuckDBPyRelation, path: Path) -> None:
    from sqlepi.output.workbook import MOST_ROWS, write_workbook  # Slow to load.

    # The rows wait in the engine, so that too many are refused before the slow writing starts.
    con.register("_epi_result", _for_python(result.limit(MOST_ROWS + 1)))
    con.execute("CREATE OR REPLACE TEMP TABLE _epi_sheet AS FROM _epi_result")
    if con.execute("SELECT count(*) FROM _epi_sheet").fetchall()[0][0] > MOST_ROWS:
        raise SqlepiError(f"the result is past Excel's limit of {MOST_ROWS:,} rows. Use CSV or Parquet.")
    con.execute("FROM _epi_sheet")
    write_workbook(result.columns, itertools.chain.from_iterable(iter(lambda: con.fetchmany(10_000), [])), path)
    con.execute("DROP TABLE _epi_sheet")


def _for_spreadsheets(name: str, kind: str) -> str:
    """A column whose heading and text a spreadsheet cannot take for a formula."""
    value = quote_name(name)
    if kind.startswith(("VARCHAR", "ENUM")) and not kind.endswith("]"):
        is_formula = (
            f"regexp_matches({value}::VARCHAR, '{_FORMULA}') AND TRY_CAST({value}::VARCHAR AS DOUBLE) IS NULL"
            f" AND NOT regexp_full_match({value}::VARCHAR, '{_ONLY_SIGNS}')"
        )
        value = f"CASE WHEN {is_formula} THEN '''' || {value} ELSE {value}::VARCHAR END"
    return f"{value} AS " + quote_name("'" + name if name.lstrip()[:1] in tuple("=+-@") else name)


def _for_json(name: str, kind: str) -> str:
    """JSON has no infinity, so a band of -inf is written as text."""
    value = quote_name(name)
    if kind in ("DOUBLE", "FLOAT"):
        return f"CASE WHEN isfinite({value}) THEN to_json({value}) ELSE to_json({value}::VARCHAR) END AS {value}"
    return value


def _for_parquet(name: str, kind: str) -> str:
    """DuckDB sums whole numbers as HUGEINT, which it would write as DOUBLE."""
    value = quote_name(name)
    return f"{value}::BIGINT AS {value}" if kind == "HUGEINT" else value


def own_orders(result: duckdb.DuckDBPyRelation) -> list[str]:
    """The categories whose levels are not in the order of the alphabet."""
    return [name for name, levels in enum_levels(result).items() if levels != sorted(levels)]


def keeps_levels(result: duckdb.DuckDBPyRelation, form: str) -> bool:
    """Arrow writes the levels to Parquet, but it cannot write DuckDB's intervals."""
    return form == "parquet" and not any("INTERVAL" in str(kind) for kind in result.types if kind.id != "enum")


def _copy(con: duckdb.DuckDBPyConnection, result: duckdb.DuckDBPyRelation, form: str, path: Path) -> None:
    con.register("_epi_result", result)
    view = con.sql("FROM _epi_result")
    prepare, options = {
        "csv": (_for_spreadsheets, "FORMAT csv, HEADER"),
        "json": (_for_json, "FORMAT json, ARRAY true"),
        "parquet": (_for_parquet, "FORMAT parquet"),
    }[form]
    columns = ", ".join(prepare(name, str(kind)) for name, kind in zip(view.columns, view.types, strict=True))
    query = f"SELECT {columns} FROM _epi_result"
    if keeps_levels(view, form) and own_orders(view):
        from sqlepi.engines.levels import write_parquet  # Slow to load.

        write_parquet(con.sql(query).to_arrow_reader(), enum_levels(view), path)
    else:
        con.execute(f"COPY ({query}) TO {literal(path)} ({options})")


def write(
    con: duckdb.DuckDBPyConnection,
    result: duckdb.DuckDBPyRelation,
    form: str,
    path: Path,
    width: int | None = None,
    measure: Measure | None = None,
) -> None:
    """`path` is a scratch file, which the caller publishes once it is whole."""
    if form == "table":
        _write_table(result, path, width, measure)
    elif form == "xlsx":
        _write_excel(con, result, path)
    else:
        _copy(con, result, form, path)


def print_file(path: Path) -> None:
    sys.stdout.flush()
    with path.open("rb") as file:
        shutil.copyfileobj(file, sys.stdout.buffer)
    sys.stdout.flush()
