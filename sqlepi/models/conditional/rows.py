"""The rows of a Cox or matched model: pooled in the caller's engine where they repeat, then held as arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from sqlepi.errors import SqlepiError
from sqlepi.inputs.tables import Column, TableLike
from sqlepi.models.conditional.numbering import codes, numbered
from sqlepi.models.conditional.strata import Strata
from sqlepi.models.conditional.times import read_times
from sqlepi.models.data import Data
from sqlepi.models.design import Design, Frame
from sqlepi.models.expressions import Array, counts, numbers, refuse_rows
from sqlepi.models.formula import FUNCTIONS, Formula, read_formula
from sqlepi.models.matrices import cached_slices
from sqlepi.models.source import BATCH_ROWS, MOST_CELLS, Source
from sqlepi.models.syntax import Call, Name, Node, names_in, text_of

MOST_NUMBERS = 500_000_000


def read_stratified(text: str) -> Formula:
    """Factors are coded as if there were an intercept, which the baseline then absorbs."""
    formula = read_formula(text, FUNCTIONS | {"Surv", "strata", "cluster"}, ("offset", "strata", "cluster"))
    for call in formula.specials:
        if any(call.keywords) or (call.head != "strata" and len(call.arguments) > 1):
            wanted = "columns" if call.head == "strata" else "one value"
            raise SqlepiError(f"cannot read {text_of(call)}: {call.head} takes {wanted} and no options.")
    return replace(formula, intercept=True)


def special(formula: Formula, head: str) -> list[Node]:
    return [argument for call in formula.specials if call.head == head for argument in call.arguments]


def _pooled(source: Source) -> pa.Table:
    """Pooling pays only if a fair share of a batch repeats."""
    sample = source.head(BATCH_ROWS)
    if not source.sealed:
        if sample.num_rows < BATCH_ROWS:
            return sample
        patterns = sample.combine_chunks().group_by(sample.column_names).aggregate([]).num_rows
        if patterns > 0.95 * BATCH_ROWS or not source.can_pool:
            return source.whole()
    cells = source.pooled(source.columns, most=MOST_CELLS if source.sealed else MOST_NUMBERS)
    return source.whole() if cells is None else cells


def require_room(rows: int, coefficients: int) -> None:
    if rows * coefficients > MOST_NUMBERS:
        raise SqlepiError(
            f"the model is past the limit of {MOST_NUMBERS:,} for rows times coefficients. "
            "Round the times and covariates, so that rows pool, or fit a Poisson model to cells."
        )


def _by_rows(design: Design, frame: Frame, length: int) -> tuple[Array, Array]:
    """The design without its intercept, with each row's numbers together in memory, and the columns' ranges."""
    x, ends = np.empty((length, len(design.names) - 1)), []
    for rows in cached_slices(*x.shape):
        part = {node: replace(values, data=values.data[rows]) for node, values in frame.items()}
        x[rows] = columns = design.matrix(part, len(x[rows]))[:, 1:]
        ends += [columns.min(axis=0), columns.max(axis=0)]
    return x, np.ptp(ends, axis=0)


class Rows:
    """The complete rows. `x` is their design, and `ranges` the spread of its columns; `outcomes` ends with the 0/1 one.

    `extras` may hold weights, cluster, origin, cause and n, the number of records that a row stands for.
    """

    def __init__(
        self, t: TableLike, formula: Formula, outcomes: Sequence[Node], extras: dict[str, Column], *, pool: bool
    ) -> None:
        self.formula = formula
        offsets, strata, clusters = (special(formula, head) for head in ("offset", "strata", "cluster"))
        if len(clusters) + ("cluster" in extras) > 1:
            raise SqlepiError("give one cluster: either cluster(id) in the formula, or the argument.")
        self.columns = names_in(*outcomes, *formula.variables, *offsets, *strata, *clusters)
        source = Data.select(Source.open(t), self.columns, extras)
        self.source = source
        table = _pooled(source) if pool else source.whole()
        self.design = Design(formula, lambda: [table], table.slice(0, BATCH_ROWS), source.orders)

        values, self.has_exact_times = read_times(outcomes[:-1], table)
        values.append(numbers(outcomes[-1], table))
        offset = sum((numbers(node, table) for node in offsets), np.zeros(table.num_rows))
        weight = numbers(Name("_epi_weights"), table) if "weights" in extras else np.ones(table.num_rows)
        self.strata = Strata(strata, table, source.orders)
        labels = self.strata.of(table)
        clustering = Strata([Name("_epi_cluster")] if "cluster" in extras else clusters, table, {})
        layers, cluster = (list(map(codes, each.columns)) for each in (labels, clustering.of(table)))
        present = ~np.any([np.isnan(each) for each in [*values, offset, weight, *layers, *cluster]], axis=0)
        not_binary = present & (values[-1] != 0) & (values[-1] != 1)
        advice = f"{text_of(outcomes[-1])} is not 0/1 or true/false (write a condition, such as status == 2)"
        refuse_rows(not_binary, table, outcomes[-1:], advice)
        infinite = np.any([np.isinf(each) for each in [*values, offset]], axis=0)
        refuse_rows(infinite, table, [*outcomes, *offsets], "a time or an offset is infinite")
        refuse_rows((weight <= 0) | np.isinf(weight), table, [Name("_epi_weights")], "a weight is not positive")

        frame, kept, _ = self.design.frame(table, present)
        count = counts(table)
        chosen = slice(None) if kept.all() else kept
        self.count, self.offset, self.weight = count[chosen], offset[chosen], weight[chosen]
        self.outcomes = [each[chosen] for each in values]
        self.event = self.outcomes[-1] == 1
        self.n, self.n_missing = int(self.count.sum()), int(count[~kept].sum())
        if not self.event.any():
            raise SqlepiError(
                f"there are no events: {text_of(outcomes[-1])} is 0 in all {self.n} complete rows "
                f"({self.n_missing} have a missing value)."
            )
        self.design.learn(frame)
        self.design.settle()
        if self.design.penalties():
            raise SqlepiError("s() is for glm. Use ns() here, or fit a Poisson model to finely split follow-up.")
        self.names = self.design.names[1:]
        require_room(len(self.count), len(self.names))
        self.x, self.ranges = _by_rows(self.design, frame, len(self.count))
        self.centres: Array = np.zeros((0, len(self.names)))  # What a fit has taken from `x` in each stratum.
        self.stratum = numbered([each[kept] for each in layers], len(self.count))
        self.cluster = numbered([cluster[0][kept]], len(self.count)) if cluster else None
        self.stratum_values = labels.filter(pa.array(kept)) if strata else None
        if "cause" in extras:
            self.causes = table.select(["_epi_cause"]).filter(pa.array(kept))

    def read_new(self, new_rows: TableLike) -> tuple[pa.Table, Array, Array]:
        """Rows to predict for, with their design and offsets."""
        offsets = special(self.formula, "offset")
        names = names_in(*self.formula.variables, *offsets, *self.strata.nodes)
        table = Data.select(Source.open(new_rows), names, {}).whole()
        offset = sum((numbers(node, table) for node in offsets), np.zeros(table.num_rows))
        frame, kept, _ = self.design.frame(table, np.isfinite(offset))
        if not table.num_rows:
            raise SqlepiError("new_rows has no rows.")
        if not kept.all():
            raise SqlepiError(f"new_rows must have complete rows, but {int((~kept).sum())} of {len(kept)} are not.")
        return table, self.design.matrix(frame, table.num_rows)[:, 1:], offset


def survival_times(formula: Formula) -> list[Node]:
    response = formula.response
    if not (isinstance(response, Call) and response.head == "Surv" and len(response.arguments) in (2, 3)):
        raise SqlepiError("a Cox formula begins Surv(exit, event) ~ or Surv(entry, exit, event) ~.")
    bound = response.bind(*(("time", "event") if len(response.arguments) == 2 else ("time", "time2", "event")))
    return [bound[name] for name in ("time", "time2", "event") if name in bound]
