"""What selects nothing draws a warning, and a message names the real cause."""

from pathlib import Path

import duckdb
import pandas as pd
import pytest
from doors import REFUSAL
from ibis import _

import sqlepi

HISTORY = "--id id --entry date_in --exit date_out --history drugs.csv"
RATES = "age,year,rate\n0,2000,0.1\n0,2001,0.1\n51,2000,0.2\n51,2001,0.2\n"


def test_a_filter_that_selects_nothing(run, sql):
    Path("drugs.csv").write_text("id,drug,day\n1,statin,2001\n")
    assert "include picks none" in run(f"episodes person.csv {HISTORY} --start day --include \"drug = 'Statin'\"").err
    sql("FROM epi_outcomes('person.csv', 'drugs.csv', id, date_in, date_out, onset := day, include := drug = 'Statin')")
    assert "include picks none of the history's 1 row" in sql.said
    times = {"entry": "date_in", "exit": "date_out"}
    person = sqlepi.read("person.csv")
    for call, said in [
        (lambda: sqlepi.episodes(person, "drugs.csv", id="id", **times, start="day", include=_.drug == "S"), "include"),
        (lambda: sqlepi.person_time(person, **times, event=_.sex == "male"), "holds in no row"),
        (lambda: sqlepi.rate(person, events=_.sex == "male", person_time=1), "holds in no row"),
        (lambda: sqlepi.kaplan_meier(person, exit="date_out", event=_.sex == "male"), "holds in no row"),
        (lambda: sqlepi.person_time(person.filter(_.sex == "male"), **times), "no records"),
        (lambda: sqlepi.person_time(person, **times, first_date=2010), "window"),
    ]:
        with pytest.warns(sqlepi.SqlepiWarning, match=said):
            call()
    follow = "person-time person.csv --entry date_in --exit date_out"
    assert "holds in no row" in run(f"{follow} --event \"sex = 'male'\"").err
    assert "keeps none of 1 row" in run(f"{follow} --where \"sex = 'male'\"").refusal
    assert "no rows" in run(f"{follow} --first-date 2010").err


def test_a_map_that_holds_no_code():
    with pytest.warns(sqlepi.SqlepiWarning, match="No event has a code of any cause"):
        sqlepi.expected_by_cause(
            {"icd": ["162"]}, {"lung": [0.1]}, entry=0, exit=1, event=True, cause="icd",
            cause_map={"lung": "C34"}, rate_columns=["lung"], unmapped="drop",
        )  # fmt: skip


@pytest.mark.parametrize("policy", ["drop", "zero"])
def test_rates_that_cover_nothing_are_an_error(door, policy):
    rates = {"year": [1950, 1951], "rate": [0.1, 0.1]}
    with pytest.raises(REFUSAL, match="all of the follow-up"):
        door(
            "expected",
            {"a": [2000]},
            rates,
            entry="a",
            exit=2002,
            event=False,
            rate="rate",
            rate_period="year",
            uncovered=policy,
        )


def test_naming_the_rate_does_not_hide_age_and_period(run, sql):
    Path("r.csv").write_text(RATES)
    assert run("expected $P --rates r.csv --rate rate").sum("expected") == pytest.approx(0.3)
    cells = sqlepi.expected(
        "person.csv", "r.csv", birth="born", entry="date_in", exit="date_out", event="died", rate="rate"
    )
    assert cells.expected.sum().execute() == pytest.approx(0.3)
    with pytest.raises(duckdb.Error, match="If they differ by age, name that column with rate_age"):
        sql("FROM epi_expected('person.csv', 'r.csv', born, date_in, date_out, died, rate)")


def test_the_sir_by_age_and_period(run):
    Path("r.csv").write_text(RATES)
    rows = run("sir $P --rates r.csv --by period,sex,age").rows
    assert [list(row.values())[:5] for row in rows] == [[2000, "Male", 0, 0, 0.1], [2001, "Male", 51, 1, 0.2]]
    Path("flat.csv").write_text("rate\n0.01\n")
    assert "needs rates by period" in run("sir $P --rates flat.csv --by period").refusal


def test_the_users_columns_keep_their_names(run):
    Path("c.csv").write_text("max_age,first_date\n3,2\n")
    assert "max_age, first_date" in run("person-time c.csv --entry 0 --exit 1 --by nope").refusal
    assert "max_age = 3, first_date = 2" in run("person-time c.csv --entry max_age --exit first_date").refusal


def test_text_or_a_date_where_a_number_is_needed(door):
    for value in ("<5", pd.Timestamp("2020-01-01").date()):
        with pytest.raises(REFUSAL, match="text or a date, where a number is needed, in 1 row") as refusal:
            door("rate", {"d": [1], "y": [value]}, events="d", person_time="y")
        assert "filter" not in str(refusal.value)


def test_follow_up_in_months(door):
    with pytest.raises(REFUSAL, match="months by 12"):
        door("person_time", {"months": [240]}, entry=0, exit="months")


def test_long_titles_and_footers(run):
    prose, table = "A line of prose\n", "a,b\n1,2\n3,4\n"
    Path("title.csv").write_text(prose * 150 + table)
    assert "--skip-lines 150" in run("rate title.csv --events a --person-time b").refusal
    assert run("rate title.csv --events a --person-time b --skip-lines 150").column("events") == [4]
    Path("footer.csv").write_text(table + "\n" + prose * 1100)
    assert "limit of 1,000 for a footer" in run("rate footer.csv --events a --person-time b").refusal


TWO = "'person.csv', 'person.csv', id, 0, 9"


@pytest.mark.parametrize(
    ("line", "said"),
    [
        (f"""query "FROM epi_episodes({TWO}, kind := 'duration', start := 0, stop := 1, breaks := 1)" """, "be a list"),
        (f"""query "FROM epi_outcomes({TWO}, onset := 1, history_id := 'idd')" """, "history_id names"),
        ("expected $P --rates small.csv --rate rate --rate-age age", "not a number.*<0.02"),
        ("expected-by-cause $P --cause sex --rates small.csv --rate-columns rate --rate-age age", "number.*<0.02"),
        ("expected-by-person $P --id id --rates age_index.csv --age-groups iarc --match sexx", "does not have: sexx"),
        ("glm small.csv --formula 'age ~ 1' --person-time rate", "person_time is text"),
    ],
)  # fmt: skip
def test_no_raw_engine_errors(run, line, said):
    Path("small.csv").write_text("age,rate\n0,<0.02\n50,0.1\n")
    refusal = run(line).refusal
    assert pd.Series([refusal]).str.contains(said).all(), refusal
    assert "_epi_" not in refusal
    assert "Error" not in refusal
