"""PostgreSQL and Spark give DuckDB's results, and only cells leave them."""

import datetime as dt
import math
import re
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pytest
from analyses import ANALYSES, BANDS, TIMES, assert_as_on_duckdb, cells, cohort, result, totals
from ibis import _

import sqlepi
from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import small_table
from sqlepi.engines.remote import holds_remote_records
from sqlepi.follow_up.times import try_year
from sqlepi.inputs.tables import as_table

pytestmark = pytest.mark.filterwarnings("ignore:Left out")
# Spark is slow to plan, and meets the other analyses in their own tests.
ON_BOTH = ["person_time", "calendar", "sir", "risk_ratio", "kaplan_meier", "poisson", "binomial", "gaussian", "cox"]


@pytest.fixture(scope="module")
def people(server):
    return server.load(cohort())


@pytest.fixture
def fetched(server, monkeypatch):
    """The number of rows in each answer, counted in the engine's own driver."""
    if server.backend.name == "postgres":
        import psycopg

        exits = {psycopg.Cursor: ["fetchall", "fetchmany"], psycopg.ServerCursor: ["fetchall", "fetchmany"]}
    else:
        exits = {type(server.session.range(0)): ["toArrow", "toPandas", "collect"]}
    sizes = []

    def counting(method):
        return lambda *arguments: (rows := method(*arguments), sizes.append(len(rows)))[0]

    for kind, names in exits.items():
        for name in names:
            monkeypatch.setattr(kind, name, counting(getattr(kind, name)))
    return sizes


@pytest.fixture(scope="module")
def in_postgres(postgres):
    return postgres.load(cohort())


@pytest.mark.parametrize("name", ON_BOTH)
def test_results_equal_duckdbs(people, name):
    assert_as_on_duckdb(name, result(name, people))


@pytest.mark.parametrize("name", [name for name in ANALYSES if name not in ON_BOTH])
def test_further_results_equal_duckdbs(in_postgres, name):
    assert_as_on_duckdb(name, result(name, in_postgres))


def test_the_rows_fetched_do_not_grow_with_the_cohort(server, people, fetched):
    def rows_for(table):
        fetched.clear()
        for name in ("sir", "kaplan_meier", "cox"):
            result(name, table)
        fit = sqlepi.glm(table, "visits ~ exposed + area", person_time="years")
        return sum(fetched), fit.n + fit.n_dropped

    small, large = rows_for(people), rows_for(server.load(cohort(20)))
    assert (small[1], large[1]) == (400, 8000)
    assert 0 < small[0] == large[0] < 100


def test_records_leave_only_when_asked(people, fetched):
    formula = "died ~ I(reading - 1e6)"
    with pytest.raises(sqlepi.SqlepiError, match="fetch_records=True"):
        sqlepi.glm(people.mutate(reading=_.reading + _.id / 1000), formula, family="binomial")
    assert sum(fetched) == 1
    fits = [sqlepi.glm(t, formula, family="binomial", robust=True, fetch_records=True) for t in (people, cohort())]
    pd.testing.assert_frame_equal(*(fit.tidy() for fit in fits))


@pytest.mark.parametrize(
    "fit",
    [
        lambda t, **asked: sqlepi.cox(t, "Surv(years, died) ~ exposed", **asked).tidy(),
        lambda t, **asked: sqlepi.clogit(t, "died ~ exposed + strata(decade)", **asked).tidy(),
        lambda t, **asked: sqlepi.glm(t, "died ~ exposed", cluster="id", **asked).tidy(),
        lambda t, **asked: sqlepi.glm(t, "died ~ exposed", **asked).predict(),
        lambda t, **asked: sqlepi.glm(t, "floor(reading / 1e6) ~ exposed", **asked).tidy(),
    ],
)
def test_each_model_that_needs_records_asks(in_postgres, fit):
    with pytest.raises(sqlepi.SqlepiError, match=r"they are in postgres.*fetch_records=True"):
        fit(in_postgres)
    pd.testing.assert_frame_equal(fit(in_postgres, fetch_records=True), fit(cohort()))


def test_cells_are_not_records(postgres):
    tables = postgres.load(cohort()), cohort()
    fits = [sqlepi.glm(cells(t), "events ~ exposed", person_time="expected", robust=True) for t in tables]
    pd.testing.assert_frame_equal(*(fit.tidy() for fit in fits))


@pytest.mark.parametrize(("visits", "years", "message"), [(-1, 1, "negative"), (1, 0, "events but no person-time")])
def test_a_remote_model_refuses_bad_rows(postgres, visits, years, message):
    table = postgres.load({"visits": [1, 2, visits], "years": [1, 1, years]})
    with pytest.raises(sqlepi.SqlepiError, match=f"{message}.*visits = {visits}"):
        sqlepi.glm(table, "visits ~ 1", person_time="years")


def test_every_kind_of_time_in_a_session_that_is_not_in_utc(server):
    leap_day = 1970 + (2 * 365 + 59) / 365.25
    moment, years = dt.datetime(1883, 11, 18, 18, 30, 15, 500000), 1970 - (31455 - 66615.5 / 86400) / 365.25
    texts = {" 1972-02-29 ": leap_day, "1883-11-18T18:30:15.5Z": years, "1972-02-29 00:00": leap_day, "19.5e2": 1950}
    texts |= dict.fromkeys(["1900-02-29", "1990-04-31", "1990-01-01 25:00", "01/04/34", "1d", ""])
    kinds = {"day": (moment.date(), 1970 - 31455 / 365.25), "wall": (moment, years), "whole": (1974, 1974)}
    kinds |= {"instant": (moment.replace(tzinfo=dt.UTC), years), "exact": (Decimal("1974.5"), 1974.5)}
    table = server.load({"text": list(texts), **{name: [given] * len(texts) for name, (given, _) in kinds.items()}})
    rows = fetch(table.select("text", of_text=try_year(table.text), **{k: sqlepi.year(table[k]) for k in kinds}))
    assert {row["text"]: row["of_text"] for row in rows.to_pylist()} == pytest.approx(texts, abs=1e-11)
    assert [rows[name][0].as_py() for name in kinds] == pytest.approx([y for _, y in kinds.values()], abs=1e-11)


@pytest.fixture
def lenient(server):
    """Without ANSI mode, Spark makes NULL of a cast that fails."""
    if server.backend.name == "pyspark":
        server.session.conf.set("spark.sql.ansi.enabled", "false")
    yield server
    if server.backend.name == "pyspark":
        server.session.conf.unset("spark.sql.ansi.enabled")


def test_bad_records_are_named_and_stop_an_unchecked_query(lenient):
    starts = [1990, math.nan, None, -math.inf, 2001, 1990, 1990]
    table = lenient.load({"id": range(7), "start": pa.array(starts, "double"), "died": [*"10000", "dead", None]})
    times = {"entry": "start", "exit": 2000, "event": "died"}
    assert fetch(sqlepi.check(table, **times).order_by("id"))["problem"].to_pylist() == [
        *["missing or non-finite entry"] * 3,
        *["exit before entry", "event is not 0/1 or true/false", "missing event"],
    ]
    unchecked = sqlepi.person_time(table.filter(_.id.isin([0, 4])), **times, check=False)
    with pytest.raises(sqlepi.SqlepiError, match="a record is invalid"):
        sqlepi.rate(unchecked, events="events", person_time="person_time")


def test_small_tables_keep_every_value(server, people):
    texts = ['a"b\\', "it's ${x} %s {1,2}", "NULL", " é\n", "", None]
    rows = pa.table({"n": [*range(5), 2**62 + 1], "text": texts, "x": [0.1, 1e-300, math.inf, -math.inf, 2.0, None]})
    for beside in (people, as_table(cohort())):
        joined = beside.filter(_.id == 0).select("id").cross_join(small_table(rows, beside))
        assert fetch(joined.drop("id").order_by("n")).to_pylist() == rows.to_pylist()


def test_groups_match_across_engines_and_types(server):
    table = server.load({"code": [1e7, 0.5], "grade": [Decimal("2.00"), Decimal("2.50")]})
    rates = {"code": [10_000_000.0, 0.5], "grade": [2.0, 2.5], "rate": [1, 10]}
    rows = sqlepi.expected(table, rates, entry=0, exit=2, event=True, rate="rate", match=["code", "grade"])
    assert rows.execute().expected.tolist() == [20, 2]


def test_totals_may_leave_the_engine_but_rows_for_each_person_may_not(postgres):
    people = postgres.load(cohort())
    assert not holds_remote_records(totals(people))
    assert holds_remote_records(ANALYSES["by_person"](people))


def test_reading_is_all_that_postgres_must_allow(postgres):
    people = postgres.load(cohort())
    reader = postgres.connect()
    reader.raw_sql("SET default_transaction_read_only = on")
    with pytest.raises(Exception, match="read-only"):
        reader.raw_sql("CREATE TEMP TABLE t (x int)")
    assert_as_on_duckdb("sir", result("sir", reader.table(people.get_name())))


def test_spark_is_left_with_no_new_table_and_shuffles_only_sums(spark):
    people = spark.load(cohort())
    before = spark.backend.list_tables()
    assert spark.session.table(people.get_name()).rdd.getNumPartitions() == spark.PARTITIONS
    for table in (sqlepi.person_time(people, **TIMES, **BANDS, check=False), cells(people), totals(people)):
        steps = spark.steps_before_the_first_shuffle(table)
        assert re.match(r"HashAggregate\(.*partial_(count|sum)", steps[0])
        assert "FileScan" in steps[-1]
    assert spark.backend.list_tables() == before
