import json
import shlex
import shutil
import subprocess
import sys
import xml.etree.ElementTree as ET
import zipfile
from pathlib import Path

import duckdb
import pytest
from doors import missing

from sqlepi.cli import pictures
from sqlepi.library import macros

TIMES = "--birth born --entry start --exit stop --event died"
SIR = f"sir c.csv {TIMES} --rates r.csv --rate rate --rate-age age --rate-period year"


def test_a_workbook_holds_text_as_text_and_every_digit(command):
    values = (
        "'=1+1' AS \"=name\", '<r>a</r>', 0.1::DOUBLE + 0.2, 12345678901234567, DATE '1890-01-02', DATE '1900-03-01'"
    )
    assert command(f"query {shlex.quote(f'SELECT {values}, NULL, true')} --output r.xlsx") == (0, "", "")
    sheet = ET.fromstring(zipfile.ZipFile("r.xlsx").read("xl/worksheets/sheet1.xml"))
    heading, row = ([(c.get("t"), "".join(c.itertext())) for c in row] for row in sheet.findall(".//{*}row"))
    text = "inlineStr"
    assert (heading[0], sheet.findall(".//{*}f")) == ((text, "=name"), [])
    assert row == [
        *[(text, "=1+1"), (text, "<r>a</r>"), (None, "0.30000000000000004")],
        *[(text, "12345678901234567"), (text, "1890-01-02"), (None, "61"), ("b", "1")],
    ]


def test_the_engine_takes_its_flags(command):
    settings = "SELECT current_setting('threads') AS n, current_setting('memory_limit') AS size"
    assert command(f'query "{settings}" --threads 3 --memory-limit 1GiB --format csv')[1] == "n,size\n3,1.0 GiB\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("query \"FROM 'c.csv'\" --output c.csv", "also an input"),
        ("query \"FROM read_csv('[c].*')\" --output c.csv", "also an input"),
        ("convert c.csv c.csv", "also an input"),
        ("query 'FROM range(2000000)' --output r.xlsx", "past Excel's limit"),
        ("query 'CREATE TABLE a (b INT); FROM c' --db new.duckdb", "does not exist"),
        ("query 'SELECT 1' --format xlsx", "needs --output"),
        ("query 'FROM slow' --output r.doc", "cannot tell the format"),
        ("query 'CREATE TABLE a (b INT)' --output a.csv", "a last statement that gives rows"),
        ("query 'CREATE TABLE a (b INT)' --db c.csv", "give --table NAME=c.csv"),
        (f"{SIR} --plot a.doc", "End it in .png"),
        (f"{SIR} --plot-kind funnel", "needs --plot FILE"),
        (f"{SIR} --plot a.png --output a.png", "the same file"),
        (
            f"person-time c.csv {TIMES} --plot a.png --plot-kind heat-map --output a.csv",
            "bands of age, period or since",
        ),
        ("glm c.csv --formula 'died ~ 1' --show glance --show-sql", "computed in Python"),
    ],
)
def test_a_refusal_writes_nothing(command, tmp_path, line, message):
    status, out, err = command(line)
    assert (status, out, message in err) == (1, "", True), err
    assert {path.name for path in tmp_path.iterdir()} == {"c.csv", "r.csv"}


def test_shown_sql_runs_in_the_duckdb_shell(command):
    shell = shutil.which("duckdb", path=Path(sys.executable).parent) or missing("the duckdb shell")
    command("query 'CREATE TABLE people AS FROM c' --table c=c.csv --db study.duckdb")
    Path("c.txt").write_text(Path("c.csv").read_text(), encoding="utf-16")
    Path("wide.csv").write_text("age,1980-1989,1990-1999\n0-39,0.01,0.01\n40+,0.1,0.1\n")
    published = f"sir people --db study.duckdb {TIMES} --rates wide.csv --per 1"
    scripts = []
    for line in (SIR, SIR.replace("c.csv", "c.txt"), published):
        status, script, _ = command(f"{line} --show-sql --output never.csv")
        assert (status, Path("never.csv").exists()) == (0, False)
        scripts.append(script)
    assert "convert" not in scripts[0]
    (advice,) = [line for line in scripts[1].splitlines() if "sqlepi convert c.txt" in line]
    assert command(advice.partition(": sqlepi ")[2])[0] == 0
    whole = "\n".join([macros.script(temp=True), *scripts])
    printed = subprocess.run([shell, "-bail", "-jsonlines"], input=whole, capture_output=True, text=True, check=True)
    # 2 years at 0.01, and 2 + 10 at 0.1.
    assert [json.loads(row)["expected"] for row in printed.stdout.splitlines()] == pytest.approx([1.22] * 3)


@pytest.mark.parametrize(
    ("line", "labels"),
    [
        (f"{SIR} --by job --plot-label SMR", ["SMR (log scale)", "=a()", "4.55"]),
        (f"{SIR} --by job --plot-kind funnel", ["Expected events"]),
        (f"{SIR} --plot-kind heat-map --suppress 5", ["Observed / expected (log scale)", "1 cell suppressed"]),
        (f"split c.csv {TIMES} --plot-title Lives", ["Lives", "Follow-up", "Calendar year"]),
        (f"person-time c.csv {TIMES} --age-breaks 30:60:10 --plot-kind rates", ["Rate per 1,000 person-years"]),
        ("kaplan-meier c.csv --entry start --exit stop --event died --by job", ["Number at risk", "job: b"]),
        ("glm r.csv --formula 'rate ~ age' --family gaussian --plot-kind curve --plot-x age", ["Fitted mean"]),
        ("query 'SELECT 40 AS age, 2 AS events, 9 AS person_time'", ["Rate per 1,000 person-years"]),
        ("glm c.csv --formula 'died ~ 1' --plot-kind residuals", ["Pearson residual"]),
    ],
)
def test_commands_draw(command, monkeypatch, line, labels):
    figures = []
    monkeypatch.setattr(pictures, "save", lambda figure, path: figures.append(figure) or path.touch())
    status, out, err = command(f"{line} --plot figure.png")
    assert (status, err, out.splitlines()[1][:3], Path("figure.png").exists()) == (0, "", "---", True)
    drawn = " ".join(text.get_text() for text in figures[0].findobj(lambda artist: hasattr(artist, "get_text")))
    assert [label for label in labels if label not in " ".join(drawn.split())] == []


def test_help_loads_no_heavy_library():
    code = "import sys, sqlepi.cli.main, sqlepi.cli.parser as p; p.build_parser(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"duckdb", "ibis", "numpy", "pandas", "matplotlib", "prompt_toolkit"} & set(loaded)


def test_values_are_shown_as_they_are(command):
    values = "198001011234::DOUBLE, 0.1::FLOAT, age(DATE '2020-03-01', DATE '1950-01-01'), DATE 'infinity', NULL::DATE"
    row = ["198001011234", "0.1", "70 years 2 months", "infinity"]
    assert command(f'query "SELECT {values}"')[1].splitlines()[2].split() == " ".join([*row, "NULL"]).split()
    command(f'query "SELECT {values}" --output r.xlsx')
    sheet = ET.fromstring(zipfile.ZipFile("r.xlsx").read("xl/worksheets/sheet1.xml"))
    assert ["".join(cell.itertext()).removesuffix(".0") for cell in sheet.findall(".//{*}row")[1]] == row


def test_signs_alone_are_no_formula(command):
    out = command("query \"SELECT unnest(['+', '-', '-/+', '-a()', '+ =a()']) AS er\" --format csv")[1]
    assert out.splitlines() == ["er", "+", "-", "-/+", "'-a()", "'+ =a()"]


def test_a_picture_of_excess_deaths_warns_of_partial_periods(command):
    days = "SELECT DATE '2020-01-01' + i::INT AS day, 9 + i % 3 AS deaths FROM range(100) AS t(i)"
    command(f'query "{days}" --output d.csv')
    flags = "--date day --deaths deaths --event 2020-03-20 --every month --harmonics 0 --draws 100"
    assert command(f"excess-deaths d.csv {flags} --plot e.svg")[0] == 0
    assert "months may be partial" in Path("e.svg").read_text()


def test_a_sum_of_whole_numbers_stays_whole_in_parquet(command):
    command('query "SELECT sum(9007199254740993) AS n" --output r.parquet')
    assert duckdb.sql("FROM 'r.parquet'").fetchall() == [(9007199254740993,)]
