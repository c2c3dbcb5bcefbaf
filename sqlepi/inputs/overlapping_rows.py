"""Rows that count the same events again, where it is not clear which should go. Each kind draws a note."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Collection

from sqlepi.errors import count_of
from sqlepi.files.headings import means
from sqlepi.files.labels import age_label, bands, period_label
from sqlepi.files.options import Note
from sqlepi.inputs.counts_table import MOST_KEY_LEVELS, CountsTable
from sqlepi.inputs.small_tables import is_text
from sqlepi.library.quoting import quote_name
from sqlepi.privacy import shown

_MANY_STRATA = 6


def note_repeats(table: CountsTable, note: Note) -> None:
    """Rows that stand twice, a few or all of them, where nothing else repeats a key."""
    [(rows,)], different = table.rows("count(*)"), table.distinct([*table.types, *table.counts])
    are_few, are_all = 0 < rows - different <= rows / 10, rows == 2 * different >= 12
    is_of_counts = are_few or (table.rows("max(_epi_count_0)")[0][0] or 0) > 1
    if table.keys and (are_few or are_all) and is_of_counts and table.distinct(table.keys) == different:
        note(f"The table repeats {count_of(rows - different, 'row')} exactly, and each is counted twice.")


def note_subtotals(table: CountsTable, apart: Collection[str], note: Note) -> None:
    """A code that equals the sum of the longer codes that begin with it, as regions and diagnoses do."""
    for key in (key for key in table.keys if key not in apart and is_text(table.types[key])):
        name = quote_name(key)
        sums = dict(
            table.rows(
                f"{name}::VARCHAR, sum(_epi_count_0)", f"WHERE {name} NOT NULL GROUP BY 1 LIMIT {MOST_KEY_LEVELS}"
            )
        )
        parts = defaultdict(list)
        for code, count in sums.items():
            parent = next((code[:end] for end in range(min(len(code), 12) - 1, 0, -1) if code[:end] in sums), None)
            parts[parent].append(count or 0)
        whole = [code for code, own in parts.items() if code and len(own) > 1 and 10 <= sum(own) == sums.get(code)]
        if whole:
            note(
                f"In {key}, {shown(min(whole))} is the sum of the codes that begin with it, so its events are "
                "counted twice. Keep one level of the codes."
            )


def note_overlapping_bands(table: CountsTable, apart: Collection[str], note: Note) -> None:
    """Such as 0-64 beside 0-14 and 15-64."""
    for key, (axis, parse) in itertools.product(table.keys, {"age": age_label, "period": period_label}.items()):
        if key in apart or not means(key, axis) or not is_text(table.types[key]):
            continue
        others = ", ".join(quote_name(each) for each in table.keys if each not in (key, f"{key} Code")) or "()"
        for (texts,) in table.rows(
            f"DISTINCT list_sort(list(DISTINCT {quote_name(key)}), 'ASC')", f"GROUP BY {others}"
        ):
            labels = {label: text for text in texts if (label := parse(str(text)))}
            spans = sorted((low, high or low, labels[label]) for label, (low, high) in bands(labels).items())
            if overlap := next(((a[2], b[2]) for a, b in itertools.pairwise(spans) if b[0] < a[1]), None):
                first, second = map(shown, overlap)
                note(f"The bands {first} and {second} of {key} overlap, so some events are counted twice.")
                break


def note_shared_time(table: CountsTable, apart: Collection[str], note: Note) -> None:
    """Levels that each have the whole population, as the sites of a cancer register do."""
    for key in (key for key in table.keys if key not in apart and len(table.counts) > 1):
        others = ", ".join(quote_name(each) for each in table.keys if each != key) or "()"
        levels = f"count(DISTINCT {quote_name(key)})"
        found = table.rows("min(_epi_count_1), max(_epi_count_1)", f"GROUP BY {others} HAVING {levels} > 1")
        if len(set(found)) >= _MANY_STRATA and all(least == most for least, most in found):
            note(
                f"Each {key} has the same person-time, which this sums once for each. "
                "Add that column to by, or sum the events alone first."
            )
