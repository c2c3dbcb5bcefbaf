"""Excess deaths after an event, from a series of counts: the baseline model is built here."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from sqlepi.catalogue.choices import Errors, Every, ExcessMethod, Trend
from sqlepi.catalogue.docstrings import documented
from sqlepi.errors import SqlepiError, require_choice, warn
from sqlepi.inputs.tables import Column, Names, TableLike, as_table, key_names
from sqlepi.models.expressions import Array
from sqlepi.models.families import Family
from sqlepi.models.fit import tail
from sqlepi.models.glm import fit_glm
from sqlepi.models.source import Source
from sqlepi.studies.death_series import LABELS, PERIODS, frequency_of, require_complete, summed
from sqlepi.studies.excess import beside_labels, excess, require_baseline
from sqlepi.studies.lasting_shocks import Series, intervals

Day = str | datetime.date


def _day(given: Day, argument: str) -> pd.Timestamp:
    try:
        return pd.Timestamp(given if isinstance(given, datetime.date) else datetime.date.fromisoformat(given))
    except (TypeError, ValueError):
        raise SqlepiError(f"{argument} takes dates such as 2017-09-20, not {given!r}.") from None


def _design(series: pd.DataFrame, trend: bool, waves: range, weekdays: bool) -> Array:
    """The baseline's terms for one series, as the sum of several strata is."""
    years = series._epi_years.to_numpy()
    columns = [np.ones(len(years)), *[years] * trend]
    columns += [wave(2 * k * np.pi * years) for k in waves for wave in (np.sin, np.cos)]
    return np.column_stack([*columns, *(series._epi_weekday == day for day in range(1, 7 if weekdays else 1))])


def _with_lasting_shocks(
    series: pd.DataFrame,
    by: list[str],
    design: Callable[[pd.DataFrame], Array],
    options: tuple[int, str, float],
    seed: int,
) -> tuple[pd.DataFrame, list[dict[str, float]]]:
    """The labels of the report's rows, and their columns."""
    labels, results, random = [], list[dict[str, float]](), np.random.default_rng(seed)
    shared = dict.fromkeys([*by, "period", "_epi_years", "_epi_weekday", "_epi_days", "_epi_before"], "first")
    for _, rows in series.groupby(by, dropna=False, observed=True) if by else [((), series)]:
        sums = rows.groupby("_epi_period").agg(shared | {"_epi_deaths": "sum", "_epi_expected": "sum"})
        whole = Series(sums.index.asi8, sums._epi_deaths.to_numpy(), sums._epi_expected.to_numpy(), design(sums))
        before = sums._epi_before.to_numpy()
        past, later = whole[before & (whole.expected > 0)], sums[~before]
        if len(past.step) <= past.x.shape[1] or np.linalg.matrix_rank(past.x) < past.x.shape[1]:
            raise SqlepiError(
                "the baseline is too short to show how deaths vary. Give more data, or use errors='independent'."
            )
        starts = np.flatnonzero(~later.period.duplicated())
        reports = [slice(start, stop) for start, stop in pairwise([*starts, len(later)])]
        results += intervals(past, whole[~before], reports, 365.25 / sums._epi_days.mean(), options, random)
        labels.append(later.iloc[starts][[*by, "period"]])
    return pd.concat(labels), results


@documented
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
    every: Every | None = None,
    trend: Trend = "linear",
    harmonics: int = 2,
    draws: int = 10_000,
    seed: int = 0,
    method: ExcessMethod = "prediction",
    level: float = 0.95,
    errors: Errors = "correlated",
    week: Column | None = None,
    month: Column | None = None,
) -> pd.DataFrame:
    require_choice("trend", trend, Trend)
    require_choice("errors", errors, Errors)
    if harmonics not in range(6):
        raise SqlepiError(f"harmonics must be a whole number from 0 to 5, not {harmonics}.")
    table = as_table(t)
    shown = key_names(table, by, "by")
    counts = {"deaths": deaths} | ({} if population is None else {"population": population})
    keys = key_names(table, [*key_names(table, strata, "strata"), *shown], "strata and by", ["period"])
    parts = {name: given for name, given in {"week": week, "month": month}.items() if given is not None}
    series = summed(table, date, parts, counts, keys, shown)
    frequency = frequency_of(series._epi_date.dropna())
    require_choice("every", reported := every or frequency, list(PERIODS)[list(PERIODS).index(frequency) :])
    code = PERIODS[frequency]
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
        # After the event, only periods that have no data can be left out.
        stays = (wanted < ends[0]) | (wanted > ends[1]) | ((wanted >= start) & wanted.isin(series._epi_period))
        if stays.all():
            warn(f"exclude finds nothing from {span[0]} to {span[1]}: the baseline runs from {first} to {start - 1}.")
        wanted = wanted[stays]
    series = series[series._epi_period.isin(wanted) | series._epi_date.isna()]
    require_complete(series, wanted, frequency)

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
        _epi_days=days,
        _epi_before=before,
        period=(begins if reported == "week" else middle).dt.strftime(LABELS[reported]),
    )
    own = ["factor(`_epi_stratum`)"] * (series._epi_stratum.nunique() > 1) + ["`_epi_years`"] * (trend == "linear")
    terms = [" * ".join(own) or "1", *["factor(`_epi_weekday`)"] * (frequency == "day")]
    terms += [f"{wave}({2 * k} * pi * `_epi_years`)" for k in waves for wave in ("sin", "cos")]
    formula, rows = f"`_epi_deaths` ~ {' + '.join(terms)}", Source.open(series[before])
    fit = fit_glm(rows, formula, Family.named("quasipoisson", None), {"person_time": "_epi_time"})
    fit.warn()
    if errors == "independent":
        return excess(fit, series[~before], by=[*shown, "period"], draws=draws, seed=seed, method=method, level=level)
    require_baseline(fit, draws, seed, method)
    series["_epi_expected"] = fit.predict(series.filter(like="_epi_")).estimate.to_numpy()
    if not np.isfinite(series._epi_expected).all():
        raise SqlepiError("the fit gives no valid baseline for some periods. Use fewer strata, or trend='none'.")
    design = partial(_design, trend=trend == "linear", waves=waves, weekdays=frequency == "day")
    labels, results = _with_lasting_shocks(series, shown, design, (draws, method, tail(level)), seed)
    return beside_labels(labels, results, level, method)
