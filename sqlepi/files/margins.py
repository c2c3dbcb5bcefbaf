"""Telling records from the other rows of a file: blanks, comments, repeated headers, a total and a footer."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress

from sqlepi.errors import SqlepiError, count_of
from sqlepi.files.column import Column
from sqlepi.files.forms import BLANKS, PADDING, form_of, is_figure
from sqlepi.files.labels import age_label
from sqlepi.privacy import shown

_MOST_FOOTER_LINES = 1000
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
_REMARK = re.compile(
    r"[#*\u00a9\u2020\x1a]|---|===|```|\(?\d+ (rows?|records?)\b|(data )?(source|(foot)?note|caveat)s? ?(:|$)"
    r"|(generated|exported|printed|downloaded|extracted|created|copyright|end of|last updated?)\b",
    re.IGNORECASE,
)
_TOTAL_OR_REMARK = re.compile(f"{_TOTAL.pattern}|{_REMARK.pattern}", re.IGNORECASE)


def _is_sum(cell: str, parts: Sequence[str]) -> bool:
    for mark in ".,":
        texts = [re.sub(rf"[^\d{mark}-]", "", text).replace(",", ".") for text in [cell, *filter(is_figure, parts)]]
        with suppress(ValueError):
            total, *terms = map(float, texts)
            if len(terms) > 1 and math.isclose(total, sum(terms), rel_tol=0.002):
                return True
    return False


def _is_like(cells: Sequence[str], record: Sequence[str]) -> bool:
    """Whether a row has figures just where a record has, after the first cell."""
    figures = [is_figure(cell) for cell in cells[1:]]
    return any(figures) and figures == [is_figure(cell.strip(PADDING)) for cell in record[1:]]


class Margins:
    """Rows that may be a footer are held back until a record follows them or the file ends."""

    def __init__(self, columns: Sequence[Column], header: Sequence[str], where: Callable[[int], str]) -> None:
        self._columns, self._header, self._where = columns, list(header), where
        self._width = len(columns)
        self._after_blank = False
        self.held: list[tuple[int, list[str]]] = []
        self.comments = 0
        self._kept_total: list[str] | None = None

    def records(self, rows: Sequence[tuple[int, list[str]]]) -> list[list[str]]:
        """The records among some rows, each of which comes with its place in the file."""
        records: list[list[str]] = []
        for offset, row in rows:
            is_full = len(row) == self._width and row[-1].strip(PADDING) and row != self._header
            if is_full and not (self.held or self._after_blank or _TOTAL_OR_REMARK.match(row[0])):
                records.append(row)
            else:
                records += self._judge(offset, row, records)
        if records:
            self._kept_total = self._kept_total if _TOTAL.fullmatch(records[-1][0].strip(PADDING)) else None
        return records

    def _judge(self, offset: int, row: list[str], earlier: Sequence[list[str]]) -> list[list[str]]:
        cells = [cell.strip(PADDING) for cell in row]
        if self._width == 1 and row == [""]:
            # Quotes around nothing are how a missing value is told from a blank line.
            return [row]
        after_blank, self._after_blank = self._after_blank, not any(cells)
        if self._after_blank:
            return []
        if len(row) > self._width and not any(cells[self._width :]):
            row, cells = row[: self._width], cells[: self._width]
        if cells[0].startswith("#") and (len(row) != self._width or self._first_holds_figures(earlier)):
            self.comments += 1
            return []
        if cells == self._header and any(map(is_figure, earlier[-1] if earlier else ["0"])):
            self.comments += 1
            return []
        if self._is_footer(cells, after_blank, earlier):
            if len(self.held) == _MOST_FOOTER_LINES:
                if all(len(held) != self._width for _, held in self.held):
                    raise SqlepiError(
                        f"from {self._where(self.held[0][0])} on, the lines are not records, and they are past the "
                        f"limit of {_MOST_FOOTER_LINES:,} for a footer. Delete them from a copy of the file."
                    )
                return [*self._release(), *self._judge(offset, row, earlier)]
            self.held.append((offset, row))
            return []
        self.held.append((offset, row))
        return self._release()

    def _release(self) -> list[list[str]]:
        for offset, row in self.held:
            if len(row) != self._width:
                raise SqlepiError(
                    f"{self._where(offset)} has {len(row)} values, but the table has {self._width} columns.\n"
                    "The file may be cut short. If not, give each column a value (NA if it is "
                    "missing) and quote any value that holds the delimiter."
                )
        released, self.held = [row for _, row in self.held], []
        return released

    def _first_holds_figures(self, earlier: Sequence[list[str]]) -> bool:
        forms = self._columns[0].filled | {form_of(row[0].strip(PADDING)) for row in earlier[-20:]} - BLANKS
        return bool(forms) and "text" not in forms

    def _is_total(self, label: str, earlier: Sequence[list[str]]) -> bool:
        """One of several rows with that label is a category like any other."""
        others = [
            *(self._columns[0].spellings or ()),
            *(row[0] for row in earlier[-500:]),
            *(row[0] for _, row in self.held),
        ]
        return bool(earlier or self._columns[0].forms) and label not in others

    def _sums_up(self, cells: Sequence[str], earlier: Sequence[list[str]]) -> bool:
        """Total may also be a category, as after None and Partial."""
        # Once the columns have seen values, `earlier` no longer holds all the records.
        if len(cells) != self._width or not all(cells) or self._columns[0].forms:
            return True
        if all(re.search(r"\d", row[0]) for row in earlier if row[0]):
            return True
        above = [[cell.strip(PADDING) for cell in column] for column in zip(*earlier, strict=True)]
        sums = [_is_sum(cell, parts) for cell, parts in zip(cells, above, strict=True) if is_figure(cell)]
        return any(sums) and 2 * sum(sums) >= len(sums)

    def _is_footer(self, cells: list[str], after_blank: bool, earlier: Sequence[list[str]]) -> bool:
        if self._width == 1:
            return False
        if _TOTAL.fullmatch(cells[0]):
            is_lone = self._is_total(cells[0], earlier)
            if is_lone and self._sums_up(cells, earlier):
                return True
            self._kept_total = cells if is_lone else None
            return False
        filled = [cell for cell in cells if cell]
        text, fits = " ".join(filled), len(cells) == self._width
        is_remark, is_apart = bool(_REMARK.match(text)), after_blank or bool(self.held)
        is_prose = 2 * sum(map(is_figure, filled)) < len(filled) and (form_of(cells[0]) == "text" or bool(self.held))
        if fits and len(filled) > 1:
            is_record = bool(earlier) and _is_like(cells, earlier[-1])
            is_odd = is_remark or (is_apart and is_prose and form_of(cells[0]) == "text" and not is_record)
            return is_odd and self._first_holds_figures(earlier)
        if is_remark or not is_prose:
            return is_remark
        if fits and re.search(r"\d", text) and (re.fullmatch(r"[\w-]+", text) or age_label(text)):
            # An identifier or a band, such as 85+, whose values are all missing.
            return False
        # Where the first column has names, a record that is cut short or nearly empty looks like a remark.
        return self._first_holds_figures(earlier) or (is_apart and (not fits or len(text.split()) > 3))

    def summary(self, label: str) -> list[str]:
        notes = []
        if self.comments:
            notes.append(f"Skipped {count_of(self.comments, 'line')} of comments or repeated names in {label}.")
        if self.held:
            # Only a total or a known kind of remark is quoted: any other line might be a person's record.
            text = " ".join(filter(None, self.held[0][1]))
            excerpt = f": {shown(text[:60])}" if _TOTAL.fullmatch(self.held[0][1][0]) or _REMARK.match(text) else "."
            notes.append(f"Skipped {count_of(len(self.held), 'line')} under the table in {label}{excerpt}")
        if self._kept_total:
            notes.append(f"The last row of {label}, {self._kept_total[0]}, is kept: it is not the sum of the others.")
        return notes
