"""The library with no Python: as one file, in DuckDB's own shell and in another client."""

import gzip
import os
import shutil
import subprocess
import sys
from pathlib import Path

import library_text
import pytest
from doors import missing
from examples import DOCS, EXAMPLE

import sqlepi
from sqlepi.cli.main import main
from sqlepi.library import macros

ROOT = DOCS.parent
READ = ".read sqlepi.sql\n"
STUDY = """CREATE TABLE cells AS SELECT 12 AS observed, 6.0 AS expected;
CREATE VIEW result AS SELECT estimate FROM epi_sir('cells', observed, expected);
CREATE MACRO epi_own(x) AS x + 1;"""
STORED = "SELECT function_name FROM duckdb_functions() WHERE NOT internal AND database_name <> 'temp';"


def shell(script, *arguments):
    program = shutil.which("duckdb", path=Path(sys.executable).parent) or shutil.which("duckdb")
    if not program:
        missing("the duckdb shell")
    done = subprocess.run(
        [program, "-bail", "-csv", "-noheader", *arguments], input=script, text=True, capture_output=True
    )
    return (done.stderr if done.returncode else done.stdout).strip()


def recipe(word):
    """The manual's own lines."""
    blocks = (DOCS / "duckdb.md").read_text().split("```text\n")[1:]
    (found,) = (text for block in blocks if word in (text := block.partition("```")[0]))
    return found


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sqlepi.sql").write_text(macros.script(temp=True))


def test_make_builds_the_file_with_no_python(capsys):
    shutil.copytree(ROOT / "sql", "sql")
    Path("sqlepi.sql").unlink()
    subprocess.run(["make", "-s", "-f", ROOT / "Makefile", "sqlepi.sql", "PYTHON=false"], check=True)
    assert main(["macros", "--temp"]) == 0
    assert (text := Path("sqlepi.sql").read_text(encoding="ascii")) == capsys.readouterr().out
    assert text.startswith(f"-- sqlepi {sqlepi.__version__}: ") and "-- MIT License" in text[:300]


def test_what_the_library_says_of_itself_is_current():
    for name, text in library_text.files().items():
        assert (ROOT / "sql" / name).read_text() == text, "run make reference"


def test_loading_stores_nothing_and_works_read_only_and_in_a_transaction():
    assert shell(f"BEGIN;\n{READ}{STUDY} COMMIT; {STORED}", "registry.duckdb") == "epi_own"
    # As a file that Windows has given its own line ends.
    Path("sqlepi.sql").write_text(macros.script(temp=True), newline="\r\n")
    queries = "FROM result; SELECT epi_version(); SELECT count(*) > 5 FROM epi_help('sir');"
    printed = shell(f"BEGIN;\n{READ}SET enable_external_access = false; {queries}", "-readonly", "registry.duckdb")
    assert printed.split() == ["2.0", sqlepi.__version__, "true"]


def test_a_model_that_needs_python_says_so():
    for call in ("epi_glm('t', 'x ~ 1')", "epi_joinpoint('t', x, x)"):
        printed = shell(f"{READ}CREATE TABLE t AS SELECT 1 AS x; FROM {call};")
        assert "this macro needs Python" in printed and "use epi_poisson" in printed


def test_a_backup_is_restored_with_the_file():
    shell(f"{READ}{STUDY} EXPORT DATABASE 'backup';", "registry.duckdb")
    assert shell(recipe("IMPORT DATABASE") + "FROM result;", "restored.duckdb") == "2.0"


def test_a_library_database_is_attached_backed_up_and_restored():
    assert shell(recipe("read_text"), "epi.duckdb") == ""
    attach = recipe("SET search_path")
    shell(f"{attach}{STUDY} EXPORT DATABASE 'backup';", "registry.duckdb")
    assert shell(f"{attach}FROM result;", "-readonly", "registry.duckdb") == "2.0"
    Path("registry.duckdb").unlink()
    assert shell(f"{attach}IMPORT DATABASE 'backup'; FROM result;", "registry.duckdb") == "2.0"


@pytest.mark.parametrize("remover", ["sql", "command"])
def test_stored_macros_are_upgraded_restored_and_removed(remover, capsys):
    old = gzip.decompress((ROOT / "tests" / "engines" / "macros-0.1.0.sql.gz").read_bytes()).decode()
    assert main(["macros"]) == 0
    assert shell(f"{old}{STUDY}\n{capsys.readouterr().out}FROM result;", "registry.duckdb") == "2.0"
    if remover == "sql":
        shell("EXPORT DATABASE 'backup';", "registry.duckdb")
        # DuckDB 1.5 first warns of the way in which it wrote the lambdas.
        assert shell(recipe("IMPORT DATABASE") + "FROM result;", "restored.duckdb").endswith("2.0")
        shell(recipe("epi_removal"), "registry.duckdb")
    else:
        assert main(["macros", "--remove", "registry.duckdb"]) == 0
    assert shell(f"{STORED}\n{READ}FROM result;", "registry.duckdb").split() == ["epi_own", "2.0"]


def test_a_whole_study(demo):
    """The manual's, whose results should hold the simulation's truths."""
    Path("demo").symlink_to(demo)
    page = (DOCS / "duckdb.md").read_text().partition("\n## Other ways")[0]
    study = "".join(text for _, language, text in EXAMPLE.findall(page) if language == "sql")
    assert "Error" not in (printed := shell(READ + study, "registry.duckdb")) and "WARNING" not in printed
    truths = """
        SELECT conf_low < 3 AND 3 < conf_high FROM sirs WHERE exposure;
        SELECT conf_low < 1 AND 1 < conf_high FROM sirs WHERE NOT exposure;
        SELECT conf_low < 3 AND 3 < conf_high FROM ratio;
        SELECT conf_low < 3 AND 3 < conf_high FROM model WHERE term = 'exposureTRUE';
        SELECT conf_low < 0.62 AND 0.62 < conf_high FROM survival WHERE site = 'colon';"""
    assert shell(READ + truths, "registry.duckdb").split() == ["true"] * 5


@pytest.mark.remote
def test_the_main_job_from_node(public_data):
    packages = Path(os.environ.get("VENV", ROOT / ".venv"), "node", "node_modules")
    if not packages.exists():
        missing("Node.js and `make engines`")
    shutil.copy(ROOT / "tests" / "engines" / "main_job.mjs", ".")
    Path("node_modules").symlink_to(packages)
    for name in ("nickel", "ewrates"):
        assert main(["convert", str(public_data / f"{name}.txt"), f"{name}.parquet"]) == 0
    printed = subprocess.check_output(["node", "main_job.mjs"], text=True)
    assert list(map(float, printed.split())) == pytest.approx([137, 26.622386, 5.146045], abs=1e-6)
