"""Files as Ibis tables."""

from __future__ import annotations

import os
from functools import cache

import duckdb
import ibis.expr.types as ir

from sqlepi.connection import Backend, connect
from sqlepi.errors import SqlepiError, engine_message
from sqlepi.files.reader import open_table


@cache
def _file_backend() -> Backend:
    """One backend for all files, so that their tables can be joined."""
    return connect()


def read(path: str | os.PathLike[str], *, date_order: str | None = None) -> ir.Table:
    """A Parquet, CSV or whitespace-separated file, or `FILE.duckdb:TABLE`, as an Ibis table.

    `date_order` is "dmy" or "mdy", for a file whose dates, such as 01/04/1934, can be read both ways.
    """
    backend = _file_backend()
    try:
        return backend.table(open_table(backend.con, os.fspath(path), date_order))
    except duckdb.Error as error:
        raise SqlepiError(f"cannot read {path}: {engine_message(error)}") from None
