"""Totals, repeated rows and codes of two causes."""

import re
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from doors import REFUSAL

import sqlepi
from sqlepi.files.headings import names_a_total

WONDER = "wonder_totals.txt --events Deaths --person-time Population"
SERIES = "--date month --deaths deaths --event 2020-01-01 --draws 200"


def regions(whole, years=(2018, 2019, 2020)):
    """The north has 10 deaths in 1,000 years and the south 21 in 2,000, and each a death more every year."""
    parts = {"north": (10, 1000), "south": (21, 2000)}
    rows = [(name, year, d + place, n) for place, year in enumerate(years) for name, (d, n) in parts.items()]
    rows += [(whole, year, 31 + 2 * place, 3000) for place, year in enumerate(years)]
    return pd.DataFrame(rows, columns=["region", "year", "d", "n"])


def test_cdc_wonders_totals(run, sql):
    assert run(f"rate {WONDER}").column("events") == [30]
    (ratio,) = run(f"rate-ratio {WONDER} --exposure Gender").rows
    assert [ratio[name] for name in ("estimate", "conf_low", "conf_high")] == pytest.approx([2, 0.94, 4.27], abs=0.005)
    # Each total has a row of its own here, which is right.
    assert run(f"rate {WONDER} --by Gender,Year").sum("events") == 90
    with pytest.warns(sqlepi.SqlepiWarning, match="Left out 3 rows whose Notes is Total"):
        assert sqlepi.rate("wonder_totals.txt", events="Deaths", person_time="Population").events.tolist() == [30]
    with pytest.warns(sqlepi.SqlepiWarning):
        sql.con.register("wonder", sqlepi.read("wonder_totals.txt").to_pyarrow())
    with pytest.raises(duckdb.Error, match="notes is Total are a total"):
        sql("FROM epi_rate('wonder', Deaths, Population)")


@pytest.mark.parametrize("whole", ["Hele landet", None])
def test_a_level_that_is_the_sum_of_the_others_throughout(whole, run):
    table = regions(whole)
    with pytest.warns(sqlepi.SqlepiWarning, match="Left out 3 rows whose region"):
        assert sqlepi.rate(table, events="d", person_time="n").events.tolist() == [99]
    with pytest.warns(sqlepi.SqlepiWarning, match="Left out 3 rows whose region"):
        # With 99 deaths, the log of the rate has this standard error.
        assert sqlepi.glm(table, "d ~ 1", person_time="n").tidy().std_error[0] == pytest.approx(99**-0.5)
    table.to_csv("t.csv", index=False)
    assert run("rate t.csv --events d --person-time n").column("events") == [99]
    assert run("rate t.csv --events d --person-time n --by region").sum("events") == 198


def test_a_total_in_a_column_of_codes():
    table = regions("x").assign(region=lambda t: t.region.map({"north": 1, "south": 2, "x": 0}))
    with pytest.warns(sqlepi.SqlepiWarning, match="whose region is 0"):
        assert sqlepi.rate(table, events="d", person_time="n").events.tolist() == [99]


@pytest.mark.parametrize("word", ["Total", "Insgesamt", "I alt", "Ensemble", "Yhteensä", "Итого"])
def test_one_sum_is_proof_enough_with_a_name(word):
    with pytest.warns(sqlepi.SqlepiWarning, match="Left out 1 row"):
        assert sqlepi.rate(regions(word, [2020]), events="d", person_time="n").events.tolist() == [31]


def test_one_sum_with_no_name_may_be_chance(sql):
    table = regions("west", [2020])
    with pytest.warns(sqlepi.SqlepiWarning, match="west may be a total"):
        assert sqlepi.rate(table, events="d", person_time="n").events.tolist() == [62]
    sql.con.register("t", table)
    assert sql.value("SELECT events FROM epi_rate('t', d, n)") == 62
    assert "west may be a total" in sql.said


@pytest.mark.filterwarnings("error::sqlepi.SqlepiWarning")
def test_what_only_looks_like_a_total(sql):
    for table in [
        {"operation": ["None", "Partial", "Total"], "d": [10, 20, 5], "n": [900, 800, 700]},
        {"sex": ["F", "M"] * 3, "year": [1, 1, 2, 2, 3, 3], "d": [5, 5, 6, 6, 7, 7], "n": [100] * 6},
        {"site": ["ALL", "AML", "CML"], "d": [15, 20, 10], "n": [5000, 900, 800]},
    ]:
        assert sqlepi.rate(table, events="d", person_time="n").events.tolist() == [sum(table["d"])]
        sql.con.register("t", pd.DataFrame(table))
        assert (sql.value("SELECT events FROM epi_rate('t', d, n)"), sql.said) == (sum(table["d"]), "")


def test_overlapping_bands_and_a_repeated_row_are_told():
    bands = {"age": ["0-14", "15-64", "0-64", "65+"], "d": [1, 5, 6, 30], "n": [100, 500, 600, 200]}
    with pytest.warns(sqlepi.SqlepiWarning, match="0-14 and 0-64 of age overlap"):
        sqlepi.rate(bands, events="d", person_time="n")
    with pytest.warns(sqlepi.SqlepiWarning, match="repeats 1 row"):
        sqlepi.rate("deaths_repeated_row.csv", events="deaths", person_time=1)


def test_the_macros_words_for_a_total_are_pythons(sql):
    for word in ["total", "Totaal", "grand total", "all ages", "Insgesamt", "both sexes", "T", "F", "allergy", "tot"]:
        for column in ("sex", "site"):
            assert sql.value(f"SELECT _epi_names_a_total('{column}', '{word}')") == names_a_total(column, word), word


@pytest.mark.parametrize("name", ["Total", "Begge", "9"])
def test_excess_deaths_of_both_sexes(run, name):
    Path("deaths.csv").write_text(Path("deaths_both_sexes.csv").read_text().replace("Total", name))
    for strata in ("--strata sex", ""):
        assert run(f"excess-deaths deaths.csv {SERIES} {strata}").column("excess") == pytest.approx([100])


def test_a_month_that_stands_twice(run):
    assert re.search(
        "more than once in 1 period.*2020-01", run(f"excess-deaths deaths_repeated_row.csv {SERIES}").refusal
    )


def test_a_population_whose_total_no_case_is_in(run, sql):
    counts = pd.DataFrame({"sex": ["F", "M", "Total"], "year": 2020, "n": [100, 110, 210]})
    cases = pd.DataFrame({"sex": ["F", "M"], "day": 2020})
    with pytest.warns(sqlepi.SqlepiWarning, match="sex is Total"):
        cells = sqlepi.population_time(
            counts, population="n", year="year", counted="mid-year", by="sex", cases=cases, case_year="day"
        )
    assert cells.person_time.to_list() == [100, 110]
    counts.to_csv("counts.csv", index=False)
    cases.to_csv("cases.csv", index=False)
    flags = "--population n --year year --counted mid-year --by sex --cases cases.csv --case-year day"
    assert run(f"population-time counts.csv {flags}").column("person_time") == [100, 110]
    with pytest.raises(duckdb.Error, match="a total that no case is in"):
        sql("""FROM epi_population_time('counts.csv', n, year, 'mid-year', cases := 'cases.csv', case_year := day,
            by := ['sex'])""")


CRASH = {"y": [10, 10], "icd": ["V89.2", "V89.0"], "d": [1, 1]}
CAUSES = {"entry": 0, "exit": "y", "event": "d", "cause": "icd", "rate_columns": ["other", "traffic"]}
MAP = {"cause": ["other", "traffic"], "codes": ["V89", "V89.2"]}


def test_the_most_specific_code_can_win(door):
    rates = {"other": [0.1], "traffic": [0.2]}
    rows = door("expected_by_cause", CRASH, rates, **CAUSES, cause_map=MAP, most_specific=True, total="all")
    assert [(row["cause"], row["events"]) for row in rows] == [("other", 1), ("traffic", 1), ("all", 2)]
    listed = door("map_codes", CRASH, cause="icd", cause_map=MAP, most_specific=True)
    assert [row["cause"] for row in listed] == ["other", "traffic"]
    tied = {"cause": ["other", "traffic"], "codes": ["V89.0-V89.2", "V89.2-V89.9"]}
    with pytest.raises(REFUSAL, match="neither is the more specific"):
        door("expected_by_cause", CRASH, rates, **CAUSES, cause_map=tied, most_specific=True, total="all")


def test_events_of_two_causes_are_counted_in_a_note(run):
    with pytest.warns(sqlepi.SqlepiWarning, match="More than one cause counts 1 event"):
        sqlepi.expected_by_cause(CRASH, {"other": [0.1], "traffic": [0.2]}, **CAUSES, cause_map=MAP)
    pd.DataFrame(CRASH).to_csv("crash.csv")
    Path("rates.csv").write_text("other,traffic\n0.1,0.2\n")
    line = "sir crash.csv --entry 0 --exit y --event d --cause icd --cause-map 'other=V89;traffic=V89.2'"
    line += " --rates rates.csv --rate-columns other,traffic"
    assert re.search("counts 1 event.*--most-specific", run(line).err)
    assert run(f"{line} --most-specific").column("observed") == [1, 1]


@pytest.mark.filterwarnings("error::sqlepi.SqlepiWarning")
def test_no_person_is_taken_for_a_total(public_data):
    for term in ("cat", "smk", "ecg"):
        assert sqlepi.glm(public_data / "evans.txt", f"chd ~ {term}", family="binomial").glance().n[0] == 609


@pytest.mark.filterwarnings("error::sqlepi.SqlepiWarning")
@pytest.mark.parametrize(
    "table",
    [
        {"site": ["Total hip replacement", "Hemiarthroplasty", "Fixation"], "d": [50, 30, 19], "n": [1000, 620, 370]},
        {"site": ["ALL", "AML", "CLL"], "d": [60, 30, 31], "n": [1000, 500, 510]},
        {"race": ["White", "All other races"], "d": [10, 10], "n": [1000, 1000]},
        {"sex": ["M", "F", "T"], "d": [2, 1, 1], "n": [1000, 620, 30]},
        {"area": ["a", "b", "c"], "d": [1, 0, 1], "n": [100 / 365.25, 265 / 365.25, 365 / 365.25]},
    ],
)
def test_categories_and_people_that_only_look_like_totals(door, table):
    assert door("rate", table, events="d", person_time="n")[0]["events"] == sum(table["d"])


def test_a_row_number_does_not_hide_a_total(run):
    deaths = [11, 23, 34, 15, 27, 42, 19, 31, 50, 13, 22, 35]
    table = pd.DataFrame({"kon": ["M", "K", "x"] * 4, "year": sorted([*range(2000, 2004)] * 3), "d": deaths})
    table.assign(n=[1001, 1100, 2101] * 4).to_csv("numbered.csv")
    assert run("rate numbered.csv --events d --person-time n").column("events") == [161]


CAUSE_COUNTS = [("C", 11, 1), ("I", 23, 2), ("A00-Y89", 34, 3)]


def test_all_causes_share_the_population_of_each(sql):
    rows = [(cause, year, d + year % 7 * k, 1000 + year) for year in range(2000, 2006) for cause, d, k in CAUSE_COUNTS]
    table = pd.DataFrame(rows, columns=["cause", "year", "d", "n"])
    with pytest.warns(sqlepi.SqlepiWarning, match="Left out 6 rows whose cause is A00-Y89"):
        assert sqlepi.rate(table, events="d", person_time="n").events[0] == table.d.sum() / 2
    sql.con.register("causes", table)
    sql("FROM epi_rate('causes', d, n)")
    assert "A00-Y89 may be a total" in sql.said


def test_subtotals_and_a_file_that_stands_twice():
    table = {"geo": ["A1", "A2", "A", "B1", "B2", "B"], "d": [11, 20, 31, 15, 30, 45], "n": [9] * 6}
    with pytest.warns(sqlepi.SqlepiWarning, match="A is the sum of the codes that begin with it"):
        sqlepi.rate(table, events="d", person_time="n")
    once = pd.DataFrame({"year": range(2000, 2012), "d": range(20, 32), "n": 1000})
    with pytest.warns(sqlepi.SqlepiWarning, match="repeats 12 rows"):
        sqlepi.rate(pd.concat([once, once]), events="d", person_time="n")


def test_two_downloads_that_overlap():
    months = pd.DataFrame({"month": pd.date_range("2015-01-01", periods=60, freq="MS"), "n": range(100, 160)})
    with pytest.raises(sqlepi.SqlepiError, match="more than once in 12 periods"):
        sqlepi.excess_deaths(pd.concat([months, months[-12:]]), date="month", deaths="n", event="2019-06-01")


def test_a_curve_from_counts_with_a_total(run):
    table = pd.DataFrame({"sex": ["M", "F", "Total"] * 2, "t": [1] * 3 + [2] * 3, "d": 1, "n": [3, 4, 7, 9, 11, 20]})
    with pytest.warns(sqlepi.SqlepiWarning, match="Left out 2 rows"):
        assert sqlepi.kaplan_meier(table, exit="t", event="d", count="n").at_risk.tolist() == [27, 20]
    table.to_csv("counts.csv", index=False)
    assert run("kaplan-meier counts.csv --exit t --event d --count n").column("at_risk") == [27, 20]
    by_year = run("rate wonder_totals.txt --events Deaths --person-time Population --by Year")
    assert by_year.sum("events") == 30
