"""Intervals cover as often as they say. benchmarks/excess_coverage.py runs the same trials many more times."""

import numpy as np
import pandas as pd
import pytest
from excess_trials import covers_false_event, covers_simulated, daily_totals, false_events

import sqlepi


def test_a_linear_model_uses_students_t():
    """R: confint(lm(log(y) ~ x)), and predict(..., interval = "confidence") at x = 6."""
    fit = sqlepi.glm({"y": [50, 53, 51, 55, 55.5], "x": [1, 2, 3, 4, 5]}, "log(y) ~ x", family="gaussian")
    for table in (fit.tidy()[1:], fit.tidy(method="profile")[1:], fit.contrast("x")):
        assert table[["conf_low", "conf_high"]].values[0] == pytest.approx([-0.00326, 0.05241], abs=5e-6)
    assert fit.predict({"x": [6]})[["conf_low", "conf_high"]].values[0] == pytest.approx(
        [3.9489915, 4.133608], abs=5e-6
    )


def test_shocks_that_last():
    """Independent errors cover about half of these."""
    assert sum(covers_simulated(seed, 0.05) for seed in range(30)) >= 26


def test_without_such_shocks_the_intervals_hardly_widen():
    deaths = {"day": pd.date_range("2015-01-01", "2020-06-08")}
    deaths["n"] = np.random.default_rng(1).poisson(80, len(deaths["day"]))
    widths = []
    for errors in ("correlated", "independent"):
        (row,) = sqlepi.excess_deaths(
            pd.DataFrame(deaths), date="day", deaths="n", event="2020-01-01", every="year", errors=errors
        ).itertuples()
        widths.append(row.conf_high - row.conf_low)
    assert 0.95 < widths[0] / widths[1] < 1.2


def test_shocks_that_strike_all_strata():
    """Twenty strata share each month's shock of 10%, so the month's interval must reach about 20% each way."""
    random, months = np.random.default_rng(0), pd.date_range("2010-01-01", periods=121, freq="MS")
    means = 100 * months.days_in_month.to_numpy() * np.exp(random.normal(0, 0.1, len(months)))
    rows = pd.concat(pd.DataFrame({"month": months, "area": n, "n": random.poisson(means)}) for n in range(20))
    (row,) = sqlepi.excess_deaths(rows, date="month", deaths="n", strata="area", event="2020-01-01").itertuples()
    assert 16 < (row.percent_high - row.percent_low) / 2 < 26


def test_false_events_in_puerto_rico(public_data):
    deaths = daily_totals(public_data)
    assert sum(covers_false_event(deaths, event) for event in false_events()) >= 17
