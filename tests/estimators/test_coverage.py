"""Each default interval covers the truth in simulated studies. With 2,000, the standard error is half a point."""

import numpy as np
import pytest
from estimator_tables import MEASURES, RATES, RISKS, SIRS, counts

STUDIES = 2000
STUDY, STRATUM, EXPOSED = np.indices((STUDIES, 4, 2)).reshape(3, -1)
LAYOUT = {"g": STUDY, "s": STRATUM, "x": EXPOSED}


def coverage(rows, truth):
    assert len(rows) == STUDIES
    return np.mean([row["conf_low"] <= truth <= row["conf_high"] for row in rows])


@pytest.mark.parametrize("adjusted", [False, True])
@pytest.mark.parametrize("measure", MEASURES)
def test_comparisons(sql, measure, adjusted):
    random = np.random.default_rng(3)
    base, size = 0.15 + 0.05 * STRATUM * adjusted, 30 + 10 * STRATUM * EXPOSED
    truth = 1.5 if "ratio" in measure else 0.1
    raised = (
        base + truth if "difference" in measure else base * truth / (1 + (measure == "odds_ratio") * base * (truth - 1))
    )
    risk = np.where(EXPOSED, raised, base)
    d = random.poisson(size * risk) if measure.startswith("rate") else random.binomial(size, risk)
    table = LAYOUT | {"d": d, "n": size if measure.startswith("rate") else size - d}
    assert 0.935 < coverage(sql(measure, table, **counts(measure), adjust=["s"] * adjusted, by=["g"]), truth) < 0.965


@pytest.mark.parametrize(
    ("name", "arguments", "truth"),
    [
        ("rate", RATES, 0.1),
        ("sir", SIRS, 0.1),
        ("proportion", RISKS, 0.1),
        ("mcnemar", {"case_exposed": "x", "control_exposed": "unexposed", "pairs": "d"}, 1),
        ("direct_rate", {**RATES, "age": "s", "weight": "w"}, 0.1),
        ("direct_rate_ratio", {**RATES, "age": "s", "weight": "w", "exposure": "x"}, 1),
        ("cumulative_rate", {**RATES, "age": "s", "max_age": 4}, 0.4),
    ],
)
def test_the_others(sql, name, arguments, truth):
    """Exact and gamma limits are conservative by design."""
    random, size = np.random.default_rng(4), 40 + 20 * STRATUM
    d = random.binomial(size, 0.1) if name == "proportion" else random.poisson(size * 0.1)
    table = LAYOUT | {"d": d, "n": size - d * (name == "proportion"), "w": 4 - STRATUM, "unexposed": 1 - EXPOSED}
    assert 0.935 < coverage(sql(name, table, **arguments, by=["g"]), truth) < 0.98
