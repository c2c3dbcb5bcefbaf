import random
from collections import defaultdict

import pytest
from fractions_reference import exact_cells, random_breaks, random_people

TIMES = {"birth": "birth", "entry": "entry", "exit": "exit", "event": "event"}


def random_case(seed):
    rng = random.Random(seed)
    ages, periods = random_breaks(rng, 0), random_breaks(rng, 1980)
    people = random_people(rng, ages, periods, 150)
    group, *times, event = zip(*people, strict=True)
    cohort = {name: list(map(float, values)) for name, values in zip(TIMES, times, strict=False)}
    named = {"age_breaks": ages, "period_breaks": periods}
    breaks = {name: rng.sample(list(map(float, values)), len(values)) for name, values in named.items() if values}
    return {**cohort, "event": event, "g": group}, breaks, exact_cells(people, ages, periods)


def assert_same_cells(rows, expected):
    cells = defaultdict(lambda: [0, 0])
    for row in rows:
        assert row["person_time"] >= 0
        cell = cells[row["g"], row["age"], row["period"]]
        cell[0] += row["person_time"]
        cell[1] += row["events"]
    assert set(cells) == set(expected)
    for key, (time, events) in expected.items():
        assert cells[key] == [pytest.approx(float(time), rel=1e-9, abs=1e-8), events], key


@pytest.mark.parametrize("seed", [pytest.param(n, marks=[pytest.mark.engines] * (n < 1)) for n in range(24)])
def test_person_time_and_split_agree_with_exact_fractions(door, seed):
    cohort, breaks, expected = random_case(seed)
    cells = door("person_time", cohort, **TIMES, **breaks, by=["g"])
    assert len(cells) == len(expected)
    assert_same_cells(cells, expected)
    assert_same_cells(door("split", cohort, **TIMES, **breaks), expected)


@pytest.mark.parametrize("seed", range(4))
def test_pieces_join_end_to_end(door, seed):
    cohort, breaks, _ = random_case(seed)
    pieces = door("split", {**cohort, "id": list(range(150))}, **TIMES, **breaks)
    reached = dict(enumerate(cohort["entry"]))
    for piece in sorted(pieces, key=lambda piece: piece["piece_entry"]):
        assert piece["piece_entry"] == reached[piece["id"]]
        reached[piece["id"]] = piece["piece_exit"]
    assert list(reached.values()) == cohort["exit"]


@pytest.mark.engines
def test_a_crowd_that_has_left_does_not_blur_the_last_person(door):
    crowd = 300_000
    cohort = {
        "birth": [1950.1 + k % 977 / 2000 for k in range(crowd)] + [1950.3],
        "entry": [1990.7] * (crowd + 1),
        "exit": [1995.7] * crowd + [2010.7],
    }
    cells = door("person_time", cohort, birth="birth", entry="entry", exit="exit", age_breaks=[55, 60])
    assert [cell["person_time"] for cell in cells[1:]] == pytest.approx([5, 0.4], abs=1e-11)
