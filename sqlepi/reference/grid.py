"""Bands with ends of their own, as the lower bounds that epi_expected takes."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise

from sqlepi.errors import SqlepiError, count_of
from sqlepi.files.labels import Band
from sqlepi.files.options import Note
from sqlepi.inputs.small_tables import Row
from sqlepi.reference.axes import band_text


def grouped(rows: Sequence[Row], keys: Sequence[str]) -> list[list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[key] for key in keys)].append(row)
    return list(groups.values())


def _end(band: Band) -> float:
    return band.low if band.high is None else band.high


def made_up(bands: frozenset[Band]) -> set[Band]:
    """The bands that narrower ones make up."""
    wide = set()
    for band in bands:
        reached = {band.low}
        for part in sorted(bands - {band}, key=lambda part: part.low):
            reached |= {_end(part)} if part.low in reached else set()
        wide |= {band} if band.high in reached else set()
    return wide


def _subtotals(bands: frozenset[Band], axis: str) -> set[Band]:
    """Those bands. Any other overlap is refused."""
    wide = made_up(bands)
    for first, second in pairwise(sorted(bands - wide, key=lambda band: (band.low, _end(band)))):
        if second.low < _end(first):
            raise SqlepiError(
                f"the rates have bands of {axis} that overlap: {band_text(first)} and {band_text(second)}. "
                "Keep the rows of one of them."
            )
    return wide


def without_subtotals(rows: Sequence[Row], axis: str, others: Sequence[str], note: Note) -> list[Row]:
    known: dict[frozenset[Band], set[Band]] = {}
    kept = []
    for group in grouped(rows, others):
        bands = frozenset(row[axis] for row in group)
        if bands not in known:
            known[bands] = _subtotals(bands, axis)
        kept += [row for row in group if row[axis] not in known[bands]]
    if wide := sorted(set().union(*known.values())):
        count = count_of(len(rows) - len(kept), "row")
        note(f"Left out {count} of the rates that narrower bands of {axis} make up, such as {band_text(wide[0])}.")
    return kept


def on_shared_bounds(rows: Sequence[Row], axis: str, others: Sequence[str], counts: Collection[str]) -> list[Row]:
    """Each row under its lower bound, and again under each bound of another group that falls inside its band.

    The `counts` stay in the first of those rows. Where a band ends and none begins, a row with no rate marks the end.
    """
    bounds = sorted({bound for row in rows for bound in row[axis] if bound is not None})
    laid: list[Row] = []
    for group in grouped(rows, others):
        starts = {row[axis].low for row in group}
        for row in group:
            low, high = row[axis]
            laid.append(row | {axis: low})
            if high is None:
                continue
            inside = bounds[bisect_right(bounds, low) : bisect_left(bounds, high)]
            laid += [row | dict.fromkeys(counts) | {axis: bound} for bound in inside]
            # An end such as 999 stands for no end.
            if high not in starts and high < math.inf and (axis != "age" or high <= 150):
                starts.add(high)
                laid.append({key: row[key] for key in others} | {axis: high})
    return laid
