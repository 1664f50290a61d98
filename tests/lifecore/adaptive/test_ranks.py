"""On fleets drawn from the model's own prior, the truth is as likely at any rank among the draws.

The prior's sizes are written out here as docs/adaptive.md gives them.
"""

import numpy as np
import pytest
from scipy import stats

import lifecore
from lifecore.simulated.cohorts import simulate_product
from tests.fleets import AS_OF, unmended_draws

FLEETS, PAST, MONTHS = 240, 24, 36


def pick(rng, values, weights):
    return values[rng.choice(len(values), p=weights)]


def age_curve(rng):
    """The hazard of each month of age."""
    x, knots = np.log(np.arange(MONTHS) + 0.5), np.array([1.2, 3, 6, 12, 18, 24, 36])
    log_hazard = rng.normal(0.1, 0.35) * x
    kind = pick(rng, ["wear-out", "steep", "usual"], [0.02, 0.02, 0.96])
    if kind == "steep":
        return np.exp(rng.normal(0.1, 1.75) * x)
    if kind == "wear-out":
        onset, power = rng.normal(np.log(18), 0.5), rng.lognormal(np.log(3.5), 0.4)
        return np.exp(log_hazard) * (1 + np.exp(power * (x - onset)))
    bend = pick(rng, [0, 0.4, 1], [0.8, 0.16, 0.04])
    past_knot = np.maximum(np.where(knots < 12, -1, 1) * (x[:, None] - np.log(knots)), 0)
    return np.exp(log_hazard + past_knot @ rng.normal(0, bend * np.gradient(np.log2(knots)) ** 0.5))


def calendar_effect(rng):
    angle = 2 * np.pi * np.arange(MONTHS) / 12
    waves = np.array([np.cos(angle), np.sin(angle), np.cos(2 * angle) / 2, np.sin(2 * angle) / 2])
    eta = rng.normal(0, pick(rng, [0, 0.25, 1.2], [0.7, 0.29, 0.01]), 4) @ waves
    drift, noise = pick(rng, [0.06, 0.18], [0.5, 0.5]), pick(rng, [0.15, 0.35], [0.55, 0.45])
    rough = drift, noise, pick(rng, [0, 0.25, 0.8], [0.3, 0.4, 0.3])
    gentle = [(0.06, 0, 0), (0.08, 0, 0), (0.02, 0.04, 0), (0.04, 0.04, 0)]
    smooth = pick(rng, gentle, [0.47, 0.47, 0.03, 0.03])
    drift, noise, swing = pick(rng, [(0, 0, 0), smooth, rough], [0.14, 0.86 * 0.47, 0.86 * 0.53])
    event, z = rng.random(MONTHS), rng.normal(size=(5, MONTHS))
    step = np.maximum(drift, 0.05 * (np.arange(MONTHS) - PAST) / 60)
    eta += np.cumsum(step * z[0] + 0.7 * z[1] * (event < 0.2 * drift))
    swung = rng.normal(0, swing)
    for month in range(MONTHS):
        swung = 0.75 * swung + np.sqrt(1 - 0.75**2) * swing * z[2, month]
        eta[month] += swung
    return eta + noise * z[3] + 1.2 * z[4] * (event > 1 - 0.4 * drift)


def build_effects(rng):
    sizes = [(0, 0), (0.1, 0), (0.2, 0), (0.4, 0), (0, 0.04), (0.1, 0.1), (0.2, 0.25)]
    own, walk = pick(rng, sizes, [0.45, 0.15, 0.1, 0.05, 0.1, 0.1, 0.05])
    z, chance = rng.normal(size=(4, PAST)), rng.random((2, PAST))
    steps = walk * z[0] + 0.7 * z[1] * (chance[0] < 0.012)
    steps += rng.normal(0, 0.025) * (rng.random() < 0.15)
    effects = np.cumsum(steps) + own * z[2] + z[3] * (chance[1] < 0.01)
    for months, start in ((2, 0.003), (3, 0.003), (4, 0.002), (6, 0.001)):
        episodes = rng.normal(size=PAST) * (rng.random(PAST) < start)
        effects += np.convolve(episodes, np.ones(months))[:PAST]
    return np.exp(effects - effects.mean())


def rank_of_the_truth(seed):
    """Of the next month's failures, and of the next year's. Ties are broken at random."""
    rng = np.random.default_rng(seed)
    hazard, eta, effects = age_curve(rng), calendar_effect(rng), build_effects(rng)
    cumulative = np.append(0, np.cumsum(hazard)) / hazard[:12].mean() * 2e-6
    product = simulate_product(
        rng,
        first_month="2022-01",
        cohorts=PAST,
        months=MONTHS,
        units=10**6,
        cumulative_hazard=lambda age: cumulative[age.astype(int)],
        factor=lambda cohort, month: effects[cohort] * np.exp(eta[month]),
    )
    fleet = lifecore.make_fleet(product.cohorts, product.failures, as_of=AS_OF)
    options = {"replicates": 400, "families": "exponential", "withhold_stale": False}
    result = lifecore.forecast(fleet, methods="adaptive", rng=rng, **options)
    draws, dates = result.headline.count_draws[1:], product.failures["failure_date"]
    for drawn, end in ((draws[0], "2024-01-31"), (draws.sum(axis=0), "2024-12-31")):
        truth = product.failures["count"][(dates > AS_OF) & (dates <= end)].sum()
        yield (np.sum(drawn < truth) + rng.random() * (np.sum(drawn == truth) + 1)) / 401


def all_ranks():
    return np.array([list(rank_of_the_truth(seed)) for seed in range(FLEETS)]).T


@pytest.fixture(scope="module")
def ranks():
    """The fleets are simulated with the skew of the log scale, which the mending takes out."""
    with unmended_draws():
        return all_ranks()


@pytest.mark.parametrize("target", [0, 1], ids=["next month", "next year"])
@pytest.mark.slow
def test_the_ranks_of_the_truth_are_uniform(ranks, target):
    assert stats.kstest(ranks[target], "uniform").pvalue > 0.001
    for level in (0.5, 0.9):
        held = int(np.sum(np.abs(ranks[target] - 0.5) < level / 2))
        assert stats.binomtest(held, FLEETS, level).pvalue > 0.001, (level, held)


@pytest.mark.slow
def test_once_the_draws_are_mended_the_intervals_of_those_fleets_still_hold():
    for of_target in all_ranks():
        for level in (0.5, 0.9):
            held = int(np.sum(np.abs(of_target - 0.5) < level / 2))
            assert stats.binomtest(held, FLEETS, level).pvalue > 0.001, (level, held)
