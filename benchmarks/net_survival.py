"""Time five-year net survival against relsurv, on simulated patients. Needs Linux and R.

python benchmarks/net_survival.py
"""

import json
import re
import sys
import tempfile
import time
from pathlib import Path

import duckdb
from follow_up import HERE, run

from sqlepi.library import macros
from sqlepi.studies import register, simulation

SMALL, LARGE = 100_000, 10_000_000


def job(door: str, patients: str, rates: str, *by: str) -> None:
    """In a process of its own, so that its peak memory is its own."""
    import sqlepi

    times = {"birth": "born", "origin": "diagnosed", "exit": "last_seen", "event": "died"}
    columns = times | {"rate": "rate", "rate_age": "age", "rate_period": "year"}
    settings = {"per": 1e5, "match": ["sex"], "times": [5], "by": list(by)}
    listed = ", ".join(f'"{name}" := {value}' for name, value in (columns | settings).items())
    con, seconds = macros.open_database().execute("SET enable_progress_bar = false"), []
    while len(seconds) < 3 and sum(seconds) < 8:
        start = time.perf_counter()
        if door == "sql":
            result = con.execute(f"FROM epi_net_survival('{patients}', '{rates}', {listed})").df()
        else:
            result = sqlepi.net_survival(patients, rates, **columns, **settings)
        seconds.append(time.perf_counter() - start)
    peak = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024
    print(json.dumps([min(seconds), peak, result.estimate[0]]))


def main(folder: Path) -> None:
    duckdb.sql(simulation.RATES_QUERY).to_csv(rates := f"{folder}/rates.csv")
    duckdb.sql(f"CREATE TABLE patients AS FROM ({register.register_query()}) WHERE last_seen > diagnosed LIMIT {SMALL}")
    duckdb.table("patients").to_csv(f"{folder}/patients.csv")
    theirs, estimate = map(float, run("Rscript", HERE / "net_survival.R", f"{folder}/patients.csv", rates).split())
    print(f"relsurv, {SMALL:,} patients: {theirs:.1f} s")
    for size in (SMALL, LARGE):
        # Each copy is born some days earlier.
        duckdb.sql(f"""
            SELECT sex, hash(id, range) % 50 AS site, born - range::INTEGER AS born, diagnosed, last_seen, died
            FROM patients, range({size // SMALL})""").to_parquet(patients := f"{folder}/patients.parquet")
        for by, door in [(by, door) for by in ([], ["site", "sex"]) for door in ("sql", "python")]:
            seconds, peak, found = json.loads(run(sys.executable, __file__, door, patients, rates, *by))
            gap = f", within {abs(found - estimate):.0e}" * (size == SMALL and not by)
            print(
                f"{size:,} by {by}, {door}: {seconds:.2f} s, {peak:.0f} MB, {theirs / seconds:.1f} times{gap}",
                flush=True,
            )


if __name__ == "__main__":
    if sys.argv[1:]:
        job(*sys.argv[1:])
    else:
        with tempfile.TemporaryDirectory() as name:
            main(Path(name))
