"""Pool rows that share their covariates, in the caller's engine, keeping the sums that the rows' statistics need."""

from __future__ import annotations

import math
import operator
from functools import reduce

import ibis
import ibis.expr.types as ir
import numpy as np
import pyarrow as pa

from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import is_finite, try_number, typed
from sqlepi.models.expressions import numbers
from sqlepi.models.outcome import WHOLE_WITHIN, Outcome
from sqlepi.models.source import Source
from sqlepi.models.syntax import Call, Name, Node, names_in

_REGULAR, _EMPTY, _MISSING, _DOUBTFUL = range(4)
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": lambda a, b: a / b.nullif(0)}
_OPERATORS |= {"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le}
_OPERATORS |= {">": operator.gt, ">=": operator.ge}


class _NotForEnginesError(Exception):
    """An expression that only NumPy computes."""


def _float(value: ir.Value) -> ir.Value:
    return try_number(value) if value.type().is_boolean() else value.cast("float64")


def _number(node: Node, table: ir.Table) -> ir.Value:
    match node:
        case float():
            return typed(node)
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
    return sums | {"entropy": weight * entropy, "peak": peak, "fractions": fractional.ifelse(1, 0)}


def _states(outcome: Outcome, table: ir.Table, count: ir.Value, sizes: list[ir.Value], prior: ir.Value) -> ir.Value:
    """What `Outcome.read` would make of each row. The last state holds those that it must judge itself."""
    kind, responses = outcome.family.kind, [_number(node, table) for node in outcome.responses]
    amounts = [*responses * (kind != "gaussian"), *sizes, prior]
    bounded = [count <= 1] * (kind == "binomial" and not outcome.paired)
    fine = [is_finite(count), *(is_finite(value) & (value >= 0) for value in amounts), *bounded]
    informative = ibis.and_(*(value > 0 for value in [*sizes, prior]))
    timeless = ibis.or_(False, *(value == 0 for value in sizes)) & (count > 0) & (prior > 0)
    faults = [value < 0 for value in amounts] + [value.abs() == math.inf for value in [count, *amounts]]
    faults += [timeless, *(~each for each in bounded)]
    nodes = [*outcome.responses, outcome.time, outcome.weights, *outcome.offsets * outcome.family.multiplicative]
    gaps = [_number(Name(name), table).isnull() for name in names_in(*nodes) if name in table.columns]
    return ibis.cases(
        (ibis.and_(*fine, informative), _REGULAR),
        (ibis.or_(*faults), _DOUBTFUL),
        (ibis.and_(*fine), _EMPTY),
        (ibis.or_(False, *gaps), _MISSING),
        else_=_DOUBTFUL,
    )


def _finished(cells: pa.Table, centre: float) -> pa.Table:
    """Squares about each cell's own mean, and no weight in the cells that only count missing or empty rows."""
    state = cells["_epi_state"].to_numpy()
    weight, total, squares = (numbers(Name(f"_epi_{name}"), cells) for name in ("weight", "total", "squares"))
    regular, nothing = state == _REGULAR, np.where(state == _EMPTY, 0.0, np.nan)
    sums = {"weight": weight, "total": total + centre * weight, "squares": squares - total**2 / weight}
    for name, values in sums.items():
        finished = pa.array(np.where(regular, values, nothing))
        cells = cells.drop_columns(f"_epi_{name}").append_column(f"_epi_{name}", finished)
    return cells.filter(pa.array(state != _DOUBTFUL))


def _centre(source: Source, outcome: Outcome, count: ir.Value, sample: pa.Table) -> float:
    """A typical response. Squares are summed about it, so that a large mean costs them no digits."""
    y = outcome.read(sample).y
    if outcome.family.kind != "gaussian":
        return 0.0
    if source.sealed:
        mean = source.lazy().aggregate(mean=is_finite(count).ifelse(count, ibis.null("float64")).mean())
        return fetch(mean)["mean"][0].as_py() or 0.0
    return float(np.median(known)) if len(known := y[~np.isnan(y)]) else 0.0


def collapse(source: Source, keys: list[str], outcome: Outcome, sample: pa.Table) -> list[Source] | None:
    """The cells, and then any rows that may be invalid. None if the rows cannot be pooled."""
    table = source.lazy()
    try:
        responses = [_number(node, table) for node in outcome.responses]
        sizes = [responses[0] + responses[1]] if outcome.paired else _exposure(outcome, table)
        prior = _number(outcome.weights, table)
    except _NotForEnginesError:
        return None
    count, size = responses[0], reduce(operator.mul, sizes) if sizes else typed(1.0)
    centre, state = _centre(source, outcome, count, sample), _states(outcome, table, count, sizes, prior)
    # The rows that are not regular get harmless numbers.
    parts = {"_epi_count": count, "_epi_size": size, "_epi_prior": prior}
    rows = table.select(*keys, **parts, _epi_state=state)
    regular = rows._epi_state == _REGULAR
    rows = rows.select(*keys, "_epi_state", **{name: regular.ifelse(rows[name], 1.0) for name in parts})
    sums = {f"_epi_{name}": value.sum() for name, value in _sums(outcome, rows, centre).items()}
    cells = Source(rows, {}, source.sealed).pooled([*keys, "_epi_state"], **sums)
    if cells is None:
        return None
    finished = Source(_finished(cells, centre), {})
    if finished.table.num_rows == cells.num_rows:
        return [finished]
    doubtful = table.filter(state == _DOUBTFUL)
    if source.sealed:
        # One row leaves the engine, to be shown in the error.
        outcome.read(fetch(doubtful.limit(1)))
    return [finished, Source(doubtful, {}, source.sealed)]
