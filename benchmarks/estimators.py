"""Time the estimators on simulated tables, each beside its yardstick. Run: python benchmarks/estimators.py"""

from __future__ import annotations

import time
from collections.abc import Callable

import duckdb
from scipy import special

from sqlepi.library import macros

SMALL_CALLS = [
    "sir(small, d, n)",
    "sir_excess(small, d, n, n)",
    "rate(small, d, n)",
    "proportion(small, d, n, method := 'exact')",
    "rate_ratio(small, d, n, x, method := 'midp')",
    "odds_ratio(small, d, n, x, method := 'exact')",
    *(f"{name}(small, d, n, x, adjust := ['age'])" for name in ("rate_difference", "risk_ratio", "odds_trend")),
    "mcnemar(small, x, age > 5, d)",
    "direct_rate(small, d, n, age, 'who2000')",
    "direct_rate_ratio(small, d, n, age, x, standard := 'segi')",
    "cumulative_rate(small, d, n, age, 25)",
    "indirect_rate(small, small, d, n, rate := d / n, match := ['age', 'x'])",
]


def best(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def report(what: str, seconds: float, yardstick: str, other: float) -> None:
    print(f"{what}: {seconds:.3f} s; {yardstick}: {other:.3f} s; ratio {seconds / other:.1f}", flush=True)


def main() -> None:
    con = macros.open_database()
    con.execute("SET enable_progress_bar = false")
    print("DuckDB", duckdb.__version__)

    def timed(query: str) -> float:
        return best(lambda: con.execute(f"CREATE OR REPLACE TABLE result AS {query}"))

    con.execute("""CREATE TABLE people AS SELECT (hash(i, 1) % 18)::INTEGER AS age, (hash(i, 2) % 2)::INTEGER AS sex,
        hash(i * 7 + 1) % 3 = 0 AS x, hash(i * 11 + 5) % 10 = 0 AS ill FROM range(10000000) AS r(i)""")
    report(
        "Mantel-Haenszel, 10 million records",
        timed("FROM epi_odds_ratio('people', ill, NOT ill, x, adjust := ['age', 'sex'])"),
        "GROUP BY",
        timed("SELECT age, sex, x, sum(ill::INTEGER), sum((NOT ill)::INTEGER) FROM people GROUP BY ALL"),
    )

    def matched(sets: int) -> float:
        con.execute(f"""CREATE OR REPLACE TABLE sets AS
            SELECT i // 3 AS id, i % 3 = 0 AS ill, hash(i) % 3 = 0 AS x FROM range({3 * sets}) AS r(i)""")
        return timed("FROM epi_odds_ratio('sets', ill, NOT ill, x, adjust := ['id'])")

    report("1,000,000 matched sets", matched(1_000_000), "250,000 sets", matched(250_000))

    def sirs(what: str, count: str) -> None:
        con.execute(f"""CREATE OR REPLACE TABLE areas AS
            SELECT i, {count} AS o, (o + 1) * (0.8 + hash(i + 1) % 400 / 1000) AS e FROM range(100000) AS r(i)""")
        observed = con.execute("SELECT o::DOUBLE AS o FROM areas").fetchnumpy()["o"]
        peer = best(lambda: (special.gammaincinv(observed, 0.025), special.gammaincinv(observed + 1, 0.975)))
        report(f"100,000 exact SIRs, {what}", timed("FROM epi_sir('areas', o, e, by := ['i'])"), "SciPy", peer)

    sirs("counts below 200", "hash(i) % 200")
    sirs("all counts different", "i")

    con.execute("CREATE TABLE small AS SELECT i // 2 * 5 AS age, i % 2 AS x, 3 + i AS d, 90 AS n FROM range(10) r(i)")
    for seconds, call in sorted(((timed(f"FROM epi_{call}"), call) for call in SMALL_CALLS), reverse=True):
        print(f"ten rows: {seconds:.3f} s epi_{call}")


if __name__ == "__main__":
    main()
