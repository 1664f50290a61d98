from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import lifecore
from lifecore.counts.adaptive.cohort_effects import cohort_effects
from lifecore.counts.adaptive.level import LEVEL, Filtered, Models, filter_level
from lifecore.counts.adaptive.portfolio import learn_prior
from lifecore.counts.adaptive.prior import Prior
from lifecore.simulation import simulate_product, weibull_hazard
from tests.fleets import AS_OF, simulated


def forecast_and_truth(**model):
    product = simulate_product(np.random.default_rng(0), **{"units": 20_000} | model)
    fleet = lifecore.make_fleet(product.cohorts, product.failures, as_of=AS_OF)
    later = product.failures[product.failures["failure_date"] > AS_OF]
    result = lifecore.forecast(
        fleet, methods=("adaptive", "direct"), families="weibull", replicates=2_000
    )
    return result, later.groupby("failure_date")["count"].sum().to_numpy()


@pytest.mark.parametrize(
    "model",
    [
        {"factor": lambda _, month: np.where(month >= 28, 2.0, 1.0)},
        {"factor": lambda _, month: np.exp(0.5 * np.cos(month * np.pi / 6 + 1))},
        {"factor": lambda cohort, _: np.where((cohort > 26) & (cohort < 30), 8.0, 1.0)},
        {"cumulative_hazard": lambda age: age / 1_500 + (age / 75) ** 5},
    ],
    ids=["step", "season", "bad batch", "wear-out"],
)
def test_it_follows_what_one_fixed_curve_misses(model):
    result, truth = forecast_and_truth(**model)
    adaptive, direct = (
        np.abs(result.get(method).counts.median[:12] / truth - 1).mean()
        for method in ("adaptive", "direct")
    )
    assert adaptive < 0.07
    assert adaptive < direct / 2


def test_on_a_large_steady_fleet_it_agrees_with_the_direct_bootstrap():
    result, _ = forecast_and_truth()
    adaptive, direct = (result.get(method).counts for method in ("adaptive", "direct"))
    assert adaptive.median[-1] == pytest.approx(direct.median[-1], rel=0.02)


def test_the_sources_of_variance_add_up_and_drift_leads_on_a_drifting_fleet():
    level = np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.12, 48)))
    headline = forecast_and_truth(factor=lambda _, month: level[month])[0].headline
    sources = {name: values[-1] for name, values in headline.variance.items()}
    assert list(sources) == ["chance", "parameters", "family", "drift"]
    assert sum(sources.values()) == pytest.approx(headline.count_draws.sum(axis=0).var(), rel=0.2)
    assert max(sources, key=sources.get) == "drift"


@pytest.mark.parametrize("count", [0, 3, 400])
def test_one_step_of_the_filter_matches_numerical_integration(count):
    prior = replace(Prior(), jump_chance=0.2, spike_chance=0.1)
    one = np.ones(1)
    models = Models(np.zeros(1, int), 0.1 * one, 0 * one, 0.2 * one, 0 * one, one, 0 * one)
    start = Filtered(np.zeros((2, 1)), np.diag([0.25, 0.0])[:, :, None], 0 * one)
    exposure = 0.6 * count + 2
    found = filter_level(
        models, prior, start, np.array([count]), np.array([[exposure]]), np.ones((1, 2, 1))
    )

    level, whole = np.linspace(-6, 6, 801)[:, None], np.linspace(-9, 7, 2401)
    cases = [
        (0.7, 0.26, 0.04),
        (0.1, 0.26, 0.04 + prior.spike**2),
        (0.2, 0.26 + prior.jump**2, 0.04),
    ]
    joint = sum(
        chance
        * stats.norm.pdf(level, 0, np.sqrt(own))
        * stats.norm.pdf(whole, level, np.sqrt(noise))
        for chance, own, noise in cases
    )
    density = integrate.trapezoid(joint * stats.poisson.pmf(count, exposure * np.exp(whole)), whole)
    mean = np.average(level[:, 0], weights=density)
    assert found.mean[LEVEL, 0] == pytest.approx(mean, abs=2e-3)
    assert found.covariance[LEVEL, LEVEL, 0] == pytest.approx(
        np.average((level[:, 0] - mean) ** 2, weights=density), rel=0.01
    )


def test_a_bad_batch_keeps_its_effect_and_chance_differences_are_shrunk():
    expected = np.full(30, 50.0)
    failures = np.append(np.random.default_rng(0).poisson(expected[1:]), 200.0)
    effects, _ = cohort_effects(failures, expected)
    assert effects[-1] == pytest.approx(4, rel=0.05)
    assert np.std(effects[:-1]) < np.std(failures[:-1] / 50) / 2


def test_a_product_without_failures_learns_from_the_portfolio():
    peers = [simulated(seed, cumulative_hazard=weibull_hazard(1.0, 1_000)) for seed in range(6)]
    cohorts = pd.DataFrame({"cohort": ["a"], "units": [1_000], "in_service": ["2023-12-30"]})
    new = lifecore.make_fleet(cohorts, as_of=AS_OF)
    assert lifecore.forecast(new).headline is None
    assert learn_prior(peers[:2]) is None
    learnt = lifecore.forecast(new, prior=learn_prior(peers)).headline
    assert learnt.method == "adaptive"
    assert learnt.counts.median[-1] == pytest.approx(12, rel=0.35)


def test_twenty_six_years_of_history_give_a_forecast_that_holds():
    rng = np.random.default_rng(0)
    level = np.exp(np.cumsum(rng.normal(0, 0.04, 324)))
    span = {"first_month": "1998-01", "cohorts": 312, "months": 324, "units": 500}
    result, truth = forecast_and_truth(factor=lambda _, month: level[month], **span)
    assert result.headline.counts.median[0] == pytest.approx(truth[0], rel=0.2)
    assert result.headline.counts.upper[-1, 1] < 2 * result.headline.counts.lower[-1, 1]
