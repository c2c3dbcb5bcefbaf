"""One series of log rates with its joins, by the rules of the National Cancer Institute's Joinpoint program."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from sqlepi.models.expressions import Array

# Log rates that a line misses by less than the root of this are fitted perfectly, which no further join can better.
_PERFECT = 1e-24


def _residuals(columns: list[Array], y: Array, w: Array) -> tuple[Array, Array]:
    """The weighted residuals of `y` about a constant and the `columns`, and the columns' coefficients."""
    design = np.column_stack([np.ones(len(y)), *(each - each.mean() for each in columns)]) * np.sqrt(w)[:, None]
    coefficients = np.linalg.lstsq(design, y * np.sqrt(w), rcond=None)[0]
    return y * np.sqrt(w) - design @ coefficients, coefficients[1:]


class BrokenLine:
    def __init__(self, x: Array, y: Array, w: Array, joins: Array) -> None:
        """`joins` are places in `x`."""
        self.x, self.y, self.w, self.joins = x, y, w, joins
        self.ends = x[[0, *joins, -1]]
        misses, changes = _residuals([x, *(np.maximum(x - x[join], 0) for join in joins)], y, w)
        self.squares, self.slopes, self.fitted = float(misses @ misses), np.cumsum(changes), y - misses / np.sqrt(w)
        self.df = len(x) - 3 * len(joins) - 2

    def _clearest_join(self) -> float:
        """The greatest squared partial correlation of the log rate with a join's hinge, on its two segments."""
        bounds, shares = [-1, *self.joins, len(self.x) - 1], [0.0]
        for before, join, after in zip(bounds, bounds[1:], bounds[2:], strict=False):
            x, y, w = (each[before + 1 : after + 1] for each in (self.x, self.y, self.w))
            left, hinge = (_residuals([x], each, w)[0] for each in (y, np.maximum(x - self.x[join], 0)))
            shares.append((left @ hinge) ** 2 / (hinge @ hinge) / max(left @ left, _PERFECT * w.sum()))
        return max(shares)

    def weighted_bic(self) -> float:
        """Kim, Chen, Midthune and others (2023)."""
        n, parameters = len(self.x), (2 + self._clearest_join()) * len(self.joins) + 2
        return float(np.log(max(self.squares, _PERFECT * self.w.sum()) / n) + parameters * np.log(n) / n)

    def slope_errors(self) -> Array:
        """Those of separate lines with one variance, and without the years of the joins: Kim and others (2000)."""
        squares, spreads = 0.0, []
        for before, after in pairwise([-1, *self.joins, len(self.x)]):
            x, y, w = (each[before + 1 : after] for each in (self.x, self.y, self.w))
            squares += float((_residuals([x], y, w)[0] ** 2).sum())
            spreads.append(w @ (x - np.average(x, weights=w)) ** 2)
        return np.asarray(np.sqrt(squares / self.df / np.array(spreads)))
