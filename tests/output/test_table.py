import math
import random
import re

import pytest

from sqlepi.output.rounding import interval, p_value
from sqlepi.output.table import table_text


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((0.952, 0.804, 1.127), "0.95 (0.80 to 1.13)"),
        ((0.9, 0.81, 0.9996), "0.9000 (0.8100 to 0.9996)"),
        ((1.0092, 1.0031, 1.0157), "1.009 (1.003 to 1.016)"),
        ((0.00001, -0.52, 0.52), "0.00 (-0.52 to 0.52)"),
        ((2264.4, 1869.2, 2650.7), "2,264 (1,869 to 2,651)"),
        ((27.61, 0.241, 3170.7), "27.6 (0.24 to 3,171)"),
        ((0.001234, 0.001, 0.0015), "0.00123 (0.00100 to 0.00150)"),
        ((1.5e-9, 1e-9, 2e-9), "1.50e-09 (1.00e-09 to 2.00e-09)"),
        ((math.inf, 2.5, math.inf), "inf (2.50 to inf)"),
        ((3.0, None, None), "3.00"),
        ((None, None, None), "NULL"),
    ],
)
def test_intervals(numbers, text):
    assert interval(*numbers) == text


def test_rounding_keeps_the_verdict():
    draw = random.Random(7)
    for _ in range(3000):
        null, size = draw.choice([0, 1]), 10 ** draw.uniform(-4, 3)
        numbers = sorted(null + draw.choice([-1, 1]) * size * draw.uniform(0.02, 1) for _ in range(3))
        text = interval(numbers[1], numbers[0], numbers[2]).replace(",", "")
        _, low, high = map(float, re.fullmatch(r"(\S+) \((\S+) to (\S+)\)", text).groups())
        assert (low > null, high < null) == (numbers[0] > null, numbers[2] < null), numbers
        p = 0.05 + draw.choice([-1, 1]) * 10 ** draw.uniform(-5, -1.5)
        assert (float(p_value(p)) < 0.05) == (p < 0.05)


def test_labels_keep_their_digits_and_their_place():
    rows = [("東京\n\x1b[2J", 1934.2464, 20001, 1234.5), (None, 2000.0, 3, 0.004)]
    assert table_text(["town", "born", "id", "person_time"], rows).splitlines() == [
        "town                born     id  person_time",
        "-------------  ---------  -----  -----------",
        r"東京\n\x1b[2J  1934.2464  20001     1,234.50",
        "NULL                2000      3       0.0040",
    ]


def test_levels_and_methods_that_differ_stay_in_the_table():
    names = ["estimate", "conf_low", "conf_high", "level", "method"]
    lines = table_text(names, [(2.0, 1.5, 3.0, 0.9, "log"), (2.0, 1.4, 3.1, 0.95, "exact")]).splitlines()
    assert (lines[0].split(), lines[3].split()[-2:]) == (["estimate", "(CI)", "level", "method"], ["0.95", "exact"])


def test_a_wide_table_goes_on_below_with_its_labels():
    blocks = table_text(["sex", "events", "person_time"], [("F", 1, 2.0)], width=18).split("\n\n")
    assert [block.split()[:2] for block in blocks] == [["sex", "events"], ["sex", "person_time"]]
