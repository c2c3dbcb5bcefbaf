"""A command's files, opened as its flags say."""

from __future__ import annotations

from argparse import Namespace

import duckdb

from sqlepi.files.reader import open_table


def open_input(con: duckdb.DuckDBPyConnection, source: str, flags: Namespace) -> str:
    return open_table(con, source, flags.date_order)
