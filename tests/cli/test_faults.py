"""Real signals and a real limit on the size of files."""

import signal
import time

import duckdb
import pytest

ENDLESS = "SELECT i, md5(i::VARCHAR) AS text FROM range(1000000000000) AS t(i)"
SMALL_DISK = """import resource, sys
resource.setrlimit(resource.RLIMIT_FSIZE, (1_500_000, 1_500_000))
from sqlepi.cli.main import main
sys.exit(main())"""


@pytest.fixture
def assert_unharmed(tmp_path):
    with duckdb.connect(tmp_path / "study.duckdb") as con:
        con.execute("CREATE TABLE people AS FROM range(100)")
    (tmp_path / "out.csv").write_text("earlier")

    def check():
        assert {path.name for path in tmp_path.iterdir()} - {"begun.csv"} == {"study.duckdb", "out.csv"}
        assert (tmp_path / "out.csv").read_text() == "earlier"
        with duckdb.connect(tmp_path / "study.duckdb") as con:
            assert con.execute("SHOW TABLES").fetchall() == [("people",)]
            assert con.execute("SELECT count(*) FROM people").fetchall() == [(100,)]

    return check


@pytest.mark.parametrize(
    ("number", "sql", "sign_of_work"),
    [
        (
            signal.SIGINT,
            f"COPY people TO 'begun.csv'; CREATE TABLE big AS SELECT max(text) FROM ({ENDLESS})",
            "begun.csv",
        ),
        (signal.SIGINT, ENDLESS, ".sqlepi-*/*out.csv"),
        (signal.SIGTERM, ENDLESS, ".sqlepi-*/*out.csv"),
    ],
    ids=["query", "write", "terminate"],
)
def test_an_interrupt_leaves_nothing(start, tmp_path, assert_unharmed, number, sql, sign_of_work):
    changes = "CREATE TABLE stray AS SELECT 1; DELETE FROM people;"
    process = start("query", changes + sql, "--db", "study.duckdb", "--output", "out.csv")
    while process.poll() is None and not list(tmp_path.glob(sign_of_work)):
        time.sleep(0.02)
    time.sleep(0.2)
    process.send_signal(number)
    assert (*process.communicate(timeout=60), process.returncode) == ("", "sqlepi: interrupted.\n", 128 + number)
    assert_unharmed()


@pytest.mark.parametrize(
    ("sql", "flags", "message"),
    [
        (ENDLESS, "--output out.csv", "out.csv was not written"),
        (f"FROM ({ENDLESS}) LIMIT 20000", "--output out.xlsx", "out.xlsx was not written"),
        (f"FROM ({ENDLESS}) ORDER BY text", "--output out.csv --memory-limit 80MB --threads 1", "another --temp-dir"),
        (f"CREATE TABLE big AS FROM ({ENDLESS}) LIMIT 150000", "", "changes to study.duckdb were not saved"),
    ],
    ids=["output", "workbook", "spill", "database"],
)
def test_a_full_disk_leaves_nothing(start, assert_unharmed, sql, flags, message):
    line = ["query", f"DELETE FROM people; {sql}", "--db", "study.duckdb", *flags.split()]
    process = start(*line, python=["-B", "-c", SMALL_DISK])
    out, err = process.communicate(timeout=120)
    assert (process.returncode, out, err.count("\n")) == (1, "", 1), err
    assert err.startswith("sqlepi: the disk is full")
    assert message in err
    assert_unharmed()
