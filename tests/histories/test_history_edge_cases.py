import datetime
import math

import duckdb
import ibis
import pyarrow as pa
import pytest
from doors import REFUSAL
from history_cases import TIMES

import sqlepi

pytestmark = pytest.mark.filterwarnings("ignore::sqlepi.errors.SqlepiWarning")
ONE = {"id": [1], "entry": [2000], "exit": [2010], "died": [1]}
SPELL = {"id": [1], "start": [2002], "stop": [2004], "amount": [1]}
CURRENT = TIMES | {"kind": "current", "start": "start", "stop": "stop"}


def brief(episodes):
    return sorted((e["id"], e["episode_entry"], e["episode_exit"], e["exposure"], e["episode_event"]) for e in episodes)


def test_ties_round_off_and_endless_spells(door):
    cohort = {"id": [1, 2, 3, 4, 5], "entry": [0, 0, 5, 0, 0], "exit": [5, 5, 5, 0.1 + 0.2, 5], "died": [1] * 5}
    spells = {"id": [1, 2, 3, 4, 5, 5], "start": [5, 0, 5, 0.3, 0, 0.1 + 0.2], "stop": [9, math.inf, 9, 9, 0.3, 2]}
    assert brief(door("episodes", cohort, spells, **CURRENT, event="died")) == [
        (1, 0, 5, "never", True),
        (2, 0, 5, "current", True),
        (3, 5, 5, "current", True),
        (4, 0, 0.1 + 0.2, "never", True),
        (5, 0, 2, "current", False),
        (5, 2, 5, "former", True),
    ]


def test_doses_with_no_length_reach_a_threshold_despite_round_off(door):
    scans = {"id": [1] * 3, "start": [1990, 2003, 2006], "amount": [0.7, 0.1, 5]}
    episodes = door("episodes", ONE, scans, **TIMES, kind="dose", start="start", dose="amount", breaks=[2, 0.8, 1, 0])
    assert [row[1:4] for row in brief(episodes)] == [(2000, 2003, 0), (2003, 2006, 0.8), (2006, 2010, 2)]


def test_an_empty_history_and_an_empty_cohort(door):
    nothing = pa.table(SPELL).slice(0, 0)
    assert brief(door("episodes", ONE, nothing, **CURRENT)) == [(1, 2000, 2010, "never", False)]
    assert door("outcomes", pa.table(ONE).slice(0, 0), nothing, **TIMES, onset="start") == []


BAD_SPELLS = {
    "id": [1, 1, 1, 1, 7, None, 1],
    "start": [2002, 2005, None, 2006, 2001, 2001, 2001],
    "stop": [2004, 2003, 2003, None, 2002, 2002, 1990],
    "wanted": [True] * 6 + [None],
}


@pytest.mark.engines("postgres")
def test_bad_spells_are_refused_listed_and_counted(door):
    arguments = CURRENT | {"include": "wanted", "event": "died"}
    wanted = r"(?s)stop before start in 1 row of the history, for example start = 2005, stop = 2003\..*"
    with pytest.raises(REFUSAL, match=wanted + "missing stop in 1 row.*date in 1 row.*nobody in the cohort in 2 rows"):
        door("episodes", ONE, BAD_SPELLS, **arguments)
    listed = door("episodes", ONE, BAD_SPELLS, **arguments, result="problems")
    assert len(listed) == 5
    assert {"id": 1, "start": 2005, "stop": 2003, "wanted": True, "problem": "stop before start"} in listed
    flow = door("episodes", ONE, BAD_SPELLS, **arguments, invalid="drop", unmatched="drop", result="flow")
    assert [tuple(row.values())[1:] for row in flow] == [
        ("all records", 1, 1, 10, 1),
        ("followed up", 1, 1, 10, 1),
        ("history: not included", 1, 1, None, None),
        ("history: nobody in the cohort", 1, 2, None, None),
        ("history: missing or non-finite date", 1, 1, None, None),
        ("history: missing stop", 1, 1, None, None),
        ("history: stop before start", 1, 1, None, None),
        ("history: usable", 1, 1, None, None),
    ]


def test_the_flow_of_outcomes_adds_up(door):
    cohort = {
        "id": [1, 1, 2, 3, 4, None],
        "entry": [2000, 2006, 2000, 2000, 2005, 2000],
        "exit": [2005, 2010, 2010, 2010, 2004, 2001],
    }
    events = {"id": [1, 2, 2, 4], "start": [2003, 1950, 2004, 2001]}
    flow = door("outcomes", cohort, events, **TIMES, onset="start", washout="all", invalid="drop", result="flow")
    assert list(flow[0]) == ["step", "rule", "people", "records", "person_time", "events"]
    assert [tuple(row.values())[1:] for row in flow] == [
        ("all records", 4, 6, 30, 2),
        ("exit before entry", 1, 1, 0, 0),
        ("missing id", 0, 1, 1, 0),
        ("prevalent at entry", 1, 1, 10, 1),
        ("after the first event", 0, 1, 6, 0),
        ("followed up", 2, 2, 13, 1),
        ("history: usable", 3, 4, None, None),
    ]


TWICE = {"id": [1, 1], "start": [2002, 2002], "amount": [1, 2]}
LATEST = TIMES | {"kind": "latest", "start": "start", "value": "amount"}
DOSE = CURRENT | {"kind": "dose", "dose": "amount", "breaks": [0]}
ONSET = TIMES | {"onset": "start"}
EPISODE = {"episode_entry": [2000], "episode_exit": [2005]}
CONTINUED = {"id": "id", "onset": "start"}
BAD_DATA = [
    (ONE | {"exit": [1999]}, SPELL, CURRENT, "exit before entry in 1 record"),
    (ONE | {"id": pa.array([None], pa.int64())}, SPELL, CURRENT | {"unmatched": "drop"}, "missing id in 1 record"),
    (ONE, SPELL | {"id": [2]}, CURRENT | {"invalid": "drop"}, "nobody in the cohort in 1 row"),
    (ONE, TWICE, LATEST | {"invalid": "drop"}, "different values at one time in 2 rows"),
    ({"id": [1, 1], "entry": [2000, 2003], "exit": [2005, 2008]}, SPELL, ONSET, "2 records overlap"),
]


@pytest.mark.parametrize(
    ("cohort", "history", "arguments", "message"),
    [
        *BAD_DATA,
        (ONE, SPELL | {"id": [77]}, CURRENT | {"unmatched": "drop"}, "no id of the history, in 1 row, is in the"),
        (ONE, SPELL | {"id": ["A1"]}, CURRENT, "id is text in one table"),
        (ONE, SPELL | {"start": ["01/02/2002"]}, CURRENT | {"invalid": "drop"}, "unreadable date in 1 row"),
        (ONE, SPELL | {"start": [30]}, CURRENT | {"invalid": "drop"}, "date out of range"),
        (ONE, SPELL | {"stop": [datetime.date.max]}, DOSE, "date out of range"),
        (ONE, SPELL | {"amount": [-1]}, DOSE, "dose is not a number from 0 up"),
        (ONE, SPELL | {"amount": [math.nan]}, LATEST, "missing value in 1 row"),
        (ONE, SPELL, CURRENT | {"dates": "calendar"}, "real dates"),
        (ONE, SPELL, CURRENT | {"grace": 30}, "grace would be 30 years. Write '30 days'"),
        (ONE, SPELL, CURRENT | {"lag": -1}, "lag must be from 0 to 150 years"),
        (ONE, SPELL, CURRENT | {"kind": "now"}, "kind must be one of"),
        (ONE, SPELL, CURRENT | {"name": "episode_exit"}, "name cannot"),
        (ONE, SPELL, CURRENT | {"kind": "duration"}, "breaks are needed"),
        (ONE, SPELL, DOSE | {"breaks": [-1]}, "none below 0"),
        (ONE, SPELL, CURRENT | {"kind": "duration", "breaks": [30, 365]}, "breaks of duration are years"),
        (ONE, SPELL | {"amount": [2]}, CURRENT | {"include": "amount", "invalid": "drop"}, "include is not 0/1"),
        (ONE, SPELL | {"amount": ["I21"]}, ONSET | {"include": "amount"}, "include is not 0/1"),
        (ONE, SPELL, DOSE | {"overlap": "merge"}, "doses cannot merge"),
        (ONE, SPELL, DOSE | {"kind": "duration"}, "one of dose and intensity"),
        (ONE, SPELL, TIMES | {"kind": "current", "start": "start"}, "the spells have no length"),
        (ONE, SPELL, {"id": "id", "start": "start"}, "entry and exit are both needed"),
        (ONE | EPISODE, SPELL, {"id": "id", "start": "start", "event": "died"}, "repeats its record's"),
        (ONE | EPISODE | {"episode_exit": [datetime.date(2005, 1, 1)]}, SPELL, CONTINUED, "whole"),
        (ONE | EPISODE | {"episode_exit": [datetime.datetime(2005, 1, 1)]}, SPELL, CONTINUED, "in whole days"),
        (ONE | EPISODE | {"episode_exit": ["2005-01-01"]}, SPELL, CONTINUED, "in whole days"),
        (ONE, SPELL, ONSET | {"recovery": 1}, "only for recurrent"),
        (ONE, SPELL, ONSET | {"washout": "ages"}, "washout must be"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(door, cohort, history, arguments, message):
    with pytest.raises(REFUSAL, match=message):
        door("outcomes" if "onset" in arguments else "episodes", cohort, history, **arguments)


@pytest.mark.parametrize(("cohort", "history", "arguments"), [case[:3] for case in BAD_DATA])
def test_skipping_the_check_still_stops_the_query(cohort, history, arguments):
    call = sqlepi.outcomes if "onset" in arguments else sqlepi.episodes
    lazy = call(pa.table(cohort), pa.table(history), **arguments, check=False)
    with pytest.raises(duckdb.Error, match="sqlepi: "):
        lazy.to_pyarrow()


def test_in_sql_no_outer_query_escapes_the_check_and_a_quoted_id_is_refused(con):
    con.register("people", pa.table(ONE))
    con.register("spells", pa.table(SPELL))
    call = "epi_episodes('people', 'spells', id, entry, exit, start := stop, stop := start, lag := INTERVAL 30 DAY)"
    for query in (f"SELECT count(*) FROM {call}", f"FROM {call} WHERE id = 5", f"SELECT id FROM {call} LIMIT 1"):
        with pytest.raises(duckdb.Error, match="stop before start"):
            con.execute(query).fetchall()
    with pytest.raises(duckdb.Error, match="without single quotes"):
        con.execute("FROM epi_episodes('people', 'spells', 'id', entry, exit, start := start)").fetchall()


def test_a_history_on_another_connection_is_refused():
    cohort, history = (ibis.duckdb.connect().create_table("t", pa.table(rows)) for rows in (ONE, SPELL))
    with pytest.raises(sqlepi.SqlepiError, match="different connections"):
        sqlepi.episodes(cohort, history, **CURRENT)


def test_the_history_may_have_its_own_name_for_the_id(door):
    spells = {"The patient": [1], "start": [2002], "stop": [2004]}
    episodes = door("episodes", ONE, spells, **CURRENT, history_id="the patient")
    assert [row[2:4] for row in brief(episodes)] == [(2002, "never"), (2004, "current"), (2010, "former")]
    numbered = {"id": ["row 1", "row 2"], "patient": [1, 7], "start": [2002, 2003]}
    with pytest.raises(REFUSAL, match="nobody in the cohort in 1 row of the history, for example patient = 7"):
        door("outcomes", ONE, numbered, **ONSET, history_id="patient")


def test_include_may_be_a_word(door):
    stays = {"id": [1] * 3, "start": [2001, 2002, 2003], "main": ["N", None, "Y"]}
    assert [e["episode_exit"] for e in door("outcomes", ONE, stays, **ONSET, include="main")] == [2003]


def test_a_blank_include_takes_every_row(con):
    con.register("people", pa.table(ONE))
    con.register("spells", pa.table(SPELL))
    call = "epi_outcomes('people', 'spells', id, entry, exit, onset := start, include := NULL)"
    assert con.execute(f"SELECT episode_exit FROM {call}").fetchall() == [(2002,)]
    assert sqlepi.outcomes(ONE, SPELL, **ONSET, include=None).episode_exit.to_pyarrow().to_pylist() == [2002]


@pytest.mark.parametrize(
    ("macro", "arguments", "message"),
    [
        ("episodes", "entry, exit, start := start, kind := 'latest', value := 'amount'", "value := 'amount' is the"),
        ("episodes", "entry, exit, start := 2003-01-01", "start looks like a date"),
        ("outcomes", "entry, exit, onset := start, cause := 'amount'", "cause := 'amount' is the"),
        ("outcomes", "2001-01-01, exit, onset := start", "entry looks like a date"),
    ],
)
def test_in_sql_quoted_columns_and_unquoted_dates_are_refused(con, macro, arguments, message):
    con.register("people", pa.table(ONE))
    con.register("spells", pa.table(SPELL))
    with pytest.raises(duckdb.Error, match=message):
        con.execute(f"FROM epi_{macro}('people', 'spells', id, {arguments})").fetchall()


@pytest.mark.filterwarnings("ignore:Left out")
def test_a_history_of_people_with_dropped_records_still_matches(door):
    cohort = {"id": [1, 2], "entry": [2000, 2000], "exit": [1999, 2010]}
    episodes = door("outcomes", cohort, SPELL, id="id", entry="entry", exit="exit", onset="start", invalid="drop")
    assert [(e["id"], e["episode_entry"], e["episode_exit"]) for e in episodes] == [(2, 2000, 2010)]


@pytest.mark.engines("postgres")
def test_recovery_can_run_from_an_outcomes_end(door):
    """The second stay ends within the first, and the third begins in its recovery."""
    stays = {"id": [1] * 4, "began": [2, 3, 5.5, 9], "ended": [5, 4, 6, 9.5]}
    times = {"id": "id", "entry": "a", "exit": "b", "onset": "began", "stop": "ended"}
    found = door("outcomes", {"id": [1], "a": [0], "b": [12]}, stays, **times, recurrent=True, recovery=1)
    episodes = sorted((row["episode_entry"], row["episode_exit"], row["episode_event"]) for row in found)
    assert episodes == [(0, 2, True), (7, 9, True), (10.5, 12, False)]
