"""What the user said about a rate table."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from typing import Any

from sqlepi.catalogue.choices import AgeGroups, RateKind
from sqlepi.errors import SqlepiError, require_choice

AXES = ("age", "period")


@dataclass
class Request:
    """`rate`, `age` and `period` are names of the table's columns."""

    rate: str | None = None
    age: str | None = None
    period: str | None = None
    per: float | None = None
    match: Sequence[str] = ()
    match_values: Mapping[str, Mapping[Any, object]] = field(default_factory=dict)
    values: str = "rate"
    age_groups: str | None = None
    kind: str | None = None
    # Whether the rates are about to be used, so that a doubt about their unit cannot wait.
    in_use: bool = False

    def __post_init__(self) -> None:
        if self.per is not None and not (isinstance(self.per, Real | Decimal) and 0 < self.per < math.inf):
            raise SqlepiError(f"per must be a positive number, such as 100000, not {self.per!r}.")
        if self.age_groups is not None:
            require_choice("age_groups", self.age_groups, AgeGroups)
        if self.kind is not None:
            require_choice("rate_kind", self.kind, RateKind)

    @property
    def converts(self) -> bool:
        """Whether the ages or the rates are to be turned into others."""
        return self.age_groups not in (None, "years") or self.kind not in (None, "rate")

    def require_matched(self) -> None:
        for name in self.match_values:
            if name.lower() not in map(str.lower, self.match):
                raise SqlepiError(f"there are match values for {name}, so match must name it too.")
