"""The macros' heads, the functions' signatures and the results' columns are what the catalogue says."""

import ast
import inspect
import re
import typing

import duckdb
import pytest
from public_interface import fit_methods, functions, macro_arguments, macro_columns, python_columns

import sqlepi
from sqlepi.catalogue import MACROS, OPERATIONS
from sqlepi.catalogue.entries import REQUIRED
from sqlepi.cli.main import main
from sqlepi.library import macros

pytestmark = pytest.mark.filterwarnings("ignore::sqlepi.SqlepiWarning")
IN_PYTHON = [name for name, operation in OPERATIONS.items() if "python" in operation.doors]
SQL_DEFAULTS = {"NULL": None, "[]": None, "'_epi_no_map'": None, "true": True, "false": False, "1 / 12e0": 1 / 12}


def function_of(name):
    owner, _, own = name.replace("ConditionalFit", "CoxFit").rpartition(".")
    return getattr(getattr(sqlepi, owner) if owner else sqlepi, own)


def test_everything_public_has_an_entry_and_each_argument_one_line():
    assert set(macro_arguments()) == set(MACROS)
    assert set(functions()) | {method.__qualname__ for method in fit_methods().values()} == set(IN_PYTHON)
    for operation in OPERATIONS.values():
        names = [each.name for each in operation.arguments]
        assert len(set(names)) == len(names), operation.name
        for text in [operation.details, *(each.help for each in operation.arguments)]:
            assert set(re.findall(r"`(\w+)`", text)) <= {*names, "output"}, (operation.name, text)


@pytest.mark.parametrize("name", MACROS)
def test_macro_head(name):
    written = {}
    for parameter in macros.parameters(name):
        argument, _, text = parameter.partition(" := ")
        written[argument] = (
            REQUIRED if not text else SQL_DEFAULTS[text] if text in SQL_DEFAULTS else ast.literal_eval(text)
        )
    declared = {argument: each.default for argument, each in MACROS[name].takes("sql").items()}
    # After an optional argument, SQL needs a default for a required one too. The macro then refuses its NULL.
    assert {
        key: REQUIRED if declared.get(key) is REQUIRED and value is None else value for key, value in written.items()
    } == declared


@pytest.mark.parametrize("name", IN_PYTHON)
def test_signature_and_docstring(name):
    function, declared = function_of(name), OPERATIONS[name].takes("python")
    parameters = {key: each for key, each in inspect.signature(function).parameters.items() if key != "self"}
    assert parameters.keys() == declared.keys()
    for key, parameter in parameters.items():
        default = REQUIRED if parameter.default is parameter.empty else parameter.default
        # The curves take None for the macro's count of 1.
        assert default == declared[key].default or (key, default) == ("count", None), key
        hint = eval(parameter.annotation, function.__globals__) if declared[key].choices else None
        literals = [each for each in (hint, *typing.get_args(hint)) if typing.get_origin(each) is typing.Literal]
        assert tuple(choice for each in literals for choice in typing.get_args(each)) == declared[key].choices, key
        assert f"\n{key}\n    {declared[key].help[:20]}" in function.__doc__
    assert function.__doc__.startswith(OPERATIONS[name].summary)


def test_result_columns():
    declared = {name: operation.columns.split() for name, operation in MACROS.items() if operation.columns}
    assert macro_columns() == declared
    methods = {name: method.__qualname__ for name, method in fit_methods().items()}
    for name, columns in python_columns().items():
        own = OPERATIONS[methods.get(name, name)].columns.split()
        assert columns[: len(own)] == own, name
        assert len(columns) == len(own) or name.endswith(("glance", "covariance")), name


@pytest.fixture(scope="module")
def two_rows():
    with macros.open_database() as con:
        yield con.execute("CREATE TABLE t AS SELECT range AS x FROM range(2)")


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, each in MACROS.items()
        if "method" in each.takes("sql") and each.measure and "in_sql" not in each.run
    ],
)
def test_a_macro_offers_the_methods_of_its_entry(two_rows, name):
    arguments = MACROS[name].takes("sql")
    given = {key: "1" for key, each in arguments.items() if each.is_required and each.kind != "table"}
    known = {"exposure": "x", "age": "0", "max_age": "5", "standard": "'segi'", "rate": "0.1", "method": "'?'"}
    known |= {"times": "[1]"} if "times" in given else {}
    given |= {key: value for key, value in known.items() if key in given or (key in arguments and key != "age")}
    given = {key: value for key, value in given.items() if key != "max_age" or arguments[key].is_required}
    tables = ["'t'", "'one'"][: len(MACROS[name].takes("sql", "table"))]
    call = ", ".join([*tables, *(f"{key} := {value}" for key, value in given.items())])
    with pytest.raises(duckdb.Error, match="method must be one of") as refusal:
        two_rows.execute(f"WITH one AS (SELECT 1) FROM {name}({call})").fetchall()
    assert tuple(re.findall(r"'([\w-]+)'", str(refusal.value))) == arguments["method"].choices


def test_help_is_from_the_catalogue(capsys):
    with pytest.raises(SystemExit):
        main(["rate-ratio", "--help"])
    printed = " ".join(capsys.readouterr().out.split())
    assert "--reference LEVEL The level of --exposure to compare with" in printed
    assert "The confidence level. Default: 0.95." in printed
