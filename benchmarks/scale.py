"""10 million, 100 million and a billion simulated people, under a 1 GB DuckDB memory limit.

The billion are the file of 100 million, read ten times. Needs Linux and 4 GB of disk.
Each job runs in a process of its own, so that its peak memory is its own.
"""

import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import duckdb
from pyarrow import parquet

import sqlepi
from sqlepi.studies import simulation

FEW, MANY, BILLION = 10_000_000, 100_000_000, 1_000_000_000
LIMIT = "1GB"
TIMES = {"birth": "born", "entry": "date_in", "exit": "date_out", "event": "died"}
RATES = {"rate": "rate", "per": 1e5, "rate_age": "age", "rate_period": "year"}
BANDS = {"age_breaks": list(range(0, 101, 5)), "period_breaks": list(range(1980, 2024, 5))}


def as_sql(arguments: dict[str, object]) -> str:
    return ", ".join(f"{name} := {value}" for name, value in arguments.items())


def jobs(folder: Path, people: int) -> dict[str, Callable[[], str]]:
    con = sqlepi.connect()
    con.raw_sql(f"SET memory_limit = '{LIMIT}'; SET temp_directory = '{folder}/spill'; SET enable_progress_bar = false")
    files = [folder / f"{min(people, MANY)}.parquet"] * max(people // MANY, 1)
    cohort = con.read_parquet(files, table_name="cohort")
    rates, pieces = con.read_parquet(folder / "rates.parquet", table_name="rates"), folder / "pieces.parquet"

    call = f"epi_expected('cohort', 'rates', {as_sql(TIMES | RATES)}, match := ['sex'], by := ['exposed']"

    def python_study() -> str:
        cells = sqlepi.expected(cohort, rates, **TIMES, **RATES, match="sex", by="exposed").to_pyarrow()
        sir = sqlepi.sir(cells, observed="events", expected="expected", by="exposed")
        fit = sqlepi.glm(cells, "events ~ exposed + factor(sex)", person_time="expected")
        return f"SIR {sir.estimate[1]:.4f}, ratio {fit.tidy().estimate[1]:.4f}"

    def sql_study() -> str:
        con.raw_sql(f"CREATE OR REPLACE TABLE cells AS FROM {call})")
        sir = con.con.sql("FROM epi_sir('cells', events, expected, by := ['exposed'])").df()
        fit = con.con.sql("FROM epi_glm('cells', 'events ~ exposed + factor(sex)', person_time := expected)").df()
        return f"SIR {sir.estimate[1]:.4f}, ratio {fit.estimate[1]:.4f}"

    def sql_totals() -> str:
        totals = con.con.execute(f"SELECT events, expected FROM {call}, cells := false)").fetchall()
        return f"SIR {totals[1][0] / totals[1][1]:.4f}, {totals[0][0] + totals[1][0]:,} events"

    def records_model() -> str:
        years = sqlepi.year(cohort.date_out) - sqlepi.year(cohort.date_in) + 1 / 365.25
        fit = sqlepi.glm(cohort, "died ~ exposed + factor(sex) + factor(region)", person_time=years)
        return f"{fit.n:,} records"

    def written() -> str:
        rows, size = parquet.read_metadata(pieces).num_rows, pieces.stat().st_size
        pieces.unlink()
        return f"{rows:,} pieces, {size / 1e9:.1f} GB"

    def python_split() -> str:
        sqlepi.split(cohort, **TIMES, **BANDS).to_parquet(pieces)
        return written()

    def sql_split() -> str:
        con.raw_sql(f"COPY (FROM epi_split('cohort', {as_sql(TIMES | BANDS)})) TO '{pieces}'")
        return written()

    return {job.__name__: job for job in (python_study, sql_study, sql_totals, records_model, python_split, sql_split)}


def measure(name: str, folder: str, people: str) -> None:
    job = jobs(Path(folder), int(people))[name]
    # Loading the libraries is no part of the job, and would flatter the ratio.
    sqlepi.glm({"y": [1]}, "y ~ 1"), sqlepi.sir({"y": [1]}, observed="y", expected="y")
    start, cpu = time.perf_counter(), time.process_time()
    result = job()
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    peak = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024
    print(json.dumps([seconds, cpu, peak, result]))


def report(name: str, folder: str, people: int) -> tuple[float, float]:
    output = subprocess.check_output([sys.executable, __file__, name, folder, str(people)], text=True)
    seconds, cpu, peak, result = json.loads(output)
    print(f"{name}, {people:,} people: {seconds:.1f} s, {cpu:.1f} CPU s, {peak:.0f} MB; {result}", flush=True)
    return seconds, cpu


def main() -> None:
    print(f"DuckDB {duckdb.__version__}, memory limit {LIMIT}; the true SIR and ratio are {simulation.TRUE_SIR}")
    with tempfile.TemporaryDirectory() as folder, duckdb.connect() as con:
        con.execute(f"SET enable_progress_bar = false; COPY ({simulation.RATES_QUERY}) TO '{folder}/rates.parquet'")
        for people in (FEW, MANY):
            con.execute(f"COPY ({simulation.cohort_query(people)}) TO '{folder}/{people}.parquet'")
        for name in ("python_study", "sql_study", "sql_totals", "records_model"):
            few, many = report(name, folder, FEW), report(name, folder, MANY)
            print(f"  {many[0] / few[0]:.1f} times the time, {many[1] / few[1]:.1f} times the CPU")
        for name in ("python_study", "sql_study", "sql_totals"):
            report(name, folder, BILLION)
        for name in ("python_split", "sql_split"):
            report(name, folder, FEW)


if __name__ == "__main__":
    measure(*sys.argv[1:]) if sys.argv[1:] else main()
