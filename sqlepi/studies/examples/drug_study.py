"""A simulated study of a drug and bleeding, from registers of people, prescriptions and hospital admissions."""

from __future__ import annotations

from functools import cache

import numpy as np
import pyarrow as pa

from sqlepi.library.session import bare_connection
from sqlepi.studies.examples.chance import Chance, dates, day

_PEOPLE, _SUPPLY, _MOST_REFILLS, _MOST_ADMISSIONS = 20_000, 90, 12, 12


def _in_turn(chance: Chance, start: np.ndarray, yearly: np.ndarray) -> np.ndarray:
    """The days of events that come at a constant rate, as a row for each person."""
    waits = [np.ceil(chance.wait(yearly / 365.25)) for _ in range(_MOST_ADMISSIONS)]
    return np.asarray(start + np.cumsum(waits, axis=0)).T


def _listed(days: np.ndarray, end: np.ndarray, name: str) -> dict[str, np.ndarray]:
    person, place = np.nonzero(days <= end[:, None])
    return {"id": person + 1, name: days[person, place]}


@cache
def _study() -> dict[str, pa.Table]:
    chance = Chance(2)
    entry, age = chance.uniform(_PEOPLE, day("2010-01-01"), day("2015-01-01")).round(), chance.uniform(_PEOPLE, 50, 85)
    # The old both get the drug and bleed more often, so age confounds.
    frailty = np.exp((age - 70) / 15)
    gaps = np.array([chance.uniform(_PEOPLE, 70, 130).round() for _ in range(_MOST_REFILLS)]).T
    dispensed = (entry + np.ceil(chance.wait(0.1 * frailty / 365.25)))[:, None] + gaps.cumsum(axis=1) - gaps
    dispensed[np.arange(_MOST_REFILLS) >= chance.uniform(_PEOPLE, 0, _MOST_REFILLS)[:, None]] = np.inf
    # Bleeds are drawn at the rate of users, and half of those that fall outside use are taken away.
    bleeds = _in_turn(chance, entry, 2 * 0.02 * frailty)
    since = bleeds[:, :, None] - dispensed[:, None, :]
    is_user = ((since > 0) & (since <= _SUPPLY)).any(axis=2)
    bleeds[~is_user & (chance.uniform(bleeds.size).reshape(bleeds.shape) < 0.5)] = np.inf
    first, death = bleeds.min(axis=1), entry + np.ceil(chance.wait(0.02 * frailty**1.4 / 365.25))
    death = np.where(death > first, np.minimum(first, death) + np.ceil((death - first).clip(0) / 3), death)
    left = np.minimum(death, day("2022-12-31"))
    people = {"id": np.arange(1, _PEOPLE + 1), "sex": chance.pick(_PEOPLE, {"female": 0.5, "male": 0.5})}
    people |= {"born": dates(entry - (age * 365.25).round()), "date_in": dates(entry), "date_out": dates(left)}
    people |= {"died": death == left, "first_bleed": dates(np.where(first < left, first, np.inf))}
    filled = _listed(dispensed, left - 1, "dispensed")
    stays = []
    for codes, days in {
        ("K92.2", "K25.0"): bleeds,
        ("J18.9", "S72.0"): _in_turn(chance, entry, 0.03 * frailty),
    }.items():
        own = _listed(days, left - 1, "admitted")
        icd = chance.pick(len(own["id"]), dict.fromkeys(codes, 0.5))
        stays.append(pa.table({"id": own["id"], "admitted": dates(own["admitted"]), "icd": icd}))
    return {
        "patients": pa.table(people),
        "prescriptions": pa.table({"id": filled["id"], "dispensed": dates(filled["dispensed"])}),
        "admissions": pa.concat_tables(stays).sort_by([("id", "ascending"), ("admitted", "ascending")]),
    }


def patients() -> pa.Table:
    return _study()["patients"]


def prescriptions() -> pa.Table:
    return _study()["prescriptions"]


def admissions() -> pa.Table:
    return _study()["admissions"]


def _derived(query: str) -> pa.Table:
    with bare_connection() as con:
        for name, table in _study().items():
            con.register(name, table)
        return con.sql(query).to_arrow_table()


def bleeds() -> pa.Table:
    return _derived("""
        SELECT id, date_in, date_out, admitted FROM admissions JOIN patients USING (id)
        WHERE icd LIKE 'K%' ORDER BY ALL""")


def stays() -> pa.Table:
    return _derived("""
        SELECT id, date_in, date_in AS began, coalesce(first_bleed, date_out) AS ended, 'well' AS state,
            CASE WHEN first_bleed IS NOT NULL THEN 'bled' WHEN died THEN 'dead' END AS next_state
        FROM patients
        UNION ALL
        SELECT id, date_in, first_bleed, date_out, 'bled', CASE WHEN died THEN 'dead' END
        FROM patients WHERE first_bleed IS NOT NULL
        ORDER BY ALL""")
