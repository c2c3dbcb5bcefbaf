"""Types for columns of text, decided from every row: a sample can miss the one value that differs."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import duckdb

from sqlepi.errors import SqlepiError
from sqlepi.files import categories, dates, numbers
from sqlepi.files.column import Column
from sqlepi.files.forms import PADDING, is_date
from sqlepi.files.headings import means
from sqlepi.files.labels import age_label
from sqlepi.files.options import Note, ReadOptions, for_column, how_to_say, how_to_type
from sqlepi.library.quoting import literal, quote_name
from sqlepi.privacy import shown


@dataclass
class TextColumns:
    """`scan` gives SQL for the rows, with some columns read as the types that it is passed and the others as text."""

    con: duckdb.DuckDBPyConnection
    columns: Sequence[Column]
    scan: Callable[[Mapping[str, str]], str]
    delimiter: str
    options: ReadOptions
    label: str
    note: Note

    def __post_init__(self) -> None:
        self.scanned_types: dict[str, str] = {}
        dated = [column for column in self.columns if self._holds_dates(column)]
        self._dated = set(dated)
        numeric = [column for column in self.columns if column not in self._dated and self._holds_numbers(column)]
        self._numeric, self._marks = set(numeric), numbers.Marks.of(numeric)
        unasked = [column for column in numeric if not self._asked(column)]
        self._coded = categories.with_codes_of_one_number(self.con, unasked, self.scan({}))
        self._unsettled: set[Column] = set()
        try:
            self._order = self._settle(dated, dated)
        except SqlepiError:
            # Dates that a command does not use need not stop it.
            self._unsettled = {column for column in dated if not self.options.uses(column.name)}
            if not self._unsettled:
                raise
            used = [column for column in dated if column not in self._unsettled]
            try:
                self._order = self._settle(used, dated)
            except SqlepiError:
                self._order = self._settle(used, used)

    def _settle(self, dated: Sequence[Column], witnesses: Sequence[Column]) -> str:
        """The order of day and month. Raises if that, or a century, is in doubt."""
        order = dates.date_order(witnesses, self.options.date_order, self.label)
        for column in dated:
            if not column.filled <= {"iso", "timestamp"}:
                dates.date_sql(column, "NULL", order, self.options, self.label)
        return order

    def _asked(self, column: Column) -> str | None:
        return for_column(self.options.column_types, column.name)

    def _holds_dates(self, column: Column) -> bool:
        if asked := self._asked(column):
            return asked == "date"
        if column.filled <= numbers.FORMS:
            if column.named_as_id or column.named_as_count:
                return False
            # Among other numbers too, a few may look like 19340401.
            return column.forms["compact"] > 9 * sum(column.forms[form] for form in column.filled - {"compact"})
        return column.mostly_dates

    def _holds_numbers(self, column: Column) -> bool:
        asked = self._asked(column)
        if asked == "number" and (others := column.filled - numbers.FORMS):
            raise SqlepiError(
                f"{column.name} of {self.label} cannot be read as numbers: it has "
                f"{shown(repr(column.examples[min(others)]))}. "
                "Correct the value, or name it in --missing-values (missing_values in Python)."
            )
        return asked == "number" if asked else numbers.is_numeric(column, self.delimiter, self.options.decimal_mark)

    def _cast(self, column: Column, value: str, kind: str) -> str:
        """Values that need no rewriting are typed by the scanner itself, which is faster."""
        if value == quote_name(column.name):
            self.scanned_types[column.name] = kind
            return value
        return f"{value}::{kind}"

    def _date(self, column: Column, value: str) -> str:
        if column.filled <= {"iso", "timestamp"}:
            return self._cast(column, value, "TIMESTAMP" if "timestamp" in column.forms else "DATE")
        sql, complete = dates.date_sql(column, value, self._order, self.options, self.label)
        if complete:
            return sql
        unread = f"SELECT count(*), min({value}) FROM {self.scan({})} WHERE {value} IS NOT NULL AND {sql} IS NULL"
        [(count, example)] = self.con.sql(unread).fetchall()
        if not count:
            return sql
        such = f", such as {shown(example)}," if self.options.may_quote(column.name) else ""
        self.note(f"{column.name} of {self.label} stays text: {count} of its values{such} are not dates.")
        # The good dates become ISO text, so that the record check points at the bad ones alone.
        return f"coalesce(({sql})::VARCHAR, {value})"

    def expression(self, column: Column) -> str:
        """SQL for the column's values."""
        value = quote_name(column.name)
        if column.padded or column.spellings is None:
            value = f"nullif(trim({value}, {literal(PADDING[:-1])}), '')"
        markers = column.missing_values if self._asked(column) == "text" else column.markers
        listed = ", ".join(map(literal, sorted(markers)))
        known = f"(CASE WHEN {value} NOT IN ({listed}) THEN {value} END)" if markers else value
        if self._asked(column) == "text":
            return known
        if column in self._unsettled:
            self.note(f"{column.name} of {self.label} stays text: its dates can be read in more than one way.")
            return value
        if column.has_missing_as_level and not self._asked(column):
            return f"nullif(nullif({value}, 'NA'), '.')"
        if "text" not in column.forms or column in self._dated:
            self._note_markers(column)
        if column in self._dated:
            return self._date(column, known)
        if column in self._numeric:
            if column.name in self._coded:
                self.note(f"{column.name} of {self.label} stays text: some of its codes would become one number.")
                return known
            self._note_serials(column)
            mark = numbers.decimal_mark(column, self._marks, self.delimiter, self.options.decimal_mark, self.label)
            if not self.options.decimal_mark and numbers.has_assumed_points(column, self._marks, self.delimiter):
                advice = how_to_say("decimal_mark", ",", repr(","))
                self.note(f"The points in {column.name} of {self.label} are read as decimal. If not, use {advice}.")
            return self._cast(column, numbers.plain_digits(column, known, mark), numbers.number_type(column, mark))
        if column.filled == {"boolean"}:
            return self._cast(column, known, "BOOLEAN")
        self._note_stray_text(column)
        return categories.text_sql(column, value, self.label, self.note, self.options.may_quote(column.name))

    def _note_stray_text(self, column: Column) -> None:
        figures = sum(count for form, count in column.forms.items() if form in numbers.FORMS or is_date(form))
        is_coded = "code" in column.forms or column.named_as_code
        is_coded |= bool(column.spellings) and means(column.name, "age") and all(map(age_label, column.spellings or ()))
        if not is_coded and 0 < 2 * column.forms["text"] <= figures:
            example = shown(repr(column.examples["text"][:60]))
            self.note(f"{column.name} of {self.label} stays text: {example} is not a number.")

    def _note_markers(self, column: Column) -> None:
        if unusual := column.markers - {"NA", ".", *column.missing_values}:
            self.note(f"Read {' and '.join(sorted(unusual))} in {column.name} of {self.label} as missing.")

    def _note_serials(self, column: Column) -> None:
        """Programs count days from different dates, so such numbers are never taken for Excel's unasked."""
        example = column.examples.get("whole", "")
        if re.search(r"(?i)date|dob|born", column.name) and re.fullmatch(r"[1-5]\d{4}", example):
            such = f"such as {shown(example)}" if self.options.may_quote(column.name) else "of five digits"
            advice = how_to_type(column.name, "date")
            self.note(f"{column.name} of {self.label} has numbers {such}. For Excel's dates, use {advice}.")

    def query(self) -> str:
        typed = [f"{self.expression(column)} AS {quote_name(column.name)}" for column in self.columns]
        return f"SELECT {', '.join(typed)} FROM {self.scan(self.scanned_types)}"
