"""The rules that keep the SQL readable, and its plain names away from the user's."""

import re
from pathlib import Path

import duckdb
import pytest

from sqlepi.catalogue import MACROS
from sqlepi.library import macros
from sqlepi.library.quoting import quote_name

ROOT = Path(__file__).parents[1]
FILES = {path: path.read_text() for path in sorted(ROOT.glob("sql/*/*.sql")) if path.name != "catalogue.sql"}
CODE = {path: re.sub(r"(?m)(^|\s)-- .*", "", text) for path, text in FILES.items()}
# Columns, parameters and the aliases of tables.
PLAIN = sorted(
    {name for code in CODE.values() for name in re.findall(r"\bAS ([a-z]\w*)\b(?![(.])", code)}
    | {
        name
        for code in CODE.values()
        for head in re.findall(r"MACRO _epi\w+\(([^)]*)", code)
        for name in re.findall(r"\b[a-z]\w*", head)
    }
)
PLAIN = [name for name in PLAIN if not name.startswith("episode_")]
ROWS = """SELECT range % 2 AS v0, 1 + range * 7 % 5 AS v1, 20.5 + range AS v2, range // 2 % 2 * 5 AS v3,
    range // 8 AS v4, range % 3 > 0 AS v5, 1950 AS v6, 1980 + range AS v7, 2000 + range AS v8 FROM range(16)"""
# {0} is an exposure, {1} a count, {2} its base, {3} an age, {4} a group, {5} an event and the rest are times.
CALLS = {
    "rate": "{1}, {2}, per := 10",
    "sir_excess": "{1}, {2}, {2}",
    "proportion": "{1}, {2}",
    "odds_ratio": "{1}, {7}, {0}, method := 'exact'",
    "risk_difference": "{1}, {2}, {0}, adjust := [{adjust}]",
    "mcnemar": "{0}, {5}, {1}",
    "rate_trend": "{1}, {2}, {0}",
    "sir_homogeneity": "{1}, {2}, {0}",
    "direct_rate": "{1}, {2}, {3}, 'segi'",
    "direct_rate_ratio": "{1}, {2}, {3}, {0}, standard := 'segi'",
    "kaplan_meier": "{1}, {5}",
    "nelson_aalen": "{1}, {5}",
    "cumulative_incidence": "{1}, {5}, {0}",
    "log_rank": "{1}, {5}, {0}",
    "actuarial": "{1}, {5}, [2, 4]",
    "life_table": "{1}, {2}, {3}",
    "years_lost": "{1}, {0}, {2}, {3}, 10",
    "lifetime_risk": "{1}, {0}, {2}, {3}",
    "annual_change": "{1}, {7}, {2}",
    "person_time": "{6}, {7}, {8}, {5}, [40], [1990]",
}


def test_lines_fit():
    lines = [(path, line) for path, text in FILES.items() for line in text.splitlines()]
    assert [(path.name, line) for path, line in lines if len(line) > 120] == []


def test_names_that_could_capture_the_users_have_the_prefix():
    ctes_and_lambdas = r"(?:^|WITH )([a-z]\w*) AS (?:NOT )?(?:MATERIALIZED )?\(|lambda (?:\w+, )?([a-z]\w*)"
    assert [found for code in CODE.values() for found in re.findall(ctes_and_lambdas, code, re.MULTILINE)] == []


def test_folders_mirror_the_package_and_call_only_downwards():
    layers = re.findall(r'"(\w+)"', (ROOT / "pyproject.toml").read_text().partition("layers = [")[2].partition("]")[0])
    height = {path: -layers.index(path.parent.name) for path in CODE}
    home = {name: path for path, code in CODE.items() for name in re.findall(r"REPLACE MACRO (\w+)", code)}
    calls = {(path, name) for path, code in CODE.items() for name in re.findall(r"(\w+)\(", code) if name in home}
    assert [(path.name, name) for path, name in calls if height[home[name]] > height[path]] == []


@pytest.fixture(scope="module")
def library():
    with macros.open_database() as con:
        yield con.execute(f"CREATE TABLE neutral AS {ROWS}")


@pytest.mark.parametrize("name", CALLS)
def test_the_users_columns_may_have_any_of_the_plain_names(library, name):
    """The textbook's letters are the arguments and the groups, and every other plain name is a decoy beside them."""
    own = ["a", "c", "d", "t", "n", "e", "source", "exit", "entry"]
    decoys = [each for each in PLAIN if each not in own]
    groups = [each for each in decoys if each not in MACROS[f"epi_{name}"].columns.split()]
    columns = [f"v{place} AS {quote_name(each)}" for place, each in enumerate(own)]
    columns += [f"7 AS {quote_name(each)}" for each in decoys]
    library.execute(f"CREATE OR REPLACE TABLE named AS SELECT {', '.join(columns)} FROM neutral")

    def result(table, names, by):
        arguments = CALLS[name].format(*map(quote_name, names), adjust=repr(names[3]))
        return library.execute(f"FROM epi_{name}('{table}', {arguments}, by := {[names[4], *by]})").fetchall()

    expected = result("neutral", [f"v{place}" for place in range(len(own))], [])
    assert len(decoys) > 100 and len(expected) >= 2
    found = result("named", own, groups)
    assert found == [pytest.approx((row[0], *[7] * len(groups), *row[1:])) for row in expected]


@pytest.mark.parametrize(
    "call",
    [
        "rate('neutral', v1, v2, per := y)",
        "rate('neutral', v1, v2, suppress := d)",
        "rate_ratio('neutral', v1, v2, v0, reference := a)",
        "rate_ratio('neutral', v1, v2, v0, correction := z)",
        "rate_difference('neutral', v1, v2, v0, per := c)",
        "direct_rate('neutral', v1, v2, v3, 'segi', per := all_y)",
        "kaplan_meier('neutral', v1, v5, level := s)",
    ],
)
def test_a_setting_without_its_quotes_finds_none_of_the_plain_names(library, call):
    with pytest.raises(duckdb.BinderException):
        library.execute(f"FROM epi_{call}")


def test_every_plain_column_is_in_the_guard_for_users_macros():
    lines = [
        line
        for path, code in CODE.items()
        if path.parent.name in ("estimators", "survival", "models")
        for line in code.splitlines()
    ]
    aliases = {
        name for line in lines if "MACRO" not in line for name in re.findall(r" AS ([a-z][a-z0-9]*)\b(?![(.{])", line)
    }
    assert aliases <= set(re.findall(r"\w+", CODE[ROOT / "sql" / "estimators" / "plain_names.sql"]))


@pytest.mark.parametrize("name", ["rate", "odds_ratio", "direct_rate", "log_rank"])
def test_the_parameters_of_a_users_macro_may_have_the_plain_names(library, name):
    call = f"epi_{name}('neutral', {CALLS[name].format(*(f'v{place}' for place in range(9)), adjust=repr('v3'))})"
    library.execute(f"CREATE OR REPLACE MACRO own(n, d, alpha) AS TABLE FROM {call} LIMIT n")
    assert len(library.execute("FROM own(1, 2, 3)").fetchall()) == 1
