"""Excess deaths after an event, from a series of counts: the baseline model is built here."""

from __future__ import annotations

import datetime
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sqlepi.engines.portable import try_number
from sqlepi.errors import SqlepiError, count_of, require_choice
from sqlepi.models.excess import excess
from sqlepi.models.glm import glm
from sqlepi.models.source import Source
from sqlepi.tables import Column, Names, TableLike, as_table, column, key_names

Day = str | datetime.date
_PERIODS = {"day": "D", "week": "W-SUN", "month": "M", "year": "Y"}
_LABELS = {"day": "%Y-%m-%d", "week": "%G-W%V", "month": "%Y-%m", "year": "%Y"}


def _day(given: Day, argument: str) -> pd.Timestamp:
    try:
        return pd.Timestamp(given if isinstance(given, datetime.date) else datetime.date.fromisoformat(given))
    except (TypeError, ValueError):
        raise SqlepiError(f"{argument} takes dates such as 2017-09-20, not {given!r}.") from None


def _frequency(dates: pd.Series) -> str:
    gaps = np.diff(np.unique(dates)) / np.timedelta64(1, "D")
    for name, (least, most) in {"day": (1, 1), "week": (7, 7), "month": (28, 31), "year": (365, 366)}.items():
        if len(gaps) and least <= gaps.min() <= most:
            return name
    raise SqlepiError("date must hold a daily, weekly, monthly or yearly series, with one date for each period.")


def _series(t: TableLike, date: Column, counts: dict[str, Column], strata: Names) -> tuple[pd.DataFrame, list[str]]:
    """The counts summed by date and stratum, in the caller's engine."""
    table = as_table(t)
    keys, day = key_names(table, strata, "strata and by", ["period"]), column(table, date, "date")
    if not (day.type().is_temporal() or day.type().is_string()):
        raise SqlepiError(f"date must be a date, not {day.type()}. Use the first day of each period.")
    values = {f"_epi_{name}": try_number(column(table, given, name)) for name, given in counts.items()}
    rows = table.select(*keys, **values, _epi_date=day.try_cast("date") if day.type().is_string() else day.cast("date"))
    good = rows._epi_date.notnull()
    for name in values:
        good &= (rows[name] >= 0) & (rows[name] < np.inf)
    sums = {name: rows[name].sum() for name in values}
    totals = rows.aggregate(by=["_epi_date", *keys], _epi_faults=good.fill_null(False).ifelse(0, 1).sum(), **sums)
    series = Source(totals, {}).whole().to_pandas(date_as_object=False)
    return series.sort_values(["_epi_date", *keys], ignore_index=True), keys


def _require_complete(series: pd.DataFrame, wanted: pd.PeriodIndex, label: str) -> None:
    if faults := series._epi_faults.sum():
        raise SqlepiError(
            f"a date, count or population is missing or negative in {count_of(faults, 'row')}, for example on "
            f"{series._epi_date[series._epi_faults > 0].iloc[0]}. Correct those rows or exclude their dates."
        )
    found = series.groupby("_epi_period").size().reindex(wanted, fill_value=0)
    if len(short := found.index[found != series._epi_stratum.nunique()]):
        raise SqlepiError(
            f"{count_of(len(short), 'period')} lack a row for some stratum, or have two dates, for example "
            f"{short[0].start_time.strftime(label)}. Add rows with 0 deaths, or exclude those dates."
        )


def excess_deaths(
    t: TableLike,
    *,
    date: Column,
    deaths: Column,
    event: Day,
    population: Column | None = None,
    strata: Names = None,
    by: Names = None,
    since: Day | None = None,
    until: Day | None = None,
    exclude: Sequence[tuple[Day, Day]] = (),
    every: str | None = None,
    trend: str = "linear",
    harmonics: int = 2,
    draws: int = 10_000,
    seed: int = 0,
    method: str = "prediction",
    level: float = 0.95,
) -> pd.DataFrame:
    """Excess deaths in each period from the one that holds `event` to the one that holds `until`.

    Each date names the day, ISO week, month or year that holds it. The baseline is a quasi-Poisson model of the
    periods from `since` to the event, less those that touch a range in `exclude`: a level and a trend for each
    stratum, a shared season of `harmonics` waves, and the day of the week for daily data. `every` reports in longer
    periods than the data's. The columns are those of `excess`.
    """
    require_choice("trend", trend, ["linear", "none"])
    if harmonics not in range(6):
        raise SqlepiError(f"harmonics must be a whole number from 0 to 5, not {harmonics}.")
    table = as_table(t)
    shown = key_names(table, by, "by")
    counts = {"deaths": deaths} | ({} if population is None else {"population": population})
    series, keys = _series(table, date, counts, [*key_names(table, strata, "strata"), *shown])
    frequency = _frequency(series._epi_date.dropna())
    require_choice("every", every := every or frequency, list(_PERIODS)[list(_PERIODS).index(frequency) :])
    code = _PERIODS[frequency]
    series["_epi_period"] = series._epi_date.dt.to_period(code)
    series["_epi_stratum"] = series.groupby(keys, dropna=False, observed=True).ngroup() if keys else 0
    start, least, most = _day(event, "event").to_period(code), series._epi_period.min(), series._epi_period.max()
    first = least if since is None else _day(since, "since").to_period(code)
    last = most if until is None else _day(until, "until").to_period(code)
    if not least <= first < start <= last <= most:
        raise SqlepiError(f"since, event and until must come in that order, within the data: {least} to {most}.")
    wanted = pd.period_range(first, last)
    for span in exclude:
        ends = [_day(day, "exclude").to_period(code) for day in span] if len(span) == 2 else []
        if not ends or ends[0] > ends[1]:
            raise SqlepiError(f"exclude takes pairs of a first and a last date, not {span!r}.")
        wanted = wanted[(wanted < ends[0]) | (wanted > ends[1]) | (wanted >= start)]
    series = series[series._epi_period.isin(wanted) | series._epi_date.isna()]
    _require_complete(series, wanted, _LABELS[frequency])

    begins, before = series._epi_period.dt.start_time, series._epi_period < start
    days = ((series._epi_period + 1).dt.start_time - begins).dt.days
    waves = range(1, 1 + int(harmonics) * (frequency != "year"))
    if days[before].sum() / series._epi_stratum.nunique() < 728 and waves:
        raise SqlepiError("a season needs a baseline of two years or more. Give more data, or set harmonics to 0.")
    middle = begins + pd.to_timedelta(days / 2, unit="D")
    series = series.assign(
        _epi_years=(middle - start.start_time) / pd.Timedelta(days=365.25),
        _epi_time=days * series.get("_epi_population", 1),
        _epi_weekday=begins.dt.day_of_week,
        period=(begins if every == "week" else middle).dt.strftime(_LABELS[every]),
    )
    own = ["factor(`_epi_stratum`)"] * (series._epi_stratum.nunique() > 1) + ["`_epi_years`"] * (trend == "linear")
    terms = [" * ".join(own) or "1", *["factor(`_epi_weekday`)"] * (frequency == "day")]
    terms += [f"{wave}({2 * k} * pi * `_epi_years`)" for k in waves for wave in ("sin", "cos")]
    fit = glm(series[before], f"`_epi_deaths` ~ {' + '.join(terms)}", family="quasipoisson", person_time="_epi_time")
    return excess(fit, series[~before], by=[*shown, "period"], draws=draws, seed=seed, method=method, level=level)
