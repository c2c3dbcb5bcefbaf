"""Time `sqlepi --help` and the nickel refiners' SMR, beside Python's own start and its import of DuckDB.

Usage: python benchmarks/startup.py
The public data must be in SQLEPI_PUBLIC_DATA, by default ../shared/data.
"""

import os
import resource
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

DATA = Path(os.environ.get("SQLEPI_PUBLIC_DATA", Path(__file__).parents[2] / "shared" / "data"))
SQLEPI = [sys.executable, "-m", "sqlepi"]
NICKEL = shlex.split(
    "--birth date.bth --entry date.in --exit date.out --event 'icd IN (162, 163)' --rate lung --per 1e6"
    " --rate-age age --rate-period year --max-age 85 --uncovered drop"
)
COMMANDS = {
    "python, doing nothing": [sys.executable, "-c", "pass"],
    "python, importing duckdb": [sys.executable, "-c", "import duckdb"],
    "sqlepi --help": [*SQLEPI, "--help"],
    "sqlepi sir, nickel": [*SQLEPI, "sir", DATA / "nickel.txt", "--rates", DATA / "ewrates.txt", *NICKEL],
}
RUNS = 7


def clocks() -> tuple[float, float]:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.perf_counter(), used.ru_utime + used.ru_stime


def seconds(command: list) -> list[float]:
    before = clocks()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return [end - start for start, end in zip(before, clocks(), strict=True)]


def main() -> None:
    # An installed package has its bytecode, which a checkout may lack.
    cache = tempfile.TemporaryDirectory()
    os.environ.update(PYTHONPYCACHEPREFIX=cache.name, PYTHONDONTWRITEBYTECODE="")
    print(f"Median of {RUNS} runs, after one to fill the caches\n{'':<26}{'wall s':>8}{'CPU s':>8}")
    for name, command in COMMANDS.items():
        runs = [seconds(command) for _ in range(RUNS + 1)][1:]
        wall, cpu = map(statistics.median, zip(*runs, strict=True))
        print(f"{name:<26}{wall:>8.3f}{cpu:>8.3f}")


if __name__ == "__main__":
    main()
