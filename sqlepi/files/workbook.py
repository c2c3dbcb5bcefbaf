"""A sheet of an Excel or OpenDocument workbook, with tabs: sheets have the titles, footers and typed dates of text."""

from __future__ import annotations

import csv
import datetime
import io
import re
import zipfile
from pathlib import Path
from typing import TextIO

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sqlepi.errors import SqlepiError
from sqlepi.files.publishers import ons, publisher_of
from sqlepi.files.text import TextFiles

MOST_BYTES = 1_000_000_000
MOST_CELLS = 30_000_000


def _require_small(path: Path, label: str) -> None:
    """A sheet is held in memory as a full rectangle, so one stray cell in a far corner counts."""
    size, cells = path.stat().st_size, 0
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            for name in archive.namelist():
                if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                    with archive.open(name) as sheet:
                        corner = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4096))
                    if corner:
                        columns = sum((letter - 64) * 26**place for place, letter in enumerate(corner[1][::-1]))
                        cells = max(cells, columns * int(corner[2]))
    if size > MOST_BYTES or cells > MOST_CELLS:
        raise SqlepiError(
            f"{label} is past the limit for a workbook: {MOST_BYTES // 10**6:,} MB unpacked, and {MOST_CELLS:,} cells "
            "from a sheet's first to its last. Save the sheet as CSV."
        )


def _choose_sheet(book: CalamineWorkbook, wanted: str | None, label: str) -> CalamineSheet:
    """The sheet that is named, or else the only visible one with a table."""
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    else:
        names = [sheet.name for sheet in sheets if sheet.name.strip().lower() == wanted.strip().lower()]
    if len(names) > 1:
        widths = {name: book.get_sheet_by_name(name).width for name in names}
        names = [name for name in names if widths[name] > 1] or [name for name in names if widths[name]] or names[:1]
    if len(names) != 1:
        listed = ", ".join(sheet.name for sheet in sheets)
        raise SqlepiError(f"name one sheet, as in {label}:SHEET. The workbook has: {listed}.")
    return book.get_sheet_by_name(names[0])


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # The exponent keeps 1.234 from being taken for a thousand and more.
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else re.sub(r"(\.\d{3})$", r"\1e0", repr(cell))
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return str(cell.date())
    return str(cell)


def _write(sheet: CalamineSheet, target: TextIO) -> None:
    if sheet.start is not None:
        # Rows keep their numbers, for messages; empty columns on the left go.
        rows = (row[len(row) - sheet.width :] for row in sheet.iter_rows())
        csv.writer(target, delimiter="\t").writerows([] if row == [""] else map(_text, row) for row in rows)


def _lines(sheet: CalamineSheet) -> list[str]:
    _write(sheet, text := io.StringIO(newline=""))
    return text.getvalue().splitlines(keepends=True)


def add_workbook(text: TextFiles, path: Path, wanted: str | None, label: str) -> None:
    try:
        _require_small(path, label)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        periods = [name for name in book.sheet_names if wanted is None and ons.YEARS.fullmatch(name.strip())]
        if len(periods) > 1 and publisher_of(_lines(book.get_sheet_by_name(periods[0]))) is ons:
            sheets = {name: _lines(book.get_sheet_by_name(name)) for name in periods}
            return text.add_rows(ons.series(sheets, label, text.note), label)
        with (copy := text.scratch.new_file()).open("w", encoding="utf-8", newline="") as target:
            _write(_choose_sheet(book, wanted, label), target)
    except (CalamineError, zipfile.BadZipFile) as error:
        raise SqlepiError(
            f"cannot read {label} as a workbook; it may be cut short or have a password: {error}"
        ) from None
    text.add_utf8(copy, label, "\t")
