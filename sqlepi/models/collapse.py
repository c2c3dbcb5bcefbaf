"""Pool rows that share their covariates, in the caller's engine, keeping the sums that the rows' statistics need."""

from __future__ import annotations

import math
import operator
from functools import reduce
from typing import Any

import ibis
import ibis.expr.types as ir
import pyarrow as pa

from sqlepi.models.expressions import numbers
from sqlepi.models.outcome import WHOLE_WITHIN, Outcome
from sqlepi.models.source import Source
from sqlepi.models.syntax import Call, Name, Node

MOST_CELLS = 1_000_000
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": lambda a, b: a / b.nullif(0)}
_OPERATORS |= {"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le}
_OPERATORS |= {">": operator.gt, ">=": operator.ge}


class _NotForEnginesError(Exception):
    """An expression that only NumPy computes."""


def _float(value: ir.Value) -> ir.Value:
    return (value.cast("int32") if value.type().is_boolean() else value).cast("float64")


def _number(node: Node, table: ir.Table) -> ir.Value:
    match node:
        case float():
            return ibis.literal(node, "float64")
        case Name(name) if name in table.columns:
            # NaN is missing, but compares as a large number in SQL.
            return _float(table[name]).nullif(math.nan) if table[name].type().is_floating() else _float(table[name])
        case Call("(" | "I", (inner,)):
            return _number(inner, table)
        case Call(head, (left, right)) if head in _OPERATORS:
            return _float(_OPERATORS[head](_number(left, table), _number(right, table)))
    raise _NotForEnginesError


def _exposure(outcome: Outcome, table: ir.Table) -> list[ir.Value]:
    """The factors of a Poisson row's person-time."""
    factors = [_number(outcome.time, table)] if isinstance(outcome.time, Name) else []
    for node in outcome.offsets if outcome.family.multiplicative else []:
        logged = isinstance(node, Call) and node.head == "log"
        factors.append(_number(node.arguments[0], table) if logged else _number(node, table).exp())  # type: ignore[union-attr]
    return factors


def _xlogx(x: ir.Value) -> ir.Value:
    return (x > 0).ifelse(x * x.ln(), 0)


def _peak(x: ir.Value) -> ir.Value:
    """x log x - x - log x!. Engines share no log-gamma, so this is Stirling's series at x + 12, good to 1e-11."""
    z = x + 12
    pair = x * (x + 13)
    rising = reduce(operator.mul, [pair + k * (13 - k) for k in range(1, 7)])
    series = (1 / 12 - (1 / 360 - 1 / 1260 / z**2) / z**2) / z
    value = x * x.ln() + 12 - (z + 0.5) * z.ln() - math.log(2 * math.pi) / 2 - series + rising.ln()
    return ibis.cases((x <= WHOLE_WITHIN, 0.0), (x == 1, -1.0), else_=value)


def _sums(outcome: Outcome, rows: ir.Table, centre: float) -> dict[str, ir.Value]:
    kind, count, size, prior = outcome.family.kind, rows._epi_count, rows._epi_size, rows._epi_prior
    y, weight = count / size, prior * size
    sums = {"weight": weight, "total": weight * (y - centre), "squares": weight * (y - centre) ** 2}
    if kind == "gaussian":
        return sums | {"peak": prior.ln(), "fractions": prior * 0}
    if kind == "poisson":
        parts, entropy = [count], _xlogx(y) - y
        peak = prior * _peak(count)
    else:
        trials = size if outcome.paired else ((y > 0) & (y < 1)).ifelse(prior, 0)
        parts, entropy = [trials * y, trials * (1 - y)], _xlogx(y) + _xlogx(1 - y)
        peak = (_peak(parts[0]) + _peak(parts[1]) - _peak(trials)) * (prior if outcome.paired else 1)
    fractional = ibis.or_(*((part - (part + 0.5).floor()).abs() > WHOLE_WITHIN for part in parts))
    return sums | {"entropy": weight * entropy, "peak": peak, "fractions": fractional.ifelse(1.0, 0.0)}


def collapse(source: Source, keys: list[str], outcome: Outcome, centre: float) -> tuple[pa.Table, Source | None] | None:
    """The cells, and the rows that are missing, empty or invalid, if any. None if the rows cannot be pooled.

    Squares are summed about `centre`, so that a large mean costs them no digits.
    """
    table = source.lazy()
    try:
        responses = [_number(node, table) for node in outcome.responses]
        sizes = [responses[0] + responses[1]] if outcome.paired else _exposure(outcome, table)
        prior = _number(outcome.weights, table)
    except _NotForEnginesError:
        return None
    size: Any = reduce(operator.mul, sizes) if sizes else ibis.literal(1.0)
    checks = [responses[0].abs() < math.inf, *((value > 0) & (value < math.inf) for value in [*sizes, prior])]
    checks += [responses[0] >= 0] * (outcome.family.kind != "gaussian")
    checks += [responses[0] <= size] * (outcome.family.kind == "binomial")
    regular = ibis.and_(*checks).fill_null(False)
    # The other rows get harmless numbers, and cells of their own that only show that they exist.
    parts = {"_epi_count": responses[0], "_epi_size": size, "_epi_prior": prior}
    rows = table.select(*keys, **parts, _epi_regular=regular)
    rows = rows.select(*keys, "_epi_regular", **{name: rows._epi_regular.ifelse(rows[name], 1.0) for name in parts})
    sums = {f"_epi_{name}": value.sum() for name, value in _sums(outcome, rows, centre).items()}
    cells = Source(rows.aggregate(by=[*keys, "_epi_regular"], _epi_n=rows.count(), **sums), {}).head(MOST_CELLS + 1)
    if cells.num_rows > MOST_CELLS:
        return None
    pooled = cells.filter(cells["_epi_regular"])
    weight, total, squares = (numbers(Name(f"_epi_{name}"), pooled) for name in ("weight", "total", "squares"))
    for name, values in {"_epi_total": total + centre * weight, "_epi_squares": squares - total**2 / weight}.items():
        pooled = pooled.drop_columns(name).append_column(name, pa.array(values))
    return pooled, Source(table.filter(~regular), {}) if pooled.num_rows < cells.num_rows else None
