"""The design matrix of a formula's terms, with R's coding and R's column names."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from sqlepi.errors import SqlepiError
from sqlepi.models.expressions import Array, Values, refuse_rows
from sqlepi.models.formula import Formula
from sqlepi.models.syntax import Node, text_of
from sqlepi.models.variables import MOST_COLUMNS, Batches, Cut, Factor, variable

Frame = dict[Node, Values]


class Design:
    """Give `learn` every fitted frame, call `settle` once, and then ask for matrices."""

    def __init__(self, formula: Formula, batches: Batches, sample: pa.Table, orders: Mapping[str, list[str]]) -> None:
        self.formula = formula
        self.variables = {node: variable(node, batches, sample, orders) for node in formula.variables}
        self.names = ["(Intercept)"] * formula.intercept
        self.spans: dict[tuple[Node, ...], range] = {}
        self._codings: list[list[tuple[Node, bool]]] = []

    @property
    def gap(self) -> str:
        """What an incomplete row has, for messages."""
        banded = any(isinstance(each, Cut) for each in self.variables.values())
        return "a missing value" + ", or one outside the breaks of cut" * banded

    def frame(self, rows: pa.Table, usable: Array) -> tuple[Frame, Array, Array]:
        """The variables in the rows that are usable and complete; which rows those are; which are complete."""
        frame = {node: each.values(rows) for node, each in self.variables.items()}
        complete = np.ones(rows.num_rows, bool)
        for values in frame.values():
            complete &= ~np.isnan(values.data)
        kept = complete & usable
        for node, values in frame.items():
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
                full = bool(rest) and not any(rest <= set(earlier) for earlier in self.formula.terms[:place])
                if needs_constant and isinstance(self.variables[node], Factor):
                    full, needs_constant = True, False
                coding.append((node, full))
            parts = [self.variables[node].names(full) for node, full in coding]
            self.spans[term] = range(len(self.names), len(self.names) + math.prod(map(len, parts)))
            if self.spans[term].stop > MOST_COLUMNS:
                raise SqlepiError(f"the model is past the limit of {MOST_COLUMNS} coefficients. Use fewer levels.")
            self.names += [":".join(reversed(names)) for names in itertools.product(*reversed(parts))]
            self._codings.append(coding)
        if not self.names:
            raise SqlepiError("the formula has no terms. For a constant alone write y ~ 1.")

    def matrix(self, frame: Frame, length: int) -> Array:
        matrix = np.empty((len(self.names), length))
        matrix[0] = 1
        for span, coding in zip(self.spans.values(), self._codings, strict=True):
            product, *others = (self.variables[node].columns(frame[node], full) for node, full in coding)
            for columns in others:
                product = (columns[:, None] * product).reshape(len(columns) * len(product), length)
            matrix[span.start : span.stop] = product
        return matrix.T
