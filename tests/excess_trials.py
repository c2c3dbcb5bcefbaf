"""Series of deaths in which nothing happened, so that the interval for the excess should hold 0."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import sqlepi

_DAYS_AFTER = 160
_CORRELATION = 0.95


def _covers(deaths, event, errors, **options):
    last = event + pd.Timedelta(days=_DAYS_AFTER - 1)
    table = sqlepi.excess_deaths(
        deaths,
        date="date",
        deaths="deaths",
        event=event,
        until=last,
        every="year",
        draws=2000,
        errors=errors,
        **options,
    )
    return bool(table.cumulative_conf_low.iloc[-1] <= 0 <= table.cumulative_conf_high.iloc[-1])


def covers_simulated(seed, spread, errors="correlated", period="D"):
    """Five years of 80 deaths a day, times log-normal autoregressive noise whose standard deviation is `spread`."""
    random, days = np.random.default_rng(seed), pd.date_range("2015-01-01", "2020-12-31")
    steps = random.normal(0, spread * np.sqrt(1 - _CORRELATION**2), len(days) + 300)
    shocks = lfilter([1], [1, -_CORRELATION], steps)[300:]
    deaths = pd.DataFrame({"date": days, "deaths": random.poisson(80 * np.exp(shocks))})
    if period != "D":
        periods = deaths.resample(period, on="date", label="left", closed="left").deaths.agg(["sum", "size"])
        deaths = periods[periods["size"] >= 7].reset_index().rename(columns={"sum": "deaths"})
    return _covers(deaths, pd.Timestamp("2020-01-01"), errors)


def daily_totals(public_data):
    rows = pd.read_csv(public_data / "puerto_rico_daily.csv.gz", parse_dates=["date"])
    return rows.groupby("date", as_index=False)[["deaths", "population"]].sum()


def false_events():
    """In years with no hurricane or epidemic of chikungunya."""
    return [pd.Timestamp(year, month, 20) for year in [*range(2005, 2014), 2016] for month in (3, 9)]


def covers_false_event(deaths, event, errors="correlated"):
    return _covers(deaths, event, errors, population="population", since=event - pd.DateOffset(years=5))
