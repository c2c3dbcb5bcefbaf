"""Matching the data's age bands to a standard or to reference rates. Expected values are worked on paper."""

import math

import pytest
from doors import REFUSAL, said
from estimator_tables import RATES, interval
from pytest import approx

AGES = {**RATES, "age": "age"}


def bands(ages, events, **more):
    return {"age": list(ages), "d": list(events), "n": [100] * len(ages), **more}


def test_the_standard_collapses_to_the_data(either):
    ages = range(85, -5, -5)
    (row,) = either("direct_rate", bands(ages, [100] + [0] * 17), **AGES, standard="european2013")
    assert (row["estimate"], row["bands"]) == (approx((1500 + 800 + 200) / 1e5), 18)


def test_finer_data_are_pooled_into_the_standards_bands(either):
    (row,) = either("direct_rate", bands([0, 1, 5], [1, 3, 10]), **AGES, standard="segi")
    assert row["estimate"] == approx(0.12 * 4 / 200 + 0.88 * 10 / 100)


def test_a_truncated_range(either):
    table = bands([30, 35, 45, 65], [9, 1, 2, 9])
    (row,) = either("direct_rate", table, **AGES, standard="segi", min_age=35, max_age=65)
    assert (row["estimate"], row["events"]) == (approx((12 * 0.01 + 19 * 0.02) / 31), 3)


@pytest.mark.parametrize(
    ("table", "options", "weight", "as_zero"),
    [
        (bands([5, 10], [1, 1]), {}, 0.12, 0.0088),
        (bands([0, 5, 10], [1, 0, 1]) | {"n": [100, 0, 100]}, {}, 0.1, 0.009),
        (bands([0, 10], [1, 1]), {"age_breaks": [0, 5, 10]}, 0.1, 0.009),
        (bands([0, 10, 5], [1, 1, 1], g=[1, 1, 2]), {"by": ["g"]}, 0.1, 0.009),
    ],
)
def test_an_empty_band_is_flagged_not_reweighted(either, table, options, weight, as_zero):
    row = either("direct_rate", table, **AGES, standard="segi", **options)[0]
    assert (interval(row), row["empty_bands"], row["empty_weight"]) == ([None] * 3, 1, approx(weight))
    assert either("direct_rate", table, **AGES, standard="segi", empty="zero", **options)[0]["estimate"] == approx(
        as_zero
    )


def test_no_events(either):
    (row,) = either("direct_rate", bands([0, 5], [0, 0], w=[1, 3]), **AGES, weight="w")
    assert interval(row) == approx([0, 0, 3.688879 * 0.75 / 100])


def test_the_ratio_of_standardised_rates(either):
    table = bands([0, 5, 0, 5], [4, 4, 1, 3], w=[1, 3, 1, 3], x=[1, 1, 0, 0])
    (row,) = either("direct_rate_ratio", table, **AGES, weight="w", exposure="x", per=100)
    spread = math.exp(1.959964 * math.sqrt(40 / 16**2 + 28 / 10**2))
    assert [row["rate"], row["reference_rate"], *interval(row)] == approx([4, 2.5, 1.6, 1.6 / spread, 1.6 * spread])


def test_cumulative_rate_and_risk(either):
    table = bands([40, 45, 55, 75], [1, 2, 3, 50])
    (row,) = either("cumulative_rate", table, **AGES, max_age=75, method="log")
    spread = math.exp(1.959964 * math.sqrt(25 + 200 + 1200) / 85)
    assert [row["min_age"], *interval(row)] == approx([40, 0.85, 0.85 / spread, 0.85 * spread])
    assert [row["risk"], row["risk_conf_low"], row["risk_conf_high"]] == approx(
        [1 - math.exp(-v) for v in interval(row)]
    )
    assert either("cumulative_rate", table, **AGES, min_age=0, max_age=75)[0]["empty_bands"] == 1


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (bands([0, 5], [1, 1]), {}, "give either standard"),
        (bands([0, 5], [1, 1]), {"standard": "segi", "weight": "n"}, "give either standard"),
        (bands([0, 5], [1, 1]), {"standard": "world"}, "standard must be one of"),
        (bands([0, 18, 65], [1, 1, 1]), {"standard": "segi"}, "cuts through a band of the standard"),
        (bands([0, 5, 7], [1, 1, 1]), {"standard": "segi"}, "7.0 to inf cuts through a band of the standard"),
        (bands([18, 19, 20], [1, 1, 1]), {"standard": "segi"}, "cuts through a band of the standard"),
        (bands([0, 10, 20], [1, 1, 1]), {"standard": "segi", "max_age": 15}, "cuts through an age band"),
        (bands([0, 5, 15, 20, 25], [1] * 5), {"standard": "segi"}, "from 5.0 to 15.0 is wider than most"),
        (bands([-math.inf, 0], [1, 1]), {"standard": "segi"}, "below the first band"),
        (bands(["young", "5+"], [1, 1]), {"standard": "segi"}, "age = young"),
        (bands([0, 0], [1, 1], w=[1, 2]), {"weight": "w"}, "weight must be the same"),
        (bands([0, 5], [1, 1], w=[1, None]), {"weight": "w"}, "missing, negative or not finite in 1 row"),
        (bands([0, 5], [1, 1]) | {"n": [1, 0]}, {"standard": "segi"}, "1 event and no person-time: age 5"),
    ],
)
def test_direct_refusals(either, table, options, message):
    with pytest.raises(REFUSAL, match=message):
        either("direct_rate", table, **AGES, **options)


CELLS, REFERENCE = bands([50, 60], [1, 1], sex=[1, 1]), {"age": [50, 60], "r": [0.01, None], "sex": ["M", "M"]}
INDIRECT = {**AGES, "rate": "r", "rate_age": "age"}


@pytest.mark.parametrize(("uncovered", "observed", "expected"), [("drop", 1, 1), ("zero", 2, 1), ("nearest", 2, 2)])
def test_cells_without_a_rate(either, uncovered, observed, expected):
    (row,) = either("indirect_rate", CELLS, REFERENCE, **INDIRECT, uncovered=uncovered)
    assert [row[k] for k in ("observed", "expected", "uncovered_time", "uncovered_events")] == [
        observed,
        expected,
        100,
        1,
    ]


@pytest.mark.parametrize(
    ("rates", "options", "message"),
    [
        (REFERENCE, {}, "100 person-years and 1 event have no rate, most of the time at age 60"),
        ({"age": [50, 50], "r": [1, 2]}, {}, "more than one rate for 1 key, for example .*age = 50"),
        (REFERENCE, {"match": ["sex"], "uncovered": "drop"}, "The table has '1' and the rates have 'M'"),
        ({"age": [50, 60], "r": [1, -2]}, {}, "negative or not finite.* in 1 row"),
        (REFERENCE, {"rate_events": "r"}, "give either rate"),
        (REFERENCE, {"period": "age"}, "give both or neither"),
    ],
)
def test_indirect_refusals(either, rates, options, message):
    with pytest.raises(REFUSAL, match=message):
        either("indirect_rate", CELLS, rates, **INDIRECT, **options)


def test_a_table_as_its_own_reference(either):
    table = bands([0, 5, 0, 5], [1, 3, 10, 30], sex=list("FFMM"))
    reference = {"rate_events": "d", "rate_person_time": "n", "rate_age": "age"}
    rows = either("indirect_rate", table, table, **AGES, **reference, match=["sex"], by=["sex"])
    assert [(row["estimate"], row["rate"]) for row in rows] == [approx((1, 0.02)), approx((1, 0.2))]


BY_SEX = {
    "sex": ["F", "F", "M", "M"],
    "age": [0, 50, 0, 50],
    "d": [1, 8, 6, 4],
    "y": [100, 200, 300, 50],
    "w": [4, 3, 2, 1],
}


def test_standardising_by_age_and_sex_on_paper(door):
    """Segi's standard has 80% under 50."""
    counts = {"events": "d", "person_time": "y", "age": "age", "adjust": ["sex"], "per": 1000}
    [own] = door("direct_rate", BY_SEX, **counts, weight="w", with_std_error=True)
    assert (own["estimate"], own["std_error"]) == pytest.approx((28, (16 + 18 + 8 / 3 + 16) ** 0.5))
    [built_in] = door("direct_rate", BY_SEX, **counts, standard="segi")
    assert (built_in["estimate"], built_in["bands"]) == pytest.approx((0.4 * (10 + 20) + 0.1 * (40 + 80), 4))


def test_summing_sites_that_share_a_population_draws_a_warning(door):
    cells = {
        "site": ["lung"] * 6 + ["skin"] * 6,
        "age": [0, 10, 20, 30, 40, 50] * 2,
        "d": range(12),
        "y": [*range(1001, 1007)] * 2,
    }
    assert "Each site has the same person-time" in said(door, "rate", cells, events="d", person_time="y")[1]
    assert not said(door, "rate", cells, events="d", person_time="y", by=["site"])[1]


def test_unknown_sex_gets_no_share_of_a_standard(door):
    cells = {"sex": ["M", "F", None], "age": [0, 0, 0], "d": [100, 100, 0], "y": [1e5, 1e5, 10]}
    with pytest.raises(REFUSAL, match="adjust has missing values"):
        door("direct_rate", cells, events="d", person_time="y", age="age", standard="segi", adjust=["sex"])
