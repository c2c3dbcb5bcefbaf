"""The models that tests/oracles/survival.R fits, and its results."""

import tempfile
from functools import cache
from pathlib import Path

import pandas as pd
from doors import run_r

_GRID = [
    ("Surv(stop, died) ~ x + z + g", "", "", False),
    ("Surv(start, stop, died) ~ x * z + strata(s)", "", "", False),
    ("Surv(start, stop, died) ~ x + g", "w", "", False),
    ("Surv(stop, died) ~ z + offset(x) + strata(s, g)", "", "", True),
    ("Surv(start, stop, died) ~ x + z + strata(s)", "w", "id", False),
    ("Surv(stop, died) ~ z + g", "w", "", True),
]
MODELS = pd.DataFrame(
    [
        ("lung", "Surv(time, died) ~ ns(age, df = 3) + factor(sex) + wt.loss", "efron", "", "", False),
        ("pbc", "Surv(time, status == 2) ~ ascites + sex + log(bili)", "efron", "", "", False),
        ("heart", "Surv(start, stop, event) ~ age + surgery + transplant", "efron", "", "id", False),
        ("veteran", "Surv(time, status) ~ karno + trt + strata(prior)", "breslow", "", "", False),
        *(
            (f"sim{1 + (place + turn) % 3}", formula, ties, *others)
            for place, (formula, *others) in enumerate(_GRID)
            for turn, ties in enumerate(["efron", "breslow"])
        ),
        ("infert", "case ~ spontaneous + induced + strata(stratum)", "exact", "", "", False),
        ("sim1", "case ~ x + z + g + strata(set)", "exact", "", "", False),
        ("sim2", "case ~ z + offset(x) + strata(s, g)", "exact", "", "", False),
        ("sim3", "case ~ x * z + strata(set)", "exact", "", "", False),
    ],
    columns=["data", "formula", "ties", "weights", "cluster", "robust"],
)


@cache
def _results():
    with tempfile.TemporaryDirectory() as folder:
        MODELS.to_csv(Path(folder, "models.txt"), index=False)
        run_r("survival.R", folder, Path(folder, "models.txt"), packages=["survival", "etm"])
        return {path.stem: pd.read_csv(path) for path in Path(folder).glob("*.csv")}


def from_r(name):
    return _results()[name]
