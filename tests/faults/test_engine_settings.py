"""Neither the engine nor its settings change an answer."""

import datetime as dt
import re

import duckdb
import ibis
import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from ibis import _

import sqlepi
from sqlepi.library import macros
from sqlepi.studies import simulation

pytestmark = pytest.mark.filterwarnings("ignore::sqlepi.SqlepiWarning")
TWINS = pd.DataFrame({"d": [1, 2], "D": [10, 40], "y": [100, 100]})


@pytest.mark.parametrize("name", ["frame", "arrow", "t.parquet", "t.dta", "t.csv"])
def test_columns_that_differ_only_in_case(name, run):
    TWINS.to_parquet("t.parquet")
    TWINS.to_csv("t.csv", index=False)
    pyreadstat.write_dta(TWINS, "t.dta")
    table = {"frame": TWINS, "arrow": pa.Table.from_pandas(TWINS)}.get(name, name)
    assert sqlepi.rate(table, events="D", person_time=_.d + _.D)[["events", "person_time"]].values.tolist() == [
        [50, 53]
    ]
    assert sqlepi.glm(table, "D ~ d", person_time="y").tidy().estimate[1] == pytest.approx(4)
    if "." in name:
        result = run(f"rate {name} --events D --person-time 'd + D'")
        assert (result.column("events"), result.column("person_time")) == ([50], [53])


def test_a_random_sample_is_drawn_once():
    backend = sqlepi.connect()
    backend.raw_sql("""
        CREATE TABLE people AS SELECT 0 AS born, 1 AS a, 11 AS b, 1 AS died, 'C34' AS icd FROM range(20000);
        CREATE VIEW half AS FROM people WHERE random() < 0.5; CREATE VIEW of_half AS FROM half""")
    people = backend.table("people")
    for sample in (people.filter(ibis.random() < 0.5), backend.table("of_half")):
        cells = sqlepi.person_time(sample, birth="born", entry="a", exit=sample.b, event="died", age_breaks=[0, 5])
        ((years, events),) = cells.aggregate(y=_.person_time.sum(), d=_.events.sum()).execute().values
        assert 9000 < events < 11000
        assert years == pytest.approx(10 * events)
    [(years, events)] = backend.con.sql(
        "FROM epi_person_time('half', born, a, b, died) SELECT person_time, events"
    ).fetchall()
    assert years == pytest.approx(10 * events)


def test_entries_and_exits_that_do_not_cancel_are_an_error(monkeypatch):
    monkeypatch.setattr("sqlepi.inputs.tables.settled", lambda table: table)
    people = ibis.memtable({"a": np.ones(20000), "b": np.full(20000, 11)})
    with pytest.raises(duckdb.Error, match="different rows at each reading"):
        sqlepi.person_time(people.filter(ibis.random() < 0.5), entry="a", exit="b").execute()


TIMES = "born, date_in, date_out, died"
QUERIES = [
    f"epi_person_time('c', {TIMES}, [0, 50, 65.5], [1990, 2000], ['area'], origin := date_in, since_breaks := [0, 3])",
    f"epi_expected('c', 'r', {TIMES}, rate, 1e5, age, year, ['sex'], dates := 'calendar', uncovered := 'nearest')",
    "epi_episodes('c', 'c', id, date_in, date_out, kind := 'duration', start := born, stop := date_out, breaks := [9])",
    "epi_map_codes('c', icd, 'm')",
    "epi_kaplan_meier('c', date_out, died, origin := date_in, by := ['area'])",
    "epi_log_rank('c', date_out - date_in, died, area)",
    "epi_odds_ratio('c', died, NOT died, sex, method := 'exact')",
    "epi_direct_rate('c', died, 10, 20 * (id % 3), 'segi')",
]
SETTINGS = [
    "default_order = 'desc'",
    "default_null_order = 'nulls_first'",
    "integer_division = true",
    "ieee_floating_point_ops = false",
    "preserve_insertion_order = false",
    "TimeZone = 'Pacific/Auckland'",
    "Calendar = 'buddhist'",
    "scalar_subquery_error_on_multiple_rows = false",
    "prefer_range_joins = true",
    "default_collation = 'nocase'",
]


def results(*settings):
    with duckdb.connect() as con:
        con.execute(f"""CREATE TABLE c AS SELECT *, ['north', 'south'][1 + id % 3] AS area, 'C3' || id % 9 AS icd
                FROM ({simulation.cohort_query(40)}) WHERE id % 3 < 2 OR died;
            UPDATE c SET area = 'west' WHERE area IS NULL;
            CREATE TABLE r AS FROM ({simulation.RATES_QUERY}) WHERE age % 20 = 0 AND year % 20 = 0;
            CREATE TABLE m AS SELECT 'lung' AS cause, 'C33-C34' AS codes""")
        for setting in settings:
            con.execute(f"SET {setting}")
        con.execute(macros.script())
        frames = [con.execute(f"FROM {query}").df() for query in QUERIES]
        cells = sqlepi.person_time(
            ibis.duckdb.from_connection(con).table("c"),
            birth="born", entry="date_in", exit="date_out", age_breaks=[0, 50], period_breaks=[2000], by="area",
        )  # fmt: skip
        frames[2] = frames[2].sort_values(["id", "episode_entry"], ignore_index=True)
        return [*frames, cells.execute()]


def test_no_session_setting_changes_a_result():
    for query, changed, usual in zip([*QUERIES, "Ibis"], results(*SETTINGS), results(), strict=True):
        pd.testing.assert_frame_equal(changed, usual, rtol=1e-9, obj=query)


def test_every_sort_states_its_direction():
    library = re.sub("--.*", "", macros.script())
    assert re.findall(r"ORDER BY(?![^\n]*(?:ASC|DESC)).*", library) == []
    assert library.count("list_sort(") == library.count(", 'ASC')")


def test_timestamps_are_not_tied_by_a_tolerance(door):
    moments = [dt.datetime(2020, 1, 1) + dt.timedelta(minutes=10 * n) for n in range(1000)]
    deaths = {"exit": moments, "event": [1] * 1000, "zero": moments[:1] * 1000, "year": list(map(sqlepi.year, moments))}
    assert len(door("kaplan_meier", deaths, exit="exit", event="event")) == 1000
    assert len(door("kaplan_meier", deaths, exit="exit", event="event", origin="zero")) == 1000
    assert len(door("kaplan_meier", deaths, exit="year", event="event")) == 1000


@pytest.mark.engines
@pytest.mark.parametrize("keys", [[0.0001, 0.00002], [12345678.5, 0.5]])
def test_fractions_as_keys(door, keys):
    rates = {"key": keys, "rate": [0.1, 0.2]}
    cells = door(
        "expected", {"key": keys, "y": [1, 10]}, rates, entry=0, exit="y", event=False, rate="rate", match=["key"]
    )
    assert sum(row["expected"] for row in cells) == pytest.approx(2.1)


def test_padded_text_and_dates_as_keys_in_postgres(postgres):
    backend = postgres.backend
    postgres.owner.raw_sql(
        "CREATE TABLE padded AS SELECT 'Male'::char(6) AS sex, DATE '2001-02-03' AS day, 2 AS y, 0.1::float8 AS rate"
    )
    padded, local = backend.table("padded"), {"sex": ["Male"], "day": [dt.date(2001, 2, 3)], "y": [2], "rate": [0.1]}
    backend.raw_sql("SET DateStyle = 'SQL, DMY'")
    try:
        for cohort, rates in [(padded, local), (local, padded)]:
            cells = sqlepi.expected(cohort, rates, entry=0, exit="y", event=False, rate="rate", match=["sex", "day"])
            assert cells.expected.sum().execute() == pytest.approx(0.2)
    finally:
        backend.raw_sql("RESET DateStyle")


def test_no_guard_relies_on_a_cast_failing():
    """SQLite, like MariaDB, casts any text to a number."""
    backend = ibis.sqlite.connect()
    counts = backend.create_table("counts", pd.DataFrame({"o": ["3", "<5", "10"], "e": [1.0, 1.0, 1.0]}))
    with pytest.raises(sqlepi.SqlepiError, match="o = <5"):
        sqlepi.sir(counts, observed="o", expected="e")
    assert sqlepi.sir(counts.filter(_.o != "<5"), observed="o", expected="e").observed.tolist() == [13]
    records = backend.create_table("records", pd.DataFrame({"id": [1, 2], "a": [2000.0, 2010], "b": [2005.0, 2000]}))
    with pytest.raises(sqlepi.SqlepiError, match="invalid"):
        sqlepi.people(records, id="id", entry="a", exit="b", check=False).execute()
    assert sqlepi.people(records.limit(1), id="id", entry="a", exit="b", check=False).person_time.to_list() == [5]


def test_a_line_break_in_a_columns_name(door):
    rows = door("person_time", {"age\ngroup": ["a", "b"], "y": [1, 2]}, entry=0, exit="y", by=["age\ngroup"])
    assert [row["age\ngroup"] for row in rows] == ["a", "b"]


def test_a_collation_that_merges_groups_is_told():
    backend = sqlepi.connect()
    backend.raw_sql("SET default_collation = 'nocase'; CREATE TABLE t AS SELECT unnest(['a', 'A']) AS g")
    with pytest.warns(sqlepi.SqlepiWarning, match="default_collation"):
        backend.sql("FROM epi_rate('t', 1, 1, by := ['g'])").execute()


def test_a_cast_does_not_change_how_a_csv_file_is_read(tmp_path):
    (path := tmp_path / "t.csv").write_text("died,years,dose\ntrue,2,1.50\nfalse,3,1.5\ntrue,5,1.5\n")
    ours, theirs = sqlepi.read(path), ibis.duckdb.connect().read_csv(path)
    for table in (ours, theirs):
        assert sqlepi.rate(table, events="died", person_time="years").estimate.tolist() == [0.2]
    assert set(ours.select(text=ours.dose.cast("string")).text.to_list()) == {"1.5"}
