"""Run a macro on small tables, in a DuckDB of our own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

from sqlepi.engines.concurrency import interruptible
from sqlepi.engines.levels import register_with_levels
from sqlepi.errors import SqlepiError, engine_message, warn
from sqlepi.library import macros
from sqlepi.library.quoting import literal
from sqlepi.library.session import follow_hiding, own_warnings


@cache
def _database() -> duckdb.DuckDBPyConnection:
    return macros.open_database()


def setting(value: object) -> str:
    """As `literal`, but a whole number or truth value stays one, since it may name a level of exposure."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, range):
        value = list(value)
    return "NULL" if value is None else str(value) if isinstance(value, int) else literal(value)


def run(macro: str, tables: Mapping[str, pa.Table], arguments: Sequence[str], **options: object) -> pd.DataFrame:
    """The result of `macro` on small `tables`. An option of None keeps the macro's default."""
    settings = [f"{name} := {setting(value)}" for name, value in options.items() if value is not None]
    with _database().cursor() as cursor, interruptible(cursor):
        follow_hiding(cursor)
        for name, table in tables.items():
            register_with_levels(cursor, name, table)
        try:
            listed = ", ".join([*map(literal, tables), *arguments, *settings])
            result = cursor.execute(f"FROM {macro}({listed})").df()
        except duckdb.Error as error:
            raise SqlepiError(engine_message(error)) from None
        for text in own_warnings(cursor):
            warn(text)
        return result
