"""epi_poisson, against published fits and against epi_glm."""

import duckdb
import numpy as np
import pandas as pd
import pytest

import sqlepi


@pytest.fixture(scope="module")
def con():
    con = sqlepi.connect().con
    con.register("given", sqlepi.example("doctors").to_pyarrow())
    return con.execute("""CREATE TABLE doctors AS
        SELECT *, (age - 55) / 10 AS L, L * L - 2 AS Q, L * smoker::INTEGER AS both_ FROM given""")


def assert_as_glm(con, rows, formula, arguments, by=()):
    con.register("t", rows)
    ours = con.execute(f"FROM epi_poisson('t', d, y, {arguments}, by := {list(by)})").df()
    theirs = con.execute(f"FROM epi_glm('t', ?, person_time := y, by := {list(by)})".replace("?", f"'{formula}'")).df()
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-6, atol=1e-6)
    return ours


def test_the_british_doctors(con):
    def fit(terms):
        return con.execute(f"FROM epi_poisson('doctors', deaths, years, {terms})").df()

    assert fit("level := 0.9").deviance[0] == pytest.approx(935.0673, abs=1e-4)
    for terms, wanted in {
        "['smoker']": [1.719823, 1.393956, 2.121867, 905.9762, 8],
        "['age', 'smoker']": [1.425519, 1.15498, 1.75942, 12.13237, 4],
    }.items():
        smoking = fit(terms).iloc[-1][["estimate", "conf_low", "conf_high", "deviance", "df_residual"]]
        assert smoking.tolist() == pytest.approx(wanted, rel=2e-5)
    smooth = fit("covariates := ['L', 'Q', 'smoker', 'both_']")
    assert smooth.coef.tolist() == pytest.approx([-5.836770, 1.190419, -0.197677, 0.518328, -0.307548], abs=1e-6)
    assert smooth.deviance[0] == pytest.approx(1.63537, abs=1e-5)


def random_cells(rng, size, groups=1):
    rows = pd.DataFrame({"g": rng.integers(0, groups, size), "band": rng.choice([-np.inf, 0.5, 40, 1e5], size)})
    rows["dose level"] = pd.Categorical(rng.choice(["low", "high", "none"], size), ["none", "low", "high"])
    rows = rows.assign(ill=rng.random(size) < 0.5, year=rng.integers(1990, 2020, size), y=rng.exponential(50, size))
    return rows.assign(d=rng.poisson(rows.y * np.exp((rows.year - 2000) / 30 - 3)).astype(float))


FORMULA = "d ~ factor(band) + `dose level` + ill + year"
TERMS = "['band', 'dose level', 'ill'], ['year']"


def test_it_equals_epi_glm_by_group_and_with_rows_left_out(con):
    rows = random_cells(np.random.default_rng(1), 600, 4)
    rows.loc[:4, "year"], rows.loc[5:7, "d"], rows.loc[8:9, ["d", "y"]], rows.loc[10, "band"] = (
        np.nan,
        np.nan,
        0,
        np.nan,
    )
    assert assert_as_glm(con, rows, FORMULA, TERMS, ["g"]).groupby("g").n_dropped.max().sum() == 11


@pytest.mark.parametrize("scale", [1, 1e6])
def test_levels_with_no_events_are_infinite(con, scale):
    """In turn: none, an ordinary level, the reference level, two levels, and all but the last year."""
    rows = random_cells(np.random.default_rng(2), 1000, 5)
    empty = [False, rows.band == 40, rows["dose level"] == "none", rows.ill | (rows.band == 0.5), rows.year < 2019]
    rows.loc[np.choose(rows.g, empty), "d"] = 0
    rows = rows.assign(d=rows.d * scale, y=rows.y * scale)
    assert_as_glm(con, rows.query("g == 4"), "d ~ year", "[], ['year']")
    fits = assert_as_glm(con, rows.query("g < 4"), FORMULA, TERMS, ["g"])
    assert (fits.status == "infinite").groupby(fits.g).sum().tolist() == [0, 1, 3, 2]


def test_later_terms_are_aliased(con):
    rows = random_cells(np.random.default_rng(3), 200).assign(same=0.1, born=lambda t: t.year - 40.0 * t.ill)
    rows.loc[rows.band == 40, "d"] = 0
    fit = assert_as_glm(con, rows, f"{FORMULA} + born + same", TERMS.replace("'year'", "'year', 'born', 'same'"))
    assert fit.status.tolist()[-3:] == ["ok", "aliased", "aliased"]


def test_a_fit_that_runs_out_of_steps_says_so(con):
    cells = "SELECT 1 AS _epi_model, 1 AS p, [1] AS places, [1e0] AS entries, unnest([1e0, 900]) AS d, 1e0 AS y"
    query = f"WITH cells AS ({cells}) SELECT stage FROM _epi_poisson_fits('cells', 1)"
    assert con.execute(query).fetchall() == [("not converged",)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("deaths, years, ['agee']", "names a column that the table does not have: agee"),
        ("-deaths, years", "10 rows cannot be used. For example, the count is negative"),
        ("deaths, 0 * years", "there are events and no person-time"),
        ("deaths, years, covariates := ['word']", "a covariate must be a finite number, but word = a"),
        ("deaths, years, ['smoker'], by := ['smoker']", "a factor has only one level in"),
    ],
)
def test_refusals(con, arguments, message):
    with pytest.raises(duckdb.Error, match=message):
        con.execute(f"WITH t AS (SELECT *, 'a' AS word FROM doctors) FROM epi_poisson('t', {arguments})").fetchall()


def test_the_limit_of_terms(con):
    with pytest.raises(duckdb.Error, match="past the limit of 200 terms"):
        con.execute("WITH t AS (FROM range(201)) FROM epi_poisson('t', 1, 1, ['range'])").fetchall()


def test_a_cursor_of_a_database_in_memory_fits_models_in_python(con):
    query = "SELECT estimate FROM epi_glm('doctors', 'deaths ~ smoker', person_time := years) WHERE term = 'smokerTRUE'"
    assert con.cursor().execute(query).fetchone()[0] == pytest.approx(1.719823)
