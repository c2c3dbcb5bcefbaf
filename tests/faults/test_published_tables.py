"""Publishers' files, just as they are downloaded."""

import csv
import datetime as dt
import math
from pathlib import Path

import pandas as pd
import pytest
from doors import REFUSAL, run_r
from ibis import _

import sqlepi

pytestmark = pytest.mark.filterwarnings("ignore::sqlepi.SqlepiWarning")
MAN = {"birth": "born", "entry": "date_in", "exit": "date_out", "event": "died"}


def expected(rates, **options):
    return sqlepi.expected("person.csv", rates, **MAN, **options).expected.sum().execute()


@pytest.mark.parametrize("name", ["life_table_hmd.txt", "life_table_ons.csv", "eurostat.tsv"])
def test_life_tables(run, name):
    assert run(f"expected $P --rates {name} --match sex").sum("expected") == pytest.approx(0.011)
    assert expected(name, match="sex") == pytest.approx(0.011)


@pytest.mark.parametrize(("delimiter", "mark"), [(";", ","), (";", "."), (",", "."), ("\t", ".")])
@pytest.mark.parametrize(("name", "own"), [("life_table_ons.csv", ","), ("eurostat.tsv", "\t"), ("stmf.csv", ",")])
def test_a_publishers_file_that_a_spreadsheet_has_saved(name, own, delimiter, mark):
    rows = [
        [cell.replace(".", mark) for cell in row]
        for row in csv.reader(Path(name).read_text().splitlines(), delimiter=own)
    ]
    with Path("saved.csv").open("w", newline="") as file:
        csv.writer(file, delimiter=delimiter, quoting=csv.QUOTE_ALL).writerows(rows)
    assert sqlepi.read("saved.csv").to_pyarrow() == sqlepi.read(name).to_pyarrow()


def test_a_life_tables_other_columns():
    table = sqlepi.read("life_table_hmd.txt")
    assert sqlepi.rate(table, events="lx", person_time="Lx").estimate[0] == pytest.approx(90000 / 89775)
    assert expected("life_table_hmd.txt", rate_kind="death") == pytest.approx(-math.log(0.99501 * 0.99402))


def test_the_ons_workbook(public_data):
    """A boy's first year, 2017: the male rate at age 0 in the sheets 2016-2018 and 2017-2019."""
    boy, book = {"born": [2017], "sex": ["M"]}, public_data / "ons_life_tables.xlsx"
    for rates, rate in [(book, 0.00421), (f"{book}:2017-2019", 0.004276)]:
        cells = sqlepi.expected(boy, rates, birth="born", entry=2017, exit=2018, event=False, match="sex")
        assert cells.expected.to_list() == pytest.approx([rate])


def test_a_table_with_no_usable_rate_is_an_error(run):
    Path("blank.csv").write_text("age,rate\n0,\n50,\n")
    assert "has no rates" in run("rates blank.csv").refusal


def test_weekly_deaths_of_the_human_mortality_database(run, public_data):
    rows = sqlepi.read("stmf.csv").to_pyarrow().to_pylist()
    assert [(row["date"], row["age"], row["deaths"], row["rate"]) for row in rows[:2]] == [
        (dt.date(2019, 12, 30), "0-64", 10, 0.001),
        (dt.date(2019, 12, 30), "65+", 30, 0.03),
    ]
    file = public_data / "stmf_australia.csv"
    plain = pd.read_csv(file).query("Sex == 'b' and Year == 2022 and Week == 1")
    flags = "--deaths deaths --strata Sex,age --event 2022-01-03 --until 2022-01-03 --draws 200"
    for dates in ("--date date", "--date Year --week Week"):
        assert run(f"excess-deaths {file} {dates} {flags}").column("observed") == pytest.approx(plain.Total.tolist())


def test_eurostats_weekly_deaths(run, public_data):
    """In the file, Belgium has 1824 p women's deaths in 2020W45."""
    line = f"excess-deaths {public_data}/eurostat_weekly_deaths.tsv.gz --date date --deaths value --draws 200"
    line += """ --where "geo = 'BE'" --strata sex --by sex --since 2015-01-05 --event 2020-11-02 --until 2020-11-02"""
    (women, *_) = run(line).rows
    assert (women["sex"], women["period"], women["observed"]) == ("F", "2020-W45", 1824)


def weeks(**columns):
    days = pd.date_range("2014-12-29", "2021-02-01", freq="W-MON")
    return pd.DataFrame({"day": days, "n": 70} | {name: days.strftime(form) for name, form in columns.items()})


def test_labels_of_months_and_weeks(run):
    months = run("excess-deaths deaths_year_month.csv --date month --deaths deaths --event 2020-01-01 --draws 200")
    assert (months.column("period"), months.column("expected")) == (["2020-01"], pytest.approx([310]))
    table, options = weeks(label="%G-W%V", year="%G", week="%V"), {"deaths": "n", "event": "2020-12-28", "draws": 200}
    for dates in ({"date": "label"}, {"date": "year", "week": "week"}):
        result = sqlepi.excess_deaths(table, **dates, **options)
        assert (result.period[0], result.expected[0]) == ("2020-W53", pytest.approx(70))
    with pytest.raises(sqlepi.SqlepiError, match="Name that column as week"):
        sqlepi.excess_deaths(table.astype({"year": int}), date="year", **options)


def test_a_missing_week_53_is_not_a_week_with_no_deaths():
    table, options = weeks(week="%V").query("week != '53'"), {"date": "day", "deaths": "n", "event": "2020-12-01"}
    with pytest.raises(sqlepi.SqlepiError, match=r"week 53 is missing in 2015, 2020.*2015-12-28:2015-12-28"):
        sqlepi.excess_deaths(table, **options)
    left_out = [(day, day) for day in ("2015-12-28", "2020-12-28")]
    assert sqlepi.excess_deaths(table, **options, exclude=left_out, draws=200).excess.abs().max() < 1e-6


def test_r_ratetables(public_data, tmp_path):
    (folder := tmp_path / "r").mkdir()
    run_r("ratetable.R", folder, public_data / "slopop.rda", packages=["survival"])
    rates = pd.read_csv(folder / "expected.csv", index_col="table").expected
    assert expected(folder / "us.rds", match="sex") == pytest.approx(rates["us"])
    assert expected(public_data / "slopop.rda", match="sex") == pytest.approx(rates["slovenia"])


def test_lists_of_data_frames_and_dates_as_text(run):
    assert run("expected $P --rates list_of_frames.rda").sum("expected") == pytest.approx(0.02)
    assert sqlepi.read("list_of_frames.rda:x$rates").rate.to_list() == [0.001, 0.01]
    line = "person-time text_dates.rds --birth dob --entry start --exit end"
    assert "--date-order" in run(line).refusal
    assert run(f"{line} --date-order mdy").column("person_time") == pytest.approx([19.61], abs=0.005)


def test_iarcs_numbered_groups(public_data):
    """The world standard's weights times the rates, with the cases of unknown age (19) left out."""
    cases = sqlepi.read(public_data / "ci5_registry.rda").filter(_.registry == 17001)
    rows = cases.execute().sort_values("age")[:18]
    weights = [12, 10, 9, 9, 8, 8, 6, 6, 6, 6, 5, 4, 4, 3, 2, 1, 0.5, 0.5]
    rate = sqlepi.direct_rate(cases, events="cases", person_time="py", age="age", standard="segi", age_groups="iarc")
    assert rate.estimate[0] == pytest.approx((rows.cases / rows.py) @ weights / 100)


def labelled(ages):
    return {"age": ages, "d": [1, 2, 6][: len(ages)], "n": [1000] * len(ages)}


BANDS = {"events": "d", "person_time": "n", "age": "age"}


@pytest.mark.parametrize(
    "ages", [["<1", "1-4", "5+"], ["0", "1 to 4 years", "5 and over"], ["[0,1)", "[1,5)", "[5,Inf)"]]
)
def test_labels_of_age_in_standardisation(door, ages):
    assert door("cumulative_rate", labelled(ages), **BANDS, max_age=5)[0]["estimate"] == pytest.approx(0.009)
    # In the European standard of 2013, these bands have 1%, 4% and 95% of the people.
    (direct,) = door("direct_rate", labelled(ages), **BANDS, standard="european2013")
    assert direct["estimate"] == pytest.approx(0.00579)
    rates = {"age": ["0", "1-4", "5+"], "rate": [0.001, 0.001, 0.002]}
    assert door("indirect_rate", labelled(ages), rates, **BANDS, rate="rate", rate_age="age")[0][
        "expected"
    ] == pytest.approx(4)


@pytest.mark.parametrize(
    ("ages", "said"),
    [
        (["0-4", "5-9"], "no age band follows 5-9.*max_age := 10"),
        (["0-4", "10+"], "follows 0-4"),
        (["0-9", "5+"], "overlaps"),
    ],
)
def test_labels_that_do_not_fit_together(door, ages, said):
    with pytest.raises(REFUSAL, match=said):
        door("direct_rate", labelled(ages), **BANDS, standard="segi")
    with pytest.raises(REFUSAL, match="starts inside"):
        rates = {"age": [0, 5, 7, 10, 12], "rate": [0.1] * 5}
        door("indirect_rate", labelled(ages), rates, **BANDS, rate="rate", rate_age="age")
