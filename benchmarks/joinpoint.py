"""Time joinpoint regression on 100 simulated series of 45 years, beside a plain search of all sets of joins."""

import itertools
import time

import numpy as np
import pandas as pd

import sqlepi

SERIES, YEARS, JOINS, SEARCHED = 100, 45, 5, 3


def plain_search(y: np.ndarray) -> list[float]:
    """The least sum of squares for each number of joins. The normal equations are solved in batches."""
    x = np.arange(YEARS)
    columns = np.column_stack([np.ones(YEARS), *(np.maximum(x - join, 0) for join in x)])
    gram, target, least = columns.T @ columns, columns.T @ y, []
    for count in range(JOINS + 1):
        spread = np.array(list(itertools.combinations(range(2, YEARS - 2 * count), count)), int) + 2 * np.arange(count)
        sets = np.column_stack([np.tile([0, 1], (len(spread), 1)), spread + 1])
        slopes = np.linalg.solve(gram[sets[:, :, None], sets[:, None]], target[sets][:, :, None])[:, :, 0]
        least.append(float((y @ y - (slopes * target[sets]).sum(axis=1)).min()))
    return least


if __name__ == "__main__":
    random = np.random.default_rng(0)
    for name, bend in {"two bends": 0.03, "noise alone": 0}.items():
        turns = random.integers(5, 40, (SERIES, 2, 1))
        logs = (random.normal(0, bend, turns.shape) * np.maximum(np.arange(YEARS) - turns, 0)).sum(axis=1)
        logs += random.normal(0, 0.03, logs.shape)
        series, year = np.divmod(np.arange(logs.size), YEARS)
        table = pd.DataFrame({"series": series, "year": year, "rate": np.exp(logs.ravel())})
        joinpoint, start = sqlepi.joinpoint, time.perf_counter()
        fit = joinpoint(table, rate="rate", year="year", max_joins=JOINS, by="series")
        fit.tidy()
        ours, start = time.perf_counter() - start, time.perf_counter()
        least = np.concatenate([plain_search(y) for y in logs[:SEARCHED]])
        theirs = (time.perf_counter() - start) * SERIES / SEARCHED
        gap = abs(fit.candidates().sse[: len(least)] / least - 1).max()
        print(f"{name}: {ours:.2f} s; the plain search {theirs:.0f} s, {theirs / ours:.0f} times; within {gap:.0e}")
