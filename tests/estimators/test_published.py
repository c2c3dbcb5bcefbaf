"""Classic analyses, to the digits that were published or that R gives."""

import csv

import pytest
from estimator_tables import RATES, RISKS, counts, fourfold, interval, strata
from pytest import approx

DOCTORS = strata(
    [32, 104, 206, 186, 102], [52407, 43248, 28612, 12663, 5317], [2, 12, 28, 28, 31], [18790, 10673, 5710, 2585, 1462]
)
TOLBUTAMIDE = strata([8, 22], [98, 76], [5, 16], [115, 69])
TUYNS = strata([1, 4, 25, 42, 19, 5], [9, 26, 29, 27, 18, 0], [0, 5, 21, 34, 36, 8], [106, 164, 138, 139, 88, 31])
US = {
    "age": [0, 1, 5, 15, 25, 35, 45, 55, 65, 75, 85],
    "d": [45, 201, 320, 670, 1126, 3160, 9723, 17935, 22179, 13461, 2238],
    "n": [906897, 3794573, 10003544, 10629526, 9465330, 8249558, 7294330, 5022499, 2920220, 1019504, 142532],
    "d60": [141, 926, 1253, 1080, 1869, 4891, 14956, 30888, 41725, 26501, 5928],
    "n60": [1784033, 7065148, 15658730, 10482916, 9939972, 10563872, 9114202, 6850263, 4702482, 1874619, 330915],
}
BY_AGE = {"adjust": ["s"]}


@pytest.mark.parametrize(
    ("measure", "table", "options", "expected"),
    [
        ("rate_ratio", fourfold(28, 632.3, 14, 843.7), {}, [2.66867, 1.404992, 5.068926]),
        (
            "rate_difference",
            fourfold(28, 632.3, 14, 843.7),
            {"per": 1000},
            [27.689201 + z * 9.471118 for z in (0, -1.95996398, 1.95996398)],
        ),
        ("rate_ratio", DOCTORS, {}, [1.719823, 1.393956, 2.121867]),
        ("rate_ratio", DOCTORS, BY_AGE, [1.424682, 1.154703, 1.757784]),
        ("rate_difference", DOCTORS, {**BY_AGE, "per": 1e4}, [11.439188, 5.374777, 17.503600]),
        ("rate_ratio", strata([6, 60], [10, 15], [11, 19], [20, 5]), {}, [2.2, 1.428876, 3.387277]),
        ("odds_ratio", fourfold(35, 51, 637, 625), {}, [0.673346, 0.431870, 1.049841]),
        ("risk_ratio", TOLBUTAMIDE, BY_AGE, [1.325555, 0.797907, 2.202132]),
        ("odds_ratio", TOLBUTAMIDE, BY_AGE, [1.403149, 0.762515, 2.582015]),
        ("risk_difference", TOLBUTAMIDE, BY_AGE, [0.034900, -0.027628, 0.097428]),
        ("risk_difference", TOLBUTAMIDE, {**BY_AGE, "method": "mh_greenland_robins"}, [0.0349, -0.027619, 0.097419]),
        ("risk_difference", TOLBUTAMIDE, {**BY_AGE, "method": "mh_rothman"}, [0.0349, -0.027947, 0.097748]),
        ("odds_ratio", TUYNS, {}, [5.640085, 4.000589, 7.951467]),
        ("odds_ratio", TUYNS, BY_AGE, [5.157623, 3.562131, 7.467743]),
    ],
)
def test_comparisons(either, measure, table, options, expected):
    (row,) = either(measure, table, **counts(measure), **options)
    assert interval(row) == approx(expected, abs=1e-6, rel=1e-6)
    assert (row["exposure"], row["reference"]) == (1, 0)


def test_oesophageal_cancer(either):
    (row,) = either("odds_ratio", TUYNS, **counts("odds"), **BY_AGE)
    assert row["statistic"] == approx(85.0095, abs=1e-4)
    assert [row["crude_estimate"], row["homogeneity_statistic"], row["homogeneity_df"]] == approx(
        [5.640085, 9.299329, 5]
    )
    rows = either("odds_ratio", TUYNS, **counts("odds"), by=["s"])
    assert [row["estimate"] for row in rows] == approx(
        [float("inf"), 5.046, 5.665, 6.359, 2.580, float("inf")], abs=5e-4
    )


def test_kidney_stones_reverse(either):
    (row,) = either("risk_difference", strata([81, 192], [6, 71], [235, 55], [35, 25]), **counts("risk"), **BY_AGE)
    assert row["crude_estimate"] == approx(273 / 350 - 290 / 350)
    assert row["crude_estimate"] < 0 < row["estimate"]


def test_a_proportion(either):
    (row,) = either("proportion", {"d": [4], "n": [21]}, **RISKS, method="logit")
    assert interval(row) == approx([0.16, 0.061371, 0.356869], abs=1e-6)


def test_us_cancer_deaths(either):
    (row,) = either("direct_rate", US, **RATES, age="age", weight="n60", per=1e5)
    assert [*interval(row), row["crude_estimate"]] == approx([139.2505, 138.2141, 140.2938, 119.5286], abs=1e-4)
    reference = {"rate_events": "d60", "rate_person_time": "n60", "age": "age", "rate_age": "age"}
    (row,) = either("indirect_rate", US, US, **RATES, **reference, per=1e5)
    assert [row["estimate"], row["rate"], row["reference_rate"]] == approx([0.8305351, 137.94145, 166.0874])


def test_hormone_therapy(either):
    cells = {"age": range(40, 65, 5), "d": [15, 0, 0, 0, 0], "n": [975, 1079, 2161, 2793, 3096]}
    rates = {"age": range(40, 65, 5), "r": [113, 162, 151, 183, 179]}
    (row,) = either("indirect_rate", cells, rates, **RATES, rate="r", per=1e5, match=["age"])
    assert [row["expected"], *interval(row)] == approx([16.76587, 0.894675, 0.500743, 1.475630], abs=1e-6)
    assert row["rate"] is None


def test_evans_county_from_person_records(library, public_data):
    lines = (public_data / "evans.txt").read_text().splitlines()[1:]
    library.execute(
        "CREATE OR REPLACE TEMP TABLE evans AS SELECT unnest(?) AS r",
        [[[float(v) for v in line.split()] for line in lines if line.strip()]],
    )
    query = "SELECT estimate, conf_low, conf_high FROM epi_odds_ratio('evans', r[2] = 1, r[2] = 0, r[{}])"
    assert library.execute(query.format(3)).fetchall()[0] == approx((2.8614833, 1.687805, 4.851321), rel=1e-5)
    assert [library.execute(query.format(column)).fetchall()[0][0] for column in (6, 10)] == approx(
        [1.955485, 2.361523]
    )


def test_matched_sets_give_the_conditional_score_test(either, public_data):
    rows = [line.split() for line in (public_data / "mi.txt").read_text().splitlines() if line.strip()]
    table = {
        "s": [r[0] for r in rows],
        "d": [r[2] == "1" for r in rows],
        "n": [r[2] == "0" for r in rows],
        "x": [r[3] for r in rows],
    }
    assert either("odds_ratio", table, **counts("odds"), **BY_AGE)[0]["statistic"] == approx(3.43, abs=0.005)


def test_the_standards_are_the_published_ones(library, public_data):
    names = {"who2000_2025": "who2000", "segi1960": "segi"}
    with (public_data / "standard_populations.csv").open() as file:
        rows = [(names.get(name, name), float(age), float(weight)) for name, age, weight in list(csv.reader(file))[1:]]
    assert library.execute("FROM epi_standard_populations()").fetchall() == sorted(
        r for r in rows if "million" not in r[0]
    )
