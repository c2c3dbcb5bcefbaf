import json
import subprocess
import sys

import duckdb
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import sqlepi
from sqlepi import SqlepiError, SqlepiWarning, glm
from sqlepi.cli.main import main
from sqlepi.models.quantiles import quantiles

CELLS = {"g": list("aabbcc"), "y": [4, 6, 10, 20, 0, 0], "t": [1.0, 1, 2, 1, 3, 1], "x": [0, 1, 0, 1, 0, 1]}
STRATEGIES = pytest.mark.parametrize("strategy", ["memory", "collapse", "stream"])


def warned(match, *arguments, **options):
    with pytest.warns(SqlepiWarning) as caught:
        fit = glm(*arguments, **options)
    assert any(match in str(warning.message) for warning in caught)
    return fit


@STRATEGIES
def test_a_level_with_no_events(strategy):
    fit = warned("infinite: gc", CELLS, "y ~ g", person_time="t", strategy=strategy)
    assert_allclose(fit.tidy().estimate, [5, 2, 0])
    assert_allclose(fit.tidy().std_error, np.sqrt([1 / 10, 1 / 10 + 1 / 30, np.nan]))
    # With 10 events in 2 years against none in 4, the deviance rises by 20 log(1 + 2 ratio).
    assert fit.tidy(method="profile").conf_high[2] == approx(np.expm1(3.841458821 / 20) / 2)


def test_a_reference_level_with_no_events():
    fit = warned("separated", CELLS, "y ~ relevel(g, 'c')", person_time="t")
    assert fit.tidy().coef.tolist() == [-np.inf, np.inf, np.inf]
    assert fit.contrast('relevel(g, "c")b - relevel(g, "c")a').estimate[0] == approx(2)


@pytest.mark.parametrize("seed", range(5))
def test_complete_separation(seed):
    x = np.random.default_rng(seed).normal(size=200)
    fit = warned("separated", {"x": x, "y": x > 0.3}, "y ~ x", family="binomial")
    assert fit.tidy().coef.tolist() == [-np.inf, np.inf]
    assert fit.glance().deviance[0] == 0


def test_collinear_terms():
    fit = warned("Aliased with other terms: I(1 - x)", CELLS, "y ~ x + I(1 - x)")
    assert_allclose(fit.tidy().estimate, [14 / 3, 26 / 14, np.nan])
    assert fit.glance().df_residual[0] == 4


def test_boundaries_and_running_out_of_iterations():
    fit = warned("boundary", CELLS, "y ~ g", person_time="t", link="identity")
    assert_allclose(fit.tidy().coef, [5, 5, -5], atol=1e-7)
    risks = {"x": [0, 1], "a": [2, 8], "b": [6, 0]}
    assert_allclose(
        warned("boundary", risks, "cbind(a, b) ~ x", family="binomial", link="log").tidy().estimate, [0.25, 4]
    )
    assert set(warned("did not converge", CELLS, "y ~ x", max_iterations=1).tidy().status) == {"not converged"}


@STRATEGIES
def test_rows_left_out(strategy):
    rows = CELLS | {"t": [1, 1, 2, None, 0, 1]}
    fit = warned("1 row with no person-time", rows, "y ~ 1", person_time="t", strategy=strategy)
    assert fit.glance().loc[0, ["n", "n_missing", "n_empty"]].tolist() == [4, 1, 1]
    assert fit.tidy().estimate[0] == approx(4)
    with pytest.raises(SqlepiError, match="events but no person-time"):
        glm(CELLS, "y ~ offset(log(x))", strategy=strategy)
    with pytest.raises(SqlepiError, match="different rows"):
        sqlepi.anova(fit, glm(CELLS, "y ~ x"))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ __import__('os').getcwd()", "never run as code"),
        ("y ~ x; 1", "unexpected ;"),
        ("y ~ " + "(" * 900, "limit"),
        ("y ~ age", "does not have: age"),
        ("y ~ x / 2", "inside I"),
        ("y ~ log(x)", "infinite"),
        ("y ~ log(x - 1)", "undefined"),
        ("-y ~ x", "negative"),
        ("g ~ x", "is text"),
        ("y ~ x:offset(t)", "only be added"),
        ("y ~ factor(g, ref = 'z')", "no level z"),
    ],
)
def test_refusals(formula, message):
    with pytest.raises(SqlepiError, match=message):
        glm(CELLS, formula)


def test_a_new_level():
    with pytest.raises(SqlepiError, match="has the level 2"):
        glm(CELLS, "y ~ factor(x)").predict({"x": [2]})


def test_quantiles_in_batches():
    random = np.random.default_rng(1)
    values, counts, shares = random.lognormal(0, 4, 5000), random.integers(1, 4, 5000), np.array([0.1, 1 / 3, 0.5])
    ours = quantiles(lambda: zip(np.split(values, 5), np.split(counts, 5), strict=True), shares)
    assert_allclose(ours, np.quantile(np.repeat(values, counts), shares))


def test_strategies_agree_over_many_batches():
    con = sqlepi.connect()
    con.raw_sql("""CREATE TABLE t AS SELECT i, hash(i) % 3 AS y,
        (['z', 'm', 'a'])[1 + i // 30000]::ENUM('z', 'm', 'a') AS g,
        hash(i, 1) % 50 AS x, 1 + i / 9e4 AS t FROM range(90000) AS r(i)""")
    fits = [glm(con.table("t"), "y ~ g + ns(x, 3)", person_time="t", strategy=s) for s in ("auto", "stream", "memory")]
    assert [fit.glance().strategy[0] for fit in fits] == ["collapse", "stream", "memory"]
    for fit in fits[1:]:
        assert fit.terms[1:3] == ["gm", "ga"]
        pd.testing.assert_frame_equal(fit.tidy(), fits[0].tidy(), rtol=1e-8)
        pd.testing.assert_frame_equal(fit.glance().iloc[:, :8], fits[0].glance().iloc[:, :8], rtol=1e-9)


def test_sql():
    con = sqlepi.register(sqlepi.register(duckdb.connect()))
    con.register("cells", pd.DataFrame(CELLS).astype({"g": pd.CategoricalDtype(["b", "c", "a"])}))
    query = "SELECT x, term, estimate, status FROM epi_glm('cells', 'y ~ g', person_time := t * 2, by := ['x'])"
    rows = con.execute(query).fetchall()
    assert rows[3:] == [(1, "(Intercept)", approx(10), "ok"), (1, "gc", 0, "infinite"), (1, "ga", approx(0.3), "ok")]
    assert con.execute("SELECT estimate FROM epi_glm('cells', 'y ~ 1')").fetchall() == [(approx(40 / 6),)]
    con.execute("CREATE VIEW many AS SELECT 1 AS y FROM range(1000001); CREATE VIEW nothing AS FROM many LIMIT 0")
    refusals = {
        "'many', 'y ~ 1'": "at most 1000000 rows. Aggregate",
        "'nothing', 'y ~ 1'": "no rows",
        "'cells', NULL": "a formula is text",
        "'cells', 'y ~ eval(x)'": "never run as code",
        "'cells', 'y ~ q'": "Its columns are: g, y, t, x",
        "'cells', 'y ~ g', by := ['g']": "only the level .*Group: [abc]",
        "'cells', 'y ~ 1', by := ['h']": "does not have: h",
    }
    for arguments, message in refusals.items():
        with pytest.raises(duckdb.Error, match=message):
            con.execute(f"SELECT term FROM epi_glm({arguments})").fetchall()


def test_commands(tmp_path, capsys):
    pd.DataFrame(CELLS).to_csv(file := tmp_path / "cells.csv", index=False)
    assert main(["glm", str(file), "--formula", "y ~ g", "--person-time", "t / 10", "--format", "json"]) == 0
    printed = capsys.readouterr()
    assert [row["estimate"] for row in json.loads(printed.out)] == approx([50, 2, 0])
    assert "infinite: gc" in printed.err
    assert main(["query", "FROM epi_glm('c', 'y ~ x')", "--table", f"c={file}"]) == 0
    assert "1.86" in capsys.readouterr().out
    code = (
        "import sys, sqlepi.cli.main as m; m.main(['query', 'SELECT 1']); assert not {'scipy', 'ibis'} & {*sys.modules}"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
