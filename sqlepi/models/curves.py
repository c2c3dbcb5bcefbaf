"""The variables of a formula that are curves: splines and polynomials."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from sqlepi.errors import SqlepiError
from sqlepi.models.expressions import Array, Values
from sqlepi.models.natural_splines import NaturalSpline
from sqlepi.models.quantiles import Passes, quantiles
from sqlepi.models.syntax import Call
from sqlepi.models.variables import Batches, Variable, finite_values, sorted_numbers, spread, whole_number
from sqlepi.output.labels import TermLabel
from sqlepi.privacy import shown


def _mean(passes: Passes, of: Callable[[Array], Array]) -> Array:
    parts = [(counts @ of(x), counts.sum()) for x, counts in passes()]
    return np.asarray(sum(total for total, _ in parts) / sum(count for _, count in parts))


class Curve(Variable):
    size: int

    def names(self, full: bool) -> list[str]:
        return [self.name + (str(k + 1) if self.size > 1 else "") for k in range(self.size)]

    def term_labels(self, full: bool) -> list[TermLabel]:
        return [TermLabel(self.name, str(k + 1), is_curve=True) for k in range(self.size)]


class Spline(Curve):
    """R's ns and bs, and Epi's Ns, whose knots include the outer ones and which can be 0 at `ref`."""

    def __init__(self, node: Call, batches: Batches) -> None:
        from scipy.interpolate import BSpline  # Slow to load, and most models have no spline.

        self.natural, is_epi = node.head != "bs", node.head == "Ns"
        own = [*["ref"] * is_epi, "df", "knots", *["degree"] * (not self.natural)]
        given = node.bind("x", *own, "intercept", "Boundary.knots")
        if is_epi and "knots" in given and "Boundary.knots" not in given:
            listed = np.unique(sorted_numbers(given["knots"])).tolist()
            given |= {"knots": Call("c", tuple(listed[1:-1])), "Boundary.knots": Call("c", (listed[0], listed[-1]))}
        super().__init__(node, given["x"])
        degree = whole_number(node, "degree", given.get("degree", 3.0), 1, 10)
        self.first = 1 - whole_number(node, "intercept", given.get("intercept", 0.0), 0, 1)
        passes = finite_values(self.inner, batches)
        self.ends = (
            sorted_numbers(given["Boundary.knots"]) if "Boundary.knots" in given else np.array(spread(node, passes))
        )
        low, high = self.ends[0], self.ends[-1]

        def inside() -> Iterable[tuple[Array, Array]]:
            return ((x[(x >= low) & (x <= high)], n[(x >= low) & (x <= high)]) for x, n in passes())

        knots = sorted_numbers(given["knots"]) if "knots" in given else np.empty(0)
        if "df" in given and "knots" not in given:
            least = (2 if self.natural else degree + 1) - self.first
            knots = quantiles(inside, np.linspace(0, 1, whole_number(node, "df", given["df"], least) - least + 2)[1:-1])
        if len(self.ends) != 2 or not (np.isfinite(high - low) and low < high and all((low < knots) & (knots < high))):
            raise SqlepiError(
                f"{self.name} needs knots strictly between two boundary knots, but has {shown(knots.tolist())} "
                f"and {shown(self.ends.tolist())}. Lower df, or give knots."
            )
        knots = np.concatenate([[low] * (degree + 1), knots, [high] * (degree + 1)])
        basis = np.eye(len(knots) - degree - 1)[:, self.first :]
        if self.natural:
            curvature = BSpline(knots, basis, degree)(self.ends, 2)
            basis = basis @ np.linalg.qr(curvature.T, mode="complete")[0][:, 2:]
        self.spline, self.size, self._level = BSpline(knots, basis, degree), basis.shape[1], np.zeros(1)
        if "ref" in given:
            if not self.first or len(reference := sorted_numbers(given["ref"])) != 1:
                raise SqlepiError(f"in {self.name}, ref must be one number, and does not go with intercept.")
            self._level = self.columns(Values(reference), False)

    def columns(self, values: Values, full: bool) -> Array:
        if not self.natural:
            return np.asarray(self.spline(values.data).T)
        nearest = np.clip(values.data, *self.ends)
        return np.asarray(self.spline(nearest).T + self.spline(nearest, 1).T * (values.data - nearest) - self._level)


class Polynomial(Curve):
    """R's poly. Unless they are raw, the columns are orthonormal in the data, by Forsythe's recurrence."""

    def __init__(self, node: Call, batches: Batches) -> None:
        given = node.bind("x", "degree", "raw")
        super().__init__(node, given["x"])
        self.size = whole_number(node, "degree", given.get("degree", 1.0), 1, 20)
        self._is_raw, passes = (
            whole_number(node, "raw", given.get("raw", 0.0), 0, 1),
            finite_values(self.inner, batches),
        )
        self._centres, self._norms = list[float](), [1.0, float(sum(counts.sum() for _, counts in passes()))]
        low, high = spread(node, passes)
        for degree in range(0 if self._is_raw else self.size):
            moments = sum(counts @ (x * self._monic(x)[-1] ** 2) for x, counts in passes())
            self._centres.append(moments / self._norms[-1])
            self._norms.append(sum(counts @ self._monic(x)[-1] ** 2 for x, counts in passes()))
            if self._norms[-1] < 1e-14 * self._norms[-2] * (high - low) ** 2:
                raise SqlepiError(f"{self.name} needs more different values than its degree, and has {degree + 1}.")

    def _monic(self, x: Array) -> list[Array]:
        powers = [0 * x, 0 * x + 1]
        for degree, centre in enumerate(self._centres):
            powers.append((x - centre) * powers[-1] - self._norms[degree + 1] / self._norms[degree] * powers[-2])
        return powers[1:]

    def columns(self, values: Values, full: bool) -> Array:
        if self._is_raw:
            return np.asarray(values.data ** np.arange(1, self.size + 1)[:, None])
        return np.asarray(np.array(self._monic(values.data)[1:]) / np.sqrt(self._norms[2:])[:, None])


class Smooth(Curve):
    """mgcv's cubic regression spline: knots at quantiles of the distinct values, and a mean of 0 in the data."""

    def __init__(self, node: Call, batches: Batches) -> None:
        given = node.bind("x", "k", "bs")
        super().__init__(node, given["x"])
        if given.get("bs", "cr") != "cr":
            raise SqlepiError(f'{self.name} cannot be fitted: the only basis is bs = "cr".')
        count, passes = whole_number(node, "k", given.get("k", 10.0), 3), finite_values(self.inner, batches)
        distinct = np.unique(np.concatenate([np.empty(0), *(np.unique(x) for x, _ in passes())]))
        if len(distinct) < count:
            raise SqlepiError(f"{self.name} has {count} knots, but only {len(distinct)} different values. Lower k.")
        self._spline, self.size = NaturalSpline(np.quantile(distinct, np.linspace(0, 1, count))), count - 1
        self._centred = np.linalg.qr(_mean(passes, self._spline)[:, None], mode="complete")[0][:, 1:]
        self.penalty = self._centred.T @ self._spline.roughness() @ self._centred

    def names(self, full: bool) -> list[str]:
        return [f"{self.name}.{k + 1}" for k in range(self.size)]

    def columns(self, values: Values, full: bool) -> Array:
        return np.asarray(self._centred.T @ self._spline(values.data).T)
