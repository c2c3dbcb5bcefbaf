import json
from pathlib import Path

import pyarrow as pa
import pytest

import sqlepi
from sqlepi.catalogue import OPERATIONS
from sqlepi.library import macros
from sqlepi.library.quoting import literal, quote_name


@pytest.fixture(scope="session")
def from_r():
    return json.loads((Path(__file__).parents[1] / "oracles" / "estimators.json").read_text())


@pytest.fixture(scope="session")
def library():
    with macros.open_database() as connection:
        yield connection


@pytest.fixture(scope="session")
def sql(library):
    def call(name, *tables, **arguments):
        names = ["cells", "rates"][: len(tables)]
        for table_name, table in zip(names, tables, strict=True):
            library.register(table_name, pa.table(table))
        names = list(map(literal, names))
        for key, value in arguments.items():
            is_column = key in OPERATIONS[name].takes("sql", "value", "count")
            names.append(f"{key} := {quote_name(value) if is_column else literal(value)}")
        return library.execute(f"FROM epi_{name}({', '.join(names)})").to_arrow_table().to_pylist()

    return call


def _python(name, *tables, **arguments):
    return pa.Table.from_pandas(getattr(sqlepi, name)(*map(pa.table, tables), **arguments)).to_pylist()


@pytest.fixture(params=["sql", "python"])
def either(request, sql):
    return sql if request.param == "sql" else _python
