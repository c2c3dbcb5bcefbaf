"""Files as Ibis tables."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import cache

import ibis.expr.types as ir

from sqlepi.catalogue.choices import DateOrder, DecimalMark
from sqlepi.catalogue.docstrings import documented
from sqlepi.engines.concurrency import turn_on
from sqlepi.engines.connection import Backend, connect
from sqlepi.files.options import ReadOptions
from sqlepi.files.reader import open_table, require_columns


@cache
def file_backend() -> Backend:
    """One backend for all files, so that their tables can be joined."""
    return connect()


@documented
def read(
    path: str | os.PathLike[str],
    *,
    date_order: DateOrder | None = None,
    latest_year: int | Mapping[str, int] | None = None,
    decimal_mark: DecimalMark | None = None,
    missing_values: str | Sequence[str] = (),
    column_types: Mapping[str, str] | None = None,
    column_names: Sequence[str] | None = None,
    skip_lines: int | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    levels: Mapping[str, Sequence[object]] | None = None,
    time_zone: str | None = None,
) -> ir.Table:
    years = {} if latest_year is None else latest_year if isinstance(latest_year, Mapping) else {"": latest_year}
    options = ReadOptions(
        date_order=date_order,
        latest_year=years,
        decimal_mark=decimal_mark,
        missing_values=[missing_values] if isinstance(missing_values, str) else list(map(str, missing_values)),
        column_types=column_types or {},
        column_names=column_names.split(",") if isinstance(column_names, str) else column_names,
        skip_lines=skip_lines,
        delimiter=delimiter,
        encoding=encoding,
        levels=levels or {},
        time_zone=time_zone,
    )
    return read_with(path, options)


def read_with(path: str | os.PathLike[str], options: ReadOptions) -> ir.Table:
    backend, source = file_backend(), os.fspath(path)
    with turn_on(backend):
        table = open_table(backend.con, source, options)
        require_columns(backend.con, table, options, source)
        return backend.table(table)
