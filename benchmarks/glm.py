"""Time glm beside R, statsmodels, glum and pyfixest on the same simulated rows, each already in memory.

Usage: python benchmarks/glm.py [--peers PYTHON] [factors] [continuous] [absorbed] [levels] [memory]
PYTHON is an interpreter that has statsmodels, glum and pyfixest. R needs data.table and gnm.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb

LEVELS = {"a": 18, "b": 8, "c": 5, "d": 2}
NUMBERS = [f"x{k}" for k in range(10)]
FORMULAS = {"factors": " + ".join(LEVELS), "continuous": " + ".join(NUMBERS)}
LOAD = "import sys, time, pandas as pd; d = pd.read_parquet(sys.argv[1]); f = sys.argv[2]\n"
TIMED = """
times = []
for _ in range({repeats}):
    start = time.perf_counter(); deviance = {fit}; times.append(time.perf_counter() - start)
print(min(times), deviance)"""
OURS = "sqlepi.glm(d, 'y ~ ' + f, person_time='t').glance().deviance[0]"
STATSMODELS = "smf.glm('y ~ ' + f, d, family=sm.families.Poisson(), exposure=d.t).fit().deviance"
GLUM = """(m := GLM(family='poisson', alpha=0, drop_first=True).fit(x, d.y, offset=np.log(d.t))
    ).family_instance.deviance(d.y.to_numpy(float), m.predict(x, offset=np.log(d.t)))"""
CODE = {
    "sqlepi": "import sqlepi; sqlepi.glm" + TIMED.format(repeats=5, fit=OURS),
    "statsmodels": "import statsmodels.api as sm, statsmodels.formula.api as smf"
    + TIMED.format(repeats=1, fit=STATSMODELS),
    "glum": "import numpy as np; from glum import GeneralizedLinearRegressor as GLM\n"
    "x = d[f.split(' + ')].apply(lambda c: c if c.dtype == float else c.astype('category'))"
    + TIMED.format(repeats=5, fit=GLUM),
}
R = """a <- commandArgs(TRUE); d <- data.table::fread(a[1], stringsAsFactors = TRUE)
s <- system.time(m <- glm(as.formula(paste('y ~ offset(log(t)) +', a[2])), poisson, d))
cat(s[['elapsed']], format(deviance(m), digits = 12))"""
ABSORBED = {
    "sqlepi": "import sqlepi" + TIMED.format(repeats=3, fit="sqlepi.glm(d, 'y ~ ' + f, absorb='g').tidy().coef[0]"),
    "pyfixest": "import pyfixest, warnings; warnings.simplefilter('ignore')"
    + TIMED.format(repeats=2, fit="pyfixest.fepois('y ~ ' + f + ' | g', d, vcov='iid').coef().iloc[0]"),
}
GNM = """a <- commandArgs(TRUE); d <- data.table::fread(a[1]); d$g <- factor(d$g); suppressMessages(library(gnm))
s <- system.time(m <- gnm(as.formula(paste('y ~', a[2])), eliminate = g, family = poisson, data = d))
cat(s[['elapsed']], format(coef(m)[1], digits = 12))"""
WRITTEN_OUT = "import sqlepi" + TIMED.format(repeats=3, fit="sqlepi.glm(d, 'y ~ ' + f).tidy().coef[1]")
MEMORY = """import resource, sys, time, sqlepi
start = time.perf_counter(); sqlepi.glm(sys.argv[1], 'y ~ ' + sys.argv[2], person_time='t').glance()
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)"""


def simulate(kind: str, rows: int, path: Path, groups: int = 0) -> None:
    if kind == "factors":
        columns = [f"'l' || hash(i || '{name}') % {count} AS {name}" for name, count in LEVELS.items()]
    else:
        columns = [f"(hash(i || '{name}') % 1000003 / 5e5 - 1)::DOUBLE AS {name}" for name in NUMBERS]
    columns += [f"(hash(i || 'g') % {groups})::INTEGER AS g"] if groups else []
    effect = "(d = 'l1')::INTEGER" if kind == "factors" else "x0 + sin(g)" if groups else "x0"
    duckdb.sql(f"""SELECT setseed(0.4); COPY (SELECT {", ".join(columns)}, 0.5 + hash(i || 't') % 999983 / 1e6 AS t,
        floor(-ln(random()) * t * exp(0.3 * ({effect})))::INTEGER AS y FROM range({rows}) AS r(i)) TO '{path}'""")


def run(*command: object) -> list[float]:
    """The two numbers that a job prints last, after any progress bar."""
    return [float(word) for word in subprocess.check_output(list(map(str, command)), text=True).split()[-2:]]


def compare(case: str, file: Path, peers: str) -> None:
    code, in_r, terms = (ABSORBED, GNM, "x0 + x1") if case == "absorbed" else (CODE, R, FORMULAS[case])
    simulate(case, 1_000_000, file, 100_000 * (case == "absorbed"))
    duckdb.sql(f"COPY (FROM '{file}') TO '{file}.csv'")
    results = {
        name: run(sys.executable if name == "sqlepi" else peers, "-c", LOAD + each, file, terms)
        for name, each in code.items()
    }
    results["R"] = run("Rscript", "-e", in_r.replace("\n", "; "), f"{file}.csv", terms)
    for name, (seconds, value) in results.items():
        shown = f"coefficient {value:.8f}" if case == "absorbed" else f"deviance {value:.3f}"
        print(f"{case:11}{name:12}{seconds:7.2f} s {seconds / results['sqlepi'][0]:6.1f}x  {shown}", flush=True)


def levels(file: Path) -> None:
    seconds = []
    for groups in (199, 1990):
        simulate("continuous", 500 * groups, file, groups)
        seconds.append(run(sys.executable, "-c", LOAD + WRITTEN_OUT, file, "x0 + factor(g)")[0])
        print(f"a factor of {groups} levels, with 500 rows each: {seconds[-1]:.2f} s", flush=True)
    print(f"  {seconds[1] / seconds[0]:.1f} times as long")


def memory(file: Path) -> None:
    simulate("continuous", 20_000_000, file)
    seconds, peak = run(sys.executable, "-c", MEMORY, file, FORMULAS["continuous"])
    print(f"20 million rows from Parquet: {seconds:.1f} s, peak {peak:.0f} MB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", default=sys.executable)
    parser.add_argument("cases", nargs="*", default=[*FORMULAS, "absorbed", "levels", "memory"])
    flags, alone = parser.parse_args(), {"levels": levels, "memory": memory}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "rows.parquet")
        for case in flags.cases:
            alone[case](file) if case in alone else compare(case, file, flags.peers)


if __name__ == "__main__":
    main()
