import json

import numpy as np
import pandas as pd
import pytest
from survival_cases import MODELS, from_r

import sqlepi
from sqlepi.cli.main import main

SIX = {"time": [1, 1, 6, 6, 8, 9], "died": [1, 0, 1, 1, 0, 1], "x": [1, 1, 1, 0, 0, 0]}
PLAIN_COX = MODELS.index[(MODELS.ties != "exact") & (MODELS.cluster == "") & ~MODELS.robust]


def close(ours, theirs, within=1e-6):
    np.testing.assert_allclose(np.asarray(ours, float), np.asarray(theirs, float), rtol=within, atol=within / 10)


@pytest.fixture(scope="module")
def models_in_sql():
    return sqlepi.connect().con


def fit_like_r(place):
    model = MODELS.loc[place]
    if model.ties == "exact":
        return sqlepi.clogit(from_r(model.data), model.formula)
    options = {"weights": model.weights or None, "cluster": model.cluster or None, "robust": bool(model.robust)}
    return sqlepi.cox(from_r(model.data), model.formula, ties=model.ties, **options)


@pytest.mark.parametrize("place", MODELS.index)
def test_estimates_and_tests_agree_with_r(place):
    fit, theirs = fit_like_r(place), from_r(f"fit{place + 1}")
    assert fit.tidy().term.tolist() == theirs.term.tolist()
    close(fit.tidy()[["coef", "std_error"]], theirs[["coef", "std_error"]])
    close(fit.glance()[["n", "log_likelihood"]], theirs[["n", "log_likelihood"]][:1])
    close(fit.tests().statistic, theirs[["likelihood_ratio", "wald", "score", "robust_score"]].iloc[0].dropna())


@pytest.mark.parametrize("place", PLAIN_COX)
def test_hazards_and_residuals_agree_with_r(place):
    fit, model = fit_like_r(place), MODELS.loc[place]
    close(fit.proportional_hazards()[["statistic", "df", "p_value"]], from_r(f"zph{place + 1}"))
    for transform, statistics in from_r(f"scales{place + 1}").items():
        close(fit.proportional_hazards(transform=transform).statistic, statistics)
    ours, theirs = fit.baseline_hazard(), from_r(f"baseline{place + 1}")
    close(np.sort(ours.estimate), np.unique(theirs.hazard[theirs.hazard > 0]))
    close(np.sort(fit.schoenfeld()[fit.tidy().term], axis=0), np.sort(from_r(f"schoenfeld{place + 1}"), axis=0))
    if "strata" not in model.formula:
        curve = fit.predict_survival(from_r(model.data).dropna()[1:2])
        close(curve[["time", "estimate", "conf_low", "conf_high"]], from_r(f"curve{place + 1}"))


def test_six_people_on_paper():
    # With r = exp(coef), Breslow's likelihood is r^2 / ((3r + 3) (r + 3)^2), which peaks where r^2 - 3r - 6 = 0.
    r = (3 + 33**0.5) / 2
    fit = sqlepi.cox(SIX, "Surv(time, died) ~ x", ties="breslow")
    close(fit.tidy().estimate, r, 1e-10)
    close(fit.baseline_hazard().estimate, np.cumsum([1 / (3 * r + 3), 2 / (r + 3), 1]), 1e-10)
    # Efron's has (r + 3) (r + 5) / 2 for the square, and peaks where r^3 - 23r - 30 = 0.
    close(sqlepi.cox(SIX, "Surv(time, died) ~ x").tidy().estimate, np.roots([1, 0, -23, -30]).real.max(), 1e-10)


def test_infarction_study(public_data):
    mi = pd.read_csv(public_data / "mi.txt", sep=r"\s+", names=["match", "person", "mi", "smk", "sbp", "ecg"])
    fit = sqlepi.clogit(mi, "mi ~ smk + strata(match)")
    assert fit.tidy()[["coef", "std_error"]].round(3).values.tolist() == [[0.843, 0.466]]
    assert fit.tests().statistic.round(2).tolist() == [3.37, 3.27, 3.43]
    fit = sqlepi.clogit(mi, "mi ~ smk + sbp + ecg + strata(match)")
    assert fit.tidy().coef.round(4).tolist() == [0.7291, 0.0456, 1.5993]
    assert fit.tidy().std_error.round(4).tolist() == [0.5613, 0.0152, 0.8534]
    assert fit.tests().statistic.round(1).tolist() == [22.2, 13.7, 19.7]


def test_inpatients(public_data):
    formula = "Surv(time, death) ~ I(sex == 1) + age"
    efron = sqlepi.cox(public_data / "psych.txt", formula).tidy()
    close(efron[["coef", "std_error"]], [[0.5237426, 0.737529], [0.2075253, 0.058285]], 1e-5)
    close(sqlepi.cox(public_data / "psych.txt", formula, ties="breslow").tidy().coef, [0.4731992, 0.2020685])


def test_cirrhosis():
    tidy = sqlepi.cox(from_r("pbc"), "Surv(time, status == 2) ~ ascites + relevel(sex, ref = 'm')").tidy()
    close(tidy[["coef", "std_error"]], [[2.0263751, 0.2381513], [-0.4007263, 0.2368991]])


def cohort(seed, n=200):
    rng = np.random.default_rng(seed)
    x, start = rng.integers(0, 3, n), rng.integers(0, 4, n)
    stop = start + np.ceil(rng.exponential(5 * np.exp(-0.4 * x)))
    return pd.DataFrame({"x": x, "z": rng.integers(0, 2, n), "start": start, "stop": stop, "died": rng.random(n) < 0.7})


def test_breslow_equals_the_poisson_model_split_at_every_event_time():
    people = cohort(1)
    times = np.unique(people.stop[people.died])
    rows = people.merge(pd.DataFrame({"t": times}), how="cross").query("start < t <= stop")
    rows = rows.assign(y=rows.died & (rows.stop == rows.t))
    poisson = sqlepi.glm(rows, "y ~ x + z + factor(t)").tidy()[1:3]
    cox = sqlepi.cox(people, "Surv(start, stop, died) ~ x + z", ties="breslow").tidy()
    close(cox[["coef", "std_error"]], poisson[["coef", "std_error"]], 1e-8)


def test_days_and_years_tie_alike():
    days = cohort(2)
    years = days.assign(stop=(days.stop - days.start) / 365.25 + days.start / 365.25, start=days.start / 365.25)
    assert years.stop.nunique() > days.stop.nunique()
    close(*(sqlepi.cox(t, "Surv(start, stop, died) ~ x + z").tidy().coef for t in (days, years)), 1e-10)


@pytest.mark.parametrize("options", [{}, {"robust": True}, {"cluster": "start"}])
def test_pooled_rows_give_the_same_fit(options):
    people = cohort(3, 40_000)
    pooled = sqlepi.cox(people, "Surv(start, stop, died) ~ x + z", **options)
    # An offset too small to matter keeps the rows apart.
    apart = people.assign(tiny=np.arange(len(people)) * 1e-18)
    plain = sqlepi.cox(apart, "Surv(start, stop, died) ~ x + z + offset(tiny)", **options)
    assert pooled.glance().cells[0] < 2000 < plain.glance().cells[0]
    close(pooled.tidy()[["coef", "std_error"]], plain.tidy()[["coef", "std_error"]], 1e-9)
    close(pooled.proportional_hazards().statistic, plain.proportional_hazards().statistic)


def test_a_level_with_no_events_is_infinite_and_the_rest_is_right():
    people = cohort(4)
    people.loc[people.x == 2, "died"] = False
    with pytest.warns(sqlepi.SqlepiWarning, match="infinite"):
        tidy = sqlepi.cox(people, "Surv(start, stop, died) ~ factor(x) + z").tidy()
    assert tidy.coef[1] == -np.inf
    without = sqlepi.cox(people[people.x < 2], "Surv(start, stop, died) ~ x + z").tidy()
    close(tidy[["coef", "std_error"]].iloc[[0, 2]], without[["coef", "std_error"]])


@pytest.mark.filterwarnings("ignore::sqlepi.SqlepiWarning")
@pytest.mark.parametrize("size", [10, 20])
def test_a_group_with_no_events_is_never_reported_as_sound(size):
    for seed in range(40):
        people = cohort(seed, size).assign(u=np.random.default_rng(seed).normal(size=size))
        people["died"] &= people.z == 0
        if people.died.any():
            assert sqlepi.cox(people, "Surv(start, stop, died) ~ z + u + strata(x)").tidy().status[0] != "ok"


@pytest.mark.parametrize("size", [30, 1000, 20_000])
@pytest.mark.parametrize("times", ["stop", "start, stop"])
def test_a_covariate_that_orders_the_events_perfectly_is_infinite(size, times):
    rng = np.random.default_rng(size)
    stop = 1 + rng.permutation(size) + rng.random(size) / 2
    people = {"start": stop * rng.random(size) / 2, "stop": stop, "died": rng.random(size) < 0.8, "x": -(stop**2)}
    with pytest.warns(sqlepi.SqlepiWarning, match="infinite"):
        fit = sqlepi.cox(people | {"z": rng.normal(size=size)}, f"Surv({times}, died) ~ z + x", robust=True)
    # Each death is then certain, whatever the coefficient of z.
    assert fit.tidy().status.tolist() == ["infinite", "infinite"]
    np.testing.assert_array_equal(fit.tidy().coef, [np.nan, np.inf])
    close(fit.glance().log_likelihood, 0)


def test_a_covariate_that_orders_groups_leaves_the_fit_within_them():
    people = cohort(7, 2000).assign(wave=np.arange(2000) // 10)
    people = people.assign(stop=people.stop + 1000 * people.wave)
    with pytest.warns(sqlepi.SqlepiWarning, match="infinite: wave"):
        tidy = sqlepi.cox(people, "Surv(stop, died) ~ x + z + wave", cluster="start").tidy()
    within = sqlepi.cox(people, "Surv(stop, died) ~ x + z + strata(wave)", cluster="start").tidy()
    assert tidy.coef[2] == -np.inf
    close(tidy[["coef", "std_error"]][:2], within[["coef", "std_error"]], 1e-9)


def test_late_entries_of_far_higher_risk_cost_no_digits():
    early = cohort(8).assign(era=0)
    late = cohort(9).assign(era=200, start=lambda t: t.start + 1000, stop=lambda t: t.stop + 1000)
    people = pd.concat([early, late])
    fits = [sqlepi.cox(people, f"Surv(start, stop, died) ~ x + z + {kind}(era)") for kind in ("offset", "strata")]
    close(*(fit.tidy()[["coef", "std_error"]] for fit in fits), 1e-9)


def test_baseline_hazards_come_in_the_order_of_their_strata():
    people = cohort(1).assign(site=lambda t: t.x.map({0: "c", 1: "b", 2: "a"}))
    hazards = sqlepi.cox(people, "Surv(stop, died) ~ z + strata(site, start)").baseline_hazard()
    assert hazards.equals(hazards.sort_values(["site", "start", "time"]))


def test_too_few_clusters_give_no_joint_test():
    tests = sqlepi.cox(cohort(1), "Surv(stop, died) ~ factor(x) + start", cluster="z").tests()
    assert tests.statistic.isna().tolist() == [False, True, False, True]


def test_negative_times_are_pointed_out():
    with pytest.warns(sqlepi.SqlepiWarning, match="negative in 2 rows"):
        sqlepi.cox(SIX, "Surv(time - 2, died) ~ x")


def test_a_term_that_picks_every_case_leaves_the_others_undetermined():
    people = cohort(1).assign(set=np.arange(200) // 4, u=lambda t: t.died + t.stop / 1000)
    with pytest.warns(sqlepi.SqlepiWarning, match="infinite"):
        np.testing.assert_array_equal(sqlepi.clogit(people, "died ~ u + z + strata(set)").tidy().coef, [np.inf, np.nan])


def test_strata_may_be_expressions():
    people = cohort(2).assign(late=lambda t: t.start > 1)
    plain, banded, compared = (
        sqlepi.cox(people, f"Surv(stop, died) ~ x + strata({strata})")
        for strata in ("late", "cut(start, c(-1, 1, 3))", "start > 1")
    )
    assert banded.baseline_hazard().iloc[:, 0].unique().tolist() == ["(-1,1]", "(1,3]"]
    assert compared.baseline_hazard()["start > 1"].equals(plain.baseline_hazard().late)
    close(banded.predict_survival(people[:9]).estimate, plain.predict_survival(people[:9]).estimate, 1e-12)


def test_r_idioms_for_clusters_and_causes():
    people = cohort(3).assign(cause=lambda t: (1 + t.z).where(t.died))
    fit = sqlepi.cox(people, "Surv(stop, cause %in% 1:2) ~ x + cluster(start)")
    assert fit.tidy().equals(sqlepi.cox(people, "Surv(stop, died) ~ x", cluster="start").tidy())


def test_sql_pools_records_past_a_million(models_in_sql):
    models_in_sql.register("six", pd.DataFrame(SIX))
    many = "WITH many AS (SELECT *, range // 2 AS set, range AS i FROM six, range(200000))"
    query = f"{many} SELECT estimate, n FROM epi_cox('many', 'Surv(time, died) ~ x', 'breslow')"
    close(models_in_sql.sql(query).fetchall(), [[(3 + 33**0.5) / 2, 1_200_000]], 1e-9)
    few = pd.concat([pd.DataFrame(SIX).assign(set=k // 2) for k in range(4)])
    models_in_sql.register("few", few)
    found = models_in_sql.sql("SELECT coef, n FROM epi_clogit('few', 'died ~ time + strata(set)')").fetchall()
    close(found, [[sqlepi.clogit(few, "died ~ time + strata(set)").tidy().coef[0], 24]], 1e-9)


def test_macros_of_the_first_release_still_reach_their_models(models_in_sql):
    models_in_sql.register("six", pd.DataFrame(SIX).assign(set=1))
    glm = "family: 'binomial', link: NULL, robust: false, max_iterations: 9"
    calls = [
        (f"formula: 'died ~ 1', {glm}", 2),
        ("formula: 'Surv(time, died) ~ x', ties: 'breslow', robust: false", (3 + 33**0.5) / 2),
        ("formula: 'died ~ x + strata(set)'", 1),
    ]
    for options, estimate in calls:
        fit = f"_epi_glm_needs_python(list(six), {{{options}, level: 0.95e0, columns: ['time', 'died', 'x', 'set']}})"
        close(models_in_sql.sql(f"SELECT ({fit}).tidy[1].estimate FROM six").fetchall(), estimate)


def test_the_command_predicts_and_takes_a_time_scale(tmp_path, capsys):
    from_r("sim1").to_csv(file := tmp_path / "rows.csv", index=False)
    from_r("sim1")[1:2].to_csv(new := tmp_path / "new.csv", index=False)
    command = ["cox", str(file), "--formula", MODELS.formula[4], "--format=json"]
    assert main([*command, "--predict", str(new)]) == 0
    close([row["estimate"] for row in json.loads(capsys.readouterr().out)], from_r("curve5").estimate)
    assert main([*command, "--show=proportional-hazards", "--transform=rank"]) == 0
    close([row["statistic"] for row in json.loads(capsys.readouterr().out)], from_r("scales5")["rank"])


def test_aliased_terms_and_missing_values():
    people = cohort(5).astype({"z": float})
    people.loc[:4, "z"] = np.nan
    fit = sqlepi.cox(people, "Surv(stop, died) ~ z + I(2 * z) + x + strata(x)")
    assert fit.tidy().coef.isna().tolist() == [False, True, True]
    assert fit.glance()[["n", "n_missing"]].values.tolist() == [[195, 5]]


def test_matched_pairs_and_sets_without_information():
    # Six pairs with only the case exposed and two the other way give 3. Three sets say nothing.
    pairs = [(1, 0)] * 6 + [(0, 1)] * 2 + [(1, 1)]
    rows = [(s, case, x) for s, pair in enumerate(pairs) for case, x in zip((1, 0), pair, strict=True)]
    table = pd.DataFrame([*rows, (20, 1, 0), (21, 0, 1), (21, 0, 0)], columns=["set", "case", "x"])
    fit = sqlepi.clogit(table, "case ~ x + strata(set)")
    close(fit.tidy()[["estimate", "std_error"]], [[3, (1 / 6 + 1 / 2) ** 0.5]], 1e-10)
    assert fit.glance()[["sets", "uninformative_sets"]].values.tolist() == [[11, 3]]
    with pytest.warns(sqlepi.SqlepiWarning, match="infinite"):
        assert sqlepi.clogit(table[table.set < 6], "case ~ x + strata(set)").tidy().coef[0] == np.inf


def test_a_set_of_two_thousand():
    from scipy.stats.contingency import odds_ratio

    table = {"case": [1] * 1000 + [0] * 1000, "x": [1] * 600 + [0] * 400 + [1] * 450 + [0] * 550, "set": [1] * 2000}
    fit = sqlepi.clogit(table, "case ~ x + strata(set)")
    close(fit.tidy().estimate, odds_ratio([[600, 400], [450, 550]]).statistic, 1e-8)


@pytest.mark.parametrize(
    ("change", "formula", "message"),
    [
        ({"died": [0] * 6}, "Surv(time, died) ~ x", "no events"),
        ({}, "Surv(x, time, died) ~ x", "exit is not after entry in 2 rows"),
        ({"died": [1, 2, 1, 2, 1, 2]}, "Surv(time, died) ~ x", "not 0/1"),
        ({}, "Surv(time, died) ~ x + strata(x, na.group = TRUE)", "no options"),
        ({}, "Surv(time, died) ~ x + offset(x, time)", "one value"),
        ({"s": [None] * 6}, "Surv(time, died) ~ x + strata(s)", "6 have a missing value"),
        ({}, "died ~ x", r"begins Surv\("),
        ({}, "Surv(time, died) ~ __import__('os').getcwd()", "__import__"),
    ],
)
def test_refusals(change, formula, message):
    with pytest.raises(sqlepi.SqlepiError, match=message):
        sqlepi.cox(SIX | change, formula)


@pytest.mark.parametrize("place", [4, 9, 12, 14, 17])
def test_sql_and_the_command_line_agree_with_r(place, models_in_sql, tmp_path, capsys):
    model, theirs = MODELS.loc[place], from_r(f"fit{place + 1}")[["coef", "std_error"]]
    from_r(model.data).to_csv(tmp_path / "rows.csv", index=False)
    name = "clogit" if model.ties == "exact" else "cox"
    columns = {key: model[key] for key in ("weights", "cluster") if model[key]}
    settings = {"ties": model.ties} if name == "cox" else {}
    arguments = [f"{k} := {v}" for k, v in columns.items()] + [f"{k} := '{v}'" for k, v in settings.items()]
    arguments = ", ".join(
        [f"'{tmp_path}/rows.csv'", f"'{model.formula}'", *arguments, *["robust := true"] * int(model.robust)]
    )
    close(models_in_sql.sql(f"SELECT coef, std_error FROM epi_{name}({arguments})").fetchall(), theirs)
    flags = [f"--{k}={v}" for k, v in (columns | settings).items()] + ["--robust"] * int(model.robust)
    assert main([name, str(tmp_path / "rows.csv"), "--formula", model.formula, *flags, "--format", "json"]) == 0
    close(pd.DataFrame(json.loads(capsys.readouterr().out))[["coef", "std_error"]], theirs)


def test_contrasts_and_tests_between_fits():
    people = cohort(6)
    small, large = (sqlepi.cox(people, f"Surv(stop, died) ~ {terms}") for terms in ("z", "z + factor(x)"))
    rise = 2 * (large.glance().log_likelihood[0] - small.glance().log_likelihood[0])
    close(sqlepi.anova(small, large).iloc[1][["statistic", "df"]], [rise, 2])
    close(large.drop1().iloc[1][["statistic", "df"]], [rise, 2])
    other = sqlepi.cox(people, "Surv(stop, died) ~ z + factor(x, ref = 1)").tidy()
    close(large.contrast("factor(x)2 - factor(x)1")[["coef", "std_error"]], other[["coef", "std_error"]][2:])
    with pytest.raises(sqlepi.SqlepiError, match="does not hold start"):
        sqlepi.anova(sqlepi.cox(people, "Surv(stop, died) ~ start"), large)
    assert sqlepi.anova(sqlepi.cox(people, "Surv(stop, died) ~ x"), large).df[1] == 2
    with pytest.raises(sqlepi.SqlepiError, match="different rows"):
        sqlepi.anova(sqlepi.cox(people[1:], "Surv(stop, died) ~ z"), large)


def test_predicted_survival_uses_the_rows_own_stratum():
    fit = sqlepi.cox(from_r("veteran"), MODELS.formula[3], ties="breslow")
    curve, theirs = fit.predict_survival({"karno": [0], "trt": [0], "prior": [10]}), from_r("baseline4")
    close(-np.log(curve.estimate), np.unique(theirs.hazard[theirs.strata.str.endswith("10")]))


def test_the_dates_of_calendar_episodes_are_refused_in_sql_and_python():
    con, formula = sqlepi.connect(), "Surv(episode_entry, episode_exit, episode_event) ~ x"
    con.raw_sql("""CREATE TABLE t AS SELECT DATE '2020-01-01' AS began, began AS episode_entry,
        began + n::INTEGER AS episode_exit, true AS episode_event, n % 2 AS x FROM range(1, 9) AS v(n)""")
    with pytest.raises(sqlepi.SqlepiError, match="include their first"):
        sqlepi.cox(con.table("t"), formula, origin="began")
    with pytest.raises(Exception, match="include their first"):
        con.con.execute(f"FROM epi_cox('t', '{formula}', origin := began)").fetchall()
    renamed, other = con.table("t").mutate(died=True), formula.replace("episode_event", "died")
    with pytest.raises(sqlepi.SqlepiError, match="include their first"):
        sqlepi.cox(renamed, other, origin="began")
    # With no episode_event, the name is the caller's own.
    assert sqlepi.cox(renamed.drop("episode_event"), other, origin="began").n == 8
