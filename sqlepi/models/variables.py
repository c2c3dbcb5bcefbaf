"""A formula's variables: numbers, factors and splines. Each keeps the levels or knots that it was fitted with."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from sqlepi.errors import SqlepiError
from sqlepi.models.expressions import Array, Values, constants, counts, evaluate, numbers, refuse_rows
from sqlepi.models.quantiles import Passes, extent
from sqlepi.models.syntax import Call, Name, Node, number_text, text_of
from sqlepi.output.labels import TermLabel
from sqlepi.privacy import shown

MOST_COLUMNS = 2000
FEWER_LEVELS = "Use fewer levels, or in a Poisson model give the column as absorb."
Batches = Callable[[], Iterable[pa.Table]]


class Variable:
    """A number, which is one column of the design."""

    def __init__(self, node: Node, inner: Node) -> None:
        self.name, self.inner = text_of(node), inner

    def values(self, rows: pa.Table) -> Values:
        return Values(numbers(self.inner, rows))

    def learn(self, values: Values) -> None:
        """Take note of the values in rows that are fitted."""

    def names(self, full: bool) -> list[str]:
        return [self.name]

    @property
    def title(self) -> str:
        """What a reader calls it."""
        match self.inner:
            case Name(name):
                return name
            case Call("I", (inner,)):
                return text_of(inner)
        return text_of(self.inner)

    def term_labels(self, full: bool) -> list[TermLabel]:
        """One for each name."""
        return [TermLabel(self.title)]

    def columns(self, values: Values, full: bool) -> Array:
        """One array row for each name."""
        return values.data[None]

    def entries(self, values: Values, full: bool) -> tuple[Array, Array]:
        """The same without most of its zeros: the places of the names that a value has a number for, and those."""
        columns = self.columns(values, full)
        return np.broadcast_to(np.arange(len(columns))[:, None], columns.shape), columns


class Factor(Variable):
    def __init__(self, node: Node, inner: Node, order: list[Any] | None = None, reference: Any = None) -> None:
        super().__init__(node, inner)
        self.order, self.reference = order, reference
        self.seen: set[Any] = set()
        self.logical = False
        self._places: dict[Any, int] = {}

    def values(self, rows: pa.Table) -> Values:
        values = evaluate(self.inner, rows)
        if not self.seen:
            self.logical = values.logical
        return values

    def _label(self, level: Any) -> str:
        if isinstance(level, str):
            return level
        if self.logical:
            return "TRUE" if level else "FALSE"
        return f"{level:.0f}" if level.is_integer() else number_text(level)

    def _present(self, values: Values) -> tuple[Array, list[Any]]:
        """The place of each value among the levels that are present, and those."""
        places, codes = pd.factorize(values.data)
        return places, codes.tolist() if values.labels is None else [values.labels[int(code)] for code in codes]

    def learn(self, values: Values) -> None:
        self.seen.update(self._present(values)[1])
        if len(self.seen) > MOST_COLUMNS:
            raise SqlepiError(f"{self.name} is past the limit of {MOST_COLUMNS} levels. {FEWER_LEVELS}")

    def levels(self) -> list[Any]:
        by_label = {self._label(level): level for level in sorted(self.seen)}
        if len(by_label) < len(self.seen):
            raise SqlepiError(f"{self.name} has levels that differ only by round-off. Round them first.")
        labels = list(by_label)
        if self.order is not None:
            labels = [label for label in dict.fromkeys(map(self._label, self.order)) if label in by_label]
            if unlisted := sorted(set(by_label) - set(labels)):
                raise SqlepiError(
                    f"{self.name} does not list the level {shown(unlisted[0])}. List it or filter it out."
                )
        if self.reference is not None:
            first = self._label(self.reference)
            if first not in labels:
                raise SqlepiError(f"{self.name} has no level {first}. Its levels are: {shown(', '.join(labels))}.")
            labels.sort(key=lambda label: label != first)
        return [by_label[label] for label in labels]

    def names(self, full: bool) -> list[str]:
        levels = self.levels()
        if len(levels) == 1 and not full:
            only = shown(self._label(levels[0]))
            raise SqlepiError(f"{self.name} has only the level {only}. Take it out of the formula.")
        return [self.name + self._label(level) for level in levels[not full :]]

    def term_labels(self, full: bool) -> list[TermLabel]:
        levels = list(map(self._label, self.levels()))
        return [TermLabel(self.title, level, None if full else levels[0]) for level in levels[not full :]]

    def _columns_of(self, values: Values, full: bool) -> Array:
        """The place of each value's name, or -1 for a level that has none."""
        if len(self._places) != len(self.seen):
            self._places = {level: place for place, level in enumerate(self.levels())}
        rows, present = self._present(values)
        if new := [level for level in present if level not in self.seen]:
            levels = list(self._places)
            known = shown(", ".join(map(self._label, levels)))
            label = repr(new[0]) if isinstance(new[0], str) != isinstance(levels[0], str) else self._label(new[0])
            raise SqlepiError(f"{self.name} has the level {shown(label)}, which the fit did not see: {known}.")
        return np.array([self._places[level] - (not full) for level in present], np.int32)[rows]

    def columns(self, values: Values, full: bool) -> Array:
        return np.asarray(np.arange(len(self.seen) - (not full))[:, None] == self._columns_of(values, full))

    def entries(self, values: Values, full: bool) -> tuple[Array, Array]:
        places = self._columns_of(values, full)[None]
        return np.maximum(places, 0), places >= 0


def finite_values(node: Node, batches: Batches) -> Passes:
    def passes() -> Iterable[tuple[Array, Array]]:
        for rows in batches():
            data = numbers(node, rows)
            refuse_rows(np.isinf(data), rows, [node], f"{text_of(node)} is infinite")
            yield data[~np.isnan(data)], counts(rows)[~np.isnan(data)]

    return passes


def spread(node: Call, passes: Passes) -> tuple[float, float]:
    low, high, _ = extent(passes)
    if not low < high:
        raise SqlepiError(f"{text_of(node)} needs at least two different values.")
    return low, high


def sorted_numbers(node: Node) -> Array:
    values = constants(node)
    if any(isinstance(value, str) for value in values):
        raise SqlepiError(f"{text_of(node)} must hold numbers.")
    return np.sort(values)


def whole_number(call: Call, name: str, given: Node, least: int, most: int = 100) -> int:
    value, *others = sorted_numbers(given)
    if others or not least <= value <= most or value % 1:
        raise SqlepiError(f"in {text_of(call)}, {name} must be a whole number from {least} to {most}.")
    return int(value)


class Cut(Factor):
    def __init__(self, node: Call, batches: Batches) -> None:
        given = node.bind("x", "breaks", "labels", "include.lowest", "right")
        self.right = bool(whole_number(node, "right", given.get("right", 1.0), 0, 1))
        self.closed = bool(whole_number(node, "include.lowest", given.get("include.lowest", 0.0), 0, 1))
        self.breaks = sorted_numbers(given.get("breaks", 0.0))
        if len(self.breaks) == 1:
            bands = whole_number(node, "breaks", given.get("breaks", 0.0), 2)
            low, high = spread(node, finite_values(given["x"], batches))
            self.breaks = np.linspace(low, high, bands + 1)
            self.breaks[[0, -1]] += np.array([-1, 1]) * (high - low) / 1000
        self.labels = self._labels()
        if "labels" in given:
            self.labels = [v if isinstance(v, str) else number_text(v) for v in constants(given["labels"])]
        if not len(set(self.labels)) == len(self.labels) == len(set(self.breaks)) - 1 == len(self.breaks) - 1:
            raise SqlepiError(f"{text_of(node)} needs distinct breaks, and a distinct label for each band.")
        super().__init__(node, given["x"], self.labels)

    def _labels(self) -> list[str]:
        for digits in range(3, 18):
            ends = [f"{value:.{digits}g}".replace("-inf", "-Inf").replace("inf", " Inf") for value in self.breaks]
            if len(set(ends)) == len(ends):
                break
        last = len(ends) - 2
        return [
            ("[" if not self.right or (self.closed and k == 0) else "(")
            + f"{ends[k]},{ends[k + 1]}"
            + ("]" if self.right or (self.closed and k == last) else ")")
            for k in range(last + 1)
        ]

    def values(self, rows: pa.Table) -> Values:
        data = numbers(self.inner, rows)
        band = np.searchsorted(self.breaks, data, side="left" if self.right else "right") - 1.0
        if self.closed:
            band[data == self.breaks[0]], band[data == self.breaks[-1]] = 0, len(self.labels) - 1
        return Values(np.where((band >= 0) & (band < len(self.labels)), band, np.nan), self.labels)
