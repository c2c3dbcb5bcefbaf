"""What people who know R or pandas are likely to write, rightly or wrongly."""

import duckdb
import numpy as np
import pandas as pd
import pytest
from ibis import _
from numpy.testing import assert_allclose

import sqlepi
from sqlepi import SqlepiError, SqlepiWarning, anova, glm

pytestmark = pytest.mark.filterwarnings("error::sqlepi.SqlepiWarning")
_random = np.random.default_rng(1)
ROWS = pd.DataFrame(
    {
        "y": _random.poisson(3, 200),
        "x": _random.normal(size=200),
        "age": _random.integers(40, 80, 200),
        "g": _random.choice(list("abc"), 200),
        "years": _random.uniform(0.5, 2, 200),
    }
)


@pytest.mark.parametrize(
    ("smaller", "larger", "df"),
    [
        ("age", "ns(age, 3)", 2),
        ("cut(age, 2)", "factor(age)", ROWS.age.nunique() - 2),
        ("1", "g - 1", 2),
        ("I(x + age)", "x + age", 1),
        ("x + offset(log(years))", "x + log(years)", 1),
    ],
)
def test_anova_sees_nesting_in_other_words(smaller, larger, df):
    assert anova(glm(ROWS, f"y ~ {smaller}"), glm(ROWS, f"y ~ {larger}")).df[1] == df


@pytest.mark.parametrize(
    ("smaller", "larger", "options"),
    [
        ("x", "g", {}),
        ("ns(age, 2)", "ns(age, 3)", {}),
        ("1", "x + age - 1", {}),
        ("x", "x + g", {"person_time": "years"}),
        ("x", "x + g", {"person_time": 2 * _.years}),
    ],
)
def test_anova_refuses_fits_that_are_not_nested(smaller, larger, options):
    with pytest.raises(SqlepiError, match="not nested"):
        anova(glm(ROWS, f"y ~ {smaller}", **options), glm(ROWS, f"y ~ {larger}"))


def test_anova_says_when_it_cannot_check():
    with pytest.warns(SqlepiWarning, match="Could not check"):
        anova(glm(ROWS.assign(first=ROWS.g == "a"), "y ~ first"), glm(ROWS, "y ~ g"))


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y/years ~ x", {}, "not whole.*as weights"),
        ("y ~ x + offset(log(years))", {"person_time": "years"}, "counts twice"),
        ("y ~ x + offset(expected)", {}, r"offset\(log\(expected\)\)"),
        ("y ~ age + age^2", {}, r"write I\(age\^2\)"),
        ("y ~ cut(age, c(50, 60, 70))", {}, "outside the breaks"),
    ],
)
def test_doubtful_models_warn(formula, options, message):
    with pytest.warns(SqlepiWarning, match=message):
        glm(ROWS.assign(expected=ROWS.years), formula, **options)


def test_ways_to_write_the_same_bands():
    rows = ROWS.assign(band=pd.cut(ROWS.age, range(40, 90, 10), right=False), notes=[1, "a"] * 100)
    totals = rows.groupby("band", observed=True).y.mean().to_numpy()
    for bands in ("band", "cut(age, seq(40, 80, 10), right = F)", "as.factor(floor(age / 10))"):
        assert_allclose(glm(rows, f"y ~ {bands} - 1").tidy().estimate, totals)
    assert_allclose(sqlepi.rate(rows, events="y", person_time=1, by="band").estimate, totals)


def test_a_missing_value_is_in_no_set():
    fit = glm({"y": [1, 2, 6], "cause": [1, 3, None]}, "y ~ I(cause %in% 1:2)")
    assert_allclose(fit.tidy().estimate, [4, 1 / 4])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: glm(ROWS, "y ~ x", robust="HC3"), "True or False"),
        (lambda: glm(ROWS, "y ~ factor(g, ref = c('a', 'b'))"), "one level"),
        (lambda: glm(ROWS, "y ~ cut(age, seq(80, 40, 5))"), "from one number to another"),
        (lambda: glm(ROWS[["y", "x", "x"]], "y ~ x"), "two columns called x"),
        (lambda: glm(ROWS, "y ~ x").predict(per="1e5"), "per must be"),
        (lambda: glm(ROWS, "y ~ factor(age)").predict({"age": ["50"]}), "the level '50'"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(SqlepiError, match=message):
        call()


def test_a_column_in_single_quotes():
    con = sqlepi.connect().con
    con.register("t", ROWS)
    calls = ["glm('t', 'y ~ x', person_time := 'years')", "rate('t', y, 'years')", "kaplan_meier('t', 'years', true)"]
    for call in calls:
        with pytest.raises(duckdb.Error, match="without single quotes"):
            con.execute(f"FROM epi_{call}").fetchall()
