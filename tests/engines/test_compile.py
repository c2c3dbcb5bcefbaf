"""The queries for engines that the tests cannot run. DuckDB stands in for each, and every query is compiled for it."""

import datetime as dt

import ibis
import pytest
import sqlglot
from analyses import ANALYSES, BANDS, assert_as_on_duckdb, cohort, result

import sqlepi
from sqlepi.engines.connection import Backend

pytestmark = pytest.mark.remote
DIALECTS = {"snowflake": "snowflake", "bigquery": "bigquery", "trino": "trino", "mssql": "tsql"}


def compiled(table, engine):
    sql = ibis.to_sql(table, dialect=engine, pretty=False)
    assert sqlglot.parse_one(sql, read=DIALECTS[engine]).selects
    return sql


class StandIn(Backend):
    queries = 0

    def to_pyarrow(self, expr, /, **options):
        for engine in self.engines:
            compiled(expr, engine)
        self.queries += 1
        return super().to_pyarrow(expr, **options)


def held_by(engines, rows):
    backend = StandIn().connect()
    table = backend.create_table("cohort", rows)
    backend.name, backend.engines = engines[0], engines
    return backend, table


@pytest.mark.parametrize("name", ANALYSES)
@pytest.mark.parametrize("engines", [("snowflake", "bigquery", "trino"), ("mssql",)], ids="-".join)
def test_every_query_compiles(engines, name):
    """sqlepi builds one expression for the first three."""
    backend, table = held_by(engines, cohort())
    assert_as_on_duckdb(name, result(name, table))
    assert backend.queries > 0


@pytest.mark.parametrize("engine", DIALECTS)
def test_a_table_with_no_engine_compiles_with_any_kind_of_time(engine):
    table = ibis.table({"born": "string", "start": "timestamp", "stop": "timestamp('UTC')"}, name="registry")
    cells = sqlepi.person_time(table, birth="born", entry="start", exit="stop", **BANDS, check=False)
    assert "registry" in compiled(cells, engine)
    assert "registry" in compiled(sqlepi.check(table, birth=dt.date(1950, 1, 1), entry="born", exit="stop"), engine)
