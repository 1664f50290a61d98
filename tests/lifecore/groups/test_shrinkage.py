import numpy as np
import pytest

from lifecore.groups.shrinkage import Ratios, chances_of_as_many


@pytest.mark.parametrize("spread", [0.2, 0.55])
def test_rates_from_the_model_itself_have_the_gamma_posterior_and_honest_intervals(spread):
    rng, shape = np.random.default_rng(0), spread**-2
    true, expected = 3 * rng.gamma(shape, 1 / shape, 3_000), rng.lognormal(1, 1, 3_000)
    claims = rng.poisson(true * expected) * 1.0
    fitted = Ratios.of_counts(claims, expected, 0.5)
    assert fitted.spread == pytest.approx(spread, rel=0.02)
    assert fitted.means == pytest.approx((shape + claims) / (shape / 3 + expected), rel=0.03)
    lower, upper = np.array([fitted.interval(place) for place in range(true.size)]).T
    assert np.mean((lower < true) & (true < upper)) == pytest.approx(0.9, abs=0.02)


def test_a_price_is_its_own_with_many_claims_and_the_others_with_none():
    logs = np.append(np.random.default_rng(0).normal(0, 0.3, 400), [np.log(2), 9.0])
    fitted = Ratios.of_logs(logs, np.append(np.full(401, 1e4), 0), 0.3)
    assert fitted.means[-2:] == pytest.approx([2, np.exp(0.3**2 / 2)], rel=0.03)
    assert np.sqrt(fitted.variances[-2:]) == pytest.approx([0.01, 0.31], rel=0.05)


@pytest.mark.parametrize("spread", [0.0, 0.3])
def test_a_product_that_is_hardly_worse_than_the_others_seldom_stands_out(spread):
    rng, wrongly = np.random.default_rng(1), []
    for _ in range(300):
        expected, true = rng.lognormal(3, 1, 12), rng.lognormal(0, spread, 12)
        chances = chances_of_as_many(rng.poisson(expected * true) * 1.0, expected, 0.3)
        wrongly.append(np.any((chances < 0.05 / 12) & (true < 1.5)))
    assert np.mean(wrongly) < 0.05
