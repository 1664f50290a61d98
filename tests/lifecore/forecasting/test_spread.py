"""Each source of an interval's width, alone, against its variance worked out on paper.

A prior that holds everything else still isolates one source. With 20,000 draws a variance is good
to about 2%; halving a standard deviation leaves a quarter of it.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifecore
from tests.fleets import AS_OF, unmended_draws

STILL = lifecore.Prior(
    slope=0.0,
    slope_spread=1e-4,
    bends=((0.0, 1.0),),
    wear_out=0.0,
    steady=1.0,
    seasons=((0.0, 1.0),),
    cohort_effects=False,
    far_drift=0.0,
)
MOVING = replace(
    STILL,
    steady=0.0,
    smooth=0.0,
    drifts=((0.0, 1.0),),
    swings=((0.0, 1.0),),
    noises=((0.0, 1.0),),
    jump_chance=0.0,
    spike_chance=0.0,
)


@pytest.fixture
def unmended():
    """A wide interval has its variance on paper only before its skew is mended."""
    with unmended_draws():
        yield


def month(number):
    """Month 0 is the first of the forecast."""
    return (np.datetime64("2024-01") + np.asarray(number)).astype("M8[D]")


def fleet_of(counts, units, costs=None, late=0, **rules):
    """`counts` is cohorts × past months. Cohort k enters service as month k of them begins."""
    cohorts, months = counts.shape
    cohort, when = np.nonzero(counts)
    failures = {"cohort": cohort, "failure_date": month(when - months), "cost": costs}
    failures |= {"count": counts[cohort, when], "reported_date": month(when - months + late)}
    entered = {"units": units, "in_service": month(np.arange(cohorts) - months - 1)}
    cohorts = pd.DataFrame({"cohort": np.arange(cohorts), **entered})
    rules = {"as_of": AS_OF, "convention": "interval"} | rules
    return lifecore.make_fleet(cohorts, pd.DataFrame(failures), **rules)


def adaptive(fleet, prior, **options):
    return lifecore.forecast(fleet, methods="adaptive", prior=prior, replicates=20_000, **options)


def total(result):
    return result.headline.count_draws[1:].sum(axis=0)


@pytest.mark.parametrize("method", ["adaptive", "plug-in"])
@pytest.mark.parametrize("repaired", [False, True])
def test_chance_gives_a_known_rate_the_variance_of_a_binomial_or_a_poisson(method, repaired):
    fleet = fleet_of(np.array([[50, 48, 45]]), 1_000, repaired=repaired)
    known = replace(STILL, log_rate=np.log(0.05), log_rate_spread=1e-4)
    options = {"prior": known, "families": "exponential", "replicates": 20_000}
    draws = total(lifecore.forecast(fleet, methods=method, **options))
    share = 0 if repaired else draws.mean() / (1_000 - 143)
    assert draws.mean() == pytest.approx(600 if repaired else 857 * (1 - np.exp(-0.6)), rel=0.06)
    assert draws.var() == pytest.approx(draws.mean() * (1 - share), rel=0.04)


def test_the_present_rate_is_known_only_as_well_as_its_failures_tell():
    draws = total(adaptive(fleet_of(np.array([[50, 50]]), 10**7), STILL, horizon=60))
    assert draws.mean() == pytest.approx(3_000, rel=0.01)
    assert draws.var() == pytest.approx(3_000 + 3_000**2 / 100, rel=0.05)


@pytest.mark.parametrize("method", ["adaptive", "direct", "gpq"])
def test_the_age_curve_has_the_error_of_a_poisson_regression_on_log_age(method):
    counts = 40 * np.triu(np.ones((12, 12), dtype=int))
    options = {"prior": replace(STILL, slope_spread=9.0), "horizon": 120, "families": "weibull"}
    result = lifecore.forecast(
        fleet_of(counts, 10**8), methods=method, replicates=20_000, **options
    )

    def terms(start):
        """1 and log-age: in mid-month for the adaptive method, else the mean over the month."""
        mean = (start + 1) * np.log(start + 1) - start * np.log(np.maximum(start, 1)) - 1
        return np.array(
            [np.ones(start.size), np.log(start + 0.5) if method == "adaptive" else mean]
        )

    cohort, when = np.nonzero(counts)
    past, ahead = (
        terms(when - cohort),
        terms(np.add.outer(np.arange(1, 13), np.arange(120)).ravel()),
    )
    gradient, information = ahead.mean(axis=1), 40 * past @ past.T
    variance = gradient @ np.linalg.solve(information, gradient)
    assert variance > 8 / counts.sum()  # so the curve, and not the rate, is what is tested
    assert np.log(total(result)).var() == pytest.approx(variance + 1 / (40 * 12 * 120), rel=0.06)


@pytest.mark.parametrize(
    ("own", "walk", "variance"),
    # Its own effect and the error of the mean of 60; or the 14 steps since the last.
    [(0.4, 0.0, 0.4**2 * 61 / 60), (0.0, 0.1, 0.1**2 * 14)],
)
@pytest.mark.usefixtures("unmended")
def test_a_new_build_month_is_as_uncertain_as_the_past_ones_were_unlike(own, walk, variance):
    normal = np.random.default_rng(0).normal(size=60)
    effects = np.exp(own * normal + walk * np.cumsum(normal))
    age = np.arange(72) - np.arange(60)[:, None]
    counts = (np.round(3_000 * effects)[:, None] * ((age >= 0) & (age < 12))).astype(int)
    plan = pd.DataFrame({"month": month([0]), "units": 10**8})
    fleet = fleet_of(counts, 10**8, sales_plan=plan, warranty_months=12)
    prior = replace(STILL, cohort_effects=True, trending=0, build_jump_chance=0, odd_chance=0)
    prior = replace(prior, builds=((0.0, 0.0, 0.4), (0.4, 0.0, 0.3), (0.0, 0.1, 0.3)))
    assert np.log(total(adaptive(fleet, prior))).var() == pytest.approx(variance, rel=0.05)


AHEAD = np.arange(1, 13)


@pytest.mark.parametrize(
    ("sizes", "variance"),
    [
        ({"drifts": ((0.1, 1.0),)}, 0.1**2 * AHEAD),
        ({"drifts": ((0.1, 1.0),), "jump_chance": 0.3}, (0.1**2 + 0.3 * 0.7**2) * AHEAD),
        ({"noises": ((0.01, 1.0),), "drifts": ((1e-3, 1.0),), "spike_chance": 30.0}, 0.3 * 1.2**2),
        ({"noises": ((0.15, 1.0),)}, 0.15**2 * (1 + 1 / 240)),
        ({"swings": ((0.22, 1.0),)}, 0.22**2 * (1 - 0.75 ** (2 * AHEAD))),
        ({"far_drift": 0.6}, np.cumsum((0.01 * (AHEAD - 1)) ** 2) + 1e-6),
    ],
    ids=["steps", "jumps", "spikes", "noise", "swings", "far ahead"],
)
@pytest.mark.usefixtures("unmended")
def test_drift_adds_the_variance_of_each_kind_of_move(sizes, variance):
    fleet = fleet_of(np.full((1, 240), 10**6), 10**12, repaired=True)
    draws = adaptive(fleet, replace(MOVING, **sizes)).headline.count_draws[1:]
    assert np.log(draws).var(axis=1) == pytest.approx(variance * np.ones(12), rel=0.08)


@pytest.mark.parametrize(("drift", "noise"), [(0.02, 0.04), (0.04, 0.04), (0.06, 0), (0.18, 0.15)])
def test_under_the_default_prior_drift_goes_on_at_the_size_that_it_had(drift, noise):
    steps, passing = np.random.default_rng(0).normal(size=(2, 240))
    walk = np.cumsum(drift * (steps - steps.mean()) / steps.std()) + noise * passing
    counts = np.round(10**6 * np.exp(walk - walk.max())).astype(int)
    draws = adaptive(fleet_of(counts[None], 10**12), lifecore.Prior(), horizon=2).headline
    step = np.diff(np.log(draws.count_draws[1:]), axis=0)[0]
    # A step may hold a jump. The noise is in both months, and so may a spike be.
    rare = np.array([0.02, 2 * 0.04]) * drift / 0.1
    spreads = np.sqrt(drift**2 + 2 * noise**2 + np.array([0, 0.7**2, 1.2**2]))
    below = stats.norm.cdf(np.subtract(*np.quantile(step, [0.75, 0.25])) / 2 / spreads)
    assert below @ [1 - rare.sum(), *rare] == pytest.approx(0.75, abs=0.02)


@pytest.mark.parametrize("method", ["adaptive", "direct"])
def test_late_reports_hide_failures_and_leave_fewer_to_learn_from(method):
    # 300 fail each month, and each is reported 4 months later: 2 of 6 months are on record.
    fleet = fleet_of(np.full((1, 6), 300), 10**8, late=4)
    options = {"prior": STILL, "families": "exponential", "replicates": 20_000}
    result = lifecore.forecast(fleet, methods=method, **options)
    unreported = result.headline.count_draws[0]
    assert fleet.failure_count == 600
    assert unreported.mean() == pytest.approx(1_200, rel=0.01)
    assert unreported.var() == pytest.approx(1_200 + 1_200**2 / 600, rel=0.05)
    assert total(result).var() == pytest.approx(3_600 + 3_600**2 / 600, rel=0.05)


@pytest.mark.parametrize(("months", "horizon"), [(120, 1), (2, 120)], ids=["claims", "their mean"])
@pytest.mark.usefixtures("level_costs")
def test_cost_adds_the_spread_of_single_claims_and_the_doubt_about_their_mean(months, horizon):
    costs = np.resize([20.0, 180.0], months)
    fleet = fleet_of(np.full((1, months), 100), 10**8, costs)
    headline = adaptive(fleet, STILL, horizon=horizon, cost_trend=0).headline
    claims, cost = headline.count_draws.sum(axis=0), headline.cost_draws.sum(axis=0)
    variance = 80**2 * np.mean(claims + claims**2 / (100 * months))
    assert np.var(cost - 100 * claims) == pytest.approx(variance, rel=0.06)
