"""The excess-hazard model: a Poisson rate that is a known background b plus m = exp(eta). Dickman and others (2004)."""

from __future__ import annotations

import numpy as np

from sqlepi.models.data import Block
from sqlepi.models.expressions import Array
from sqlepi.models.matrices import Matrix, products, unit_diagonal
from sqlepi.models.solver import Solver

_LONGEST_STEP = 2.0


def excess_score(y: Array, eta: Array, background: Array) -> Array:
    excess = np.exp(eta)
    return np.asarray(np.where(y > 0, y * excess / (background + excess), 0) - excess)


class ExcessSolver(Solver):
    def evaluate(self, beta: Array, pull: float) -> tuple[float, Array, Matrix]:
        """The likelihood need not be concave. Where it is not, each row's curvature is taken as positive."""
        sums: list[Matrix] = [0, 0, 0, 0]
        for block in self.reduced():
            eta = block.x @ beta + block.offset
            excess = np.exp(eta)
            mean = block.background + excess
            curvature = block.weight * excess * (1 - np.where(block.y > 0, block.y * block.background / mean**2, 0))
            parts = [
                block.weight @ (mean - np.where(block.y > 0, block.y * np.log(mean), 0)),
                (block.weight * excess_score(block.y, eta, block.background)) @ block.x,
                products(block.x, curvature, block.x),
                products(block.x, np.maximum(abs(curvature), block.weight * excess / _LONGEST_STEP), block.x),
            ]
            sums = [total + part for total, part in zip(sums, parts, strict=True)]
        loss, gradient, observed, positive = sums
        if not np.isfinite(loss + observed.sum()):
            return np.inf, gradient, positive
        is_concave = (observed.diagonal() > 0).all() and (np.linalg.eigvalsh(unit_diagonal(observed)[0]) > 0).all()
        return float(loss), gradient, observed if is_concave else positive

    def leaving(self, block: Block, moved: Array) -> Array:
        """With no more events than expected, rows reach their best fit at an excess of 0, though they have events."""
        return -1.0 * ((moved < -0.1) & ((block.y == 0) | (block.background > 0)))

    def information(self, beta: Array) -> Matrix:
        """The expected information, as R's glm has it."""
        parts = ((block, np.exp(block.x @ beta + block.offset)) for block in self.reduced())
        return sum(products(b.x, b.weight * excess**2 / (b.background + excess), b.x) for b, excess in parts)
