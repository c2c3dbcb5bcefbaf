"""Person records stay out of messages and stray files."""

import os
import signal
import stat
import subprocess
import sys
import time
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from doors import REFUSAL
from ibis import _

import sqlepi

RECORD = {"id": [4711], "name": ["Ingeborg"], "born": [1931.25], "a": [2003.5], "b": [2001.75], "icd": ["B20.7"]}
TIMES = "--birth born --entry a --exit b"


def mentioned(message):
    return {name for name, (value,) in RECORD.items() if str(value) in message}


def test_a_message_shows_only_the_values_at_fault(door):
    with pytest.raises(REFUSAL) as refusal:
        door("person_time", RECORD, birth="born", entry="a", exit="b")
    assert mentioned(str(refusal.value)) == {"a", "b"}
    with pytest.raises(REFUSAL, match="over 150 years") as refusal:
        door("person_time", RECORD, birth="born", entry="a", exit=9999)
    assert mentioned(str(refusal.value)) == set()
    for cohort, history, at_fault in [({"id": [1]}, RECORD, {"id"}), (RECORD, RECORD | {"a": ["never"]}, set())]:
        with pytest.raises(REFUSAL) as refusal:
            door("outcomes", cohort, history, id="id", entry=2000, exit=2010, onset="a", cause="icd")
        assert mentioned(str(refusal.value)) == at_fault


def test_no_line_of_a_file_is_shown(run):
    line = ",".join(str(value) for (value,) in RECORD.values())
    header, good = ",".join(RECORD), "1,x,1950,2000,2001,C34"
    for lines in ([header, good, f"{line},more", good], [header, good, good, "", "Ingeborg has withdrawn her consent"]):
        Path("c.csv").write_text("\n".join(lines) + "\n")
        assert mentioned(run(f"person-time c.csv {TIMES}").err) == set()
    Path("late.csv").write_text("name,n\nAnn,1\nIngeborg,unknown\n")
    query = "FROM read_csv('late.csv', header = true, columns = {'name': 'VARCHAR', 'n': 'INTEGER'})"
    assert "Ingeborg" not in run(f'query "{query}"').refusal
    with pytest.raises(duckdb.Error) as error:
        sqlepi.connect().sql(query).execute()
    assert "Ingeborg" not in str(error.value)


@pytest.mark.parametrize(
    "line",
    [
        f"person-time c.csv {TIMES}",
        "people twice.csv --id id --entry born --exit a",
        "kaplan-meier c.csv --entry a --exit b --event true",
        "rate c.csv --events icd --person-time a",
        "rate-ratio c.csv --events 1 --person-time a --exposure icd",
        "expected c.csv --entry b --exit a --event true --rates r.csv --rate rate --match icd",
        "sir c.csv --entry b --exit a --event true --rates r.csv --rate rate --cause icd --rate-cause icd",
        "outcomes person.csv --id id --entry 0 --exit 1 --history c.csv --onset a",
        "glm c.csv --formula 'a ~ 1' --family binomial",
        "cox twice.csv --formula 'Surv(a, b, a > 0) ~ born'",
        "person-time c.csv --entry 0 --exit 'name::INTEGER'",
        "convert c.csv out.parquet --column-types name=number",
    ],
)
def test_hiding_removes_even_those(run, monkeypatch, line):
    pd.DataFrame(RECORD).to_csv("c.csv", index=False)
    pd.concat([pd.DataFrame(RECORD)] * 2).to_csv("twice.csv", index=False)
    Path("r.csv").write_text("icd,rate\nC34,0.1\n")
    assert mentioned(run(line).refusal)
    monkeypatch.setenv("SQLEPI_HIDE_RECORDS", "1")
    assert mentioned(run(line).refusal) == set()


def test_hiding_in_python_and_sql(monkeypatch, sql, run):
    sql.con.register("c", pd.DataFrame(RECORD))
    with pytest.raises(duckdb.Error, match=r"a = \(hidden\), b = \(hidden\)"):
        sql("SET VARIABLE epi_hide_records = true; FROM epi_person_time('c', born, a, b)")
    pd.DataFrame(RECORD).to_csv("c.csv", index=False)
    for query in ("SELECT name::INTEGER FROM 'c.csv'", "FROM epi_glm('c.csv', 'a ~ 1', 'binomial', by := ['icd'])"):
        assert mentioned(run(f'query "SET VARIABLE epi_hide_records = true; {query}"').refusal) == set()
    monkeypatch.setenv("SQLEPI_HIDE_RECORDS", "1")
    for call in [
        lambda: sqlepi.person_time(RECORD, entry="a", exit="b"),
        lambda: sqlepi.person_time(RECORD, entry="a", exit="b", check=False).execute(),
        lambda: sqlepi.kaplan_meier(RECORD, entry="a", exit="b", event=True),
        lambda: sqlepi.rate(RECORD, events=_.name.cast("int"), person_time=1),
    ]:
        with pytest.raises(REFUSAL) as refusal:
            call()
        assert mentioned(str(refusal.value)) == set()


SPILLING = """
import sqlepi.files.reader
sqlepi.files.reader._LOADED_BYTES = 0
copied = sqlepi.read("titled.csv")
backend = sqlepi.connect()
backend.raw_sql("SET memory_limit = '30MB'; SET threads = 1")
backend.raw_sql("CREATE TEMP TABLE large AS SELECT hash(range) AS a, hash(range + 1) AS b FROM range(3000000)")
print("spilt", flush=True)
"""


@pytest.mark.parametrize(
    "ending", ["backend.raw_sql('SELECT count(*) FROM range(1e13::BIGINT) WHERE hash(range) = 1')", "1 / 0"]
)
def test_spill_files_and_copies_are_private_and_go(tmp_path, ending):
    Path("titled.csv").write_text("A title\n\na,b\n1,2\n3,4\n")
    (scratch := tmp_path / "scratch").mkdir()
    script = SPILLING + "input()\n" + ending
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", script], env=os.environ | {"TMPDIR": str(scratch)}, **streams
    ) as process:
        try:
            assert process.stdout.readline() == "spilt\n"
            folders = list(scratch.iterdir())
            assert [stat.S_IMODE(folder.stat().st_mode) for folder in folders] == [0o700] * 2
            assert all(any(path.is_file() for path in folder.rglob("*")) for folder in folders)
            print(file=process.stdin, flush=True)
            if ending != "1 / 0":
                time.sleep(0.3)
                process.terminate()
            assert process.wait(60) == (1 if ending == "1 / 0" else -signal.SIGTERM)
        finally:
            process.kill()
    assert list(scratch.iterdir()) == []
    assert not Path(".tmp").exists()


def test_notes_and_groups_name_nobody(recwarn):
    Path("c.csv").write_text("name,born,a\nIngeborg,31/02/1931,1\nINGEBORG,13/01/1950,2\n" + "Ann,14/01/1950,3\n" * 30)
    sqlepi.person_time("c.csv", entry=0, exit="a")
    said = " ".join(str(each.message) for each in recwarn)
    assert ("in name" in said, "born of" in said) == (True, True)
    assert ("ngeborg" in said.lower(), "1931" in said) == (False, False)
    with pytest.raises(sqlepi.SqlepiError, match="no person-time") as refusal:
        sqlepi.rate(RECORD, events=1, person_time=0, by=["id", "icd"])
    assert mentioned(str(refusal.value)) == {"icd"}


def test_hiding_covers_a_record_that_was_taken_for_the_header(run, monkeypatch):
    Path("c.csv").write_text("Ingeborg,B20.7\nAnn,C34\n")
    monkeypatch.setenv("SQLEPI_HIDE_RECORDS", "1")
    for flags in ("--events d", "--events 1 --by sex"):
        assert mentioned(run(f"rate c.csv --person-time 1 {flags}").refusal) == set()
