"""Standardised predictions: the mean over all rows, had each of them one value of an exposure."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy.special import ndtr

from sqlepi.errors import SqlepiError
from sqlepi.inputs.tables import TableLike
from sqlepi.models.expressions import Array, numbers, resolve
from sqlepi.models.source import Source
from sqlepi.models.syntax import names_in
from sqlepi.models.variables import Factor

_MOST_FOUND, _MOST_VALUES = 20, 1000


def _people(fit: Any, exposure: str, new_rows: TableLike) -> Iterator[tuple[pa.Table, Array, Array]]:
    """Rows, with their weights, which are 0 if they were not fitted, and their offsets."""
    data = fit.data
    if new_rows is None:
        for rows in data.pieces(data.batches(), filled=True):
            seen = data.outcome.read(rows)
            kept = data.design.frame(rows, ~np.isnan(seen.y) & (seen.weight > 0))[1]
            yield rows, np.where(kept, seen.weight, 0), seen.offset
        return
    table, extras = (
        Source.open(new_rows).whole(),
        {n: v for n, v in data.extras.items() if n in ("person_time", "weights")},
    )
    table = table if exposure in table.column_names else table.append_column(exposure, pa.nulls(len(table)))
    whole = data.select(Source(table, {}), names_in(*data.formula.variables, *data.outcome.offsets), extras).whole()
    for rows in data.pieces([whole], filled=True):
        size, offset = data.outcome.exposure(rows)
        yield rows, size * numbers(data.outcome.weights, rows), offset


def _values_seen(fit: Any, exposure: str) -> list[Any]:
    """In the order of the levels, so that the first is the model's reference."""
    seen: set[Any] = set()
    for rows, weight, _ in _people(fit, exposure, None):
        seen.update(rows[exposure].filter(weight > 0).unique().drop_null().to_pylist())
        if len(seen) > _MOST_FOUND:
            raise SqlepiError(f"{exposure} has over {_MOST_FOUND} values. Say which to compare, in values.")
    factors = [v for v in fit.design.variables.values() if type(v) is Factor and names_in(v.inner) == [exposure]]
    order = factors[0].levels() if factors else []
    return sorted(seen, key=order.index) if seen <= set(order) else sorted(seen)


def _means(fit: Any, exposure: str, values: list[Any], new_rows: TableLike) -> tuple[Array, Array]:
    """The mean at each value, and its gradient in the coefficients."""
    family, sums, total = fit.data.family, np.zeros((len(values), 1 + len(fit.terms))), 0.0
    for rows, weight, offset in _people(fit, exposure, new_rows):
        total, place = total + weight.sum(), rows.column_names.index(exposure)
        for own, value in zip(sums, values, strict=True):
            changed = rows.set_column(place, exposure, pa.repeat(value, len(rows)))
            x, _, kept = fit.data.design_of(changed, np.where(weight > 0, offset, np.nan))
            if (kept != (weight != 0)).any():
                raise SqlepiError(f"some rows have {fit.design.gap} among their covariates. Filter them out.")
            mean = family.mean(fit.predictor(x, offset[kept]))
            slope = {"log": mean, "logit": mean * (1 - mean)}.get(family.link, 1)
            own += np.append(weight[kept] @ mean, (weight[kept] * slope) @ x)
    if not total > 0:
        raise SqlepiError("new_rows has nothing to average over.")
    return sums[:, 0] / total, sums[:, 1:] / total


def standardised(
    fit: Any, exposure: str, values: Sequence[Any] | None, new_rows: TableLike, per: float, level: float
) -> pd.DataFrame:
    """`fit` is a GlmFit. The errors are the delta method's, with the covariates taken as given."""
    family, z = fit.data.family, fit.critical(level)
    if fit.data.absorbed:
        raise SqlepiError("marginal needs the errors of all intercepts, so it does not go with absorb. Use a factor.")
    if not (isinstance(per, Real) and 0 < float(per) < math.inf):
        raise SqlepiError(f"per must be a positive number, not {per!r}.")
    exposure = resolve([exposure], names_in(*fit.data.formula.variables), "exposure")[exposure]
    listed = (
        _values_seen(fit, exposure) if values is None else list(values) if pd.api.types.is_list_like(values) else []
    )
    if not 0 < len(listed) <= _MOST_VALUES:
        raise SqlepiError(f"values must be a list of 1 to {_MOST_VALUES} values of {exposure}.")
    means, slopes = _means(fit, exposure, listed, new_rows)

    def row(measure: str, place: int, estimate: float, slope: Array, limits: Any, null: float | None) -> dict[str, Any]:
        error = float(np.linalg.norm(slope @ fit.root)) or math.nan
        low, high = limits(np.array([-z, z]) * error)
        statistic = math.nan if null is None else (np.log(estimate) * estimate if null else estimate) / error
        unit, reference = 1 if null else per, None if null is None else listed[0]
        scaled = {"estimate": estimate, "std_error": error, "conf_low": low, "conf_high": high}
        named = {"measure": measure, "exposure": listed[place], "reference": reference}
        tested = {"level": level, "method": fit.method, "p_value": 2 * ndtr(-abs(statistic))}
        return named | {name: value * unit for name, value in scaled.items()} | tested

    def on_link(mean: float) -> Any:
        slope = {"log": mean, "logit": mean * (1 - mean)}.get(family.link, 1)
        return lambda shift: family.mean(family.predictor(mean) + shift / slope)

    name = {"poisson": "rate", "binomial": "risk"}.get(family.kind, "mean")
    with np.errstate(all="ignore"):
        rows = [row(name, n, mean, slopes[n], on_link(mean), None) for n, mean in enumerate(means)]
        for n in range(1, len(listed)):
            ratio, gap = means[n] / means[0], means[n] - means[0]
            slope = (slopes[n] - ratio * slopes[0]) / means[0]
            rows.append(row("ratio", n, ratio, slope, lambda shift, r=ratio: r * np.exp(shift / r), 1))
            rows.append(row("difference", n, gap, slopes[n] - slopes[0], lambda shift, d=gap: d + shift, 0))
    return pd.DataFrame(rows)
