"""Which columns of a design are combinations of earlier ones, and a well-conditioned basis for the others."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from sqlepi.models.expressions import Array

_ALIASED_WITHIN = 1e-11  # As in R's glm.
_WELL_CONDITIONED = 1e-4


@dataclass(frozen=True)
class Span:
    """`x @ basis` has full rank and `x @ null` is zero. No basis is needed for a design that is `plain`."""

    kept: Array
    basis: Array
    null: Array
    plain: bool = False

    def reduce(self, x: Array) -> Array:
        return x if self.plain else (self.basis.T @ x.T).T


def span(matrices: Callable[[], Iterable[Array]], width: int) -> Span:
    gram = sum((x.T @ x for x in matrices()), np.zeros((width, width)))
    norms = np.sqrt(np.diag(gram))
    if norms.all() and np.linalg.eigvalsh(gram / np.outer(norms, norms)).min(initial=1) > _WELL_CONDITIONED:
        return Span(np.ones(width, bool), np.eye(width), np.empty((width, 0)), plain=True)
    # X'X has lost half the digits, so read the rows again for their QR triangle.
    triangle = np.zeros((width, width))
    norms[norms == 0] = 1
    for x in matrices():
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, x / norms]), mode="r"))
    kept, axes = np.zeros(width, bool), np.zeros((width, width))
    for place, column in enumerate(triangle.T):
        rest = column - axes @ (column @ axes)
        rest -= axes @ (rest @ axes)
        if (length := np.linalg.norm(rest)) > _ALIASED_WITHIN:
            kept[place], axes[:, place] = True, rest / length
    coordinates = axes[:, kept].T @ triangle
    basis = np.zeros((width, kept.sum()))
    basis[kept] = np.linalg.inv(np.triu(coordinates[:, kept]))
    null = np.eye(width)[:, ~kept] - basis @ coordinates[:, ~kept]
    null[abs(null) < 1e-9] = 0
    return Span(kept, basis / norms[:, None], null / norms[:, None])


def reaches(x: Array, null: Array) -> Array:
    """Which rows of `x` depend on a direction that the data leave open."""
    return np.asarray((abs(x @ null) > 1e-7 * (abs(x) @ abs(null))).any(axis=1))
