from functools import reduce

import numpy as np
import pytest
from scipy import stats

from lifecore.forecasting.distributions import Exact, Simulated


@pytest.mark.parametrize(
    ("units", "chances"),
    [
        ([3, 5], [0.5, 0.1]),
        ([900, 40, 7], [0.01, 0.6, 1.0]),
        ([4000, 2500], [0.04, 0.3]),
        ([9], [0]),
    ],
)
def test_the_poisson_binomial_matches_direct_convolution(units, chances):
    masses = (stats.binom.pmf(np.arange(n + 1), n, p) for n, p in zip(units, chances, strict=True))
    cdf = np.cumsum(reduce(np.convolve, masses))
    found = Exact.poisson_binomial(np.array(units, float), np.array(chances, float))
    assert found.exceedance(np.arange(cdf.size)) == pytest.approx(1 - cdf, abs=1e-11)


def test_a_hundred_million_units_need_only_a_window():
    found = Exact.poisson_binomial(np.array([1e8]), np.array([0.01]))
    assert found.cdf.size < 20_000
    assert found.upper(np.array(0.05)) == stats.binom.ppf(0.95, 10**8, 0.01)


def test_repaired_units_give_a_poisson_count():
    found = Exact.poisson_binomial(np.array([2.0]), np.array([3.5]), repaired=True)
    assert found.exceedance(np.arange(25)) == pytest.approx(stats.poisson.sf(np.arange(25), 7))


def test_the_gamma_poisson_is_the_negative_binomial():
    counts = np.arange(60)
    expected = stats.nbinom.sf(counts, 4, 4 / 14)
    assert Exact.gamma_poisson(10.0, 4.0).exceedance(counts) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    "distribution",
    [
        Exact.poisson_binomial(np.array([2.0]), np.array([0.5])),
        Simulated.of(np.array([2, 1, 0, 1])),
    ],
)
def test_a_tail_that_is_met_exactly_moves_the_lower_bound_up(distribution):
    # G(0) = 1/4 and G(1) = 3/4.
    tails = np.array([0.2, 0.25, 0.3])
    assert distribution.lower(tails).tolist() == [0, 1, 1]
    assert distribution.upper(tails).tolist() == [2, 1, 1]
