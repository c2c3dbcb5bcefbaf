import random

import pandas as pd
import pytest
from doors import REFUSAL

import sqlepi

TIMES = {"birth": 0, "entry": "a", "exit": "b", "event": "event", "cause": "code"}
# One person, ten years, three outcomes.
COHORT = {"a": [0, 2, 5, 9], "b": [2, 5, 9, 10], "event": [1, 1, 1, 0], "code": ["C34.1", "C50", "c340 ", None]}
MAP = {"cause": ["lung", "breast"], "codes": ["C33-C34", "C50"]}
WIDE = {"age": [0, 5], "lung": [0.125, 0.25], "breast": [0.5, None]}
RATES = {"rate_age": "age", "rate_columns": ["lung", "breast"], "cause_map": MAP, "uncovered": "zero"}


def table(rows):
    return [tuple(row.values()) for row in rows]


@pytest.mark.engines
def test_the_row_for_all_outcomes_counts_the_time_once(door):
    assert table(door("expected_by_cause", COHORT, WIDE, **TIMES, **RATES, total="all")) == [
        ("breast", 10, 1, 2.5, 5, 0, 0),
        ("lung", 10, 2, 1.875, 0, 0, 0),
        ("all", 10, 3, 4.375, 5, 1, 0),
    ]


def test_a_cell_with_no_rate_for_one_cause_leaves_the_total(door):
    rows = door("expected_by_cause", COHORT, WIDE, **TIMES, **RATES | {"uncovered": "drop"}, total="all")
    assert [row[:4] for row in table(rows)] == [("breast", 5, 1, 2.5), ("lung", 10, 2, 1.875), ("all", 5, 2, 3.125)]


def test_codes_of_no_cause_are_listed_or_counted(door):
    cohort = COHORT | {"code": ["C34", "I21", None, "I21"]}
    with pytest.raises(REFUSAL, match=r"2 codes, with 2 events, belong to no cause: I21 \(1\), NULL \(1\)"):
        door("expected_by_cause", cohort, WIDE, **TIMES, **RATES)
    rows = door("expected_by_cause", cohort, WIDE, **TIMES, **RATES, unmapped="drop")
    assert [(row["person_time"], row["events"], row["unmapped_events"]) for row in rows] == [(10, 0, 2), (10, 1, 2)]


@pytest.mark.parametrize("extra", [{}, {"origin": "a", "since_breaks": [0, 3], "oldest_age": 35}])
def test_each_cause_is_what_a_call_of_its_own_gives(door, extra):
    rng, causes = random.Random(1), [2, 10, 100]
    starts = [rng.randrange(30) for _ in range(200)]
    cohort = {"a": starts, "b": [start + rng.randrange(12) for start in starts]}
    cohort |= {
        name: rng.choices(values, k=200)
        for name, values in {"sex": [1, 2], "g": ["x", None], "code": [0, *causes]}.items()
    }
    keys = [(sex, age, cause) for sex in (1, 2) for age in (0, 10, 25) for cause in causes]
    rates = [{"sex": sex, "age": age, "kind": cause, "rate": rng.random()} for sex, age, cause in keys]
    shared = {"birth": 0, "entry": "a", "exit": "b", "event": "event", "rate": "rate", "rate_age": "age"}
    shared |= {"match": ["sex"], "by": ["g"], **extra}

    def inputs(wanted):
        kept = [row for row in rates if row["kind"] in wanted]
        return cohort | {"event": [code in wanted for code in cohort["code"]]}, {
            n: [r[n] for r in kept] for n in kept[0]
        }

    cells = door("expected_by_cause", *inputs(causes), **shared, cause="code", rate_cause="kind", cells=True)
    assert [cell["cause"] for cell in cells[:3]] == ["2", "10", "100"]
    for place, cause in enumerate(causes):
        alone = door("expected", *inputs([cause]), **shared)
        assert cells[place::3] == [pytest.approx(cell | {"cause": str(cause), "unmapped_events": 0}) for cell in alone]


@pytest.mark.parametrize(
    ("codes", "inside", "outside"),
    [
        ("C33-C34, C39", ["C33", "C34.9", "c349", "C39.0"], ["C32.9", "C35", "C3"]),
        ("C00\N{EN DASH}C97", ["C7A", "C97"], ["D00", "B99"]),
        ("162.2-162.9", ["162.2", "1629"], ["162", "162.0", "163"]),
        ("10-18", ["011", "011.9", "18"], ["100", "1", "E10"]),
        ("162-163", [162.0, 163.9], [16.2, 164.0, 1629.0]),
        ("1; 250.0", [1, 250], [10, 100, 2500]),
        ("non-Hodgkin, lung", ["Lung", "non-Hodgkin"], ["lung disease", "Hodgkin"]),
    ],
)
def test_what_a_range_holds(door, codes, inside, outside):
    arguments = {"cause": "code", "cause_map": {"cause": ["x"], "codes": [codes]}}
    rows = door("map_codes", {"code": inside * 2 + outside}, **arguments)
    assert sorted((row["records"], row["cause"]) for row in rows) == [(1, None)] * len(outside) + [(2, "x")] * len(
        inside
    )


def test_causes_may_overlap_but_not_in_a_total(door):
    arguments = RATES | {"cause_map": MAP | {"codes": ["C34", "C00-C97"]}}
    assert [row["events"] for row in door("expected_by_cause", COHORT, WIDE, **TIMES, **arguments)] == [3, 2]
    with pytest.raises(REFUSAL, match="breast and lung overlap"):
        door("expected_by_cause", COHORT, WIDE, **TIMES, **arguments, total="all")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cause_map": MAP | {"codes": ["C34-C33", "C50"]}}, "1 unreadable item, for example 'C34-C33' for lung"),
        ({"cause_map": MAP | {"codes": ["C33 to C34", None]}}, "2 unreadable items"),
        ({"cause_map": MAP | {"cause": ["Lung", "breast"]}}, "causes with no rates: Lung. The rates have breast, lung"),
        ({"cause_map": {"cause": ["lung"], "codes": ["C"], "x": [1]}, "unmapped": "keep"}, "unmapped must be one of"),
        ({"rate": "lung"}, "or rate_columns alone"),
        ({"total": "lung"}, "a cause already"),
        ({"rate_columns": ["lung", "brest"]}, "rate_columns names a column that the table does not have: brest"),
        ({"uncovered": "error"}, "5 person-years and 0 events have no rate, most of the time at 'breast', age 5"),
    ],
)
def test_refusals(door, arguments, message):
    with pytest.raises(REFUSAL, match=message):
        door("expected_by_cause", COHORT, WIDE, **TIMES, **RATES | arguments)


@pytest.mark.parametrize(
    ("codes", "message"),
    [([250.0, 250.1], "cannot tell 250.0 from all of 250"), (["C*", "A-B, nasal=160"], "3 unreadable items")],
)
def test_maps_that_would_be_misread(door, codes, message):
    with pytest.raises(REFUSAL, match=message):
        door("map_codes", {"code": [250.1]}, cause="code", cause_map={"cause": ["x", "y"], "codes": codes})


def test_a_range_of_numbers_needs_no_events(door):
    cohort = COHORT | {"event": [0] * 4, "code": [1] * 4}
    arguments = RATES | {"cause_map": MAP | {"codes": ["800-1000", "1"]}}
    assert [row["expected"] for row in door("expected_by_cause", cohort, WIDE, **TIMES, **arguments)] == [2.5, 1.875]


def test_a_dict_may_hold_any_sequence_of_codes_but_not_none():
    def causes(codes):
        return sqlepi.map_codes({"code": [162, 163]}, cause="code", cause_map={"lung": codes, "nasal": 160}).cause

    assert list(causes(pd.Series([162, 163]))) == ["lung", "lung"]
    for nothing in (None, []):
        with pytest.raises(sqlepi.SqlepiError, match="1 unreadable item"):
            causes(nothing)


def test_total_is_a_name():
    with pytest.raises(sqlepi.SqlepiError, match="total is the name"):
        sqlepi.expected_by_cause(COHORT, WIDE, **TIMES, **RATES, total=False)
