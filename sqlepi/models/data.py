"""A GLM's rows as blocks of design matrix that can be read again and again: pooled, held or streamed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from sqlepi.catalogue.choices import Strategy
from sqlepi.errors import SqlepiError, require_choice
from sqlepi.inputs.tables import Column
from sqlepi.models.collapse import collapse
from sqlepi.models.design import Design
from sqlepi.models.expressions import Array, resolve
from sqlepi.models.families import Family
from sqlepi.models.formula import Formula
from sqlepi.models.outcome import Outcome
from sqlepi.models.source import BATCH_ROWS, MOST_CELLS, Source, slices
from sqlepi.models.syntax import names_in

_HELD_NUMBERS = 25_000_000
_BLOCK_NUMBERS = 2_000_000


@dataclass(frozen=True)
class Block:
    x: Array
    y: Array
    weight: Array
    offset: Array
    squares: Array


@dataclass
class Totals:
    """Sums over the caller's rows that do not depend on the coefficients."""

    n: int = 0
    n_missing: int = 0
    n_empty: int = 0
    cells: int = 0
    weight: float = 0
    response: float = 0
    within: float = 0
    saturated: float = 0
    has_offset: bool = False


class Data:
    def __init__(
        self, source: Source, formula: Formula, family: Family, extras: dict[str, Column], strategy: str
    ) -> None:
        """`extras` holds person_time, weights and cluster, where given."""
        require_choice("strategy", strategy, Strategy)
        self.original, self.formula, self.family, self.extras = source, formula, family, extras
        self.outcome = Outcome(formula, family, "person_time" in extras, "weights" in extras)
        self.names = names_in(*self.outcome.responses, *formula.variables, *self.outcome.offsets)
        self.source = self.select(source, self.names, extras)
        sample = self.source.head(BATCH_ROWS)
        if sample.num_rows < BATCH_ROWS and strategy == "auto" and not source.sealed:
            self.source = Source(sample, self.source.orders)
        elif strategy == "memory":
            self.source = Source(self.source.whole(), self.source.orders)
        self._parts, self.strategy = self._plan(sample, strategy)
        self.design = Design(formula, self._batches, sample, self.source.orders)
        self.gaps: set[str] = set()
        self.totals = self._survey()
        self.design.settle()
        self.block_rows = max(256, _BLOCK_NUMBERS // len(self.design.names))
        fits = self.totals.cells * (len(self.design.names) + 4) <= _HELD_NUMBERS and strategy != "stream"
        self._held = list(self._blocks()) if fits else None
        if fits and self.strategy == "stream":
            self.strategy = "memory"

    @staticmethod
    def select(source: Source, names: list[str], extras: dict[str, Column]) -> Source:
        """The formula's columns as it spells them, and the extra ones under working names."""
        wanted: dict[str, Column] = dict(resolve(names, source.columns))
        for name, given in extras.items():
            found = resolve([given], source.columns, name) if isinstance(given, str) else {}
            wanted[f"_epi_{name}"] = next(iter(found.values()), given)
        return source.select(wanted)

    def _plan(self, sample: pa.Table, strategy: str) -> tuple[list[Source], str]:
        nodes = [*self.formula.variables, *([] if self.family.multiplicative else self.outcome.offsets)]
        keys = [name for name in names_in(*nodes) if name in sample.column_names]
        wanted = strategy == "collapse"
        if strategy == "auto" and sample.num_rows == BATCH_ROWS:
            # With 5% of a batch repeating, there are about 300,000 patterns in all.
            patterns = sample.select(keys).combine_chunks().group_by(keys).aggregate([]).num_rows if keys else 1
            wanted = patterns < 0.95 * BATCH_ROWS
        if (
            (wanted or self.source.sealed)
            and self.source.can_pool
            and (parts := collapse(self.source, keys, self.outcome, sample))
        ):
            return parts, "collapse"
        self.source.require_records()
        if strategy == "collapse":
            raise SqlepiError(
                f"the rows cannot be collapsed: they have over {MOST_CELLS} patterns, or the response or offset "
                "is more than arithmetic on columns. Use strategy 'auto'."
            )
        return [self.source], "memory" if strategy == "memory" else "stream"

    def _batches(self) -> Iterator[pa.Table]:
        for part in self._parts:
            yield from part.batches()

    def _survey(self) -> Totals:
        totals = Totals()
        for rows in self._batches():
            seen = self.outcome.read(rows)
            present = ~np.isnan(seen.y)
            frame, kept, complete = self.design.frame(rows, present & (seen.weight > 0))
            self.design.learn(frame)
            if not complete.all():
                gaps = [v for v in self.design.variables.values() if np.isnan(v.values(rows).data).any()]
                self.gaps.update(names_in(*(each.inner for each in gaps)))
            totals.n += int(seen.n[kept].sum())
            totals.n_missing += int(seen.n[~(present & complete)].sum())
            totals.n_empty += int(seen.n[present & complete & ~kept].sum())
            totals.cells += int(kept.sum())
            totals.weight += seen.weight[kept].sum()
            totals.response += (seen.weight * seen.y)[kept].sum()
            totals.within += self.outcome.within(rows, seen)[0][kept].sum()
            totals.saturated += self.outcome.saturated(rows)[kept].sum()
            totals.has_offset |= bool(seen.offset[kept].any())
        if not totals.n:
            raise SqlepiError(
                f"there are no rows to fit: {totals.n_missing} have a missing value "
                f"and {totals.n_empty} have no person-time, trials or weight."
            )
        return totals

    def block(self, rows: pa.Table) -> tuple[Block, Array]:
        """The rows that are fitted, and which those are."""
        seen = self.outcome.read(rows)
        frame, kept, _ = self.design.frame(rows, ~np.isnan(seen.y) & (seen.weight > 0))
        x = self.design.matrix(frame, int(kept.sum()))
        squares = self.outcome.within(rows, seen)[1]
        return Block(x, seen.y[kept], seen.weight[kept], seen.offset[kept], squares[kept]), kept

    def pieces(self, batches: Iterable[pa.Table]) -> Iterator[pa.Table]:
        """Batches small enough for their design matrices."""
        for rows in batches:
            yield from slices(rows, self.block_rows)

    def _blocks(self) -> Iterator[Block]:
        return (self.block(rows)[0] for rows in self.pieces(self._batches()))

    def blocks(self) -> Iterable[Block]:
        return self._blocks() if self._held is None else self._held
