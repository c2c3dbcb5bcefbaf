"""Observed less expected events under a fitted baseline, with intervals by parametric bootstrap."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from sqlepi.catalogue.choices import ExcessMethod
from sqlepi.catalogue.docstrings import documented
from sqlepi.errors import SqlepiError, require_choice
from sqlepi.inputs.tables import Names, TableLike, given_names
from sqlepi.models.expressions import Array, numbers, refuse_rows, resolve
from sqlepi.models.fit import tail
from sqlepi.models.glm_fit import GlmFit
from sqlepi.models.source import Source, slices
from sqlepi.models.syntax import Name

_MOST_DRAWS = 1_000_000


def _baseline(fit: GlmFit, rows: pa.Table, shifts: Array) -> tuple[float, float, Array]:
    """Observed and expected events in the rows, and the expected under each shift of the coefficients."""
    data, observed, expected, drawn = fit.data, 0.0, 0.0, np.zeros(shifts.shape[1])
    for piece in slices(rows, 4_000_000 // max(shifts.shape)):
        seen = data.outcome.read(piece)
        frame, kept, complete = data.design.frame(piece, seen.weight > 0)
        refuse_rows(np.isnan(seen.y) | ~complete, piece, list(map(Name, data.names)), "a value is missing")
        x, size = data.design.matrix(frame, int(kept.sum())), seen.weight[kept]
        eta = fit.predictor(x, seen.offset[kept])
        means = data.family.mean(eta)
        if not ((means >= 0) & np.isfinite(means)).all():
            raise SqlepiError("the fit gives no valid baseline for some new rows. Check its aliased or additive terms.")
        observed += float(numbers(data.formula.response, piece) @ numbers(data.outcome.weights, piece))
        expected += float(size @ means)
        drawn += size @ data.family.mean(eta[:, None] + x @ shifts)
    return observed, expected, np.maximum(drawn, 0)


def summary(observed: float, expected: float, drawn: Array, share: float) -> dict[str, float]:
    high, low = np.quantile(drawn, [share, 1 - share])
    excess = {"excess": observed - expected, "conf_low": observed - low, "conf_high": observed - high}
    names = ["percent", "percent_low", "percent_high"]
    percents = [100 * value / expected if expected else np.nan for value in excess.values()]
    return {"observed": observed, "expected": expected, **excess, **dict(zip(names, percents, strict=True))}


def require_baseline(fit: GlmFit, draws: int, seed: int, method: str) -> None:
    require_choice("method", method, ExcessMethod)
    if not isinstance(fit, GlmFit) or fit.data.family.kind != "poisson":
        raise SqlepiError("excess needs a Poisson or quasi-Poisson fit from glm.")
    if fit.data.absorbed:
        raise SqlepiError(
            "excess needs the intercepts' errors too. Put the absorbed columns in the formula as factors."
        )
    if fit.status != "ok" or np.isnan(fit.dispersion):
        raise SqlepiError(f"the fit cannot be a baseline. {' '.join(fit.problems()) or 'It has no residual df.'}")
    if not isinstance(draws, int) or not 100 <= draws <= _MOST_DRAWS:
        raise SqlepiError(f"draws must be a whole number from 100 to {_MOST_DRAWS}, not {draws}.")
    if not isinstance(seed, int) or seed < 0:
        raise SqlepiError(f"seed must be a whole number, 0 or more, not {seed}.")


def require_finite(means: Array) -> None:
    if not means.max() <= 1e15:
        raise SqlepiError("the baseline is too uncertain for these rows. Use a simpler model or a longer baseline.")


def drawn_counts(means: Array, dispersion: Array | float, random: np.random.Generator) -> Array:
    """A gamma mixture of Poisson counts has the quasi-Poisson variance."""
    extra = np.asarray(dispersion) - 1
    return random.poisson(random.gamma(means / extra, extra) if (extra > 0).all() else means).astype(float)


def beside_labels(labels: pd.DataFrame, results: list[dict[str, float]], level: float, method: str) -> pd.DataFrame:
    table = pd.DataFrame(results).assign(level=level, method=method)
    if clash := set(labels.columns) & set(table.columns):
        raise SqlepiError(f"by cannot hold {min(clash)}, because the result has a column of that name. Rename yours.")
    return pd.concat([labels.reset_index(drop=True), table], axis=1)


def with_cumulative(now: dict[str, float], so_far: dict[str, float]) -> dict[str, float]:
    return now | {f"cumulative_{name}": value for name, value in so_far.items()}


@documented
def excess(
    fit: GlmFit,
    new_rows: TableLike,
    *,
    by: Names = None,
    draws: int = 10_000,
    seed: int = 0,
    method: ExcessMethod = "prediction",
    level: float = 0.95,
) -> pd.DataFrame:
    require_baseline(fit, draws, seed, method)
    share, source = tail(level), Source(Source.open(new_rows).whole(), {})
    keys = list(resolve(given_names(source.table, by, "by"), source.columns, "by").values())
    extras = {name: value for name, value in fit.data.extras.items() if name != "cluster"}
    rows = fit.data.select(source, fit.data.names, extras).whole()
    if not rows.num_rows:
        raise SqlepiError("new_rows has no rows.")
    labels = source.table.select(keys).to_pandas()
    groups = labels.groupby(keys, dropna=False, observed=True).ngroup().to_numpy() if keys else np.zeros(len(rows), int)
    members = np.split(np.argsort(groups, kind="stable"), np.bincount(groups).cumsum()[:-1])
    labels = labels.iloc[[each[0] for each in members]] if keys else pd.DataFrame(index=[0])
    restarts = ~labels.duplicated(keys[:-1]) if len(keys) > 1 else np.arange(len(labels)) == 0
    random = np.random.default_rng(seed)
    shifts = fit.root @ random.standard_normal((fit.root.shape[1], draws))
    results = []
    running: Any = None
    for each, restart in zip(members, restarts, strict=True):
        observed, expected, drawn = _baseline(fit, rows.take(each), shifts)
        require_finite(drawn)
        if method == "prediction":
            drawn = drawn_counts(drawn, fit.dispersion, random)
        now = observed, expected, drawn
        running = now if restart else tuple(a + b for a, b in zip(running, now, strict=True))
        results.append(with_cumulative(summary(*now, share), summary(running[0], running[1], running[2], share)))
    return beside_labels(labels, results, level, method)
