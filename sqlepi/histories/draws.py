"""Drawing controls evenly from those at risk: the twin of _epi_sample in sql/histories/sampling.sql."""

from __future__ import annotations

from typing import Any

import ibis
import ibis.expr.types as ir

from sqlepi.engines.fetching import fetch_row
from sqlepi.engines.portable import native, once, partitions, typed, unpadded, with_steps
from sqlepi.errors import SqlepiError
from sqlepi.follow_up.times import floor

_PRIME = 2**31 - 1
_MOST_TRIES = 2e9


def _stir(x: Any, y: Any) -> Any:
    return (x * x + y) % _PRIME


def _first_stir(a: Any, b: Any) -> Any:
    return (a * 48271 + b * 69621 + 1013904223) % _PRIME


def _hash(a: Any, b: Any, u: Any = None) -> Any:
    u = _first_stir(a, b) if u is None else u
    return _stir(_stir(_stir(u, a), b + u), u)


def _with_hash(t: ir.Table, name: str, b: ir.Value) -> ir.Table:
    """`t` with the hash of its _epi_stream and `b`."""
    t = t.mutate(_epi_b=b, _epi_u=once(_first_stir(t._epi_stream, b)))
    return t.mutate(**{name: once(_hash(t._epi_stream, t._epi_b, t._epi_u))}).drop("_epi_b", "_epi_u")


def _whole(value: Any) -> ir.Value:
    return typed(value, "int64")


def _id_order(t: ir.Table) -> list[ir.Value]:
    """Text is sorted by its digest, since engines' alphabets differ."""
    return [native("md5", "string", unpadded(t._epi_id)) if t._epi_id.type().is_string() else t._epi_id]


class Draws:
    """`records` has the `match` columns, _epi_id, _epi_in, _epi_to, _epi_z and _epi_is_index, as in the macro."""

    def __init__(self, records: ir.Table, match: list[str], width: float | None, lead: float) -> None:
        self._match, self._width, self._lead, self._cell = match, width, lead, [*match, "_epi_block"]
        t = records.mutate(_epi_block=floor(records._epi_z / (width or 1)))
        in_order = ibis.window(group_by=partitions(t, self._cell), order_by=[t._epi_to, *_id_order(t), t._epi_in])
        self._numbered = t = t.mutate(_epi_place=_whole(ibis.row_number().over(in_order)))
        t = t.filter(t._epi_is_index)
        number = ibis.row_number().over(ibis.window(order_by=[t._epi_to, *_id_order(t)]))
        self.sets = t.mutate(_epi_t=t._epi_to + lead, _epi_set=_whole(number + 1))

    def _ranges(self) -> ir.Table:
        """For each set and block: the places from the first who has not left to the last who has entered."""
        t, reach, never = self._numbered, int(self._width is not None), _whole(ibis.null())
        sets = with_steps(self.sets, "_epi_side", 0, 2 * reach, 2)
        sets = sets.mutate(_epi_side=_whole(sets._epi_side - reach))
        entries = t.aggregate(by=[*self._cell, "_epi_in"], _epi_entries=t.count(), _epi_top=t._epi_place.max())
        parts = [
            entries.mutate(_epi_time=entries._epi_in - self._lead),
            t.aggregate(by=[*self._cell, "_epi_to"], _epi_exits=t.count()).rename(_epi_time="_epi_to"),
            sets.mutate(_epi_block=sets._epi_block + sets._epi_side, _epi_time=sets._epi_t),
        ]
        wholes = ["_epi_entries", "_epi_top", "_epi_exits", "_epi_set", "_epi_side"]
        t = ibis.union(
            *(p.select(*self._cell, "_epi_time", **{n: n if n in p.columns else never for n in wholes}) for p in parts)
        )
        so_far = ibis.window(
            group_by=partitions(t, self._cell), order_by=[t._epi_time, t._epi_set.fill_null(2**62)], rows=(None, 0)
        )
        t = t.mutate(
            _epi_entered=_whole(t._epi_entries.sum().over(so_far)),
            _epi_first=_whole(t._epi_exits.fill_null(0).sum().over(so_far)),
            _epi_last=t._epi_top.max().over(so_far),
        )
        t = t.filter(t._epi_set.notnull(), t._epi_entered > t._epi_first)
        sizes = {"_epi_size": t._epi_last + 1 - t._epi_first, "_epi_at_risk": t._epi_entered - t._epi_first}
        return t.select(*self._cell, "_epi_set", "_epi_side", "_epi_first", **sizes)

    def _plans(self, wanted: int | None, seed: int) -> ir.Table:
        t, whole_set = self._ranges(), ibis.window(group_by="_epi_set")
        before = ibis.window(group_by="_epi_set", order_by="_epi_side", rows=(None, 0))
        t = t.mutate(
            _epi_slots=_whole(t._epi_size.sum().over(whole_set)),
            _epi_offset=_whole(t._epi_size.sum().over(before)) - t._epi_size,
            _epi_sure=_whole((t._epi_side == 0).ifelse(t._epi_at_risk, 0).sum().over(whole_set)) - 1,
        )
        own = self.sets.select("_epi_set", "_epi_t", _epi_own="_epi_id", _epi_own_z="_epi_z")
        t, enough = t.join(own, "_epi_set"), 2 * (wanted or 2**40) + 35
        tries_all = t._epi_sure <= enough
        needed = typed(t._epi_slots) * float(enough) / ibis.greatest(t._epi_sure, 1)
        return t.mutate(
            _epi_tries_all=tries_all,
            _epi_tries=_whole(tries_all.ifelse(t._epi_size, tries_all.ifelse(0.0, needed).floor() + 1)),
            _epi_stream=once(_hash(_whole(_hash(seed, 0)), t._epi_set)),
        )

    def controls(self, wanted: int | None, seed: int, *, check: bool) -> ir.Table:
        """_epi_set, _epi_t, _epi_id and _epi_in."""
        t = self._plans(wanted, seed)
        if check and (fetch_row(t, t._epi_tries.sum())[0] or 0) > _MOST_TRIES:
            raise SqlepiError(
                "the sample is past the limit of 2 billion people to try. Ask for fewer controls, or match on more."
            )
        t = with_steps(t, "_epi_try", 0, t._epi_tries - 1, None)
        t = _with_hash(t, "_epi_drawn", 2 * t._epi_try)
        drawn = (t._epi_drawn * _PRIME + _stir(t._epi_drawn, t._epi_try)) % t._epi_slots
        t = t.mutate(_epi_slot=t._epi_tries_all.ifelse(t._epi_offset + t._epi_try, drawn))
        t = t.filter((t._epi_slot - t._epi_offset).between(0, t._epi_size - 1))
        t = t.mutate(_epi_place=t._epi_first + t._epi_slot - t._epi_offset)
        t = t.join(self._numbered.drop("_epi_to", "_epi_is_index"), [*self._cell, "_epi_place"])
        is_near = (t._epi_z - t._epi_own_z).abs() <= (self._width or 1)
        t = t.filter(t._epi_in - self._lead < t._epi_t, t._epi_id != t._epi_own, is_near)
        kept = ["_epi_set", "_epi_t", "_epi_id", "_epi_in"]
        if wanted is None:
            return t.select(*kept)
        t = t.select(*kept, "_epi_stream", "_epi_slot")
        t = _with_hash(t, "_epi_luck", 2 * t._epi_slot + 1)
        rank = ibis.dense_rank().over(ibis.window(group_by="_epi_set", order_by=["_epi_luck", "_epi_slot"]))
        return t.mutate(_epi_rank=rank).filter(ibis._._epi_rank < wanted).select(*kept).distinct()
