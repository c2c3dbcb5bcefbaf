"""Rows of totals in a table of counts, known by arithmetic and by name. Summed with their parts, they count twice."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import duckdb

from sqlepi.errors import count_of
from sqlepi.files.headings import is_measure, means, names_a_total
from sqlepi.files.options import Note
from sqlepi.files.publishers import wonder
from sqlepi.inputs.counts_table import MOST_KEY_LEVELS, CountsTable
from sqlepi.inputs.overlapping_rows import note_overlapping_bands, note_repeats, note_shared_time, note_subtotals
from sqlepi.inputs.small_tables import is_number, is_text, types_of
from sqlepi.library.quoting import literal, quote_name
from sqlepi.privacy import shown

MOST_ROWS = 1_000_000
# A table with more rows than this, and no count over 1 among them, holds people and not counts.
GLANCE = 20_000
_MOST_COLUMNS = 30
# So many sums do not come out right by chance, or by the design of a textbook's example.
_PROOF = 6
_numbers = itertools.count(1)


@dataclass(frozen=True)
class Total:
    """The rows whose `column` has the value `level`, which may be None."""

    column: str
    level: Any

    @property
    def sql(self) -> str:
        value = "NULL" if self.level is None else literal(str(self.level))
        return f"({quote_name(self.column)} IS NOT DISTINCT FROM {value})"

    def __str__(self) -> str:
        return f"{self.column} is {'blank' if self.level is None else shown(self.level)}"


def may_be_key(name: str, kind: str) -> bool:
    is_plain = is_text(kind) or is_number(kind) or kind.startswith(("DATE", "TIMESTAMP", "BOOLEAN"))
    return (
        is_plain
        and not kind.endswith("]")
        and not name.startswith("_epi_")
        and not (is_number(kind) and is_measure(name))
    )


class _Search(CountsTable):
    def _strata(self, total: Total) -> list[str]:
        """The other keys, but for those that only repeat this one, as a column of its codes does."""
        others = [key for key in self.keys if key != total.column]
        values = [
            (f"list(DISTINCT {quote_name(key)}) FILTER ({side}{total.sql})" for side in ("", "NOT ")) for key in others
        ]
        shared = self.rows(", ".join(f"list_has_any({a}, {b})" for a, b in values))[0] if others else ()
        return [key for key, is_shared in zip(others, shared, strict=True) if is_shared]

    def _comparisons(self, total: Total, strata: Sequence[str]) -> list[tuple[float, float, float, int]]:
        """For each stratum and count: the level's value, the others' sum and their greatest, and their number."""
        own, rest, name = f"FILTER ({total.sql})", f"FILTER (NOT {total.sql})", quote_name(total.column)
        sums = [f"(max({c}) {own}, sum({c}) {rest}, max({c}) {rest}, count({c}) {rest})" for c in self.counts]
        one_row_each = f"count(*) = count(DISTINCT row({name})) AND bool_or({total.sql})"
        groups = ", ".join(map(quote_name, strata)) or "()"
        found = self.rows(", ".join(sums), f"GROUP BY {groups} HAVING {one_row_each} LIMIT {GLANCE}")
        # Causes share one population, which their total has too.
        found = [(first, *(e for e in rest if e[3] < 2 or not e[0] == e[2] == e[1] / e[3])) for first, *rest in found]
        return [each for row in found for each in row if each[0] is not None and each[3] and (each[0] or each[1])]

    def _candidates(self, key: str) -> Iterator[Total]:
        """A total is named as one, or else is the largest level."""
        levels = self.rows(
            quote_name(key), f"GROUP BY 1 ORDER BY avg(_epi_count_0) DESC NULLS LAST LIMIT {MOST_KEY_LEVELS}"
        )
        for place, (level,) in enumerate(levels if 1 < len(levels) < MOST_KEY_LEVELS else ()):
            if level == level and (place == 0 or level is None or names_a_total(key, level)):
                yield Total(key, level)

    def _is_total(self, total: Total, strata: Sequence[str]) -> bool | None:
        """None if it may be one."""
        found, named = self._comparisons(total, strata), names_a_total(total.column, total.level)
        if named and means(total.column, "sex") and found and all(v >= 0.998 * parts for v, parts, _, _ in found):
            return True
        # Counts that were rounded one by one may miss their total by a little.
        exact = [abs(v - parts) <= max(1e-9 * v, min(0.002 * v, (n + 1) / 2)) for v, parts, _, n in found if n > 1]
        if exact and sum(exact) >= 0.98 * len(exact):
            return True if named else self._judge_unnamed(total, found)
        if named and found and all(value >= 0.998 * most for value, _, most, _ in found):
            # Its parts may lack those of unknown age or place, or counts too small to be shown.
            nearly = [0.998 * parts <= value <= 1.05 * parts for value, parts, _, n in found if n > 1 or value == parts]
            return True if len(nearly) > len(found) / 2 and all(nearly) else None
        # A country, its regions and their districts: the others add up to it twice.
        nested = [
            v > most and abs(parts / v - round(parts / v)) < 1e-9 and parts > v for v, parts, most, _ in found if v
        ]
        return None if len(nested) >= _PROOF and all(nested) else False

    def _judge_unnamed(self, total: Total, found: Sequence[tuple[float, float, float, int]]) -> bool | None:
        """For a level whose sums agree. Among people's records, or in a tidy example, a few do by chance."""
        [(rows, most)] = self.rows(f"count(*), max(_epi_count_0) FILTER ({total.sql})")
        if (most or 0) <= 1 or len(found) < 2 + (len(self.counts) == 1) or 2 * sum(n for *_, n in found) < rows:
            return False
        is_tidy = all(value % 5 == 0 for value, *_ in found)
        has_fractions = any(round(value, 4) != value for value, *_ in found)
        return (has_fractions or len(found) >= _PROOF * (1 + is_tidy)) or None

    def _wonder_total(self, apart: Collection[str]) -> Total | None:
        for key in self.keys:
            if key.lower() == "notes" and wonder.marks_totals(
                key, [v for (v,) in self.rows(f"DISTINCT {quote_name(key)}")]
            ):
                total, groups = Total(key, wonder.TOTAL), ", ".join(map(quote_name, apart)) or "()"
                if self.rows("1", f"GROUP BY {groups} HAVING bool_or({total.sql}) AND count(*) > 1"):
                    return total
        return None

    def next_total(self, apart: Collection[str], doubts: set[Total]) -> Total | None:
        if total := self._wonder_total(apart):
            return total
        for total in (total for key in self.keys if key not in apart for total in self._candidates(key)):
            strata = self._strata(total)
            is_shown_apart = any(
                self.rows("1", f"GROUP BY {quote_name(key)} HAVING bool_or({total.sql}) AND NOT bool_and({total.sql})")
                == []
                for key in apart
                if key not in strata
            )
            if not is_shown_apart and (verdict := self._is_total(total, strata)) is not False:
                if verdict:
                    return total
                doubts.add(total)
        return None

    def remove(self, total: Total) -> int:
        return int(self.con.execute(f"DELETE FROM {self.name} WHERE {total.sql}").fetchall()[0][0])


def _holds_counts(con: duckdb.DuckDBPyConnection, rows: str) -> bool:
    [(count, most)] = con.execute(f"SELECT count(*), max(_epi_count_0) FROM ({rows} LIMIT {GLANCE})").fetchall()
    return count > 1 and (most or 0) > (1 if count == GLANCE else 0)


def find_totals(
    con: duckdb.DuckDBPyConnection,
    table: str,
    counts: Sequence[str],
    apart: Collection[str],
    note: Note,
    *,
    only_warn: bool = False,
) -> list[Total]:
    """The totals that must go before the `counts`, which are SQL, are summed over all columns but those in `apart`.

    Each is noted, and so is what may be a total but stays.
    """
    types = types_of(con, table)
    keys = [name for name, kind in types.items() if may_be_key(name, kind) and quote_name(name) not in counts]
    keys = list(dict.fromkeys([*(name for name in apart if name in types), *keys[:_MOST_COLUMNS]]))
    apart = [name for name in apart if name in keys]
    values = [f"TRY_CAST({sql} AS DOUBLE) AS _epi_count_{place}" for place, sql in enumerate(counts)]
    rows, name = f"SELECT {', '.join([*map(quote_name, keys), *values])} FROM {table}", f"_epi_counts_{next(_numbers)}"
    if len(keys) == len(apart) or not _holds_counts(con, rows):
        return []
    if {"cause", "unmapped_events"} <= types.keys() and "cause" not in apart:
        [(causes,)] = con.execute(f"SELECT count(DISTINCT cause) FROM {table}").fetchall()
        if causes > 1:
            note("This sums over causes, which repeat the person-time and may overlap. Add cause to by.")
    [(size,)] = con.execute(f"CREATE TEMP TABLE {name} AS {rows} LIMIT {MOST_ROWS + 1}").fetchall()
    try:
        if size > MOST_ROWS:
            return []
        search, totals, doubts = _Search(con, name, len(counts)), list[Total](), set[Total]()
        while total := search.next_total(apart, doubts):
            totals.append(total)
            count = count_of(search.remove(total), "row")
            if only_warn:
                note(f"The {count} whose {total} are totals of the others. Leave them out of any sum.")
            else:
                note(f"Left out {count} whose {total}: a total would count its parts twice.")
        for total in sorted(doubts - {*totals}, key=str):
            note(f"The rows whose {total} may be a total of the others. They are kept: if so, filter them out.")
        note_repeats(search, note)
        if "unmapped_events" not in types and not only_warn:
            note_shared_time(search, apart, note)
        note_subtotals(search, apart, note)
        note_overlapping_bands(search, apart, note)
        return totals
    finally:
        con.execute(f"DROP TABLE {name}")


def without(table: str, totals: Sequence[Total]) -> str:
    """A query for the other rows."""
    return f"FROM {table} WHERE NOT ({' OR '.join(total.sql for total in totals)})"
