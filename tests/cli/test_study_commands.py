"""The flags of a study reach the macros. What the macros compute is tested in tests/follow_up."""

import json
from pathlib import Path

import pytest

from sqlepi.cli.main import main

TIMES = ["--birth", "born", "--entry", "a", "--exit", "b", "--event", "icd IS NOT NULL"]
WIDE = [
    "--rates",
    "wide.csv",
    "--rate-columns",
    "lung,nasal",
    "--cause",
    "icd",
    "--cause-map",
    "lung=C33-C34;nasal=C30",
]
LONG = ["--rates", "long.csv", "--rate-cause", "site", "--cause", "icd", "--cause-map", "map.csv"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cohort.csv").write_text(
        "id,born,a,b,icd\n1,1950-01-01,1990-01-01,1993-12-31,C34\n1,1950-01-01,1994-01-01,1997-12-31,\n"
        "2,1950-01-01,1990-01-01,1993-12-31,I21\n"
    )
    Path("wide.csv").write_text("age,lung,nasal\n40-43,0.5,0.25\n44+,1,0\n")
    Path("plain.csv").write_text("age,lung,nasal\n40,0.5,0.25\n44,1,0\n")
    Path("long.csv").write_text("site,age,rate\nlung,40,0.5\nlung,44,1\nnasal,40,0.25\nnasal,44,0\n")
    Path("map.csv").write_text("cause,codes\nlung,C33-C34\nnasal,C30\n")


@pytest.fixture
def run(capsys):
    def rows(command, *flags, status=0):
        assert main([command, "cohort.csv", *flags, "--format", "json"]) == status
        printed = capsys.readouterr()
        return json.loads(printed.out or "[]"), printed.err

    return rows


def test_three_scales_on_the_calendar_in_a_window(run):
    scales = ["--origin", "a", "--since-breaks", "0,1", "--period-breaks", "1990,1993-12-31", "--dates", "calendar"]
    rows, _ = run("person-time", *TIMES, *scales, "--first-date", "1990-12-31", "--oldest-age", "44")
    assert [(row["since"], round(row["person_time"] * 365.25), row["events"]) for row in rows] == [
        (0, 2, 0),
        (1, 2 * 1095, 0),
        (1, 2, 2),
    ]


@pytest.mark.parametrize(
    "rates",
    [WIDE, [*WIDE, "--rates", "plain.csv", "--rate-age", "age"], [*LONG, "--rate", "rate", "--rate-age", "age"]],
)
def test_an_sir_for_each_cause(run, rates):
    rows, notes = run("sir", *TIMES, *rates, "--dates", "calendar", "--unmapped", "drop", "--total", "both")
    assert [(row["cause"], row["observed"], row["expected"]) for row in rows] == [
        ("lung", 1, 8),
        ("nasal", 0, 2),
        ("both", 1, 10),
    ]
    assert "No cause for 1 event" in notes


def test_a_total_beside_suppressed_counts_gets_a_warning(run):
    flags = ["--unmapped", "drop", "--total", "both", "--suppress", "5", "--by", "id"]
    rows, notes = run("sir", *TIMES, *WIDE, *flags)
    assert [row["cause"] for row in rows] == ["lung", "nasal", "both"] * 2
    assert "may give away a suppressed count" in notes


def test_codes_of_no_cause_are_named(run):
    assert "I21 (1). Add them to --cause-map" in run("expected-by-cause", *TIMES, *WIDE, status=1)[1]
    rows, _ = run("map-codes", *WIDE[4:])
    assert [(row["code"], row["cause"]) for row in rows] == [("C34", "lung"), ("I21", None), (None, None)]
    assert "--total needs --cause" in run("sir", *TIMES, "--rates", "wide.csv", "--total", "all", status=1)[1]


def test_expected_events_by_cell_by_person_and_by_time_since_entry(run):
    flags = [*TIMES, "--rates", "wide.csv", "--rate", "lung", "--dates", "calendar"]
    assert [row["expected"] for row in run("expected", *flags)[0]] == [4, 4]
    assert [row["expected"] for row in run("expected-by-person", *flags, "--id", "id")[0]] == [6, 2]
    rows, _ = run("sir", *flags, "--origin", "born", "--since-breaks", "40,44")
    assert [(row["since"], row["estimate"]) for row in rows] == [(40, 0.5), (44, 0)]


def test_people_flow_and_overlaps(run):
    assert run("people", *TIMES, "--id", "id")[0][0]["people"] == 2
    rows, _ = run("flow", *TIMES, "--id", "id", "--first-date", "1995-01-01")
    assert [(row["people"], row["events"]) for row in rows] == [(2, 2), (1, 2), (1, 0)]
    assert len(run("check", *TIMES, "--id", "born", status=1)[0]) == 2
