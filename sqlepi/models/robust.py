"""Sandwich covariances, from a pass over the caller's rows."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from sqlepi.errors import SqlepiError
from sqlepi.models.data import Block, Data
from sqlepi.models.excess_solver import excess_score
from sqlepi.models.expressions import Array, refuse_rows
from sqlepi.models.matrices import Matrix, scaled
from sqlepi.models.outcome import CLUSTER
from sqlepi.models.solver import Solution, escaping


def _scores(data: Data, solution: Solution, block: Block) -> Matrix:
    """Each row's score for the coefficients. That of an absorbed intercept is allowed for by centring."""
    x, eta, groups = block.x, block.x @ solution.beta + block.offset, solution.groups
    if groups is not None:
        x, eta = x - groups.centres[block.group], eta + groups.intercepts[block.group]
    with np.errstate(all="ignore"):
        is_excess = data.outcome.has_background
        own = excess_score(block.y, eta, block.background) if is_excess else data.family.slopes(block.y, eta)[0]
        score = block.weight * own
    return scaled(x, np.where(escaping(block.x, solution.escapes) == 0, score, 0))


def _pooled(parts: list[tuple[Array, Matrix]]) -> tuple[Array, Matrix]:
    """The clusters among some parts' rows, and the sums of their scores."""
    labels, scores = zip(*parts, strict=True)
    numbers, clusters = pd.factorize(np.concatenate(labels))
    members = sparse.csc_array(
        (np.ones(len(numbers)), numbers, np.arange(len(numbers) + 1)), (len(clusters), len(numbers))
    )
    return clusters, members.tocsr() @ (sparse.vstack if sparse.issparse(scores[0]) else np.vstack)(scores)


def sandwich_root(data: Data, solution: Solution) -> Array:
    """HC0; with G clusters, times G / (G - 1)."""
    meat: Matrix = 0
    parts: list[tuple[Array, Matrix]] = []
    for rows in data.pieces(data.source.batches()):
        block, kept = data.block(rows)
        scores = _scores(data, solution, block)
        # The root of the covariance keeps digits, but would fill a sparse design, so there it comes after the sums.
        is_sparse = sparse.issparse(scores)
        scores = scores if is_sparse else scores @ solution.root
        if "cluster" not in data.extras:
            meat = meat + scores.T @ scores
            continue
        clusters = rows[CLUSTER.name]
        refuse_rows(clusters.is_null(nan_is_null=True).to_numpy() & kept, rows, [CLUSTER], "cluster is missing")
        parts.append((clusters.filter(kept).to_numpy(), scores))
        if sum(len(labels) for labels, _ in parts) > 2 * len(parts[0][0]):
            parts = [_pooled(parts)]
    if parts:
        labels, sums = _pooled(parts)
        if len(labels) < 2:
            raise SqlepiError("clustered errors need at least 2 clusters, but all rows are in one.")
        meat = sums.T @ sums * (len(labels) / (len(labels) - 1))
    values, vectors = np.linalg.eigh(solution.root.T @ (meat @ solution.root) if is_sparse else meat)
    return np.asarray(solution.root @ vectors * np.sqrt(np.maximum(values, 0)))
