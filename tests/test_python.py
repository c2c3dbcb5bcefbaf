"""Connections, the kinds of table and column that the functions take, and laziness."""

import datetime as dt

import duckdb
import ibis
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from ibis import _

import sqlepi

DATA = {"start": [dt.date(1970, 1, 1)] * 2, "stop": [dt.date(1974, 1, 1), dt.date(1978, 1, 1)], "status": [1, 2]}


@pytest.mark.parametrize(
    "kind", [pa.table, pd.DataFrame, pl.DataFrame, ibis.memtable, lambda d: duckdb.from_arrow(pa.table(d))]
)
def test_kinds_of_table(kind):
    cells = sqlepi.person_time(kind(DATA), entry="start", exit=_.stop, event=_.status == 2)
    assert sqlepi.rate(cells, events="events", person_time=_.person_time * 2).estimate.tolist() == [1 / 24]


def test_results_are_lazy_on_the_callers_backend_and_call_no_macro():
    con = ibis.duckdb.connect()
    cohort = con.create_table("cohort", pa.table(DATA))
    cells = sqlepi.expected(cohort, {"rate": [0.5]}, entry="start", exit=cohort.stop, event=True, rate="rate")
    con.raw_sql("DELETE FROM cohort WHERE status = 1")
    assert ibis.get_backend(cells) is con
    assert cells.expected.sum().execute() == 4


@pytest.mark.parametrize("call", [sqlepi.person_time, sqlepi.split])
def test_without_the_check_nothing_runs_and_bad_records_still_fail(call):
    unbound = ibis.table({"start": "date", "stop": "date"}, name="nowhere")
    assert "person_time" in call(unbound, entry="start", exit="stop", check=False).columns
    backwards = call(DATA, entry="stop", exit="start", check=False)
    with pytest.raises(duckdb.Error, match="a record is invalid"):
        backwards.to_pyarrow()


def test_without_the_check_missing_rates_still_fail():
    rates = {"age": [5], "rate": [1]}
    options = {"birth": 1970, "entry": "start", "exit": "stop", "event": True, "rate": "rate", "rate_age": "age"}
    with pytest.raises(duckdb.Error, match="has no rate"):
        sqlepi.expected(DATA, rates, **options, check=False).to_pyarrow()


def test_a_series_is_not_a_column():
    with pytest.raises(sqlepi.SqlepiError, match="not a Series"):
        sqlepi.person_time(DATA, entry="start", exit="stop", event=pd.Series([True, False]))


def test_dropped_records_are_counted_in_a_warning():
    with pytest.warns(sqlepi.SqlepiWarning, match="Left out 1 invalid record"):
        sqlepi.person_time(DATA, entry=1975, exit="stop", invalid="drop")


def test_year_of_values_and_columns():
    assert [sqlepi.year(x) for x in (dt.date(1974, 1, 1), "1974-01-01", 1974, -1e-05)] == [1974, 1974, 1974, -1e-05]
    assert ibis.memtable(DATA).select(y=sqlepi.year(_.stop)).y.to_pyarrow().to_pylist() == [1974, 1978]
    with pytest.raises(sqlepi.SqlepiError, match="ISO"):
        sqlepi.year("01/04/1934")


def test_the_backend_works_on_this_duckdb():
    con = sqlepi.connect()
    t = con.create_table("t", pa.table({"a": [[1, 2]]}))
    assert "t" in con.list_tables()
    assert "memory" in con.list_catalogs()
    assert con.sql("SELECT epi_year(1) AS y").y.sum().execute() == 1
    assert t.sql("SELECT len(a) AS n FROM t").n.sum().execute() == 2
    assert t.select(b=t.a.map(lambda x: x + 1).filter(lambda x: x > 2)).to_pyarrow_batches().read_all()[
        "b"
    ].to_pylist() == [[3]]
    assert con.con.cursor().execute("SELECT epi_year(1)").fetchall() == [(1,)]
    con.drop_table("t")
    assert "t" not in con.list_tables()


def test_con_sql_runs_the_table_macros():
    con = sqlepi.connect()
    con.create_table("t", pa.table(DATA))
    cells = con.sql("FROM epi_person_time('t', entry := start, exit := stop, event := status = 2, by := ['status'])")
    assert cells.person_time.to_pyarrow().to_pylist() == [4, 8]


def test_nothing_is_stored_in_the_users_database(tmp_path):
    path = tmp_path / "registry.duckdb"
    sqlepi.connect(path).disconnect()
    sqlepi.register(ibis.duckdb.connect(path)).disconnect()
    with duckdb.connect(path, read_only=True) as con:
        assert con.execute("FROM duckdb_functions() WHERE NOT internal").fetchall() == []
        assert sqlepi.register(sqlepi.register(con)).execute("SELECT epi_year(1)").fetchall() == [(1,)]
    with pytest.raises(sqlepi.SqlepiError, match="DuckDB connection"):
        sqlepi.register("registry.duckdb")
