"""Annual change, joinpoint regression and age-period-cohort models."""

import itertools

import numpy as np
import pandas as pd
import pytest
from doors import REFUSAL, said
from numpy.testing import assert_allclose
from r_tables import registry_table
from scipy import stats

import sqlepi
from sqlepi.models.trends.join_search import best_joins

SERIES = {"rate": "rate", "year": "year"}
NCI = pd.DataFrame(
    {
        "year": range(2001, 2020),
        "rate": [1.5, 1.3, 1.7, 1.9, 2.0, 2.3, 2.1, 2.6, 3.0, 2.5, 3.4, 3.9, 3.8, 4.4, 3.6, 4.4, 3.2, 2.9, 2.8],
    }
)
LUNG = {"events": "D", "person_time": "Y", "age": "Ax", "period": "Px"}


@pytest.fixture(scope="module")
def with_models():
    return sqlepi.connect().con


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_annual_change_agrees_with_scipy(door, level):
    random = np.random.default_rng(3)
    sizes = [3, 4, 5, 12, 45, 400]
    table = pd.concat(
        pd.DataFrame(
            {"n": n, "year": 1600 + np.arange(n), "rate": np.exp(0.02 * np.arange(n) + random.normal(0, 0.3, n))}
        )
        for n in sizes
    )
    ours, _ = said(door, "annual_change", table, **SERIES, by=["n"], level=level)
    for row, (n, rows) in zip(ours.itertuples(), table.groupby("n"), strict=True):
        line = stats.linregress(rows.year, np.log(rows.rate))
        slopes = line.slope + np.array([0, -1, 1]) * line.stderr * stats.t.ppf((1 + level) / 2, n - 2)
        assert_allclose(
            [row.estimate, row.conf_low, row.conf_high, row.p_value], [*100 * np.expm1(slopes), line.pvalue], rtol=1e-5
        )


def test_the_series_that_joinpoint_printed(with_models):
    fit = sqlepi.joinpoint(NCI, **SERIES)
    assert_allclose(fit.candidates().weighted_bic, [-2.916055, -4.083462, -3.887235, -3.584122], atol=1e-6)
    assert fit.candidates().sse[1] == pytest.approx(0.152191, abs=1e-6)
    with_models.register("nci", NCI)
    in_sql = with_models.execute("FROM epi_joinpoint('nci', rate, year)").df()
    for segments in (fit.tidy(), in_sql):
        assert segments[["first_year", "last_year", "df"]].to_numpy().tolist() == [[2001, 2014, 14], [2014, 2019, 14]]
        slopes = np.log1p(segments.estimate / 100)
        assert_allclose([*slopes, *slopes / segments.statistic], [0.087249, -0.086495, 0.007693, 0.032820], atol=1e-6)
    for average in (fit.glance()[["estimate", "conf_low", "conf_high"]], in_sql.filter(like="average")[:1]):
        assert_allclose(average, [[3.9757, 1.8226, 6.1743]], atol=1e-4)
    assert_allclose(fit.glance(first_year=2015).conf_low, fit.tidy().conf_low[1:])


def test_the_weighted_sample_of_joinpoint(public_data):
    sample = public_data / "joinpoint_sample.csv"
    segments = sqlepi.joinpoint(sample, **SERIES, std_error="se", joins=3).tidy()
    assert segments.last_year.tolist() == [1985, 1995, 1998, 2009]
    assert segments.estimate.round(2).tolist() == [0.81, -1.82, 1.60, -2.50]
    line, limits = sqlepi.annual_change(sample, **SERIES, std_error="se"), ["estimate", "conf_low", "conf_high"]
    assert_allclose(line[limits], sqlepi.joinpoint(sample, **SERIES, std_error="se", joins=0).tidy()[limits])


@pytest.mark.parametrize("seed", range(12))
def test_the_search_finds_what_trying_every_set_does(seed):
    random = np.random.default_rng(seed)
    x = np.sort(random.choice(30, size := random.integers(15, 24), replace=False)) + 1990.0
    y, w = random.normal(size=size) + seed % 3 * np.sin(x / 3), random.uniform(0.2, 5, size)

    def squares(joins):
        design = np.column_stack([x**0, x - 2000, *(np.maximum(x - x[join], 0) for join in joins)])
        return np.linalg.lstsq(design * np.sqrt(w)[:, None], y * np.sqrt(w))[1][0]

    for count, found in enumerate(best_joins(x, y, w, 4)):
        sets = [each for each in itertools.combinations(range(2, size - 2), count) if (np.diff(each) > 2).all()]
        assert tuple(found) == min(sets, key=squares)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (NCI.assign(rate=NCI.rate * (NCI.year != 2003)), "the rate is 0 or missing in 2003, and has no logarithm"),
        (NCI[:2], "needs at least 3 years"),
        (pd.concat([NCI, NCI[:2]]), "a year is repeated in 2 rows"),
        (NCI.assign(rate=NCI.rate.where(NCI.year > 2001)), "the rate is 0 or missing in"),
    ],
)
def test_a_series_with_no_trend_is_refused(door, rows, message):
    with pytest.raises(REFUSAL, match=message):
        door("annual_change", rows, **SERIES)
    with pytest.raises(sqlepi.SqlepiError, match=message):
        sqlepi.joinpoint(rows, **SERIES)


def test_one_such_series_among_others_is_null_and_says_why(door, with_models):
    both = pd.concat([NCI.assign(site="a", rate=NCI.rate - 1.3), NCI.assign(site="b")])
    lines, warned = said(door, "annual_change", both, **SERIES, by=["site"])
    assert lines.estimate.isna().tolist() == [True, False] and "the rate is 0 or missing in 2002" in warned
    with pytest.warns(sqlepi.SqlepiWarning, match="the rate is 0 or missing in 2002.* Group: site = a"):
        segments = sqlepi.joinpoint(both, **SERIES, by="site").tidy()
    with_models.register("sites", both)
    in_sql = with_models.execute("FROM epi_joinpoint('sites', rate, year, by := ['site'])").df()
    assert in_sql.site.tolist() == segments.site.tolist() == ["a", "b", "b"]
    assert_allclose(in_sql.estimate, segments.estimate)


def test_too_few_years_for_a_join():
    with pytest.raises(sqlepi.SqlepiError, match="a trend with 1 join needs at least 6 years, not 5"):
        sqlepi.joinpoint(NCI[:5], **SERIES, max_joins=1)
    with pytest.warns(sqlepi.SqlepiWarning, match="no join was looked for"):
        assert sqlepi.joinpoint(NCI[:5], **SERIES).glance().joins[0] == 0


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("apc_cohort", {"reference": 1900}),
        ("apc_period", {"reference": 1970, "drift_in": "period", "drift_weights": "events"}),
    ],
)
def test_age_period_cohort_agrees_with_epi(name, options):
    fit, theirs = (
        sqlepi.age_period_cohort(registry_table("lung_cancer"), **LUNG, per=1e5, **options),
        registry_table(name),
    )
    # R tells cohorts apart that differ by round-off.
    theirs = theirs[theirs.years.round(6).diff() != 0]
    ours = fit.tidy()
    assert_allclose(ours[ours.years.round(6).diff() != 0][theirs.columns], theirs, rtol=1e-5)
    assert_allclose(fit.tests()[["statistic", "df"]], registry_table(f"{name}_tests").iloc[[0, 1, 2, 4, 3]], rtol=1e-6)


@pytest.mark.parametrize(("weights", "drift"), [("person_time", 1.021344), ("events", 1.019692)])
def test_the_drift_of_danish_lung_cancer_in_sql(with_models, weights, drift):
    with_models.register("lung", registry_table("lung_cancer"))
    knots = "[45, 55, 65, 75, 85], [1950, 1965, 1980, 1995], [1880, 1900, 1915, 1935]"
    call = f"epi_age_period_cohort('lung', D, Y, Ax, Px, {knots}, drift_weights := '{weights}')"
    found = with_models.execute(f"SELECT estimate, deviance, df_residual FROM {call} WHERE term = 'drift'").fetchall()
    assert found == [pytest.approx((drift, 512.4065, 210), rel=1e-6)]


def test_too_few_periods_for_their_knots():
    with pytest.raises(sqlepi.SqlepiError, match="cannot carry so many knots"):
        sqlepi.age_period_cohort(
            registry_table("lung_cancer").query("P5 == 1943"), **LUNG, period_knots=[1944, 1945, 1946]
        )
