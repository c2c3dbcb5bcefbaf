"""A model for each group."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import wraps
from typing import Any

import pandas as pd

from sqlepi.catalogue import OPERATIONS
from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import is_missing
from sqlepi.errors import SqlepiError, warn
from sqlepi.inputs.groups import Groups
from sqlepi.inputs.tables import Names, key_names
from sqlepi.models.fit import Fit
from sqlepi.models.source import Source
from sqlepi.output.labels import with_terms_of_all

MOST_GROUPS = 10_000
# A lazy table of up to so many rows is read once, and not for each group.
_FEW_ROWS = 200_000


class Fits(Mapping[Any, Fit]):
    """What a model returns with `by`. It has each table of a fit, for all groups. `fits[value]` is one group's fit."""

    def __init__(self, groups: Groups, fits: list[Fit]) -> None:
        labels = groups.labels.astype(object).where(groups.labels.notna(), None).itertuples(index=False)
        self._groups = groups
        self._fits = {row[0] if len(row) == 1 else tuple(row): fit for row, fit in zip(labels, fits, strict=True)}

    def __getitem__(self, group: Any) -> Fit:
        return self._fits[group]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def __getattr__(self, name: str) -> Callable[..., pd.DataFrame]:
        first = None if name.startswith("_") else getattr(next(iter(self.values())), name, None)
        if first is None or getattr(first, "__qualname__", "") not in OPERATIONS:
            raise AttributeError(f"fits by group have no {name}. Take one group's fit with fits[value].")

        @wraps(first)
        def stacked(*arguments: Any, **options: Any) -> pd.DataFrame:
            tables = []
            for place, fit in enumerate(self.values()):
                with self._groups.within(place):
                    tables.append(getattr(fit, name)(*arguments, **options))
            return with_terms_of_all(self._groups.stacked(tables), tables)

        return stacked

    def problems(self) -> list[str]:
        return [self._groups.naming(n, text) for n, fit in enumerate(self.values()) for text in fit.problems()]

    def __repr__(self) -> str:
        return "\n\n".join(f"{self._groups.name(place)}\n{fit!r}" for place, fit in enumerate(self.values()))


def _parts(source: Source, by: list[str]) -> tuple[Groups, list[Source]]:
    if source.in_memory:
        groups = Groups(source.table, by)
        return groups, [Source(source.table.take(rows), source.orders) for rows in groups.members[: MOST_GROUPS + 1]]
    found, t = fetch(source.table.select(*by).distinct().limit(MOST_GROUPS + 1), levels=True), source.table
    groups, parts = Groups(found, by), []
    for row in found.take([rows[0] for rows in groups.members]).to_pylist():
        own = [is_missing(t[name]) if pd.isna(value) else t[name] == value for name, value in row.items()]
        parts.append(Source(t.filter(own), source.orders, source.sealed))
    return groups, parts


def fitted(fit: Callable[[Source], Fit], source: Source, by: Names, *columns: Any) -> Any:
    """The fit of `source`, or with `by` the Fits of its groups, after their warnings. `columns` are its extras."""
    names = [] if by is None else key_names(source.names_alone(), by, "by", OPERATIONS["glm"].columns.split())
    if not names:
        whole: Any = fit(source)
    else:
        if not all(isinstance(each, str | None) for each in columns):
            source = Source(source.lazy(), source.orders, source.sealed)
        elif not source.sealed and len(rows := source.head(_FEW_ROWS)) < _FEW_ROWS:
            source = Source(rows, source.orders)
        (groups, parts), fits = _parts(source, names), []
        if len(parts) > MOST_GROUPS:
            raise SqlepiError(f"by is past the limit of {MOST_GROUPS:,} groups. For an intercept each, use absorb.")
        for place, part in enumerate(parts):
            with groups.within(place):
                fits.append(fit(part))
        whole = Fits(groups, fits)
    for problem in whole.problems():
        warn(problem)
    return whole
