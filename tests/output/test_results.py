"""A result knows its measure, and plots and printed tables use it. Expected values are worked on paper."""

import ibis
import ibis.selectors as s
import numpy as np
import pandas as pd
import pytest
from ibis import _

import sqlepi
from sqlepi import SqlepiError
from sqlepi.cli.main import main

# Rates of 2 and 4 per 1,000: the difference and the ratio are both 2.
TWO = pd.DataFrame({"x": [0, 1], "d": [200, 400], "y": [100_000, 100_000]})
RATES = {"events": "d", "person_time": "y"}
# The same rates, 1 and 10 per 1,000, in a young and an old population. With weights 9 to 1 both are 1.9.
AGEING = pd.DataFrame(
    {
        "period": [2000, 2000, 2010, 2010],
        "age": [0, 60] * 2,
        "d": [9, 10, 5, 50],
        "y": [9000, 1000, 5000, 5000],
        "w": [9, 1] * 2,
    }
)


def axis(figure):
    return figure.axes[0].get_xscale(), figure.axes[0].get_xlabel()


def lost(frame):
    return pd.DataFrame(frame.to_dict("list"))


@pytest.fixture(scope="module")
def difference():
    return sqlepi.rate_difference(TWO, **RATES, exposure="x", per=1000)


@pytest.fixture(scope="module")
def standardised():
    return sqlepi.direct_rate(AGEING, **RATES, age="age", weight="w", per=1000, by="period")


def test_a_difference_beside_an_equal_ratio_is_drawn_as_a_difference(difference, tmp_path):
    assert (difference.attrs["measure"], difference.attrs["per"], difference.attrs["null"]) == (
        "Rate difference",
        1000,
        0,
    )
    difference.to_parquet(tmp_path / "saved.parquet")
    for table in (difference, difference.query("exposure == 1").round(1), pd.read_parquet(tmp_path / "saved.parquet")):
        assert axis(sqlepi.plot_forest(table)) == ("linear", "Rate difference per 1,000 person-years")
    assert axis(sqlepi.plot_forest(sqlepi.rate_ratio(TWO, **RATES, exposure="x"))) == ("log", "Rate ratio (log scale)")


def test_the_plot_asks_where_two_measures_fit(difference):
    with pytest.raises(SqlepiError, match=r"rate ratio and rate difference per 1,000.*ratio=True"):
        sqlepi.plot_forest(lost(difference))
    assert axis(sqlepi.plot_forest(lost(difference), ratio=False))[1] == "Rate difference per 1,000 person-years"
    assert axis(sqlepi.plot_forest(lost(difference), ratio=True))[1] == "Rate ratio (log scale)"
    other = sqlepi.rate_ratio(TWO.assign(d=[300, 400]), **RATES, exposure="x")
    assert axis(sqlepi.plot_forest(lost(other)))[1] == "Rate ratio (log scale)"


def test_estimates_that_are_rescaled_lose_their_old_unit():
    rates = sqlepi.rate(TWO, **RATES, by="x")
    rates[["estimate", "conf_low", "conf_high"]] *= 1000
    assert axis(sqlepi.plot_forest(rates))[1] == "Rate per 1,000 person-years"


def drawn(figure):
    return [
        list(line.get_ydata()) for axes in figure.axes for line in axes.lines
    ], figure.get_supylabel() or figure.axes[0].get_ylabel()


def test_standardised_rates_are_drawn_and_not_the_crude_ones(standardised):
    assert standardised.crude_estimate.tolist() == pytest.approx([1.9, 5.5])
    for table in (standardised, lost(standardised)):
        lines, label = drawn(sqlepi.plot_rates(table))
        assert lines == [pytest.approx([1.9, 1.9])]
        assert label.startswith("Age-standardised rate per 1,000 person-years")
    assert drawn(sqlepi.plot_rates(standardised, per=1e5))[0] == [pytest.approx([190, 190])]


def test_standardised_rates_are_never_summed(standardised):
    both = pd.concat([standardised.assign(sex="F"), standardised.assign(sex="M")])
    with pytest.raises(SqlepiError, match="cannot be summed"):
        sqlepi.plot_rates(both)
    assert drawn(sqlepi.plot_rates(both[["sex", *standardised]]))[0] == [pytest.approx([1.9, 1.9])] * 2


@pytest.mark.parametrize(
    ("line", "caption"),
    [
        ("rate FILE --events d --person-time y --per 1000", "Estimate: rate per 1,000 person-years."),
        (
            "rate-difference FILE --events d --person-time y --exposure x --per 1e5",
            "difference per 100,000 person-years.",
        ),
        (
            "sir-excess FILE --observed d --expected 100 --person-time y --per 100",
            "The excess is per 100 person-years.",
        ),
        (
            "sir FILE --entry 0 --exit 1 --event x --rates FILE --rate 0.1 --match x --excess --excess-per 10",
            "excess is per 10 ",
        ),
        ("glm FILE --formula d~x --person-time y", "Estimate: rate ratio. The intercept is the baseline."),
    ],
)
def test_the_command_prints_the_measure_and_its_unit(line, caption, tmp_path, capsys):
    TWO.to_csv(file := tmp_path / "two.csv", index=False)
    assert main(line.replace("FILE", str(file)).split()) == 0
    assert caption in capsys.readouterr().out


def test_a_query_says_what_its_numbers_prove_and_asks_for_the_rest(tmp_path, capsys):
    TWO.to_csv(file := tmp_path / "two.csv", index=False)
    assert main(["query", f"FROM epi_rate('{file}', d, y, per := 1000)"]) == 0
    assert "Estimate: rate per 1,000 person-years." in capsys.readouterr().out
    line = ["query", f"FROM epi_rate_difference('{file}', d, y, x, per := 1000)", "--plot", str(tmp_path / "p.svg")]
    assert main(line) == 1
    assert "--no-plot-ratio" in capsys.readouterr().err
    assert main([*line, "--no-plot-ratio"]) == 0
    assert "Rate difference per 1,000" in (tmp_path / "p.svg").read_text()
    assert "Estimate:" not in capsys.readouterr().out


def test_the_function_gives_the_commands_table(difference, tmp_path, capsys):
    TWO.to_csv(file := tmp_path / "two.csv", index=False)
    main(f"rate-difference {file} --events d --person-time y --exposure x --per 1000".split())
    assert sqlepi.paper_table(difference) + "\n" == capsys.readouterr().out


def test_fits_side_by_side_and_in_a_notebook():
    rows = pd.DataFrame({"x": [0, 1, 0, 1], "g": ["<b>", "<b>", "<i>", "<i>"], "d": [10, 20, 30, 60], "y": 100})
    crude, adjusted = (sqlepi.glm(rows, formula, person_time="y") for formula in ("d ~ x", "d ~ x + g"))
    assert isinstance(crude, sqlepi.GlmFit) and isinstance(crude, sqlepi.Fit)
    lines = sqlepi.paper_table(crude, adjusted, names=["Crude", "Adjusted"]).splitlines()
    # exp(ln 2 +- 1.96 sqrt(1/40 + 1/80)), and exp(ln 3 +- 1.96 sqrt(1/30 + 1/90)).
    assert lines[0].split() == ["term", "Crude", "(95%", "CI)", "Adjusted", "(95%", "CI)"]
    assert lines[3].count("2.00 (1.37 to 2.92)") == 2
    assert lines[4].index("3.00 (1.98 to 4.53)") >= lines[0].index("Adjusted")
    assert lines[5].startswith("Crude: rate ratio, wald limits. d ~ x, on 4 rows.")
    html = adjusted._repr_html_()
    assert "<table>" in html and "g&lt;i&gt;" in html and "<i>" not in html and "3.00 (1.98 to 4.53)" in html
    for arguments, options in [
        ((), {}),
        ((crude, TWO), {}),
        ((crude, adjusted), {"names": ["a"]}),
        ((TWO,), {"level": 0.9}),
    ]:
        with pytest.raises(SqlepiError):
            sqlepi.paper_table(*arguments, **options)


def test_lazy_cells_print_in_a_few_lines():
    cells = sqlepi.person_time({"a": [38], "b": [43]}, birth=0, entry="a", exit="b", age_breaks=[40])
    for table in (cells, cells.filter(_.age > 0).mutate(rate=_.events / _.person_time)):
        assert len(repr(table)) < 300 and "person_time (float64)" in repr(table)
        assert len(table._repr_mimebundle_([], [])["text/plain"]) < 300


@pytest.mark.parametrize("by", [_.g_1, [_.g_1], s.startswith("g"), s.of_type("string"), [s.cols("g_1")]])
def test_groups_may_be_written_as_in_ibis(by):
    t = ibis.memtable({"g_1": ["a", "b", "b"], "d": [1, 0, 1], "y": [2.0, 3.0, 5.0]})
    assert sqlepi.person_time(t, entry=0, exit=_.y, by=by).execute().person_time.tolist() == [2, 8]
    rates = sqlepi.rate(t, events=s.cols("d"), person_time=_.y, by=by)
    assert np.allclose(rates.estimate, [1 / 2, 1 / 8])


def test_a_selector_must_pick_something():
    with pytest.raises(SqlepiError, match="picks none"):
        sqlepi.rate(TWO, **RATES, by=s.startswith("sex"))
    with pytest.raises(SqlepiError, match="takes one column"):
        sqlepi.rate(TWO, events=s.numeric(), person_time="y")


@pytest.mark.parametrize(
    "query",
    [
        "FROM epi_rate('t', 0, y, per := 1e5)",
        "FROM epi_rate_difference('t', 5, 100, x, per := 1e5)",
        "SELECT events, person_time, estimate FROM epi_rate_ratio('t', d + 1, y, x)",
        "SELECT * REPLACE (estimate * 1e5 AS estimate) FROM epi_direct_rate('t', d, y, 0, weight := 1)",
    ],
)
def test_a_unit_that_the_numbers_do_not_prove_is_not_printed(query):
    con = sqlepi.connect().con
    con.register("t", TWO)
    assert "person-year" not in sqlepi.paper_table(con.sql(query))


def test_a_unit_does_not_outlive_its_estimates(standardised):
    rates = sqlepi.rate(TWO.assign(d=[0, 400]), **RATES, by="x", per=1e5)
    assert "per 1,000 person" in sqlepi.paper_table(rates.assign(estimate=rates.estimate / 100))
    assert "person-year" not in sqlepi.paper_table(standardised.assign(estimate=standardised.estimate * 100))
    fit = sqlepi.glm(rates, "events ~ 1", person_time="person_time")
    assert "Estimate:" not in sqlepi.paper_table(fit.predict(rates[["x", "person_time"]]))
    assert fit.contrast("(Intercept)").attrs["measure"] == "exp(coefficient)"


def test_indirectly_standardised_rates_are_drawn():
    """Both periods have the reference's rates, so both have its crude rate: 19 in 10,000."""
    reference = {"rate_events": "d", "rate_person_time": "y", "rate_age": "age", "per": 1000}
    table = sqlepi.indirect_rate(AGEING, AGEING.head(2), **RATES, age="age", **reference, by="period")
    assert drawn(sqlepi.plot_rates(table))[0] == [pytest.approx([1.9, 1.9])]


def test_each_where_counts_and_keeps_small_numbers_back(tmp_path, capsys):
    AGEING.to_csv(file := tmp_path / "t.csv", index=False)
    line = f"rate {file} --events d --person-time y --where age=60 --where period=2000 --suppress 2 --format csv"
    assert main(line.split()) == 0
    out, err = capsys.readouterr()
    assert out.splitlines()[1].startswith("10.0,1000.0,") and "How many is suppressed" in err
