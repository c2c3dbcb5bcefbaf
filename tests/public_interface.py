"""What a user's program can rely on. `make reference` records it in public_interface.json."""

import inspect
import json
import re
from functools import cache
from pathlib import Path

import pandas as pd

import sqlepi
from sqlepi.cli.parser import build_parser
from sqlepi.library import macros

RECORD = Path(__file__).with_suffix(".json")
_TABLES = {"t", "cohort", "rates", "cause_map", "history", "counts"}
# A macro's columns are found by planning a call, in which these stand for the arguments that need more than a number.
_STAND_INS = {"formula": "'y ~ x'", "entry": "x", "exit": "y", "id": "x", "max_age": "75", "start": "x"}
_STAND_INS |= {"times": "[1]", "windows": "[0, 1]", "until": "1"}
_ROWS = {"x": [0, 1, 0, 1, 1, 0, 1, 0], "y": [1, 0, 0, 1, 1, 1, 0, 1], "t": range(1, 9), "g": [1, 1, 2, 2, 3, 4, 4, 3]}


def macro_arguments():
    """In order, since a call may give them by position."""
    return {name: macros.parameters(name) for name in sorted(re.findall(r"REPLACE MACRO (epi_\w+)", macros.script()))}


@cache
def macro_columns():
    con = sqlepi.connect().con
    con.execute("CREATE TABLE numbers AS SELECT 1.0 AS x, 1.0 AS y")
    columns = {}
    for name, arguments in macro_arguments().items():
        given = [
            "'numbers'" if each in _TABLES else _STAND_INS.get(each, "x") for each in arguments if ":=" not in each
        ]
        given += [f"{each} := {value}" for each, value in _STAND_INS.items() if f"{each} := NULL" in arguments]
        if macros.gives_table(name):
            listed = con.sql(f"FROM {name}({', '.join(given)})").columns
            columns[name] = [column for column in listed if column not in ("x", "y")]
        elif name.endswith("_ci"):
            columns[name] = con.sql(f"SELECT unnest({name}({', '.join(given)})) FROM numbers").columns
    return columns


def function_arguments(function):
    return [
        each.name if each.default is each.empty else f"{each.name}={each.default!r}"
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]


def functions():
    return {name: value for name in sqlepi.__all__ if inspect.isfunction(value := getattr(sqlepi, name))}


@cache
def _fits():
    rows = pd.DataFrame(_ROWS)
    return {
        "glm": sqlepi.glm(rows, "y ~ x"),
        "cox": sqlepi.cox(rows, "Surv(t, y) ~ x"),
        "clogit": sqlepi.clogit(rows, "y ~ t + strata(g)"),
        "fine_gray": sqlepi.fine_gray(rows, "Surv(t, y) ~ x", cause="g", of=3),
        "joinpoint": sqlepi.joinpoint(rows, rate="g", year="t"),
        "age_period_cohort": sqlepi.age_period_cohort(
            rows.merge(rows.t.rename("p"), how="cross"), events="g", person_time=1, age="t", period="p"
        ),
    }


def fit_methods():
    """Those that give a table."""
    return {
        f"{model}().{name}": method
        for model, fit in _fits().items()
        for name, method in inspect.getmembers(fit, inspect.ismethod)
        if not name.startswith("_") and method.__annotations__.get("return") == "pd.DataFrame"
        if (model, name) != ("fine_gray", "drop1")  # It has no likelihood to test by.
    }


@cache
def python_columns():
    """Of the tables that no macro gives. The `door` tests hold the other functions equal to their macros."""
    rows, glm = pd.DataFrame(_ROWS), _fits()["glm"]
    tables = {}
    for name, method in fit_methods().items():
        first = {"contrast": ["t" if "clogit" in name else "x"], "marginal": ["x"]}
        first |= {each: [rows] for each in ("predict", "predict_survival", "predict_incidence")}
        tables[name] = method(*first.get(method.__name__, []))
    tables["anova"] = sqlepi.anova(sqlepi.glm(rows, "y ~ 1"), glm)
    tables["excess"] = sqlepi.excess(glm, rows, draws=1000)
    deaths = pd.DataFrame({"x": pd.date_range("2010", periods=8, freq="YS"), "y": [90, 99, 104, 93, 108, 110, 97, 130]})
    tables["excess_deaths"] = sqlepi.excess_deaths(deaths, date="x", deaths="y", event="2017-01-01", draws=1000)
    return {name: [column for column in table.columns if column not in _ROWS] for name, table in tables.items()}


def commands():
    (subparsers,) = build_parser()._subparsers._group_actions
    return subparsers.choices


def _flags(command):
    for action in command._actions:
        for flag in action.option_strings:
            yield from [flag, *(f"{flag}={choice}" for choice in action.choices or ())]


def interface():
    parts = {
        "macro": macro_arguments(),
        "function": {name: function_arguments(each) for name, each in (functions() | fit_methods()).items()},
        "class": {name: [] for name in sqlepi.__all__ if inspect.isclass(getattr(sqlepi, name))},
        "command": {name: list(_flags(command)) for name, command in commands().items()},
        "columns": macro_columns() | python_columns(),
    }
    return {f"{kind} {name}": items for kind, part in parts.items() for name, items in sorted(part.items())}


def losses(recorded, current):
    """What `recorded` promises and `current` lacks. An argument may gain a default, but not change or lose one."""
    for name, items in recorded.items():
        if name not in current:
            yield name
            continue
        for place, item in enumerate(items):
            offered = current[name][place : place + 1] if name.startswith("macro") else current[name]
            if not any(item in (each, re.split(r" :=|=", each)[0]) for each in offered):
                yield f"{name}: {item}"


if __name__ == "__main__":
    now = interface()
    if RECORD.exists() and (lost := list(losses(json.loads(RECORD.read_text()), now))):
        raise SystemExit("Released names must stay:\n" + "\n".join(lost))
    RECORD.write_text("{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(now[name])}" for name in now) + "\n}\n")
