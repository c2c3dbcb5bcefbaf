"""Columns of dates: the order of day and month, the century, and the SQL that reads each form."""

from __future__ import annotations

import re
from collections.abc import Sequence

from sqlepi.errors import SqlepiError
from sqlepi.files.column import Column
from sqlepi.files.forms import TIME, is_date, pattern_of
from sqlepi.files.options import ReadOptions, for_column, how_to_say, how_to_type
from sqlepi.library.quoting import literal
from sqlepi.privacy import shown

_ORDERS = ("dmy", "mdy")
_SERIALS = ("whole", "point", "point_or_thousands", "comma")
_SERIAL = r"-?\d{1,5}([.,]\d+)?"


def _kind(form: str) -> str:
    return form.partition("_")[0]


def _count(column: Column, kind: str) -> int:
    return sum(count for form, count in column.forms.items() if _kind(form) == kind)


def date_order(columns: Sequence[Column], given: str | None, label: str) -> str:
    """The one order that all of a file's dates allow."""
    if given:
        return given
    proofs = {
        order: f"{shown(example)} in {column.name}"
        for column in columns
        for form, example in column.examples.items()
        if (order := _kind(form)) in _ORDERS
    }
    doubtful = [column.name for column in columns if any(_count(column, kind) for kind in ("either", *_ORDERS))]
    if len(proofs) == 1 or not doubtful:
        return min(proofs, default="dmy")
    cause = f"there is both {' and '.join(proofs.values())}" if proofs else "no day is over 12"
    raise SqlepiError(
        f"the dates in {', '.join(doubtful)} of {label} could have the day or the month first: {cause}. "
        f"Say which with {how_to_say('date_order', 'dmy or mdy', repr('dmy'))}."
    )


def _latest_year(column: Column, form: str, options: ReadOptions, label: str) -> int:
    year = for_column(options.latest_year, column.name) or options.latest_year.get("")
    if year is None:
        raise SqlepiError(
            f"the dates in {column.name} of {label} end in a year of two digits, such as "
            f"{shown(column.examples[form])}, so their century is unknown. Give the latest year that two-digit years "
            f"can mean with {how_to_say('latest_year', '2025', '2025')}, or for this column alone as "
            f"{column.name}=2025. If they are not dates, use {how_to_type(column.name, 'text')}."
        )
    return year


def _day(form: str, value: str, order: str, latest: int | None) -> str:
    """SQL for a date with no time of day; NULL for 29 February of a century that has none."""
    kind = _kind(form)
    if kind == "iso":
        return f"TRY_CAST({value} AS DATE)"
    if kind == "compact":
        return f"try_strptime({value}, '%Y%m%d')::DATE"
    if latest is not None:
        value = f"concat({value}[:-3], {latest} - ({latest} - TRY_CAST({value}[-2:] AS INTEGER)) % 100)"
    if kind in ("named", "spoken"):
        value = rf"regexp_replace({value}, '([A-Za-z]{{3}})[A-Za-z]*|(,)? ?([ ./-])', '\1', 'g')"
        return f"try_strptime({value}, '%d%b%Y')::DATE" if kind == "named" else _spoken(value)
    layout = {"ymd": "%Y/%m/%d", "dmy": "%d/%m/%Y", "mdy": "%m/%d/%Y"}[kind if kind == "ymd" else order]
    return f"try_strptime(replace(replace({value}, '.', '/'), '-', '/'), '{layout}')::DATE"


def _spoken(squeezed: str) -> str:
    return f"try_strptime(concat({squeezed}[:-5], ' ', {squeezed}[-4:]), '%b%d %Y')::DATE"


def _moment(form: str, value: str, order: str, latest: int | None) -> str:
    if form == "zoned":
        return f"make_timestamp(epoch_us(TRY_CAST({value} AS TIMESTAMPTZ)))"
    if form == "timestamp":
        return f"TRY_CAST({value} AS TIMESTAMP)"
    if not form.endswith("_timed"):
        return _day(form, value, order, latest)
    clock = f"replace(upper(regexp_extract({value}, '{TIME}$')[2:]), ' ', '')"
    layouts = ["%H:%M", "%H:%M:%S", "%H:%M:%S.%n", "%I:%M%p", "%I:%M:%S%p", "%I:%M:%S.%n%p"]
    day = _day(form, f"regexp_replace({value}, '{TIME}$', '')", order, latest)
    return f"({day} + strptime({clock}, {literal(layouts)})::TIMESTAMP::TIME)"


def _serial(value: str, whole: bool) -> str:
    """Excel counts a 29 February 1900, so its first 59 days are one off."""
    days = f"replace({value}, ',', '.')::DOUBLE"
    days = f"CASE WHEN floor({days}) = 60 THEN NULL WHEN {days} >= 1 AND {days} < 60 THEN {days} + 1 ELSE {days} END"
    if whole:
        return f"(DATE '1899-12-30' + ({days})::INTEGER)"
    return f"(TIMESTAMP '1899-12-30' + to_seconds(round(86400 * {days})))"


def date_sql(column: Column, value: str, order: str, options: ReadOptions, label: str) -> tuple[str, bool]:
    """SQL that reads the column's dates, NULL for any other value, and whether there can be no such value."""
    readings: dict[str, list[str]] = {}
    complete = True
    for form in sorted(column.filled):
        if is_date(form) and _kind(form) not in set(_ORDERS) - {order}:
            latest = _latest_year(column, form, options, label) if "_short" in form else None
            readings.setdefault(_moment(form, value, order, latest), []).append(pattern_of(form))
            complete &= latest is None
            continue
        complete = False
        if form in _SERIALS and for_column(options.column_types, column.name) == "date":
            readings.setdefault(_serial(value, column.filled & set(_SERIALS) == {"whole"}), []).append(_SERIAL)
    if complete and len(readings) == 1 and not any("_timed" in form for form in column.filled):
        return _with_shortcut(column, value, order, *readings), True
    cases = [f"WHEN regexp_full_match({value}, {literal('|'.join(fits))}) THEN {sql}" for sql, fits in readings.items()]
    return f"CASE {' '.join(cases)} END" if cases else "NULL::DATE", complete


def _with_shortcut(column: Column, value: str, order: str, reading: str) -> str:
    """Nearly always all of a column's dates have one separator, and then need no rewriting."""
    match = re.fullmatch(r"\d\d?(\D)\d\d?\D\d{4}", column.examples[min(column.filled)])
    if not match:
        return reading
    layout = match[1].join("%Y" if part == "y" else f"%{part}" for part in order)
    return f"coalesce(try_strptime({value}, '{layout}')::DATE, {reading})"
