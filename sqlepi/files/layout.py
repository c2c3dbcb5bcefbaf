"""Where the table lies in a text file: its delimiter, its title lines and its names."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby, pairwise

from sqlepi.errors import SqlepiError, count_of
from sqlepi.files.forms import PADDING, form_of, is_figure
from sqlepi.files.lines import split_fields, with_tabs
from sqlepi.files.options import Note, ReadOptions, how_to_say, require_width
from sqlepi.library.names import distinct_names

# A delimiter that no text holds, for a file of one column.
ONE_COLUMN = "\x1f"
MOST_TITLES = 100
_HEADING = re.compile(r"(age|year|period|sex|gender)s?([ _.]?(group|band|class)s?)?", re.IGNORECASE)
_UNIT = re.compile(r"-|%|\(.*\)|\[.*\]|(year|month|day)s|[mk]?g|[cm]m|mmHg|(mg|mmol)/d?[lL]|per .*")


@dataclass
class Row:
    cells: list[str]
    first_line: int
    end_line: int

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


@dataclass
class Layout:
    names: list[str]
    # The number of lines above the first record.
    data_line: int
    header: list[str]


def _rows(lines: Sequence[str], delimiter: str) -> list[Row]:
    """The rows that are not blank, up to the first that cannot be parsed."""
    rows: list[Row] = []
    start = 0
    while start < min(len(lines), MOST_TITLES):
        rest = lines[start:]
        reader = split_fields(map(with_tabs, rest), "\t") if delimiter == " " else split_fields(rest, delimiter)
        done = start
        with suppress(csv.Error):
            for cells in reader:
                rows.append(Row([cell.strip(PADDING) for cell in cells], done, start + reader.line_num))
                done = rows[-1].end_line
        # A title may have a stray quote. Further down, the survey reports one.
        if any(row.filled > 1 for row in rows):
            break
        start = done + 1
    return [row for row in rows if row.filled]


def _longest_run(rows: Sequence[Row]) -> list[Row]:
    runs = [list(run) for width, run in groupby(rows, lambda row: len(row.cells)) if width > 1]
    return max(runs, key=len, default=[])


def find_delimiter(lines: Sequence[str], names_given: bool) -> str:
    """The delimiter that gives the longest run of rows of one width. A space stands for any white space."""
    if hint := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]):
        return hint[1]
    scores: dict[str, tuple[int, bool]] = {}
    for delimiter in "\t;|, ":
        rows = _rows(lines, delimiter)
        if not (run := _longest_run(rows)):
            continue
        if delimiter == " " and any(
            mark in re.sub(r'"[^"]*"', "", lines[run[0].first_line]) and 2 * length >= len(run)
            for mark, (length, _) in scores.items()
        ):
            continue
        above = rows[: rows.index(run[0])]
        names_but_one = bool(above) and len(above[-1].cells) == len(run[0].cells) - 1 > 1
        is_named = names_but_one or _is_header(run[0], run[1:])
        # Under one name, values with spaces or commas are one column, not a table under a title.
        is_table = names_given or (is_named and len(run) > 1 and (_has_figures(run[1:]) or delimiter != " "))
        if above and not is_table and all(len(row.cells) == 1 for row in above):
            continue
        scores[delimiter] = (len(run) + names_but_one, is_named)
    if not scores and lines[0].count('"') % 2 == 0:
        # The first line alone, if the others disagree: the survey then says where.
        return next((mark for mark in "\t;|, " if _longest_run(_rows(lines[:1], mark))), ONE_COLUMN)
    return max(scores, key=scores.__getitem__, default=",")


def _is_year(cell: str) -> bool:
    return bool(re.fullmatch(r"(1[6-9]|2[01])\d\d", cell))


def _rises(row: Row) -> bool:
    """Whether all cells but the first could be the lower bounds of bands."""
    bounds = row.cells[1:]
    is_whole = len(bounds) > 2 and all(re.fullmatch(r"[0-9]{1,3}", cell) for cell in bounds)
    return is_whole and all(int(a) < int(b) for a, b in pairwise(bounds)) and all(int(b) % 5 == 0 for b in bounds[2:])


def _is_header(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row has names rather than values. Years and ages are names in a wide table."""
    figures = [cell for cell in row.cells if is_figure(cell)]
    if not figures or _has_heading(row):
        return True
    below = [other for other in below[:20] if len(other.cells) == len(row.cells)]
    for place, cell in enumerate(row.cells):
        under = [other.cells[place] for other in below if other.cells[place]]
        if form_of(cell) == "text" and not re.search(r"\d", cell) and under and all(map(is_figure, under)):
            return True
    if form_of(row.cells[0]) == "text" and _rises(row) and below and not any(map(_rises, below)):
        return True
    years = [place for place, cell in enumerate(row.cells) if _is_year(cell)]
    if not row.cells[0] and len(years) == len(row.cells) - 1 > 1:
        return True
    ascending = len(years) == len(figures) and all(a < b for a, b in pairwise(figures))
    return ascending and not is_figure(row.cells[0]) and not any(_is_year(r.cells[years[0]]) for r in below)


def _is_title(row: Row, below: Sequence[Row], width: int) -> bool:
    """Whether a row could stand above the names."""
    if len(row.cells) != width or (width > 1 and row.filled == 1 and row.cells[0]):
        return True
    below = [other for other in below[:MOST_TITLES] if len(other.cells) == width]
    names_follow = bool(below) and below[0].filled > row.filled and _is_header(below[0], below[1:])
    apart = bool(below) and below[0].first_line > row.end_line
    remark = row.cells[0].startswith("#") or row.cells[0].endswith(":")
    # Years under the headings that span them.
    if below and not all(row.cells[1:]) and not below[0].cells[0] and all(map(_is_year, below[0].cells[1:])):
        return True
    plain_names_follow = bool(below) and not any(map(is_figure, below[0].cells)) and _has_figures(below[1:])
    if plain_names_follow and not remark and (below[0].filled < row.filled or {"NA", "."} & {*below[0].cells}):
        # A first record whose numbers are all missing.
        return False
    if plain_names_follow:
        return names_follow or remark or apart or (_has_heading(below[0]) and not _has_heading(row))
    return names_follow and _has_heading(below[0])


def _has_heading(row: Row) -> bool:
    return any(_HEADING.fullmatch(cell) for cell in row.cells)


def _has_figures(rows: Sequence[Row]) -> bool:
    return bool(rows) and any(map(is_figure, rows[0].cells))


def _with_groups(groups: Row, names: Sequence[str]) -> list[str]:
    """Names that repeat, each after the heading that spans it: Male deaths, Female deaths."""
    counts, group, joined = Counter(names), "", []
    for above, name in zip(groups.cells, names, strict=True):
        group = above or group
        joined.append(f"{group} {name}".strip() if counts[name] > 1 and name else name or above)
    return joined


def _place_of_header(rows: Sequence[Row], width: int) -> int | None:
    for place, row in enumerate(rows[:MOST_TITLES]):
        below = rows[place + 1 :]
        if not _is_title(row, below, width):
            if _is_header(row, below):
                return place
            return place - 1 if place else None
        # Names over records of text alone, with R's row names.
        quoted_or_long = len(row.cells) == width - 1 > 1 and row.filled == len(row.cells)
        if quoted_or_long and [other.cells[0] for other in below[:1]] == ["1"]:
            return place
    return 0


def _checked_names(names: Sequence[str], label: str, note: Note) -> list[str]:
    require_width(len(names), label)
    named = [re.sub(r"[\r\n\u00a0]+", " ", unicodedata.normalize("NFC", name)) for name in names]
    named = [name or f"column{place}" for place, name in enumerate(named)]
    repeated = [name for name, count in Counter(named).items() if count > 1]
    if repeated:
        raise SqlepiError(
            f"the header of {label} must name each column once, but repeats {repeated[0]}. Rename one, or give all "
            f"the names with {how_to_say('column_names', 'a,b', repr(['a', 'b']))}."
        )
    return distinct_names(named, label, note)


def _names_over(header: Row, records: Sequence[Row], width: int, label: str, note: Note) -> list[str]:
    """With one name too few, the first field holds R's row names, unless each line just ends in a delimiter."""
    full = [row for row in records if len(row.cells) == width]
    is_short = len(header.cells) == width - 1 and bool(records) and len(records[0].cells) == width
    if is_short and any(row.cells[-1] for row in full) and len({row.cells[0] for row in full}) == len(full):
        note(f"{label} has one name fewer than it has fields: the first field is read as row names, column0.")
        return ["", *header.cells]
    return header.cells


def find_layout(lines: Sequence[str], delimiter: str, options: ReadOptions, label: str, note: Note) -> Layout:
    """`lines` are the first of those that `skip_lines` leaves."""
    rows = _rows(lines, delimiter)
    if not rows:
        raise SqlepiError(f"{label} is empty, or begins with a quote that is never closed.")
    run = _longest_run(rows)
    width = len(run[0].cells) if run else 1
    require_width(width, label)
    if options.column_names is not None:
        return _named_by_user(rows, width, options.column_names, label, note)
    place = _place_of_header(rows, width) if options.skip_lines is None else 0
    if place is None:
        advice = how_to_say("column_names", "a,b", repr(["a", "b"]))
        note(f"{label} has no header, so its columns are column0 to column{width - 1}. Name them with {advice}.")
        return Layout(_checked_names([""] * width, label, note), rows[0].first_line, [])
    header, records = rows[place], rows[place + 1 :]
    names = _names_over(header, records, width, label, note)
    titles = rows[:place]
    repeats = len(set(names)) < len(names) or not all(names)
    if titles and repeats and len(titles[-1].cells) == len(names) and any(titles[-1].cells[1:]):
        names = _with_groups(titles.pop(), names)
    if titles:
        note(f"Skipped {count_of(len(titles), 'line')} above the header of {label}.")
    data_line = header.end_line
    if _has_figures(records[1:]) and all(_UNIT.fullmatch(cell) for cell in records[0].cells if cell):
        note(f"Skipped the units under the header of {label}.")
        data_line = records[0].end_line
    return Layout(_checked_names(names, label, note), data_line, header.cells)


def _named_by_user(rows: Sequence[Row], width: int, names: Sequence[str], label: str, note: Note) -> Layout:
    if len(names) != width:
        raise SqlepiError(f"{label} has {count_of(width, 'column')}, but {count_of(len(names), 'name')} were given.")
    place = next((n for n, row in enumerate(rows) if len(row.cells) == width and row.filled >= min(width, 2)), 0)
    # Among text alone nothing marks a header, and the names were presumably given for want of one.
    while (_has_heading(rows[place]) or not _has_figures(rows[place:])) and _has_figures(rows[place + 1 :]):
        place += 1
    place += [cell.lower() for cell in rows[place].cells] == [name.lower() for name in names]
    if any(is_figure(row.cells[0]) for row in rows[:place] if len(row.cells) != width):
        # A record with values missing, for the survey to report.
        place = 0
    if place:
        note(f"Skipped {count_of(place, 'line')} above the records of {label}.")
    return Layout(_checked_names(names, label, note), rows[place - 1].end_line if place else rows[0].first_line, [])
