"""Time the main job from large CSV files of simulated people, against DuckDB's own reader. Needs Linux.

python benchmarks/files.py [PEOPLE]
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb

from sqlepi.studies import simulation

PEOPLE = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000
FLAGS = "--birth born --entry date_in --exit date_out --event died --rate rate --per 1e5 --rate-age age"
FLAGS += " --rate-period year --match sex --format csv"
OWN_READER = """
import sys
from sqlepi.library import macros
con = macros.open_database()
con.execute("SET enable_progress_bar = false")
print(*con.execute(f'''
    WITH people AS (FROM read_csv('{sys.argv[1]}')), rates AS (FROM read_csv('{sys.argv[2]}')), cells AS (
        FROM epi_expected('people', 'rates', birth := born, entry := date_in, exit := date_out, event := died,
            rate := rate, per := 1e5, rate_age := age, rate_period := year, match := ['sex']))
    SELECT observed, expected FROM epi_sir('cells', events, expected)''').fetchall()[0], sep=",")
"""
TOWNS = "['Århus', 'Malmö', 'Besançon', 'Köln']"


def write_files(folder: Path) -> None:
    con = duckdb.connect()
    con.execute("SET enable_progress_bar = false")
    con.execute(f"COPY ({simulation.RATES_QUERY}) TO '{folder}/rates.csv'")
    people = f"SELECT * REPLACE ({TOWNS}[1 + region % 4] AS region) FROM ({simulation.cohort_query(PEOPLE)})"
    con.execute(f"CREATE TABLE people AS {people}")
    con.execute(f"COPY people TO '{folder}/clean.csv'")
    con.execute(f"COPY people TO '{folder}/utf8.csv' (DELIMITER ';', DATEFORMAT '%d/%m/%Y')")
    with (
        (folder / "utf8.csv").open(encoding="utf-8") as source,
        (folder / "windows.csv").open("w", encoding="cp1252", newline="\r\n") as copy,
    ):
        while text := source.read(1 << 22):
            copy.write(text)
    (folder / "utf8.csv").unlink()


def measure(*arguments: object) -> tuple[float, float, float, tuple[int, float]]:
    """A whole process's seconds, CPU seconds and peak megabytes, and the observed and expected events it prints."""
    start = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        observed, expected = process.stdout.read().splitlines()[-1].split(",")[:2]
        usage = os.wait4(process.pid, 0)[2]
    result = round(float(observed)), round(float(expected), 2)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, result


def seconds_for_columns(folder: Path, columns: int) -> float:
    """To convert a file of 200 rows, as a whole process."""
    lines = [[f"x{place}" for place in range(columns)], *([str(row * n) for n in range(columns)] for row in range(200))]
    (folder / "wide.csv").write_text("".join(",".join(line) + "\n" for line in lines))
    command = [sys.executable, "-m", "sqlepi", "convert", folder / "wide.csv", folder / f"wide{columns}.parquet"]
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # In a child, since a process's peak memory starts from its parent's.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply(write_files, [folder])
        size = (folder / "clean.csv").stat().st_size / 1e6
        print(f"DuckDB {duckdb.__version__}, {PEOPLE:,} simulated people, {size:.0f} MB, {os.cpu_count()} cores")
        command = ["-m", "sqlepi", "sir", "--rates", folder / "rates.csv", *FLAGS.split()]
        jobs = {
            "the macros over read_csv": ["-c", OWN_READER, folder / "clean.csv", folder / "rates.csv"],
            "sqlepi sir, clean CSV": [*command, folder / "clean.csv"],
            "sqlepi sir, Windows-1252, semicolons, day first": [*command, folder / "windows.csv"],
        }
        rounds = [[measure(*arguments) for arguments in jobs.values()] for _ in range(3)]
        best = [min(runs) for runs in zip(*rounds, strict=True)]
        for job, (seconds, cpu, megabytes, result) in zip(jobs, best, strict=True):
            assert result == best[0][3], f"{job} gave {result}, not {best[0][3]}"
            ratios = f"{seconds / best[0][0]:.2f} times; CPU {cpu:.1f} s, {cpu / best[0][1]:.2f} times"
            print(f"{job}: {seconds:.2f} s, {ratios}; {megabytes:.0f} MB")
        narrow, wide = (seconds_for_columns(folder, columns) for columns in (1000, 4000))
        print(f"1,000 columns: {narrow:.2f} s; 4,000 columns: {wide:.2f} s, {wide / narrow:.1f} times")


if __name__ == "__main__":
    main()
