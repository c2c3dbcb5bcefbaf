import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from sqlepi.cli.main import main


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("id,start,stop\n#1,01/04/1934,02/04/1934\n#2,01/04/1934,04/13/1934\n")
    Path("bad.csv").write_text("a,b\n1,2\n3\n")


def test_convert_adds_tables_and_replaces_one_only_if_asked(capsys):
    assert main(["convert", "a.csv", "r.duckdb"]) == main(["convert", "a.csv", "r.duckdb:other one"]) == 0
    assert main(["convert", "a.csv", "r.duckdb:A"]) == 1
    assert "--replace" in capsys.readouterr().err
    assert main(["convert", "a.csv", "r.duckdb", "--replace"]) == 0
    with duckdb.connect("r.duckdb") as con:
        assert con.sql("SHOW TABLES").fetchall() == [("a",), ("other one",)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bad.csv", "r.duckdb"], "line 3"),
        (["a.csv", "a.csv"], "also an input"),
        (["a*.csv", "a.csv"], "also an input"),
        (["a.csv"], "name the file to write"),
        (["a.csv", "a.parquet", "--column-types", "ib=text"], "no column ib"),
        (["a.csv", "a.parquet", "--column-types", "text"], "takes a list such as"),
        (["a.csv", "a.parquet", "--encoding", "klingon"], "not a known encoding"),
    ],
)
def test_a_refusal_leaves_nothing(capsys, arguments, message):
    assert main(["convert", *arguments]) == 1
    assert message in capsys.readouterr().err
    assert sorted(path.name for path in Path().iterdir()) == ["a.csv", "bad.csv"]


@pytest.mark.parametrize("gap", ["", "\n", "/**/", " -- decimal\n"])
def test_a_condition_may_call_a_macro_however_it_is_spaced(gap):
    Path("b.csv").write_text("born\n1934-04-01\n1950-01-01\n")
    assert main(["convert", "b.csv", "out.csv", "--where", f"epi_year{gap}(born) > 1940"]) == 0
    assert Path("out.csv").read_text().split() == ["born", "1950-01-01"]


def test_query_reads_a_path_that_is_given_to_a_macro(capsys):
    """The people are followed from 4 January, for 31 and 99 days."""
    sql = "SELECT 'é', 'a.csv', round(person_time * 365.25) FROM epi_person_time('a.csv', entry := start, exit := stop)"
    assert main(["query", sql, "--format", "csv"]) == 0
    assert capsys.readouterr().out.splitlines()[1] == "é,a.csv,130.0"


def test_text_and_published_rates_need_neither_ibis_nor_pandas():
    Path("rates.csv").write_text("period,rate\n1930-1939,0.1\n")
    command = ["sir", "a.csv", "--rates", "rates.csv", "--entry", "start", "--exit", "stop", "--event", "true"]
    code = f"import sys, sqlepi.cli.main as m; assert m.main({command}) == 0"
    code += "; assert not {'ibis', 'pandas'} & {*sys.modules}"
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
