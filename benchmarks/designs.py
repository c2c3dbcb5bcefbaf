"""Time sampling, state probabilities, Fine-Gray regression and penalised splines on simulated data. Needs Linux and R.

python benchmarks/designs.py [sets|states|fine_gray|spline]
"""

import json
import re
import sys
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
from follow_up import HERE, run
from survival import TERMS, simulate, timed

import sqlepi
from sqlepi.studies import simulation

STAYS = {"id": "id", "entry": "entry", "exit": "exit", "from_state": "state", "to_state": "next_state"}


def in_r(job: str, rows: pd.DataFrame) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        rows.to_csv(file := f"{folder}/rows.csv", index=False)
        return [float(word) for word in run("Rscript", HERE / "designs.R", job, file).split()]


def draw(door: str, file: str) -> None:
    """In a process of its own, so that its peak memory is its own."""
    con = sqlepi.connect()
    con.con.execute("SET enable_progress_bar = false; SET memory_limit = '1500MB'")
    times, table = {"id": "id", "entry": "entry", "exit": "exit", "event": "ill"}, con.read_parquet(file)
    jobs = {
        "sql": lambda: con.con.sql(f"FROM epi_risk_sets('{file}', id, entry, exit, ill)").to_parquet(f"{file}.out"),
        "python": lambda: sqlepi.risk_sets(table, **times).to_parquet(f"{file}.out"),
    }
    seconds, _ = timed(jobs[door], 3 if Path(file).stat().st_size < 1e7 else 1)
    print(json.dumps([seconds, int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024]))


def sets() -> None:
    """About 4% of the people become cases."""
    with tempfile.TemporaryDirectory() as folder:
        for size in (100_000, 1_000_000, 10_000_000):
            cohort = duckdb.sql(f"""
                SELECT id, (date_in - born) / 365.25 AS entry, (date_out - born + 0.5) / 365.25 + id / 1e10 AS exit,
                    (died AND id % 12 = 0)::INTEGER AS ill FROM ({simulation.cohort_query(size)})""")
            cohort.to_parquet(file := f"{folder}/cohort.parquet")
            if size == 100_000:
                print(f"Epi::ccwc, {size:,} people: {(theirs := in_r('sets', cohort.df())[0]):.1f} s")
            for door in ("sql", "python"):
                seconds, peak = json.loads(run(sys.executable, __file__, "draw", door, file))
                ratio = f", {theirs / seconds:.1f} times" * (size == 100_000)
                print(f"{size:,} people, {door}: {seconds:.2f} s, {peak:.0f} MB{ratio}", flush=True)


def states() -> None:
    rng, size = np.random.default_rng(1), 100_000
    ill, dead, gone, later = (np.ceil(rng.exponential(mean, size)) for mean in (9000, 12000, 6000, 2500))
    first = np.min([ill, dead, gone], axis=0)
    well = {"exit": first, "next_state": np.where(first == gone, None, np.where(first == ill, "ill", "dead"))}
    after = {"exit": np.minimum(ill + later, gone), "next_state": np.where(ill + later < gone, "dead", None)}
    parts = [pd.DataFrame(well | {"entry": 0, "state": "well"}), pd.DataFrame(after | {"entry": ill, "state": "ill"})]
    stays = pd.concat([parts[0], parts[1][parts[0].next_state == "ill"]]).reset_index(names="id")
    theirs, share = in_r("states", stays)
    con = sqlepi.connect().con
    con.register("given", stays).execute("CREATE TABLE stays AS FROM given")
    query = f"FROM epi_state_probabilities('stays', {', '.join(STAYS.values())})"
    jobs = {"sql": lambda: con.execute(query).df(), "python": lambda: sqlepi.state_probabilities(stays, **STAYS)}
    for door, job in jobs.items():
        seconds, curves = timed(job, 3)
        gap = abs(curves.query("state == 'ill' and time <= 3000").estimate.iloc[-1] - share)
        print(f"States, {door}: {seconds:.2f} s, survfit {theirs:.1f} s, {theirs / seconds:.1f} times, gap {gap:.0e}")


def fine_gray() -> None:
    rows, formula = simulate(1_000_000), f"Surv(time, died) ~ {TERMS}"
    cox, _ = timed(lambda: sqlepi.cox(rows, formula), 3)
    rows["cause"] = rows.site % 2
    seconds, _ = timed(lambda: sqlepi.fine_gray(rows, formula, cause="cause", of=1), 3)
    print(f"Fine-Gray, a million people: {seconds:.2f} s, {seconds / cox:.1f} times our Cox model")


def spline() -> None:
    rng, size = np.random.default_rng(1), 1_000_000
    rows = pd.DataFrame({"age": rng.integers(0, 100, size), "sex": rng.integers(0, 2, size)})
    rows["ill"] = rng.poisson(np.exp(np.sin(rows.age / 15) + rows.sex / 4 - 3))
    seconds, fit = timed(lambda: sqlepi.glm(rows, "ill ~ s(age) + sex"), 3)
    for job in ("spline", "discrete"):
        theirs, first = in_r(job, rows)
        gap = abs(fit.predict(rows[:1]).estimate[0] / first - 1)
        print(f"Spline: {seconds:.2f} s, bam ({job}) {theirs:.1f} s, {theirs / seconds:.1f} times, gap {gap:.0e}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["draw"]:
        draw(*sys.argv[2:])
    else:
        for each in (sets, states, fine_gray, spline):
            if each.__name__ in (sys.argv[1:] or [each.__name__]):
                each()
