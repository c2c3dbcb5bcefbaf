"""Split 10 million simulated people into a Parquet file under a memory limit of 1 GB.

Usage: python benchmarks/streaming.py [PEOPLE]
It needs 4 GB of disk. The yardstick is DuckDB copying the finished file, which is mostly the cost of writing it.
"""

import os
import subprocess
import sys
import tempfile
import time

import duckdb

from sqlepi.studies import simulation

SPLIT = (
    "split cohort.parquet --birth born --entry date_in --exit date_out --event died"
    " --age-breaks 0:100:5 --period-breaks 1980:2025:5 --output pieces.parquet"
)
JOBS = {"split": SPLIT.split(), "copy": ["query", "FROM 'pieces.parquet'", "--output", "copy.parquet"]}


def main() -> None:
    people = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000
    with tempfile.TemporaryDirectory() as folder:
        duckdb.sql(simulation.cohort_query(people)).write_parquet(f"{folder}/cohort.parquet")
        print(f"DuckDB {duckdb.__version__}, {people:,} people")
        for name, arguments in JOBS.items():
            start = time.perf_counter()
            job = subprocess.Popen([sys.executable, "-m", "sqlepi", *arguments, "--memory-limit", "1GB"], cwd=folder)
            _, status, used = os.wait4(job.pid, 0)
            if status:
                raise SystemExit(f"{name} failed")
            wall, cpu = time.perf_counter() - start, used.ru_utime + used.ru_stime
            print(f"{name:<6}{wall:6.1f} s {cpu:6.1f} CPU s {used.ru_maxrss / 1024:6.0f} MB")
        print(f"{duckdb.read_parquet(f'{folder}/pieces.parquet').count('*').fetchall()[0][0]:,} pieces")


if __name__ == "__main__":
    main()
