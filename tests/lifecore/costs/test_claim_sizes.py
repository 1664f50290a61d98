"""The cost of a number of claims, against drawing each claim."""

import numpy as np
import pytest
from scipy import stats

from lifecore.costs.claim_sizes import ClaimSize, draw_totals

DRAWS = 100_000
MODES = {
    "one": ([1.0], [(120, 20, 80)]),
    "alike": ([0.5, 0.3, 0.2], [(90, 10, 50), (150, 20, 110), (260, 40, 150)]),
    "one rare and dear": ([0.98, 0.02], [(50, 5, 30), (4_000, 900, 1_500)]),
    "one with a long tail": ([0.5, 0.5], [(300, 100, 100), (200, 10, 600)]),
}


def drawn(shares, modes, claims):
    sizes = [ClaimSize(least / mean, (spread / mean) ** 2) for mean, least, spread in modes]
    means = np.tile(np.array(shares, np.float32)[:, None, None], DRAWS)
    counts, prices = np.full((1, DRAWS), claims), np.array(modes, dtype=float)[:, :1]
    return draw_totals(sizes, counts, means, prices, np.random.default_rng(0))[0]


@pytest.mark.parametrize("claims", [1, 4, 12, 30, 200, 2_000])
@pytest.mark.parametrize("name", MODES)
def test_the_cost_of_many_claims_is_the_sum_of_each_ones(name, claims):
    (shares, modes), rng = MODES[name], np.random.default_rng(1)
    mean, least, spread = np.array(modes, dtype=float).T
    split, excess = rng.multinomial(claims, shares, DRAWS), mean - least
    some = np.maximum(split, 1)
    above = rng.wald(some * excess, some**2 * excess**3 / spread**2)
    slow = split @ least + np.sum(above * (split > 0), axis=1)
    in_cents = drawn(shares, modes, claims).round(2), slow.round(2)
    assert stats.ks_2samp(*in_cents).statistic < 0.012


def test_a_few_claims_at_fixed_prices_cost_what_such_claims_can():
    costs = drawn([0.5, 0.5], [(10, 0, 0), (1_000, 0, 0)], 2)
    assert set(costs.round(2)) == {20, 1_010, 2_000}
    assert not drawn([0.5, 0.5], MODES["alike"][1][:2], 0).any()


def test_many_claims_never_cost_less_than_as_many_of_the_cheapest():
    assert drawn([0.7, 0.3], [(100, 0, 0), (5_000, 0, 0)], 12).min() == pytest.approx(1_200)


def test_the_dearest_claim_counts_twice_in_the_variance():
    # Seven claims of 1 and one of 9 have the mean 2. Two made-up claims have the variance 0.5.
    size = ClaimSize.estimate(np.array([1.0, 9.0]), np.array([7.0, 1.0]), 0.5)
    assert size.variance == pytest.approx((7 * 0.5**2 + 2 * 3.5**2 + 2 * 0.5) / 10)
