"""What each DuckDB connection of ours is given: safe settings, and a way to hear the macros' warnings."""

from __future__ import annotations

import itertools
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

import duckdb

from sqlepi.library import private_folders
from sqlepi.privacy import hides_records

_numbers = itertools.count(1)
_WARNINGS = "SELECT message FROM duckdb_logs WHERE type = 'sqlepi'"
_SPILLS_OPENLY = """FROM duckdb_databases()
    WHERE current_setting('temp_directory') = concat(path, '.tmp') AND NOT current_setting('lock_configuration')"""


@cache
def _spill_folder(process: int) -> Path:
    """One for each `process`, since a forked child would otherwise use its parent's."""
    return private_folders.new_folder()


def _spill_privately(con: duckdb.DuckDBPyConnection, folder: Path | None) -> None:
    try:
        place = str((folder or _spill_folder(os.getpid())) / f"spill-{next(_numbers)}")
    except OSError:
        # With nowhere private to write, everything stays in memory.
        place = ""
    # A database that has spilt already cannot move its folder.
    with suppress(duckdb.NotImplementedException):
        con.execute("SET temp_directory = '{}'".format(place.replace("'", "''")))


def follow_hiding(con: duckdb.DuckDBPyConnection) -> None:
    """Pass SQLEPI_HIDE_RECORDS on to the macros."""
    if hides_records():
        con.execute("SET VARIABLE epi_hide_records = true")


def asks_to_hide(con: duckdb.DuckDBPyConnection, *, otherwise: bool = False) -> bool:
    """Whether epi_hide_records is set. In a transaction that has failed, nothing can be asked."""
    with suppress(duckdb.Error):
        [(setting,)] = con.execute("SELECT getvariable('epi_hide_records')::VARCHAR").fetchall()
        return setting is not None and setting.lower() not in ("0", "false", "no", "off")
    return otherwise


def _keep_private(con: duckdb.DuckDBPyConnection, spill: Path | None = None) -> None:
    """By default DuckDB spills beside the database or into ./.tmp, for all to read. A folder that was chosen stays."""
    if con.execute(_SPILLS_OPENLY).fetchall():
        # A connection that may not touch files may not choose their folder either.
        with suppress(duckdb.PermissionException):
            _spill_privately(con, spill)
    follow_hiding(con)


def _keep_declared_types(con: duckdb.DuckDBPyConnection) -> None:
    """DuckDB 2.0 may parse a CSV column as the type that a query casts it to. Then true is no 1, and 007 no 7."""
    if duckdb.__version__.startswith("1."):
        return
    [(disabled,)] = con.execute("SELECT current_setting('disabled_optimizers')").fetchall()
    # A locked configuration is the user's to keep.
    with suppress(duckdb.InvalidInputException):
        con.execute("SET disabled_optimizers = '{}'".format(",".join(filter(None, [disabled, "type_pushdown"]))))


def make_safe(con: duckdb.DuckDBPyConnection, spill: Path | None = None) -> None:
    """The settings of every connection that sqlepi works on, be it ours or the caller's."""
    _keep_private(con, spill)
    _keep_declared_types(con)


def bare_connection(
    path: str | None = None, *, read_only: bool = False, spill: Path | None = None
) -> duckdb.DuckDBPyConnection:
    """A connection without the macros, which downloads nothing."""
    con = duckdb.connect(path or ":memory:", read_only=read_only)
    con.execute("SET autoinstall_known_extensions = false")
    make_safe(con, spill)
    return con


def keep_warnings(con: duckdb.DuckDBPyConnection) -> None:
    """The macros warn through DuckDB's log, which stays in memory."""
    con.execute("SET enable_logging = true; SET logging_level = 'warning'")


def own_warnings(con: duckdb.DuckDBPyConnection) -> list[str]:
    """What the macros have warned of on this one connection to a database that threads share."""
    rows = con.execute(f"{_WARNINGS} AND connection_id = current_connection_id()").fetchall()
    return list(dict.fromkeys(message.removeprefix("sqlepi: ") for (message,) in rows))


def take_warnings(con: duckdb.DuckDBPyConnection) -> list[str]:
    """What the macros have warned of since the last call. A result that `con` is still giving is left undisturbed."""
    with con.cursor() as cursor:
        if rows := cursor.execute(_WARNINGS).fetchall():
            cursor.execute("CALL truncate_duckdb_logs()")
    return list(dict.fromkeys(message.removeprefix("sqlepi: ") for (message,) in rows))


@cache
def _shared_database(process: int) -> duckdb.DuckDBPyConnection:
    return bare_connection()


def shared_cursor() -> duckdb.DuckDBPyConnection:
    """For small work without the macros. It opens far quicker than a database, and has temporary tables of its own."""
    return _shared_database(os.getpid()).cursor()
