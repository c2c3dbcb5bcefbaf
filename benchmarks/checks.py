"""Time the main job against an earlier commit, to show what the checks added since then cost. Needs git.

python benchmarks/checks.py [COMMIT]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb

from sqlepi import simulation

ROOT = Path(__file__).parents[1]
COMMIT = sys.argv[1] if len(sys.argv) > 1 else "9d5657b"
PEOPLE, ROUNDS = 10_000_000, 7
FLAGS = "--birth born --entry date_in --exit date_out --event died --by sex --format csv"
BANDS = "--age-breaks 0:100:1 --period-breaks 1980:2023:1"
RATES = "--rates rates.parquet --rate rate --per 1e5 --rate-age age --rate-period year --match sex"


def write_files(folder: Path) -> None:
    con = duckdb.connect()
    con.execute("SET enable_progress_bar = false")
    con.execute(f"COPY ({simulation.RATES_QUERY}) TO '{folder}/rates.parquet'")
    con.execute(f"COPY ({simulation.cohort_query(PEOPLE)}) TO '{folder}/people.parquet'")
    con.execute(f"COPY (FROM '{folder}/people.parquet') TO '{folder}/people.csv'")


def jobs() -> dict[str, list[str]]:
    found = {}
    for file in ("people.parquet", "people.csv"):
        for door, call in (("sql", "person_time"), ("sql", "expected"), ("ibis", "person_time"), ("ibis", "expected")):
            script = str(ROOT / "benchmarks" / "follow_up_job.py")
            found[f"{file}, {door}, {call}"] = [script, door, "cells.csv", call, file, "rates.parquet", "1-year", "sex"]
        found[f"{file}, command, person-time"] = f"-m sqlepi person-time {file} {FLAGS} {BANDS}".split()
        found[f"{file}, command, sir"] = f"-m sqlepi sir {file} {FLAGS} {RATES}".split()
    return found


def seconds(code: Path, folder: Path, arguments: list[str]) -> float:
    """Of the call, which the script times itself, or else of the whole command."""
    start, environment = time.perf_counter(), os.environ | {"PYTHONPATH": str(code)}
    said = subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, check=True)
    return time.perf_counter() - start if arguments[0] == "-m" else json.loads(said.stdout)["seconds"]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        earlier = folder / "earlier"
        earlier.mkdir()
        archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "x"], cwd=earlier, input=archive, check=True)
        write_files(folder)
        print(f"DuckDB {duckdb.__version__}, {PEOPLE:,} simulated people, {os.cpu_count()} cores, against {COMMIT}")
        for job, arguments in jobs().items():
            rounds = [[seconds(code, folder, arguments) for code in (earlier, ROOT)] for _ in range(ROUNDS)]
            before, now = map(min, zip(*rounds, strict=True))
            print(f"{job}: {before:.2f} s then, {now:.2f} s now, {now / before:.3f} times", flush=True)


if __name__ == "__main__":
    main()
