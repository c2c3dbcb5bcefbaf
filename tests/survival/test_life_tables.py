"""Curves at set times, actuarial and life tables, years lost and lifetime risk."""

import math

import numpy as np
import pandas as pd
import pytest
from doors import REFUSAL, said
from numpy.testing import assert_allclose
from r_tables import registry_table

COUNTS = {"events": "d", "person_time": "y", "age": "age"}
SIX = {"t": [0.5, 1, 1, 1.5, 2, 3.3 - 0.3 + 4e-16], "d": [1, 0, 1, 0, 1, 1], "why": ["a", None, "b", None, "a", "a"]}


def test_survival_at_set_times_agrees_with_r(door):
    ours, _ = said(
        door, "kaplan_meier", registry_table("lung"), exit="time", event="died", by=["sex"], times=[3, 180, 365, 730]
    )
    theirs = registry_table("lung_at_times")
    assert_allclose(ours[theirs.columns], theirs, atol=1e-12)


def test_every_curve_at_set_times_on_paper(door):
    """The last exit is 3 but for round-off."""
    times = {"exit": "t", "event": "d", "times": [4, 0.1, 1.2, 3]}
    hazard, _ = said(door, "nelson_aalen", SIX, **times)
    assert hazard[["time", "at_risk", "events", "censored"]].to_numpy().tolist() == [
        [0.1, 6, 0, 0],
        [1.2, 3, 2, 1],
        [3, 1, 2, 1],
        [4, 0, 0, 0],
    ]
    assert_allclose(hazard.estimate, [0, 1 / 6 + 1 / 5, 1 / 6 + 1 / 5 + 1 / 2 + 1, np.nan])
    incidence, _ = said(door, "cumulative_incidence", SIX, **times, cause="why")
    assert_allclose(incidence.estimate, [0, 1 / 6, 5 / 6, np.nan, 0, 1 / 6, 1 / 6, np.nan])
    assert incidence.events.tolist() == [0, 1, 2, 0, 0, 1, 0, 0]


def test_an_actuarial_table_on_paper(door):
    ours, _ = said(door, "actuarial", SIX, exit="t", event="d", times=[1, 2, 4, 5])
    counts = ours[["since", "time", "at_risk", "events", "censored", "effective_at_risk"]].to_numpy().tolist()
    assert counts == [[0, 1, 6, 1, 0, 6], [1, 2, 5, 1, 2, 4], [2, 4, 2, 2, 0, 2], [4, 5, 0, 0, 0, 0]]
    assert_allclose(ours.estimate, [5 / 6, 5 / 8, 0, np.nan])
    assert ours.std_error[1] == pytest.approx(5 / 8 * math.sqrt(1 / 30 + 1 / 12))


def test_the_life_table_of_danish_men(door):
    """The values of PHEindicatormethods."""
    bands = {"age_breaks": [0, 1, *range(5, 95, 5)], "by": ["sex"]}
    ours, _ = said(door, "life_table", registry_table("danish_deaths"), events="D", person_time="Y", age="A", **bands)
    limits = ours.set_index(["sex", "age"]).loc[[(1, 0), (1, 65)], ["estimate", "conf_low", "conf_high"]]
    assert_allclose(limits, [[78.072517, 77.922430, 78.222604], [17.461129, 17.356347, 17.565911]], atol=1e-6)


def test_a_life_table_on_paper_and_what_it_cannot_give(door):
    rows = [("whole", 80, 100, 1500), ("whole", 90, 50, 200), ("gap", 90, 50, 200), ("endless", 80, 100, 1500)]
    table = pd.DataFrame([*rows, ("endless", 90, 0, 200)], columns=["g", "age", "d", "y"])
    ours, warned = said(door, "life_table", table, **COUNTS, by=["g"])
    assert_allclose(ours.estimate, [np.nan, np.nan, np.nan, 4, 9.5, 4])
    assert_allclose(ours[["risk", "survivors", "years_lived"]][4:], [[0.5, 1e5, 7.5e5], [1, 5e4, 2e5]])
    assert "The open age band has no deaths" in warned and "no person-time are NULL, in 1 group" in warned
    closed, _ = said(door, "life_table", table[3:], **COUNTS, max_age=90)
    assert closed.estimate.tolist() == [7.5]


def diabetes():
    men = registry_table("diabetes")
    rates = {"expected": men["D.nD"] / men["Y.nD"] * men["Y.DM"], "incidence": men.X / men["Y.nD"]}
    return men.assign(**rates)


@pytest.mark.parametrize(("column", "by_trapezoids"), [("immune", 5.697825), ("not_immune", 4.975556)])
def test_years_lost_to_diabetes_agree_with_epi(door, column, by_trapezoids):
    """Epi::erl leaves out the last band."""
    given = {"events": "D.DM", "expected": "expected", "person_time": "Y.DM", "age": "A", "min_age": 50, "max_age": 100}
    given |= {"incidence": "incidence"} if column == "not_immune" else {}
    rough, _ = said(door, "years_lost", diabetes(), **given | {"max_age": 99}, method="trapezoid")
    assert [rough.estimate[0], rough.life_expectancy[0]] == pytest.approx([by_trapezoids, 25.710179], abs=1e-6)
    exact, _ = said(door, "years_lost", diabetes(), **given)
    assert_allclose(
        exact.estimate[[0, 20]], registry_table("years_lost")[column], atol=2e-3 if "incidence" in given else 2e-4
    )


def test_the_lifetime_risk_of_diabetes(door):
    counts = {"events": "X", "person_time": "Y.nD", "age": "A", "max_age": 100}
    assert door("lifetime_risk", diabetes(), **counts, deaths="D.nD")[0]["estimate"] == pytest.approx(
        0.274736, abs=1e-6
    )
    assert door("lifetime_risk", diabetes(), **counts, deaths=0)[0]["estimate"] == pytest.approx(0.377121, abs=1e-6)


@pytest.mark.parametrize(
    "call",
    [
        "life_table('t', c, y, age",
        "lifetime_risk('t', d, c, y, age",
        "lifetime_risk('t', d, c, y, age, max_age := 90",
        "years_lost('t', c, 0.01 * y, y, age, 90, incidence := 0.02",
    ],
)
def test_standard_errors_are_the_spread_of_repeated_draws(con, call):
    random, ages = np.random.default_rng(2), np.tile(np.arange(60, 90, 2), 1500)
    means = 0.01 * np.exp((ages - 60) / 10) * 1000
    draws = {"d": random.poisson(means / 2 + 5), "c": random.poisson(means)}
    con.register("t", pd.DataFrame({"g": np.arange(len(ages)) // 15, "age": ages, "y": 1000, **draws}))
    first = con.execute(f"FROM epi_{call}, by := ['g'])").df().groupby("g").first()
    assert first.std_error.mean() == pytest.approx(first.estimate.std(), rel=0.06)


def test_refusals(door):
    table = {"age": [50, 60], "d": [1, 2], "c": [1, -1], "y": [10, 10]}
    with pytest.raises(REFUSAL, match="missing, negative or not finite in 1 row, for example c = -1"):
        door("lifetime_risk", table, **COUNTS, deaths="c")
    with pytest.raises(REFUSAL, match="the table starts at age 50"):
        door("lifetime_risk", table, **COUNTS, deaths=1, min_age=0)
    with pytest.raises(REFUSAL, match="times must be a list"):
        door("kaplan_meier", SIX, exit="t", event="d", times=[1, math.inf])


def test_a_band_that_nobody_would_outlive_has_a_constant_rate(door):
    [row] = door("life_table", {"age": [85], "d": [400], "y": [2000]}, **COUNTS, age_breaks=[85], max_age=105)
    left = math.exp(-4)
    assert [row["risk"], row["estimate"]] == pytest.approx([1 - left, 5 * (1 - left)])
    assert row["std_error"] == pytest.approx((5 * (1 - left) - 20 * left) / 20)
