"""Distribution functions, to nine digits of SciPy and R."""

import itertools
import math
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

SHAPES = [0.01, 0.1, 0.5, 0.9, 1, 1.5, 2, 3, 7.3, 30, 99, 100, 999, 1000, 4999, 5000, 1e5]
TAILS = [1e-250, 1e-100, 1e-30, 1e-12, 1e-6, 1e-3, 0.025, 0.2, 0.4, 0.5]
COUNTS = [1, 2, 5, 40, 99, 100, 1200, 1e5, 1e7, 1e9]


@pytest.fixture
def evaluate(library):
    def call(expression, **columns):
        library.register("points", pa.table({name: np.asarray(values, float) for name, values in columns.items()}))
        return np.array([value for (value,) in library.execute(f"SELECT {expression} FROM points").fetchall()])

    return call


def grid(*axes):
    return np.array(list(itertools.product(*axes))).T


@pytest.mark.parametrize(("upper", "peer"), [(True, special.gammaincc), (False, special.gammainc)])
def test_gamma_tails(evaluate, upper, peer):
    a, p = grid(SHAPES, TAILS)
    a, x = np.tile(a, 2), np.concatenate([special.gammaincinv(a, p), special.gammainccinv(a, p)])
    assert_allclose(evaluate(f"_epi_gamma_tail(a, x, {upper})", a=a, x=x), peer(a, x), rtol=1e-9)


def test_gamma_tails_of_huge_shapes(evaluate, from_r):
    a, x, lower, upper = np.array(from_r["gamma"]).T
    assert_allclose(evaluate("_epi_gamma_tail(a, x, false)", a=a, x=x), lower, rtol=1e-9)
    assert_allclose(evaluate("_epi_gamma_tail(a, x, true)", a=a, x=x), upper, rtol=1e-9)


@pytest.mark.parametrize(("high", "peer"), [(True, special.gammainccinv), (False, special.gammaincinv)])
def test_gamma_quantiles(evaluate, high, peer):
    a, p = np.hstack([grid(SHAPES[1:], [1e-12, 1e-6, 0.005, 0.025, 0.25, 0.49]), grid([1e7, 1e9], [1e-4, 0.025, 0.49])])
    found = evaluate(f"_epi_gamma_quantile(a, p, z, {high}, false)", a=a, p=p, z=stats.norm.isf(p))
    assert_allclose(found, peer(a, p), rtol=1e-9)


def test_normal(evaluate):
    z = np.linspace(0, 37, 149)
    assert_allclose(evaluate("_epi_normal_two_sided(z)", z=z), 2 * stats.norm.sf(z), rtol=1e-9)
    level = np.array([0.001, 0.1, 0.5, 0.8, 0.95, 0.999, 1 - 1e-9, 1 - 1e-15])
    assert_allclose(evaluate("_epi_normal_critical(l)", l=level), stats.norm.isf((1 - level) / 2), rtol=1e-9)


def test_beta_tails(evaluate):
    a, b, z = grid(COUNTS, COUNTS, [-30, -8, -2, -0.5, -0.01, 0.01, 0.5, 2, 8])
    u = np.log(a / b) + z * np.sqrt(1 / a + 1 / b)
    expected = np.where(u < 0, stats.beta.cdf(special.expit(u), a, b), stats.beta.sf(special.expit(-u), b, a))
    # SciPy loses digits when a few counts meet a billion, so there the binomial terms are summed in decimals.
    for place in np.flatnonzero((a <= 40) & (b == 1e9) & (z > 0)):
        x, n = Decimal(special.expit(u[place])), int(a[place] + b[place]) - 1
        expected[place] = 1 - sum(math.comb(n, k) * x**k * (1 - x) ** (n - k) for k in range(int(a[place])))
    found = evaluate("_epi_beta_tail(a, b, u, _epi_beta_kernel(a, b, u))", a=a, b=b, u=u)
    assert_allclose(found, expected, rtol=1e-9, atol=1e-280)


@pytest.mark.parametrize("midp", [False, True])
def test_binomial_limits_leave_the_stated_tail(evaluate, midp):
    k, m, p = grid(COUNTS[:-2], [0, *COUNTS], [1e-9, 0.025, 0.4])
    u = evaluate(f"_epi_logit_bounds(k, m, p, z, {midp})[1]", k=k, m=m, p=p, z=stats.norm.isf(p))
    tail = stats.binom.sf(k - 1, k + m, special.expit(u)) - midp * stats.binom.pmf(k, k + m, special.expit(u)) / 2
    assert_allclose(tail, p, rtol=1e-7)
