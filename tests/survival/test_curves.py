import json

import numpy as np
import pandas as pd
import pytest
from doors import REFUSAL
from survival_cases import from_r

import sqlepi
from sqlepi.cli.main import main

TIMES = {"exit": "stop", "event": "died"}
SIX = {"stop": [1, 1, 6, 6, 8, 9], "died": [1, 0, 1, 1, 0, 1], "x": [1, 1, 1, 0, 0, 0]}


@pytest.fixture(params=["sim1_FALSE", "sim2_TRUE", "sim3_FALSE", "sim3_TRUE"])
def case(request, door):
    name, late = request.param.split("_")
    times = TIMES | ({"entry": "start"} if late == "TRUE" else {})

    def run(call, **options):
        return pd.DataFrame(door(call, from_r(name), **times, **options))

    return run, lambda part: from_r(f"{request.param}_{part}")


def same(ours, theirs):
    np.testing.assert_allclose(np.asarray(ours, float), np.asarray(theirs, float), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(("method", "in_r"), [("log", "log"), ("log-log", "log-log"), ("wald", "plain")])
def test_kaplan_meier_and_its_median_agree_with_r(case, method, in_r):
    run, r = case
    ours, theirs = run("kaplan_meier", by=["g"], method=method), r(in_r)
    same(ours[["time", "at_risk", "events", "estimate"]], theirs[["time", "at_risk", "events", "estimate"]])
    limits, between = ["std_error", "conf_low", "conf_high"], theirs.estimate.between(0, 1, "neither")
    same(ours[between][limits], theirs[between][limits])
    same(run("median_survival", by=["g"], method=method)[["estimate", "conf_low", "conf_high"]], r(f"median_{in_r}"))


def test_nelson_aalen_agrees_with_r(case):
    run, r = case
    same(run("nelson_aalen", by=["g"])[["estimate", "std_error"]], r("log")[["hazard", "hazard_error"]])


def test_cumulative_incidence_agrees_with_r(case):
    run, r = case
    both = run("cumulative_incidence", cause="cause").merge(r("incidence"), on=["cause", "time"], how="left")
    same(both.estimate_x, both.estimate_y)
    same(both.std_error_x, both.std_error_y)


@pytest.mark.parametrize("name", ["sim1", "sim2"])
def test_stratified_log_rank_agrees_with_r(door, name):
    ours = pd.DataFrame(door("log_rank", from_r(name), **TIMES, exposure="g", adjust=["s"]))
    same(ours[["observed", "expected", "statistic"]], from_r(f"{name}_FALSE_log_rank"))
    same(ours.p_value, np.exp(-ours.statistic / 2))


def test_inpatients_log_rank(door, public_data):
    psych = sqlepi.read(public_data / "psych.txt").to_pyarrow()
    first, _ = door("log_rank", psych, exit="time", event="death", exposure="sex")
    assert (first["statistic"], first["df"]) == (pytest.approx(1.607424, abs=5e-7), 1)


def test_six_people_on_paper(door):
    curve = pd.DataFrame(door("kaplan_meier", SIX, **TIMES))
    same(curve[["time", "at_risk", "estimate"]], [[1, 6, 5 / 6], [6, 4, 5 / 12], [8, 2, 5 / 12], [9, 1, 0]])
    hazard = pd.DataFrame(door("nelson_aalen", SIX, **TIMES))
    same(hazard.estimate, [1 / 6, 2 / 3, 2 / 3, 5 / 3])
    same(hazard.conf_high[0], np.exp(1.959963984540054) / 6)
    # Observed - expected is 2 - (1/2 + 1/2), and its variance 1/4 + 1/4.
    assert door("log_rank", SIX, **TIMES, exposure="x")[0]["statistic"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("command", "column", "first"),
    [
        ("kaplan-meier", "estimate", 5 / 6),
        ("nelson-aalen", "estimate", 1 / 6),
        ("median-survival", "estimate", 6),
        ("cumulative-incidence --cause x", "at_risk", 6),
        ("log-rank --exposure x", "statistic", 2),
    ],
)
def test_commands(command, column, first, tmp_path, capsys):
    pd.DataFrame(SIX).to_csv(tmp_path / "six.csv", index=False)
    assert main([*command.split(), str(tmp_path / "six.csv"), "--exit=stop", "--event=died", "--format=json"]) == 0
    assert json.loads(capsys.readouterr().out)[0][column] == pytest.approx(first)


def test_splitting_a_record_or_counting_it_changes_nothing(door):
    split = {"start": [0, 0.3, 0, 0], "stop": [0.1 + 0.2, 2, 1, 3], "died": [0, 1, 1, 0], "n": [2, 2, 1, 1]}
    curve = door("kaplan_meier", split, **TIMES, entry="start", count="n")
    assert [(row["at_risk"], row["estimate"]) for row in curve] == [
        (4, 1),
        (4, 0.75),
        (3, pytest.approx(0.25)),
        (1, pytest.approx(0.25)),
    ]


def test_a_median_that_rests_on_a_half_or_is_not_reached(door):
    table = {"stop": [1, 2, 4, 7, 1, 2, 3], "died": [1, 1, 1, 1, 1, 0, 0], "g": [1] * 4 + [2] * 3}
    assert [row["estimate"] for row in door("median_survival", table, **TIMES, by=["g"])] == [3, None]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"entry": "x"}, "2 rows cannot be used.*exit is not after entry: x = 1, stop = 1"),
        ({"stop": [1, 1, 6, 6, 8, None]}, {}, "1 row cannot.*stop = NULL"),
        ({"died": [2] * 6}, {}, "6 rows.*give a condition"),
        ({"died": [0] * 6}, {}, "no events"),
        ({"x": [1] * 6}, {}, "from 2 to 100 levels"),
        ({"x": [None, 1, 1, 0, 0, 0]}, {}, "a value is missing: x = NULL"),
        ({"x": [np.nan, 1, 1, 0, 0, 0]}, {}, "a value is missing: x = "),
        ({"n": [0.5] * 6}, {"count": "n"}, "positive whole number"),
    ],
)
def test_refusals(door, change, options, message):
    with pytest.raises(REFUSAL, match=message):
        door("log_rank", SIX | change, **TIMES, exposure="x", **options)
