"""A database that holds an earlier release's macros, and views on them, survives loading today's."""

import gzip
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from doors import allow_bare_names

from sqlepi.library import macros
from sqlepi.studies import simulation

TIMES = "born, date_in, date_out, died"
CALLS = [
    "check(cohort, date_in, born, date_out, died)",
    f"split(cohort, {TIMES}, [50, 70], [2000], 'drop')",
    f"person_time(cohort, {TIMES}, [50, 70], [2000], ['sex'], 'error')",
    f"expected(cohort, rates, {TIMES}, rate, 1e5, age, year, ['sex'], ['exposed'], 90, 'drop', 'error')",
    "sir(view_3, events, expected, ['exposed'], 0.9, 'log')",
    "rate(cells, events, years, per := 1000)",
    "rate_ratio(cells, events, years, exposed, adjust := ['age'])",
    "odds_ratio(cohort, died, NOT died, exposed)",
    "direct_rate(cells, events, years, age, standard := 'segi', min_age := 0)",
    "rate_trend(cells, events, years, age)",
    "kaplan_meier(cohort, date_out - date_in, died, by := ['sex'])",
    "log_rank(cohort, date_out - date_in, died, exposed)",
]
LATER_CALLS = [
    "flow(cohort, id, born, date_in, date_out, died, first_date := 1990)",
    f"people(cohort, id, {TIMES}, origin := date_in, since_breaks := [5])",
    f"expected_by_person(cohort, rates, id, {TIMES}, rate, 1e5, age, year, ['sex'], uncovered := 'nearest')",
    f"expected_by_cause(cohort, rates, {TIMES}, 'c' || 1, rate := rate, rate_cause := 'c' || 1, per := 1e5,"
    " rate_age := age, rate_period := year, match := ['sex'], uncovered := 'drop')",
    "episodes(cohort, cohort, id, date_in, date_out, died, start := born + 20000)",
    "outcomes(cohort, cohort, id, date_in, date_out, onset := born + 20000, result := 'flow')",
    "population_time(rates, rate, year // 20, 'mid-year', age, by := ['sex'])",
    "risk_difference(cohort, died, NOT died, exposed, adjust := ['sex'])",
    "direct_rate_ratio(cells, events, years, age, exposed, standard := 'segi')",
    "cumulative_incidence(cohort, date_out - date_in, died, sex)",
]
# What `sqlepi macros` printed at commit 9d5657b, which is release 0.1.0, and earlier, and the views of each.
RELEASES = {"0.1.0": CALLS + LATER_CALLS, "0.1.0-early": CALLS}
# Users' views have them, and DuckDB 2.0 takes them with a warning.
BARE_NAMES = allow_bare_names("GLOBAL")
CATALOGUE = """SELECT sql FROM duckdb_tables() UNION ALL SELECT sql FROM duckdb_views() WHERE NOT internal
    UNION ALL SELECT macro_definition FROM duckdb_functions() WHERE function_name = 'own' ORDER BY ALL"""


def contents(con):
    views = [name for (name,) in con.execute("SELECT view_name FROM duckdb_views() WHERE NOT internal").fetchall()]
    return {name: con.sql(f"FROM {name}").df() for name in ["cohort", "rates", "cells", *views]}


def in_order(frame, columns):
    return frame[columns].round(8).sort_values(columns, ignore_index=True)


@pytest.fixture(scope="module", params=RELEASES)
def upgraded(tmp_path_factory, request):
    released = gzip.decompress((Path(__file__).parent / f"macros-{request.param}.sql.gz").read_bytes()).decode()
    path = tmp_path_factory.mktemp("upgrade") / "registry.duckdb"
    with duckdb.connect(path) as con:
        con.execute(f"""{BARE_NAMES}; {released};
            CREATE TABLE cohort AS {simulation.cohort_query(200)};
            CREATE TABLE rates AS FROM ({simulation.RATES_QUERY}) WHERE age % 10 = 0 AND year % 20 = 0;
            CREATE TABLE cells AS SELECT exposed, 20 * (id % 4) AS age, sum(died::INTEGER) AS events,
                sum(date_out - date_in) / 365.25e0 AS years FROM cohort GROUP BY ALL;
            CREATE MACRO own(day) AS epi_year(day) - 1900""")
        for place, call in enumerate(RELEASES[request.param]):
            con.execute(f"CREATE VIEW view_{place} AS FROM epi_{call}")
        catalogue, rows = con.execute(CATALOGUE).fetchall(), contents(con)
        con.execute(macros.upgrade_script())
    with duckdb.connect(path, read_only=True) as con:
        yield con.execute(BARE_NAMES), catalogue, rows


def test_tables_views_and_the_users_macros_are_untouched(upgraded):
    con, catalogue, _ = upgraded
    assert con.execute(CATALOGUE).fetchall() == catalogue
    assert con.execute("SELECT own(DATE '1970-01-01')").fetchall() == [(70,)]


def test_views_give_the_same_rows(upgraded):
    con, _, before = upgraded
    for name, after in contents(con).items():
        columns = list(before[name].columns)
        assert len(after) > 0
        pd.testing.assert_frame_equal(in_order(after, columns), in_order(before[name], columns), obj=name)


def test_every_macro_is_todays(upgraded, tmp_path):
    definitions = (
        "SELECT function_name, parameters::VARCHAR, macro_definition FROM duckdb_functions() WHERE NOT internal"
    )
    with duckdb.connect(tmp_path / "fresh.duckdb") as fresh:
        fresh.execute(macros.script())
    with duckdb.connect(tmp_path / "fresh.duckdb") as fresh:
        assert set(fresh.execute(definitions).fetchall()) <= set(upgraded[0].execute(definitions).fetchall())
