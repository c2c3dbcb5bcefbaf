import math

import pyarrow as pa
import pytest
from doors import REFUSAL

COHORT = {"born": [1950.0], "start": [1990.0], "stop": [2000.0], "died": [True], "sex": [1]}
TIMES = {"birth": "born", "entry": "start", "exit": "stop", "event": "died"}
GRID = {"age": [40, 40, 45, 45], "year": [1990, 1995, 1990, 1995], "rate": [1.0, 2.0, 3.0, 4.0]}


@pytest.fixture
def expect(door):
    return lambda rates, cohort=COHORT, **options: door(
        "expected", cohort, rates, **{**TIMES, "rate": "rate", "rate_age": "age", **options}
    )


def total(rows, name):
    return pytest.approx(sum(row[name] for row in rows))


def test_the_tables_bounds_are_the_breaks(expect):
    rows = expect(GRID, rate_period="year", per=10)
    assert list(rows[0]) == ["age", "period", "person_time", "events", "expected", "uncovered_time", "uncovered_events"]
    assert [tuple(row.values()) for row in rows] == [(40, 1990, 5, 0, 0.5, 0, 0), (45, 1995, 5, 1, 2, 0, 0)]


def test_a_large_table_of_rates(expect):
    ages, years = zip(*((age, year) for age in range(101) for year in range(1900, 2020)), strict=True)
    rows = expect({"age": ages, "year": years, "rate": ages}, rate_period="year")
    assert total(rows, "expected") == sum(range(40, 50))


@pytest.mark.engines
def test_the_last_period_is_as_wide_as_the_one_before(expect):
    with pytest.raises(REFUSAL, match=r"1\.5 person-years and 1 event have no rate.*age 45.*period 2000.*'nearest'"):
        expect(GRID, {**COHORT, "stop": [2001.5]}, rate_period="year")


@pytest.mark.parametrize(
    ("uncovered", "events", "expected", "time"), [("drop", 1, 1, 100), ("zero", 2, 1, 200), ("nearest", 2, 2, 200)]
)
def test_follow_up_past_max_age(expect, uncovered, events, expected, time):
    cohort = {
        "born": [0] * 20,
        "start": [50] * 10 + [60] * 10,
        "stop": [60] * 10 + [70] * 10,
        "died": ([1] + [0] * 9) * 2,
    }
    rates = {"age": [50, 60], "rate": [0.01, 9]}
    with pytest.raises(REFUSAL, match="100 person-years and 1 event have no rate"):
        expect(rates, cohort, max_age=60)
    rows = expect(rates, cohort, max_age=60, uncovered=uncovered)
    assert [total(rows, name) for name in ("events", "expected", "person_time")] == [events, expected, time]
    assert [total(rows, "uncovered_time"), total(rows, "uncovered_events")] == [100, 1]


def test_nearest_takes_the_closest_age_and_then_period(expect):
    rates = {"age": [42, 42, 42, 45], "year": [1992, 1994, 1996, 1992], "rate": [1.0, None, 100.0, 1000.0]}
    rows = expect(rates, rate_period="year", uncovered="nearest")
    # 1990-92 is below both scales, 1994-95 is a tie between periods, and age 45 has one rate for all its five years.
    assert total(rows, "expected") == 2 + 2 + 1 + 5000
    assert total(rows, "uncovered_time") == 8


@pytest.mark.parametrize("sex", [[1, 2], [1.0, 2.0], ["1", "2"]])
def test_match_across_types(expect, sex):
    (row,) = expect({"SEX": sex, "age": [0, 0], "rate": [0.1, 9]}, match=["sex"], by=["sex"])
    assert (row["sex"], row["expected"]) == (1, pytest.approx(1))


@pytest.mark.parametrize("uncovered", ["error", "drop", "nearest", "zero"])
def test_differently_coded_sexes_show_both_sets(expect, uncovered):
    with pytest.raises(REFUSAL, match=r"sex differ\. The cohort has '1' and the rates have 'F'; 'M'"):
        expect({"sex": ["M", "F"], "age": [0, 0], "rate": [1, 1]}, match=["sex"], uncovered=uncovered)


@pytest.mark.engines("postgres")
def test_a_group_with_no_rates(expect):
    cohort = {name: values * 2 for name, values in COHORT.items()} | {"sex": [1, None]}
    rates = {"sex": [1], "age": [0], "rate": [0.1]}
    rows = expect(rates, cohort, match=["sex"], uncovered="drop")
    assert [(row["sex"], row["events"], row["uncovered_time"]) for row in rows] == [(1, 1, 0), (None, 0, 10)]
    with pytest.raises(REFUSAL, match="The cohort has '1'; NULL"):
        expect(rates, cohort, match=["sex"], uncovered="nearest")


@pytest.mark.parametrize(
    ("rates", "options", "message"),
    [
        ({**GRID, "year": [1990, 1995, 1995, 1995]}, {"rate_period": "year"}, "more than one rate for 1 key.*45.*1995"),
        (
            {"region" if name == "year" else name: each for name, each in GRID.items()},
            {},
            "more than one rate for 2 keys",
        ),
        ({"age": [0, 50], "rate": [1, -1]}, {}, "negative or not finite in 1 row"),
        ({"age": [0, 50], "rate": [1, math.nan]}, {}, "negative or not finite in 1 row"),
        ({"age": [0, None], "rate": [1, 1]}, {}, "missing, not a number or an age over 150 in 1 row"),
        ({"age": [0, 18262], "rate": [1, 1]}, {}, "age = 18262.*in years"),
        ({"age": ["young"], "rate": [1]}, {}, "in 1 row.*young"),
        ({"age": [0, 45], "rate": [1, None]}, {}, "5 person-years and 1 event have no rate"),
        ({"age": [0], "year": [1990], "rate": [1]}, {"rate_period": "year"}, "one period"),
        (pa.table(GRID).slice(0, 0), {}, "has no rates"),
        (GRID, {"rate_period": "year", "per": 0}, "per must be a positive number"),
        (GRID, {"rate_period": "year", "uncovered": "skip"}, "uncovered must be one of"),
        (GRID, {"rate_period": "year", "match": ["sex"]}, "sex. Its columns are: age, year, rate"),
    ],
)
def test_refusals(expect, rates, options, message):
    with pytest.raises(REFUSAL, match=message):
        expect(rates, **options)


def test_bad_records_are_refused_and_an_empty_cohort_is_not(expect):
    with pytest.raises(REFUSAL, match="exit before entry"):
        expect(GRID, {**COHORT, "stop": [1980.0]}, rate_period="year")
    assert expect(GRID, pa.table(COHORT).slice(0, 0), rate_period="year") == []


def test_a_cohort_as_its_own_reference(door, expect):
    starts = [1990 + k % 17 / 3 for k in range(200)]
    cohort = {
        "born": [1940 + k / 11 for k in range(200)],
        "start": starts,
        "stop": [start + 1 + k % 13 for k, start in enumerate(starts)],
        "died": [k % 3 == 0 for k in range(200)],
        "sex": [k % 2 for k in range(200)],
    }
    own = door("person_time", cohort, **TIMES, age_breaks=[40, 45, 55], period_breaks=[1990, 2000], by=["sex"])
    rates = pa.Table.from_pylist([{**cell, "rate": cell["events"] / cell["person_time"]} for cell in own])
    rows = expect(rates, cohort, rate_period="period", match=["sex"])
    assert sum(row["expected"] for row in rows) == pytest.approx(67, rel=1e-12)
