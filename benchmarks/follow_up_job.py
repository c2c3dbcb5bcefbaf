"""One timed job in a process of its own, so that its peak memory is its own. Prints JSON."""

import json
import re
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import duckdb

from sqlepi.library import macros

BREAKS = {
    "1-year": (list(range(101)), list(range(1980, 2024))),
    "5-year": (list(range(0, 101, 5)), list(range(1980, 2024, 5))),
    "uneven": ([0, 1, *range(5, 86, 5)], [1980, 1983, 1990, 2000, 2005, 2020]),
    "monthly": (list(range(0, 101, 5)), [1980 + month / 12 for month in range(44 * 12)]),
}


def sql_job(call: str, cohort: str, rates: str, bands: str, by: str) -> Callable[[], object]:
    con = macros.open_database()
    con.execute("SET enable_progress_bar = false")
    ages, periods = BREAKS[bands]
    times = f"birth := born, entry := date_in, exit := date_out, event := died, by := ['{by}']"
    against = "rate := rate, per := 1e5, rate_age := age, rate_period := year, match := ['sex']"
    query = {
        "scan": "SELECT sum(sex), sum(epoch(born)), sum(epoch(date_in)), sum(epoch(date_out)), sum(died::INTEGER)"
        f" FROM '{cohort}'",
        "person_time": f"FROM epi_person_time('{cohort}', {times}, age_breaks := {ages}, period_breaks := {periods})",
        "expected": f"FROM epi_expected('{cohort}', '{rates}', {times}, {against})",
        "totals": f"FROM epi_expected('{cohort}', '{rates}', {times}, {against}, cells := false)",
        "by_person": f"FROM epi_expected_by_person('{cohort}', '{rates}', id, born, date_in, date_out, died,"
        f" {against})",
    }[call]
    # `sql` plans its query twice, and `execute` copies its result.
    return lambda: (con.sql if call == "by_person" else con.execute)(query).to_arrow_table()


def ibis_job(call: str, cohort: str, rates: str, bands: str, by: str) -> Callable[[], object]:
    import sqlepi

    con = sqlepi.connect()
    people = sqlepi.read(cohort) if cohort.endswith(".csv") else con.read_parquet(cohort)
    reference = con.read_parquet(rates)
    ages, periods = BREAKS[bands]
    times = {"birth": "born", "entry": "date_in", "exit": "date_out", "event": "died", "by": by}
    if call == "person_time":
        return lambda: sqlepi.person_time(people, **times, age_breaks=ages, period_breaks=periods).to_pyarrow()
    against = {"rate": "rate", "per": 1e5, "rate_age": "age", "rate_period": "year", "match": "sex"}
    if call == "by_person":
        return lambda: sqlepi.expected_by_person(
            people, reference, id=by, **times | {"by": None}, **against
        ).to_pyarrow()
    against |= {"cells": False} if call == "totals" else {}
    return lambda: sqlepi.expected(people, reference, **times, **against).to_pyarrow()


def main(door: str, cells_file: str, *arguments: str) -> None:
    warnings.filterwarnings("ignore", "Arrow output")
    job = {"sql": sql_job, "ibis": ibis_job}[door](*arguments)
    seconds = []
    while len(seconds) < 3 and sum(seconds) < 8:
        start = time.perf_counter()
        cells = job()
        seconds.append(time.perf_counter() - start)
    # getrusage would count the parent's memory too.
    peak = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024
    duckdb.from_arrow(cells).to_csv(cells_file)
    print(json.dumps({"seconds": min(seconds), "megabytes": peak, "version": duckdb.__version__}))


if __name__ == "__main__":
    main(*sys.argv[1:])
