import datetime as dt

import pandas as pd
import pytest
from doors import REFUSAL, said
from r_tables import registry_table

TIMES = {"id": "id", "origin": "diagnosed", "exit": "left", "event": "died"}
# 1 has three tumours, and the first record ends at the second. 2 dies on the day, 3 is last seen on it, and 4 is lost.
ROWS = [
    (1, "F", "colon", "1950-01-01", "2001-05-01", "2010-03-01", 0),
    (1, "F", "lung", "1950-01-01", "2010-03-01", "2012-12-31", 0),
    (1, "F", "lung", "1950-01-01", "2008-03-01", "2012-12-31", 0),
    (2, "F", "lung", "1930-01-01", "2009-01-01", "2010-12-31", 1),
    (3, "M", "colon", "1945-12-31", "2009-12-31", "2010-12-31", 0),
    (4, "M", "colon", "1960-01-01", "2007-01-01", "2009-01-01", 0),
    (5, "M", "lung", "1960-01-01", "2011-01-01", "2012-01-01", 1),
]
TUMOURS = pd.DataFrame(ROWS, columns=["id", "sex", "site", "born", "diagnosed", "left", "died"])
TUMOURS = TUMOURS.assign(**{n: TUMOURS[n].map(dt.date.fromisoformat) for n in ("born", "diagnosed", "left")})
COUNTS = pd.DataFrame(
    [
        (sex, age, year, n + 100 * (year - 2010))
        for sex in "FM"
        for age, n in [(0, 950), (65, 450)]
        for year in (2010, 2011)
    ],
    columns=["sex", "age", "year", "n"],
)
PEOPLE = {"counts": COUNTS, "population": "n", "year": "year", "counted": "mid-year", "age": "age", "match": ["sex"]}


def listed(door, **options):
    return [tuple(row.values()) for row in door("prevalence", TUMOURS, **TIMES, **{"date": "2010-12-31"} | options)]


def test_finnish_rectal_cancer(door):
    """Counted apart from the macro, with exits after the date."""
    times = TIMES | {"origin": "dg_date", "exit": "ex_date"}
    ours = door("prevalence", registry_table("sire"), **times, date="2010-12-31", durations=[1, 5])
    assert [row["cases"] for row in ours] == [386, 1524, 3339]


@pytest.mark.engines
def test_people_count_once_in_each_group(door):
    ever = float("inf")
    by_site = [("colon", 1, 0, 0), ("colon", ever, 2, 1), ("lung", 1, 1, 0), ("lung", ever, 1, 0)]
    assert listed(door, durations=[1], by=["site"]) == by_site
    assert listed(door, durations=[1]) == [(1, 1, 0), (ever, 2, 1)]


def test_a_period_counts_all_who_were_ill_at_some_time_in_it(door):
    assert [row[1:] for row in listed(door, first_date="2010-12-31", date="2011-06-30", durations=[1])] == [
        (2, 0),
        (4, 1),
    ]


def test_proportions_take_the_population_on_the_date(door):
    """3 has his 65th birthday on it."""
    rows, _ = said(
        door,
        "prevalence",
        TUMOURS,
        **TIMES,
        date="2010-12-31",
        birth="born",
        age_breaks=[0, 65],
        by=["sex"],
        per=1000,
        **PEOPLE,
    )
    assert rows[["sex", "age", "cases", "lost"]].to_numpy().tolist() == [
        ["F", 0, 1, 0],
        ["F", 65, 0, 0],
        ["M", 0, 0, 1],
        ["M", 65, 1, 0],
    ]
    assert rows.estimate.tolist() == pytest.approx([1, 0, 0, 2], rel=1e-3)
    assert listed(door, by=["site"], **PEOPLE)[0][4] == pytest.approx(3000, rel=1e-3)
    assert listed(door, suppress=3, durations=[1])[0] == (1, None, None)


def test_a_date_or_duration_beyond_the_register_draws_a_warning(door):
    _, warned = said(door, "prevalence", TUMOURS, **TIMES, date="2015-12-31", durations=[20])
    assert "Nobody is followed up to the date" in warned and "less than 20 years before the date" in warned


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"died": 1}, {}, "one record ends in death and another goes on after it, for 1 id, for example 1"),
        ({"left": dt.date(2010, 12, 31)}, {}, "diagnosis after exit in 1 record"),
        ({}, PEOPLE | {"match": []}, "the counts repeat a key .* Name in match"),
        ({}, PEOPLE | {"date": "2012-12-31"}, "do not reach to within half a year"),
        ({"sex": "X"}, PEOPLE | {"by": ["sex"]}, "there is no population for"),
        ({}, {"first_date": "2011-01-01"}, "first_date must not come after it"),
    ],
)
def test_refusals(door, change, options, message):
    with pytest.raises(REFUSAL, match=message):
        door("prevalence", TUMOURS.assign(**change), **TIMES, **{"date": "2010-12-31"} | options)


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (COUNTS.query("sex == 'F'"), "Some patients have sex = M, which the counts lack"),
        (COUNTS.query("age > 0"), "The counts start at age 65"),
    ],
)
def test_a_population_that_leaves_patients_out_draws_a_warning(door, counts, message):
    assert message in said(door, "prevalence", TUMOURS, **TIMES, date="2010-12-31", **PEOPLE | {"counts": counts})[1]


def test_totals_and_numbered_ages_are_not_taken_for_people(door):
    both = COUNTS.groupby(["age", "year"], as_index=False).n.sum().assign(sex="Total")
    options = TIMES | PEOPLE | {"date": "2010-12-31", "counts": pd.concat([COUNTS, both])}
    if hasattr(door, "con"):
        with pytest.raises(REFUSAL, match="sex is Total are a total of the others"):
            door("prevalence", TUMOURS, **options)
    else:
        assert said(door, "prevalence", TUMOURS, **options)[0].population[0] == pytest.approx(3000, rel=1e-3)
    options |= {"counts": {"age": range(1, 19), "n": [10] * 18}, "year": None, "match": []}
    options |= {"birth": "born", "age_breaks": [15]}
    with pytest.raises(REFUSAL, match="as the numbers of age groups do"):
        door("prevalence", TUMOURS, **options)
    assert door("prevalence", TUMOURS, **options, age_groups="iarc")[0]["population"] == 150


def test_a_time_of_day_makes_no_difference(door):
    timed = TUMOURS.assign(**{n: pd.to_datetime(TUMOURS[n]) + pd.Timedelta(hours=10) for n in ("diagnosed", "left")})
    for date in ("2010-12-31", "2010-03-01"):
        found = door("prevalence", timed, **TIMES, date=date, durations=[1], by=["site"])
        assert [tuple(row.values()) for row in found] == listed(door, date=date, durations=[1], by=["site"])
