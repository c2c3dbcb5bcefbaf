"""Reports, on tables small enough to count on paper."""

import base64
import hashlib
import html
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from browser import opened, printed
from ibis import _

import sqlepi
from sqlepi import SqlepiError
from sqlepi.catalogue import COMMANDS, OPERATIONS
from sqlepi.catalogue.methods import DONE
from sqlepi.cli.main import main

MARKUP = "<script>document.title='run'</script><img src=x>"
# Ten years each, from 2000. Job a has 12 deaths and job b has 3. Two more records end before they begin.
PEOPLE = pd.DataFrame(
    {
        "id": range(7001, 7043),
        "job": ["a"] * 20 + ["b"] * 20 + ["a"] * 2,
        "born": 1950.0,
        "start": [2000.0] * 40 + [2011.375] * 2,
        "stop": 2010.0,
        "died": [1] * 12 + [0] * 8 + [1] * 3 + [0] * 19,
    }
)
GOOD = PEOPLE[:40].assign(years=[n / 4 + 0.0625 for n in range(20)] * 2, odd=[0, 1] * 20)
SIR = "sir people.csv --birth born --entry start --exit stop --event died --rates rates.csv --rate rate --rate-age age"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PEOPLE.to_csv("people.csv", index=False)
    GOOD.to_csv("good.csv", index=False)
    Path("rates.csv").write_text("age,rate\n0,0.02\n")


def page_of(line):
    assert main([*shlex.split(line), "--report", "page.html"]) == 0
    return Path("page.html").read_text()


def saved(report, **options):
    report.save("page.html", **options)
    return Path("page.html").read_text()


def part(page, heading):
    return page.split(f"<h2>{heading}")[1].split("<h2>")[0]


def rows(page, heading):
    lines = re.findall(r"<tr>(<td.*?)</tr>", part(page, heading))
    return [
        [html.unescape(cell).strip("\u200b\u2003") for cell in re.findall(r">([^<]*)</td>", line)] for line in lines
    ]


def figure_texts(page):
    """matplotlib puts each text in a comment before its outlines."""
    svg = base64.b64decode(re.search(r"base64,([^\"]*)", page)[1]).decode()
    return re.findall(r"<!-- (.*?) -->", svg)


def test_a_report_has_all_its_parts():
    page = page_of(f"{SIR} --by job --invalid drop --first-date 2002")
    assert [row[:3] for row in rows(page, "Result")] == [["a", "12", "3.20"], ["b", "3", "3.20"]]
    assert {"a", "12", "3.20"} <= set(figure_texts(page))
    assert rows(page, "From records")[:4] == [
        ["Records read", "42", "400", "15"],
        ["Left out: exit before entry", "2", "0", "0"],
        ["Left out: before first date", "0", "80", "0"],
        ["Followed up", "40", "320", "15"],
    ]
    assert "Left out 2 invalid records" in part(page, "Notes")
    assert all(
        text in part(page, "Methods")
        for text in ("before the start of 2002", "95% confidence intervals are exact", "Garwood")
    )
    assert f"sqlepi {SIR} --by job" in part(page, "To repeat")
    assert rows(page, "To repeat")[0] == ["people.csv", hashlib.sha256(Path("people.csv").read_bytes()).hexdigest()]
    assert not re.search(r"2011\.375|>70\d\d<", page)


def test_the_flow_ends_with_the_follow_up_that_had_a_rate():
    page = page_of(f"{SIR} --where 'start < 2001' --max-age 56 --uncovered drop")
    assert [row[1:] for row in rows(page, "From records")] == [
        *(["42", "", ""], ["2", "", ""], ["40", "400", "15"], ["40", "400", "15"], ["", "160", "15"], ["", "240", "0"])
    ]


def test_suppress_reaches_the_table_figure_flow_and_notes():
    page = page_of(f"{SIR} --by job --invalid drop --where 'id > 0' --suppress 5")
    assert [row[:2] for row in rows(page, "Result")] == [["a", "12"], ["b", "\N{EM DASH}"]]
    assert "3" not in figure_texts(page)[figure_texts(page).index("observed") :][:3]
    # 42 less 40 records, or 15 less 12 deaths, would give a small count away.
    assert [row[1:] for row in rows(page, "From records")][2:] == [["*"] * 3, ["*"] * 3, ["40", "*", "*"]]
    assert "Left out * invalid records" in part(page, "Notes")
    assert not re.search(r"\d", part(page, "Notes").partition("</h2>")[2])


def test_python_gives_the_commands_report():
    command = page_of(f"{SIR} --by job --invalid drop --suppress 5")
    report = sqlepi.report(suppress=5)
    times = {"birth": "born", "entry": "start", "exit": "stop", "event": _.died == 1}
    with pytest.warns(sqlepi.SqlepiWarning, match="2 (invalid )?records"):
        cells = report.run(
            sqlepi.expected, "people.csv", "rates.csv", **times, rate="rate", rate_age="age", by="job", invalid="drop"
        )
    report.run(sqlepi.sir, cells, observed="events", expected="expected", by="job")
    page = saved(report)
    for heading in ("Result", "From records"):
        assert rows(page, heading) == rows(command, heading)
    assert rows(page, "To repeat")[1:] == rows(command, "To repeat")
    assert "step2 = sqlepi.sir(t=step1, observed='events'" in html.unescape(page)
    assert "*" in part(page, "Notes")


def test_a_table_from_the_script_is_not_written_out():
    report, rows_given = sqlepi.report(), GOOD.to_dict("list")
    report.run(sqlepi.rate, rows_given, events="died", person_time="years")
    assert "t=table1" in (page := saved(report)) and "0.0625" not in page
    people, report = sqlepi.read("good.csv"), sqlepi.report()
    report.run(sqlepi.rate, people, events=people.died > 0, person_time="years", by="job")
    assert rows(saved(report), "To repeat")[1] == ["table1, from the script", "none: not a file"]


@pytest.mark.parametrize(
    "model", ["glm --formula 'died ~ job + odd' --family binomial", "cox --formula 'Surv(years, died) ~ job + odd'"]
)
def test_a_term_that_rests_on_few_events_is_suppressed(model):
    page = page_of(f"{model} good.csv --suppress 4")
    blank = {row[0]: set(row[1:3]) == {"\N{EM DASH}"} for row in rows(page, "Result")}
    assert (blank.pop("jobb"), blank.pop("(Intercept)", True), list(blank.values())) == (True, True, [False])
    assert rows(page, "From records")[-1][-1] == "*"
    assert "\N{EM DASH}" not in rows(page_of(f"{model} good.csv --suppress 3"), "Result")[-2][:3]


def test_a_small_reference_level_hides_its_whole_factor():
    report = sqlepi.report(suppress=5)
    cells = {"job": list("abc"), "d": [2, 30, 40], "y": [50, 50, 50]}
    fit = report.run(sqlepi.glm, cells, "d ~ job", person_time="y")
    assert [row[1] for row in rows(saved(report), "Result")] == ["\N{EM DASH}"] * 3
    report.run(fit.contrast, "jobb + jobc")
    with pytest.raises(SqlepiError, match="only its table of terms"):
        report.save("other.html")


def test_a_curves_small_counts_are_suppressed():
    # Of job a's 12, 8 come by year 2 and 4 after it.
    page = page_of("kaplan-meier good.csv --exit years --event died --where \"job = 'a'\" --times 2,3 --suppress 5")
    assert [row[:3] for row in rows(page, "Result")][:2] == [["2", "12", "8"], ["3", "\N{EM DASH}", "\N{EM DASH}"]]
    assert rows(page, "From records")[-1][1:] == ["*"] * 3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("kaplan-meier good.csv --exit years --event died", "a row at each person's exit"),
        ("kaplan-meier good.csv --exit years --event died --times 0:5:0.01", "would date each person's exit"),
        ("median-survival good.csv --exit years --event died --where 'id = 7001'", "1 group of a single record"),
        ("median-survival good.csv --exit years --event died --count '1 + odd' --by id", "20 groups of a single"),
        ("glm good.csv --formula 'years ~ I(1 + (id > 7039))' --family gaussian", "one record stands alone"),
        ("rate good.csv --events died --person-time years --by id", "40 groups of a single record"),
        ("log-rank good.csv --exit years --event died --exposure 'greatest(id, 7039)'", "1 group of a single record"),
        ("glm good.csv --formula 'years ~ I(id > 7039)' --family gaussian", "one record stands alone"),
        ("glm good.csv --formula 'died ~ job' --predict good.csv", "rows of predict"),
        ("cox good.csv --formula 'Surv(years, died) ~ job' --show schoenfeld", "rows of schoenfeld"),
        ("cox good.csv --formula 'Surv(years, died) ~ job' --plot-kind residuals", "drawn from its table alone"),
        (SIR, r"start = \(hidden\)(?s:.*)Run without it"),
    ],
)
def test_what_would_show_a_person_is_refused_and_nothing_is_left(line, message, capsys):
    before = set(Path().iterdir())
    assert main([*shlex.split(line), "--report", "page.html", "--output", "table.csv"]) == 1
    assert re.search(message, capsys.readouterr().err)
    assert set(Path().iterdir()) == before


def test_misused_flags(capsys):
    curve = "kaplan-meier good.csv --exit years --event died"
    for flags, message in {"--suppress 5": "needs --report", "--report page.pdf": "in .html"}.items():
        assert main(f"{curve} {flags}".split()) == 1
        assert message in capsys.readouterr().err
    with pytest.raises(SqlepiError, match="Fit it with run too"):
        sqlepi.report().run(sqlepi.glm(GOOD, "died ~ job").tidy)


def test_each_command_with_a_report_has_words_for_its_methods():
    assert {each.name for each in COMMANDS.values() if each.gives_estimates} <= DONE.keys() <= OPERATIONS.keys()


def test_in_a_browser_text_stays_text_and_a_wide_table_fits_the_paper():
    GOOD.assign(job=GOOD.job + MARKUP, site=MARKUP[:30]).rename(columns={"site": "<i>"}).to_csv("good.csv", index=False)
    title = shlex.quote(f"</title>{MARKUP}")
    page_of(f"rate-ratio good.csv --events died --person-time years --exposure job --by '<i>' --report-title {title}")
    document, console = opened(Path("page.html").resolve().as_uri())
    assert console == []
    assert re.findall(r"<(script|img|i|link|iframe)\b", document) == ["img"]
    assert f"<title>{html.escape(f'</title>{MARKUP}', quote=False)}</title>" in document
    paper = " ".join(printed(Path("page.html").resolve()).split())
    # Both jobs have 48.75 years, so the ratio is 3 / 12. The table's last column is not cut off.
    assert all(text in paper for text in ("0.25 (0.07 to 0.89)", "homogeneity_p_value", "SHA-256", "<script>"))


DASH = "\N{EM DASH}"


def blank_terms(table, formula, **options):
    report = sqlepi.report(suppress=5)
    report.run(sqlepi.glm, table, formula, person_time="y", **options)
    return [row[0] for row in rows(saved(report), "Result") if row[1] == DASH]


def test_an_interaction_goes_with_its_main_effects_if_one_of_its_cells_is_small():
    cells = {"a": list("ppqq") * 2, "b": list("xyxy") * 2, "c": [0] * 4 + [1] * 4, "y": [90] * 8}
    small, large = ({**cells, "d": [first, 30, 30, 30, 1, 30, 30, 30]} for first in (1, 9))
    assert blank_terms(small, "d ~ a * b + c") == ["(Intercept)", "aq", "by", "aq:by"]
    assert blank_terms(large, "d ~ a * b + c") == blank_terms(small, "d ~ a + b + c") == []


def test_neither_a_coding_nor_a_weight_hides_a_small_count():
    people = GOOD.assign(y=GOOD.years + GOOD.id % 7, sex=1 + (GOOD.job == "b"), heavy=50)
    assert blank_terms(people, "died ~ sex + years") == ["(Intercept)", "sex"]
    assert blank_terms(people, "died ~ job", weights="heavy", strategy="collapse") == ["(Intercept)", "jobb"]


def test_a_curve_stops_at_its_first_small_count():
    # Job a has 8 deaths by year 2, 4 in the next year, and then 8 are censored.
    page = page_of("kaplan-meier good.csv --exit years --event died --where \"job = 'a'\" --times 2,3,5 --suppress 5")
    assert [row[1] for row in rows(page, "Result")] == ["12", DASH, DASH]


def test_counts_that_a_table_does_not_show_are_suppressed_too():
    means = "restricted-mean-difference good.csv --exit years --event died --exposure job --until 4"
    assert [DASH in rows(page_of(f"{means} --suppress {n}"), "Result")[0][2] for n in (3, 4)] == [False, True]
    GOOD.assign(was="well", went=GOOD.died.map({1: "dead"})).to_csv("stays.csv", index=False)
    states = "state-probabilities stays.csv --id id --entry 0 --exit years --from-state was --to-state went"
    # By year 0.4, 4 of the 40 have died, and by year 0.6, 6.
    shown = rows(page_of(f"{states} --times 0.4,0.6 --suppress 5"), "Result")
    assert {(row[1], row[2] == DASH) for row in shown} == {("0.4", True), ("0.6", False)}


def test_a_running_count_does_not_give_away_its_small_steps():
    Path("bands.csv").write_text("age,d,e,y\n50,2,9,900\n60,20,9,900\n70,30,9,900\n")
    page = page_of("years-lost bands.csv --events d --expected e --person-time y --age age --max-age 80 --suppress 5")
    assert [row[2] for row in rows(page, "Result")[:3]] == ["52", DASH, "30"]


def test_the_flow_gives_no_value_of_a_lone_record():
    PEOPLE[:41].assign(born=[1950.0] * 40 + [None], start=2000.0).to_csv("people.csv", index=False)
    assert [row[1:] for row in rows(page_of(f"{SIR} --invalid drop"), "From records")] == [
        *(["41", "", ""], ["1", "", ""], ["40", "400", "15"])
    ]


def test_the_flow_of_many_causes_shows_the_time_with_no_rate():
    GOOD.assign(icd=GOOD.died.map({1: "C34"})).to_csv("people.csv", index=False)
    Path("map.csv").write_text("cause,codes\nrate,C34\n")
    causes = f"{SIR.replace('--rate rate', '--rate-columns rate')} --cause icd --cause-map map.csv"
    page = page_of(f"{causes} --max-age 56 --uncovered drop")
    assert [row[2] for row in rows(page, "From records")] == ["400", "400", "160", "240"]


def test_the_page_is_of_the_tables_as_they_were_run():
    report, people = sqlepi.report(), GOOD.copy()
    result = report.run(sqlepi.rate, people, events="died", person_time="years")
    people.loc[40] = people.loc[0]
    result["events"] = 99
    page = saved(report)
    assert (rows(page, "Result")[0][0], rows(page, "From records")[0][1]) == ("15", "40")
    report.run(sqlepi.rate, "good.csv", events="died", person_time="years")
    people.to_csv("good.csv")
    with pytest.raises(SqlepiError, match=r"good\.csv has changed"):
        saved(report)


def test_letters_that_our_font_lacks_are_left_to_the_browser():
    GOOD.assign(job=GOOD.job + "\u7089").to_csv("good.csv", index=False)
    page = page_of("rate good.csv --events died --person-time years --by job")
    assert ">a\u7089</text>" in base64.b64decode(re.search(r"base64,([^\"]*)", page)[1]).decode()
