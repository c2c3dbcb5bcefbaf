import numpy as np
import pandas as pd
import pytest
from doors import run_r
from numpy.testing import assert_allclose

import sqlepi

pytestmark = pytest.mark.filterwarnings("ignore::sqlepi.SqlepiWarning")


@pytest.fixture(scope="module")
def oracle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("glm")
    run_r("glm.R", folder, packages=["splines"])
    return [pd.read_csv(folder / f"{name}.csv") for name in ("rows", "terms", "values")]


@pytest.mark.parametrize(("strategy", "step"), [("memory", 1), ("collapse", 3), ("stream", 5)])
def test_grid(oracle, strategy, step):
    rows, terms, _ = oracle
    models = list(terms.groupby(["formula", "family", "link"], sort=False))
    assert len(models) == 104
    for (formula, family, link), r in models[::step]:
        weights = "w" if r.weights.notna().all() else None
        fit = sqlepi.glm(rows, formula, family=family, link=link, weights=weights, strategy=strategy)
        tidy, glance = fit.tidy(), fit.glance()
        assert tidy.term.tolist() == r.term.tolist()
        assert (set(tidy.status), glance.strategy[0]) == ({"ok"}, strategy), formula
        for name in ("coef", "std_error", "p_value"):
            assert_allclose(tidy[name], r[name], rtol=1e-6, atol=1e-7, err_msg=f"{name} {formula} {link}")
        for name in ("deviance", "df_residual", "aic", "dispersion", *["null_deviance"] * ("- 1" not in formula)):
            assert_allclose(glance[name], r[name].iloc[0], rtol=1e-7, err_msg=f"{name} {formula} {link}")


def test_what_a_fit_gives(oracle):
    rows, r = oracle[0].dropna(), oracle[2].groupby("ind")["values"].apply(np.array)

    def fitted(formula="y ~ g + ns(x, 3)", **options):
        return sqlepi.glm(rows, formula, family="quasipoisson", person_time="t", **options)

    fit = fitted()
    new = fit.predict({"g": ["c", "a"], "x": [0.5, 2.25], "t": [10, 1]})
    ours = {
        **fit.augment(),
        **new,
        "covariance": fit.covariance().to_numpy().ravel(),
        "robust": fitted(robust=True).tidy().std_error,
        "clustered": fitted(cluster="my.year", strategy="collapse").tidy().std_error,
        "profile": fit.tidy(method="profile").loc[1, ["conf_low", "conf_high"]].astype(float),
        "f": sqlepi.anova(fitted("y ~ ns(x, 3)"), fit).p_value[1:],
        "drop1": fit.drop1(test="lr").p_value,
    }
    for name, expected in r.items():
        assert_allclose(ours[name], expected, rtol=1e-6, atol=1e-9, err_msg=name)
    assert_allclose(fit.predict(new[["g", "x"]], scale="rate", per=100).estimate, r["estimate"] / [10, 1] * 100)
