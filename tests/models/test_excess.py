"""Simulated series whose excess is known."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sqlepi
from sqlepi import SqlepiError
from sqlepi.cli.main import main


def steady(frequency, deaths=700):
    return pd.DataFrame({"date": pd.date_range("2016-01-04", "2021-03-01", freq=frequency), "deaths": deaths})


def excess(rows, event="2020-12-01", **options):
    return sqlepi.excess_deaths(rows, date="date", deaths="deaths", event=event, **options)


def test_a_trend_is_not_an_excess():
    rows = steady("YS", [100, 102, 104, 106, 108]).assign(date=pd.date_range("2015", periods=5, freq="YS"))
    rows.loc[5] = [pd.Timestamp("2020"), 110]
    assert excess(rows, "2020-01-01").excess[0] == approx(0, abs=0.6)


def test_week_53_has_a_baseline():
    week = excess(steady("W-FRI"), "2021-01-01").iloc[0]
    assert (week.period, week.expected) == ("2020-W53", approx(700))


def test_lengths_of_months_and_exclusions(tmp_path, capsys):
    rows = steady("MS")
    rows["deaths"] = 10 * rows.date.dt.days_in_month + 500 * rows.date.isin(pd.to_datetime(["2018-02", "2021-01"]))
    result = excess(rows, exclude=[("2018-02-10", "2018-02-20")])
    assert result.cumulative_excess.tolist() == approx([0, 500, 500, 500], abs=1e-6)
    rows.to_csv(file := tmp_path / "deaths.csv", index=False)
    flags = "--date date --deaths deaths --event 2020-12-01 --exclude 2018-02-10:2018-02-20 --format json"
    assert main(["excess-deaths", str(file), *flags.split()]) == 0
    assert [row["excess"] for row in json.loads(capsys.readouterr().out)] == approx([0, 500, 0, 0], abs=1e-6)


def test_weekdays_strata_and_populations():
    rows = steady("D").merge(pd.DataFrame({"sex": ["f", "m"], "risk": [1, 2]}), how="cross")
    rows["people"] = rows.date.dt.year - 2010
    rows["deaths"] = rows.people * rows.risk * (1 + (rows.date.dt.day_of_week == 0)) + (rows.date >= "2020-12-01")
    result = excess(rows, population="people", by="sex", every="month", until="2021-02-28", draws=100)
    assert result.excess.tolist() == approx([31, 31, 28] * 2)


def test_interval_widths():
    # The mean of four counts is 10,000 and their dispersion 6: its variance is 15,000, and a new count's 60,000.
    fit = sqlepi.glm({"y": [9700, 10000, 10000, 10300]}, "y ~ 1", family="quasipoisson")
    for method, variance in {"baseline": 15_000, "prediction": 75_000}.items():
        row = sqlepi.excess(fit, {"y": [11000]}, method=method, draws=100_000).iloc[0]
        assert (row.method, row.percent) == (method, approx(10))
        assert row.conf_high - row.conf_low == approx(2 * 1.96 * np.sqrt(variance), rel=0.01)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (steady("MS").drop(7), {}, "lack a row"),
        (steady("MS", -1), {}, "missing or negative"),
        (steady("MS"), {"event": "2016-09-01"}, "two years"),
        (steady("MS"), {"event": "2030-01-01"}, "within the data"),
        (steady("3D"), {}, "daily, weekly"),
    ],
)
def test_refusals(rows, options, message):
    with pytest.raises(SqlepiError, match=message):
        excess(rows, **options)
