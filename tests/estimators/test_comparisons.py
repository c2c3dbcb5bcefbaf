"""Awkward tables, refusals, suppression and the scalar forms."""

import math

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from doors import REFUSAL
from estimator_tables import MEASURES, RATES, RISKS, SIRS, counts, fourfold, interval, strata
from pytest import approx

import sqlepi

TABLE = strata([8, 22], [98, 76], [5, 16], [115, 69])
ODDS = counts("odds")


def test_empty_and_one_person_strata_add_nothing(either):
    (row,) = either("odds_ratio", strata([10, 0, 1], [5, 0, 0], [5, 0, 0], [10, 0, 0]), **ODDS, adjust=["s"])
    assert (row["estimate"], row["strata"], row["cases"]) == (approx(4), 1, 11)


def test_a_zero_is_corrected_only_on_request(either):
    (row,) = either("odds_ratio", fourfold(10, 20, 30, 0), **ODDS)
    assert (interval(row), row["method"]) == ([0, None, None], "wald")
    (row,) = either("odds_ratio", fourfold(10, 20, 30, 0), **ODDS, correction=0.5)
    assert (row["estimate"], row["method"]) == (approx(10.5 * 0.5 / (20.5 * 30.5)), "wald+0.5")


@pytest.mark.parametrize("measure", MEASURES)
def test_swapping_levels_and_one_stratum(sql, measure):
    (row,), (swapped,) = (sql(measure, TABLE, **counts(measure), adjust=["s"], reference=level) for level in (0, 1))
    mirrored = [1 / v if "ratio" in measure else -v for v in interval(swapped)]
    assert interval(row) == approx([mirrored[0], mirrored[2], mirrored[1]], rel=1e-12)
    (crude,), (pooled,) = (sql(measure, fourfold(8, 98, 5, 115), **counts(measure), adjust=a) for a in ([], ["s"]))
    assert interval(pooled) == approx(interval(crude), rel=1e-12)


@pytest.mark.parametrize("measure", MEASURES)
def test_no_table_of_zeros_and_ones_gives_nan(sql, measure):
    cells = [c for c in np.ndindex(2, 2, 2, 2) if not measure.startswith("rate") or (c[0] <= c[1] and c[2] <= c[3])]
    table = strata(*np.array(cells).T.tolist())
    for method in ["wald", "mh"] + ["exact", "midp"] * (measure in ("rate_ratio", "odds_ratio")):
        rows = sql(measure, table, **counts(measure), by=["s"], method=method)
        assert len(rows) == len(cells)
        assert not [row for row in rows if any(v != v for v in row.values())]


def test_32_bit_counts_do_not_overflow(either):
    table = fourfold(100_000, 200_000, 150_000, 100_000)
    narrow = {name: pa.array(values, pa.int32()) for name, values in table.items()}
    assert either("odds_ratio", narrow, **ODDS)[0]["estimate"] == approx(1 / 3)


def test_levels_groups_and_references(either):
    table = {
        "my g": ["a", "a", "a", None, None, "z"],
        "x": [100, 5, 10, 5, 10, 10],
        "d": [8, 2, 4, 1, 3, 1],
        "n": [1] * 6,
    }
    rows = either("rate_ratio", table, **counts("rate"), by=["my g"])
    assert [(row["my g"], row["exposure"], row["reference"], row["estimate"]) for row in rows] == [
        ("a", 10, 5, 2),
        ("a", 100, 5, 4),
        ("z", 10, 5, None),
        (None, 10, 5, 3),
    ]
    for levels, reference in [([True, False], True), (["it's", "b"], "it's"), ([2.0, 1.0], 2), (["2", "1"], 2)]:
        (row,) = either("rate_ratio", {"x": levels, "d": [4, 1], "n": [1, 1]}, **counts("rate"), reference=reference)
        assert row["estimate"] == 0.25


def test_an_ordered_category_sets_the_reference():
    dose = pd.Categorical(["high", "low"], ["low", "high"], ordered=True)
    result = sqlepi.rate_ratio(pd.DataFrame({"x": dose, "d": [4, 1], "n": [1, 1]}), **counts("rate"))
    assert (result.reference[0], result.estimate[0]) == ("low", 4)


def test_columns_named_like_arguments(either):
    table = {"exposure": [1, 0], "events": [4, 1], "person_time": [1, 1], "level": [7, 7], "reference": [1, 1]}
    arguments = {name: name for name in ("exposure", "events", "person_time")}
    assert either("rate_ratio", table, **arguments, adjust=["level", "reference"])[0]["estimate"] == approx(4)


def test_an_empty_table_gives_an_empty_result(either):
    empty = pa.table(TABLE).slice(0, 0)
    assert either("odds_ratio", empty, **ODDS, adjust=["s"]) == []
    assert either("direct_rate", empty, **RATES, age="s", standard="segi") == []


AGES = {**RATES, "age": "s"}
CALLS = {measure: counts(measure) for measure in [*MEASURES, "sir_ratio"]} | {
    "sir": SIRS,
    "rate": RATES,
    "proportion": RISKS,
    "sir_excess": {**SIRS, "person_time": "n"},
    "mcnemar": {"case_exposed": "x", "control_exposed": "s", "pairs": "d"},
    "direct_rate": {**AGES, "standard": "us2000"},
    "direct_rate_ratio": {**AGES, "standard": "us2000", "exposure": "x"},
    "cumulative_rate": {**AGES, "max_age": 2},
}


@pytest.mark.parametrize("name", CALLS)
def test_levels_nest_and_suppression_leaves_only_labels(sql, name):
    (narrow,), (wide,) = (sql(name, TABLE, **CALLS[name], level=level, suppress=3) for level in (0.9, 0.99))
    assert wide["conf_low"] < narrow["conf_low"] < narrow["estimate"] < narrow["conf_high"] < wide["conf_high"]
    with pytest.raises(REFUSAL, match="level must lie between 0 and 1"):
        sql(name, TABLE, **CALLS[name], level=95)
    # Python runs the same macro, so one call shows that it passes both options on.
    hidden = getattr(sqlepi, name)(TABLE, **CALLS[name], level=0.9, suppress=100)
    (row,) = pa.Table.from_pandas(hidden).to_pylist()
    assert row["level"] == 0.9
    assert list(row) == list(wide)
    assert {k for k, v in row.items() if v is not None} <= {
        "exposure",
        "reference",
        "min_age",
        "max_age",
        "level",
        "method",
    }


def test_suppression_spares_zero_and_the_threshold(either):
    rows = either(
        "proportion", {"g": range(5), "d": [0, 1, 4, 5, 50], "n": [9, 9, 9, 9, 2]}, **RISKS, by=["g"], suppress=5
    )
    assert [(row["g"], row["cases"]) for row in rows] == [(0, 0), (1, None), (2, None), (3, 5), (4, None)]


def test_excess_absolute_risk(either):
    (row,) = either("sir_excess", {"d": [0], "n": [2], "y": [500]}, **SIRS, person_time="y", per=1000)
    assert [row["excess"], row["excess_conf_low"], row["excess_conf_high"]] == approx(
        [-4, -4, 2 * (-math.log(0.025) - 2)]
    )


@pytest.mark.parametrize(
    ("name", "table", "options", "message"),
    [
        ("odds_ratio", fourfold(1, -2, 3, 4), {}, "negative or not finite in 1 row, for example n = -2"),
        ("odds_ratio", TABLE | {"x": [1, None, 0, 0]}, {}, "missing.* 1 row.*x = NULL"),
        ("odds_ratio", TABLE | {"x": [1] * 4}, {}, "exposure has one level"),
        ("odds_ratio", TABLE, {"reference": "none"}, "reference none is not a level of exposure. Its levels are: 0, 1"),
        ("odds_ratio", TABLE, {"method": "woolf"}, "method must be one of"),
        ("risk_ratio", TABLE, {"method": "exact"}, "method must be one of"),
        ("odds_ratio", TABLE, {"method": "exact", "adjust": ["s"]}, "is for a crude comparison"),
        ("odds_ratio", TABLE, {"adjust": ["sex"]}, "does not have: sex"),
        ("odds_ratio", TABLE | {"strata": [1] * 4}, {"by": ["strata"]}, "by cannot hold strata"),
        ("odds_ratio", TABLE, {"correction": -1}, "correction must be 0 or more"),
        ("odds_ratio", TABLE, {"suppress": 0.5}, "suppress must be"),
        ("odds_ratio", fourfold(1.5, 2, 3, 4), {"method": "exact"}, "whole counts"),
        ("odds_ratio", fourfold(*[1e9] * 4), {"method": "midp"}, "at most 100000"),
        ("odds_ratio", fourfold(0, 2, 3, 4), {"method": "inverse_variance"}, "no inverse-variance weight in 1 of 1"),
        ("rate_ratio", strata([1, 2], [0, 5], [1, 1], [5, 5]), {"adjust": ["s"]}, "1 event and no person-time"),
        ("rate_trend", TABLE | {"x": list("abab")}, {}, "needs a finite number"),
        ("sir_homogeneity", fourfold(1, 0, 1, 1), {}, "1 event and none expected"),
    ],
)
def test_refusals(either, name, table, options, message):
    with pytest.raises(REFUSAL, match=message):
        either(name, table, **counts(name), **options)


def test_no_outer_query_escapes_the_checks(library):
    library.register("bad", pa.table(strata([1, 2], [3, -4], [1, 1], [5, 5])))
    for query in ("SELECT count(*) FROM {}", "SELECT estimate FROM {} WHERE s = 0"):
        with pytest.raises(duckdb.Error, match="negative"):
            library.execute(query.format("epi_odds_ratio('bad', d, n, x, by := ['s'])")).fetchall()


def test_scalar_forms_equal_the_tables(library, sql):
    library.register("t", pa.table(TABLE))
    arms = ", ".join(f"sum({column}) FILTER (x = {level})" for level in (1, 0) for column in "dn")
    for name in [*MEASURES, "sir", "rate", "proportion"]:
        arguments = arms if name in MEASURES else "sum(d), sum(n)"
        found = library.execute(
            f"SELECT epi_{name}_ci({arguments}, level := 0.9) FROM t GROUP BY ROLLUP (s) ORDER BY s"
        ).fetchall()
        rows = sql(name, TABLE, **CALLS[name], level=0.9, by=["s"]) + sql(name, TABLE, **CALLS[name], level=0.9)
        assert np.array([interval(struct) for (struct,) in found]) == approx(np.array([interval(row) for row in rows]))


def test_scalar_forms_pass_null_and_refuse_bad_input(library):
    assert library.execute("SELECT epi_sir_ci(NULL, 2), epi_sir_ci(1, 0).estimate").fetchall() == [(None, None)]
    for call, message in [
        ("sir_ci(-1, 2)", "negative"),
        ("rate_ci(1, 0)", "no person-time"),
        ("rate_ratio_ci(1, 2, 3, 0)", "no person-time"),
        ("proportion_ci(1, 2, method := 'x')", "method must"),
        ("odds_ratio_ci(1, 2, 3, 4, level := 95)", "level must"),
    ]:
        with pytest.raises(duckdb.Error, match=message):
            library.execute(f"SELECT epi_{call}").fetchall()


def test_the_default_reference_of_an_enum_is_its_first_level_in_use():
    backend = sqlepi.connect()
    backend.raw_sql("CREATE TABLE t AS SELECT unnest(['high', 'low'])::ENUM('no', 'low', 'high') AS dose, 2 AS n")
    for table in (backend.table("t"), backend.con.table("t"), backend.con.table("t").df()):
        assert sqlepi.rate_ratio(table, events="n", person_time="n", exposure="DOSE").reference.tolist() == ["low"]
