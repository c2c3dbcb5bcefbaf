import math
import random
from collections import defaultdict
from datetime import date
from fractions import Fraction

import pytest
from doors import REFUSAL
from fractions_reference import exact_study_cells, random_breaks, random_people

TIMES = {"birth": "birth", "entry": "entry", "exit": "exit", "event": "event"}
ONE = {"birth": [1950.0], "entry": [1990.0], "exit": [2000.0], "event": [True], "origin": [1992.0]}


def random_case(seed):
    rng = random.Random(seed)
    ages, periods = random_breaks(rng, 0), random_breaks(rng, 1980)
    sinces = sorted(
        {Fraction(value) for value in (-1, 0, 5, *rng.sample(ages or [7, 8], 1), Fraction(rng.randrange(90), 7))}
    )
    people = []
    for person in random_people(rng, ages, periods, 120):
        _, birth, entry, exit, _ = person
        crossing = rng.choice([entry, exit, rng.choice(periods or [1990]), entry + Fraction(rng.randrange(999), 97)])
        people.append((*person, rng.choice([birth, crossing - rng.choice(sinces)])))
    named = {"age_breaks": ages, "period_breaks": periods, "since_breaks": sinces}
    arguments = {name: list(map(float, values)) for name, values in named.items() if values}
    window = (-math.inf, math.inf, -math.inf, math.inf)
    if seed % 2:
        window = ((periods or [1985])[0], 2025, (ages or [5])[0], 45)
        arguments |= dict(
            zip(["first_date", "last_date", "youngest_age", "oldest_age"], map(float, window), strict=True)
        )
    group, birth, entry, exit, event, origin = zip(*people, strict=True)
    times = {"birth": birth, "entry": entry, "exit": exit, "origin": origin}
    cohort = {name: list(map(float, values)) for name, values in times.items()} | {"g": group, "event": event}
    return cohort, arguments, exact_study_cells(people, ages, periods, sinces, window)


@pytest.mark.parametrize("seed", [*range(8), pytest.param(11, marks=pytest.mark.engines)])
def test_three_scales_in_a_window_agree_with_exact_fractions(door, seed):
    cohort, arguments, expected = random_case(seed)
    for call, by in [("person_time", {"by": ["g"]}), ("split", {})]:
        cells = defaultdict(lambda: [0, 0])
        for row in door(call, cohort, **TIMES, origin="origin", **arguments, **by):
            cell = cells[row["g"], row["age"], row["period"], row["since"]]
            cell[0] += row["person_time"]
            cell[1] += row["events"]
        assert cells == {
            key: [pytest.approx(float(time), abs=1e-8), events] for key, (time, events) in expected.items()
        }


def test_a_move_that_grazes_a_break_and_the_exit_leaves_the_other_cells_whole(door):
    cohort = {"birth": [1950.2, 1950.7], "entry": [1996.0] * 2, "exit": [2000 + 7e-10, 2003.0], "event": [True] * 2}
    bands = {"origin": "origin", "since_breaks": [0, 5], "period_breaks": [1990, 2000], "age_breaks": [0, 51]}
    cells = door("person_time", cohort | {"origin": [1995 - 5e-10, 1994.0]}, **TIMES, **bands)
    assert {(c["age"], c["period"], c["since"]): (round(c["person_time"], 6), c["events"]) for c in cells} == {
        (0, 1990, 0): (7, 0),
        (0, 1990, 5): (1, 1),
        (0, 2000, 5): (1.7, 0),
        (51, 2000, 5): (1.3, 1),
    }


def test_since_is_a_column_only_with_its_breaks(door):
    cells = door("person_time", ONE, **TIMES, origin="origin", since_breaks=[8, 0, 5])
    assert list(cells[0]) == ["age", "period", "since", "person_time", "events"]
    assert [list(cell.values())[2:] for cell in cells] == [[-math.inf, 2, 0], [0, 5, 0], [5, 3, 1]]
    own = ONE | {"since": ["mine"]}
    assert door("person_time", own, **TIMES, by=["since"])[0]["since"] == "mine"
    assert door("split", own, **TIMES)[0]["since"] == "mine"
    (piece,) = door("split", own, **TIMES, origin="entry", since_breaks=[0])
    assert (piece["source_since"], piece["since"]) == ("mine", 0)


def test_a_window_censors_the_event_and_spares_the_rates(door):
    rates = {"year": [1992, 1994], "rate": [1, 2]}
    cells = door("expected", ONE, rates, **TIMES, rate="rate", rate_period="year", first_date=1993, oldest_age=46)
    assert [(cell["expected"], cell["events"]) for cell in cells] == [(1, 0), (4, 0)]


def test_an_event_on_the_last_date_counts(door):
    cohort = {"entry": [date(2020, 1, 1)] * 2, "exit": [date(2020, 12, 31), date(2021, 1, 1)]}
    for dates, days in {"decimal": 365, "calendar": 366}.items():
        (cell,) = door("person_time", cohort, entry="entry", exit="exit", event=1, last_date="2020-12-31", dates=dates)
        assert (cell["person_time"], cell["events"]) == (pytest.approx(2 * days / 365.25), 1)


def test_a_bad_record_is_counted_once_and_outside_the_window_too(door):
    cohort = {name: values * 2 for name, values in ONE.items()} | {"origin": [1992.0, None]}
    arguments = {**TIMES, "origin": "origin", "since_breaks": [0, 1, 2]}
    for call in ("person_time", "split"):
        with pytest.raises(REFUSAL, match=r"missing or non-finite origin in 1 record,.*coalesce"):
            door(call, cohort, **arguments, last_date=1980)
    assert sum(cell["person_time"] for cell in door("person_time", cohort, **arguments, invalid="drop")) == 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"since_breaks": [1]}, "since_breaks needs origin"),
        ({"origin": "entry", "since_breaks": [date(1995, 1, 1)]}, "must be numbers, or for periods dates"),
        ({"origin": "entry", "since_breaks": list(range(2300)), "period_breaks": list(range(2300))}, "5 million pairs"),
        ({"oldest_age": 80}, "need birth"),
        ({"first_date": 2000, "last_date": 1990}, "window is empty"),
        ({"first_date": "31/12/1999"}, "must be dates"),
        ({"last_date": 20201231}, "must be dates"),
        ({"birth": "birth", "oldest_age": 29220}, "must be years"),
    ],
)
def test_refusals(door, arguments, message):
    with pytest.raises(REFUSAL, match=message):
        door("person_time", ONE, entry="entry", exit="exit", **arguments)
