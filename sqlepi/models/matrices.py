"""Sums and inverses for designs that are dense or, where factors have many levels, sparse."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from scipy import linalg, sparse

from sqlepi.models.expressions import Array

Matrix: TypeAlias = Any  # An Array, or one of SciPy's sparse arrays.
_CACHED_NUMBERS = 50_000  # Few enough to stay in the processor's cache.
_FEW_COLUMNS = 100


def row_slices(length: int, step: int) -> Iterator[slice]:
    """At least one, so that a sum over no rows still has its shape."""
    return (slice(start, start + step) for start in range(0, max(length, 1), step))


def cached_slices(length: int, width: int) -> Iterator[slice]:
    return row_slices(length, max(_CACHED_NUMBERS // max(width, 1), 1000))


def dense(x: Matrix) -> Array:
    return np.asarray(x.toarray() if sparse.issparse(x) else x)


def scaled(x: Matrix, rows: Array) -> Matrix:
    """`x` with each row multiplied by its number."""
    if not sparse.issparse(x):
        return x * rows[:, None]
    return sparse.csr_array((x.data * np.repeat(rows, np.diff(x.indptr)), x.indices, x.indptr), x.shape)


def only_columns(x: Matrix, kept: Array) -> Matrix:
    """`x` with 0 in the other columns."""
    return (
        sparse.csr_array((x.data * kept[x.indices], x.indices, x.indptr), x.shape) if sparse.issparse(x) else x * kept
    )


def products(left: Matrix, weight: Array, right: Matrix) -> Matrix:
    """left' diag(weight) right."""
    if sparse.issparse(left):
        return left.T @ scaled(right, weight)
    return sum((left[rows].T * weight[rows]) @ right[rows] for rows in cached_slices(*left.shape))


def unit_diagonal(gram: Matrix) -> tuple[Array, Array]:
    """A new, dense `gram` with its rows and columns divided by the roots of its diagonal, and those roots."""
    scale = np.sqrt(np.maximum(gram.diagonal(), 1e-300))
    if sparse.issparse(gram):
        return dense(scaled(scaled(gram.tocsr(), 1 / scale).T.tocsr(), 1 / scale)).T, scale
    return gram / np.outer(scale, scale), scale


def _triangle(information: Matrix) -> tuple[Array, Array] | None:
    """Cholesky's factor and the scale, for a matrix so large that its eigenvalues would take long."""
    if information.shape[0] <= _FEW_COLUMNS:
        return None
    unit, scale = unit_diagonal(information)
    unit[np.diag_indices_from(unit)] += 1e-14
    triangle, failed = linalg.lapack.dpotrf(unit, overwrite_a=True)
    return None if failed else (triangle, scale)


def inverse_root(information: Matrix) -> Array:
    """The inverse of the information is root @ root.T."""
    if factor := _triangle(information):
        root = linalg.lapack.dtrtri(factor[0], overwrite_c=True)[0]
        return np.asarray(np.divide(root, factor[1][:, None], out=root))
    unit, scale = unit_diagonal(information)
    values, vectors = np.linalg.eigh(unit)
    return np.asarray(vectors / np.sqrt(np.maximum(values, 1e-15)) / scale[:, None])


def newton_step(information: Matrix, gradient: Array) -> Array:
    if factor := _triangle(information):
        return np.asarray(linalg.lapack.dpotrs(factor[0], gradient / factor[1])[0] / factor[1])
    root = inverse_root(information)
    return np.asarray(root @ (gradient @ root))
