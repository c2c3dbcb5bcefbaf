from datetime import date

import pytest
from doors import REFUSAL

TIMES = {"id": "id", "birth": "birth", "entry": "entry", "exit": "exit", "event": "event"}
WINDOW = {"first_date": 2000, "last_date": 2010, "youngest_age": 20, "oldest_age": 60}
RECORDS = [
    (1, 1960, 1990, 1995, True),  # wholly before
    (1, 1960, 1995, 2005, True),
    (2, 1960, 2008, 2012, True),  # the event comes after
    (3, 1960, 2011, 2012, False),  # wholly after
    (4, 1990, 2001, 2004, True),  # too young
    (5, 1945, 2002, 2008, True),  # the event comes at 63
    (6, 1930, 1998, 2003, False),  # 2 years before, and then too old
    (7, 1960, 2005, 2004, True),
    (8, 1960, 2000, 2003, None),
    (9, 1960, 2001, None, False),
]
COHORT = dict(zip(TIMES, zip(*RECORDS, strict=True), strict=True))


def table(rows):
    return [tuple(row.values()) for row in rows]


@pytest.mark.engines
def test_the_flow_chart_solved_on_paper(door):
    assert table(door("flow", COHORT, **TIMES, **WINDOW)) == [
        (0, "all records", 9, 10, 37, 6),
        (1, "missing or non-finite exit", 1, 1, 0, 0),
        (2, "missing event", 1, 1, 3, 0),
        (3, "exit before entry", 1, 1, 0, 1),
        (4, "before first_date", 0, 1, 12, 1),
        (5, "after last_date", 1, 1, 3, 1),
        (6, "under youngest_age", 1, 1, 3, 1),
        (7, "over oldest_age", 1, 1, 6, 1),
        (8, "followed up", 3, 3, 10, 1),
    ]


@pytest.mark.engines
@pytest.mark.filterwarnings("ignore:Left out")
def test_people_are_those_whom_the_flow_chart_leaves(door):
    assert door("people", COHORT, **TIMES, **WINDOW, invalid="drop") == [
        {"people": 3, "records": 3, "person_time": 10, "events": 1}
    ]


def test_flow_by_group_on_the_calendar_and_with_no_id(door):
    cohort = {"a": [date(1999, 12, 30), date(2000, 1, 1)], "b": [date(2000, 1, 1)] * 2, "g": [1, None]}
    rows = door("flow", cohort, entry="a", exit="b", by=["g"], dates="calendar", first_date=date(2000, 1, 1))
    assert [(row["g"], row["people"], round(row["person_time"] * 365.25, 9)) for row in rows] == [
        *[(1, None, days) for days in (3, 2, 1)],
        *[(None, None, days) for days in (1, 0, 1)],
    ]


def test_the_flow_chart_ends_even_where_no_record_is_valid(door):
    rows = door("flow", {"a": [1], "b": [3], "died": [None]}, entry="a", exit="b", event="died", last_date=2)
    assert [(row["rule"], row["records"], row["person_time"]) for row in rows] == [
        ("all records", 1, 2),
        ("missing event", 1, 2),
        ("after last_date", 0, 0),
        ("followed up", 0, 0),
    ]


def test_a_person_counts_once_in_each_group_and_band(door):
    cohort = {"id": ["x", "x", "x", "y"], "a": [0, 1, 2, 0], "b": [1, 2, 6, 1], "job": [1, 2, 1, 1]}
    rows = door("people", cohort, id="id", entry="a", exit="b", by=["job"], origin=0, since_breaks=[0, 5])
    assert table(rows) == [(1, 0, 2, 3, 5, 0), (1, 5, 1, 1, 1, 0), (2, 0, 1, 1, 1, 0)]
    assert door("people", cohort, id="id", entry="a", exit="b", first_date=10) == []


@pytest.mark.engines("postgres")
def test_overlaps_are_reported_when_an_id_is_given(door):
    cohort = {"id": [1, 1, 2, 2, 3, 3, 3, None], "a": [0, 3, 0, 5, 0, 1, 4, 0], "b": [5, 8, 5, 8, 9, 2, 5, 1]}
    assert door("check", cohort, entry="a", exit="b") == []
    found = {(row["id"], row["a"]): row["problem"] for row in door("check", cohort, entry="a", exit="b", id="id")}
    overlapping = [(1, 0), (1, 3), (3, 0), (3, 1), (3, 4)]
    assert found == {(None, 0): "missing id", **dict.fromkeys(overlapping, "overlaps another record")}


def test_on_the_calendar_a_shared_day_is_an_overlap(door):
    cohort = {"id": [1, 1], "a": [date(2000, 1, 1), date(2000, 2, 1)], "b": [date(2000, 2, 1), date(2000, 3, 1)]}
    counts = [
        len(door("check", cohort, entry="a", exit="b", id="id", dates=dates)) for dates in ("decimal", "calendar")
    ]
    assert counts == [0, 2]


@pytest.mark.parametrize("call", ["people", "flow"])
def test_ids_that_overlap_or_are_missing_are_refused(door, call):
    cohort, arguments = {"id": [7, 7], "a": [0, 3], "b": [5, 8]}, {"id": "id", "entry": "a", "exit": "b"}
    with pytest.raises(REFUSAL, match="2 records overlap another with the same id, for example id 7"):
        door(call, cohort, **arguments)
    with pytest.raises(REFUSAL, match="2 records overlap"):
        door(call, cohort, **arguments, first_date=6)
    assert door(call, cohort, **arguments, overlapping="keep")[-1]["person_time"] == 10
    with pytest.raises(REFUSAL, match="id is missing in 1 record"):
        door(call, cohort | {"id": [7, None]}, **arguments, overlapping="keep")


@pytest.mark.engines
def test_expected_events_of_each_person(door):
    cohort = {"who": [2, 1, 1, 3], "a": [38, 30, 41, 48], "b": [43, 36, 42, 55], "died": [1, 0, 1, 1]}
    cohort |= {"sex": ["f", "m", "m", "f"], "age": [5, 6, 6, 7]}
    rates = {"sex": ["f", "f", "m", "m"], "from": [30, 40, 30, 40], "rate": [1, 2, 10, 20]}
    arguments = {"id": "who", "birth": 0, "entry": "a", "exit": "b", "event": "died", "rate": "rate"}
    arguments |= {"rate_age": "from", "match": ["sex"], "max_age": 50}
    rows = door("expected_by_person", cohort, rates, **arguments, by=["age"], uncovered="drop")
    assert list(rows[0])[:3] == ["id", "age", "person_time"]
    assert table(rows) == [(1, 6, 7, 1, 80, 0, 0), (2, 5, 5, 1, 8, 0, 0), (3, 7, 2, 0, 4, 5, 1)]
    with pytest.raises(REFUSAL, match="5 person-years and 1 event have no rate"):
        door("expected_by_person", cohort, rates, **arguments)
