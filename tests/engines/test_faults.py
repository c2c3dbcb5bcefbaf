"""Interrupts, lost connections and threads."""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import ibis
import pyarrow as pa
import pytest
from analyses import TIMES, assert_as_on_duckdb, cohort, result
from doors import missing
from pyarrow import csv, parquet
from servers import Postgres

import sqlepi

ENDLESS = "SELECT 0 AS entry, 1 + i % 7 AS stop FROM {}"
SLEEPING = "SELECT 0 AS entry, length(pg_sleep(60)::text) AS stop"


def when(condition, action):
    """Do `action` in another thread as soon as `condition` holds."""

    def watch():
        deadline = time.monotonic() + 60
        while not condition() and time.monotonic() < deadline:
            time.sleep(0.02)
        time.sleep(0.1)
        action()

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    return thread


def press_control_c():
    os.kill(os.getpid(), signal.SIGINT)


def sleepers(server):
    return server.owner.raw_sql("SELECT pid FROM pg_stat_activity WHERE wait_event = 'PgSleep'").fetchall()


def tables_in(server):
    return server.owner.raw_sql("SELECT relname FROM pg_class ORDER BY relname").fetchall()


@pytest.fixture
def keyboard():
    """A test run in the background may have been told to ignore Ctrl-C."""
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, handler)


@pytest.mark.parametrize("check", [True, False])
def test_an_interrupt_leaves_a_duckdb_database_as_it_was(keyboard, check):
    con, running = sqlepi.connect(), threading.Event()
    con.con.create_function("begins", lambda: running.set() or True, [], "BOOLEAN", side_effects=True)
    rows = "range(3000000000) AS r(i) WHERE CASE WHEN i = 5000 THEN begins() ELSE true END"
    con.raw_sql(f"CREATE VIEW cohort AS {ENDLESS.format(rows)}")
    with pytest.raises(KeyboardInterrupt):
        when(running.is_set, press_control_c)
        sqlepi.person_time(con.table("cohort"), entry="entry", exit="stop", check=check).execute()
    assert con.list_tables() == ["cohort"]


def test_an_interrupt_ends_the_query_in_postgres(keyboard, postgres):
    table, before = postgres.backend.sql(SLEEPING), tables_in(postgres)
    with pytest.raises(KeyboardInterrupt):
        when(lambda: sleepers(postgres), press_control_c)
        sqlepi.person_time(table, entry="entry", exit="stop")
    assert (sleepers(postgres), tables_in(postgres)) == ([], before)
    assert_as_on_duckdb("risk_ratio", result("risk_ratio", postgres.load(cohort())))


@pytest.mark.remote
def test_a_server_that_stops(request):
    if lacking := Postgres.lacks():
        missing(lacking)
    server = Postgres()
    request.addfinalizer(server.close)
    people, slow, before = server.load(cohort()), server.backend.sql(SLEEPING), tables_in(server)
    stopping = when(lambda: sleepers(server), server.stop)
    with pytest.raises(sqlepi.SqlepiEngineError, match=r"connection to postgres was lost.*Connect again"):
        sqlepi.expected(slow, {"rate": [1]}, entry="entry", exit="stop", event=True, rate="rate")
    stopping.join()
    with pytest.raises(sqlepi.SqlepiEngineError, match="connection to postgres was lost"):
        sqlepi.glm(people, "died ~ exposed")
    server.start()
    assert tables_in(server) == before
    assert_as_on_duckdb("risk_ratio", result("risk_ratio", server.connect().table(people.get_name())))


def test_a_cancelled_spark_job(spark):
    context, table = spark.session.sparkContext, spark.backend.sql(ENDLESS.format("range(1000000000000) AS r(i)"))
    cancelling = when(context.statusTracker().getActiveJobsIds, context.cancelAllJobs)
    with pytest.raises(sqlepi.SqlepiEngineError, match=r"the query was stopped.*cancelled"):
        sqlepi.rate(table, events=1, person_time="stop")
    cancelling.join()


def test_threads_query_at_once(tmp_path, monkeypatch):
    parquet.write_table(cohort(), tmp_path / "cohort.parquet")
    csv.write_csv(cohort().select(list(TIMES.values())), tmp_path / "cohort.csv")
    shared = sqlepi.connect().create_table("cohort", cohort())
    tables = [tmp_path / "cohort.parquet", str(tmp_path / "cohort.csv"), cohort(), shared] * 2
    deaths = sum(cohort()["died"].to_pylist())

    def analyse(number, table):
        cells = sqlepi.person_time(table, **TIMES, age_breaks=[40 + number])
        rate = sqlepi.rate(cells, events="events", person_time="person_time")
        fit = sqlepi.glm(table, "died ~ 1", strategy="stream")
        return cells.age.max().execute(), rate.events[0], round(400 * fit.tidy().estimate[0])

    # As in a new process, in which nothing has yet made Ibis choose a backend for local data.
    monkeypatch.setattr(ibis.options, "default_backend", None)
    with ThreadPoolExecutor(len(tables)) as pool:
        found = list(pool.map(analyse, range(len(tables)), tables))
    assert found == [(40 + number, deaths, deaths) for number in range(len(tables))]


def test_local_data_is_not_kept_after_its_query():
    sqlepi.rate(pa.table({"n": [1]}), events="n", person_time=1)
    before = ibis.get_backend().con.sql("SHOW TABLES").fetchall()
    sqlepi.rate(pa.table({"n": [2]}), events="n", person_time=1)
    assert ibis.get_backend().con.sql("SHOW TABLES").fetchall() == before
