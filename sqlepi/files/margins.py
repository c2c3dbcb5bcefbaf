"""Telling records from the other rows of a file: blanks, comments, repeated headers, a total and a footer."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from sqlepi.errors import SqlepiError, count_of
from sqlepi.files.column import Column
from sqlepi.files.forms import PADDING, form_of, is_figure

_MOST_FOOTER_LINES = 1000
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
_REMARK = re.compile(
    r"[#*\u00a9\u2020\x1a]|---|===|```|\(?\d+ (rows?|records?)\b|(data )?(source|(foot)?note|caveat)s? ?(:|$)"
    r"|(generated|exported|printed|downloaded|extracted|created|copyright|end of|last updated?)\b",
    re.IGNORECASE,
)


class Margins:
    """Rows that may be a footer are held back until a record follows them or the file ends."""

    def __init__(self, columns: Sequence[Column], header: Sequence[str], where: Callable[[int], str]) -> None:
        self._columns, self._header, self._where = columns, list(header), where
        self._width = len(columns)
        self._after_blank = False
        self.held: list[tuple[int, list[str]]] = []
        self.comments = 0

    def records(self, rows: Sequence[tuple[int, list[str]]]) -> list[list[str]]:
        """The records among some rows, each of which comes with its place in the file."""
        records: list[list[str]] = []
        for offset, row in rows:
            if len(row) == self._width and not self.held and row[0][:1].isdigit() and row[-1] and row != self._header:
                self._after_blank = False
                records.append(row)
            else:
                records += self._judge(offset, row, records)
        return records

    def _judge(self, offset: int, row: list[str], earlier: Sequence[list[str]]) -> list[list[str]]:
        cells = [cell.strip(PADDING) for cell in row]
        after_blank, self._after_blank = self._after_blank, not any(cells)
        if self._after_blank:
            return []
        if len(row) > self._width and not any(cells[self._width :]):
            row, cells = row[: self._width], cells[: self._width]
        if cells[0].startswith("#") and len(row) != self._width:
            self.comments += 1
            return []
        if cells == self._header and any(map(is_figure, earlier[-1] if earlier else ["0"])):
            self.comments += 1
            return []
        if self._is_footer(cells, after_blank, earlier):
            if len(self.held) == _MOST_FOOTER_LINES:
                return [*self._release(), *self._judge(offset, row, earlier)]
            self.held.append((offset, row))
            return []
        self.held.append((offset, row))
        return self._release()

    def _release(self) -> list[list[str]]:
        for offset, row in self.held:
            if len(row) != self._width:
                raise SqlepiError(
                    f"{self._where(offset)} has {len(row)} values, but the table has {self._width} columns: "
                    f"{' '.join(row)[:80]}\nThe file may be cut short. If not, give each column a value (NA if it is "
                    "missing) and quote any value that holds the delimiter."
                )
        released, self.held = [row for _, row in self.held], []
        return released

    def _first_holds_words(self, earlier: Sequence[list[str]]) -> bool:
        recent = (form_of(row[0].strip(PADDING)) for row in earlier[-20:])
        return "text" in self._columns[0].forms or "text" in recent

    def _is_footer(self, cells: list[str], after_blank: bool, earlier: Sequence[list[str]]) -> bool:
        filled = [cell for cell in cells if cell]
        fits = len(cells) == self._width
        if self._width == 1:
            return False
        if _TOTAL.fullmatch(cells[0]):
            # One of many rows so labelled is a category like any other.
            is_category = cells[0] in (self._columns[0].spellings or ()) or any(r[0] == cells[0] for r in earlier[-50:])
            return not is_category and not any(_TOTAL.fullmatch(row[0]) for _, row in self.held)
        if fits and len(filled) > 1 and not (self.held or after_blank or _REMARK.match(" ".join(filled))):
            return False
        if _REMARK.match(" ".join(filled)):
            return not (fits and len(filled) > 1 and self._first_holds_words(earlier) and any(map(is_figure, filled)))
        if 2 * sum(map(is_figure, filled)) >= len(filled) or (form_of(cells[0]) != "text" and not self.held):
            return False
        if fits and len(filled) > 1:
            return form_of(cells[0]) == "text" and not self._first_holds_words(earlier)
        # A record cut short in a name looks like a remark, but no blank line comes before it.
        return bool(self.held) or after_blank or not self._first_holds_words(earlier)

    def summary(self, label: str) -> list[str]:
        notes = []
        if self.comments:
            notes.append(f"Skipped {count_of(self.comments, 'line')} of comments or repeated names in {label}.")
        if self.held:
            excerpt = " ".join(filter(None, self.held[0][1]))[:60]
            notes.append(f"Skipped {count_of(len(self.held), 'line')} under the table in {label}: {excerpt}")
        return notes
