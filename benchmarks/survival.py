"""Time Cox, matched and Kaplan-Meier fits on simulated data. Needs R with survival; lifelines is optional."""

import importlib.util
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sqlepi
from sqlepi import macros

R = """suppressMessages(library(survival)); a <- commandArgs(TRUE); names <- strsplit(a[2], ",")[[1]]
d <- setNames(as.data.frame(matrix(readBin(a[1], "double", file.size(a[1]) / 8), ncol = length(names))), names)
seconds <- system.time(fit <- eval(call(a[3], as.formula(a[4]), quote(d))))[["elapsed"]]
cat(seconds, format(coef(fit), digits = 15))"""


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = job()
    return time.perf_counter() - start, result


def simulate(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    table = pd.DataFrame({f"x{k}": rng.normal(size=rows) for k in range(10)})
    linear = table.sum(axis=1).to_numpy() / 10
    death, censoring = rng.exponential(3000 * np.exp(-linear)), rng.uniform(0, 8000, rows)
    utility = (linear + rng.gumbel(size=rows)).reshape(-1, 5)
    case = (utility == utility.max(axis=1, keepdims=True)).ravel()
    return table.assign(
        time=np.ceil(np.minimum(death, censoring)), died=death < censoring, case=case, set=np.arange(rows) // 5
    )


def compare(model: Callable[..., Any], in_r: str, formula: str, rows: int) -> None:
    table = simulate(rows)
    model(table[:1000], formula)
    seconds, fit = timed(lambda: model(table, formula))
    with tempfile.TemporaryDirectory() as folder:
        table.to_numpy(float).T.tofile(Path(folder, "rows"))
        command = ["Rscript", "-e", R.replace("\n", "; "), f"{folder}/rows", ",".join(table), in_r, formula]
        theirs, *coef = map(float, subprocess.check_output(command, text=True).split())
    gap = np.abs(fit.tidy().coef - coef).max()
    print(f"{in_r}, {rows:,} rows: {seconds:.2f} s, R {theirs:.2f} s, {theirs / seconds:.1f} times; within {gap:.0e}")
    if in_r == "coxph" and importlib.util.find_spec("lifelines"):
        from lifelines import CoxPHFitter

        theirs, _ = timed(lambda: CoxPHFitter().fit(table.drop(columns=["case", "set"]), "time", "died"))
        print(f"  lifelines {theirs:.1f} s: {theirs / seconds:.1f} times as fast")
    table = simulate(10 * rows)
    print(
        f"  ten times the rows take {timed(lambda: model(table, formula))[0] / seconds:.1f} times as long", flush=True
    )


def main() -> None:
    terms = " + ".join(f"x{k}" for k in range(10))
    compare(sqlepi.cox, "coxph", f"Surv(time, died) ~ {terms}", 1_000_000)
    compare(sqlepi.clogit, "clogit", f"case ~ {terms} + strata(set)", 500_000)
    con = macros.open_database()
    con.execute(
        "CREATE TABLE t AS SELECT (1 + random() * 8000)::INTEGER AS days, random() < 0.3 AS died FROM range(10000000)"
    )
    queries = "FROM epi_kaplan_meier('t', days, died)", "SELECT days, count(*), sum(died::INTEGER) FROM t GROUP BY ALL"
    curve, plain = (min(timed(lambda q=q: con.sql(q).to_arrow_table())[0] for _ in range(3)) for q in queries)
    print(f"Kaplan-Meier, 10,000,000 rows: {curve:.2f} s, {curve / plain:.1f} times a plain GROUP BY")


if __name__ == "__main__":
    main()
