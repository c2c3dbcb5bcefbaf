"""How many records and events stand behind each coefficient."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sqlepi.models.conditional.fit import ConditionalFit
from sqlepi.models.conditional.rows import Rows
from sqlepi.models.data import Data
from sqlepi.models.expressions import Array
from sqlepi.models.fit import Fit
from sqlepi.models.glm_fit import GlmFit

_Part = tuple[csr_array, Array]  # Rows of the design, and their records, events and records without one.


class Support(NamedTuple):
    """`own` and `base` have a row for each coefficient, of records, events, and records with no event.

    `own` counts where its column is not 0. `base` counts at its factor's reference level, and is 0 for other terms.
    """

    own: Array
    base: Array
    of_people: bool  # Whether the rows look like people, and not like totals.

    def is_below(self, least: int) -> Array:
        """Which coefficients rest on a count above 0 and below `least`."""
        counts = np.hstack([self.own, self.base])[:, [0, 1, 2, 3, 4, 5] if self.of_people else [1, 2, 4, 5]]
        return np.asarray(((counts > 1e-6) & (counts < least - 1e-6)).any(axis=1))

    def is_one_person(self) -> Array:
        return np.asarray(self.of_people & ((self.own[:, 0] == 1) | (self.base[:, 0] == 1)))


def _of_glm(data: Data) -> Iterator[_Part]:
    for rows in data.pieces(data.batches()):
        seen = data.outcome.read(rows)
        frame, kept, _ = data.design.frame(rows, data.present(rows, seen.y) & (seen.weight > 0))
        events = seen.y * seen.weight * (data.family.kind != "gaussian")
        others = (seen.weight - events) * (data.family.kind == "binomial")
        x = data.design.sparse_matrix(frame, int(kept.sum()))
        yield x[:, -len(data.terms) :], np.column_stack([seen.n, events, others])[kept]


def _of_conditional(rows: Rows) -> Iterator[_Part]:
    for start in range(0, len(rows.x), 100_000):
        part = slice(start, start + 100_000)
        x = rows.x[part] + (rows.centres[rows.stratum[part]] if len(rows.centres) else 0)
        count = rows.count[part]
        yield csr_array(x.round(9)), np.column_stack([count, count * rows.event[part], 0 * count])


def support(fit: Fit) -> Support:
    assert isinstance(fit, GlmFit | ConditionalFit)
    own, total = np.zeros((len(fit.terms), 3)), np.zeros(3)
    is_indicator, of_people = np.ones(len(fit.terms), bool), True
    for x, counts in _of_glm(fit.data) if isinstance(fit, GlmFit) else _of_conditional(fit.rows):
        own += (x != 0).T @ counts
        total += counts.sum(axis=0)
        is_indicator[x.indices[(x.data != 0) & (x.data != 1)]] = False
        of_people &= bool((counts[:, 1] + counts[:, 2] <= counts[:, 0] + 1e-6).all())
    base = np.zeros_like(own)
    for columns in fit.term_columns().values():
        if is_indicator[columns].all():
            base[columns] = total - own[columns].sum(axis=0)
    return Support(own, base, of_people or (isinstance(fit, GlmFit) and "weights" in fit.data.extras))
