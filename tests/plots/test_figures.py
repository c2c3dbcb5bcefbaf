"""What each figure draws, from tables small enough to work out on paper."""

import math
import xml.etree.ElementTree as ET

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import sqlepi
from sqlepi import SqlepiError
from sqlepi.plots.funnel import control_limit

NAN, INF = math.nan, math.inf
CELLS = pd.DataFrame(
    [
        (40, 2000, 1000, 2, 1),
        (40, 2000, 1000, 2, 1),
        (40, 2010, 500, 0, 1),
        (50, 2000, 100, 1, 2),
        (-INF, 2000, 9, 1, 1),
    ],
    columns=["age", "period", "person_time", "events", "expected"],
)


def texts(axes):
    return [text.get_text() for text in axes.texts]


def points(axes, label):
    return next(line for line in axes.lines if line.get_label() == label).get_xydata().tolist()


def band_at(collection, x):
    corners = collection.get_paths()[0].vertices
    heights = corners[np.isclose(corners[:, 0], x), 1]
    return heights.min(), heights.max()


def test_forest_of_ratios():
    rows = [("a", 137, 26.62, 5.146, 4.320, 6.083), ("b", 0, 1.0, 0, 0, 3.689), ("c", NAN, NAN, NAN, NAN, NAN)]
    table = pd.DataFrame(rows, columns=["job", "observed", "expected", "estimate", "conf_low", "conf_high"])
    (axes,) = sqlepi.plot_forest(table.assign(level=0.9)).axes
    assert (axes.get_xscale(), axes.get_xlabel()) == ("log", "Observed / expected (log scale)")
    assert points(axes, "estimate") == [[5.146, 0]]
    edge = axes.get_xlim()[0]
    assert [s.tolist() for s in axes.collections[0].get_segments()[:2]] == [
        [[4.32, 0], [6.083, 0]],
        [[edge, 1], [3.689, 1]],
    ]
    assert [line.get_xydata().tolist() for line in axes.lines if line.get_marker() == "<"] == [[[edge, 1]]]
    assert list(axes.lines[-1].get_xdata()) == [1, 1]
    assert texts(axes)[:4] == ["job", "a", "b", "c"]
    assert texts(axes)[-4:] == ["estimate (90% CI)", "5.15 (4.32 to 6.08)", "0.00 (0.00 to 3.69)", "\N{EM DASH}"]


@pytest.mark.parametrize(
    ("call", "label"),
    [
        ("rate_ratio('t', a, b, x)", "Rate ratio (log scale)"),
        ("rate_difference('t', a, b, x, per := 1000)", "Rate difference per 1,000 person-years"),
        ("risk_ratio('t', a, b, x)", "Risk ratio (log scale)"),
        ("odds_ratio('t', a, b, x)", "Odds ratio (log scale)"),
        ("risk_difference('t', a, b, x)", "Risk difference"),
        ("sir_ratio('t', a, b, x)", "Ratio of SIRs (log scale)"),
        ("rate('t', a, b, per := 1e5)", "Rate per 100,000 person-years"),
        ("proportion('t', a, b)", "Proportion"),
        ("mcnemar('t', x, 1 - x, pairs := a)", "Odds ratio (log scale)"),
        ("direct_rate('t', a, b, 0, weight := 1)", "Age-standardised rate per person-year"),
        ("direct_rate_ratio('t', a, b, 0, x, weight := 1)", "Ratio of standardised rates (log scale)"),
    ],
)
def test_forest_knows_each_estimator(library, call, label):
    table = library.sql(f"WITH t(x, a, b) AS (VALUES (0, 10, 90), (1, 30, 60)) FROM epi_{call}").df()
    (axes,) = sqlepi.plot_forest(table).axes
    assert (axes.get_xlabel(), axes.get_xscale() == "log") == (label, "log scale" in label)
    assert points(axes, "estimate") == [[table.estimate[0], 0]]


@pytest.fixture(scope="module")
def library():
    return sqlepi.connect().con


def test_labels_stay_text(tmp_path):
    labels = ["$5 to $10", "_hidden", r"$\nonsense{$"]
    curves = pd.DataFrame({"$by$": labels, "time": 1, "estimate": 0.5, "conf_low": 0.2, "conf_high": 0.9})
    for plot, table in ((sqlepi.plot_survival, curves), (sqlepi.plot_forest, curves.drop(columns="time"))):
        plot(table, title="$a$", output=tmp_path / "figure.svg")
        drawn = {text.text for text in ET.parse(tmp_path / "figure.svg").iter("{http://www.w3.org/2000/svg}text")}
        assert {*labels, "$by$", "$a$"} <= drawn


def test_heat_map():
    figure = sqlepi.plot_heat_map(CELLS)
    (none, mesh), bar = figure.axes[0].collections, figure.axes[1]
    assert mesh.get_array().tolist() == [[2, None], [0.5, None]]
    assert none.get_array().tolist() == [[None, 0], [None, None]]
    assert mesh.get_coordinates()[[0, -1], [0, -1]].tolist() == [[2000, 40], [2020, 60]]
    assert (mesh.norm(1), bar.get_yscale(), bar.get_ylabel()) == (0.5, "log", "Observed / expected (log scale)")
    assert "below the first break" in " ".join(figure.get_supxlabel().split())
    rates = sqlepi.plot_heat_map(CELLS, ratio=False, per=1000, suppress=3, period_breaks=[2000, 2005, 2010, 2012])
    mesh = rates.axes[0].collections[1]
    assert mesh.get_array().tolist() == [[2, None, None], [None, None, None]]
    assert mesh.get_coordinates()[0, :, 0].tolist() == [2000, 2005, 2010, 2012]


def test_causes_are_never_added_up():
    figure = sqlepi.plot_rates(pd.concat([CELLS.assign(cause="all"), CELLS.assign(cause="lung", events=1)]), per=1000)
    drawn = {axes.get_title(): axes.lines[0].get_ydata().tolist() for axes in figure.axes}
    assert drawn == {"cause: all": [2, 10], "cause: lung": [1, 10]}


def test_rates_by_age_and_by_cohort():
    figure = sqlepi.plot_rates(CELLS, per=1000)
    (axes,) = figure.axes
    assert axes.lines[0].get_xydata().tolist() == [[45, 2], [55, 10]]
    assert (axes.get_yscale(), axes.get_ylabel()) == ("log", "Rate per 1,000 person-years (log scale)")
    assert [text.get_text() for text in figure.legends[0].texts] == ["2000\N{EN DASH}2009", "from 2010"]
    (axes,) = sqlepi.plot_rates(CELLS, per=1000, x="cohort").axes
    assert [line.get_xydata()[0].tolist() for line in axes.lines] == [[1960, 2], [1950, 10]]


def test_life_lines_and_the_heat_map_of_a_large_cohort():
    people = pd.DataFrame({"born": [1950, 1960.5], "start": [1990, 1991], "end": [1994, 1993], "died": [1, 0]})
    times = {"birth": "born", "entry": "start", "exit": "end", "event": "died"}
    (axes,) = sqlepi.plot_lexis(people, **times).axes
    lines = sorted(segment.tolist() for segment in axes.collections[0].get_segments())
    assert lines == [[[1990, 40], [1994, 44]], [[1991, 30.5], [1993, 32.5]]]
    assert axes.lines[0].get_xydata().tolist() == [[1994, 44]]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Calendar year", "Age (years)")
    (axes,) = sqlepi.plot_lexis(people, **times, first_date=1993.5).axes
    assert [segment.tolist() for segment in axes.collections[0].get_segments()] == [[[1993.5, 43.5], [1994, 44]]]
    large = sqlepi.plot_lexis(pd.concat([people] * 501, ignore_index=True), **times)
    assert large.axes[0].collections[1].get_array().tolist() == [[None], [None], [pytest.approx(250)]]


def test_funnel():
    # With a mean of 1, P(X <= 2) = 2.5 / e and P(X = 3) = 1 / 6e, so 0.975 is reached part of the way from 2 to 3.
    assert control_limit(1.0, 0.975) == pytest.approx(2 + (0.975 - 2.5 / math.e) * 6 * math.e)
    table = pd.DataFrame({"clinic": list("abcd"), "observed": [100, 150, 0, NAN], "expected": [100, 100, 2, NAN]})
    figure = sqlepi.plot_funnel(table)
    (axes,) = figure.axes
    assert (points(axes, "Within limits"), points(axes, "Outside 99.8%")) == ([[100, 1]], [[100, 1.5]])
    assert points(axes, "No events") == [[2, axes.get_ylim()[0]]]
    assert (texts(axes), axes.get_yscale()) == (["b"], "log")
    assert "1 row" in figure.get_supxlabel()


def test_survival_with_numbers_at_risk():
    people = pd.DataFrame({"start": [0, 0, 2, 3], "end": [1, 4, 4, 6], "died": [1, 1, 0, 0]})
    curve = sqlepi.kaplan_meier(people, exit="end", event="died")
    (axes,) = sqlepi.plot_survival(curve, times=[0, 2, 4, 5]).axes
    assert axes.lines[0].get_xydata() == pytest.approx(np.array([[0, 1], [1, 0.75], [4, 0.5], [6, 0.5]]))
    assert (axes.lines[0].get_drawstyle(), axes.get_ylabel()) == ("steps-post", "Survival probability")
    assert texts(axes)[-4:] == ["4", "3", "3", "1"]
    late = sqlepi.nelson_aalen(people, entry="start", exit="end", event="died")
    (axes,) = sqlepi.plot_survival(late, cohort=people, entry="start", times=[0, 2, 2.5, 4, 5]).axes
    assert (axes.get_ylabel(), texts(axes)[-5:]) == ("Cumulative hazard", ["2", "1", "2", "3", "1"])
    unknown = sqlepi.plot_survival(late)
    assert (texts(unknown.axes[0]), "late entry" in " ".join(unknown.get_supxlabel().split())) == ([], True)


def test_excess():
    columns = ["period", "observed", "expected", "conf_low", "conf_high"]
    table = pd.DataFrame([("2020-03", 120, 100, 5, 30), ("2020-04", 150, 110, 20, 55)], columns=columns)
    table = table.assign(cumulative_excess=[20, 60], cumulative_conf_low=[5, 35], cumulative_conf_high=[30, 80])
    counts, total = sqlepi.plot_excess(table).axes
    assert [line.get_ydata().tolist() for line in counts.lines] == [[100, 110], [120, 150]]
    assert (band_at(counts.collections[0], 1), band_at(total.collections[0], 1)) == ((95, 130), (35, 80))
    assert total.lines[0].get_ydata().tolist() == [20, 60]
    assert [label.get_text() for label in total.get_xticklabels()] == ["2020-03", "2020-04"]


def test_a_poisson_fit():
    # Rates of 0.01, 0.02 and 0.04 double with each unit of dose, so the fit is exact.
    rows = {"dose": [0, 1, 2], "events": [10, 20, 40], "years": [1000] * 3}
    fit = sqlepi.glm(rows, "events ~ dose", person_time="years")
    (axes,) = sqlepi.plot_curve(fit, per=1000).axes
    x, y = axes.lines[0].get_data()
    assert (x[0], x[-1], y) == (0, 2, pytest.approx(10 * 2**x))
    assert (axes.get_yscale(), axes.get_ylabel()) == ("log", "Rate per 1,000 person-years (log scale)")
    # The information is [[70, 100], [100, 180]], with determinant 2,600.
    margin = np.exp(1.959964 * math.sqrt(180 / 2600))
    assert band_at(axes.collections[0], 0) == pytest.approx((10 / margin, 10 * margin))
    (axes,) = sqlepi.plot_curve(fit, reference=1).axes
    margin = np.exp(1.959964 * math.sqrt(70 / 2600))
    assert band_at(axes.collections[0], 2) == pytest.approx((2 / margin, 2 * margin))
    (axes,) = sqlepi.plot_forest(fit).axes
    assert (axes.get_xlabel(), points(axes, "estimate")) == ("Rate ratio (log scale)", [[pytest.approx(2), 0]])
    left, right = sqlepi.plot_residuals(sqlepi.glm({"events": [1, 7]}, "events ~ 1")).axes
    assert left.lines[0].get_xydata() == pytest.approx(np.array([[4, -1.5], [4, 1.5]]))
    assert right.lines[0].get_xydata()[0] == pytest.approx([-0.67449, -math.sqrt(2 * (3 - math.log(4)))], rel=1e-5)


def test_a_scaled_curve_says_so():
    rows = {"dose": [0, 1, 2], "events": [10, 20, 40], "expected": [10] * 3, "case": [0, 1, 0]}
    (axes,) = sqlepi.plot_curve(sqlepi.glm(rows, "events ~ dose + offset(log(expected))"), per=100).axes
    assert axes.get_ylabel() == "Observed / expected \N{MULTIPLICATION SIGN} 100 (log scale)"
    assert (axes.lines[0].get_ydata()[0], axes.lines[1].get_ydata()[0]) == pytest.approx((100, 100))
    risks = sqlepi.glm(rows, "case ~ dose", family="binomial")
    assert sqlepi.plot_curve(risks, per=100).axes[0].get_ylabel() == "Fitted risk \N{MULTIPLICATION SIGN} 100"
    with pytest.raises(SqlepiError, match="cannot hold dose"):
        sqlepi.plot_curve(risks, at={"dose": 1})


def test_a_cox_fit():
    # Therneau's six people. With Breslow's ties the hazard ratio is r, and the first residual is 1 / (r + 1).
    six = {"time": [1, 1, 6, 6, 8, 9], "died": [1, 0, 1, 1, 0, 1], "x": [1, 1, 1, 0, 0, 0]}
    fit, r = sqlepi.cox(six, "Surv(time, died) ~ x", ties="breslow"), (3 + math.sqrt(33)) / 2
    (axes,) = sqlepi.plot_curve(fit, x="x").axes
    assert axes.lines[0].get_xydata() == pytest.approx(np.array([[0, 1], [1, r]]))
    assert axes.get_ylabel() == "Hazard ratio (log scale)"
    information = r / (r + 1) ** 2 + 6 * r / (r + 3) ** 2
    (axes,) = sqlepi.plot_residuals(fit).axes
    first = math.log(r) + 4 / (r + 1) / information
    assert axes.lines[0].get_xydata()[0] == pytest.approx([1, first])
    # With three different times the spline meets the one residual at time 1, whose variance is 4 / information.
    assert points(axes, "smooth")[0] == pytest.approx([1, first])
    margin = 1.959964 * math.sqrt(4 / information)
    assert band_at(axes.collections[0], 1) == pytest.approx((first - margin, first + margin))


@pytest.mark.parametrize(
    ("plot", "table", "options", "message"),
    [
        ("forest", CELLS, {}, "lacks estimate, conf_low"),
        ("forest", {"estimate": [1] * 201, "conf_low": 0, "conf_high": 2}, {}, "room for 200 rows"),
        ("forest", {"estimate": [1], "conf_low": -1, "conf_high": 2}, {"ratio": True}, "cannot be negative"),
        ("heat_map", CELLS[:0], {}, "has no rows"),
        ("heat_map", CELLS.assign(age=None), {}, "both age and period"),
        ("heat_map", CELLS, {"output": "figure.docx"}, "End it in .png"),
        ("rates", CELLS, {"by": "sex"}, "does not have: sex"),
        ("curve", CELLS, {}, "takes a fit"),
    ],
)
def test_refusals(plot, table, options, message):
    with pytest.raises(SqlepiError, match=message):
        getattr(sqlepi, f"plot_{plot}")(pd.DataFrame(table), **options)


def test_a_changed_curve_is_not_misnamed():
    people = pd.DataFrame({"end": [1, 2, 3, 4, 5, 7], "died": 1, "cause": [1, 1, 1, 2, 2, 2]})
    curve = pd.DataFrame(sqlepi.kaplan_meier(people, exit="end", event="died"))
    tables = {
        "1 \N{MINUS SIGN} survival probability": curve.assign(estimate=1 - curve.estimate),
        "Cumulative hazard": sqlepi.nelson_aalen(people, exit="end", event="died", by="cause"),
        "Cumulative incidence": sqlepi.cumulative_incidence(people, exit="end", event="died", cause="cause"),
        "Estimate": curve.assign(estimate=100 * curve.estimate),
    }
    drawn = [sqlepi.plot_survival(table).axes[0] for table in tables.values()]
    assert [axes.get_ylabel() for axes in drawn] == list(tables)
    incidence = pd.DataFrame(tables["Cumulative incidence"])
    incidence.estimate -= 1e-15 * incidence.time  # As running sums leave it.
    assert sqlepi.plot_survival(incidence).axes[0].get_ylabel() == "Cumulative incidence"
    assert np.isnan(drawn[-1].lines[0].get_ydata()[0])
    # The last death leaves no limits, but the band holds until then.
    assert sqlepi.plot_survival(curve).axes[0].collections[0].get_paths()[0].vertices[:, 0].max() == 7
    (axes,) = sqlepi.plot_survival(curve, until=2.5, times=[0, 2.5]).axes
    assert axes.lines[0].get_xydata()[-1] == pytest.approx([2.5, 4 / 6])
    assert (axes.get_xlim()[1] < 3, texts(axes)[-2:]) == (True, ["6", "4"])


def test_forest_keeps_labels_small_counts_and_half_an_interval():
    table = pd.DataFrame({"estimate": [26, 3], "conf_low": [14, 1], "conf_high": [NAN, INF], "arm": ["a", "b"]})
    for same in (table, table.set_index("arm")):
        (axes,) = sqlepi.plot_forest(same.assign(expected=[0.0004, 2])).axes
        assert texts(axes)[:6] == ["arm", "a", "b", "expected", "0.00040", "2.00"]
    assert texts(axes)[-2:] == ["26.0 (14.0 to \N{EM DASH})", "3.00 (1.00 to \N{INFINITY})"]
    solid, dotted = (lines.get_segments()[0][:, 0].tolist() for lines in axes.collections[1:])
    assert (solid, dotted) == ([14, 26], [26, axes.get_xlim()[1]])
    rates = sqlepi.glm({"arm": ["a", "b"], "events": [3, 5]}, "events ~ 0 + arm")
    assert sqlepi.plot_forest(rates).axes[0].get_xlabel() == "exp(coefficient) (log scale)"


def test_a_heat_map_notes_open_bands_and_is_not_ruled_by_one_cell():
    cells = pd.DataFrame({"age": range(300), "period": 2000, "events": 2, "expected": [0.001] + [1] * 299})
    figure = sqlepi.plot_heat_map(cells, period_breaks=["2000-01-01"])
    mesh = figure.axes[0].collections[1]
    assert (mesh.norm.vmax, mesh.colorbar.extend) == (2, "both")
    assert figure.get_supxlabel() == "The last band of period, from 2000, has no upper break."


@pytest.mark.parametrize("curve", ["kaplan_meier", "nelson_aalen", "cumulative_incidence"])
def test_a_curve_at_set_times_is_drawn_through_its_rows_with_their_numbers_at_risk(curve):
    people = {"left": np.arange(1, 101) / 10, "died": np.arange(100) % 3 > 0, "why": ["a", "b"] * 50}
    causes = {"cause": "why"} if curve == "cumulative_incidence" else {}
    table = getattr(sqlepi, curve)(people, exit="left", event="died", times=[1, 3, 5], **causes)
    (lines,) = sqlepi.plot_survival(table).axes
    assert lines.lines[0].get_xydata().tolist() == table[["time", "estimate"]][:3].to_numpy().tolist()
    assert lines.lines[0].get_drawstyle() == "default"
    assert texts(lines)[-3:] == ["91", "71", "51"]


STAGES = pd.DataFrame(
    {"stage": ["I", "II", "unkn"] * 2, "sex": ["F"] * 3 + ["M"] * 3, "d": [10, 20, 40, 30, 60, 120], "y": 100}
)


def test_a_models_forest_shows_variable_level_and_reference():
    fit = sqlepi.glm(STAGES, "d ~ stage + relevel(factor(sex), ref = 'M')", person_time="y")
    (axes,) = sqlepi.plot_forest(fit).axes
    assert texts(axes)[:12] == ["variable", "stage", "", "", "sex", "", "level", "I", "II", "unkn", "M", "F"]
    assert [text.split()[0] for text in texts(axes)[13:]] == ["1", "2.00", "4.00", "1", "0.33"]
    assert points(axes, "reference") == [[1, 0], [1, 3]]
    assert np.array(points(axes, "estimate")) == pytest.approx(np.array([[2, 1], [4, 2], [1 / 3, 4]]))
    from_a_file = pd.DataFrame(fit.tidy().to_dict())
    assert texts(sqlepi.plot_forest(from_a_file).axes[0])[:8] == [
        *("variable", "stageII", "stageunkn", "sex", "level", "", "", "F")
    ]


def test_groups_with_different_references_are_not_given_one():
    fits = sqlepi.glm(STAGES.drop(3), "d ~ stage", person_time="y", by="sex")
    assert not [text for text in texts(sqlepi.plot_forest(fits).axes[0]) if "reference" in text]
    fits = sqlepi.glm(STAGES, "d ~ stage", person_time="y", by="sex")
    assert [row for _, row in points(sqlepi.plot_forest(fits).axes[0], "reference")] == [0, 3]


def test_a_forest_names_interactions_and_leaves_out_splines():
    rows = pd.concat([STAGES.assign(age=age) for age in range(4)])
    figure = sqlepi.plot_forest(sqlepi.glm(rows, "d ~ stage * sex + ns(age, 2)", person_time="y"))
    assert {"stage \N{MULTIPLICATION SIGN} sex", "unkn \N{MULTIPLICATION SIGN} M"} <= set(texts(figure.axes[0]))
    assert len(points(figure.axes[0], "estimate")) == 5
    assert figure.get_supxlabel().startswith("Not shown: the coefficients of ns(age, 2)")


FOUR = pd.DataFrame({"end": [1, 2, 3, 4], "died": [1, 1, 1, 0], "cause": ["a", "b", "a", None]})


def test_the_forms_of_a_curve():
    curve = sqlepi.kaplan_meier(FOUR, exit="end", event="died")
    (axes,) = sqlepi.plot_survival(curve, form="failure").axes
    assert axes.lines[0].get_ydata() == pytest.approx([0, 1 / 4, 2 / 4, 3 / 4, 3 / 4])
    assert band_at(axes.collections[0], 4) == pytest.approx((1 - curve.conf_high[3], 1 - curve.conf_low[3]))
    (axes,) = sqlepi.plot_survival(curve, form="log-log").axes
    assert axes.get_xscale() == "log"
    assert axes.lines[0].get_ydata()[1:4] == pytest.approx(np.log(np.log([4 / 3, 2, 4])))
    incidence = sqlepi.cumulative_incidence(FOUR, exit="end", event="died", cause="cause")
    lower, upper = sqlepi.plot_survival(incidence, form="stacked").axes[0].collections
    assert [*band_at(lower, 4), *band_at(upper, 4)] == pytest.approx([0, 1 / 2, 1 / 2, 3 / 4])
    for table, form in ((incidence, "failure"), (curve, "stacked")):
        with pytest.raises(SqlepiError, match=f"form '{form}' needs"):
            sqlepi.plot_survival(table, form=form)


def test_panels_keep_each_groups_colour_and_numbers_at_risk():
    people = pd.concat(
        [FOUR.assign(sex="F", arm="a"), FOUR[:3].assign(sex="F", arm="b"), FOUR[2:].assign(sex="M", arm="b")]
    )
    curves = sqlepi.kaplan_meier(people, exit="end", event="died", by=["sex", "arm"])
    women, men = sqlepi.plot_survival(curves, panels="sex", times=[0, 3]).axes
    assert (women.get_title(), texts(women)[1:], texts(men)[1:]) == ("sex: F", list("a42b31"), list("b22"))
    assert men.lines[0].get_color() == women.lines[-1].get_color() != women.lines[0].get_color()


def test_predicted_curves_are_named_by_their_covariates():
    people = pd.concat(
        [FOUR.assign(arm=["a", "b", "b", "a"], age=[1, 2, 0, 2]), FOUR.assign(arm=["b", "a"] * 2, age=1)]
    )
    new, formula = {"arm": ["b", "a"], "age": [1, 1]}, "Surv(end, died) ~ arm + age"
    survival = sqlepi.cox(people, formula).predict_survival(new)
    for curves in (survival, sqlepi.fine_gray(people, formula, cause="cause", of="a").predict_incidence(new)):
        figure = sqlepi.plot_survival(curves)
        assert [text.get_text() for text in (figure.legends[0].get_title(), *figure.legends[0].texts)] == [
            "arm",
            "b",
            "a",
        ]
        assert figure.axes[0].lines[0].get_ydata()[1] == curves.estimate[0]
        assert figure.get_supxlabel().endswith("At age = 1.")


def test_time_since_diagnosis_is_no_calendar_year():
    from_zero = CELLS.assign(period=CELLS.period - 2000)
    assert sqlepi.plot_heat_map(from_zero).axes[0].get_xlabel() == "Time"
    assert sqlepi.plot_rates(CELLS, x="period").axes[0].get_xlabel() == "Calendar year"
    (axes,) = sqlepi.plot_rates(CELLS.assign(since=[0, 1, 1, 0, 0])[:3], x="since", per=1500).axes
    assert axes.get_xlabel() == "Years since the origin"
    assert axes.lines[0].get_xydata() == pytest.approx(np.array([[0.5, 3], [1.5, 2]]))


def test_standardised_rates_have_their_intervals():
    rows = {"year": [2000, 2001], "age": [0, 0], "d": [100, 25], "y": [1e4, 1e4], "w": [1, 1]}
    rates = sqlepi.direct_rate(rows, events="d", person_time="y", age="age", weight="w", by="year", method="log")
    (axes,) = sqlepi.plot_rates(rates, per=1000).axes
    assert band_at(axes.collections[0], 2000.5) == pytest.approx(10 * np.exp([-0.1959964, 0.1959964]))


def test_plots_draw_on_the_callers_axes():
    figure = Figure(layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    assert sqlepi.plot_funnel({"observed": [3, 0], "expected": [2, 0]}, ax=left, title="A") is figure
    assert points(left, "Within limits") == [[2, 1.5]]
    assert (left.get_title("left"), texts(left)[0][:16]) == ("A", "Not shown: 1 row")
    by_sex = pd.concat([CELLS.assign(sex="F"), CELLS.assign(sex="M")])
    with pytest.raises(SqlepiError, match="needs 2 axes"):
        sqlepi.plot_rates(by_sex, by="sex", ax=middle)
    sqlepi.plot_rates(by_sex, by="sex", ax=[middle, right])
    assert (right.get_title(), len(figure.axes), figure.legends, figure.get_supxlabel()) == ("sex: M", 3, [], "")
