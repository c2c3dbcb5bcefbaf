"""Published analyses, to the digits printed."""

import ibis
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sqlepi
from sqlepi import glm

DOCTORS = pd.DataFrame(
    {
        "age": [35, 45, 55, 65, 75] * 2,
        "smoker": [1] * 5 + [0] * 5,
        "deaths": [32, 104, 206, 186, 102, 2, 12, 28, 28, 31],
        "years": [52407, 43248, 28612, 12663, 5317, 18790, 10673, 5710, 2585, 1462],
    }
).eval("L = (age - 55) / 10")


def last(fit):
    return fit.tidy().iloc[-1][["estimate", "conf_low", "conf_high"]].tolist()


def summary(fit, *names):
    return fit.glance().loc[0, list(names)].tolist()


def test_british_doctors():
    crude = glm(DOCTORS, "deaths ~ smoker", person_time="years")
    assert last(crude) == approx([1.719823, 1.393956, 2.121867], rel=1e-5)
    assert summary(crude, "null_deviance", "deviance") == approx([935.0673, 905.9762])
    fit = glm(DOCTORS, "deaths ~ factor(age) + smoker + offset(log(years))")
    assert last(fit) == approx([1.425519, 1.15498, 1.75942], rel=1e-5)
    assert summary(fit, "deviance", "df_residual", "pearson", "aic") == approx([12.13237, 4, 11.15533, 79.20031])
    assert fit.goodness_of_fit().p_value[0] == approx(np.exp(-12.13237 / 2) * (1 + 12.13237 / 2), rel=1e-5)
    assert fit.augment().iloc[5, -3:].tolist() == approx([6.8, -2.18, -1.85], abs=0.04)
    assert "Deviance 12.1324 on 4 df" in repr(fit)
    assert last(glm(DOCTORS, "deaths / years ~ factor(age) + smoker", weights="years")) == approx(last(fit))
    curved = glm(DOCTORS, "deaths ~ L + I(L^2 - 2) + smoker + L:smoker", person_time="years")
    assert curved.tidy().coef.tolist() == approx([-5.836770, 1.190419, -0.197677, 0.518328, -0.307548], abs=1e-6)
    added = glm(DOCTORS, "deaths ~ factor(age) + smoker", link="identity", person_time=ibis._.years / 1e4)
    assert [last(added)[0], *summary(added, "deviance")] == approx([5.906999, 7.433006], rel=1e-5)


def test_us_cancer_deaths():
    deaths = (
        "45 201 320 670 1126 3160 9723 17935 22179 13461 2238 141 926 1253 1080 1869 4891 14956 30888 41725 26501 5928"
    )
    people = """906897 3794573 10003544 10629526 9465330 8249558 7294330 5022499 2920220 1019504 142532
        1784033 7065148 15658730 10482916 9939972 10563872 9114202 6850263 4702482 1874619 330915"""
    cells = {"d": np.int64(deaths.split()), "p": np.int64(people.split()), "age": [*range(11)] * 2}
    fit = glm(
        cells | {"year": [1940] * 11 + [1960] * 11}, "d ~ factor(year, ref = 1960) + factor(age)", person_time="p"
    )
    assert fit.tidy().loc[1, ["coef", "std_error"]].tolist() == approx([-0.182227, 0.004679], abs=1e-6)
    assert summary(fit, "deviance", "df_residual", "aic") == approx([517.29, 10, 755.8], abs=0.05)


def test_small_rate_tables():
    hair = {"d": [6, 11, 60, 19], "y": [10, 20, 15, 5], "old": [0, 0, 1, 1], "grey": [1, 0, 1, 0]}
    assert last(glm(hair, "d ~ old + grey", person_time="y")) == approx([1.060619, 0.670135, 1.678634], rel=1e-5)
    dust = {"d": [150, 15, 120, 12], "y": [0.25, 0.25, 1, 1], "a": [1, 1, 0, 0], "s": [1, 0, 1, 0]}
    assert last(glm(dust, "d ~ a + s", person_time="y")) == approx([10, 6.732721, 14.852836], rel=1e-5)
    assert glm(dust, "d ~ a * s", person_time="y", link="identity").tidy().coef.tolist() == approx([12, 48, 108, 432])


def test_oesophageal_cancer():
    cells = {"age": [25, 35, 45, 55, 65, 75] * 2, "alcohol": [1] * 6 + [0] * 6}
    cells["cases"] = [1, 4, 25, 42, 19, 5, 0, 5, 21, 34, 36, 8]
    cells["controls"] = [9, 26, 29, 27, 18, 0, 106, 164, 138, 139, 88, 31]
    fit = glm(cells, "cbind(cases, controls) ~ factor(age) + alcohol", family="binomial")
    assert last(fit) == approx([5.311584, 3.66298, 7.70218], rel=1e-5)
    with pytest.warns(sqlepi.SqlepiWarning, match="separated"):
        larger = glm(cells, "cbind(cases, controls) ~ factor(age) + factor(age):alcohol", family="binomial")
    assert larger.tidy().estimate[6:].tolist() == approx([np.inf, 5.046, 5.665, 6.359, 2.580, np.inf], abs=1e-3)
    assert sqlepi.anova(fit, larger).loc[1, ["statistic", "df", "p_value"]].tolist() == approx(
        [11.04118, 5, 0.05057], 1e-4
    )


def test_evans_county(public_data):
    ratios = {"cat": 2.8614833, "smk": 1.955485, "hpt": 2.361523, "cut(age, 2)": 2.355285}
    for term, ratio in (ratios | {"cut(chl, c(90, 200, 360))": 2.007807}).items():
        assert last(glm(public_data / "evans.txt", f"chd ~ {term}", family="binomial"))[0] == approx(ratio)


def test_inpatients():
    cells = {"male": [0] * 4 + [1] * 4, "mid": [5, 15, 25, 35] * 2, "d": [3, 2, 3, 2, 0, 0, 3, 1]}
    cells["y"] = [124, 105, 82, 36, 110, 110, 95, 25]
    published = {
        "1": [0.02037846, 0.01129611, 0.03676323, 1.2687, 12.259],
        "male": [0.408235, 0.0990, 1.6834, 1.493, 9.7233],
        "mid + male": [0.412874, 0.1414, 1.2059, 0.854, 5.5227],
        "factor(mid) + male": [0.410272, 0.1272, 1.3233, 1.012, 4.300],
    }
    for side, figures in published.items():
        fit = glm(cells, f"d ~ {side}", family="quasipoisson", person_time="y")
        assert last(fit) + summary(fit, "dispersion", "deviance") == approx(figures, rel=1e-3)
    fit = glm(cells, "d ~ male * I(mid - 20)", family="quasipoisson", person_time="y")
    ratios = fit.contrast(*(f"male + {mid - 20} * male:I(mid-20)" for mid in (5, 15, 25, 35))).estimate
    assert ratios.tolist() == approx([0.0560, 0.1646, 0.4838, 1.4221], abs=1e-4)


def test_hurricane_maria(public_data):
    rows = pd.read_csv(public_data / "puerto_rico_monthly.csv")
    rows["t"] = rows.groupby("month").ngroup() + 1
    season = "cos(2*pi*t/12) + sin(2*pi*t/12) + cos(2*pi*t/6) + sin(2*pi*t/6)"
    formula = f"deaths ~ factor(age) * sex + ns(t, df = 3) + {season} + offset(log(population))"
    fit = glm(rows[rows.t <= 86], formula, family="quasipoisson")
    assert summary(fit, "deviance", "df_residual", "dispersion") == approx([1200.0002, 503, 2.400728], rel=1e-5)
    total = sqlepi.excess(fit, rows[rows.t > 86], method="baseline", draws=200_000).iloc[0]
    assert [total.observed, total.expected, total.excess] == approx([16837, 15026.483, 1810.517])
    assert [total.conf_low, total.conf_high] == approx([1371, 2236], abs=8)
    monthly = sqlepi.excess(fit, rows[rows.t > 86], by=["sex", "month"])
    assert monthly.cumulative_excess[[5, 11]].sum() == approx(1810.517)
