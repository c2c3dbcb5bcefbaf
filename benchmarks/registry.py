"""Time three scales, calendar dates and 100 causes on 10 million simulated people. Needs R with survival."""

import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import duckdb
import numpy as np

import sqlepi
from sqlepi.studies import simulation

PEOPLE = 10_000_000
TIMES = {"birth": "born", "entry": "date_in", "exit": "date_out", "event": "died"}
BANDS = {"by": ["sex"], "age_breaks": list(range(101)), "period_breaks": list(range(1980, 2024))}
SINCE = {"since_breaks": [0, 5, 10, 20, 30]}
RATES = {"per": 1e5, "match": ["sex"]}
RATE_COLUMNS = {"rate": "rate", "rate_age": "age", "rate_period": "year"}


def best(job: Callable[[], object]) -> float:
    seconds: list[float] = []
    while len(seconds) < 3 and sum(seconds) < 8:
        start = time.perf_counter()
        job()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def pyears(con: duckdb.DuckDBPyConnection, folder: Path) -> float:
    columns = con.execute(
        "SELECT sex::DOUBLE, epi_year(born), epi_year(date_in), epi_year(date_out), died::DOUBLE FROM cohort"
    ).fetchnumpy()
    np.concatenate(list(columns.values())).tofile(folder / "columns.bin")
    command = ["Rscript", Path(__file__).with_name("peers.R"), "three_scales", folder / "columns.bin", str(PEOPLE)]
    return float(subprocess.check_output([*command, folder / "pyears.csv"], text=True).split()[0])


def main(folder: Path) -> None:
    backend = sqlepi.connect()
    con = backend.con
    con.execute("SET enable_progress_bar = false")
    coded = "SELECT *, CASE WHEN died THEN printf('C%02d.%d', hash(id) % 100, id % 10) END AS icd"
    con.sql(f"{coded} FROM ({simulation.cohort_query(PEOPLE)})").to_parquet(f"{folder}/cohort.parquet")
    con.execute(f"""
        CREATE VIEW cohort AS FROM '{folder}/cohort.parquet';
        CREATE TABLE causes AS SELECT 'site ' || n AS cause, printf('C%02d', n) AS codes FROM range(100) AS t(n);
        CREATE TABLE rates_1 AS {simulation.RATES_QUERY};
        CREATE TABLE rates_5 AS FROM rates_1 WHERE age % 5 = 0 AND year % 5 = 0;
        CREATE TABLE causes_1 AS SELECT sex, age, year, cause, rate / 100 AS rate FROM rates_1, causes;
        CREATE TABLE causes_5 AS SELECT sex, age, year, cause, rate / 100 AS rate FROM rates_5, causes""")

    def in_sql(name: str, tables: list[str], columns: dict[str, str], settings: dict[str, object]) -> str:
        named = [f"{key} := {value}" for key, value in columns.items()]
        named += [f"{key} := {value!r}" for key, value in settings.items()]
        return f"FROM epi_{name}({', '.join(tables + named)})"

    def both(name: str, tables: list[str], columns: dict[str, str], settings: dict[str, object]) -> np.ndarray:
        given = {key: backend.table(value) if key == "cause_map" else value for key, value in settings.items()}
        return np.array(
            [
                best(lambda: con.sql(in_sql(name, tables, columns, settings)).to_arrow_table()),
                best(lambda: getattr(sqlepi, name)(*map(backend.table, tables), **columns, **given).to_pyarrow()),
            ]
        )

    def report(what: str, seconds: np.ndarray, ratio: np.ndarray, unit: str) -> None:
        print(
            f"{what}: macro and Ibis take {seconds.round(2)} s; {ratio.round(2)} {unit}",
            flush=True,
        )

    print(f"DuckDB {duckdb.__version__}")
    default = both("person_time", ["cohort"], TIMES, BANDS)
    calendar = both("person_time", ["cohort"], TIMES, BANDS | {"dates": "calendar"})
    report("calendar dates", calendar, calendar / default, "times the default's time")
    for years in (5, 1):
        one = both("expected", ["cohort", f"rates_{years}"], TIMES | RATE_COLUMNS, RATES)
        columns = TIMES | RATE_COLUMNS | {"cause": "icd", "rate_cause": "cause"}
        many = both("expected_by_cause", ["cohort", f"causes_{years}"], columns, RATES | {"cause_map": "causes"})
        report(f"100 causes, {years}-year bands", many, many / one, "times one cause")
    three_scales = ("person_time", ["cohort"], TIMES | {"origin": "date_in"}, BANDS | SINCE)
    three, peer = both(*three_scales), pyears(con, folder)
    report(f"three scales (pyears {peer:.1f} s)", three, peer / three, "times as fast")
    gap = "max(abs(coalesce(a.person_time, 0) - coalesce(b.person_time, 0)))"
    joined = f"({in_sql(*three_scales)}) a FULL JOIN '{folder}/pyears.csv' b USING (sex, age, period, since)"
    [(difference,)] = con.execute(f"SELECT {gap} FROM {joined}").fetchall()
    print(f"cells within {difference:.0e} years of pyears")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
