"""An analysis, as its report needs to know it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import ibis.expr.types as ir
import pandas as pd

from sqlepi.catalogue.entries import Operation
from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import try_number
from sqlepi.inputs.tables import column, key_names
from sqlepi.models.by_group import Fits
from sqlepi.models.fit import Fit
from sqlepi.models.support import Support, support


@dataclass
class Step:
    """One operation. `given` holds its arguments as Python has them, and `rows` its first table, in Ibis."""

    operation: Operation
    given: Mapping[str, Any]
    rows: Any = None
    result: Any = None
    follows_on: bool = False  # Whether `rows` is the result of an earlier step, unchanged.

    def has(self, name: str) -> bool:
        value = self.given.get(name)
        return value is not None and value is not False and not (isinstance(value, list | tuple) and not value)

    def column(self, name: str) -> ir.Value:
        return column(self.rows, self.given[name], name)

    def number(self, name: str) -> ir.Value:
        return try_number(self.column(name))

    @property
    def keys(self) -> list[str]:
        """The columns of `by`."""
        return [] if self.rows is None else key_names(self.rows, self.given.get("by"), "by")

    @property
    def fits(self) -> list[Fit]:
        """The regression that it fitted, or one for each group."""
        if isinstance(self.result, Fits):
            return list(self.result.values())
        return [self.result] if isinstance(self.result, Fit) else []

    @cached_property
    def supports(self) -> list[Support]:
        """The counts behind each fit's coefficients, which take two readings of its rows."""
        return [support(fit) for fit in self.fits]


@dataclass
class Analysis:
    """`table` is the result of the last step. `inputs` has each input's name and checksum."""

    steps: list[Step]
    table: pd.DataFrame
    calls: list[str]
    inputs: list[tuple[str, str]]
    notes: list[str] = field(default_factory=list)
    records_read: int | None = None  # Before a command's --where.


def sums(rows: Any, **values: Any) -> dict[str, float]:
    """The number of `records`, and the sum of each value."""
    chosen = rows.mutate(**{f"_epi_{name}": value for name, value in values.items()})
    totals = chosen.aggregate(records=chosen.count(), **{name: chosen[f"_epi_{name}"].sum() for name in values})
    return {name: float(value or 0) for name, value in fetch(totals).to_pylist()[0].items()}
