"""The checks of sqlepi/inputs/counted_once.py, for a model's table."""

from __future__ import annotations

import operator
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from sqlepi.follow_up.records import require_open_entry
from sqlepi.follow_up.times import try_time
from sqlepi.inputs.counted_once import totals_in, warn_of_repeats, without_totals
from sqlepi.inputs.tables import Column
from sqlepi.library.names import find_name, has_case_twins
from sqlepi.models.formula import Formula
from sqlepi.models.source import Source
from sqlepi.models.syntax import Call, Name, Node, names_in

_COMPARISONS = {"==": operator.eq, "!=": operator.ne, ">": operator.gt, ">=": operator.ge}


def _columns(source: Source, *nodes: Node) -> list[str]:
    return [found for name in names_in(*nodes) if (found := find_name(name, source.columns))]


def warn_of_episodes(source: Source, event: Node, times: Sequence[Node] = ()) -> None:
    """`event` is checked if it is a column, or a comparison of one with a constant."""
    if not (find_name("episode_event", source.columns) or find_name("piece_entry", source.columns)):
        return
    table = source.lazy()
    for name in _columns(source, *(node for node in times[:-1] if isinstance(node, Name))):
        require_open_entry(table[name])
    match event:
        case Name():
            flags = [table[name] for name in _columns(source, event)]
        case Call("==" | "!=" | ">" | ">=" as head, (Name() as left, float() | str() as value)):
            kind = "string" if isinstance(value, str) else "float64"
            flags = [_COMPARISONS[head](table[name].try_cast(kind), value) for name in _columns(source, left)]
        case _:
            flags = []
    ends = [try_time(table[name], False) for node in times if isinstance(node, Name) for name in _columns(source, node)]
    for flag in flags:
        warn_of_repeats(table, flag, *(ends if len(ends) == 2 else ()))


def counted_once(source: Source, formula: Formula, person_time: Column | None, absorbed: Sequence[str]) -> Source:
    """The rows of a model of counts, without the totals that would stand in it beside their parts."""
    warn_of_episodes(source, formula.response)
    timed = [Name(person_time)] if isinstance(person_time, str) else []
    counts, terms = _columns(source, formula.response, *timed, *formula.specials), _columns(source, *formula.variables)
    if not counts or has_case_twins(source.columns):
        return source
    narrow = source.table
    if source.in_memory:
        narrow = narrow.select([field.name for field in narrow.schema if not pa.types.is_nested(field.type)])
    table = Source(narrow, {}).lazy()
    amounts = [table[name] for name in counts]
    if not all(amount.type().is_numeric() for amount in amounts):
        return source
    # As the only term, a total has an estimate of its own and takes no part in the others.
    apart = terms if len(terms) == 1 and not absorbed else []
    if not source.in_memory:
        return Source(without_totals(table, amounts, apart), source.orders, source.sealed)
    rows = source.table
    for total in totals_in(table, amounts, apart):
        values = rows[total.column]
        rows = rows.filter(
            pc.is_valid(values) if total.level is None else pc.not_equal(values, total.level).fill_null(True)
        )
    return Source(rows, source.orders)
