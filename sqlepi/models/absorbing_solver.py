"""Poisson regression with an intercept for each of many groups.

Given the coefficients, a group's intercept is the one that makes its fitted events equal its observed ones. So Newton's
method needs only the coefficients, and a step costs two passes over the rows, whatever the number of groups.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from sqlepi.models.data import Block
from sqlepi.models.expressions import Array
from sqlepi.models.matrices import Matrix, products
from sqlepi.models.solver import Groups, Solver


class AbsorbingSolver(Solver):
    def __init__(self, events: Array, *others: Any) -> None:
        """`events` are those of each group."""
        super().__init__(*others)
        self.events = events

    def start(self) -> Array:
        return np.zeros(self.span.basis.shape[1])

    def _groups_of(self, blocks: Iterable[Block], beta: Array) -> Groups:
        totals, sums = np.zeros(len(self.events)), np.zeros((len(beta), len(self.events)))
        for block in blocks:
            risk = block.weight * np.exp(block.x @ beta + block.offset)
            np.add.at(totals, block.group, risk)
            for own, column in zip(sums, block.x.T, strict=True):
                np.add.at(own, block.group, risk * column)
        has_events = self.events > 0
        return Groups(
            np.where(has_events, np.log(self.events / totals), -np.inf), np.where(has_events, sums / totals, 0).T
        )

    def groups(self, beta: Array) -> Groups:
        return self._groups_of(self.blocks(), self.span.basis @ beta)

    def evaluate(self, beta: Array, pull: float) -> tuple[float, Array, Matrix]:
        groups, has_events = self._groups_of(self.reduced(), beta), self.events > 0
        loss = -self.events[has_events] @ groups.intercepts[has_events]
        gradient, information = -self.events @ groups.centres, -products(groups.centres, self.events, groups.centres)
        for block in self.reduced():
            eta, events = block.x @ beta + block.offset, block.weight * block.y
            loss -= events @ eta
            gradient += events @ block.x
            information += products(block.x, block.weight * np.exp(eta + groups.intercepts[block.group]), block.x)
        return float(loss) if np.isfinite(loss + information.sum()) else np.inf, gradient, information
