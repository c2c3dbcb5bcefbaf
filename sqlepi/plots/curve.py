"""A fitted curve with its band."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from matplotlib.figure import Figure

from sqlepi.catalogue.choices import Scale
from sqlepi.catalogue.docstrings import documented
from sqlepi.catalogue.measures import SIR, Measure, per_text
from sqlepi.errors import SqlepiError
from sqlepi.inputs.tables import Names
from sqlepi.models.expressions import resolve
from sqlepi.models.fit import Fit
from sqlepi.models.glm_fit import GlmFit
from sqlepi.models.syntax import names_in
from sqlepi.models.variables import Cut, Factor
from sqlepi.plots import frames
from sqlepi.plots.canvas import GREY, Output, line_style, log_axis, plain
from sqlepi.plots.sheet import GivenAxes, Target, drawing

_POINTS = 200
_LIMITS = ["estimate", "conf_low", "conf_high"]


def _parts(fit: Any) -> Any:
    """Whichever object holds the fit's `design` and `source`."""
    return fit.data if isinstance(fit, GlmFit) else fit.rows


def _covariates(fit: Fit) -> tuple[pd.DataFrame, set[str]]:
    """The formula's columns in the complete rows, and which of them take only the values seen."""
    design, source = _parts(fit).design, _parts(fit).source
    names = [name for name in names_in(*design.variables) if name in source.columns]
    if not names:
        raise SqlepiError("the model has no covariate to draw a curve along.")
    rows = source.select({name: name for name in names}).whole().to_pandas().dropna()
    factors = [node for node, each in design.variables.items() if isinstance(each, Factor) and type(each) is not Cut]
    few = {name for name in names if rows[name].nunique() <= 2 or rows[name].dtype.kind not in "iuf"}
    return rows, few | set(names_in(*factors))


def _only_numeric(rows: pd.DataFrame, discrete: set[str]) -> str:
    candidates = [name for name in rows.columns if name not in discrete]
    if len(candidates) != 1:
        raise SqlepiError(f"say which covariate the curve runs along, with x (--plot-x): {', '.join(rows.columns)}.")
    return str(candidates[0])


def _ratios(fit: Fit, grid: pd.DataFrame, x: str, reference: float, level: float) -> Any:
    """Each row against the same row with `x` at the reference."""
    design, both = _parts(fit).design, pa.Table.from_pandas(pd.concat([grid, grid.assign(**{x: reference})]))
    frame, kept, _ = design.frame(both, np.ones(len(both), bool))
    matrix = np.full((len(both), len(fit.terms)), np.nan)
    matrix[kept] = design.matrix(frame, int(kept.sum()))[:, -len(fit.terms) :]
    weights = matrix[: len(grid)] - matrix[len(grid) :]
    coef = fit.tidy().coef.to_numpy()
    known = np.isfinite(coef)
    effect = np.where(weights[:, ~known].any(axis=1), np.nan, weights[:, known] @ coef[known])
    margin = fit.critical(level) * np.linalg.norm(weights @ fit.root, axis=1)
    values = np.column_stack([effect, effect - margin, effect + margin])
    return np.exp(values) if fit.ratios else values


def _times(per: float) -> str:
    return "" if per == 1 else f" \N{MULTIPLICATION SIGN} {per:,.10g}"


def _mean_measure(fit: GlmFit, per: float) -> tuple[Measure, bool]:
    """What `predict` gives, and whether it needs a log scale."""
    data = fit.data
    times = _times(per)
    if data.family.kind != "poisson":
        return Measure(("Fitted risk" if data.family.kind == "binomial" else "Fitted mean") + times), False
    if any("expected" in name.lower() for name in names_in(*data.outcome.offsets)):
        return Measure(SIR.name + times, per), True
    name = f"Rate {per_text(per)}" if "person_time" in data.extras else "Fitted rate"
    return Measure(name if per == 1 or "person_time" in data.extras else f"{name} per {per:,.10g}"), fit.ratios


def _fitted(
    fit: Fit, x: str | None, by: Names, at: Mapping[str, Any], reference: float | None, per: float, level: float
) -> tuple[pd.DataFrame, str, list[str], float | None, list[str]]:
    rows, discrete = _covariates(fit)
    x = _only_numeric(rows, discrete) if x is None else resolve([x], list(rows.columns), "x")[x]
    keys, at = frames.named(rows, by, "by"), dict(zip(frames.named(rows, list(at), "at"), at.values(), strict=True))
    if rows[x].dtype.kind not in "iuf" or x in keys:
        raise SqlepiError(f"x must be a numeric covariate that is not in by, and {x} is not. Use a forest plot.")
    if varying := [name for name in at if name in (x, *keys)]:
        raise SqlepiError(f"at cannot hold {varying[0]} at one value, since it is also x or in by.")
    held = {
        name: at.get(name, rows[name].mode().iloc[0] if name in discrete else rows[name].median())
        for name in rows.columns
        if name not in (x, *keys)
    }
    grids = []
    for own in frames.groups(rows, keys, sort=True).values():
        points = np.unique(own[x]) if x in discrete else np.linspace(own[x].min(), own[x].max(), _POINTS)
        grids.append(pd.DataFrame({**{key: own[key].iloc[0] for key in keys}, x: points, **held}))
    grid = pd.concat(grids, ignore_index=True)
    if isinstance(fit, GlmFit) and reference is None and not fit.data.absorbed:
        scale: Scale = "rate" if fit.data.family.kind == "poisson" else "response"
        values = fit.predict(grid, scale=scale, per=per, level=level)[_LIMITS].to_numpy()
    else:
        reference = float(rows[x].quantile(0.5, interpolation="lower")) if reference is None else reference
        values = _ratios(fit, grid, x, reference, level)
    settings = ", ".join(f"{name} = {frames.value_text(value)}" for name, value in held.items())
    table = grid[[*keys, x]].assign(**dict(zip(_LIMITS, values.T, strict=True)))
    return table, x, keys, reference, [f"At {settings}."] * bool(held)


@documented
def plot_curve(
    fit: Any,
    *,
    x: str | None = None,
    by: Names = None,
    at: Mapping[str, Any] | None = None,
    reference: float | None = None,
    per: float = 1,
    level: float = 0.95,
    label: str | None = None,
    x_label: str | None = None,
    title: str | None = None,
    output: Output = None,
    ax: GivenAxes = None,
) -> Figure:
    if not isinstance(fit, Fit):
        raise SqlepiError(f"plot_curve takes a fit from glm, cox or clogit, without by, not a {type(fit).__name__}.")
    table, x, keys, reference, notes = _fitted(fit, x, by, at or {}, reference, per, level)
    if not np.isfinite(table.estimate).any():
        raise SqlepiError(f"the fit gives no finite estimate along {x}. {' '.join(fit.problems())}")
    if isinstance(fit, GlmFit) and reference is None:
        measure, logarithmic = _mean_measure(fit, per)
    else:
        measure, logarithmic = fit.effect, fit.ratios
        if per != 1 and not fit.ratios:
            table[_LIMITS] *= per
            measure = measure._replace(name=measure.name + _times(per))
        outside = "" if table[x].min() <= reference <= table[x].max() else ", outside the range of the data"
        notes.insert(0, f"The reference is {x} = {frames.value_text(reference)}{outside}.")
    curves = frames.groups(table, keys)
    with drawing(5.6 + bool(keys), 4, Target(title, output, ax)) as sheet:
        name = plain(label or measure.name)
        axes = sheet.single(plain(x_label or x), frames.log_label(name) if logarithmic else name)
        handles = []
        for place, rows in enumerate(curves.values()):
            style = line_style(place)
            band = axes.fill_between(rows[x], rows.conf_low, rows.conf_high, color=style["color"], alpha=0.18, lw=0)
            handles.append((band, *axes.plot(rows[x], rows.estimate, marker="o" * (len(rows) < _POINTS), **style)))
        if logarithmic:
            # A limit far out in an empty tail would flatten the curve.
            near = table[_LIMITS].clip(table.estimate.min() / 20, table.estimate.max() * 20)
            log_axis(axes, "y", np.append(near, measure.null or []))
        if measure.null is not None:
            axes.axhline(measure.null, color=GREY, linewidth=0.8, zorder=0)
        axes.margins(x=0.01)
        if keys:
            sheet.legend(handles, list(curves), ", ".join(keys))
        sheet.footnote([f"Shading shows the pointwise {100 * level:g}% CI.", *notes])
    return sheet.figure
