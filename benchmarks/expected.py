"""Time expected events with no cells against R's survival, on 10 million simulated people. Needs Linux and R.

python benchmarks/expected.py PYTHON [PYTHON ...]    one interpreter for each DuckDB version
"""

import json
import sys
import tempfile
from pathlib import Path

import duckdb
import numpy as np
from follow_up import HERE, PEOPLE, run

from sqlepi.library import macros
from sqlepi.studies import simulation

JOBS = {"exposed": "totals", "region": "totals", "town": "totals", "id": "by_person"}


def peer(folder: Path, by: str) -> tuple[float, float]:
    """R's seconds, with the data already loaded, and its total of expected events."""
    with macros.open_database() as con:
        columns = con.execute(
            f"SELECT sex::DOUBLE, epi_year(born), epi_year(date_in), epi_year(date_out), died::DOUBLE, {by}::DOUBLE"
            f" FROM '{folder}/cohort.parquet'"
        ).fetchnumpy()
    np.concatenate(list(columns.values())).tofile(folder / "columns.bin")
    output = run("Rscript", HERE / "expected.R", JOBS[by], folder / "columns.bin", PEOPLE, folder / "rates.csv")
    seconds, total = map(float, output.split())
    return seconds, total


def main(folder: Path, pythons: list[str]) -> None:
    files = folder / "cohort.parquet", folder / "rates.parquet"
    people = f"SELECT *, (hash(id) % 10000)::INTEGER AS town FROM ({simulation.cohort_query(PEOPLE)})"
    duckdb.sql(people).to_parquet(str(files[0]))
    duckdb.sql(simulation.RATES_QUERY).to_parquet(str(files[1]))
    duckdb.sql(simulation.RATES_QUERY).to_csv(f"{folder}/rates.csv")
    for by, call in JOBS.items():
        theirs, total = peer(folder, by)
        print(f"{call} by {by}: R {theirs:.1f} s", flush=True)
        for python, door in [(python, door) for python in pythons for door in ("sql", "ibis")]:
            ours = json.loads(
                run(python, HERE / "follow_up_job.py", door, folder / "out.csv", call, *files, "1-year", by)
            )
            [(found,)] = duckdb.sql(f"SELECT fsum(expected) FROM '{folder}/out.csv'").fetchall()
            print(
                f"  DuckDB {ours['version']} {door}: {ours['seconds']:.2f} s, {ours['megabytes']:.0f} MB, "
                f"{theirs / ours['seconds']:.1f} times R's speed, total within {abs(found / total - 1):.0e}",
                flush=True,
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name), sys.argv[1:] or [sys.executable])
