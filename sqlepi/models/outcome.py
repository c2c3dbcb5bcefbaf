"""The response, weights, person-time and offsets of each row, checked and put in the solver's form."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from scipy.special import gammaln, xlogy

from sqlepi.errors import SqlepiError
from sqlepi.models.expressions import Array, counts, numbers, refuse_rows
from sqlepi.models.families import Family
from sqlepi.models.formula import Formula
from sqlepi.models.syntax import Call, Name, Node, text_of

WEIGHTS, PERSON_TIME, CLUSTER = Name("_epi_weights"), Name("_epi_person_time"), Name("_epi_cluster")
BACKGROUND = Name("_epi_background")
WHOLE_WITHIN = 1e-7
_SMALL = np.arange(1000.0)
_SMALL_PEAKS = xlogy(_SMALL, _SMALL) - _SMALL - gammaln(_SMALL + 1)


@dataclass(frozen=True)
class Observed:
    """Rows or pooled cells: the mean `y` of `n` rows with total `weight`, which is 0 if they hold no information."""

    y: Array
    weight: Array
    offset: Array
    n: Array
    background: Array  # A rate that is added to the fitted one.


def _peak(count: Array) -> Array:
    """The Poisson log-probability of a count at its own mean. NaN unless the count is whole."""
    if ((count >= 0) & (count < len(_SMALL))).all() and (count == (whole := count.astype(np.int64))).all():
        return np.asarray(_SMALL_PEAKS[whole])
    return np.where(abs(count - count.round()) > WHOLE_WITHIN, np.nan, xlogy(count, count) - count - gammaln(count + 1))


class Outcome:
    def __init__(self, formula: Formula, family: Family, extras: Collection[str]) -> None:
        self.family, has_time = family, "person_time" in extras
        self.weights: Node = WEIGHTS if "weights" in extras else 1.0
        self.time: Node = PERSON_TIME if has_time else 1.0
        self.offsets = [special.bind("x")["x"] for special in formula.specials]
        response = formula.response
        self.responses = list(response.arguments) if isinstance(response, Call) and response.head == "cbind" else []
        if self.responses and (family.kind != "binomial" or len(self.responses) != 2):
            raise SqlepiError("cbind(cases, controls) takes two counts and needs family 'binomial' or 'quasibinomial'.")
        self.responses = self.responses or [response]
        if has_time and family.kind != "poisson":
            raise SqlepiError(f"person_time needs family 'poisson' or 'quasipoisson', not {family.name!r}.")
        self.has_background = "background" in extras
        if self.has_background and not family.multiplicative:
            raise SqlepiError("background needs family 'poisson' or 'quasipoisson', with the log link.")

    @property
    def paired(self) -> bool:
        return len(self.responses) == 2

    def exposure(self, rows: pa.Table) -> tuple[Array, Array]:
        """What the mean is multiplied by to give a count, and the offset that is left."""
        time = numbers(self.time, rows)
        refuse_rows((time < 0) | np.isinf(time), rows, [self.time], "person_time is negative or infinite")
        offset = sum((numbers(node, rows) for node in self.offsets), np.zeros(rows.num_rows))
        if self.offsets and self.family.multiplicative:
            with np.errstate(over="ignore"):
                time, offset = time * np.exp(offset), np.zeros(rows.num_rows)
        problem = "the offset is infinite or too large (is log() missing?)"
        refuse_rows(np.isinf(time) | np.isinf(offset), rows, self.offsets, problem)
        return time, offset

    def background(self, rows: pa.Table) -> Array:
        """Each row's expected events."""
        if not self.has_background:
            return np.broadcast_to(0.0, rows.num_rows)
        expected = numbers(BACKGROUND, rows)
        refuse_rows((expected < 0) | np.isinf(expected), rows, [BACKGROUND], "background is negative or infinite")
        return expected

    def read(self, rows: pa.Table) -> Observed:
        """`y` is NaN where a value is missing."""
        if "_epi_n" in rows.column_names:
            weight, total = (numbers(Name(name), rows) for name in ("_epi_weight", "_epi_total"))
            offset = np.zeros(rows.num_rows) if self.family.multiplicative else self.exposure(rows)[1]
            y = total / np.where(weight == 0, 1, weight)
            y = np.minimum(y, 1) if self.family.kind == "binomial" else y
            return Observed(y, weight, offset, counts(rows), self.background(rows))
        weights, responses = numbers(self.weights, rows), [numbers(node, rows) for node in self.responses]
        refuse_rows((weights < 0) | np.isinf(weights), rows, [self.weights], "weights is negative or infinite")
        for node, values in zip(self.responses, responses, strict=True):
            refuse_rows(np.isinf(values), rows, [node], f"{text_of(node)} is infinite")
            if self.family.kind != "gaussian":
                refuse_rows(values < 0, rows, [node], f"{text_of(node)} is negative")
        size, offset = self.exposure(rows)
        count = responses[0]
        if self.paired:
            size = count + responses[1]
        elif self.family.kind == "binomial":
            refuse_rows(count > 1, rows, self.responses, "a binomial response without cbind(cases, controls) is over 1")
        shown = [*self.responses, self.time, *self.offsets]
        refuse_rows((size == 0) & (count > 0) & (weights > 0), rows, shown, "there are events but no person-time")
        y = count / (size + (size == 0))
        y[np.isnan(weights) | np.isnan(offset)] = np.nan
        background = self.background(rows)
        if self.has_background:
            refuse_rows((size == 0) & (background > 0), rows, [BACKGROUND], "events are expected in no person-time")
            y[np.isnan(background)] = np.nan
            background = background / (size + (size == 0))
        return Observed(y, weights * size, offset, counts(rows), background)

    def within(self, rows: pa.Table, seen: Observed) -> tuple[Array, Array]:
        """What pooling took from each cell: its rows' deviance and weighted squares about the cell's own mean."""
        if "_epi_n" not in rows.column_names:
            return np.zeros(rows.num_rows), np.zeros(rows.num_rows)
        squares = np.maximum(numbers(Name("_epi_squares"), rows), 0)
        if self.family.kind == "gaussian":
            return squares, squares
        return 2 * (numbers(Name("_epi_entropy"), rows) - seen.weight * self.family.entropy(seen.y)), squares

    def saturated(self, rows: pa.Table) -> Array:
        """Each row's log-likelihood under a perfect fit; for the Gaussian family, the log of its weight."""
        if "_epi_n" in rows.column_names:
            return np.where(numbers(Name("_epi_fractions"), rows) > 0, np.nan, numbers(Name("_epi_peak"), rows))
        weights, count = numbers(self.weights, rows), numbers(self.responses[0], rows)
        if self.family.kind == "gaussian":
            return xlogy(weights > 0, weights)
        if self.family.kind == "poisson":
            return weights * _peak(count)
        if self.paired:
            others = numbers(self.responses[1], rows)
            return weights * (_peak(count) + _peak(others) - _peak(count + others))
        # A proportion's weight is its number of trials.
        mixed = (count > 0) & (count < 1)
        trials = weights * mixed
        return _peak(trials * count) + _peak(trials * (1 - count)) - _peak(trials)
