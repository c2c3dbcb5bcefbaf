import gc
import os
import re
from functools import partial
from pathlib import Path

import duckdb
import pytest
from doors import EngineDoor, MacroDoor, PythonDoor, missing
from servers import Postgres, Spark

from sqlepi.cli.main import main
from sqlepi.library import macros

# Tiny tables gain nothing from compiled queries. Neither engine is in UTC.
_POSTGRES_SETTINGS = {"jit": "off"}
_SPARK_SETTINGS = {
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    "spark.sql.codegen.wholeStage": "false",
    "spark.sql.codegen.factoryMode": "NO_CODEGEN",
    "spark.sql.adaptive.enabled": "false",
}
_ZONE = "America/St_Johns"
_REMOTE = ("postgres", "spark")
# The manual, and the long comparisons: with R, with slow references on random cases, and of intervals' coverage.
_SLOW_FILES = re.compile(
    r"test_(docs|site|stock_shell|sql_style|\w*against_\w+|\w*coverage"
    r"|properties|look_up|calendar|third_scale_and_window|day_by_day|level_order)"
)


def pytest_configure():
    # Ibis makes many short-lived objects, and looking them over for cycles is an eighth of its time.
    gc.set_threshold(100_000, 20, 20)
    if not duckdb.__version__.startswith("1."):
        duckdb.connect = partial(_refusing_bare_names, duckdb.connect)


def _refusing_bare_names(connect, *arguments, **options):
    """DuckDB 2.0 deprecates a table's bare name as an argument. Here that is an error, so none of ours can have one."""
    con = connect(*arguments, **options)
    con.execute("SET GLOBAL table_function_identifier_conversion = 'DISABLE_IMPLICIT_STRING'")
    return con


def pytest_addoption(parser):
    parser.addoption("--every-engine", action="store_true", help="run every test of `door` on PostgreSQL and Spark")


def _engine_used(item):
    chosen = getattr(item, "callspec", None) and item.callspec.params
    named = [chosen.get("door"), chosen.get("server")] if chosen else []
    return next((name for name in _REMOTE if name in named or name in getattr(item, "fixturenames", ())), None)


def _shares_a_fixture_with_its_module(item):
    """Such as a run of R, which each worker would otherwise repeat."""
    return any(found[-1].scope == "module" for found in item._fixtureinfo.name2fixturedefs.values())


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """A test of `door` runs on the engines that its `engines` marks name. Each engine stays in one process."""
    kept = []
    for item in items:
        if engine := _engine_used(item):
            asked = any(engine in (mark.args or _REMOTE) for mark in item.iter_markers("engines"))
            if "door" in item.fixturenames and not (asked or config.getoption("--every-engine")):
                continue
            item.add_marker(pytest.mark.remote)
            item.add_marker(pytest.mark.xdist_group(engine))
        elif _shares_a_fixture_with_its_module(item):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
        if item.get_closest_marker("remote") or _SLOW_FILES.fullmatch(item.path.stem):
            item.add_marker(pytest.mark.slow)
        kept.append(item)
    items[:] = kept


@pytest.fixture(scope="session")
def public_data():
    folder = Path(os.environ.get("SQLEPI_PUBLIC_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "nickel.txt").exists():
        missing("the public data files; set SQLEPI_PUBLIC_DATA to their folder")
    return folder.resolve()


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples") / "demo"
    assert main(["demo", "--save", str(folder)]) == 0
    return folder


@pytest.fixture
def con():
    with macros.open_database() as connection:
        yield connection


def _started(kind, settings, request):
    if lacking := kind.lacks():
        missing(lacking)
    server = kind(**settings)
    request.addfinalizer(server.close)
    return server


@pytest.fixture(scope="session")
def postgres(request):
    server = _started(Postgres, _POSTGRES_SETTINGS, request)
    server.backend.raw_sql(f"SET TIME ZONE '{_ZONE}'")
    return server


@pytest.fixture(scope="session")
def spark(request):
    server = _started(Spark, _SPARK_SETTINGS, request)
    server.session.conf.set("spark.sql.session.timeZone", _ZONE)
    return server


@pytest.fixture(scope="session", params=_REMOTE)
def server(request):
    """Each remote engine in turn. `server.load(rows)` gives an Ibis table there."""
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session", params=["sql", "python", *_REMOTE])
def door(request):
    if request.param in _REMOTE:
        return EngineDoor(request.getfixturevalue(request.param))
    return MacroDoor() if request.param == "sql" else PythonDoor()
