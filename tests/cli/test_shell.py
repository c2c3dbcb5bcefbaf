import io
from pathlib import Path

import duckdb
import pytest

from sqlepi.cli.statements import split_statements

READY = "\x1b[?2004h"  # Each new prompt switches on bracketed paste.


def test_a_session_in_a_terminal(terminal, tmp_path):
    shell = terminal("shell", "study.duckdb", "--threads", "1")
    shell.wait_for(READY)
    shell.type("CREATE TABLE counts AS\rSELECT 137 AS deaths, 26.6224 AS forecast, ';' AS note;\r", READY)
    shell.type(".help sir\r", "SIR or SMR", "level := 0.95", "The confidence level", READY)
    shell.type("FROM epi_sir('counts', deaths, forec\t", "ast")
    shell.type(", leve\t", "level")
    shell.type("0.95);\r", "5.15 (4.32 to 6.08)", READY)
    shell.type("\x1b[A", "forecast")
    shell.type("\r", "5.15 (4.32 to 6.08)", READY)
    shell.type("FROM epi_mcn\t", "emar(")
    shell.type("\x03", READY)
    shell.type("FROM nowhere;\r", "Error: Catalog Error", READY)
    shell.type("CREATE TABLE slow AS SELECT sum(hash(i)) FROM range(1000000000000) AS t(i);\r", "working, ")
    shell.type("\x03", "Interrupted.", READY)
    shell.type(".save stale.csv\r", "there is no result", READY)
    shell.type(".read ~nobody-at-all.sql\r", "Error: ", READY)
    shell.type("FROM range(1000);\r", "Only the first 200 rows", READY)
    shell.type("\x04")
    assert shell.process.wait(60) == 0
    history = tmp_path / "history"
    assert ("epi_sir('counts'" in history.read_text(), history.stat().st_mode & 0o777) == (True, 0o600)
    with duckdb.connect(tmp_path / "study.duckdb") as con:
        assert con.execute("SHOW TABLES").fetchall() == [("counts",)]
    assert {path.name for path in tmp_path.iterdir()} == {"history", "study.duckdb"}


def test_a_script_runs_as_far_as_its_first_error(command, monkeypatch):
    Path("inner.sql").write_text("-- a comment; with a semicolon\nSELECT 'inner' AS place")
    script = """.load people c.csv
        .tables
        .describe people
        .mode csv
        .read inner.sql
        FROM epi_glm('people',
          'died ~ 1');
        .save terms.json
        .plot terms.svg
        .save c.csv
        SELECT 'never';"""
    monkeypatch.setattr("sys.stdin", io.StringIO(script))
    status, out, err = command("shell")
    assert (status, err) == (1, "sqlepi: c.csv is also an input. Choose another name.\n")
    assert out.startswith("people\ncolumn")
    assert ("place\ninner\n" in out, "never" in out) == (True, False)
    assert duckdb.sql("SELECT estimate FROM 'terms.json'").fetchall() == [(pytest.approx(0.5),)]
    assert "(Intercept)" in Path("terms.svg").read_text()


@pytest.mark.parametrize("text", ["'a;''b;'", '"a;"', "$$a;$$", "$x$ $$; $x$", r"E'\';'", "1 /* ; */", "1 -- ;\n"])
def test_a_quoted_semicolon_ends_nothing(text):
    assert split_statements(f"SELECT {text}; SELECT 'open;") == ([f"SELECT {text}"], "SELECT 'open;")


def test_an_open_transaction_is_not_lost_in_silence(command, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("BEGIN; CREATE TABLE a (b INT);"))
    status, out, err = command("shell study.duckdb")
    assert (status, out, "rolled back" in err) == (0, "", True)


def test_a_loaded_file_cannot_hide_a_stored_table(command, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("CREATE TABLE People (b INT);\n.load people c.csv"))
    status, _, err = command("shell study.duckdb")
    assert (status, "which this would hide" in err) == (1, True)
