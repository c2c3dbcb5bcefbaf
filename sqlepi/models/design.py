"""The design matrix of a formula's terms, with R's coding and R's column names."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from sqlepi.errors import SqlepiError
from sqlepi.models.curves import Smooth
from sqlepi.models.expressions import Array, Values, refuse_rows
from sqlepi.models.formula import Formula
from sqlepi.models.reading import variable
from sqlepi.models.syntax import Node, text_of
from sqlepi.models.variables import FEWER_LEVELS, MOST_COLUMNS, Batches, Cut, Factor
from sqlepi.output.labels import MOST_LABELS, TIMES, TermLabel

Frame = dict[Node, Values]


def _product(parts: Sequence[TermLabel]) -> TermLabel:
    if len(parts) == 1:
        return parts[0]
    variable, level = (TIMES.join(filter(None, texts)) for texts in list(zip(*parts, strict=True))[:2])
    return TermLabel(variable, level, is_curve=any(part.is_curve for part in parts))


class Design:
    """Give `learn` every fitted frame, call `settle` once, and then ask for matrices."""

    def __init__(self, formula: Formula, batches: Batches, sample: pa.Table, orders: Mapping[str, list[str]]) -> None:
        self.formula = formula
        self.variables = {node: variable(node, batches, sample, orders) for node in formula.variables}
        self.names = ["(Intercept)"] * formula.intercept
        self.spans: dict[tuple[Node, ...], range] = {}
        self._codings: list[list[tuple[Node, bool]]] = []
        self._widths: dict[tuple[Node, bool], int] = {}

    @property
    def gap(self) -> str:
        """What an incomplete row has, for messages."""
        banded = any(isinstance(each, Cut) for each in self.variables.values())
        return "a missing value" + ", or one outside the breaks of cut" * banded

    def frame(self, rows: pa.Table, usable: Array) -> tuple[Frame, Array, Array]:
        """The variables in the rows that are usable and complete; which rows those are; which are complete."""
        frame = {node: each.values(rows) for node, each in self.variables.items()}
        doubtful = {node: values for node, values in frame.items() if not np.isfinite(values.data).all()}
        complete = np.ones(rows.num_rows, bool)
        for values in doubtful.values():
            complete &= ~np.isnan(values.data)
        kept = complete & usable
        for node, values in doubtful.items():
            if not isinstance(self.variables[node], Factor):
                refuse_rows(np.isinf(values.data) & kept, rows, [node], f"{text_of(node)} is infinite")
        if not kept.all():
            frame = {node: Values(values.data[kept], values.labels) for node, values in frame.items()}
        return frame, kept, complete

    def learn(self, frame: Frame) -> None:
        for node, values in frame.items():
            self.variables[node].learn(values)

    def settle(self) -> None:
        """A factor drops its first level when the rest of its term is already in the model."""
        needs_constant = not self.formula.intercept
        for place, term in enumerate(self.formula.terms):
            coding = []
            for node in term:
                rest = set(term) - {node}
                # Strata have their own baselines, as a factor has its own intercepts.
                before = [*self.formula.terms[:place], self.formula.specials]
                full = bool(rest) and not any(rest <= set(earlier) for earlier in before)
                if needs_constant and isinstance(self.variables[node], Factor):
                    full, needs_constant = True, False
                coding.append((node, full))
            parts = [self.variables[node].names(full) for node, full in coding]
            self.spans[term] = range(len(self.names), len(self.names) + math.prod(map(len, parts)))
            if self.spans[term].stop > MOST_COLUMNS:
                raise SqlepiError(f"the model is past the limit of {MOST_COLUMNS} coefficients. {FEWER_LEVELS}")
            self.names += [":".join(reversed(names)) for names in itertools.product(*reversed(parts))]
            self._codings.append(coding)
            self._widths |= dict(zip(coding, map(len, parts), strict=True))
        if not self.names:
            raise SqlepiError("the formula has no terms. For a constant alone write y ~ 1.")

    def labels(self) -> dict[str, TermLabel]:
        """The variable and level of each name, if they are few enough to draw."""
        if len(self.names) > MOST_LABELS:
            return {}
        labels: list[TermLabel] = []
        for coding in self._codings:
            parts = [self.variables[node].term_labels(full) for node, full in coding]
            labels += (_product(each[::-1]) for each in itertools.product(*reversed(parts)))
        # Two variables can give one name, as a with the level b1 and ab with the level 1 do.
        names = self.names[self.formula.intercept :]
        return {name: label for name, label in zip(names, labels, strict=True) if names.count(name) == 1}

    def penalties(self) -> list[Array]:
        """The roughness of each penalised spline, as a quadratic form of all the coefficients."""
        forms = []
        for (node, *_), span in self.spans.items():
            if isinstance(smooth := self.variables[node], Smooth):
                forms.append(np.zeros((len(self.names), len(self.names))))
                forms[-1][span.start : span.stop, span.start : span.stop] = smooth.penalty
        return forms

    @property
    def entries_per_row(self) -> int:
        """The most numbers that are not 0 in a row."""
        widths = {node: 1 if isinstance(v, Factor) else len(v.names(True)) for node, v in self.variables.items()}
        return self.formula.intercept + sum(math.prod(widths[node] for node in term) for term in self.spans)

    def sparse_matrix(self, frame: Frame, length: int) -> csr_array:
        places, numbers = (
            [np.zeros((int(self.formula.intercept), length), np.int32)],
            [np.ones((int(self.formula.intercept), length))],
        )
        for span, coding in zip(self.spans.values(), self._codings, strict=True):
            place, number, width = np.full((1, length), span.start), np.ones((1, length)), 1
            for node, full in coding:
                own_place, own_number = self.variables[node].entries(frame[node], full)
                shape = len(own_place) * len(place), length
                place, number = (
                    (own_place[:, None] * width + place).reshape(shape),
                    (own_number[:, None] * number).reshape(shape),
                )
                width *= self._widths[node, full]
            places.append(place)
            numbers.append(number)
        values, columns = np.vstack(numbers).T, np.vstack(places).T.astype(np.int32)
        starts = np.arange(length + 1, dtype=np.int32) * values.shape[1]
        return csr_array((values.ravel(), columns.ravel(), starts), (length, len(self.names)))

    def matrix(self, frame: Frame, length: int) -> Array:
        matrix = np.empty((len(self.names), length))
        matrix[0] = 1
        for span, coding in zip(self.spans.values(), self._codings, strict=True):
            product, *others = (self.variables[node].columns(frame[node], full) for node, full in coding)
            for columns in others:
                product = (columns[:, None] * product).reshape(len(columns) * len(product), length)
            matrix[span.start : span.stop] = product
        return matrix.T
