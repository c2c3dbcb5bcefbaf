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
from sqlepi.library import macros

R = """suppressMessages(library(survival)); a <- commandArgs(TRUE); names <- strsplit(a[2], ",")[[1]]
d <- setNames(as.data.frame(matrix(readBin(a[1], "double", file.size(a[1]) / 8), ncol = length(names))), names)
seconds <- system.time(fit <- eval(call(a[3], as.formula(a[4]), quote(d))))[["elapsed"]]
cat(seconds, format(coef(fit), digits = 15))"""
COVARIATES = [f"x{k}" for k in range(10)]
TERMS = " + ".join(COVARIATES)
COX_JOBS = {
    "Cox": f"Surv(time, died) ~ {TERMS}",
    "Cox, late entry": f"Surv(entry, exit, died) ~ {TERMS}",
    "Cox, 100 strata": f"Surv(time, died) ~ {TERMS} + strata(site)",
    "Cox, late entry, untied ages": f"Surv(age_in, age_out, died) ~ {TERMS}",
}


def timed(job: Callable[[], Any], runs: int = 1) -> tuple[float, Any]:
    """The best time, and the last result."""
    best = np.inf
    for _ in range(runs):
        start = time.perf_counter()
        result = job()
        best = min(best, time.perf_counter() - start)
    return best, result


def simulate(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    table = pd.DataFrame({name: rng.normal(size=rows) for name in COVARIATES})
    linear = table.sum(axis=1).to_numpy() / 10
    death, censoring = rng.exponential(3000 * np.exp(-linear)), rng.uniform(0, 8000, rows)
    days, entry = np.ceil(np.minimum(death, censoring)), rng.integers(7300, 25_000, rows)
    age_in = (entry + rng.random(rows)) / 365.25
    utility = (linear + rng.gumbel(size=rows)).reshape(-1, 5)
    return table.assign(
        time=days,
        died=death < censoring,
        entry=entry,
        exit=entry + days,
        age_in=age_in,
        age_out=age_in + days / 365.25,
        site=rng.integers(0, 100, rows),
        case=(utility == utility.max(axis=1, keepdims=True)).ravel(),
        set=np.arange(rows) // 5,
    )


def in_r(function: str, formula: str, table: pd.DataFrame) -> list[float]:
    """R's seconds, then its coefficients."""
    with tempfile.TemporaryDirectory() as folder:
        table.to_numpy(float).T.tofile(Path(folder, "rows"))
        command = ["Rscript", "-e", R.replace("\n", "; "), f"{folder}/rows", ",".join(table), function, formula]
        return [float(word) for word in subprocess.check_output(command, text=True).split()]


def compare(model: Callable[..., Any], function: str, jobs: dict[str, str], rows: int) -> None:
    table, large = simulate(rows), simulate(10 * rows)
    for name, formula in jobs.items():
        seconds, fit = timed(lambda formula=formula: model(table, formula), 2)
        theirs, *coef = in_r(function, formula, table)
        gap = np.abs(fit.tidy().coef - coef).max()
        print(f"{name}, {rows:,} rows: {seconds:.2f} s, R {theirs:.2f} s, {theirs / seconds:.1f} times, gap {gap:.0e}")
        if name == "Cox" and importlib.util.find_spec("lifelines"):
            from lifelines import CoxPHFitter

            theirs, _ = timed(lambda: CoxPHFitter().fit(table[[*COVARIATES, "time", "died"]], "time", "died"))
            print(f"  lifelines {theirs:.1f} s, {theirs / seconds:.1f} times")
        longer, _ = timed(lambda formula=formula: model(large, formula), 2 if function == "clogit" else 1)
        print(f"  ten times the rows take {longer / seconds:.1f} times as long", flush=True)


def curves() -> None:
    con = macros.open_database()
    con.execute(
        "CREATE TABLE t AS SELECT (1 + random() * 8000)::INTEGER AS days, random() < 0.3 AS died FROM range(10000000)"
    )
    queries = "FROM epi_kaplan_meier('t', days, died)", "SELECT days, count(*), sum(died::INTEGER) FROM t GROUP BY ALL"
    curve, plain = (timed(lambda q=q: con.sql(q).to_arrow_table(), 5)[0] for q in queries)
    print(f"Kaplan-Meier, 10,000,000 rows: {curve:.2f} s, {curve / plain:.1f} times a plain GROUP BY")


if __name__ == "__main__":
    compare(sqlepi.cox, "coxph", COX_JOBS, 1_000_000)
    compare(sqlepi.clogit, "clogit", {"clogit": f"case ~ {TERMS} + strata(set)"}, 500_000)
    curves()
