"""Sandwich covariances, from a pass over the caller's rows."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sqlepi.errors import SqlepiError
from sqlepi.models.data import Data
from sqlepi.models.expressions import Array, refuse_rows
from sqlepi.models.outcome import CLUSTER
from sqlepi.models.solver import Solution, escaping


def _pooled(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts).groupby(level=0, sort=False).sum()


def sandwich_root(data: Data, solution: Solution) -> Array:
    """HC0; with G clusters, times G / (G - 1)."""
    meat = np.zeros((solution.root.shape[1],) * 2)
    parts: list[pd.DataFrame] = []
    for rows in data.pieces(data.source.batches()):
        block, kept = data.block(rows)
        with np.errstate(all="ignore"):
            score = block.weight * data.family.slopes(block.y, block.x @ solution.beta + block.offset)[0]
        scores = block.x @ solution.root * np.where(escaping(block.x, solution.escapes) == 0, score, 0)[:, None]
        if "cluster" not in data.extras:
            meat += scores.T @ scores
            continue
        clusters = rows[CLUSTER.name]
        refuse_rows(clusters.is_null(nan_is_null=True).to_numpy() & kept, rows, [CLUSTER], "cluster is missing")
        parts.append(pd.DataFrame(scores, index=clusters.filter(kept).to_numpy()))
        if sum(map(len, parts)) > 2 * len(parts[0]):
            parts = [_pooled(parts)]
    if parts:
        sums = _pooled(parts).to_numpy()
        if len(sums) < 2:
            raise SqlepiError("clustered errors need at least 2 clusters, but all rows are in one.")
        meat = sums.T @ sums * len(sums) / (len(sums) - 1)
    values, vectors = np.linalg.eigh(meat)
    return np.asarray(solution.root @ vectors * np.sqrt(np.maximum(values, 0)))
