import math
import random
from collections import defaultdict
from datetime import UTC, date, datetime

import pandas as pd
import pytest
from daily_reference import awkward_date, daily_cells, random_people
from doors import REFUSAL

TIMES = {"birth": "birth", "entry": "entry", "exit": "exit", "event": "event", "dates": "calendar"}
LEAPLING = {"birth": [date(2000, 2, 29)], "entry": [date(2000, 2, 29)], "exit": [date(2004, 2, 29)], "event": [True]}


def random_case(seed):
    rng = random.Random(seed)
    century = rng.choice([1900, 2000])
    ages = [range(0, 160, 12), [12, 60, 72], range(0, 160), [0, 1, 6, 50, 59]][seed % 4]
    periods = [
        [date(century + step, 1, 1) for step in range(-3, 5)],
        sorted({awkward_date(rng, century + rng.randint(-3, 5)) for _ in range(12)}),
        [date(century + month // 12, month % 12 + 1, 1) for month in range(-24, 24)],
    ][seed % 3]
    arguments = {"age_breaks": [months / 12 for months in ages], "period_breaks": periods}
    if seed % 3 != 1:
        arguments["period_breaks"] = [start.year + (start.month - 1) / 12 for start in periods]
    sinces, window = None, (date.min, date.max, 0, math.inf)
    if seed % 2:
        sinces = sorted({-12, 0, 1, 12, *rng.sample(range(60), 3)})
        arguments |= {"origin": "origin", "since_breaks": [months / 12 for months in sinces]}
    if seed % 5 >= 3:
        window = (awkward_date(rng, century - 2), awkward_date(rng, century + 4), rng.choice([25, 36]), 120)
        limits = (*window[:2], window[2] / 12, window[3] / 12)
        arguments |= dict(zip(["first_date", "last_date", "youngest_age", "oldest_age"], limits, strict=True))
    people = random_people(rng, century, 60)
    expected = daily_cells(people, ages, periods, sinces, window)
    rng.shuffle(people)
    names = ["g", "birth", "entry", "exit", "event", "origin"]
    return dict(zip(names, zip(*people, strict=True), strict=True)), arguments, expected


def in_days(rows):
    cells = defaultdict(lambda: [0, 0])
    for row in rows:
        bands = [None if row.get(name) is None else round(row[name], 9) for name in ("age", "period", "since")]
        assert row["person_time"] * 365.25 == pytest.approx(round(row["person_time"] * 365.25), abs=1e-9)
        cell = cells[row["g"], *bands]
        cell[0] += round(row["person_time"] * 365.25)
        cell[1] += row["events"]
    return cells


@pytest.mark.parametrize("seed", [*range(7), pytest.param(13, marks=pytest.mark.engines("postgres"))])
def test_cells_and_pieces_agree_with_counting_the_days(door, seed):
    cohort, arguments, expected = random_case(seed)
    assert in_days(door("person_time", cohort, **TIMES, **arguments, by=["g"])) == expected
    assert in_days(door("split", cohort, **TIMES, **arguments)) == expected


@pytest.mark.engines
def test_the_fourth_birthday_is_29_february_again(door):
    cells = door("person_time", LEAPLING, **TIMES, age_breaks=[0, 1, 2, 3, 4])
    assert [cell["person_time"] * 365.25 for cell in cells] == pytest.approx([366, 365, 365, 365, 1])
    assert [cell["events"] for cell in cells] == [0, 0, 0, 0, 1]


@pytest.mark.engines("postgres")
def test_text_and_timestamps_count_as_their_day(door):
    cohort = {"birth": ["1950-06-01"], "entry": ["1999-12-31 23:59"], "exit": [datetime(2000, 1, 1, 0, 1, tzinfo=UTC)]}
    cells = door("person_time", cohort | {"event": [1]}, **TIMES, period_breaks=[1999, 2000])
    assert [(cell["period"], cell["person_time"], cell["events"]) for cell in cells] == [
        (1999, 1 / 365.25, 0),
        (2000, 1 / 365.25, 1),
    ]


@pytest.mark.parametrize("periods", [[2000, 2002, 2004], [date(year, 1, 1) for year in (2000, 2002, 2004)]])
def test_rates_change_on_1_january(door, periods):
    rates = {"year": periods, "rate": [1, 10, 100]}
    cells = door("expected", LEAPLING, rates, **TIMES, rate="rate", rate_period="year", per=1 / 365.25)
    assert [cell["expected"] for cell in cells] == pytest.approx([307 + 365, 7300, 6000])


@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        ({"birth": [2000.2]}, {}, "time is not a date in 1 record.*not decimal years"),
        ({"exit": [date(2000, 2, 28)]}, {}, "exit before entry"),
        ({"exit": [date(9999, 12, 31)]}, {}, "over 150 years"),
        ({}, {"age_breaks": [0.1]}, "whole years or months"),
        ({}, {"origin": "entry", "since_breaks": [30 / 365.25]}, "whole years or months"),
        ({}, {"period_breaks": [2000.1]}, "periods must begin on a day"),
        ({}, {"last_date": 2003}, "must be dates"),
        ({}, {"dates": "days"}, "dates must be one of"),
    ],
)
def test_refusals(door, change, arguments, message):
    with pytest.raises(REFUSAL, match=message):
        door("person_time", LEAPLING | change, **TIMES | arguments)


@pytest.mark.parametrize("stored", [lambda day: day, str, pd.Timestamp], ids=["date", "text", "timestamp"])
def test_episodes_in_whole_days_are_not_taken_for_decimal_ones(door, stored):
    episodes = {"episode_entry": LEAPLING["entry"], "episode_exit": list(map(stored, LEAPLING["exit"]))}
    with pytest.raises(REFUSAL, match="these episodes are in whole days"):
        door("person_time", episodes, entry="episode_entry", exit="episode_exit")
