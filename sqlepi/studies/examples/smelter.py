"""A simulated occupational cohort: the men of a smelter, their jobs, and the nation's death rates."""

from __future__ import annotations

from functools import cache

import numpy as np
import pyarrow as pa

from sqlepi.studies.examples.chance import Chance, dates, day

_MEN, _STEP, _LAG = 10_000, 30, 10 * 365.25
_DUST = {"furnace": 8.0, "workshop": 1.5, "office": 0.0}
_CODES = {"lung": ["C34.1", "C34.9", "C33"], "heart": ["I21.0", "I21.9", "I25.1"], "other": ["J44.9", "C61", "X59"]}


def _rates(age: np.ndarray, year: np.ndarray) -> dict[str, np.ndarray]:
    """Deaths per 100,000 person-years, in the band that holds each age and year."""
    age, year = np.minimum(age // 5 * 5, 85) + 2.5, np.minimum(year // 5 * 5, 2015) + 2.5
    rates = {
        "lung": 130 * (age / 60) ** 5 * np.exp(-(((year - 1985) / 45) ** 2)),
        "heart": 450 * np.exp(0.095 * (age - 60) - 0.022 * (year - 1980)),
        "other": 60 + 800 * np.exp(0.088 * (age - 60) - 0.01 * (year - 1980)),
    }
    return {cause: rate.round(2) for cause, rate in rates.items()}


def mortality() -> pa.Table:
    age, year = (each.ravel() for each in np.meshgrid(range(15, 90, 5), range(1960, 2020, 5), indexing="ij"))
    return pa.table({"age": age, "year": year, **_rates(age, year)})


def _deaths(
    chance: Chance, born: np.ndarray, hired: np.ndarray, at_furnace: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each man's day of death, which may be infinite, and the number of its cause."""
    death, cause, reserve = np.full(_MEN, np.inf), np.zeros(_MEN, int), chance.wait(np.ones(_MEN))
    luck, men = chance.uniform(_MEN), np.arange(_MEN)
    for waited in range(0, 63 * 365, _STEP):
        middle = hired[men] + waited + _STEP / 2
        lung, heart, other = _rates((middle - born[men]) / 365.25, 1970 + middle / 365.25).values()
        hazards = np.cumsum([lung * np.where(middle > at_furnace[men] + _LAG, 3, 1), 0.8 * heart, other], axis=0)
        used = hazards[-1] / 1e5 * _STEP / 365.25
        dies = used > reserve[men]
        death[men[dies]] = np.ceil(middle + _STEP * (reserve[men] / used - 0.5))[dies]
        cause[men[dies]] = (hazards < luck[men] * hazards[-1]).sum(axis=0)[dies]
        reserve[men] -= used
        men = men[~dies & (middle < day("2023-02-01"))]
    return death, cause


@cache
def _study() -> tuple[pa.Table, pa.Table]:
    chance, ids = Chance(1), np.arange(1, _MEN + 1)
    hired = chance.uniform(_MEN, day("1960-01-02"), day("1990-01-01")).round()
    born = hired - (365.25 * (18 + 27 * chance.uniform(_MEN) ** 2)).round()
    job = np.array([chance.pick(_MEN, {"furnace": 0.3, "workshop": 0.45, "office": 0.25}) for _ in range(3)])
    # Office staff stay in the office.
    job[1:, job[0] == "office"] = "office"
    ended = hired + np.cumsum([np.ceil(chance.uniform(_MEN, 0.2, 12) * 365.25) for _ in job], axis=0)
    started, is_held = np.vstack([hired, ended[:-1]]), np.arange(3)[:, None] < chance.uniform(_MEN, 0, 3)
    death, cause = _deaths(chance, born, hired, np.where(is_held & (job == "furnace"), started, np.inf).min(axis=0))
    seen = np.minimum(hired + np.ceil(chance.wait(np.full(_MEN, 0.002 / 365.25))), day("2022-12-31"))
    left, icd = np.minimum(death, seen), np.array(list(_CODES.values()))[cause, chance.uniform(_MEN, 0, 3).astype(int)]
    men = {"id": ids, "born": dates(born), "hired": dates(hired), "last_seen": dates(left), "first_job": job[0]}
    kept = (is_held & (started < left)).T
    spells = {"id": ids.repeat(kept.sum(axis=1)), "job": job.T[kept], "started": dates(started.T[kept])}
    spells |= {"ended": dates(np.minimum(ended, left).T[kept]), "dust": [_DUST[each] for each in job.T[kept]]}
    return pa.table(men | {"icd": pa.array(icd, mask=death > seen)}), pa.table(spells)


def workers() -> pa.Table:
    return _study()[0]


def jobs() -> pa.Table:
    return _study()[1]


def extract() -> pa.Table:
    """The workers as a personnel office might send them, with dates as text and three bad records."""
    rows = workers().to_pylist()
    rows[16]["born"] = None
    for row in (rows[203], rows[4710]):
        row["hired"], row["last_seen"] = row["last_seen"], row["hired"]
    days = ("born", "hired", "last_seen")
    return pa.Table.from_pylist([row | {n: row[n] and f"{row[n]:%d.%m.%Y}" for n in days} for row in rows])
