"""Net survival, crude probabilities of death and the excess-hazard model."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from doors import REFUSAL, said
from numpy.testing import assert_allclose
from r_tables import registry_table

import sqlepi

TIMES = {"birth": "born", "origin": "diagnosed", "exit": "left", "event": "died"}
FINLAND = {"rate": "haz", "rate_age": "age", "rate_period": "per", "match": ["sex"]}
TWO = {"born": [1930, 1950], "diagnosed": [2000, 2000], "left": [2001.0, 2002.0], "died": [1, 0]}
BY_AGE = {"age": [0, 60], "rate": [0, 0.2]}
RATE = {"rate": "rate", "rate_age": "age"}


def sire():
    return registry_table("sire").query("left > diagnosed")


def on_sire(door, call="net_survival", **options):
    return said(door, call, sire(), registry_table("popmort"), **TIMES, **FINLAND, times=[1, 2, 3, 4, 5], **options)[0]


def test_pohar_perme_agrees_with_relsurv(door):
    ours, theirs = on_sire(door), registry_table("pohar_perme")
    assert_allclose(ours[["estimate", "std_error"]], theirs[["estimate", "std_error"]], atol=1e-4)
    assert ours.at_risk.tolist() == theirs.at_risk.tolist()
    assert_allclose(ours[["estimate", "std_error"]][::4], [[0.803568, 0.004863], [0.606677, 0.007633]], atol=1e-6)
    period = on_sire(door, first_date=2008, last_date=2013)
    assert_allclose([*period.estimate[::4], period.std_error[4]], [0.842295, 0.676177, 0.013422], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ederer2", {}),
        ("ederer2_icss1", {"standard": "icss1"}),
        ("ederer2_period", {"first_date": 2008, "last_date": 2013}),
    ],
)
def test_ederer_agrees_with_popepi(door, name, options):
    theirs = registry_table(name)
    assert_allclose(on_sire(door, method="ederer2", **options)[theirs.columns], theirs, atol=1e-6)


def test_crude_probabilities_are_near_those_of_relsurv(door):
    """The values of cmp.rel, which works in days."""
    ours = on_sire(door, "crude_probability").set_index(["cause", "time"])
    wanted = {("disease", 1): 0.191719, ("disease", 5): 0.373486, ("other", 1): 0.029656, ("other", 5): 0.111666}
    assert_allclose(ours.estimate[list(wanted)], list(wanted.values()), atol=5e-5)
    assert ours.std_error["disease", 5] == pytest.approx(0.006549, abs=1e-5)


def test_two_patients_on_paper(door):
    """The older has the weight exp(0.2 t), and dies as the first interval ends."""
    ours, _ = said(door, "net_survival", TWO, BY_AGE, **TIMES, **RATE, step=1)
    weight = math.exp(0.2)
    time = 1 + (weight - 1) / 0.2
    assert_allclose(ours.estimate, [math.exp(-1 / time)] * 2)
    assert_allclose(ours.std_error, ours.estimate * weight / time)
    assert ours[["time", "at_risk", "events"]].to_numpy().tolist() == [[1, 2, 1], [2, 1, 0]]
    assert_allclose(ours[["expected", "observed_survival"]], [[0.2, math.exp(-0.5)], [0, math.exp(-0.5)]])


def slowly(patients, rates, ages, periods, step, count, window, is_weighted, policy):
    """Each patient is cut at every break and at the end of every interval."""
    sums = np.zeros((count, 5))
    for born, diagnosed, entered, left, died, sex in patients.itertuples(index=False):
        start, end = max(entered, diagnosed, window[0]), min(left, window[1], diagnosed + count * step)
        cuts = [*(born + ages), *periods, *(diagnosed + step * np.arange(count)), start, end]
        hazard = 0
        for a, b in itertools.pairwise(sorted({cut for cut in cuts if diagnosed <= cut <= end})):
            middle = (a + b) / 2
            own = rates[sex, np.searchsorted(ages, middle - born) - 1, np.searchsorted(periods, middle) - 1]
            rate, weight = np.nan_to_num(own), math.exp(hazard * is_weighted)
            hazard += rate * (b - a)
            if a >= start and not (policy == "drop" and np.isnan(own)):
                last = math.exp(hazard * is_weighted)
                time = (last - weight) / rate if rate and is_weighted else weight * (b - a)
                death = died * (b == left)
                sums[int((middle - diagnosed) / step)] += [
                    death * last,
                    rate * time,
                    time,
                    death * last**2,
                    rate * (b - a),
                ]
    deaths, expected, time, squares, plain = sums.T
    estimate = np.exp(-np.cumsum(step * (deaths - expected) / time))
    return np.column_stack([estimate, estimate * np.sqrt(np.cumsum(step**2 * squares / time**2)), plain])


@pytest.mark.parametrize(
    ("ages", "periods", "step", "method", "policy"),
    [
        pytest.param(
            np.arange(0.0, 101), np.arange(1990.0, 2012), 1 / 12, "pohar_perme", "error", marks=pytest.mark.engines
        ),
        (np.array([0, 62.5, 70, 71.25, 80]), np.array([1990, 2001.5, 2002, 2009, 2016]), 0.25, "pohar_perme", "zero"),
        (np.arange(0.0, 90, 5), np.arange(1990.0, 2015, 5), 0.5, "ederer2", "drop"),
    ],
)
def test_any_rates_and_late_entry_against_a_slow_reference(door, ages, periods, step, method, policy):
    random = np.random.default_rng(len(ages))
    diagnosed = random.uniform(1996, 2005, 120)
    patients = pd.DataFrame({"born": diagnosed - random.uniform(55, 90, 120), "diagnosed": diagnosed})
    patients = patients.assign(
        entered=diagnosed + random.uniform(-2, 2, 120), left=diagnosed + random.exponential(6, 120)
    )
    patients = patients.assign(died=random.integers(2, size=120), sex=random.integers(2, size=120))
    rates = random.uniform(0, 0.3, (2, len(ages), len(periods)))
    rates[random.random(rates.shape) < 0.1 * (policy != "error")] = np.nan
    table = pd.DataFrame({"rate": rates.ravel()}, pd.MultiIndex.from_product([[0, 1], ages, periods]))
    table = table.reset_index(names=["sex", "age", "year"])
    options = {"step": step, "method": method, "uncovered": policy, "first_date": 1999, "last_date": 2007}
    times = list(step * np.arange(1, round(4 / step) + 1))
    ours, warned = said(
        door,
        "net_survival",
        patients,
        table,
        **TIMES,
        entry="entered",
        **RATE,
        rate_period="year",
        match=["sex"],
        times=times,
        **options,
    )
    wanted = slowly(patients, rates, ages, periods, step, len(times), (1999, 2007), method == "pohar_perme", policy)
    assert_allclose(ours[["estimate", "std_error", "expected"]], wanted, atol=2e-6)
    assert ("There is no rate for" in warned) == (policy != "error")


def test_pohar_perme_finds_the_truth_under_strong_ageing_and_ederer_does_not(con):
    """The old die soonest of both causes, so those who are left understate the mean of the patients' net survival."""
    random, groups, size = np.random.default_rng(1), 600, 300
    old = random.integers(2, size=groups * size)
    life = np.minimum(
        random.exponential(1 / np.where(old, 0.3, 0.03)), random.exponential(1 / np.where(old, 0.2, 0.01))
    )
    con.register("t", pd.DataFrame({"g": np.arange(len(old)) // size, "born": 1960 - 45 * old, "life": life}))
    con.execute("CREATE TABLE r AS FROM (VALUES (0, 0.01), (80, 0.2)) AS v(age, rate)")
    call = """FROM epi_net_survival('t', 'r', born, 2000, 2000 + least(life, 6), life < 6, times := [5], rate := rate,
        rate_age := age, by := ['g'], method := '{}')"""
    truth, ours = (math.exp(-1.5) + math.exp(-0.15)) / 2, con.execute(call.format("pohar_perme")).df()
    assert ours.estimate.mean() == pytest.approx(truth, abs=3 * ours.estimate.std() / math.sqrt(groups))
    assert 0.92 < ((ours.conf_low < truth) & (truth < ours.conf_high)).mean() < 0.98
    assert con.execute(call.format("ederer2")).df().estimate.mean() > truth + 0.02


def test_a_standard_of_ones_own_weights_the_bands(door):
    ours, _ = said(
        door, "net_survival", TWO, BY_AGE, **TIMES, **RATE, step=1, times=[1], method="ederer2", standard="0=3, 70=1"
    )
    assert_allclose(ours[["estimate", "std_error"]], [[0.75 + math.exp(-0.8) / 4, math.exp(-0.8) / 4]])


def test_an_empty_interval_or_band_is_null_and_says_why(door):
    ours, warned = said(door, "net_survival", TWO, BY_AGE, **TIMES, **RATE, step=1, times=[1, 2], standard="0=1,70=1")
    assert ours.estimate.isna().tolist() == [False, True]
    assert "nobody is at risk, in 1 group: the whole table from 1 years in the age band from 70" in warned


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"left": [1999.0, 2002.0]}, {}, "diagnosis after exit in 1 record, for example diagnosed = 2000, left = 1999"),
        ({"diagnosed": [None, 2000]}, {}, "missing or non-finite diagnosis in 1 record"),
        ({}, {"max_age": 70.5}, "0.5 person-years and 1 event have no rate"),
        ({"born": [1930, 1990]}, {"standard": "icss2"}, "the standard starts at age 15.0, and 1 patient"),
        ({}, {"standard": "icss4"}, "standard must be 'icss1'"),
        ({}, {"times": [0.1]}, "multiples of step"),
        ({}, {"step": 0}, "step must be years"),
    ],
)
def test_refusals(door, change, options, message):
    with pytest.raises(REFUSAL, match=message):
        door("net_survival", TWO | change, BY_AGE, **TIMES, **RATE, **options)


def test_the_excess_hazard_model_agrees_with_popepi():
    """The values of relpois_ag."""
    patients = sire().assign(old=lambda t: t.diagnosed - t.born >= 75)
    times = TIMES | {"entry": "diagnosed", "since_breaks": range(6), "cells": False}
    cells = (
        sqlepi.expected(patients, registry_table("popmort"), **times, **FINLAND, by="old").execute().query("since < 5")
    )
    fit = sqlepi.glm(cells, "events ~ factor(since) + old", person_time="person_time", background="expected")
    terms = fit.tidy()
    assert_allclose([terms.coef[0], terms.coef[5], terms.std_error[5]], [-1.851834, 0.740619, 0.041963], atol=2e-5)
    assert fit.glance().deviance[0] == pytest.approx(83.6218, abs=2e-3)
    assert_allclose(fit.predict().estimate, fit.augment().fitted)


def test_an_excess_is_what_is_left_of_the_events_and_may_be_none():
    cells = pd.DataFrame({"g": ["a", "b", "c"], "d": [30, 50, 4], "e": [10, 10, 6], "y": [100, 50, 100]})
    with pytest.warns(sqlepi.SqlepiWarning, match="Some rows have no excess, so these are infinite: gc"):
        fit = sqlepi.glm(cells, "d ~ g", person_time="y", background="e")
    con = sqlepi.connect().con
    con.register("cells", cells)
    for terms in (fit.tidy(), con.execute("FROM epi_glm('cells', 'd ~ g', person_time := y, background := e)").df()):
        assert_allclose(terms.estimate, [0.2, 4, 0], rtol=1e-8)
        assert terms.std_error[0] == pytest.approx(math.sqrt(30) / 20)
    assert_allclose(fit.predict(scale="rate").estimate, [0.2, 0.8, 0], rtol=1e-8)
    assert fit.glance().deviance[0] == pytest.approx(2 * (4 * math.log(4 / 6) + 2))
    with pytest.raises(sqlepi.SqlepiError, match="background needs family 'poisson'"):
        sqlepi.glm(cells, "d ~ g", link="identity", background="e")


@pytest.mark.engines("postgres")
def test_a_patient_reaches_a_band_of_the_standard_on_their_birthday(door):
    born = pd.Series(pd.date_range("1980-01-15", periods=16, freq="91D"))
    days = {"born": born, "diagnosed": born + pd.DateOffset(years=15), "left": born + pd.DateOffset(years=17)}
    patients = pd.DataFrame({name: each.dt.date for name, each in days.items()}).assign(died=0)
    options = TIMES | RATE | {"standard": "15=1", "times": [1]}
    assert door("net_survival", patients, BY_AGE, **options)[0]["at_risk"] == 16
    with pytest.raises(REFUSAL, match="16 patients had their diagnosis earlier"):
        door("net_survival", patients.assign(born=(born + pd.Timedelta(days=1)).dt.date), BY_AGE, **options)


def test_a_long_interval_that_nobody_completes_draws_a_warning(door):
    _, warned = said(door, "net_survival", TWO | {"left": [2001.0, 2001.1]}, BY_AGE, **TIMES, **RATE, step=1)
    assert "its hazard is carried on, for example to 2 years" in warned
