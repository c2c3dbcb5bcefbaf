"""A result as an Excel workbook."""

from __future__ import annotations

import datetime
import decimal
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import xlsxwriter

from sqlepi.errors import SqlepiError

MOST_ROWS = 1_048_575
_MOST_COLUMNS = 16_384
_LONGEST_TEXT = 32_767
_FIRST_DAY = datetime.date(1900, 3, 1)  # Excel takes 1900 for a leap year, and has no earlier years.


class _Exact(float):
    """XlsxWriter prints 16 digits, and a double can need 17."""

    def __format__(self, _: str) -> str:
        return repr(float(self))


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    if len(text) > _LONGEST_TEXT:
        raise SqlepiError(
            f"row {row} has a text past Excel's limit of {_LONGEST_TEXT:,} characters. Use CSV or Parquet."
        )
    if text.startswith("<r>"):
        # XlsxWriter would take it for markup of its own, unless it comes in pieces.
        sheet.write_rich_string(row, column, "<", "r", text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)


def _fits(number: float | decimal.Decimal) -> bool:
    return math.isfinite(number) if isinstance(number, float) else len(decimal.Decimal(number).as_tuple().digits) <= 15


def _write_cell(sheet: Any, row: int, column: int, value: object, styles: dict[Any, Any]) -> None:
    """What Excel cannot hold exactly, such as an id of 16 digits or a birth in 1890, becomes text."""
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float | decimal.Decimal) and _fits(value):
        sheet.write_number(row, column, _Exact(value))
    elif isinstance(value, datetime.date) and value.toordinal() >= _FIRST_DAY.toordinal():
        sheet.write_datetime(row, column, value, styles[type(value)])
    elif value is not None:
        _write_text(sheet, row, column, str(value))


def write_workbook(names: Sequence[str], rows: Iterable[Sequence[object]], path: Path) -> None:
    """One sheet, in which text is always text and never a formula. Scratch files go in the folder of `path`."""
    if len(names) > _MOST_COLUMNS:
        raise SqlepiError(f"the result is past Excel's limit of {_MOST_COLUMNS:,} columns. Use CSV or Parquet.")
    book = xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": path.parent, "use_zip64": True})
    sheet, bold = book.add_worksheet("result"), book.add_format({"bold": True})
    patterns = {datetime.date: "yyyy-mm-dd", datetime.datetime: "yyyy-mm-dd hh:mm:ss"}
    styles = {kind: book.add_format({"num_format": pattern}) for kind, pattern in patterns.items()}
    try:
        sheet.freeze_panes(1, 0)
        for column, name in enumerate(names):
            sheet.set_column(column, column, min(max(len(name) + 2, 18), 40))
            _write_text(sheet, 0, column, name, bold)
        for row, values in enumerate(rows, 1):
            for column, value in enumerate(values):
                _write_cell(sheet, row, column, value, styles)
        book.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None
    finally:
        with suppress(OSError):
            sheet.row_data_fh.close()
