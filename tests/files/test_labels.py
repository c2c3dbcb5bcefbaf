import math
import random
from functools import cache
from itertools import pairwise

import duckdb
import pyarrow as pa
import pytest

from sqlepi.files.labels import age_label, bands, period_label
from sqlepi.library import macros


def in_python(parse, texts):
    labels = list(map(parse, texts))
    found = bands(labels)
    return [tuple(found[label]) if label in found else label.kind for label in labels]


@cache
def database():
    return macros.open_database(needed_by="epi_band()")


def in_sql(lists):
    query = """SELECT list(band ORDER BY place) FROM (
        SELECT number, epi_band(label, texts) AS band, place FROM (
            SELECT number, texts, unnest(texts) AS label, generate_subscripts(texts, 1) AS place FROM given)
        ) GROUP BY number ORDER BY number"""
    con = database().register("given", pa.table({"number": range(len(lists)), "texts": lists}))
    return [[band and tuple(band.values()) for band in row] for (row,) in con.execute(query).fetchall()]


def check(*cases):
    """Each has a parser, labels and their bands. SQL gives NULL for a total or an unknown age."""
    assert [in_python(parse, texts) for parse, texts, _ in cases] == [meant for _, _, meant in cases]
    wanted = [[band if isinstance(band, tuple) else None for band in meant] for _, _, meant in cases]
    assert in_sql([texts for _, texts, _ in cases]) == wanted


def is_refused_in_sql(text):
    """The macro reads ages and periods alike."""
    try:
        return not in_sql([[text]])
    except duckdb.Error as error:
        return "is not the label of an age group or a period" in str(error)


@pytest.mark.parametrize(
    ("texts", "meant"),
    [
        ("<1|1-4 years|85+|[15,20)|Y20-24", [(0, 1), (1, 5), (85, math.inf), (15, 20), (20, 25)]),
        ("0|1-4|110+", [(0, 1), (1, 5), (110, math.inf)]),
        ("0|5|85+", [(0, None), (5, None), (85, math.inf)]),
        ("< 1 year|1 year|2 years", [(0, 1), (1, 2), (2, 3)]),
        ("Y_LT1|Y1|Y2|Y_OPEN|TOTAL|UNK", [(0, 1), (1, 2), (2, 3), (3, math.inf), "total", "unknown"]),
        ("80-84|>84", [(80, 85), (85, math.inf)]),
        ("80-84|over 85", [(80, 85), (85, math.inf)]),
        ("[0,5]|(5,10]|(10,Inf]", [(0, 5), (5, 10), (10, math.inf)]),
        ("0.5|1", [(0.5, None), (1, None)]),
        ("All ages|Not Stated|Age-adjusted", ["total", "unknown", "total"]),
    ],
)
def test_ages(texts, meant):
    check((age_label, texts.split("|"), meant))


@pytest.mark.parametrize(
    ("texts", "meant"),
    [
        ("1990-1994|1995-99|1998\u201302", [(1990, 1995), (1995, 2000), (1998, 2003)]),
        ("1950-1955|1955-1960", [(1950, 1955), (1955, 1960)]),
        ("2019|2020-2021|2022 (provisional)", [(2019, 2020), (2020, 2022), (2022, 2023)]),
        ("X1990.1994|X1995.1999", [(1990, 1995), (1995, 2000)]),
        ("1990.5|1991.25", [(1990.5, None), (1991.25, None)]),
    ],
)
def test_periods(texts, meant):
    check((period_label, texts.split("|"), meant))


@pytest.mark.parametrize(
    "text", ["", "young", "9-5", "04-Jan", "1-4 months", "28 days", "1990-1994", "-5", "1-4-9", "200"]
)
def test_what_is_no_age(text):
    assert age_label(text) is None
    assert is_refused_in_sql(text) == (period_label(text) is None)


@pytest.mark.parametrize("text", ["", "90-94", "1994-1990", "1990/91", "1990s", "1990+", "2020-01", "2020Q1"])
def test_what_is_no_period(text):
    assert period_label(text) is None
    assert is_refused_in_sql(text) == (age_label(text) is None)


CLOSED = [
    "{a}-{z}", "{a:02}-{z:02} years", "{a} to {z}", "Y{a}-{z}", "[{a},{b})", "({a}, {b}]", "{a}-{b}",
    "{a} \u2013 {z} yrs", "age_{a}_{z}", "Aged {a} to {z} years", "{a} to <{b}",
]  # fmt: skip
OPEN = [
    "{}+",
    "{}+ years",
    "{} and over",
    "{} years or older",
    ">={}",
    "\u2265 {}",
    "Y_GE{}",
    "[{},Inf)",
    "{}-",
    "{}plus",
]


def test_random_bands_come_back():
    check(*(case for seed in range(300) for case in random_bands(random.Random(seed))))


def random_bands(chance):
    breaks = sorted(chance.sample(range(0, 110, 2), chance.randint(3, 15)))
    layout = chance.choice(CLOSED)
    meant = {layout.format(a=a, b=b, z=b - 1): (a, b) for a, b in pairwise(breaks)}
    meant[chance.choice(OPEN).format(breaks[-1])] = (breaks[-1], math.inf)
    texts = chance.sample(list(meant), len(meant))
    case = chance.choice([str.upper, str.lower, " {} ".format])
    yield age_label, list(map(case, texts)), [meant[text] for text in texts]

    years = [1930 + cut for cut in breaks]
    layout = chance.choice(["{a}-{z}", "{a} to {z}", "[{a},{b})", "{a}-{b}", "X{a}.{z}"])
    if max(b - a for a, b in pairwise(years)) <= 50:
        texts = [layout.format(a=a, b=b, z=b - 1) for a, b in pairwise(years)]
        yield period_label, texts, list(pairwise(years))
