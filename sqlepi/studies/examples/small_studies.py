"""The small simulated tables."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from sqlepi.studies.examples.chance import Chance, dates, day


def trial() -> pa.Table:
    chance, size = Chance(3), 1200
    arm, stage = chance.pick(size, {"control": 0.5, "drug": 0.5}), chance.pick(size, {0: 0.4, 1: 0.35, 2: 0.25})
    age = chance.uniform(size, 45, 85).round()
    cancer = chance.wait(0.06 * 2.0**stage * np.where(arm == "drug", 0.6, 1))
    other, end = chance.wait(0.025 * np.exp((age - 65) / 11)), chance.uniform(size, 4, 10)
    died = np.minimum(cancer, other) < end
    patients = {"id": np.arange(1, size + 1), "arm": arm, "stage": np.array(["I", "II", "III"])[stage]}
    years = (np.ceil(np.min([cancer, other, end], axis=0) * 1000) / 1000).round(3)
    cause = pa.array(np.where(cancer < other, "cancer", "other"), mask=~died)
    return pa.table(patients | {"age": age.astype(int), "years": years, "died": died, "cause": cause})


def matched_sets() -> pa.Table:
    chance, sets, size = Chance(6), 400, 4
    smoker = chance.uniform(sets * size) < chance.uniform(sets, 0.1, 0.6).repeat(size)
    pressure = (chance.uniform(sets, 125, 150).repeat(size) + 15 * chance.normal(sets * size)).round()
    # The first to fall ill is the case.
    waits = chance.wait(2.5**smoker * 1.3 ** ((pressure - 140) / 10)).reshape(sets, size)
    members = {"set_id": np.arange(1, sets + 1).repeat(size), "is_case": (waits == waits.min(axis=1)[:, None]).ravel()}
    return pa.table(members | {"smoker": smoker, "pressure": pressure.astype(int)})


def weekly_deaths() -> pa.Table:
    chance, week = Chance(5), np.arange(day("2015-01-05"), day("2020-12-28"), 7)
    years, shocks = (week - week[0]) / 365.25, 0.015 * chance.normal(len(week))
    for place in range(1, len(week)):
        shocks[place] += 0.7 * shocks[place - 1]
    is_epidemic = (week >= day("2020-03-16")) & (week < day("2020-06-08"))
    swing = np.exp(0.12 * np.cos(2 * np.pi * (years - 0.05)) - 0.01 * years + shocks) * np.where(is_epidemic, 1.3, 1)
    tables = []
    for age, people, growth, rate in [("0-64", 4.4e6, 0.002, 0.0019), ("65+", 1.1e6, 0.02, 0.042)]:
        population = (people * (1 + growth * years)).round()
        counts = {"deaths": chance.count(population * rate * 7 / 365.25 * swing), "population": population.astype(int)}
        tables.append(pa.table({"week": dates(week), "age": [age] * len(week), **counts}))
    return pa.concat_tables(tables).sort_by("week")


def pairs() -> pa.Table:
    """Each case of the matched sets, with its first control."""
    members = matched_sets()
    is_case, smoker = (members[name].to_numpy() for name in ("is_case", "smoker"))
    return pa.table({"case_smokes": smoker[is_case], "control_smokes": smoker[~is_case][::3]})


def nation() -> pa.Table:
    age = np.arange(0, 90, 5)
    years = (3e5 * np.exp(-((age / 78) ** 4))).round()
    rates = {"deaths": 3e-4 + 3e-5 * np.exp(0.094 * (age + 2.5)), "cancers": 2e-4 + 0.015 * (age / 80) ** 4}
    return pa.table({"age": age, **{n: (years * rate).astype(int) for n, rate in rates.items()}, "years": years})


def towns() -> pa.Table:
    chance, whole, tables = Chance(7), nation(), []
    age, deaths, years = (whole[name].to_numpy() for name in ("age", "deaths", "years"))
    for place, size in enumerate(np.exp(chance.uniform(30, -5.5, -2.5))):
        # The clean towns are the oldest, so crude rates hide the effect.
        own = (years * size * np.exp((1 - place % 3) * (age - 40) / 150)).round()
        expected = own * deaths / years
        labels = {"town": [f"town {place + 1:02}"] * len(age), "pollution": [place % 3] * len(age), "age": age}
        counts = {"deaths": chance.count(expected * 1.15 ** (place % 3)), "years": own, "expected": expected.round(3)}
        tables.append(pa.table(labels | counts))
    return pa.concat_tables(tables)


def lung_rates() -> pa.Table:
    chance, year = Chance(8), np.arange(1990, 2023)
    rates = [90 * 0.98 ** (year - 1990), 50 * np.minimum(1.04 ** (year - 2012), 0.98 ** (year - 2012))]
    rate = (np.concatenate(rates) * np.exp(0.025 * chance.normal(2 * len(year)))).round(1)
    return pa.table({"sex": np.repeat(["male", "female"], len(year)), "year": np.tile(year, 2), "rate": rate})
