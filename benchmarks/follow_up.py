"""Time person_time and expected against R on simulated people. Needs Linux, and R with survival and popEpi.

python benchmarks/follow_up.py PYTHON [PYTHON ...]    one interpreter for each DuckDB version
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb
import numpy as np

from sqlepi.library import macros
from sqlepi.studies import simulation

HERE = Path(__file__).parent
PEOPLE, POPEPI_PEOPLE = 10_000_000, 100_000
NICKEL = Path(os.environ.get("SQLEPI_PUBLIC_DATA", HERE.parents[1] / "shared" / "data"))
NICKEL_FLAGS = ["--birth", "date.bth", "--entry", "date.in", "--exit", "date.out", "--event", "icd IN (162, 163)"]
NICKEL_FLAGS += ["--rate", "lung", "--per", "1e6", "--rate-age", "age", "--rate-period", "year", "--max-age", "85"]
NICKEL_MACRO = """
import sys, time
from sqlepi.library import macros
from sqlepi.files.reader import open_table
con = macros.open_database()
cohort, rates = open_table(con, sys.argv[1]), open_table(con, sys.argv[2])
start = time.perf_counter()
con.execute(f'''WITH cells AS (FROM epi_expected({cohort}, {rates}, "date.bth", "date.in", "date.out",
    icd IN (162, 163), lung, 1e6, age, year, max_age := 85, uncovered := 'drop'))
    FROM epi_sir('cells', events, expected)''').fetchall()
print(time.perf_counter() - start)
"""


def run(*command: object) -> str:
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True).stdout


def run_peer(folder: Path, peer: str, people: int) -> float:
    with macros.open_database() as con:
        columns = con.execute(
            "SELECT sex::DOUBLE, epi_year(born), epi_year(date_in), epi_year(date_out), died::DOUBLE"
            f" FROM '{folder}/{people}.parquet'"
        ).fetchnumpy()
    np.concatenate(list(columns.values())).tofile(folder / "columns.bin")
    output = run("Rscript", HERE / "peers.R", peer, folder / "columns.bin", people, folder / f"{peer}.csv")
    seconds, megabytes = map(float, output.split())
    print(f"{peer}, {people:,} people: {seconds:.1f} s, {megabytes:.0f} MB", flush=True)
    return seconds


def difference(folder: Path, peer: str) -> str:
    """How far the last job's cells are from a peer's. Events are compared in total: the peers place ties otherwise."""
    [(years, events)] = duckdb.sql(f"""
        SELECT max(abs(coalesce(a.person_time, 0) - coalesce(b.person_time, 0))), sum(a.events) - sum(b.events)
        FROM '{folder}/cells.csv' a FULL JOIN '{folder}/{peer}.csv' b USING (sex, age, period)""").fetchall()
    return f"cells within {years:.0e} years, events differ by {events:.0f}"


def time_version(python: str, folder: Path, pyears: float, lexpand: float) -> None:
    def job(door: str, call: str, people: int = PEOPLE, bands: str = "1-year", by: str = "sex") -> float:
        files = folder / f"{people}.parquet", folder / "rates.parquet"
        result = json.loads(run(python, HERE / "follow_up_job.py", door, folder / "cells.csv", call, *files, bands, by))
        print(
            f"\nDuckDB {result['version']} {door} {call}, {people:,} people, {bands}, by {by}: "
            f"{result['seconds']:.2f} s, {result['megabytes']:.0f} MB",
            end="",
            flush=True,
        )
        return float(result["seconds"])

    for call in ("expected", "person_time"):
        # A scan is over so soon that one slow moment would flatter the ratio, so the two take turns.
        scan, macro = np.min([(job("sql", "scan"), job("sql", call)) for _ in range(3)], axis=0)
        print(
            f"; at best {macro:.2f} s, {pyears / macro:.0f} times pyears' speed, {macro / scan:.1f} scans; "
            f"{difference(folder, 'pyears')}",
            end="",
        )
        through_ibis = min(job("ibis", call) for _ in range(3))
        print(f"; {through_ibis / macro:.2f} times the macro's time; {difference(folder, 'pyears')}", end="")
    print(f"; ten times the people take {macro / job('sql', 'person_time', PEOPLE // 10):.1f} times as long", end="")
    for options in ({"bands": "5-year"}, {"bands": "uneven"}, {"bands": "monthly"}, {"by": "region"}):
        print(f"; {job('sql', 'person_time', **options) / macro:.2f} times the main job", end="")
    print(f"; {job('ibis', 'person_time', bands='uneven') / macro:.2f} times the main job", end="")
    small = job("sql", "person_time", POPEPI_PEOPLE)
    print(f"; {lexpand / small:.0f} times lexpand's speed; {difference(folder, 'lexpand')}")
    files = NICKEL / "nickel.txt", NICKEL / "ewrates.txt"
    if files[0].exists():
        start = time.perf_counter()
        run(python, "-m", "sqlepi", "sir", files[0], "--rates", files[1], *NICKEL_FLAGS, "--uncovered", "drop")
        command = time.perf_counter() - start
        print(f"nickel: macros {float(run(python, '-c', NICKEL_MACRO, *files)):.2f} s, command {command:.2f} s")


def main(pythons: list[str]) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        duckdb.sql(simulation.RATES_QUERY).to_parquet(f"{folder}/rates.parquet")
        for people in (PEOPLE, PEOPLE // 10, POPEPI_PEOPLE):
            duckdb.sql(simulation.cohort_query(people)).to_parquet(f"{folder}/{people}.parquet")
        [(years,)] = duckdb.sql(f"SELECT avg(date_out - date_in) / 365.25 FROM '{folder}/{PEOPLE}.parquet'").fetchall()
        print(f"Simulated people, followed for {years:.1f} years on average; {os.cpu_count()} cores")
        pyears, lexpand = run_peer(folder, "pyears", PEOPLE), run_peer(folder, "lexpand", POPEPI_PEOPLE)
        for python in pythons:
            time_version(python, folder, pyears, lexpand)


if __name__ == "__main__":
    main(sys.argv[1:] or [sys.executable])
