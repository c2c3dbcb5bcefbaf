import json
import re
import shlex
import shutil
from pathlib import Path

import duckdb
import pytest

from sqlepi.cli.main import main
from sqlepi.studies import simulation

TIMES = "--birth born --entry 'date in' --exit date.out --event 'status = 2'"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    header = "born,date in,date.out,status,job\n"
    Path("c.csv").write_text(header + "1950,1988,1992,2,=cmd()\n")
    Path("bad.csv").write_text(header + "1950,1988,1992,2,a\n1950,1988,1980,1,b\n")
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


def test_nickel_smr(run, public_data):
    line = (
        f"sir '{public_data}/nickel.txt' --rates '{public_data}/ewrates.txt' --birth date.bth --entry date.in"
        " --exit date.out --event 'icd IN (162, 163)' --rate lung --per 1e6 --rate-age age"
        " --rate-period year --max-age 85"
    )
    status, out, _ = run(f"{line} --uncovered drop")
    assert (status, out.splitlines()[2]) == (0, "     137     26.62  5.15 (4.32 to 6.08)   <0.001")
    assert out.splitlines()[4] == "No rate for 148.93 person-years and 0 events: left out."
    _, out, err = run(f"{line} --uncovered nearest --format json")
    assert json.loads(out)[0]["expected"] == pytest.approx(27.535823)
    assert "148.93" in err
    assert "add --per" in run(line.replace("--per 1e6", "--uncovered drop"))[1]
    status, out, err = run(line)
    assert (status, out) == (1, "")
    assert "--uncovered" in err


def test_formats(run):
    line = f"person-time c.csv {TIMES} --age-breaks 40:50:5 --by job"
    assert run(f"{line} --format csv")[1].splitlines()[1:] == ["'=cmd(),-inf,,2.0,0", "'=cmd(),40.0,,2.0,1"]
    assert [row["age"] for row in json.loads(run(f"{line} --format json")[1])] == ["-inf", 40]
    assert run(line)[1].split("\n")[0].split() == ["job", "age", "person_time", "events"]
    assert run(f"{line} --output cells.parquet") == (0, "", "")
    assert duckdb.sql("SELECT job, age FROM 'cells.parquet'").fetchall()[1] == ("=cmd()", 40)


def test_split_by_month(run):
    assert len(run(f"split c.csv {TIMES} --period-breaks 1988:1992:1/12 --format csv")[1].splitlines()) == 1 + 48


def test_check_and_drop(run):
    status, out, _ = run(f"check bad.csv {TIMES}")
    assert status == 1
    assert "exit before entry" in out
    assert run(f"check c.csv {TIMES}")[0] == 0
    assert "Left out 1 invalid record" in run(f"person-time bad.csv {TIMES} --invalid drop")[1]


def test_query_and_database_tables(run):
    assert run("query 'CREATE TABLE people AS FROM c' --table c=c.csv --db r.duckdb") == (0, "", "")
    for source in ("people --db r.duckdb", "r.duckdb:people", "r.duckdb"):
        assert run(f"person-time {source} {TIMES} --format csv")[1].splitlines()[1] == ",,4.0,1"
    assert run("query 'SELECT epi_year(born) AS y FROM people' --db r.duckdb --format csv")[1] == "y\n1950.0\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"split bad.csv {TIMES} --output out.csv", "exit before entry in 1 record.*--invalid drop"),
        (f"split nowhere.csv {TIMES}", "there is no file nowhere.csv"),
        (f"split c.csv {TIMES} --output c.csv", "also an input"),
        (f"split c.csv {TIMES} --output no/out.csv", "there is no folder"),
        (f"split c.csv {TIMES} --birth bron", "bron is neither a column.*The columns are: born, date in"),
        (f"split c.csv {TIMES} --exit 2020-12-31", "read as arithmetic"),
        (f"split c.csv {TIMES} --event 'true); DROP TABLE x; --'", "neither a column"),
        (f"split c.csv {TIMES} --age-breaks 0:10:3", "do not end on 10"),
        (f"split c.csv {TIMES} --age-breaks 0:1e12:1", "past the limit"),
        (f"split c.csv {TIMES} --age-breaks young", "takes a list"),
        (f"person-time c.csv {TIMES} --by jbo", "jbo. Its columns are"),
        ("query 'SELEC 1'", "syntax error"),
        ("demo --people 0", "must lie between"),
    ],
)
def test_an_error_is_a_message_and_leaves_nothing(run, tmp_path, line, message):
    status, out, err = run(line)
    assert (status, out) == (1, "")
    assert re.match(f"sqlepi: .*{message}", err)
    assert {path.name for path in tmp_path.iterdir()} == {"c.csv", "bad.csv"}


def test_the_example_data_can_be_saved_again_but_replace_no_other_file(run, demo, tmp_path):
    shutil.copytree(demo, tmp_path / "ours")
    (tmp_path / "ours" / "doctors.csv").unlink()
    (tmp_path / "ours" / "trial.csv").write_text("edited")
    assert run(f"demo --save {tmp_path / 'ours'}")[0] == 0
    assert (tmp_path / "ours" / "doctors.csv").read_bytes() == (demo / "doctors.csv").read_bytes()
    assert (tmp_path / "ours" / "trial.csv").read_text() == "edited"
    assert run(f"demo --save {tmp_path / 'ours'} --people 50")[0] == 1
    (tmp_path / "ours" / "README.txt").write_text("My own study")
    assert run(f"demo --save {tmp_path / 'ours'}")[0] == 1


def test_the_demo_finds_the_true_sir(run):
    rows = [line.split() for line in run("demo")[1].splitlines()[-3:-1]]
    assert [float(row[3]) for row in rows] == pytest.approx([1, simulation.TRUE_SIR], abs=0.03)
