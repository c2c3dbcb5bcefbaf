"""Residuals of GLMs and Cox models."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from sqlepi.catalogue.docstrings import documented
from sqlepi.errors import SqlepiError
from sqlepi.models.conditional.cox import CoxFit
from sqlepi.models.glm_fit import GlmFit
from sqlepi.models.natural_splines import NaturalSpline
from sqlepi.output.labels import term_labels
from sqlepi.plots.canvas import COLOURS, GREY, MOST_GROUPS, Output, log_axis
from sqlepi.plots.frames import log_label
from sqlepi.plots.sheet import GivenAxes, Target, drawing, grid_size

_MOST_AS_VECTORS = 5000


def _points(axes: Axes, x: Any, y: Any) -> None:
    size = 3.5 if len(x) <= 300 else 2 if len(x) <= _MOST_AS_VECTORS else 0.8
    axes.plot(x, y, "o", color=COLOURS[0], markersize=size, alpha=0.55, mew=0, rasterized=len(x) > _MOST_AS_VECTORS)


def _local_means(axes: Axes, x: Any, y: Any) -> list[str]:
    """Means in groups of about equal size, in which tied values of `x` stay together."""
    bounds = np.unique(np.quantile(x, np.linspace(0, 1, min(20, int(np.sqrt(len(x)) / 1.5)) + 1)[1:-1]))
    if len(x) < 20:
        return []
    _, group, sizes = np.unique(np.searchsorted(bounds, x), return_inverse=True, return_counts=True)
    axes.plot(np.bincount(group, x) / sizes, np.bincount(group, y) / sizes, color=COLOURS[1], label="local mean")
    return ["The solid line joins local means."]


def _glm(fit: GlmFit, target: Target) -> Figure:
    rows = fit.augment().dropna(subset=["fitted", "deviance_residual"])
    fitted, scale = rows.fitted.to_numpy(), np.sqrt(fit.dispersion) if fit.dispersion > 0 else 1
    pearson, deviance = rows.pearson_residual.to_numpy() / scale, np.sort(rows.deviance_residual) / scale
    scaled = "" if scale == 1 else " (scaled)"
    with drawing(7.4, 3.6, target) as sheet:
        left, right = sheet.grid(2, 2)
        # Pearson residuals have mean 0 even for small counts, so their local means show lack of fit.
        _points(left, fitted, pearson)
        notes = _local_means(left, fitted, pearson)
        left.axhline(0, color=GREY, linewidth=0.8, linestyle="--")
        left.set(xlabel="Fitted value", ylabel=f"Pearson residual{scaled}")
        if fit.data.family.kind == "poisson" and fitted.min() > 0:
            log_axis(left, "x", fitted, most_ticks=6)
            left.set_xlabel(log_label("Fitted count"))
        _points(right, ndtri((np.arange(len(rows)) + 0.5) / len(rows)), deviance)
        right.axline((0, 0), slope=1, color=GREY, linewidth=0.8, linestyle="--")
        right.set(xlabel="Normal quantile", ylabel=f"Deviance residual{scaled}")
        sheet.footnote(notes)
    return sheet.figure


def _smooth(time: Any, values: Any) -> tuple[Any, Any, Any]:
    """A natural spline with 4 degrees of freedom, by least squares, and its standard error for a variance of 1."""
    spline = NaturalSpline(np.unique(np.quantile(time, [0, 1 / 3, 2 / 3, 1])))
    grid, basis = np.linspace(time.min(), time.max(), 101), spline(time)
    weights = spline(grid) @ np.linalg.pinv(basis.T @ basis)
    return grid, weights @ (basis.T @ values), np.sqrt((weights * spline(grid)).sum(axis=1))


def _cox(fit: CoxFit, target: Target) -> Figure:
    kept, residuals = fit.maximum.kept, fit.schoenfeld()
    terms, coef = np.array(fit.terms)[kept].tolist(), fit.maximum.coef[kept]
    if not 0 < len(terms) <= MOST_GROUPS:
        raise SqlepiError(f"a figure has room for 1 to {MOST_GROUPS} coefficients, and the fit has {len(terms)}.")
    time = residuals["event_time" if "time" in fit.terms else "time"].to_numpy()
    # The residuals' spread comes from the model's own information, even if the fit has robust errors.
    variance = len(time) * fit.maximum.covariance[np.ix_(kept, kept)]
    scaled = coef + residuals[terms].to_numpy() @ variance
    titles = [": ".join(filter(None, label[:2])) for label in term_labels(fit.tidy()[kept])]
    with drawing(*grid_size(len(terms)), target) as sheet:
        made = sheet.panels(titles, "Time", "Scaled Schoenfeld residual", share_y=False)
        notes = ["The dashed line is the fitted log hazard ratio."]
        for axes, values, constant in zip(made, scaled.T, coef, strict=True):
            _points(axes, time, values)
            axes.axhline(constant, color=GREY, linewidth=0.8, linestyle="--")
        if time.min() < time.max():
            grid, lines, error = _smooth(time, scaled)
            for axes, line, spread in zip(made, lines.T, np.sqrt(np.diag(variance)), strict=True):
                margin = ndtri(0.975) * spread * error
                axes.fill_between(grid, line - margin, line + margin, color=COLOURS[1], alpha=0.25, lw=0, zorder=3)
                axes.plot(grid, line, color=COLOURS[1], label="smooth", zorder=4)
            notes.append("The solid line is a natural spline through the residuals, with its pointwise 95% CI.")
        sheet.footnote(notes)
    return sheet.figure


@documented
def plot_residuals(
    fit: Any,
    *,
    title: str | None = None,
    output: Output = None,
    ax: GivenAxes = None,
) -> Figure:
    if isinstance(fit, GlmFit):
        return _glm(fit, Target(title, output, ax))
    if isinstance(fit, CoxFit):
        return _cox(fit, Target(title, output, ax))
    raise SqlepiError(f"plot_residuals takes a fit from glm or cox, not a {type(fit).__name__}.")
