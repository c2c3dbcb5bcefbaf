"""person_time against split-then-group on PostgreSQL and on Spark, and what Spark shuffles. Needs Linux.

The servers are those of the tests, on this machine. The people are simulated; the bands are of one year, by sex.
"""

import os
import sys
import time
from contextlib import closing
from pathlib import Path

import duckdb
import pandas as pd

import sqlepi
from sqlepi.engines.fetching import fetch
from sqlepi.studies import simulation

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from servers import Postgres, Spark

TIMES = {"birth": "born", "entry": "date_in", "exit": "date_out", "event": "died", "check": False}
BANDS = {"age_breaks": range(101), "period_breaks": range(1980, 2024)}
KEYS = ["sex", "age", "period"]


def fast(cohort):
    return sqlepi.person_time(cohort, **TIMES, **BANDS, by="sex")


def split_then_group(cohort):
    pieces = sqlepi.split(cohort, **TIMES, **BANDS)
    return pieces.aggregate(by=KEYS, person_time=pieces.person_time.sum(), events=pieces.events.sum()).order_by(KEYS)


def checked(cohort):
    return sqlepi.person_time(cohort, **TIMES | {"check": True}, **BANDS, by="sex")


def cpu_seconds(root: int) -> float:
    """Of a server's process and those below it, living or ended."""
    try:
        ticks = sum(map(int, Path(f"/proc/{root}/stat").read_text().rpartition(")")[2].split()[11:15]))
        children = Path(f"/proc/{root}/task/{root}/children").read_text().split()
    except OSError:
        return 0.0
    return ticks / os.sysconf("SC_CLK_TCK") + sum(cpu_seconds(int(child)) for child in children)


def timed(server, way, cohort, runs):
    """The cells, and the least time and server CPU time of the runs."""
    costs = []
    for _ in range(runs):
        start, cpu = time.perf_counter(), cpu_seconds(server.process_id)
        cells = fetch(way(cohort)).to_pandas()
        costs.append((time.perf_counter() - start, cpu_seconds(server.process_id) - cpu))
    seconds, cpu = map(min, zip(*costs, strict=True))
    print(f"  {way.__name__}: {seconds:.1f} s, {cpu:.1f} CPU s in the server", flush=True)
    return cells, seconds, cpu


def simulated(server, people):
    query = f"SELECT sex, born, date_in, date_out, died FROM ({simulation.cohort_query(people)})"
    return server.load(duckdb.sql(query).to_arrow_table())


def compare(server, people):
    print(f"{server.backend.name} {server.backend.version}, {people:,} people")
    cohort, few = simulated(server, people), simulated(server, people // 20)
    for way in (fast, split_then_group):
        fetch(way(few))
    # Spark's code takes some runs to be compiled; the one long run of the split outlasts that.
    cells, *quick = timed(server, fast, cohort, 5)
    grouped, *slow = timed(server, split_then_group, cohort, 1)
    pd.testing.assert_frame_equal(cells, grouped, rtol=1e-9, atol=1e-6)
    print(f"  {slow[0] / quick[0]:.1f} times as fast, {slow[1] / quick[1]:.1f} by CPU; the {len(cells):,} cells agree")
    _, *whole = timed(server, checked, cohort, 2)
    print("  a twentieth of the people:")
    _, *part = timed(server, checked, few, 2)
    wall, cpu = ((more - less) / 0.95 / people * 1e9 / 60 for more, less in zip(whole, part, strict=True))
    print(f"  a billion people, by the line through those two: {wall:.0f} minutes, {cpu:.0f} CPU minutes")
    return cohort, few


def show_shuffle(spark, cohort, few):
    print("Spark's plan, from the first shuffle down to the files:")
    for step in spark.steps_before_the_first_shuffle(fast(cohort)):
        print("  ", step[:60], "...", step[step.index("functions=") :][:90] if "functions=" in step else "")
    for table in (few, cohort):
        print(f"  {table.count().execute():,} people: {spark.rows_in_the_first_shuffle(fast(table)):,} rows shuffled")


def main(engines):
    if "postgres" in engines:
        with closing(Postgres(work_mem="64MB", jit="off")) as server:
            compare(server, 300_000)
    if "spark" in engines:
        with closing(Spark(**{"spark.driver.memory": "2g"})) as server:
            show_shuffle(server, *compare(server, 20_000_000))


if __name__ == "__main__":
    main(sys.argv[1:] or ["postgres", "spark"])
