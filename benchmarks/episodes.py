"""Time episodes from simulated spells against survival::tmerge, which gets a tenth of the people. Needs R."""

import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb

from sqlepi.library import macros
from sqlepi.library.quoting import literal

PEOPLE, PEER_PEOPLE, SPELLS_EACH = 1_000_000, 100_000, 10
COLUMNS = {"id": "id", "entry": "date_in", "exit": "date_out", "event": "died", "start": "start"}
# Each kind's further columns, then its settings.
KINDS = {
    "current": ({"stop": "stop"}, {}),
    "ever": ({}, {}),
    "latest": ({"value": "amount"}, {"ties": "highest"}),
    "duration": ({"stop": "stop"}, {"breaks": [0, 1, 2, 5]}),
    "dose": ({"stop": "stop", "dose": "amount"}, {"breaks": [0, 100, 200, 500]}),
}
R = """suppressMessages(library(survival)); folder <- commandArgs(TRUE)[1]
d <- read.csv(file.path(folder, "cohort.csv")); spells <- read.csv(file.path(folder, "spells.csv"))
seconds <- system.time({
  x <- tmerge(d, d, id, tstart = date_in, tstop = date_out, dead = event(date_out, died))
  x <- tmerge(x, spells, id, begun = cumtdc(start), ended = cumtdc(stop))
  exposure <- ifelse(x$begun > x$ended, "current", ifelse(x$begun > 0, "former", "never"))
})[["elapsed"]]
cat(seconds, format(rowsum(cbind((x$tstop - x$tstart) / 365.25, x$dead), exposure), digits = 15))"""


def simulate(folder: Path, people: int) -> None:
    """Spells of 1 to 11 months, in no order, which often overlap."""
    folder.mkdir()
    duckdb.execute(f"""
        CREATE OR REPLACE MACRO draw(row, salt, most) AS (hash(8 * row + ascii(salt)) % most)::INTEGER;
        COPY (
            SELECT range AS id, range % 2 AS sex, DATE '1995-01-01' + draw(id, 'a', 2000) AS date_in,
                date_in + 1 + draw(id, 'b', 8000) AS date_out, draw(id, 'c', 10) < 3 AS died
            FROM range({people})
        ) TO '{folder}/cohort.parquet';
        COPY (
            SELECT draw(range, 'd', {people})::BIGINT AS id, DATE '1995-01-01' + draw(range, 'e', 9000) AS start,
                start + 30 + draw(range, 'f', 300) AS stop, draw(range, 'g', 100) AS amount
            FROM range({people * SPELLS_EACH})
        ) TO '{folder}/spells.parquet'""")


def job(door: str, kind: str, folder: str) -> None:
    """From Parquet to Parquet, checks included. It has a process of its own, so that its peak memory is its own."""
    columns, settings = COLUMNS | KINDS[kind][0], KINDS[kind][1] | {"kind": kind}
    cohort, spells, result = (f"{folder}/{name}.parquet" for name in ("cohort", "spells", "episodes"))
    if door == "SQL":
        con = macros.open_database()
        arguments = columns | {name: literal(value) for name, value in settings.items()}
        named = ", ".join(f"{name} := {value}" for name, value in arguments.items())
        start, used = time.perf_counter(), time.process_time()
        con.execute(f"COPY (FROM epi_episodes('{cohort}', '{spells}', {named})) TO '{result}'")
    else:
        from sqlepi import connect, episodes

        backend = connect()
        start, used = time.perf_counter(), time.process_time()
        episodes(backend.read_parquet(cohort), backend.read_parquet(spells), **columns, **settings).to_parquet(result)
    peak = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 2**20
    print(f"\n{json.dumps([time.perf_counter() - start, time.process_time() - used, peak])}")


def ours(door: str, kind: str, folder: Path) -> float:
    printed = subprocess.check_output([sys.executable, __file__, door, kind, folder], text=True)
    seconds, cpu, peak = json.loads(printed.splitlines()[-1])
    [(rows,)] = duckdb.execute(f"SELECT count(*) FROM '{folder}/episodes.parquet'").fetchall()
    print(f"  {door}, {kind}: {seconds:.2f} s ({cpu:.1f} s of CPU), {peak:.2f} GB, {rows:,} episodes", flush=True)
    return seconds


def tmerge(folder: Path) -> tuple[float, list[float]]:
    for name in ("cohort", "spells"):
        numbers = "COLUMNS('date|start|stop') - DATE '1970-01-01', COLUMNS('^(id|sex|died)$')::BIGINT"
        duckdb.execute(f"COPY (SELECT {numbers} FROM '{folder}/{name}.parquet') TO '{folder}/{name}.csv'")
    (folder / "peer.R").write_text(R)
    seconds, *totals = map(float, subprocess.check_output(["Rscript", folder / "peer.R", folder], text=True).split())
    return seconds, totals


def main() -> None:
    duckdb.execute("SET enable_progress_bar = false")
    with tempfile.TemporaryDirectory() as scratch:
        small, large = Path(scratch, "small"), Path(scratch, "large")
        simulate(small, PEER_PEOPLE)
        print(f"DuckDB {duckdb.__version__}. {PEER_PEOPLE:,} people, {PEER_PEOPLE * SPELLS_EACH:,} spells")
        theirs, totals = tmerge(small)
        seconds = ours("SQL", "current", small)
        years, deaths = zip(
            *duckdb.execute(
                "SELECT fsum(episode_exit - episode_entry), count_if(episode_event)"
                f" FROM '{small}/episodes.parquet' GROUP BY exposure ORDER BY exposure"
            ).fetchall(),
            strict=True,
        )
        gap = max(abs(mine / peer - 1) for mine, peer in zip(years + deaths, totals, strict=True))
        print(f"  tmerge: {theirs:.1f} s, {theirs / seconds:.0f} times as long; totals agree within {gap:.0e}")
        simulate(large, PEOPLE)
        print(f"{PEOPLE:,} people, {PEOPLE * SPELLS_EACH:,} spells")
        for door in ("SQL", "Ibis"):
            ratio = theirs * PEOPLE / PEER_PEOPLE / ours(door, "current", large)
            print(f"    {ratio:.0f} times tmerge's speed per spell")
        for kind in list(KINDS)[1:]:
            ours("SQL", kind, large)


if __name__ == "__main__":
    job(*sys.argv[1:]) if sys.argv[1:] else main()
