"""The smoothness of penalised splines, chosen by Laplace's approximation to REML: Wood (2011).

With the penalty S = sum of exp(rho_j) S_j, the information H and the penalised deviance D, it minimises
    D / 2 + ln|H + S| / 2 - sum of rank(S_j) rho_j / 2.
An unknown dispersion is profiled out, which makes the first term (n - m) / 2 * ln D, for m unpenalised coefficients.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sqlepi.models.expressions import Array
from sqlepi.models.matrices import dense, inverse_root, unit_diagonal
from sqlepi.models.solver import Solution, Solver

_REACH = 15.0  # How far rho may go from where a penalty weighs as much as its data.
_NUDGE = 1e-5


class _Criterion:
    def __init__(self, solver: Solver, penalties: list[Array]) -> None:
        self.solver, self.beta = solver, solver.start()
        information = dense(solver.evaluate(self.beta, 0)[2])
        reduced = list(map(solver.reduced_form, penalties))
        # Two splines of one variable, or a spline and a line, may have lost a column between them.
        self.ranks = np.array([np.linalg.matrix_rank(each, 1e-11 * np.trace(each), hermitian=True) for each in reduced])
        basis = np.linalg.pinv(dense(solver.span.basis))
        weights = (basis.T @ information @ basis).diagonal()
        self.penalties = [each * weights[each.diagonal() > 0].sum() / np.trace(each) for each in penalties]
        self._fit(np.zeros(len(penalties)))
        first = solver.solve(self.beta)
        self.free = solver.totals.n - first.rank + self.ranks.sum()
        self.constant = first.deviance - 2 * solver.evaluate(self.beta, 0)[0]

    def _fit(self, rho: Array) -> list[Array]:
        parts = [np.exp(power) * each for power, each in zip(rho, self.penalties, strict=True)]
        self.solver.penalty, self.solver.iterations = np.sum(parts, axis=0), 0
        self.beta = self.solver.maximise(self.beta)[0]
        return list(map(self.solver.reduced_form, parts))

    def __call__(self, rho: Array) -> tuple[float, Array]:
        """The criterion and its gradient."""
        parts, solver = self._fit(rho), self.solver
        loss, _, information = solver.penalised(self.beta, 0)
        (unit, scale), root = unit_diagonal(information), inverse_root(information)
        value, dispersion = loss, 1.0
        if solver.family.has_dispersion:
            dispersion = max(2 * loss + self.constant, 1e-300) / self.free
            value = self.free / 2 * np.log(dispersion)
        gradient = np.array(
            [self.beta @ part @ self.beta / dispersion + (root * (part @ root)).sum() for part in parts]
        )
        for place, part in enumerate(parts if solver.family.kind != "gaussian" else []):
            # The information changes with the coefficients, too.
            moved = self.beta - _NUDGE * root @ (root.T @ (part @ self.beta))
            gradient[place] += (root * ((solver.penalised(moved, 0)[2] - information) @ root)).sum() / _NUDGE
        volume = np.linalg.slogdet(unit)[1] / 2 + np.log(scale).sum()
        return float(value + volume - self.ranks @ rho / 2), (gradient - self.ranks) / 2


def smoothed(solver: Solver, penalties: list[Array]) -> Solution:
    """The fit under the best multiples of the `penalties`."""
    from scipy.optimize import minimize  # Slow to load, and seldom needed.

    criterion, count = _Criterion(solver, penalties), len(penalties)
    start = min((np.full(count, rho) for rho in (-6.0, -3.0, 0.0, 3.0, 6.0)), key=lambda rho: criterion(rho)[0])
    # Far out the criterion is flat, so the first steps are kept short.
    for reach in (3.0, 2 * _REACH):
        bounds = np.clip(np.column_stack([start - reach, start + reach]), -_REACH, _REACH)
        best = minimize(criterion, start, jac=True, bounds=bounds, options={"gtol": 1e-5, "ftol": 1e-15, "maxfun": 200})
        start = best.x
    is_settled = abs(np.clip(start - criterion(start)[1], -_REACH, _REACH) - start).max() < 0.01
    solution = solver.solve(criterion.beta)
    return replace(solution, converged=solution.converged and bool(is_settled))
