"""The fast samplers, against SciPy's distribution functions."""

import numpy as np
import pytest
from scipy import special, stats

from lifecore import sampling

ALL = 2**16
BOUND = 0.001


@pytest.fixture
def every_quantile(monkeypatch):
    """Each pick comes once, so a sample is the sampler's whole distribution."""
    places = np.arange(ALL, dtype=np.uint16)
    monkeypatch.setattr(sampling, "quantile_indices", lambda rng, *shape: np.resize(places, shape))


def largest_gap(drawn, cdf):
    values, counts = np.unique(drawn, return_counts=True)
    reached = np.cumsum(counts) / drawn.size
    below = reached - counts / drawn.size
    return max(np.abs(reached - cdf(values)).max(), np.abs(below - cdf(values - 1)).max())


@pytest.mark.parametrize("mean", [0, 1e-4, 0.3, 2.99, 3.01, 4, 8, 19.9, 20.1, 60, 1e4, 1e9])
def test_counts_are_poisson(every_quantile, mean):
    drawn = sampling.poissons(None, np.full(ALL, mean))
    assert largest_gap(drawn, stats.poisson(mean).cdf) < BOUND


@pytest.mark.parametrize("chance", [0, 1e-7, 0.02, 0.2, 0.5, 0.8, 0.999, 1])
@pytest.mark.parametrize("trials", [0, 1, 7, 13, 20, 90, 160, 3_000, 10**8 + 1])
def test_a_split_in_two_is_binomial(every_quantile, trials, chance):
    weights = np.repeat([[1 - chance], [chance]], ALL, axis=1) * 40
    first, second = sampling.multinomials(None, np.full(ALL, trials), weights)
    assert np.all(first + second == trials)
    assert largest_gap(second, stats.binom(trials, chance).cdf) < BOUND


def test_small_and_large_counts_may_lie_side_by_side():
    means = np.tile([0, 0.5, 50], (100_000, 1))
    drawn = sampling.poissons(np.random.default_rng(0), means)
    assert drawn.mean(axis=0) == pytest.approx(means[0], rel=0.02)
    assert drawn.var(axis=0) == pytest.approx(means[0], rel=0.03)


def test_a_split_among_many_has_the_multinomials_means_and_covariances():
    shares, trials = np.array([0.3, 0, 0.02, 0.18, 0.1, 0.39, 0.01]), 50
    weights = np.tile(shares[:, None], 200_000)
    drawn = sampling.multinomials(np.random.default_rng(0), np.full(200_000, trials), weights)
    assert np.all(drawn.sum(axis=0) == trials)
    assert drawn.mean(axis=1) == pytest.approx(trials * shares, abs=0.03)
    covariance = trials * (np.diag(shares) - np.outer(shares, shares))
    assert np.cov(drawn) == pytest.approx(covariance, abs=0.15)


def test_mirrored_normals_are_normal_and_cancel_in_pairs():
    drawn = sampling.mirrored_normals(np.random.default_rng(0), 3, 40_000)
    assert not (drawn[:, ::2] + drawn[:, 1::2]).any()
    assert stats.kstest(drawn[:, ::2].ravel(), special.ndtr).pvalue > 0.001


def test_each_option_gets_its_due_of_the_draws_on_average():
    rng, chances = np.random.default_rng(0), np.array([0.004, 0.5, 0, 0.496])
    given = np.array([sampling.apportion(rng, chances, 100) for _ in range(4_000)])
    assert np.all(np.abs(given - 100 * chances) < 1)
    assert given.mean(axis=0) == pytest.approx(100 * chances, abs=0.03)
