"""Absorbed groups and sparse designs, against R and against the same model written out as a dense one."""

import io
import math

import numpy as np
import pandas as pd
import pytest
from doors import run_r
from numpy.testing import assert_allclose

import sqlepi
from sqlepi import SqlepiError, anova, glm
from sqlepi.cli.main import main
from sqlepi.models import data

pytestmark = pytest.mark.filterwarnings("ignore::sqlepi.SqlepiWarning")
NUMBERS = ["coef", "std_error", "conf_low", "conf_high", "p_value"]


@pytest.fixture(scope="module")
def oracle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("absorb")
    run_r("absorb.R", folder, packages=["gnm"])
    return [pd.read_csv(folder / f"{name}.csv") for name in ("rows", "terms")]


@pytest.fixture
def dense_glm(monkeypatch):
    def fit(*arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr(data, "_SPARSE_FROM", math.inf)
            return glm(*arguments, **options)

    return fit


def simulated(seed, groups=60, rows=900):
    rng = np.random.default_rng(seed)
    g = rng.integers(0, groups, rows)
    t = pd.DataFrame({"g": g, "x": rng.normal(size=rows), "k": rng.choice(list("abc"), rows), "own": np.sqrt(g)})
    t = t.assign(t=rng.uniform(0.5, 2, rows), w=rng.integers(1, 4, rows), clinic=rng.integers(0, 20, rows))
    return t.assign(y=rng.poisson(t.t * np.exp(0.3 * t.x + np.sin(g))) * (g % 13 != 5))


def test_agreement_with_gnm_and_glm(oracle):
    rows, terms = oracle
    models = terms.groupby(["model", "family", "formula"], sort=False)
    assert len(models) == 5
    for (model, family, formula), r in models:
        fit = glm(rows, formula, family=family, **({"absorb": "g", "person_time": "t"} if model == "gnm" else {}))
        tidy, glance = fit.tidy(), fit.glance()
        assert tidy.term.tolist() == r.term.tolist()
        assert_allclose(tidy[["coef", "std_error"]], r[["coef", "std_error"]], rtol=1e-6, atol=1e-8, err_msg=formula)
        assert_allclose(glance[["deviance", "df_residual"]], r[["deviance", "df_residual"]][:1], rtol=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"strategy": "stream", "weights": "w"},
        {"family": "quasipoisson", "strategy": "collapse"},
        {"robust": True},
        {"cluster": "clinic", "strategy": "collapse"},
        {"cluster": "g"},
    ],
)
def test_absorbing_is_writing_the_factor_out(dense_glm, options):
    rows, options = simulated(1), {"person_time": "t", **options}
    absorbed = glm(rows, "y ~ x + k + own", absorb="g", **options)
    dense, sparse = (fit(rows, "y ~ factor(g) + x + k + own", **options) for fit in (dense_glm, glm))
    assert absorbed.tidy().status.tolist() == ["ok", "ok", "ok", "aliased"]
    assert sparse.tidy().status.tolist() == dense.tidy().status.tolist()
    assert_allclose(sparse.tidy()[NUMBERS], dense.tidy()[NUMBERS], rtol=1e-6, atol=1e-8)
    assert_allclose(absorbed.tidy()[NUMBERS], dense.tidy()[NUMBERS][-4:], rtol=1e-6)
    summary = ["n", "deviance", "df_residual", "null_deviance", "pearson", "dispersion", "aic"]
    for fit in (absorbed, sparse):
        assert_allclose(fit.glance()[summary], dense.glance()[summary], rtol=1e-8)
        assert_allclose(fit.augment().iloc[:, -3:], dense.augment().iloc[:, -3:], rtol=1e-6, atol=1e-7)


def test_what_an_absorbed_fit_gives(dense_glm):
    rows, options = simulated(2), {"person_time": "t", "family": "quasipoisson"}
    absorbed, dense = glm(rows, "y ~ x + k", absorb="g", **options), dense_glm(rows, "y ~ factor(g) + x + k", **options)
    assert_allclose(absorbed.predict().iloc[:, -3:], dense.predict().iloc[:, -3:], rtol=1e-6)
    assert_allclose(absorbed.drop1().p_value, dense.drop1().p_value[1:], rtol=1e-6)
    assert anova(glm(rows, "y ~ 1", absorb="g", **options), absorbed).df[1] == 3
    limit = absorbed.tidy(method="profile").conf_high[0]
    held = dense_glm(rows.assign(o=rows.x * np.log(limit)), "y ~ factor(g) + k + offset(o)", **options)
    assert (held.solution.deviance - dense.solution.deviance) / dense.dispersion == pytest.approx(1.959964**2)
    assert "Absorbed: 60 groups of g. Of those, 5 had no events" in repr(absorbed)
    with pytest.raises(SqlepiError, match="g has 77, which the fit did not see"):
        absorbed.predict(rows.assign(g=77))
    with pytest.raises(SqlepiError, match="absorb the same columns"):
        anova(glm(rows, "y ~ x", **options), absorbed)


def test_two_periods_for_each_person_on_paper():
    """With equal times, the ratio is that of the events, 6 / 2, and its variance is 1/6 + 1/2."""
    rows = {"id": [1, 1, 2, 2, 3, 3, None], "exposed": [0, 1] * 3 + [1], "events": [1, 4, 1, 2, 0, 0, 9]}
    fit = glm(rows | {"years": [1, 1, 5, 5, 2, 2, 1]}, "events ~ exposed", person_time="years", absorb="id")
    assert fit.tidy()[["estimate", "std_error"]].to_numpy().tolist() == [pytest.approx([3, math.sqrt(2 / 3)])]
    assert fit.problems() == ["Left out 1 row with a missing value."]


def test_an_exposure_with_no_events_is_infinite_and_leaves_the_rest():
    rows = simulated(3).pipe(lambda t: t.assign(y=t.y * (t.k != "c")))
    fit = glm(rows, "y ~ x + k", person_time="t", absorb="g").tidy()
    assert (fit.status.tolist(), fit.estimate[2]) == (["ok", "ok", "infinite"], 0)
    rest = glm(rows[rows.k != "c"], "y ~ x + k", person_time="t", absorb="g").tidy()
    assert_allclose(fit[NUMBERS][:2], rest[NUMBERS], rtol=1e-8)


def test_groups_are_the_combinations_of_any_columns():
    rows = simulated(4).pipe(lambda t: t.assign(big=2**60 + t.g // 10, day=pd.to_datetime(t.g % 10, unit="D")))
    one, two = (glm(rows, "y ~ x", absorb=names).tidy() for names in ("g", ["BIG", "day"]))
    assert_allclose(one[NUMBERS], two[NUMBERS], rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"family": "gaussian"}, "absorb needs family 'poisson'"),
        ({"link": "identity"}, "with the log link"),
        ({"absorb": "group"}, "absorb.*group"),
    ],
)
def test_refusals(options, said):
    with pytest.raises(SqlepiError, match=said):
        glm(simulated(5), "y ~ x", **{"absorb": "g"} | options)


def test_sql_and_the_command_absorb_too(oracle, tmp_path, capsys):
    rows, terms = oracle
    right = terms[terms.family == "quasipoisson"][["coef", "std_error"]]
    rows.rename(columns={"g": "my group"}).to_parquet(path := tmp_path / "rows.parquet")
    call = f"epi_glm('{path}', 'full ~ x + k', 'quasipoisson', person_time := t, absorb := ['my group'])"
    assert_allclose(sqlepi.connect().con.execute(f"SELECT coef, std_error FROM {call}").fetchall(), right, rtol=1e-6)
    flags = ["--family", "quasipoisson", "--person-time", "t", "--absorb", "my group", "--format", "csv"]
    assert main(["glm", str(path), "--formula", "full ~ x + k", *flags]) == 0
    assert_allclose(pd.read_csv(io.StringIO(capsys.readouterr().out))[["coef", "std_error"]], right, rtol=1e-6)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ relevel(factor(g), 5) + x", {}),
        ("I(y > 0) ~ factor(g) + I(x + 2000)", {"family": "binomial"}),
        ("I(y + 1) ~ factor(g) + x", {"link": "identity"}),
        ("y ~ factor(g) * k - 1", {"family": "gaussian"}),
    ],
)
def test_sparse_fits_are_the_dense_ones(dense_glm, formula, options):
    # Against a reference with no events, another such level could go either way.
    rows = simulated(6, 70).query("g % 13 != 5 or g == 5")
    sparse, dense = (fit(rows, formula, **options).tidy() for fit in (glm, dense_glm))
    assert sparse.status.tolist() == dense.status.tolist()
    assert_allclose(sparse[["coef", "std_error"]], dense[["coef", "std_error"]], rtol=1e-6, atol=1e-7)


def test_a_reference_with_no_events_leaves_a_badly_scaled_curve_finite():
    rows = simulated(7).assign(year=lambda t: 2000 + t.clinic // 2)
    absorbed = glm(rows, "y ~ year + I(year^2)", absorb="g").tidy()
    written_out = glm(rows, "y ~ year + I(year^2) + relevel(factor(g), 5)").tidy()
    assert_allclose(written_out[["coef", "std_error"]][1:3], absorbed[["coef", "std_error"]], rtol=1e-6)
