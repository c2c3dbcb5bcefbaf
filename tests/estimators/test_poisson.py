import math

import pyarrow as pa
import pytest
from doors import ORACLES, REFUSAL
from pyarrow import compute, csv

import sqlepi

SIR = {"observed": "observed", "expected": "expected"}
RATE = {"events": "d", "person_time": "y"}


@pytest.mark.parametrize("method", ["exact", "midp"])
@pytest.mark.parametrize("level", [0.9, 0.95, 0.999])
def test_limits_and_p_values_agree_with_r(door, method, level):
    cases = csv.read_csv(ORACLES / "poisson.csv")
    cases = cases.filter((compute.field("method") == method) & (compute.field("level") == level))
    rows = door("sir", cases.append_column("case", cases["observed"]), **SIR, by=["case"], method=method, level=level)
    for ours, r in zip(rows, cases.to_pylist(), strict=True):
        limits = [ours["conf_low"] * r["expected"], ours["conf_high"] * r["expected"]]
        assert [*limits, ours["p_value"]] == pytest.approx([r["low"], r["high"], r["p_value"]], rel=1e-9)


@pytest.mark.parametrize(
    ("method", "low", "high"),
    [
        ("log", 9.827585, 28.017744),
        ("wald", (14 - 1.959964 * 14**0.5) / 0.8437, (14 + 1.959964 * 14**0.5) / 0.8437),
        (
            "byar",
            14 * (1 - 1 / 126 - 1.959964 / (3 * 14**0.5)) ** 3 / 0.8437,
            15 * (1 - 1 / 135 + 1.959964 / (3 * 15**0.5)) ** 3 / 0.8437,
        ),
    ],
)
def test_approximate_limits(door, method, low, high):
    (row,) = door("rate", {"d": [9, 5], "y": [800, 43.7]}, **RATE, per=1000, method=method)
    assert list(row) == ["events", "person_time", "estimate", "conf_low", "conf_high", "level", "method"]
    assert list(row.values())[2:5] == pytest.approx([16.59358, low, high], abs=5e-6)


@pytest.mark.parametrize("method", ["exact", "midp", "log", "byar"])
def test_the_p_value_at_a_limit_is_one_minus_the_level(door, method):
    (row,) = door("sir", {"observed": [15], "expected": [1]}, **SIR, method=method)
    at_limits = {"observed": [15, 15], "expected": [row["conf_low"], row["conf_high"]], "side": [0, 1]}
    assert [r["p_value"] for r in door("sir", at_limits, **SIR, by=["side"], method=method)] == pytest.approx(
        [0.05] * 2
    )


def test_no_events_and_nothing_expected(door):
    table = {"observed": [False, False, True], "expected": [2.0, 0, 0], "g": [1, 2, None]}
    none, *undefined = door("sir", table, **SIR, by=["g"])
    assert [none["estimate"], none["conf_low"], none["conf_high"]] == pytest.approx([0, 0, 3.688879 / 2], abs=1e-6)
    assert [(row["g"], row["estimate"], row["p_value"]) for row in undefined] == [(2, None, None), (None, None, None)]


def test_32_bit_counts_do_not_overflow(door):
    counts = pa.array([2_000_000_000] * 2, pa.int32())
    assert door("rate", {"d": counts, "y": counts}, **RATE)[0]["events"] == 4e9


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ({"d": [5, -1], "y": [1, 1]}, {}, "negative or not finite in 1 row, for example d = -1"),
        ({"d": [5, None], "y": [1, 1]}, {}, "missing.* in 1 row"),
        ({"d": [5], "y": [math.nan]}, {}, "not finite in 1 row"),
        ({"d": [5], "y": [0]}, {}, "5 events and no person-time"),
        ({"d": [5], "y": [1]}, {"level": 95}, "level must lie between 0 and 1"),
        ({"d": [5], "y": [1]}, {"method": "best"}, "method must be one of"),
        ({"d": [5], "y": [1]}, {"per": -1}, "per must be a positive"),
    ],
)
def test_refusals(door, table, options, message):
    with pytest.raises(REFUSAL, match=message):
        door("rate", table, **RATE, **options)


def test_settings_of_the_wrong_type(either):
    table, counts = {"d": [4], "n": [200]}, {"events": "d", "person_time": "n"}
    assert either("rate", table, **counts, per="1e5", level="0.9") == either(
        "rate", table, **counts, per=1e5, level=0.9
    )
    with pytest.raises(sqlepi.SqlepiError, match="suppress must be the smallest count"):
        sqlepi.rate(table, **counts, suppress=True)
