"""Time the main job against an earlier commit, to show what the checks added since then cost. Needs git.

python benchmarks/checks.py [COMMIT]
"""

import itertools
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import duckdb

from sqlepi.studies import simulation

ROOT = Path(__file__).parents[1]
COMMIT = sys.argv[1] if len(sys.argv) > 1 else "9d5657b"
PEOPLE, ROUNDS = 10_000_000, 10
FLAGS = "--birth born --entry date_in --exit date_out --event died --by sex --format csv"
BANDS = "--age-breaks 0:100:1 --period-breaks 1980:2023:1"
RATES = "--rates rates.parquet --rate rate --per 1e5 --rate-age age --rate-period year --match sex"
WORKER = """
import sys, time
sys.path.append(sys.argv[1])
import follow_up_job
job = getattr(follow_up_job, sys.argv[2] + "_job")(*sys.argv[3:])
for _ in sys.stdin:
    start = time.perf_counter()
    job()
    print(time.perf_counter() - start, file=sys.stderr)
"""


def write_files(folder: Path) -> None:
    con = duckdb.connect()
    con.execute("SET enable_progress_bar = false")
    con.execute(f"COPY ({simulation.RATES_QUERY}) TO '{folder}/rates.parquet'")
    con.execute(f"COPY ({simulation.cohort_query(PEOPLE)}) TO '{folder}/people.parquet'")
    con.execute(f"COPY (FROM '{folder}/people.parquet') TO '{folder}/people.csv'")


def command_timer(line: str, **place: Any) -> Callable[[], float]:
    def seconds() -> float:
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "sqlepi", *line.split()], capture_output=True, check=True, **place)
        return time.perf_counter() - start

    return seconds


def call_timer(job: str, **place: Any) -> Callable[[], float]:
    """The process lasts as long as the timer, and runs the job each time that it is sent a line."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    process = subprocess.Popen(
        [sys.executable, "-u", "-c", WORKER, str(ROOT / "benchmarks"), *job.split()], **pipes, **place
    )

    def seconds() -> float:
        print(file=process.stdin, flush=True)
        return float(process.stderr.readline())

    return seconds


def jobs() -> Iterator[tuple[str, Callable[..., Callable[[], float]]]]:
    for file in ("people.parquet", "people.csv"):
        for door, call in itertools.product(("sql", "ibis"), ("person_time", "expected")):
            yield f"{file}, {door}, {call}", partial(call_timer, f"{door} {call} {file} rates.parquet 1-year sex")
        yield f"{file}, command, person-time", partial(command_timer, f"person-time {file} {FLAGS} {BANDS}")
        yield f"{file}, command, sir", partial(command_timer, f"sir {file} {FLAGS} {RATES}")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        earlier = folder / "earlier"
        earlier.mkdir()
        archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "x"], cwd=earlier, input=archive, check=True)
        write_files(folder)
        # As when installed.
        compiled = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
        print(f"DuckDB {duckdb.__version__}, {PEOPLE:,} simulated people, {os.cpu_count()} cores, against {COMMIT}")
        for job, timer in jobs():
            then, now = (timer(cwd=folder, env=compiled | {"PYTHONPATH": str(code)}) for code in (earlier, ROOT))
            # In turn, and each first in half of the rounds, so that a slow minute on the machine strikes both.
            pairs = [(then(), now()) if n % 2 else (now(), then())[::-1] for n in range(ROUNDS + 1)][1:]
            ratio = statistics.median(after / before for before, after in pairs)
            best = [min(each) for each in zip(*pairs, strict=True)]
            print(f"{job}: at best {best[0]:.2f} s then and {best[1]:.2f} s now; median ratio {ratio:.3f}", flush=True)


if __name__ == "__main__":
    main()
