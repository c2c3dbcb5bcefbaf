import datetime as dt
import math

import pyarrow as pa
import pytest
from doors import REFUSAL

TIMES = {"birth": "born", "entry": "start", "exit": "stop", "event": "died"}
INF = math.inf


def one(born=1950.0, start=1990.0, stop=2000.0, died=True, **others):
    values = {"born": born, "start": start, "stop": stop, "died": died, **others}
    return {name: value if isinstance(value, list | pa.Array) else [value] for name, value in values.items()}


def cells(rows):
    return sorted((r["age"], r["period"], round(r["person_time"], 9), r["events"]) for r in rows)


@pytest.fixture(params=["person_time", "split"])
def follow(request, door):
    return lambda cohort, **options: door(request.param, cohort, **{**TIMES, **options})


@pytest.mark.parametrize(
    ("cohort", "breaks", "expected"),
    [
        (one(start=1998.0), {"age_breaks": [45, 50], "period_breaks": [1995, 2000]}, [(45, 1995, 2, 1)]),
        (one(0, 0, 0.1 + 0.2), {"age_breaks": [0, 0.3]}, [(0, None, 0.3, 1)]),
        (one(0, 38, 42), {"age_breaks": [40]}, [(-INF, None, 2, 0), (40, None, 2, 1)]),
        (one(0, 46, 52), {"age_breaks": [50, 45, 50]}, [(45, None, 4, 0), (50, None, 2, 1)]),
        (one(0, 46, 52), {"age_breaks": [-INF, 50, INF]}, [(-INF, None, 4, 0), (50, None, 2, 1)]),
        (one(0, 50, 50), {"age_breaks": [45, 50]}, [(50, None, 0, 1)]),
        (one(0, 50 - 5e-10, 55 + 5e-10), {"age_breaks": [45, 50, 55]}, [(50, None, 5.000000001, 1)]),
        (one(), {}, [(None, None, 10, 1)]),
        (one(), {"age_breaks": []}, [(-INF, None, 10, 1)]),
        (one(1950, 1970, 1978), {"period_breaks": ["1974-01-01"]}, [(None, -INF, 4, 0), (None, 1974, 4, 1)]),
    ],
)
def test_bands(follow, cohort, breaks, expected):
    assert cells(follow(cohort, **breaks)) == expected


@pytest.mark.parametrize(
    "start",
    [
        dt.date(1974, 1, 1),
        dt.datetime(1974, 1, 1),
        dt.datetime(1974, 1, 1, 9, tzinfo=dt.timezone(dt.timedelta(hours=9))),
        "1974-01-01",
        "1974-01-01 00:00:00",
        "1974-01-01T00:00:00Z",
        1974,
    ],
)
def test_any_kind_of_time_mixes_with_decimal_years(follow, start):
    assert cells(follow(one(dt.date(1890, 1, 1), start, 1980.5))) == [(None, None, 6.5, 1)]


@pytest.mark.parametrize(
    ("cohort", "message"),
    [
        (one(born=pa.array([None], pa.float64())), "missing or non-finite birth in 1 record.*born = NULL.*drop"),
        (one(start=math.nan), "missing or non-finite entry in 1 record"),
        (one(stop=INF), "missing or non-finite exit in 1 record"),
        (one(died=pa.array([None], pa.bool_())), "missing event in 1 record.*would remove their person-time"),
        (one(stop=1989.0), "exit before entry in 1 record, for example start = 1990.0, stop = 1989.0"),
        (one(born=1991.0), "entry before birth in 1 record"),
    ],
)
def test_invalid_records_are_refused_listed_or_dropped(follow, door, cohort, message):
    with pytest.raises(REFUSAL, match=message):
        follow(cohort)
    both = pa.concat_tables([pa.table(cohort), pa.table(one())])
    assert [row["problem"] for row in door("check", both, **TIMES)] == [message.split(" in 1")[0]]
    assert cells(follow(both, invalid="drop")) == [(None, None, 10, 1)]


@pytest.mark.parametrize("invalid", ["error", "drop"])
@pytest.mark.parametrize(
    ("cohort", "message"),
    [
        (one(stop=dt.date(9999, 12, 31)), "over 150 years in 1 record.*stop = 9999-12-31.*end of the study"),
        (one(0, 14610, 18262), "divide days by 365.25"),
        (one(start="01/04/34"), "not a date or a number.*start = 01/04/34.*ISO"),
        (one(start="1990-02-31"), "not a date or a number"),
        (one(died=2), "died = 2.*Give a condition"),
        (one(died="dead"), "died = dead.*Give a condition"),
    ],
)
def test_misread_columns_are_never_dropped(follow, cohort, message, invalid):
    with pytest.raises(REFUSAL, match=message):
        follow(cohort, invalid=invalid)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"invalid": "skip"}, "invalid must be one of 'error', 'drop'"),
        ({"age_breaks": [0, math.nan]}, "NULL or NaN"),
        ({"age_breaks": list(range(100_001))}, "limit of 100000"),
    ],
)
def test_bad_arguments(follow, options, message):
    with pytest.raises(REFUSAL, match=message):
        follow(one(), **options)


def test_age_bands_need_birth(door):
    with pytest.raises(REFUSAL, match="age bands need birth"):
        door("person_time", one(), entry="start", exit="stop", age_breaks=[0, 5])


@pytest.mark.engines("postgres")
def test_an_empty_cohort_gives_an_empty_table(follow):
    assert follow(pa.table(one()).slice(0, 0), age_breaks=[0, 5]) == []


@pytest.mark.parametrize("both", [False, True])
def test_ten_thousand_breaks(follow, both):
    starts = [1900 + k / 10 for k in range(1000)]
    cohort = {"born": [1890.003] * 1000, "start": starts, "stop": [t + 1 for t in starts], "died": [True] * 1000}
    breaks = {"period_breaks": [1900 + k / 50 for k in range(10_000)]}
    rows = follow(cohort, **breaks, **({"age_breaks": [k / 50 for k in range(10_000)]} if both else {}))
    assert len({(row["age"], row["period"]) for row in rows}) == 5045 * (2 if both else 1)
    assert sum(row["person_time"] for row in rows) == pytest.approx(1000, abs=1e-7)
    assert sum(row["events"] for row in rows) == 1000


@pytest.mark.engines
def test_groups_keep_their_order_and_bands_sort_as_numbers(door):
    cohort = one([0, 0], [6, 6], [101, 7], [1, 0], Sex=[None, "f"], **{'it\'s "a" name?': [1, 1]})
    rows = door("person_time", cohort, **TIMES, age_breaks=[100, 5, 10], by=['it\'s "a" name?', "SEX"])
    assert list(rows[0]) == ['it\'s "a" name?', "Sex", "age", "period", "person_time", "events"]
    assert [(row["Sex"], row["age"]) for row in rows] == [("f", 5), (None, 5), (None, 10), (None, 100)]


def test_bad_group_names(door):
    with pytest.raises(REFUSAL, match=r"sx\. Its columns are: born, start, stop, died, sex"):
        door("person_time", one(sex=1), **TIMES, by=["sx"])
    with pytest.raises(REFUSAL, match="cannot hold age, because the result has a column"):
        door("person_time", one(age=1), **TIMES, by=["age"])


@pytest.mark.engines("postgres")
def test_columns_named_like_arguments_and_results(door):
    cohort = {"age": [1950], "exit": [1990], "entry": [2000], "events": [1], "rate": [7], "cohort": ["x"]}
    times = {"birth": "age", "entry": "exit", "exit": "entry", "event": "events"}
    assert cells(door("person_time", cohort, **times, age_breaks=[40], by=["rate"])) == [(40, None, 10, 1)]
    (piece,) = door("split", cohort, **times, age_breaks=[40])
    assert list(piece.items()) == [
        *{"source_age": 1950, "exit": 1990, "entry": 2000, "source_events": 1, "rate": 7, "cohort": "x"}.items(),
        *{"age": 40, "period": None, "piece_entry": 1990, "piece_exit": 2000, "person_time": 10, "events": 1}.items(),
    ]
    rates = {"age": [0], "rate": [0.5], "per": [9]}
    (cell,) = door("expected", cohort, rates, **times, rate="rate", rate_age="age", by=["rate"])
    assert (cell["rate"], cell["expected"]) == (7, 5)
