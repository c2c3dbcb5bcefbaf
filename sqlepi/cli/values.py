"""Flag values as SQL."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection
from fractions import Fraction

import duckdb

from sqlepi.cli.statements import TOKEN
from sqlepi.errors import SqlepiError, engine_message
from sqlepi.library.names import find_name, renamed_twins
from sqlepi.library.quoting import literal, quote_name
from sqlepi.privacy import shown

_MOST_BREAKS = 100_000
_ISO_DATE = r"\d{4}-\d\d-\d\d"


def expression(con: duckdb.DuckDBPyConnection, table: str, flag: str, text: str) -> str:
    """A column of `table` if `text` is one's name, and otherwise one SQL expression on it."""
    columns = con.sql(f"FROM {table}").columns
    if name := find_name(text, columns):
        return quote_name(name)
    if re.fullmatch(r"\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d{4}", text):
        raise SqlepiError(f"--{flag} {text} would be read as arithmetic. Write a date as \"DATE '2020-12-31'\".")
    text = with_twins_named(text, columns)
    try:
        duckdb.SQLExpression(text)
        con.sql(f"SELECT ({text}\n) FROM {table}")
    except duckdb.Error as error:
        raise SqlepiError(
            f"--{flag} {text} is neither a column nor a valid expression ({engine_message(error).splitlines()[0]}). "
            f"The columns are: {shown(', '.join(columns))}."
        ) from None
    return f"({text}\n)"


def with_twins_named(sql: str, columns: Collection[str]) -> str:
    """SQL in which D is the column D_1, where that has been renamed because of a d."""
    if not (twins := renamed_twins(columns)):
        return sql
    spellings = {written: quote_name(new) for old, new in twins.items() for written in (old, quote_name(old))}
    return TOKEN.sub(lambda token: spellings.get(token[0], token[0]), sql)


def listed_names(con: duckdb.DuckDBPyConnection, table: str, text: str | None) -> list[str]:
    """The table's own spelling of each name. One that it lacks is left for the macro to refuse."""
    columns = con.sql(f"FROM {table}").columns
    given = [] if not text else [text] if text in columns else [name.strip() for name in text.split(",")]
    return [find_name(name, columns) or name for name in given]


def names(con: duckdb.DuckDBPyConnection, table: str, text: str | None) -> str:
    return literal(listed_names(con, table, text))


def _numbers(item: str) -> list[float]:
    if re.fullmatch(_ISO_DATE, item):
        return [1970 + (datetime.date.fromisoformat(item) - datetime.date(1970, 1, 1)).days / 365.25]
    if ":" not in item:
        return [float(Fraction(item)) if "/" in item else float(item)]
    first, last, step = map(Fraction, item.split(":"))
    if step <= 0 or last < first:
        raise ValueError(item)
    steps = (last - first) / step
    if steps >= _MOST_BREAKS:
        raise SqlepiError(f"{item} is past the limit of {_MOST_BREAKS} breaks. Use wider bands.")
    if abs(steps - round(steps)) > 1e-9:
        raise SqlepiError(f"steps of {float(step):g} from {float(first):g} do not end on {float(last):g}, in {item}.")
    return [float(first + place * step) for place in range(round(steps) + 1)]


def breaks(flag: str, text: str) -> str:
    try:
        values = [number for item in text.split(",") for number in _numbers(item.strip())]
    except SqlepiError:
        raise
    except (ValueError, ArithmeticError):
        raise SqlepiError(f"--{flag} takes a list such as 0,1,5 or FROM:TO:STEP such as 0:85:5, not {text}.") from None
    # One text is parsed far faster than thousands of constants.
    return f"{literal(repr(values))}::DOUBLE[]"


def period_breaks(flag: str, text: str) -> str:
    """As `breaks`, but a date stays one, since what it is in years depends on --dates."""
    numbers, items = breaks(flag, text), [item.strip() for item in text.split(",")]
    if not any(re.fullmatch(_ISO_DATE, item) for item in items):
        return numbers
    parts = [[item] if re.fullmatch(_ISO_DATE, item) else map(repr, _numbers(item)) for item in items]
    return literal([each for part in parts for each in part])
