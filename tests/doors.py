"""One way to call a macro and its Python twin, and the outside programs that tests need."""

import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

import duckdb
import pyarrow as pa
import pytest

import sqlepi
from sqlepi import macros
from sqlepi.errors import SqlepiError

ORACLES = Path(__file__).parent / "oracles"
REFUSAL = (SqlepiError, duckdb.Error)
COLUMN_ARGUMENTS = {"birth", "entry", "exit", "event", "rate", "rate_age", "rate_period"}
COLUMN_ARGUMENTS |= {"observed", "expected", "events", "person_time"}
COLUMN_ARGUMENTS |= {"id", "origin", "start", "stop", "onset", "value", "dose", "intensity", "include"}
COLUMN_ARGUMENTS |= {"population", "year", "age", "case_age", "case_year"}
COLUMN_ARGUMENTS |= {"rate_cause", "cause", "count", "exposure"}


def missing(what):
    """Skip on a user's machine. In CI nothing may skip."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


@cache
def _has_r(packages):
    code = "; ".join(f"library({package})" for package in packages)
    return shutil.which("Rscript") and subprocess.run(["Rscript", "-e", code], capture_output=True).returncode == 0


def run_r(script, *arguments, packages):
    if not _has_r(tuple(packages)):
        missing(f"R with {', '.join(packages)}")
    subprocess.run(["Rscript", ORACLES / script, *arguments], check=True)


class MacroDoor:
    def __init__(self):
        self.con = macros.open_database()

    def __call__(self, name, /, *tables, **arguments):
        names = ["cohort", "cells"][: len(tables)]
        for table_name, table in zip(names, tables, strict=True):
            self.con.register(table_name, pa.table(table))
        for key in {"cases", "cause_map"} & set(arguments):
            self.con.register(key, pa.table(arguments[key]))
            arguments[key] = key
        named = [f"{key} := {self._sql(key, value)}" for key, value in arguments.items()]
        return self.con.sql(f"FROM epi_{name}({', '.join(names + named)})").to_arrow_table().to_pylist()

    @staticmethod
    def _sql(key, value):
        if key in COLUMN_ARGUMENTS and isinstance(value, str):
            return macros.quote_name(value)
        if key.endswith("_breaks") and all(isinstance(v, int | float) for v in value):
            return f"'{list(value)}'::DOUBLE[]"
        return macros.literal(value)


class PythonDoor:
    def __call__(self, name, /, *tables, **arguments):
        result = getattr(sqlepi, name)(*self._place(name, *map(pa.table, tables)), **arguments)
        if hasattr(result, "to_pyarrow"):
            return result.to_pyarrow().to_pylist()
        return pa.Table.from_pandas(result).to_pylist()

    def _place(self, name, *tables):
        return tables


class EngineDoor(PythonDoor):
    """The first table is in PostgreSQL or Spark. A second stays local, as rates may, unless it is a history."""

    def __init__(self, server):
        self.server = server

    def _place(self, name, first, *others):
        return self.server.load(first), *(map(self.server.load, others) if name in ("episodes", "outcomes") else others)
