"""How many records and events stand behind each coefficient."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from sqlepi.models.conditional.fit import ConditionalFit
from sqlepi.models.conditional.rows import Rows
from sqlepi.models.data import Data
from sqlepi.models.expressions import Array, numbers
from sqlepi.models.fit import Fit
from sqlepi.models.glm_fit import GlmFit

_NOTHING = 1e-6
_Part = tuple[csr_array, Array]  # Rows of the design, and their records, events and records without one.


class Support(NamedTuple):
    """The arrays have a row for each coefficient, of records, events, and records with no event.

    `own` counts at its level, or where its column is not 0. `base` counts at its factor's reference level, and is 0
    for other terms. `cell` has the least counts above 0 among the cells of any interaction that its term is part of.
    """

    own: Array
    base: Array
    cell: Array
    of_people: bool  # Whether the rows look like people, and not like totals.

    def is_below(self, least: int) -> Array:
        """Which coefficients rest on a count above 0 and below `least`."""
        counts = np.stack([self.own, self.base, self.cell])[:, :, 0 if self.of_people else 1 :]
        return np.asarray(((counts > _NOTHING) & (counts < least - _NOTHING)).any(axis=(0, 2)))

    def is_one_person(self) -> Array:
        records = np.stack([self.own, self.base, self.cell])[:, :, 0]
        return np.asarray(self.of_people & (abs(records - 1) < _NOTHING).any(axis=0))


def _of_glm(data: Data) -> Iterator[_Part]:
    """A weight makes no more people of a record, and pooled rows have lost the counts without it."""
    if is_weighted := "weights" in data.extras:
        data.source.require_records()
    for rows in data.pieces(data.source.batches() if is_weighted else data.batches()):
        seen = data.outcome.read(rows)
        frame, kept, _ = data.design.frame(rows, data.present(rows, seen.y) & (seen.weight > 0))
        size = seen.weight[kept] / (numbers(data.outcome.weights, rows)[kept] if is_weighted else 1)
        events = seen.y[kept] * size * (data.family.kind != "gaussian")
        others = (size - events) * (data.family.kind == "binomial")
        x = data.design.sparse_matrix(frame, int(kept.sum()))
        yield x[:, -len(data.terms) :], np.column_stack([seen.n[kept], events, others])


def _of_conditional(rows: Rows) -> Iterator[_Part]:
    for start in range(0, len(rows.x), 100_000):
        part = slice(start, start + 100_000)
        x = rows.x[part] + (rows.centres[rows.stratum[part]] if len(rows.centres) else 0)
        count = rows.count[part]
        yield csr_array(x.round(9)), np.column_stack([count, count * rows.event[part], 0 * count])


def _parts(fit: Fit) -> Iterator[_Part]:
    assert isinstance(fit, GlmFit | ConditionalFit)
    return _of_glm(fit.data) if isinstance(fit, GlmFit) else _of_conditional(fit.rows)


def _ends_of_two_valued(fit: Fit) -> tuple[Array, Array]:
    """The lower value of each column that has just two, such as a sex of 1 or 2, and the higher. NaN for others."""
    low, high, moments = (
        np.full(len(fit.terms), np.inf),
        np.full(len(fit.terms), -np.inf),
        np.zeros((3, len(fit.terms))),
    )
    for x, _ in (part for part in _parts(fit) if part[0].shape[0]):
        low, high = np.minimum(low, x.min(axis=0).toarray().ravel()), np.maximum(high, x.max(axis=0).toarray().ravel())
        moments += [np.full(x.shape[1], x.shape[0]), x.sum(axis=0), (x * x).sum(axis=0)]
    # The sum of (x - low) * (high - x) is 0 only if no value lies between the two.
    inside = (low + high) * moments[1] - moments[2] - low * high * moments[0]
    has_two = (high > low) & (abs(inside) <= 1e-7 * moments[0] * (high - low) ** 2)
    return np.where(has_two, low, np.nan), np.where(has_two, high, np.nan)


def _interactions(fit: Fit) -> list[Array]:
    """For each interaction, its own coefficients and those of the terms within it."""
    terms = dict(zip(map(frozenset, fit.design.spans), fit.term_columns().values(), strict=True))
    return [np.any([own for inner, own in terms.items() if inner <= term], axis=0) for term in terms if len(term) > 1]


def support(fit: Fit) -> Support:
    low, high = _ends_of_two_valued(fit)
    has_two, interactions = ~np.isnan(low), _interactions(fit)
    # A random sum of a row's two-valued columns tells its cell from the others.
    codes = np.random.default_rng(0).uniform(1, 2, len(fit.terms)) * has_two
    cells: list[list[pd.DataFrame]] = [[] for _ in interactions]
    not_zero, summed, total, of_people = np.zeros((len(low), 3)), np.zeros((len(low), 3)), np.zeros(3), True
    for x, counts in _parts(fit):
        not_zero += (x != 0).T @ counts
        summed += x.T @ counts
        total += counts.sum(axis=0)
        of_people &= bool((counts[:, 1] + counts[:, 2] <= counts[:, 0] + _NOTHING).all())
        for columns, found in zip(interactions, cells, strict=True):
            found.append(pd.DataFrame(counts).groupby((x @ (codes * columns)).round(9)).sum())
    own = np.where(has_two[:, None], (summed - np.outer(low, total)) / (high - low)[:, None], not_zero).round(4)
    base, cell = np.zeros_like(own), np.full_like(own, np.inf)
    for columns in fit.term_columns().values():
        if has_two[columns].all():
            base[columns] = (total - own[columns].sum(axis=0)).round(4)
    for columns, found in zip(interactions, cells, strict=True):
        counts = pd.concat(found).groupby(level=0).sum().to_numpy()
        cell[columns] = np.minimum(cell[columns], np.where(counts > _NOTHING, counts, np.inf).min(axis=0))
    return Support(own, base, cell, of_people or (isinstance(fit, GlmFit) and "weights" in fit.data.extras))
