"""A seeded grid against epiR, epitools, Epi, popEpi, survival and base R; see oracles/estimators.R."""

import json

import numpy as np
import pytest
from doors import run_r
from estimator_tables import MEASURES, RATES, RISKS, SIRS, counts, fourfold, interval, stacked, strata
from numpy.testing import assert_allclose
from scipy import stats


def same(found, expected, rtol=1e-9):
    assert len(found) > 0
    assert_allclose(np.array(found, float), np.array(expected, float), rtol=rtol, atol=1e-12)


def limits(rows):
    return [interval(row)[1:] for row in rows]


def pooled(sql, cases, measure, **options):
    def base(case, events, others):
        return np.add(case[events], case[others]).tolist() if measure.startswith("rate") else case[others]

    table = stacked([strata(case["a"], base(case, "a", "b"), case["c"], base(case, "c", "d")) for case in cases])
    return sql(measure, table, **counts(measure), adjust=["s"], by=["g"], **options)


def test_the_stored_values_are_what_r_gives(from_r, tmp_path):
    run_r("estimators.R", tmp_path / "fresh.json", packages=["epiR", "epitools", "Epi", "popEpi", "jsonlite"])
    fresh, stored = (
        json.loads(text, parse_float=lambda digits: f"{float(digits):.5g}")
        for text in ((tmp_path / "fresh.json").read_text(), json.dumps(from_r))
    )
    assert fresh == stored


@pytest.mark.parametrize(("measure", "test"), [("odds_ratio", "test"), ("rate_ratio", "rate_test")])
def test_mantel_haenszel_with_zeros_and_sparse_strata(sql, from_r, measure, test):
    cases = from_r["stratified"]
    assert sum(0 in case["a"] + case["c"] for case in cases) >= 5
    rows = pooled(sql, cases, measure)
    same([interval(row) for row in rows], [case[measure] for case in cases])
    same([[row["statistic"], row["p_value"]] for row in rows], [case[test] for case in cases])


@pytest.mark.parametrize("measure", MEASURES)
def test_pooling_against_epir(sql, from_r, measure):
    cases = [case for case in from_r["stratified"] if "epiR" in case]
    same([interval(row) for row in pooled(sql, cases, measure)], [case["epiR"][measure] for case in cases])
    rows = pooled(sql, cases, measure, method="inverse_variance")
    expected = np.array([case["inverse_variance"][measure] for case in cases])
    same([interval(row) for row in rows], np.exp(expected[:, :3]) if "ratio" in measure else expected[:, :3])
    if measure != "odds_ratio":
        same([row["homogeneity_statistic"] for row in rows], expected[:, 3])
    if measure == "risk_difference":
        rows = pooled(sql, cases, measure, method="mh_greenland_robins")
        same([interval(row) for row in rows], [case["epiR"]["greenland_robins"] for case in cases])


def crude(sql, cases, measure, **options):
    table = stacked([fourfold(*case["x"]) for case in cases])
    return sql(measure, table, **counts(measure), by=["g"], **options)


@pytest.mark.parametrize(("kind", "tolerance"), [("rate", 1e-9), ("odds", 2e-2)])
def test_exact_and_midp(sql, from_r, kind, tolerance):
    """R finds the odds ratio's limits and all mid-p limits with a loose root search; the next test is the tight one."""
    cases = from_r["crude"]
    rows = crude(sql, cases, f"{kind}_ratio", method="exact")
    same(limits(rows), [case[f"{kind}_exact"] for case in cases], tolerance)
    same([row["p_value"] for row in rows], [case[f"{kind}_p"][0] for case in cases])
    rows = crude(sql, cases, f"{kind}_ratio", method="midp")
    same([row["p_value"] for row in rows], [case[f"{kind}_midp_p"][0] for case in cases], 1e-6)
    known = [(row, case[f"{kind}_midp"]) for row, case in zip(rows, cases, strict=True) if f"{kind}_midp" in case]
    same(limits(row for row, _ in known), [expected for _, expected in known], 2e-2)


@pytest.mark.parametrize(("method", "share"), [("exact", 0), ("midp", 0.5)])
def test_odds_ratio_limits_leave_the_stated_tails(sql, from_r, method, share):
    cases = [case for case in from_r["crude"] if min(case["x"]) > 0]
    for row, case in zip(crude(sql, cases, "odds_ratio", method=method), cases, strict=True):
        a, b, c, d = case["x"]
        low, high = (stats.nchypergeom_fisher(a + b + c + d, a + b, a + c, odds) for odds in interval(row)[1:])
        same([low.sf(a - 1) - share * low.pmf(a), high.cdf(a) - share * high.pmf(a)], [0.025, 0.025], 1e-7)


def test_crude_ratios(sql, from_r):
    cases = [case for case in from_r["crude"] if "odds_ratio" in case]
    for measure in ("odds_ratio", "risk_ratio", "rate_ratio"):
        same([interval(row) for row in crude(sql, cases, measure)], [case[measure] for case in cases])
    rows = crude(sql, cases, "sir_ratio", method="exact")
    same([interval(row) for row in rows], [case["sir_ratio"] for case in cases])


def test_proportions_and_pairs(sql, from_r):
    cases = from_r["crude"]
    table = stacked([{"d": case["x"][:1], "n": case["x"][1:2]} for case in cases])
    for method in ("wilson", "exact"):
        same(limits(sql("proportion", table, **RISKS, by=["g"], method=method)), [case[method] for case in cases])
    table = stacked([{"p": [1, 0, 1], "q": [0, 1, 1], "d": [*case["x"][::2], 3]} for case in cases])
    pairs = {"case_exposed": "p", "control_exposed": "q", "pairs": "d", "by": ["g"]}
    rows = sql("mcnemar", table, **pairs, method="wald")
    same([[row["statistic"], row["p_value"]] for row in rows], [case["mcnemar"] for case in cases])
    same([row["p_value"] for row in sql("mcnemar", table, **pairs)], [case["mcnemar_exact"][0] for case in cases])


def test_standardised_rates(sql, from_r):
    for case in from_r["direct"]:
        table = {"age": range(6), "d": case["d"], "n": case["y"], "w": case["w"], "people": case["y"][::-1]}
        for method in ("gamma", "tiwari", "dobson", "log"):
            (row,) = sql("direct_rate", table, **RATES, age="age", weight="w", method=method)
            same(interval(row), case[method])
        same(case["gamma"], case["epiR"])
        reference = {"rate_events": "w", "rate_person_time": "people", "match": ["age"]}
        (row,) = sql("indirect_rate", table, table, **RATES, **reference, method="log")
        same([row["observed"], row["expected"], *interval(row)], case["indirect"]["sir"])
        same([row["rate"], row["rate_conf_low"], row["rate_conf_high"]], case["indirect"]["rate"][1:])


def test_trend_and_homogeneity(either, from_r):
    cases = from_r["trend"]
    table = stacked([case["table"] for case in cases])
    table["healthy"] = np.subtract(table["n"], table["d"])
    for name, arguments, key in [
        ("rate_trend", {**RATES, "adjust": ["s"]}, "rate"),
        ("odds_trend", {"cases": "d", "noncases": "healthy", "adjust": ["s"]}, "odds"),
        ("sir_trend", SIRS, "sir"),
        ("sir_homogeneity", SIRS, "homogeneity"),
    ]:
        rows = either(name, table, **arguments, exposure="x", by=["g"])
        expected = [case[key][0] for case in cases]
        same([row["statistic"] for row in rows], expected, 1e-6)
        same([row["p_value"] for row in rows], stats.chi2.sf(expected, 3 if key == "homogeneity" else 1), 1e-5)
