"""A GLM's rows as blocks of design matrix that can be read again and again: pooled, held or streamed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from sqlepi.catalogue.choices import Strategy
from sqlepi.errors import SqlepiError, require_choice
from sqlepi.inputs.tables import Column
from sqlepi.library.names import require_name
from sqlepi.models.absorbed import Absorbed
from sqlepi.models.collapse import collapse
from sqlepi.models.design import Design
from sqlepi.models.expressions import Array, resolve
from sqlepi.models.families import Family
from sqlepi.models.formula import Formula
from sqlepi.models.matrices import Matrix
from sqlepi.models.outcome import Outcome
from sqlepi.models.source import BATCH_ROWS, MOST_CELLS, Source, slices
from sqlepi.models.syntax import names_in

_HELD_NUMBERS = 25_000_000
_BLOCK_NUMBERS = 2_000_000
# A design is sparse if it has this many columns for each number in a row.
_SPARSE_FROM = 12


@dataclass(frozen=True)
class Block:
    x: Matrix
    y: Array
    weight: Array
    offset: Array
    squares: Array
    group: Array  # Of an absorbed model.
    background: Array

    def only(self, rows: Array) -> Block:
        return Block(*(values[np.flatnonzero(rows)] for values in vars(self).values()))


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
    background: float = 0
    has_offset: bool = False


class Data:
    def __init__(
        self,
        source: Source,
        formula: Formula,
        family: Family,
        extras: dict[str, Column],
        strategy: str,
        absorb: Sequence[str] = (),
    ) -> None:
        """`extras` holds person_time, weights, cluster and background, where given."""
        require_choice("strategy", strategy, Strategy)
        self.absorbed = Absorbed(list(absorb)) if absorb else None
        # Factors are coded as if there were an intercept, which is then absorbed too.
        formula = replace(formula, intercept=True) if absorb else formula
        self.original, self.formula, self.family, self.extras = source, formula, family, extras
        self.outcome = Outcome(formula, family, extras)
        self.names = names_in(*self.outcome.responses, *formula.variables, *self.outcome.offsets)
        self.source = self.select(source, self.names, extras, self.absorbed)
        sample = self.source.head(BATCH_ROWS)
        if sample.num_rows < BATCH_ROWS and strategy == "auto" and not source.sealed:
            self.source = Source(sample, self.source.orders)
        elif strategy == "memory":
            self.source = Source(self.source.whole(), self.source.orders)
        self._parts, self.strategy = self._plan(sample, strategy)
        self.design = Design(formula, self.batches, sample, self.source.orders)
        self.gaps: set[str] = set()
        self.totals = self._survey()
        self.design.settle()
        self.terms = self.design.names[bool(absorb) :]
        entries, width = self.design.entries_per_row, len(self.design.names)
        self._is_sparse = width >= max(_SPARSE_FROM * entries, 50) and not absorb
        self._row_numbers = 2 * entries if self._is_sparse else width
        fits = self.totals.cells * (self._row_numbers + 4) <= _HELD_NUMBERS and strategy != "stream"
        if self.absorbed:
            self.absorbed.settle(len(self.terms))
        self._held = list(self._uncentred()) if fits else None
        if self.absorbed:
            self.absorbed.anchor((b.group, b.x, b.y * b.weight) for b in self._held or self._uncentred())
            for place, block in enumerate(held := self._held or []):
                held[place] = self._centred(block)
        if fits and self.strategy == "stream":
            self.strategy = "memory"

    @staticmethod
    def select(source: Source, names: list[str], extras: dict[str, Column], absorbed: Absorbed | None = None) -> Source:
        """The formula's columns as it spells them, and the extra ones under working names."""
        wanted: dict[str, Column] = dict(resolve(names, source.columns))
        for name, given in extras.items():
            found = resolve([given], source.columns, name) if isinstance(given, str) else {}
            wanted[f"_epi_{name}"] = next(iter(found.values()), given)
        for working, name in absorbed.columns.items() if absorbed else ():
            wanted[working] = require_name(name, source.columns, "absorb")
        return source.select(wanted)

    def _plan(self, sample: pa.Table, strategy: str) -> tuple[list[Source], str]:
        nodes = [*self.formula.variables, *([] if self.family.multiplicative else self.outcome.offsets)]
        keys = [name for name in names_in(*nodes) if name in sample.column_names]
        keys += self.absorbed.columns if self.absorbed else ()
        wanted = strategy == "collapse"
        if strategy == "auto" and sample.num_rows == BATCH_ROWS:
            # With 5% of a batch repeating, there are about 300,000 patterns in all.
            patterns = sample.select(keys).combine_chunks().group_by(keys).aggregate([]).num_rows if keys else 1
            wanted = patterns < 0.95 * BATCH_ROWS
        if (
            (wanted or self.source.sealed)
            and self.source.can_pool
            and not self.outcome.has_background
            and (parts := collapse(self.source, keys, self.outcome, sample))
        ):
            return parts, "collapse"
        self.source.require_records()
        if strategy == "collapse":
            raise SqlepiError(
                f"the rows cannot be collapsed: they have over {MOST_CELLS} patterns or a background, or the "
                "response or offset is more than arithmetic on columns. Use strategy 'auto'."
            )
        return [self.source], "memory" if strategy == "memory" else "stream"

    def batches(self) -> Iterator[pa.Table]:
        """The rows, or the cells that they were pooled into."""
        for part in self._parts:
            yield from part.batches()

    def present(self, rows: pa.Table, values: Array) -> Array:
        """Which rows have their `values`, and their absorbed group if there are any."""
        return np.asarray(~np.isnan(values) & (self.absorbed.present(rows) if self.absorbed else True))

    def _survey(self) -> Totals:
        totals = Totals()
        for rows in self.batches():
            seen = self.outcome.read(rows)
            present = self.present(rows, seen.y)
            frame, kept, complete = self.design.frame(rows, present & (seen.weight > 0))
            self.design.learn(frame)
            if self.absorbed:
                self.absorbed.learn(rows, kept)
            if not complete.all():
                gaps = [v for v in self.design.variables.values() if np.isnan(v.values(rows).data).any()]
                self.gaps.update(names_in(*(each.inner for each in gaps)))
            totals.n += int(seen.n[kept].sum())
            totals.n_missing += int(seen.n[~(present & complete)].sum())
            totals.n_empty += int(seen.n[present & complete & ~kept].sum())
            totals.cells += int(kept.sum())
            totals.weight += seen.weight[kept].sum()
            totals.response += (seen.weight * seen.y)[kept].sum()
            totals.background += float(seen.weight[kept] @ seen.background[kept]) if self.outcome.has_background else 0
            totals.within += self.outcome.within(rows, seen)[0][kept].sum()
            totals.saturated += self.outcome.saturated(rows)[kept].sum()
            totals.has_offset |= bool(seen.offset[kept].any())
        if not totals.n:
            raise SqlepiError(
                f"there are no rows to fit: {totals.n_missing} have a missing value "
                f"and {totals.n_empty} have no person-time, trials or weight."
            )
        return totals

    def _design(self, rows: pa.Table, usable: Array) -> tuple[Matrix, Array, Array]:
        frame, kept, _ = self.design.frame(rows, usable)
        length = int(kept.sum())
        x = self.design.sparse_matrix(frame, length) if self._is_sparse else self.design.matrix(frame, length)
        if self.absorbed:
            return x[:, 1:], self.absorbed.numbers(rows, kept), kept
        return x, np.broadcast_to(0, length), kept

    def design_of(self, rows: pa.Table, values: Array) -> tuple[Matrix, Array, Array]:
        """The design and groups of the rows that are complete and have `values`, and which those are."""
        x, group, kept = self._design(rows, self.present(rows, values))
        return self.absorbed.centred(x, group) if self.absorbed else x, group, kept

    def _block(self, rows: pa.Table) -> tuple[Block, Array]:
        seen = self.outcome.read(rows)
        x, group, kept = self._design(rows, self.present(rows, seen.y) & (seen.weight > 0))
        chosen = slice(None) if kept.all() else kept
        squares = self.outcome.within(rows, seen)[1]
        y, weight, offset, background = (each[chosen] for each in (seen.y, seen.weight, seen.offset, seen.background))
        return Block(x, y, weight, offset, squares[chosen], group, background), kept

    def _centred(self, block: Block) -> Block:
        return replace(block, x=self.absorbed.centred(block.x, block.group)) if self.absorbed else block

    def block(self, rows: pa.Table) -> tuple[Block, Array]:
        """The rows that are fitted, and which those are."""
        block, kept = self._block(rows)
        return self._centred(block), kept

    def pieces(self, batches: Iterable[pa.Table], *, filled: bool = False) -> Iterator[pa.Table]:
        """Batches small enough for their design matrices, even if those are to be `filled` with numbers."""
        for rows in batches:
            yield from slices(
                rows, max(256, _BLOCK_NUMBERS // (len(self.design.names) if filled else self._row_numbers))
            )

    def _uncentred(self) -> Iterator[Block]:
        return (self._block(rows)[0] for rows in self.pieces(self.batches()))

    def blocks(self) -> Iterable[Block]:
        return map(self._centred, self._uncentred()) if self._held is None else self._held
