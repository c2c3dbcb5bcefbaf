"""Penalised splines, functions in formulas, joint tests, standardised predictions and fits by group."""

import numpy as np
import pandas as pd
import pytest
from r_tables import design_table

import sqlepi
from sqlepi.cli.main import main


def assert_terms(found, wanted):
    assert found.term.tolist() == wanted.term.tolist()
    np.testing.assert_allclose(found[["coef", "std_error"]], wanted[["coef", "std_error"]], rtol=1e-6)


@pytest.mark.parametrize(("family", "response"), [("poisson", "d"), ("binomial", "ill"), ("gaussian", "y")])
def test_penalised_splines_agree_with_mgcv(family, response):
    rows, wanted = design_table("rows"), design_table(f"smooth_{family}")
    time = {"person_time": "years"} if family == "poisson" else {}
    fit = sqlepi.glm(rows, f"{response} ~ g + s(x) + s(z, k = 6)", family=family, **time)
    np.testing.assert_allclose(fit.augment().fitted, wanted.fitted, rtol=1e-4, atol=1e-4)
    link = fit.predict(rows, scale="link")
    np.testing.assert_allclose((link.conf_high - link.estimate) / fit.critical(0.95), wanted.std_error, rtol=1e-3)
    assert fit.smooths().df.tolist() == pytest.approx([wanted.df_x[0], wanted.df_z[0]], abs=1e-3)


def test_a_spline_is_the_same_on_rows_on_cells_and_in_sql():
    rows = design_table("rows")
    fits = [sqlepi.glm(rows, "d ~ s(x)", person_time="years", strategy=each) for each in ("memory", "collapse")]
    con = sqlepi.connect().con
    con.register("t", rows)
    for found in (fits[1].tidy(), con.execute("FROM epi_glm('t', 'd ~ s(x)', person_time := years)").df()):
        np.testing.assert_allclose(found.coef, fits[0].tidy().coef, atol=1e-4)


def test_functions_in_formulas_agree_with_r():
    for terms, wanted in design_table("formulas").groupby("terms"):
        assert_terms(sqlepi.glm(design_table("rows"), f"d ~ {terms}", person_time="years").tidy(), wanted)
    by_stratum = sqlepi.cox(design_table("mgus"), "Surv(futime, death) ~ age:strata(sex) + strata(sex)")
    assert_terms(by_stratum.tidy(), design_table("by_stratum"))


def test_a_joint_wald_test_agrees_with_epi():
    fit = sqlepi.glm(design_table("rows"), "d ~ g + x", person_time="years")
    for test in (fit.wald_test("g"), fit.wald_test("gb", "gc", "gb - gc"), fit.wald_test()):
        assert test.loc[0, ["statistic", "df", "p_value"]].tolist() == pytest.approx(
            design_table("wald").loc[0].tolist()
        )


def test_standardised_risks_agree_with_r(tmp_path, capsys):
    rows, wanted = design_table("rows"), design_table("marginal")
    fit = sqlepi.glm(rows, "ill ~ g * x + z", family="binomial")
    for found in (fit.marginal("g"), fit.marginal("g", ["a", "b", "c"], new_rows=rows.drop(columns="g"))):
        assert found.measure.tolist() == ["risk"] * 3 + ["ratio", "difference"] * 2
        np.testing.assert_allclose(found[["estimate", "std_error"]], wanted, rtol=1e-6)
    rows.to_parquet(file := str(tmp_path / "rows.parquet"))
    flags = ["--formula", "ill ~ g * x + z", "--family", "binomial", "--marginal", "g:a,b", "--output", f"{file}.csv"]
    assert main(["glm", file, *flags]) == 0
    np.testing.assert_allclose(pd.read_csv(f"{file}.csv").estimate, wanted.estimate[[0, 1, 3, 4]], rtol=1e-6)


def test_standardised_rates_weigh_rows_by_their_time():
    """With no other term they are the crude rates, and their ratio has the textbook's error."""
    cells = {"d": [10, 20, 40, 20], "y": [100, 400, 300, 200], "exposed": [0, 0, 1, 1]}
    found = sqlepi.glm(cells, "d ~ exposed", person_time="y").marginal("exposed", per=1000)
    assert found.estimate.tolist() == pytest.approx([60, 120, 2, 60])
    assert found.conf_high[2] == pytest.approx(2 * np.exp(1.959964 * np.sqrt(1 / 30 + 1 / 60)))


@pytest.mark.parametrize(
    ("model", "formula", "options"),
    [
        ("glm", "death ~ age", {"person_time": "futime"}),
        ("cox", "Surv(futime, death) ~ age", {}),
        ("clogit", "pstat ~ futime + strata(age)", {}),
        ("fine_gray", "Surv(time, cause > 0) ~ age", {"cause": "cause", "of": 1}),
    ],
)
def test_by_fits_each_group_apart(model, formula, options, tmp_path):
    people, function = design_table("mgus"), getattr(sqlepi, model)
    wanted = pd.concat(function(part, formula, **options).tidy() for _, part in people.groupby("sex"))
    fits = function(people, formula, **options, by="sex")
    assert list(fits) == fits.glance().sex.tolist() == ["F", "M"]
    assert_terms(fits.tidy(), wanted)
    people.to_parquet(file := str(tmp_path / "people.parquet"))
    flags = [
        f"--{name.replace('_', '-')}={value}"
        for name, value in {**options, "by": "sex", "output": f"{file}.csv"}.items()
    ]
    assert main([model.replace("_", "-"), file, "--formula", formula, *flags]) == 0
    assert_terms(pd.read_csv(f"{file}.csv"), wanted)


def test_a_groups_trouble_names_the_group():
    cells = {"d": [1, 2, 0, 3], "x": [0, 1, 0, 1], "g": ["a", "a", "b", "b"]}
    with pytest.warns(sqlepi.SqlepiWarning, match="separated.* Group: .*b"):
        sqlepi.glm(cells, "d ~ x", by="g")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: sqlepi.glm(t, "d ~ s(ill)"), "has 10 knots, but only 2 different values"),
        (lambda t: sqlepi.glm(t, "d ~ s(x)").drop1(), "likelihood tests do not hold with s"),
        (lambda t: sqlepi.glm(t, "d ~ s(x):g"), r"s\("),
        (lambda t: sqlepi.cox(t, "Surv(years, ill) ~ s(x)"), r"s\("),
        (lambda t: sqlepi.glm(t, "d ~ poly(ill, 2)"), "more different values than its degree"),
        (lambda t: sqlepi.glm(t, "d ~ x").marginal("x"), "Say which to compare"),
    ],
)
def test_what_cannot_be_done_is_refused(call, message):
    with pytest.raises(sqlepi.SqlepiError, match=message):
        call(design_table("rows"))


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_a_spline_of_a_straight_line_converges(family):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        a, b = rng.random((2, 1000))
        rows = {"a": a, "b": b, "y": rng.binomial(1, 1 / (1 + np.exp(1 - a - np.sin(6 * b))))}
        assert sqlepi.glm(rows, "y ~ s(a) + s(b)", family=family).status == "ok"
