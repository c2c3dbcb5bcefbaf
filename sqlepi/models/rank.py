"""Which columns of a design are combinations of earlier ones, and a well-conditioned basis for the others."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from sqlepi.models.expressions import Array
from sqlepi.models.matrices import Matrix, dense, inverse_root, products, unit_diagonal

_ALIASED_WITHIN = 1e-11  # As in R's glm.
_WELL_CONDITIONED = 1e-4
_RIDGE = 1e-12
Matrices = Callable[[], Iterable[Matrix]]


@dataclass(frozen=True)
class Span:
    """`x @ basis` has full rank and `x @ null` is zero. No basis is needed for a design that is `plain`."""

    kept: Array
    basis: Matrix
    null: Array
    plain: bool = False

    def reduce(self, x: Matrix) -> Matrix:
        if self.plain:
            return x
        return x @ self.basis if sparse.issparse(x) else (self.basis.T @ x.T).T


def span(matrices: Matrices, width: int) -> Span:
    gram = _gram(matrices())
    return _sparse_span(matrices, gram) if sparse.issparse(gram) else _dense_span(matrices, gram, width)


def _gram(matrices: Iterable[Matrix]) -> Matrix:
    return sum(products(x, np.ones(x.shape[0]), x) for x in matrices)


def _pivots(gram: Matrix, ridge: float) -> Array:
    unit = unit_diagonal(gram)[0]
    unit[np.diag_indices_from(unit)] += ridge
    return np.asarray(linalg.cholesky(unit, overwrite_a=True, check_finite=False).diagonal() ** 2)


def _independent(gram: Matrix) -> Array:
    """What earlier columns leave of an aliased one is only the ridge that was added, and so grows with it."""
    pivots = _pivots(gram, _RIDGE)
    return pivots > 0 if pivots.min(initial=1) > _WELL_CONDITIONED else _pivots(gram, 10 * _RIDGE) < 2 * pivots


def _straightened(matrices: Matrices, chosen: Array, full: Array) -> tuple[Array, Matrix]:
    """The `chosen` columns, less any `full` ones that earlier full ones alias, and a well-conditioned basis."""
    places = np.flatnonzero(chosen & full)
    inner = span(lambda: (dense(x[:, places]) for x in matrices()), len(places))
    kept = chosen.copy()
    kept[places] = inner.kept
    basis = sparse.lil_array(sparse.identity(len(chosen)))
    basis[np.ix_(places, places[inner.kept])] = inner.basis
    return kept, basis.tocsr()[:, np.flatnonzero(kept)]


def _sparse_span(matrices: Matrices, gram: Matrix) -> Span:
    """A basis for all columns would fill the design. Only the few that are mostly filled, as numbers are, need one."""
    width, norms = gram.shape[0], np.sqrt(gram.diagonal())
    if norms.all() and _pivots(gram, _RIDGE).min(initial=1) > _WELL_CONDITIONED:
        return Span(np.ones(width, bool), sparse.csr_array(sparse.identity(width)), np.empty((width, 0)), plain=True)
    full = sum(2 * np.bincount(x.indices[x.data != 0], minlength=width) - x.shape[0] for x in matrices()) > 0
    kept, basis = _straightened(matrices, norms > 0, np.asarray(full))
    kept[kept] = _independent(_gram(x @ basis for x in matrices()))
    kept, basis = _straightened(matrices, kept, np.asarray(full))
    # Columns that are all 0, as those of levels that were set aside are, lean on no others.
    null, leaning = np.eye(width)[:, ~kept], np.flatnonzero(~kept & (norms > 0))
    if len(leaning):
        reduced = _gram(x @ basis for x in matrices())
        root = inverse_root(reduced)
        weights = root @ (root.T @ dense(sum((x @ basis).T @ x[:, leaning] for x in matrices())))
        # Round-off is cleared before the basis can magnify it.
        weights[abs(weights) * np.sqrt(reduced.diagonal())[:, None] < 1e-7 * norms[leaning]] = 0
        weights = basis @ weights
        weights[abs(weights) * norms[:, None] < 1e-9 * norms[leaning]] = 0
        null[:, norms[~kept] > 0] -= weights
    return Span(kept, basis, null)


def _dense_span(matrices: Matrices, gram: Array, width: int) -> Span:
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


def reaches(x: Matrix, null: Array) -> Array:
    """Which rows of `x` depend on a direction that the data leave open."""
    return np.asarray((abs(x @ null) > 1e-7 * (abs(x) @ abs(null))).any(axis=1))
