"""Small tables and short argument lists for the tests of the estimators."""

RATES = {"events": "d", "person_time": "n"}
RISKS = {"cases": "d", "noncases": "n"}
SIRS = {"observed": "d", "expected": "n"}
MEASURES = ["rate_ratio", "rate_difference", "risk_ratio", "risk_difference", "odds_ratio"]


def counts(measure):
    return {"rate": RATES, "sir": SIRS}.get(measure.split("_")[0], RISKS) | {"exposure": "x"}


def strata(a, b, c, d):
    """Stratum s has a[s] and b[s] at x = 1, and c[s] and d[s] at x = 0."""
    return {"s": [*range(len(a))] * 2, "x": [1] * len(a) + [0] * len(a), "d": [*a, *c], "n": [*b, *d]}


def fourfold(a, b, c, d):
    return strata([a], [b], [c], [d])


def stacked(tables):
    """The tables as one, numbered in column g."""
    columns = {name: [value for table in tables for value in table[name]] for name in tables[0]}
    return columns | {"g": [place for place, table in enumerate(tables) for _ in table["d"]]}


def interval(row):
    return [row["estimate"], row["conf_low"], row["conf_high"]]
