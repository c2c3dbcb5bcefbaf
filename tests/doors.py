"""One way to call a macro and its Python twin, and the outside programs that tests need."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import warnings
from functools import cache, partial
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import pytest

import sqlepi
from sqlepi.catalogue import OPERATIONS
from sqlepi.errors import SqlepiError
from sqlepi.library import macros
from sqlepi.library.quoting import literal, quote_name
from sqlepi.library.session import take_warnings

ORACLES = Path(__file__).parent / "oracles"
R_RESULTS = Path(__file__).parents[1] / ".pytest_cache" / "r"
REFUSAL = (SqlepiError, duckdb.Error)


def allow_bare_names(scope):
    """The statement that undoes conftest's refusal of them. DuckDB 1.5 has no such setting."""
    setting = f"SET {scope} table_function_identifier_conversion = 'ENABLE_IMPLICIT_STRING'"
    return "SELECT 1" if duckdb.__version__ < "2" else setting


def missing(what):
    """Skip on a user's machine. In CI nothing may skip."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


@cache
def _r_versions(packages):
    """None if R or a package is missing. Nothing is loaded, which would take seconds."""
    if not shutil.which("Rscript"):
        return None
    code = "; ".join(f"print(packageVersion('{package}'))" for package in ("base", *packages))
    found = subprocess.run(["Rscript", "-e", code], capture_output=True)
    return found.stdout if found.returncode == 0 else None


def run_r(script, output, *inputs, packages):
    """Run an oracle that writes the file or folder `output`.

    What it wrote is kept under its text, inputs and R's versions, so one run serves every worker and each DuckDB.
    """
    if not (versions := _r_versions(tuple(packages))):
        missing(f"R with {', '.join(packages)}")
    output = Path(output)
    given = [ORACLES / script, *inputs, *(sorted(output.iterdir()) if output.is_dir() else [])]
    texts = [Path(each).read_bytes() if os.path.isfile(each) else str(each) for each in given]
    kept = R_RESULTS / hashlib.sha256(repr([versions, texts]).encode()).hexdigest()
    copy = partial(shutil.copytree, dirs_exist_ok=True) if output.is_dir() else shutil.copy
    R_RESULTS.mkdir(parents=True, exist_ok=True)
    with kept.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if kept.exists():
            copy(kept, output)
        else:
            subprocess.run(["Rscript", ORACLES / script, output, *inputs], check=True)
            copy(output, kept.with_suffix(".part"))
            kept.with_suffix(".part").rename(kept)


class MacroDoor:
    def __init__(self):
        self.con = macros.open_database()

    def __call__(self, name, /, *tables, **arguments):
        names = ["cohort", "cells"][: len(tables)]
        for table_name, table in zip(names, tables, strict=True):
            self.con.register(table_name, pa.table(table))
        for key in {"cases", "cause_map", "counts"} & set(arguments):
            self.con.register(key, pa.table(arguments[key]))
            arguments[key] = key
        named = [f"{key} := {self._sql(name, key, value)}" for key, value in arguments.items()]
        # con.sql would bind the macro twice, which is much of a small query's time.
        return (
            self.con.execute(f"FROM epi_{name}({', '.join([*map(literal, names), *named])})")
            .to_arrow_table()
            .to_pylist()
        )

    @staticmethod
    def _sql(name, key, value):
        if key in OPERATIONS[name].takes("sql", "value", "count") and isinstance(value, str):
            return quote_name(value)
        if key.endswith("_breaks") and all(isinstance(v, int | float) for v in value):
            return f"'{list(value)}'::DOUBLE[]"
        return "NULL" if value is None else str(value) if isinstance(value, bool) else literal(value)


def said(door, name, /, *tables, **arguments):
    """A call's result as a frame, and its warnings as one text."""
    is_macro = isinstance(door, MacroDoor)
    take_warnings(door.con) if is_macro else None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = pd.DataFrame(door(name, *tables, **arguments))
    own = [str(each.message) for each in caught if each.category is sqlepi.SqlepiWarning]
    return result, " ".join(take_warnings(door.con) if is_macro else own)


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
        has_history = "history" in OPERATIONS[name].takes("sql")
        return self.server.load(first), *(map(self.server.load, others) if has_history else others)
