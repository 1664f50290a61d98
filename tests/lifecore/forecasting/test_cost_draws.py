"""The cost of a number of claims, against drawing each claim."""

import numpy as np
import pytest
from scipy import stats

from lifecore.forecasting.cost_trend import CostTrend
from lifecore.forecasting.costs import ClaimCost, Costs

DRAWS = 100_000
MODES = {
    "one": ([1.0], [(120, 20, 80)]),
    "alike": ([0.5, 0.3, 0.2], [(90, 10, 50), (150, 20, 110), (260, 40, 150)]),
    "one rare and dear": ([0.98, 0.02], [(50, 5, 30), (4_000, 900, 1_500)]),
    "one with a long tail": ([0.5, 0.5], [(300, 100, 100), (200, 10, 600)]),
}


def drawn(shares, modes, claims):
    by_mode = tuple(ClaimCost(mean, least, spread**2, 1e9) for mean, least, spread in modes)
    means = np.tile(np.array(shares, np.float32)[:, None, None], DRAWS)
    counts = np.full((1, DRAWS), claims)
    return Costs(by_mode, CostTrend()).draw(counts, means, np.random.default_rng(0))[0]


@pytest.mark.parametrize("claims", [1, 4, 12, 30, 200, 2_000])
@pytest.mark.parametrize("name", MODES)
def test_the_cost_of_many_claims_is_the_sum_of_each_ones(name, claims):
    (shares, modes), rng = MODES[name], np.random.default_rng(1)
    mean, least, spread = np.array(modes, dtype=float).T
    split, scale = rng.multinomial(claims, shares, DRAWS), spread**2 / (mean - least)
    slow = split @ least + rng.gamma(split * (mean - least) / scale) @ scale
    in_cents = drawn(shares, modes, claims).round(2), slow.round(2)
    assert stats.ks_2samp(*in_cents).statistic < 0.012


def test_a_few_claims_at_fixed_prices_cost_what_such_claims_can():
    costs = drawn([0.5, 0.5], [(10, 0, 0), (1_000, 0, 0)], 2)
    assert set(costs.round(2)) == {20, 1_010, 2_000}
    assert not drawn([0.5, 0.5], MODES["alike"][1][:2], 0).any()


def test_many_claims_never_cost_less_than_as_many_of_the_cheapest():
    assert drawn([0.7, 0.3], [(100, 0, 0), (5_000, 0, 0)], 12).min() == pytest.approx(1_200)
