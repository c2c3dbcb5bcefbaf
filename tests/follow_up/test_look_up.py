"""Expected events that are looked up, against cells counted in exact fractions or day by day, and against R."""

import math
import random
import re
from collections import defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction

import daily_reference
import pyarrow as pa
import pytest
from doors import REFUSAL, run_r
from fractions_reference import exact_study_cells, random_breaks, random_people
from pyarrow import csv

import sqlepi
from sqlepi.follow_up.coverage import AMOUNTS

TIMES = {"birth": "birth", "entry": "entry", "exit": "exit", "event": "event"}
GRID = {"rate": "rate", "rate_age": "age", "rate_period": "period", "match": ["m"]}
POLICIES = ["drop", "zero", "nearest"]
NO_WINDOW = (-math.inf, math.inf) * 2


def random_rates(rng, ages, periods):
    """By (m, age, period), with gaps and zeros. The last period only closes the one before."""
    cells = [(m, age, period) for m in "ab" for age in ages for period in periods[:-1]]
    return {cell: rng.choice([0, rng.random(), rng.random() / 100]) for cell in cells if rng.random() < 0.9}


def rate_table(rates, ages, periods):
    rows = [(*cell, rates.get(cell)) for cell in ((m, a, p) for m in "ab" for a in ages for p in periods)]
    return dict(zip(["m", "age", "period", "rate"], zip(*rows, strict=True), strict=True))


def nearest(rates, m, age, period):
    def distances(cell):
        return [round(abs(cell[1] - max(age, -1e5)), 8), cell[1], round(abs(cell[2] - max(period, -1e5)), 8), cell[2]]

    return rates[min((cell for cell in rates if cell[0] == m), key=distances)]


def amounts_by(place, cells, rates, policy):
    """Cells by ((id, g, m), age, period, since), summed by the id or g at `place` and the band of the third scale."""
    sums = defaultdict(lambda: [0] * 5)
    for (who, age, period, since), (time, events) in cells.items():
        own = rates.get((who[2], age, period))
        used = nearest(rates, who[2], age, period) if own is None and policy == "nearest" else own or 0
        kept, gap = own is not None or policy != "drop", own is None
        parts = [time * kept, events * kept, time * used, time * gap, events * gap]
        sums[who[place], since] = [old + float(new) for old, new in zip(sums[who[place], since], parts, strict=True)]
    return sums


def assert_looked_up(door, people, cells, rates, table, policy, **arguments):
    who, *times = zip(*people, strict=True)
    cohort = dict(zip(["id", "g", "m", *TIMES, "origin"], [*zip(*who, strict=True), *times], strict=True))
    cohort |= {name: list(map(float, values)) for name, values in cohort.items() if isinstance(values[0], Fraction)}
    arguments |= {**TIMES, **GRID, "uncovered": policy}
    for place, name, rows in [
        (0, "id", door("expected_by_person", cohort, table, id="id", overlapping="keep", **arguments)),
        (1, "g", door("expected", cohort, table, by=["g"], cells=False, **arguments)),
    ]:
        found = {(row[name], row.get("since") and round(row["since"], 9)): [row[n] for n in AMOUNTS] for row in rows}
        right = amounts_by(place, cells, rates, policy)
        assert len(rows) == len(right)
        for (key, since), amounts in right.items():
            ours = found[key, since and round(since, 9)]
            assert ours == pytest.approx(amounts, rel=1e-9, abs=1e-10), key
            assert [value == 0 for value in ours] == [value == 0 for value in amounts], key


def identified(rng, people, policy, shared_ids):
    groups = "ab" if policy == "nearest" else ["a", "a", "b", "b", "c", None]
    return [((n // shared_ids, g, rng.choice(groups)), *rest) for n, (g, *rest) in enumerate(people)]


def decimal_breaks(rng, whole_years):
    if whole_years:
        return [Fraction(age) for age in (0, 1, 5, 10, 30)], [Fraction(year) for year in (1980, 1985, 1987, 2010)]
    while True:
        ages, periods = random_breaks(rng, 0), random_breaks(rng, 1980)
        if ages and periods:
            return ages, [*periods, periods[-1] + 20]


@pytest.mark.parametrize("seed", [*range(5), pytest.param(5, marks=pytest.mark.engines("postgres"))])
def test_decimal_dates_agree_with_exact_fractions(door, seed):
    rng, policy = random.Random(seed), POLICIES[seed % 3]
    ages, periods = decimal_breaks(rng, whole_years=seed % 4 == 0)
    people = [
        (*person, person[2] - rng.choice([0, 1, Fraction(7, 3)])) for person in random_people(rng, ages, periods, 90)
    ]
    people, sinces, window, arguments = (
        identified(rng, people, policy, 1 + seed % 2),
        None,
        NO_WINDOW,
        {"age_groups": "years"},
    )
    if seed % 5 in (1, 4):
        sinces, window = [0, 1, 5], (periods[0], 2025, ages[0], 45)
        limits = zip(["first_date", "last_date", "youngest_age", "oldest_age"], map(float, window), strict=True)
        arguments |= {"origin": "origin", "since_breaks": sinces, **dict(limits)}
    cells = exact_study_cells(people, ages, periods, sinces, window)
    bounds = list(map(float, ages)), list(map(float, periods))
    rates = random_rates(rng, *bounds)
    assert_looked_up(door, people, cells, rates, rate_table(rates, *bounds), policy, **arguments)


@pytest.mark.parametrize("seed", [0, 1, pytest.param(2, marks=pytest.mark.engines("postgres"))])
def test_calendar_dates_agree_with_counting_the_days(door, seed):
    rng, policy, century = random.Random(seed), POLICIES[seed % 3], [1900, 2000][seed % 2]
    months = [[0, 1, 6, 50, 59], range(0, 160, 12)][seed // 2 % 2]
    starts = sorted({daily_reference.awkward_date(rng, century + rng.randint(-3, 5)) for _ in range(8)})
    people = identified(rng, daily_reference.random_people(rng, century, 40), policy, 1)
    sinces = [0, 1, 12] if seed % 4 == 1 else None
    days = daily_reference.daily_cells(people, months, starts, sinces, (date.min, date.max, 0, math.inf))
    cells = {key: (count / 365.25, events) for key, (count, events) in days.items()}
    ages = [round(month / 12, 9) for month in months]
    periods = [round(start.year + (start.month - 1) / 12 + (start.day - 1) / 372, 9) for start in starts]
    rates = random_rates(rng, ages, periods)
    table = rate_table(rates, ages, periods)
    table |= {"age": [round(age * 12) / 12 for age in table["age"]], "period": starts * (2 * len(ages))}
    third = {"origin": "origin", "since_breaks": [month / 12 for month in sinces]} if sinces else {}
    assert_looked_up(door, people, cells, rates, table, policy, dates="calendar", age_groups="years", **third)


def test_agreement_with_survexp(door, tmp_path):
    run_r("survexp.R", tmp_path, packages=["survival"])
    people, rates = (csv.read_csv(tmp_path / f"{name}.csv") for name in ("people", "rates"))
    times = {"birth": "born", "entry": "start", "exit": "stop", "event": False}
    grid = {"rate": "rate", "rate_age": "age", "rate_period": "year", "match": ["sex"]}
    ours = door("expected_by_person", people, rates, id="id", **times, **grid)
    assert [row["expected"] for row in ours] == pytest.approx(people["expected"].to_pylist(), rel=1e-9)


COHORT = {
    "g": ["x", "x", "y"],
    "m": ["a", "b", "a"],
    "birth": [1950.5, 1940.0, 1960.25],
    "entry": [1995.0, 1992.0, 2001.0],
    "exit": [2005.0, 1999.0, 2004.0],
    "event": [True, False, True],
}
RATES = {"m": ["a"] * 4 + ["b"] * 4, "age": [40, 40, 50, 50] * 2, "period": [1990, 2000] * 4}
RATES["rate"] = [0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08]


def totals(door, cohort=COHORT, rates=RATES, **arguments):
    return door("expected", cohort, rates, **TIMES | GRID | {"by": ["g"], "cells": False} | arguments)


@pytest.mark.engines
def test_totals_on_paper(door):
    # 5 years at 0.01, 0.5 at 0.02 and 4.5 at 0.04; 7 at 0.07; and in y, 3 at 0.02.
    rows = totals(door)
    assert list(rows[0]) == ["g", *AMOUNTS]
    assert [list(row.values())[1:] for row in rows] == [
        pytest.approx(n) for n in ([17, 1, 0.73, 0, 0], [3, 1, 0.06, 0, 0])
    ]
    assert [(row["m"], row["expected"]) for row in totals(door, by=["m"])] == [
        ("a", pytest.approx(0.3)),
        ("b", pytest.approx(0.49)),
    ]
    assert totals(door, by=[]) == [pytest.approx(dict(zip(AMOUNTS, [20, 2, 0.79, 0, 0], strict=True)))]


@pytest.mark.filterwarnings("ignore:No follow-up lies")
@pytest.mark.parametrize("by", [[], ["g"]])
def test_no_follow_up_gives_no_rows(door, by):
    assert totals(door, by=by, first_date=2008) == []


NUMBERED = {"m": ["a"] * 36 + ["b"] * 36, "age": [*range(1, 19)] * 4, "rate": [0.01] * 72}
NUMBERED["period"] = ([1990] * 18 + [2000] * 18) * 2
FAULTS = {
    "3.5 person-years and 1 event have no rate": ({}, {"rate": [0.01, None, *RATES["rate"][2:]]}, {}),
    "exit before entry in 1": ({"exit": [1990.0, None, 2004.0]}, {}, {}),
    "event is not 0/1": ({"event": [2, 0, 1]}, {}, {"invalid": "drop"}),
    "values of m differ": ({"m": ["a", None, "c"]}, {}, {"uncovered": "nearest"}),
    "all of the follow-up": ({}, {"period": [1890, 1900] * 4}, {"uncovered": "drop"}),
    "more than one rate": ({}, {"m": ["a"] * 8}, {"uncovered": "zero"}),
    "numbers of age groups": ({}, NUMBERED, {}),
}


@pytest.mark.parametrize("said", FAULTS)
def test_messages_are_those_of_the_cells(door, said):
    (cohort, rates, arguments), messages = FAULTS[said], []
    for cells in (True, False):
        with pytest.raises(REFUSAL, match=said) as caught:
            totals(door, COHORT | cohort, RATES | rates, cells=cells, **arguments)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]


@pytest.mark.filterwarnings("ignore:Left out")
def test_dropped_records_count_for_nothing(door):
    rows = totals(door, COHORT | {"birth": [1950.5, math.nan, None]}, invalid="drop")
    assert [(row["g"], row["expected"]) for row in rows] == [("x", pytest.approx(0.24))]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ([1.0, None, 1.0], ["1", None]),
        (["1", "2", "1"], [1.0, 2.0]),
        ([Decimal("0.50"), Decimal(2), Decimal("0.50")], [0.5, 2]),
        (pa.array(map(Decimal, [1, 2, 1]), pa.decimal128(38, 35)), [1, 2, 100_000]),
        ([date(2001, 1, 1), None, date(2001, 1, 1)], ["2001-01-01", None]),
    ],
)
def test_groups_match_as_text_does(door, ours, theirs):
    rates = {name: (values * 2)[: 4 * len(theirs)] for name, values in RATES.items()}
    rates["m"] = [each for each in theirs for _ in range(4)]
    assert [row["expected"] for row in totals(door, COHORT | {"m": ours}, rates)] == pytest.approx([0.73, 0.06])


def test_a_rate_group_is_not_rounded_to_fit(door):
    rows = totals(door, COHORT | {"m": [1, 2, 1]}, RATES | {"m": [1.0] * 4 + [1.9] * 4}, uncovered="zero")
    assert (rows[0]["expected"], rows[0]["uncovered_time"]) == pytest.approx((0.24, 7))


def test_breaks_too_many_for_classes(door):
    """Each of 2,400 ages has a rate in one period, which is its own. The life line runs along those."""
    steps = [k / 100 for k in range(2400)]
    rates = {"m": ["a"] * 2400, "age": steps, "period": [1980 + step for step in steps], "rate": [0.5] * 2400}
    cohort = {"id": [1], "m": ["a"], "birth": [1980.0025], "entry": [1981.0], "exit": [1983.0], "event": [False]}
    [row] = door("expected_by_person", cohort, rates, id="id", **TIMES, **GRID, uncovered="zero")
    assert (row["expected"], row["uncovered_time"]) == pytest.approx((0.75, 0.5), rel=1e-9)


@pytest.mark.parametrize("policy", ["drop", "nearest"])
def test_many_groups_by_cause_are_the_sums_of_their_cells(door, policy):
    cohort = COHORT | {"icd": ["C34", None, "I21"], "exit": [2012.0, 1999.0, 2004.0], "event": [1, 0, 1]}
    rates = {**RATES, "lung": RATES["rate"], "cancer": [3 * rate for rate in RATES["rate"]]}
    causes = {"cause": "icd", "cause_map": {"cause": ["lung", "cancer"], "codes": ["C34", "C00-C33"]}, "total": "all"}
    arguments = TIMES | GRID | causes | {"rate_columns": ["lung", "cancer"], "unmapped": "drop"}
    del arguments["rate"]
    arguments |= {"by": ["g"], "uncovered": policy, "origin": "entry", "since_breaks": [0, 2]}
    sums = defaultdict(lambda: [0] * 6)
    for cell in door("expected_by_cause", cohort, rates, **arguments, cells=True):
        key, amounts = (cell["g"], cell["since"], cell["cause"]), list(cell.values())[-6:]
        sums[key] = [a + b for a, b in zip(sums[key], amounts, strict=True)]
    rows = [list(row.values()) for row in door("expected_by_cause", cohort, rates, **arguments)]
    assert [row[2] for row in rows] == ["cancer", "lung", "all"] * 4
    assert {tuple(row[:3]): row[3:] for row in rows} == {key: pytest.approx(each) for key, each in sums.items()}


def test_a_stream_is_summed_whole(con):
    rows = pa.concat_tables([pa.table(COHORT)] * 3000)
    con.register("rates", pa.table(RATES))
    con.register("stream", rows.to_reader())
    call = (
        "epi_expected('stream', 'rates', birth, entry, exit, event, rate, 1, age, period, ['m'], ['g'], cells := false)"
    )
    assert con.execute(f"SELECT sum(person_time) FROM {call}").fetchall() == [(pytest.approx(60_000),)]


@pytest.mark.parametrize(
    ("dates", "born", "said"), [("decimal", 1965, "has no rate"), ("calendar", 1900, "gained births")]
)
def test_records_added_after_the_call_are_not_lost(dates, born, said):
    con = sqlepi.connect()
    times = "DATE '1950-01-01' AS birth, DATE '1995-01-01' AS entry, entry AS exit"
    con.raw_sql(f"CREATE TABLE t AS SELECT 'x' AS g, 'a' AS m, {times}, false AS event")
    lazy = sqlepi.expected(con.table("t"), RATES, **TIMES, **GRID, by="g", cells=False, dates=dates)
    con.raw_sql(f"INSERT INTO t SELECT * REPLACE (make_date({born}, 1, 1) AS birth) FROM t")
    with pytest.raises(REFUSAL, match=re.escape(said)):
        lazy.execute()


def test_a_second_record_added_after_the_call_is_summed_with_the_first():
    con = sqlepi.connect()
    con.raw_sql("CREATE TABLE t AS FROM (VALUES (2, 40, 42, true), (1, 38, 43, false)) AS v(id, a, b, died)")
    times = {"birth": 0, "entry": "a", "exit": "b", "event": "died"}
    rates = {"age": [35, 40], "rate": [1, 2]}
    lazy = sqlepi.expected_by_person(con.table("t"), rates, id="id", **times, rate="rate", rate_age="age")
    assert lazy.execute().to_numpy().tolist() == [[1, 5, 0, 8, 0, 0], [2, 2, 1, 4, 0, 0]]
    con.raw_sql("INSERT INTO t VALUES (1, 44, 45, true)")
    assert lazy.execute().to_numpy().tolist() == [[1, 6, 1, 10, 0, 0], [2, 2, 1, 4, 0, 0]]


@pytest.mark.parametrize("cells", ["true", "false"])
def test_a_collation_cannot_give_a_record_two_groups_of_rates(con, cells):
    con.execute("CREATE TABLE c (g INT, sex VARCHAR COLLATE NOCASE); INSERT INTO c VALUES (1, 'm')")
    con.execute("CREATE TABLE r AS FROM (VALUES ('m', 0.1), ('M', 0.2)) AS v(sex, rate)")
    call = f"epi_expected('c', 'r', 0, 0, 1, false, rate, match := ['sex'], by := ['g'], cells := {cells})"
    with pytest.raises(REFUSAL, match="takes two groups of the rates for one"):
        con.execute(f"FROM {call}").fetchall()
