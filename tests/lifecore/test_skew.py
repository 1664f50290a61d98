import numpy as np
import pytest
from scipy import special

import lifecore
from lifecore.skew import mending_factors
from tests.fleets import book, known

NORMAL = special.ndtri((np.arange(10_000) + 0.5) / 10_000)


def mended(spread, **evidence):
    draws = 100 * np.exp(spread * NORMAL)[None]
    return draws[0], (draws * mending_factors(draws, 100.0, **evidence))[0]


@pytest.mark.parametrize("spread", [0.05, 0.3, 0.7])
def test_the_mean_is_made_right_and_the_upper_bound_and_the_order_stay(spread):
    before, after = mended(spread)
    assert before.mean() == pytest.approx(100 * np.exp(spread**2 / 2), rel=1e-3)
    assert after.mean() == pytest.approx(100, rel=1e-4)
    assert np.quantile(after, 0.95) == pytest.approx(np.quantile(before, 0.95), rel=0.02)
    assert np.all(np.diff(after) > -1e-4)
    assert np.quantile(after, 0.999) < np.quantile(before, 0.999) * 1.005


def test_draws_that_are_all_alike_or_nothing_are_left_as_they_are():
    draws = np.array([[7.0] * 100, [0.0] * 100])
    assert draws * mending_factors(draws, np.array([7.0, 0.0])) == pytest.approx(draws, rel=1e-5)


def test_a_very_wide_interval_that_rests_on_no_claim_is_lowered_by_a_third_at_most():
    assert np.median(mended(1.5, evidence=0.0)[1]) == pytest.approx(100 * 2 / 3, rel=0.01)
    assert mended(1.5)[1].mean() == pytest.approx(100, rel=1e-4)


@pytest.mark.parametrize(
    "habits",
    [{}, {"months": 8, "cover": 36, "units": 4_000}, {"cover": 60, "drift": 0.15}],
    ids=["steady", "launch", "drifting"],
)
@pytest.mark.parametrize("repaired", [False, True])
def test_the_expected_claims_and_cost_are_the_means_of_their_draws(habits, repaired):
    made = book(**habits)
    made.failures["mode"] = np.resize(["fan"] * 19 + ["motor"], len(made.failures))
    made.failures.loc[made.failures["mode"] == "motor", "cost"] *= 10
    result = lifecore.forecast(
        known(made, repaired=repaired), horizon="warranty", methods="adaptive"
    )
    claims, cost = result.headline.reserve
    assert result.headline.count_draws.sum(axis=0).mean() == pytest.approx(
        claims.expected[-1], rel=0.01
    )
    assert result.headline.cost_draws.sum(axis=0).mean() == pytest.approx(
        cost.expected[-1], rel=0.015
    )
