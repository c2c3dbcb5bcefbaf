"""Families and links.

Every row is a mean `y` (a rate, a risk or a value) with a weight (person-time, trials). Rows that share their
covariates then pool into one row of the same form.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from sqlepi.catalogue.choices import FamilyName
from sqlepi.errors import require_choice
from sqlepi.models.expressions import Array

_LINKS = {"poisson": ["log", "identity"], "binomial": ["logit", "log", "identity"], "gaussian": ["identity"]}


def _xlogy(x: Array, y: Array) -> Array:
    """x log y, and 0 where x is. SciPy's takes several times as long."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(x * np.log(y + (x == 0)))


@dataclass(frozen=True)
class Family:
    name: str
    link: str

    @classmethod
    def named(cls, name: str, link: str | None) -> Family:
        require_choice("family", name, FamilyName)
        links = _LINKS[name.removeprefix("quasi")]
        require_choice(f"with family {name}, link", links[0] if link is None else link, links)
        return cls(name, link or links[0])

    @property
    def kind(self) -> str:
        return self.name.removeprefix("quasi")

    @property
    def has_dispersion(self) -> bool:
        return self.name not in ("poisson", "binomial")

    @property
    def multiplicative(self) -> bool:
        """Whether an offset is just more person-time."""
        return (self.kind, self.link) == ("poisson", "log")

    @property
    def limits(self) -> tuple[float, float]:
        """The range of the linear predictor that gives a valid mean."""
        low = 0 if self.link == "identity" and self.kind != "gaussian" else -np.inf
        return low, {"identity": 1, "log": 0, "logit": np.inf}[self.link] if self.kind == "binomial" else np.inf

    @property
    def bounded(self) -> bool:
        return bool(np.isfinite(self.limits).any())

    def mean(self, eta: Array) -> Array:
        return np.exp(eta) if self.link == "log" else expit(eta) if self.link == "logit" else eta

    def predictor(self, mean: Array) -> Array:
        return np.log(mean) if self.link == "log" else logit(mean) if self.link == "logit" else mean

    def variance(self, mean: Array) -> Array:
        return mean if self.kind == "poisson" else mean * (1 - mean) if self.kind == "binomial" else np.ones_like(mean)

    def entropy(self, y: Array) -> Array:
        """The part of a count's half deviance that does not depend on the fit."""
        return _xlogy(y, y) + (_xlogy(1 - y, 1 - y) if self.kind == "binomial" else -y)

    def loss(self, y: Array, eta: Array) -> Array:
        """The rest of half the deviance, for a weight of 1."""
        if self.kind == "gaussian":
            return (y - eta) ** 2 / 2
        if self.link == "logit":
            return np.log1p(np.exp(-abs(eta))) + np.maximum(eta, 0) - y * eta
        mean = self.mean(eta)
        cases = y * eta if self.link == "log" else _xlogy(y, mean)
        return (mean if self.kind == "poisson" else -_xlogy(1 - y, 1 - mean)) - cases

    def deviance(self, y: Array, mean: Array) -> Array:
        if self.kind == "gaussian":
            return (y - mean) ** 2
        rest = mean if self.kind == "poisson" else -_xlogy(1 - y, 1 - mean)
        return np.maximum(2 * (self.entropy(y) + rest - _xlogy(y, mean)), 0)

    def slopes(self, y: Array, eta: Array, observed: bool = False) -> tuple[Array, Array]:
        """The score and the information, expected or observed, in the linear predictor."""
        mean = self.mean(eta)
        variance = self.variance(mean)
        if not self.bounded:
            return y - mean, variance
        change = mean if self.link == "log" else 1
        score = (y - mean) * change / variance
        if not observed:
            return score, change**2 / variance
        failures = (1 - y) / (1 - mean) ** 2 if self.kind == "binomial" else 0
        return score, failures * mean if self.link == "log" else y / mean**2 + failures
