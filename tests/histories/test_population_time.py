import datetime
import math

import pyarrow as pa
import pytest
from doors import REFUSAL

import sqlepi

pytestmark = pytest.mark.filterwarnings("ignore::sqlepi.errors.SqlepiWarning")
COUNTS = {
    "sex": ["f"] * 6 + [None] * 6,
    "age": [50, 50, 50, 0, 0, 0] * 2,
    "year": [2002, 2000, 2001] * 4,
    "n": [131, 100, 110, 200, 200, 200, 0, 20, 10, 40, 60, 50],
    "deaths": [None, 4, 5, None, 1, 0, None, 2, 0, None, 0, 1],
}
ARGUMENTS = {"population": "n", "year": "year", "age": "age", "by": ["sex"], "counted": "january"}
CASES = {
    "sex": ["f", "f", "f", None, "f"],
    "aged": [49.9, 50, 104, 3, 20],
    "on": [datetime.date(*day) for day in [(2000, 1, 1), (2000, 12, 31), (2001, 1, 1), (2001, 6, 1), (2002, 1, 1)]],
}
WITH_CASES = ARGUMENTS | {"cases": CASES, "case_age": "aged", "case_year": "on"}
DROPPING = WITH_CASES | {"uncovered": "drop"}
UNEVEN = COUNTS | {"age": [50, 50, 50, 0, 0, 0, 90, 90, 90, 0, 0, 0]}


def rows(cells):
    return [tuple(cell.values()) for cell in cells]


@pytest.mark.engines("postgres")
def test_january_counts_are_averaged_and_go_into_the_estimators(door):
    cells = door("population_time", COUNTS, **ARGUMENTS, events="deaths")
    assert list(cells[0]) == ["sex", "age", "period", "person_time", "events"]
    assert rows(cells) == [
        ("f", 0, 2000, 200, 1),
        ("f", 0, 2001, 200, 0),
        ("f", 50, 2000, 105, 4),
        ("f", 50, 2001, 120.5, 5),
        (None, 0, 2000, 55, 0),
        (None, 0, 2001, 45, 1),
        (None, 50, 2000, 15, 2),
        (None, 50, 2001, 5, 0),
    ]
    t, totals = pa.Table.from_pylist(cells), {"events": "events", "person_time": "person_time"}
    assert sqlepi.rate(t, **totals).estimate[0] == pytest.approx(13 / 745.5)
    assert sqlepi.direct_rate(t, **totals, age="age", weight=1).estimate[0] == pytest.approx((2 / 500 + 11 / 245.5) / 2)
    indirect = sqlepi.indirect_rate(
        t, {"age": [0, 50], "r": [0.01, 0.1]}, **totals, age="age", rate="r", rate_age="age"
    )
    assert indirect.expected[0] == pytest.approx(5 + 24.55)
    fit = sqlepi.glm(t, "events ~ factor(age)", person_time="person_time")
    assert fit.tidy().estimate[1] == pytest.approx((11 / 245.5) / (2 / 500))


def test_december_and_mid_year_counts_in_wider_bands(door):
    wide = ARGUMENTS | {"age_breaks": [0], "period_breaks": [2001]}
    december = door("population_time", COUNTS, **wide | {"counted": "december"})
    assert rows(december) == [("f", 0, 2001, 625.5, 0), (None, 0, 2001, 120, 0)]
    whole = {"year": [datetime.date(2000, 7, 1), datetime.date(2001, 7, 1)], "n": [7, 9]}
    cells = door("population_time", whole, population="n", year="year", counted="mid-year", period_breaks=[2001])
    assert rows(cells) == [(None, -math.inf, 7, 0), (None, 2001, 9, 0)]


@pytest.mark.engines
def test_cases_go_to_their_age_band_and_calendar_year(door):
    cells = door("population_time", COUNTS, **WITH_CASES, uncovered="drop")
    assert [cell["events"] for cell in cells] == [1, 0, 1, 1, 0, 1, 0, 0]


@pytest.mark.parametrize(
    ("counts", "arguments", "message"),
    [
        (COUNTS, ARGUMENTS | {"by": []}, "repeat a key in 6 rows, for example age 0, year 200"),
        (pa.table(COUNTS).slice(1), ARGUMENTS, "lack 1 row, for example group 'f', age 50, year 2002"),
        (COUNTS | {"year": [2005, 2000, 2001] * 4}, ARGUMENTS, "lack 12 rows"),
        (COUNTS | {"year": [2000.5] * 12}, ARGUMENTS, "cannot be used in 12 rows"),
        (COUNTS | {"n": [None, -1] + [5] * 10}, ARGUMENTS, "cannot be used in 2 rows"),
        (COUNTS | {"deaths": [None] + [0, None] * 5 + [0]}, ARGUMENTS | {"events": "deaths"}, "events is not a whole"),
        (COUNTS | {"deaths": [1] * 12}, ARGUMENTS | {"events": "deaths"}, "no population for 4 events"),
        (COUNTS, WITH_CASES, "no population for 1 event, for example group 'f', age 20, year 2002"),
        (COUNTS, DROPPING | {"cases": CASES | {"aged": ["40", "85+", "", None, "3"]}}, r"1 row.*case_age = 85\+"),
        (COUNTS, DROPPING | {"cases": CASES | {"on": ["01/03/2000"] + ["2000-03-01"] * 4}}, "1 row.*= 01/03/2000"),
        (COUNTS, DROPPING | {"cases": CASES | {"on": [20000301] * 5}}, "cannot be read in 5 rows"),
        (COUNTS, DROPPING | {"cases": CASES | {"sex": [2] * 5}}, "no case is in a group of the counts"),
        (UNEVEN, DROPPING, "lacks an age band.*group 'f', age 104"),
        (UNEVEN, ARGUMENTS | {"age_breaks": [0, 90]}, "cut through a band"),
        (COUNTS, ARGUMENTS | {"cases": CASES, "case_year": "on"}, "case_age is needed"),
        (pa.table(COUNTS).slice(0, 1), ARGUMENTS, "at least two years"),
        (COUNTS, ARGUMENTS | {"age_breaks": [0, 65]}, "age_breaks must be among"),
        (COUNTS, ARGUMENTS | {"counted": "july"}, "counted must be one of"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(door, counts, arguments, message):
    with pytest.raises(REFUSAL, match=message):
        door("population_time", counts, **arguments)


CENSUSES = {"sex": ["F", "F", "M", "M"], "year": [2000, 2004, 2000, 2004], "n": [1010, 1410, 2010, 2010]}
TUMOURS = {"sex": ["F", "F", "M", "F"], "site": ["lung", "lung", "lung", None], "year": [2001, 2001, 2003, 2000]}


@pytest.mark.engines
def test_each_site_has_the_whole_population_between_two_censuses(door):
    rows = door(
        "population_time",
        CENSUSES,
        population="n",
        year="year",
        counted="january",
        by=["sex"],
        interpolate=True,
        cases=TUMOURS,
        case_year="year",
        case_by=["site"],
        period_breaks=[2000, 2002],
    )
    assert [(r["sex"], r["site"], r["period"], r["person_time"], r["events"]) for r in rows] == [
        ("F", "lung", 2000, 2220, 2),
        ("F", "lung", 2002, 2620, 0),
        ("F", None, 2000, 2220, 1),
        ("F", None, 2002, 2620, 0),
        ("M", "lung", 2000, 4020, 0),
        ("M", "lung", 2002, 4020, 1),
        ("M", None, 2000, 4020, 0),
        ("M", None, 2002, 4020, 0),
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [({}, "every fifth or tenth year, use interpolate"), ({"interpolate": True, "events": "n"}, "would have none")],
)
def test_years_are_filled_in_only_on_request_and_never_for_events(door, options, message):
    with pytest.raises(REFUSAL, match=message):
        door("population_time", CENSUSES, population="n", year="year", counted="january", by=["sex"], **options)
