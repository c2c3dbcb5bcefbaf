"""A table of deaths as a checked series: one count for each period and stratum."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import ibis.expr.types as ir
import numpy as np
import pandas as pd

from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import is_finite, try_number
from sqlepi.errors import SqlepiError, count_of, warn
from sqlepi.inputs.counted_once import without_totals
from sqlepi.inputs.tables import Column, column
from sqlepi.privacy import shown

PERIODS = {"day": "D", "week": "W-SUN", "month": "M", "year": "Y"}
LABELS = {"day": "%Y-%m-%d", "week": "%G-W%V", "month": "%Y-%m", "year": "%Y"}
_LABEL = re.compile(r"(?P<year>\d{4})(?:[- ]?W(?P<week>\d\d?)|(?:-|-?M)(?P<month>\d\d?))?", re.IGNORECASE)


def _whole(value: Any) -> str:
    return str(value).strip().removesuffix(".0")


def _first_day(date: Any, part: str | None, number: Any) -> datetime.date | None:
    """Of the period that a date or a label names, or a year with the `number` of its `part`. None if there is none."""
    if isinstance(date, datetime.date) and part is None:
        return date
    text = _whole(date) + {None: "", "week": f"-W{_whole(number)}", "month": f"-{_whole(number)}"}[part]
    with suppress(ValueError):
        if not (label := _LABEL.fullmatch(text)):
            return (
                datetime.date(*map(int, re.split("[-/T ]", text)[:3]))
                if re.match(r"\d{4}[-/]\d\d?[-/]", text)
                else None
            )
        if label["week"]:
            return datetime.date.fromisocalendar(int(label["year"]), int(label["week"]), 1)
        return datetime.date(int(label["year"]), int(label["month"] or 1), 1)
    return None


def _dates(sums: pd.DataFrame, part: str | None) -> pd.Series:
    written = sums[["_epi_given", "_epi_part"]].astype(object)
    pairs = list(written.where(written.notna(), None).itertuples(index=False))
    days = {pair: _first_day(pair[0], part, pair[1]) for pair in set(pairs)}
    if unread := [place for place, pair in enumerate(pairs) if days[pair] is None and pair[0] is not None]:
        example = ", ".join(_whole(value) for value in pairs[unread[0]] if value is not None)
        raise SqlepiError(
            f"date names no day, ISO week, month or year in {count_of(sums._epi_rows.iloc[unread].sum(), 'row')}, for "
            f"example {shown(example)}. Write it like 2020-01-31, 2020-W05, 2020-01 or 2020, "
            "or give a year with week or month."
        )
    return pd.to_datetime(pd.Series([days[pair] for pair in pairs], sums.index, object))


def summed(
    table: ir.Table,
    date: Column,
    parts: Mapping[str, Column],
    counts: Mapping[str, Column],
    keys: list[str],
    by: Sequence[str],
) -> pd.DataFrame:
    """The `counts` summed by date and `keys`, in the caller's engine. `parts` may hold the week or month of a year."""
    if len(parts) > 1:
        raise SqlepiError("give week or month, not both.")
    table = without_totals(table, [column(table, counts["deaths"], "deaths")], by)
    day, part = column(table, date, "date"), next(iter(parts), None)
    if day.type().is_numeric() and not part and (named := [n for n in table.columns if n.lower() in ("week", "month")]):
        raise SqlepiError(f"date is a year, and the table has {named[0]} too. Name that column as {named[0].lower()}.")
    values = {f"_epi_{name}": try_number(column(table, given, name)) for name, given in counts.items()}
    rows = table.select(
        *keys,
        **values,
        _epi_given=day.cast("date") if day.type().is_timestamp() else day,
        **({"_epi_part": column(table, parts[part], part)} if part else {}),
    )
    good = rows._epi_given.notnull()
    for name in values:
        good &= is_finite(rows[name]) & (rows[name] >= 0)
    sums = rows.aggregate(
        by=[name for name in rows.columns if name not in values],
        _epi_rows=rows.count(),
        _epi_least=rows._epi_deaths.min(),
        _epi_faults=good.fill_null(False).ifelse(0, 1).sum(),
        **{name: rows[name].sum() for name in values},
    )
    series = fetch(sums, levels=True).to_pandas()
    series = series if part else series.assign(_epi_part=None)
    series["_epi_date"] = _dates(series, part)
    return series.drop(columns=["_epi_given", "_epi_part"]).sort_values(["_epi_date", *keys], ignore_index=True)


def frequency_of(dates: pd.Series) -> str:
    gaps = np.diff(np.unique(dates)) / np.timedelta64(1, "D")
    for name, (least, most) in {"day": (1, 1), "week": (7, 7), "month": (28, 31), "year": (365, 366)}.items():
        if len(gaps) and least <= gaps.min() <= most:
            return name
    raise SqlepiError("date must hold a daily, weekly, monthly or yearly series, with one date for each period.")


def _require_no_repeats(series: pd.DataFrame, label: str) -> None:
    """A period's rows are summed, as the parts of a stratum must be. A few periods out of step are slips."""
    usual = series._epi_rows.mode().iloc[0]
    several = series[series._epi_rows > 1]
    twice = several[(several._epi_least > 1) & (several._epi_least * several._epi_rows == several._epi_deaths)]
    odd = series[series._epi_rows != usual]
    are_few = len(odd) <= len(series) / 10
    is_a_row_a_death = (series._epi_rows == series._epi_deaths).all()
    if not len(odd) or len(odd) > len(series) / 2 or (is_a_row_a_death and not are_few):
        return
    # Among many periods with several rows, a few counts are equal by chance.
    twice = twice if (usual == 1 and are_few) or (len(twice) == len(several) < len(series)) else twice[:0]
    if len(twice):
        raise SqlepiError(
            f"the same count stands more than once in {count_of(len(twice), 'period')}, where the others have one row, "
            f"for example {twice._epi_date.iloc[0].strftime(label)}. Remove the repeats or, if they are real, sum them."
        )
    warn(
        f"Most periods have {count_of(usual, 'row')} for each stratum, but {len(odd)} do not, for example "
        f"{odd._epi_date.iloc[0].strftime(label)}. Their rows are summed: check that none is repeated or missing."
    )


def require_complete(series: pd.DataFrame, wanted: pd.PeriodIndex, frequency: str) -> None:
    label = LABELS[frequency]
    if faults := series._epi_faults.sum():
        raise SqlepiError(
            f"a date, count or population is unreadable, missing or negative in {count_of(faults, 'row')}, "
            f"for example on {shown(series._epi_date[series._epi_faults > 0].iloc[0])}. "
            "Correct those rows or exclude their dates."
        )
    found = series.groupby("_epi_period").size().reindex(wanted, fill_value=0)
    if len(short := found.index[found != series._epi_stratum.nunique()]):
        days = short.start_time.strftime("%Y-%m-%d")
        if frequency == "week" and all(short.start_time.strftime("%V") == "53"):
            raise SqlepiError(
                f"week 53 is missing in {', '.join(short.start_time.strftime('%G'))}. It had deaths, so zeros would "
                f"bias the baseline. Leave it out with exclude: {','.join(f'{day}:{day}' for day in days)}."
            )
        raise SqlepiError(
            f"{count_of(len(short), 'period')} lack a row for some stratum, or have two dates, for example "
            f"{shown(short[0].start_time.strftime(label))}. If the count is unknown, exclude those dates. Add rows "
            "with 0 deaths only if nobody died."
        )
    _require_no_repeats(series, label)
