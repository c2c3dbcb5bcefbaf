"""The SQL library as its users meet it: in a stock shell, in their own databases and in their own queries."""

import duckdb
import pytest

from sqlepi.cli.main import main
from sqlepi.library import macros

PUBLIC = {"epi_year", "epi_check", "epi_split", "epi_person_time", "epi_expected", "epi_sir", "epi_rate"}
TABLES = """
CREATE TABLE cohort AS FROM (VALUES (1, DATE '1950-01-01', 1990, 2000, 1), (2, DATE '1950-01-01', 1990, 1980, 0))
    AS v(sex, born, entry, exit, events);
CREATE TABLE rates AS SELECT 0 AS age, 0.05 AS rate;
"""
TIMES = "birth := born, entry := entry, exit := exit, event := events"
SIR = f"""WITH cells AS (
    FROM epi_expected('cohort', 'rates', {TIMES}, rate := rate, rate_age := age, invalid := 'drop'))
SELECT estimate FROM epi_sir('cells', events, expected)"""


@pytest.fixture(scope="module")
def with_tables():
    with macros.open_database() as con:
        yield con.execute(TABLES)


def test_a_part_of_the_library_holds_all_that_its_macros_call():
    with macros.open_database(needed_by="FROM EPI_odds_ratio ()") as con:
        con.execute("CREATE TABLE t AS SELECT range AS x, 1 + range AS cases FROM range(2)")
        assert con.execute("SELECT estimate FROM epi_odds_ratio('t', cases, 1, x, method := 'exact')").fetchall() == [
            (2,)
        ]
        with pytest.raises(duckdb.CatalogException):
            con.execute("FROM epi_split('t')")


def test_a_command_has_the_macros_that_its_flags_and_views_call(tmp_path, capsys):
    with macros.open_database(str(database := tmp_path / "views.duckdb")) as con:
        con.execute("CREATE VIEW v AS SELECT count(*) AS n FROM epi_standard_populations() WHERE false")
        con.execute(f"COPY v TO '{tmp_path}/v.csv'")
    for source, years in [(f"{database}:v", "2"), (f"{tmp_path}/v.csv", "epi_year(2)")]:
        assert main(["rate", source, "--events=n + 1", f"--person-time={years}", "--format=csv"]) == 0
        assert ",0.5," in capsys.readouterr().out


def test_stored_macros_and_views_survive_reopening(tmp_path):
    with duckdb.connect(tmp_path / "stored.duckdb") as con:
        con.execute(f"{macros.script()}{TABLES} CREATE VIEW result AS {SIR}")
    with duckdb.connect(tmp_path / "stored.duckdb", read_only=True) as con:
        assert con.execute("FROM result").fetchall() == [(2,)]


def test_every_public_macro_has_a_description(con):
    comments = dict(
        con.execute("SELECT function_name, comment FROM duckdb_functions() WHERE function_name ^@ 'epi_'").fetchall()
    )
    assert set(comments) >= PUBLIC
    assert all(comments.values())


@pytest.mark.parametrize(
    "query",
    [
        "SELECT count(*) FROM {}",
        "SELECT events FROM {} LIMIT 1",
        "FROM {} WHERE sex = 1",
        "FROM {} WHERE age = 999",
    ],
)
@pytest.mark.parametrize(
    "call",
    [
        f"epi_split('cohort', {TIMES}, age_breaks := [0])",
        f"epi_person_time('cohort', {TIMES}, age_breaks := [0], by := ['sex'])",
        f"epi_expected('cohort', 'rates', {TIMES}, rate := rate, rate_age := age, by := ['sex'])",
    ],
)
def test_no_outer_query_escapes_the_record_check(with_tables, call, query):
    with pytest.raises(duckdb.Error, match="exit before entry"):
        with_tables.execute(query.format(call)).fetchall()


def test_tables_may_be_files_or_ctes_and_breaks_may_be_subqueries(con, tmp_path):
    con.execute(f"{TABLES} COPY (FROM cohort LIMIT 1) TO '{tmp_path}/c.parquet'")
    call = (
        f"SELECT age FROM epi_person_time({{}}, {TIMES}, age_breaks := (SELECT list(age + 45) FROM rates), by := 'sex')"
    )
    expected = [(float("-inf"),), (45,)]
    assert con.execute(call.format(f"'{tmp_path}/c.parquet'")).fetchall() == expected
    assert con.execute("WITH men AS (FROM cohort WHERE sex = 1) " + call.format("'men'")).fetchall() == expected


def test_a_column_of_bare_nulls_is_missing_not_left_out(con):
    with pytest.raises(duckdb.Error, match="missing or non-finite birth"):
        con.execute("WITH t AS (SELECT NULL AS b) FROM epi_person_time('t', b, 1, 2, age_breaks := [0])").fetchall()
    call = "FROM epi_person_time('t', birth := NULL, entry := 1, exit := 2, age_breaks := NULL)"
    assert con.execute(f"WITH t AS (SELECT 1) {call}").fetchall() == [(None, None, 1, 0)]


def test_enum_groups_keep_their_declared_order(con):
    con.execute("CREATE TABLE t AS SELECT unnest(['high', 'low'])::ENUM('low', 'high') AS dose, 1 AS years")
    rows = con.execute("SELECT dose FROM epi_person_time('t', entry := 0, exit := years, by := ['dose'])").fetchall()
    assert rows == [("low",), ("high",)]


def test_epi_year(con):
    con.execute("SET TimeZone = 'Asia/Tokyo'")
    values = (
        "DATE '1974-01-01'",
        "TIMESTAMP '1974-01-01'",
        "TIMESTAMPTZ '1974-01-01 00:00:00+00'",
        "'1974-01-01'",
        "1974",
    )
    assert con.execute("SELECT " + ", ".join(f"epi_year({value})" for value in values)).fetchall() == [(1974,) * 5]
    assert con.execute("SELECT epi_year(DATE '1970-01-02'), epi_year(NULL)").fetchall() == [(1970 + 1 / 365.25, None)]
    with pytest.raises(duckdb.Error, match="born = 01/04/34 is not a date"):
        con.execute("SELECT epi_year(born) FROM (SELECT '01/04/34' AS born)").fetchall()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("epi_person_time('cohort', exit := exit)", "entry and exit are both needed"),
        ("epi_expected('cohort', 'rates', born, entry, exit, rate := rate)", "event is needed"),
        ("epi_expected('cohort', 'rates', born, entry, exit, events, invalid := 'drop')", "has no rates"),
        ("epi_expected('cohort', 'rates', NULL, entry, exit, events, rate, rate_age := age)", "age bands need birth"),
    ],
)
def test_arguments_left_out(with_tables, call, message):
    with pytest.raises(duckdb.Error, match=message):
        with_tables.execute(f"FROM {call}").fetchall()
