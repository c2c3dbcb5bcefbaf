"""Numbers, codes, words and dates."""

import calendar
import datetime as dt
import random

import pytest

import sqlepi
from sqlepi.files.forms import form_of, is_date

DAY = dt.date(1934, 4, 1)


def column(read, values, name="x", delimiter=";", **options):
    lines = [f"{place}{delimiter}{value}" for place, value in enumerate(values)]
    return read("\n".join([f"id{delimiter}{name}", *lines]), **options)[name]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("1|-2|+3|NA|.||n/a|Suppressed", [1, -2, 3, None, None, None, None, None]),
        ("1.5|2|1e3|.5|Inf|NaN", [1.5, 2.0, 1000.0, 0.5, float("inf"), None]),
        ("12,5|1.234|1.234.567,5|-0,5", [12.5, 1234.0, 1234567.5, -0.5]),
        ("1,234.5|1,234|1,234,567", [1234.5, 1234.0, 1234567.0]),
        ("1,234,567|1,234|5", [1234567, 1234, 5]),
        ("1 234|1\u00a0234\u00a0567|1'234|\u22125", [1234, 1234567, 1234, -5]),
        ("1\u202f234,5|1,234", [1234.5, 1.234]),
        ("1,234|5,678", [1.234, 5.678]),
        ("1.234|0.123", [1.234, 0.123]),
        ("1,5|2.5", ["1,5", "2.5"]),
        ("007|12|NA", ["007", "12", None]),
        ("123456789012345678|1", [123456789012345678, 1]),
        ("123456789012345678|1.5", ["123456789012345678", "1.5"]),
        ("12345678901234567890|1", ["12345678901234567890", "1"]),
        ("250.0|250.00|162.9|NA", ["250.0", "250.00", "162.9", None]),
        ("170.50|170.25|171|171.0", [170.5, 170.25, 171.0, 171.0]),
        ("1.5|1.50", [1.5, 1.5]),
        ("TRUE|false|NA", [True, False, None]),
        ("NO|NA|.|", ["NO", "NA", None, None]),
        ("Male| MALE |male|Male|Female", ["Male", "Male", "Male", "Male", "Female"]),
        ("male|male|male.|\uff4dale", ["male"] * 4),
        ("M|m|M|F", ["M", "M", "M", "F"]),
        ("AA|Aa|aa|aB3x|Ab3X", ["AA", "Aa", "aa", "aB3x", "Ab3X"]),
        ("19340401|12345678|23456789", [19340401, 12345678, 23456789]),
        ("1934-04-01|1934-04-01T10:30:00", [dt.datetime(1934, 4, 1), dt.datetime(1934, 4, 1, 10, 30)]),
        ("1934-04-01T10:30:00+05:30|1934-04-01T05:00:00Z", [dt.datetime(1934, 4, 1, 5)] * 2),
        ("4/13/1934 1:05 PM|4/1/1934", [dt.datetime(1934, 4, 13, 13, 5), dt.datetime(1934, 4, 1)]),
        ("01APR1934:10:30:15.5", [dt.datetime(1934, 4, 1, 10, 30, 15, 500_000)]),
        ("1934-04-01|13.04.1934|01-04-1934|19340401", [DAY, dt.date(1934, 4, 13), DAY, DAY]),
        ("13/04/1934|1.4.1934", [dt.date(1934, 4, 13), DAY]),
        ("13/04/1934|29/02/1900|14/04/1934", ["1934-04-13", "29/02/1900", "1934-04-14"]),
    ],
)  # fmt: skip
def test_values(read, written, meant):
    values = column(read, written.split("|"))
    assert values == meant
    assert list(map(type, values)) == list(map(type, meant))


def test_the_name_shows_a_code(read):
    assert column(read, ["25.1", "25.10", "25"], "icd") == ["25.1", "25.10", "25"]
    assert "stays text" in read.notes
    assert column(read, ["250.0", "162.9"], "icd") == [250.0, 162.9]


@pytest.mark.parametrize(
    ("name", "written", "note"),
    [
        ("deaths", "1|Suppressed|NA", "Read Suppressed in deaths"),
        ("dose", "1|2|about 3", "'about 3' is not a number"),
        ("date_in", "12510", "--column-types date_in=date"),
        ("sex", "Male|Male|male", "Read male as Male"),
        ("country", "NO|NA", "--missing-values NA"),
    ],
)
def test_notes(read, name, written, note):
    column(read, written.split("|"), name)
    assert note in read.notes


def test_a_doubtful_separator(read):
    assert read("a;b\n1.234;0,5\n") == {"a": [1234], "b": [0.5]}
    assert read('a,b,c\n"1,234",1.234,"1,2"\n') == {"a": [1234], "b": [1.234], "c": ["1,2"]}
    for content in ("a;b\n1.234;1\n567;2\n", "a\tb\n1,234\t1\n", "a;b\n1,234;162.9\n", "a\tb\n1.234\t1,2\n"):
        with pytest.raises(sqlepi.SqlepiError, match=r"1.234 in a .*--decimal-mark"):
            read(content)
        assert {read(content, decimal_mark=mark)["a"][0] for mark in ".,"} == {1234, 1.234}


def test_the_users_types_and_missing_values(read):
    assert column(read, ["007", "999", "-"], column_types={"X": "number"}, missing_values=["999", "-"]) == [
        7,
        None,
        None,
    ]
    assert column(read, ["1.50", "NA", "male", "Male"], column_types={"x": "text"}) == ["1.50", "NA", "male", "Male"]
    assert column(read, ["NO", "NA"], missing_values=["NA"]) == ["NO", None]
    with pytest.raises(sqlepi.SqlepiError, match=r"x of .* has 'two'"):
        column(read, ["1", "two"], column_types={"x": "number"})


def test_excel_serial_numbers(read):
    """Excel's documented values: 1 is 1 January 1900, 61 is 1 March 1900 and 39448 is 1 January 2008."""
    days = column(read, ["1", "61", "39448", "13/01/1889"], column_types={"x": "date"})
    assert days == [dt.date(1900, 1, 1), dt.date(1900, 3, 1), dt.date(2008, 1, 1), dt.date(1889, 1, 13)]
    assert column(read, ["39448,75"], column_types={"x": "date"}) == [dt.datetime(2008, 1, 1, 18)]


def test_date_order_comes_from_sibling_columns_or_from_the_user(read):
    assert read("a,b\n01/04/1934,13/04/1934\n")["a"] == [DAY]
    assert read("a,b\n01/04/1934,04/13/1934\n")["a"] == [dt.date(1934, 1, 4)]
    assert read("a\n01/04/1934\n", date_order="mdy")["a"] == [dt.date(1934, 1, 4)]
    assert read("a\n04/04/1934\n")["a"] == [dt.date(1934, 4, 4)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a\n01/04/1934\n", "day or the month first: no day is over 12.*--date-order"),
        ("a,b\n13/04/1934,04/13/1934\n", "both 13/04/1934 in a and 04/13/1934 in b"),
        ("a\n13/04/34\n", "two digits, such as 13/04/34.*--latest-year"),
        ("a\n01APR1934\n01APR34\n", "--latest-year"),
    ],
)
def test_doubtful_dates_are_refused(read, content, message):
    with pytest.raises(sqlepi.SqlepiError, match=message):
        read(content)


def test_each_column_may_have_its_own_latest_year(read):
    table = read("born,died\n13/04/10,13/04/10\n", latest_year={"BORN": 1950, "": 2025})
    assert (table["born"][0].year, table["died"][0].year) == (1910, 2010)


def test_an_impossible_date_is_the_only_record_blamed(tmp_path):
    (tmp_path / "a.csv").write_text("stop\n13/04/1934\n31/02/1934\n14/04/1934\n")
    with pytest.warns(sqlepi.SqlepiWarning, match="31/02/1934"):
        cohort = sqlepi.read(tmp_path / "a.csv")
    assert sqlepi.check(cohort, entry=1930, exit="stop").stop.to_pyarrow().to_pylist() == ["31/02/1934"]


LAYOUTS = [
    "{y}-{m:02}-{d:02}", "{y}/{m}/{d}", "{y}{m:02}{d:02}", "{d:02}/{m:02}/{y}", "{m}/{d}/{y}", "{d}.{m}.{y}",
    "{m:02}-{d:02}-{y}", "{d:02}{MON}{y}", "{d} {Month} {y}", "{d}-{Mon}-{y}", "{Month} {d}, {y}", "{Mon} {d} {y}",
    "{d:02}/{m:02}/{yy:02}", "{m}/{d}/{yy:02}", "{d:02}{MON}{yy:02}", "{d}-{Mon}-{yy:02}",
]  # fmt: skip


def written(layout, y, m, d):
    name = calendar.month_name[m]
    return layout.format(y=y, m=m, d=d, yy=y % 100, Month=name, Mon=name[:3], MON=name[:3].upper())


@pytest.mark.parametrize("layout", LAYOUTS)
def test_random_dates_come_back(read, layout):
    chance = random.Random(layout)
    latest = chance.randint(2000, 2099)
    days = [dt.date(latest - 99, 1, 1) + dt.timedelta(chance.randrange(36524)) for _ in range(300)]
    days += [dt.date(2000, 2, 29), dt.date(latest, 12, 31), dt.date(latest - 99, 1, 1)]
    assert column(read, [written(layout, *day.timetuple()[:3]) for day in days], latest_year={"": latest}) == days


@pytest.mark.parametrize(
    "layout", ["{y}-{m:02}-{d:02}", "{y}{m:02}{d:02}", "{y}/{m}/{d}", "{d}{MON}{y}", "{d}.{m}.{y}"]
)
def test_only_days_that_exist_are_dates(layout):
    for year in (1800, 1896, 1900, 1934, 2000, 2024):
        for month in range(1, 13):
            for day in (0, 1, 13, 28, 29, 30, 31, 32):
                exists = 1 <= day <= calendar.monthrange(year, month)[1]
                assert is_date(form_of(written(layout, year, month, day))) == exists, (year, month, day)
