"""Tables of rates as they are published."""

import json

import pytest
from ibis import _

import sqlepi
from sqlepi.cli.main import main
from sqlepi.reference.ready import tidied
from sqlepi.reference.tidy import Request

pytestmark = pytest.mark.filterwarnings("ignore::sqlepi.SqlepiWarning")


@pytest.fixture
def tidy(read):
    def rows(content, **request):
        read.relation(content).create_view("published")
        return read.con.sql(f"FROM {tidied(read.con, 'published', Request(**request), None, print)}").fetchall()

    return rows


BY_SEX = [("Female", 0, 0.3), ("Female", 5, 0.4), ("Male", 0, 0.1), ("Male", 5, 0.2)]
BY_PERIOD = [(0, 1990, 0.1), (0, 1995, 0.2), (0, 2000, None), (5, 1990, 0.3), (5, 1995, 0.4), (5, 2000, None)]


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("Age,Male,Female,Total\n0-4,.1,.3,.2\n5+,.2,.4,.3\nAll ages,1,1,1", BY_SEX),
        ("sex,0-4,5+,Total\nMale,.1,.2,1\nFemale,.3,.4,1\nBoth sexes,1,1,1", BY_SEX),
        ("Sex,Age group,Rate\nMale,<5,.1\n,5+,.2\nFemale,<5,.3\n,5+,.4", BY_SEX),
        ('sex,band,"Rate per 1,000"\nMale,Y_LT5,100\nMale,Y_GE5,200\nFemale,Y_LT5,300\nFemale,Y_GE5,400', BY_SEX),
        ("age,1990-1994,1995-1999\n0-4,.1,.2\n5+,.3,.4", BY_PERIOD),
        (",1990-94,1995-99\n0,.1,.2\n5,.3,.4", BY_PERIOD),
        ("Period,0-4,5+\n1990-1994,.1,.3\n1995-1999,.2,.4\n1990-1999,1,1", BY_PERIOD),
        ("age,rate_1990_1994,rate_1995_1999\n0,.1,.2\n5,.3,.4", BY_PERIOD),
        ("age,rate\n0-4,.1\n10-14,Suppressed\n15-19,.2", [(0, 0.1), (5, None), (10, None), (15, 0.2), (20, None)]),
        ("age,rate\n0-4,.1\n5-9,.2\n0-9,.15\n10+,.3\n5+,.25\nUnknown,1", [(0, 0.1), (5, 0.2), (10, 0.3)]),
        ("year,rate\n2020,.1", [(2020, 0.1), (2021, None)]),
        ("year,rate\n1958,.1\n1959-,.2\n1959+,.3", [(1958, 0.1), (1959, 0.3)]),
        ("year,pyrs,cases\n1990,10,1\n1995,0,0", [(1990, 0.1, 10, 1), (1995, None, 0, 0)]),
        (
            ",Male,,Female,\nAge,Deaths,Population,Deaths,Population\n0+,1,10,3,10",
            [("Female", 0, 0.3, 3, 10), ("Male", 0, 0.1, 1, 10)],
        ),
        (
            "Age,Male,,Female,\n,1990,1991,1990,1991\n0+,.1,.2,.3,.4",
            [("Female", 0, 1990, 0.3), ("Female", 0, 1991, 0.4), ("Male", 0, 1990, 0.1), ("Male", 0, 1991, 0.2)],
        ),
        (
            "Notes,Year,Year Code,Deaths,Population\n,1999,1999,1,10\n,2005,2005,2,10\nTotal,,,3,20",
            [(1999, 0.1, 1, 10), (2000, None, None, None), (2005, 0.2, 2, 10), (2006, None, None, None)],
        ),
    ],
)
def test_layouts(tidy, content, rows):
    assert tidy(content) == [pytest.approx(row) for row in rows]


def test_a_wide_band_holds_over_the_narrower_ones_of_other_years_and_its_counts_are_not_repeated(tidy):
    rows = tidy("year,age,deaths,population\n1990,85+,2,10\n1991,85-89,1,10\n1991,90+,3,10")
    assert rows == [(85, 1990, 0.2, 2, 10), (85, 1991, 0.1, 1, 10), (90, 1990, 0.2, None, None), (90, 1991, 0.3, 3, 10)]


def test_populations(tidy):
    assert tidy("Age,Men,Women\n0-4,100,200", values="population") == [("Men", 0, 100), ("Women", 0, 200)]


def test_per_is_the_unit_of_the_result(tidy):
    assert tidy("age,deaths,population\n0+,1,1000", per=1e5)[0][1] == pytest.approx(100)
    assert tidy("age,rate per 1000\n0+,1", per=1e5)[0][1] == pytest.approx(100)
    assert tidy("age,rate\n0+,100", per=1e5)[0][1] == 100


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age,rate\n0-9,.1\n5-14,.2", "overlap: 0 to 10 and 5 to 15"),
        ("age,rate\n<1,.1\n04-Jan,.2", "in 1 row, for example 04-Jan.*spreadsheet"),
        ("age,rate\n0-4,.1\n5-9,.1\n,.2", "a blank"),
        ("age,Male,Female\n0+,.1,-", "Female in the rates has '-'.*--missing-values"),
        ("age,rate\n0+,250", "not per person-year"),
        ("age,age group,rate\n0,0-4,.1", "age and age group could each be"),
        ("period,deaths,population\n1990-1994,5,100", "periods are not single years"),
        ("period,deaths,population\n2020-01-01,5,100\n2020-02-01,5,100", "periods are not single years"),
    ],
)
def test_refusals(tidy, content, message):
    with pytest.raises(sqlepi.SqlepiError, match=message):
        tidy(content)


def expected(cohort, rates, **arguments):
    cells = sqlepi.expected(cohort, rates, birth="born", entry="start", exit="stop", event=False, **arguments)
    totals = cells.aggregate(expected=_.expected.sum(), uncovered=_.uncovered_time.sum())
    return pytest.approx(tuple(totals.to_pyarrow().to_pylist()[0].values()))


# Each is followed from age 3 to age 7, in 2000 to 2004.
PEOPLE = {
    "born": [1997, 1997],
    "start": [2000, 2000],
    "stop": [2004, 2004],
    "sex": [1, 2],
    "gender": ["MALE", "female"],
}
WIDE = {"Age": ["0-4", "5"], "Male": [0.1, 0.2], "Female": [0.3, 0.4]}
CODES = {"match": "sex", "match_values": {"sex": {1: "Male", 2: "female"}}}


def test_a_labels_own_upper_bound_counts():
    assert expected(PEOPLE, WIDE, **CODES, uncovered="drop") == (2 * 0.1 + 0.2 + 2 * 0.3 + 0.4, 2)
    with pytest.raises(sqlepi.SqlepiError, match=r"2 person-years .* no rate"):
        expected(PEOPLE, WIDE, **CODES)


def test_groups_match_in_any_case_and_one_column_may_be_chosen():
    assert expected(PEOPLE, WIDE, match="gender", uncovered="nearest") == (2.0, 2)
    assert sqlepi.read_rates(WIDE, rate="Male").rate.max().execute() == 0.2
    assert sqlepi.read_rates(WIDE, rate=_.rate / 4).rate.max().execute() == 0.1


def test_codes_may_be_swapped_or_shared():
    def recoded(codes):
        table = sqlepi.read_rates({"sex": [1, 2], "rate": [0.1, 0.2]}, match_values={"sex": codes})
        return {row["sex"]: row["rate"] for row in table.to_pyarrow().to_pylist()}

    assert recoded({1: 2, 2: 1}) == {"1": 0.2, "2": 0.1}
    assert recoded({"M": 1, "m": 1}) == {"M": 0.1, "m": 0.1, "2": 0.2}
    assert recoded({2: 1}) == {"2": 0.1}
    with pytest.raises(sqlepi.SqlepiError, match=r"no sex Male\. They have: 1, 2"):
        recoded({1: "Male"})


def test_the_human_mortality_database(public_data):
    """A boy in his first year, 1921: the first rate for males in the file."""
    boy = {"born": [1921], "start": [1921], "stop": [1922], "sex": ["Male"]}
    assert expected(boy, public_data / "hmd_canada_mx_5x1.txt", match="sex") == (0.138250, 0)
    rates = sqlepi.read_rates(public_data / "hmd_canada_mx_5x1.txt")
    assert rates.columns == ("sex", "age", "period", "rate")
    assert rates.count().execute() == 2 * 24 * 91


def test_cdc_wonder(public_data):
    girl = {"born": [1999], "start": [1999], "stop": [2000], "sex": ["Female"]}
    cancer = public_data / "wonder_us_cancer.txt"
    assert expected(girl, cancer, match="sex", rate="Crude Rate", per=1e5) == (21.4e-5, 0)
    # Deaths at ages 2 to 4 are suppressed, and the rate at 5 is printed as Unreliable.
    girl["stop"] = [2005]
    known = 237 / 46702 + 21 / 45808 + 10 / 43165
    assert expected(girl, public_data / "wonder_suppressed.txt", uncovered="drop") == (known, 3)


@pytest.mark.parametrize("years", [("1900", "1901"), ("1900-1904", "1905-1909")])
def test_rates_by_birth_cohort_are_refused(tidy, years):
    title = "Nowhere, Death rates (cohort 1x1), \tLast modified: 26 Sep 2017\n\n  Year  Age  Female  Male  Total\n"
    with pytest.raises(sqlepi.SqlepiError, match="by year of birth"):
        tidy(title + "".join(f"  {year}  {age}  0.1  0.2  0.15\n" for year in years for age in ("0", "1+")))


@pytest.mark.parametrize("ages", [[0, 0], ["0+", "0+"]])
def test_periods_that_are_dates_and_a_group_called_total(ages):
    """All of 2001 is spent at the second rate."""
    cohort = {"born": ["1950-01-01"], "came": ["2001-01-01"], "went": ["2001-12-31"], "died": [0], "g": ["Total"]}
    rates = {"age": ages * 2, "start": ["2000-01-01", "2001-01-01"] * 2, "g": ["Total"] * 2 + ["Partial"] * 2}
    cells = sqlepi.expected(
        cohort, rates | {"r": [0.9, 0.1, 0.5, 0.5]}, birth="born", entry="came", exit="went", event="died",
        rate="r", rate_age="age", rate_period="start", match="g", dates="calendar",
    )  # fmt: skip
    assert cells.expected.sum().execute() == pytest.approx(0.1 * 365 / 365.25, rel=1e-9)


def test_grouped_data_against_published_rates(tmp_path, capsys):
    cells, rates = tmp_path / "cells.csv", tmp_path / "rates.csv"
    cells.write_text("sex,age,d,y\n1,0,2,10\n2,5,4,5\n")
    rates.write_text("Age,Male,Female,Total\n0-4,.1,.3,.2\n5+,.2,.4,.3\n")
    flags = "--events d --person-time y --age age --match sex --match-values sex:1=Male,2=Female --format json"
    command = ["indirect-rate", str(cells), "--rates", str(rates), *flags.split()]
    named = {"events": "d", "person_time": "y", "age": "age", "match": "sex"}
    named["match_values"] = {"sex": {1: "Male", 2: "Female"}}
    assert main(command) == 0
    assert json.loads(capsys.readouterr().out)[0]["expected"] == pytest.approx(3)
    assert sqlepi.indirect_rate(cells, rates, **named).expected.tolist() == pytest.approx([3])
    rates.write_text("Age,Male,Female\n<1,.9,.9\n1-4,.1,.3\n5+,.2,.4\n")
    assert main(command) != 0
    assert "starts at 1, inside" in capsys.readouterr().err
    with pytest.raises(sqlepi.SqlepiError, match="starts at 1, inside"):
        sqlepi.indirect_rate(cells, rates, **named)
