"""R's ratetable, as in the packages survival and relsurv: an array of rates per day, with cut points in days."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

_DAYS_IN_YEAR = 365.25
# A dimension's type: 1 is a factor and 2 an age. 3 and 4 are dates.
_FACTOR, _AGE = 1, 2


def _ages(days: Any) -> pa.Array:
    """Tables count a year as 365.24 or 365.25 days, or round it to whole days."""
    years = np.asarray(days, float) / _DAYS_IN_YEAR
    return pa.array(np.where(abs(years - years.round()) < 0.02, years.round(), years))


def _periods(cuts: Any) -> pa.Array:
    """Dates that are not of R's class Date count from 1960."""
    if isinstance(cuts, pa.Array):
        dates = cuts.cast(pa.date32()).to_pylist()
    else:
        dates = [datetime.date(1960, 1, 1) + datetime.timedelta(float(days)) for days in np.asarray(cuts)]
    are_years = all((date.month, date.day) == (1, 1) for date in dates)
    return pa.array([date.year for date in dates] if are_years else dates)


def columns(rates: Any, attributes: Mapping[str, Any]) -> dict[str, pa.Array]:
    """A row for each cell, with `rate` per person-year."""
    labels = attributes["dimnames"]
    names = list(map(str, attributes.get("dimid", labels)))
    labels = list(labels.values() if isinstance(labels, Mapping) else labels)
    cuts = attributes["cutpoints"]
    cuts = list(cuts.values() if isinstance(cuts, Mapping) else cuts)
    kinds = attributes.get("type")
    if kinds is None:
        # Older tables say only which dimensions are factors.
        kinds = [
            _FACTOR if f == 1 else _AGE if n == "age" else 3 for n, f in zip(names, attributes["factor"], strict=True)
        ]
    values = np.asarray(rates, float)
    table = {}
    for name, kind, own, cut, places in zip(names, kinds, labels, cuts, np.indices(values.shape), strict=True):
        scale = pa.array(list(map(str, own))) if kind == _FACTOR else _ages(cut) if kind == _AGE else _periods(cut)
        table[name] = scale.take(places.ravel())
    return table | {"rate": pa.array(values.ravel() * _DAYS_IN_YEAR, from_pandas=True)}
