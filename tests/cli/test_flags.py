"""Every flag reaches the query, the function or the plot that it is for, with its value."""

import inspect
import re
from pathlib import Path

import pytest

import sqlepi
from sqlepi.catalogue import COMMANDS, MACROS, OPERATIONS
from sqlepi.catalogue.files import READING
from sqlepi.cli import inputs, pictures
from sqlepi.cli.main import main
from sqlepi.cli.parser import flags_of, plot_options
from sqlepi.library import macros

# Each flag names a column of its own, so that one cannot pass for another.
NAMES = sorted({name for each in COMMANDS.values() for name in each.takes("command", "value", "count", "names")})
# These shape a table before the query, or choose what is shown. The tests of their commands run them.
BEFORE_OR_AFTER = {"match_values", "rate_columns", "excess", "excess_per", "show", "predict", "contrast", "transform"}
BEFORE_OR_AFTER |= {"first_year", "wald_test", "marginal"}
MODELS = [name for name, each in OPERATIONS.items() if each.run == "models:fit"]
OWN = {"age_groups": "years", "rate_kind": "rate", "history_id": "c_id", "exclude": "2001:2002"}


class Reached(Exception):
    pass


class Watched:
    """A connection that stops at the first query of a macro."""

    def __init__(self, con, macro):
        self._con, self._macro = con, macro

    def __getattr__(self, name):
        def call(*arguments, **options):
            if arguments and f"FROM {self._macro}(" in str(arguments[0]):
                raise Reached(arguments[0])
            return getattr(self._con, name)(*arguments, **options)

        return call if name in ("sql", "execute") else getattr(self._con, name)


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [[f"c_{name}" for name in NAMES], ["1"] * len(NAMES)]
    Path("t.csv").write_text("".join(",".join(row) + "\n" for row in rows))


def value_of(argument, place):
    """What to type, and what then stands in the query."""
    if argument.name in OWN or argument.choices:
        return (text := OWN.get(argument.name) or argument.choices[-1]), f"'{text}'"
    return {
        "table": ("t.csv", r"'sqlepi_\w+"),
        "value": (f"c_{argument.name}", f'"c_{argument.name}"'),
        "count": (f"c_{argument.name}", f'"c_{argument.name}"'),
        "names": (f"c_{argument.name}", rf"\['c_{argument.name}'\]"),
        "breaks": (f"{place},99", rf"'\[{place}.0, 99.0\]'"),
        "period_breaks": (f"{place},99", rf"'\[{place}.0, 99.0\]'"),
        "number": (f"{place}.5", f"'{place}.5'"),
        "whole": (str(place), f"'{place}.0'"),
        "switch": (None, "true"),
    }.get(argument.kind, (f"text{place}", f"'text{place}'"))


def command_line(operation, left_out=()):
    flags = [each for each in operation.takes("command").values() if not each.positional]
    values = {
        each: value_of(each, n) for n, each in enumerate(flags, 2) if each.name not in {*BEFORE_OR_AFTER, *left_out}
    }
    words = [each.flag if text is None else f"{each.flag}={text}" for each, (text, _) in values.items()]
    return [operation.command, "t.csv", *words], values


def query_of(line, macro, monkeypatch):
    opened = macros.open_database
    monkeypatch.setattr(
        macros, "open_database", lambda *a, **k: Watched(opened(*a, **k | {"needed_by": "_epi_match_text()"}), macro)
    )
    with pytest.raises(Reached) as reached:
        main(line)
    return str(reached.value)


def assert_passed(query, values):
    for argument, (_, pattern) in values.items():
        named = "" if argument.kind == "table" and argument.is_required else rf"\b{argument.name} := "
        # The command has put the rates' causes in a column of that name.
        assert re.search(named + ('"cause"' if argument.name == "rate_cause" else pattern), query), argument.name


@pytest.mark.parametrize(
    "operation", [e for e in MACROS.values() if "command" in e.doors and e.run != "models:fit"], ids=lambda e: e.name
)
def test_flags_reach_the_macro(operation, monkeypatch):
    line, values = command_line(operation)
    assert_passed(query_of(line, operation.macro, monkeypatch), values)


def test_the_flags_of_sir_reach_its_two_macros(monkeypatch):
    estimate = ("level", "method", "suppress")
    line, values = command_line(COMMANDS["sir"])
    tabulation = {argument: value for argument, value in values.items() if argument.name not in estimate}
    with monkeypatch.context() as patch:
        assert_passed(query_of(line, "epi_expected_by_cause", patch), tabulation)
    opened = macros.open_database
    monkeypatch.setattr(macros, "open_database", lambda *a, **k: Watched(opened(*a, **k), "epi_sir_excess"))
    flags = "--entry 0 --exit 1 --event c_event --rates t.csv --rate c_rate --excess --excess-per 7"
    with pytest.raises(Reached) as reached:
        main(["sir", "t.csv", *flags.split(), *(word for word in line if word[2:].startswith(estimate))])
    assert_passed(str(reached.value), {each: value for each, value in values.items() if each.name in estimate})
    assert "per := '7.0'" in str(reached.value)


def recording(function):
    def record(*arguments, **options):
        inspect.signature(function).bind(*arguments, **options)
        raise Reached(options)

    return record


@pytest.mark.parametrize("name", [*MODELS, "excess_deaths"])
def test_flags_reach_the_function(name, monkeypatch):
    monkeypatch.setattr(sqlepi, name, recording(getattr(sqlepi, name)), raising=False)
    line, values = command_line(OPERATIONS[name])
    with pytest.raises(Reached) as reached:
        main(line)
    shapes = {"names": lambda text: [text], "number": float, "whole": int, "switch": lambda _: True}
    shapes["breaks"] = lambda text: list(map(float, text.split(",")))
    wanted = {
        each.name: shapes.get(each.kind, str)(text) for each, (text, _) in values.items() if "python" in each.doors
    }
    assert reached.value.args[0] == wanted | ({"exclude": [("2001", "2002")]} if "exclude" in wanted else {})


@pytest.mark.parametrize("name", MODELS)
def test_a_models_flags_reach_the_sql_that_it_shows(name, capsys):
    line, values = command_line(OPERATIONS[name])
    assert main([*line, "--show-sql"]) == 0
    assert_passed(capsys.readouterr().out, values)


@pytest.mark.parametrize("kind", COMMANDS["query"].plots.split())
def test_flags_reach_the_plot(kind, monkeypatch):
    name = f"plot_{kind.replace('-', '_')}"
    monkeypatch.setattr(pictures.sqlepi, name, recording(getattr(sqlepi, name)), raising=False)
    wanted = {key: {"number": 7.0, "switch": True}.get(each.kind, key) for key, each in plot_options(kind).items()}
    wanted |= {"form": "failure"} if "form" in wanted else {}
    flags = [f"--plot-{key.replace('_', '-')}" + f"={value}" * (value is not True) for key, value in wanted.items()]
    assert {flag.partition("=")[0] for flag in flags} <= {each.flag for each in flags_of(COMMANDS["query"])}
    with pytest.raises(Reached) as reached:
        main(["query", "SELECT 1", "--plot", "p.png", "--plot-kind", kind, *flags])
    assert reached.value.args[0].items() >= (wanted | ({"panels": ["panels"]} if "panels" in wanted else {})).items()


def test_flags_reach_the_reader(monkeypatch):
    typed = {
        "date_order": "dmy",
        "latest_year": "1999",
        "decimal_mark": ",",
        "missing_values": "n,a",
        "skip_lines": "3",
    }
    typed |= {"column_types": "x=date", "levels": "x:b,a", "time_zone": "UTC", "column_names": "x,y"}
    typed |= {"delimiter": ";", "encoding": "cp1250"}
    wanted = typed | {"latest_year": {"": 1999}, "missing_values": ["n", "a"], "column_types": {"x": "date"}}
    wanted |= {"levels": {"x": ["b", "a"]}, "column_names": ["x", "y"], "skip_lines": 3}

    def open_table(con, source, options, *others):
        raise Reached(options)

    monkeypatch.setattr(inputs, "open_table", open_table)
    with pytest.raises(Reached) as reached:
        main(["convert", "t.csv", "t.parquet", *(f"{each.flag}={typed[each.name]}" for each in READING)])
    assert {name: getattr(reached.value.args[0], name) for name in wanted} == wanted
