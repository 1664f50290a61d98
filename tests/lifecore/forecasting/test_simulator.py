"""The shortcuts behind the joint draws, each against the slow way."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import lifecore
from lifecore.fitting.bootstrap import bootstrap
from lifecore.fleet.exposure import Exposure
from lifecore.forecasting.distributions import Exact, with_running_totals
from lifecore.forecasting.hazards import CurveModel
from lifecore.forecasting.simulator import CountSimulator
from lifecore.simulated.cohorts import weibull_hazard
from tests.fleets import example, simulated

FLEETS = {
    "monthly": lambda: simulated(),
    "daily, under warranty": lambda: simulated(daily=True, rules={"warranty_months": 24}),
    "early failures": lambda: simulated(daily=True, cumulative_hazard=weibull_hazard(0.4, 1e6)),
    "wearing out": lambda: simulated(units=60, cumulative_hazard=weibull_hazard(5, 30)),
}


def exposure_and_fit(fleet, family="weibull", step=1.0):
    return Exposure.of(fleet, 12, step), lifecore.fit(fleet, family)


def replicate_means(exposure, fit):
    """Replicates × columns: by the simulator, and by the slow sum."""
    table = lifecore.LifeTable.from_fleet(exposure.fleet)
    curves = bootstrap(table, fit.curve, 200, np.random.default_rng(0)).replicates
    hazard = CurveModel([fit.curve], [curves]).draw(exposure, len(curves), None)
    _, fast = CountSimulator(exposure, [hazard]).failure_probabilities(slice(0, len(curves)))
    slow = [
        exposure.survivors
        @ exposure.failure_probabilities(
            exposure.hazard_increments(replace(curves, theta=one[:, None]).cumulative_hazard)
        )
        for one in curves.theta.T
    ]
    return fast[0, 0].T, np.array(slow)


@pytest.mark.parametrize("name", FLEETS)
def test_draws_at_the_estimate_follow_the_exact_distribution(name):
    exposure, fit = exposure_and_fit(FLEETS[name]())
    draws = 40_000
    hazard = CurveModel([fit.curve], [fit.curve]).draw(exposure, draws, None)
    simulator = CountSimulator(exposure, [hazard])
    made = simulator.draw(simulator.mean_counts(draws), np.random.default_rng(0))
    chances = with_running_totals(exposure.failure_probabilities(hazard.central).T[1:])
    for drawn, chance in zip(with_running_totals(made[0, 1:]), chances, strict=True):
        values, counts = np.unique(drawn, return_counts=True)
        exact = Exact.poisson_binomial(exposure.survivors, chance).exceedance(values)
        assert np.abs(1 - np.cumsum(counts) / draws - exact).max() < 2.3 / np.sqrt(draws)


@pytest.mark.parametrize(
    ("build", "family", "step"),
    [(build, family, 1) for build in FLEETS.values() for family in ("weibull", "lognormal")]
    + [(lambda: example("bearing_cage"), "weibull", 25)],
)
def test_each_replicates_mean_is_within_a_hundredth_of_the_slow_sum(build, family, step):
    fast, slow = replicate_means(*exposure_and_fit(build(), family, step))
    error = np.abs(np.cumsum(fast, axis=1)[:, 1:] / np.cumsum(slow, axis=1)[:, 1:] - 1)
    assert np.quantile(error.max(axis=1), 0.95) < 0.01


def test_replicates_keep_their_spread_at_the_bend_where_the_weak_units_run_out():
    fleet = simulated(
        units=np.append(np.full(35, 200), 200_000),
        cumulative_hazard=lambda age: -np.log1p(0.1 * np.expm1(-weibull_hazard(4, 6)(age))),
    )
    fast, slow = replicate_means(
        Exposure.of(fleet, 36, 1.0), lifecore.fit(fleet, "limited-failure")
    )
    assert fast[:, 1:10].std(axis=0) == pytest.approx(slow[:, 1:10].std(axis=0), rel=0.1)


def test_ages_that_the_lender_of_a_curve_has_seen_are_not_beyond_the_oldest():
    young = lifecore.Batch(in_service_from=date(2023, 11, 1))
    answer = lifecore.recall_risk(simulated(), 50, batch=young, replicates=200)
    assert answer.borrowed_shape
    assert answer.forecast.headline.extrapolated_share == 0


def test_a_huge_fleet_that_is_sure_to_fail_fails_whole():
    exposure, fit = exposure_and_fit(simulated(units=10**9, cumulative_hazard=weibull_hazard(3, 3)))
    hazard = CurveModel([fit.curve], [fit.curve]).draw(exposure, 100, None)
    simulator = CountSimulator(exposure, [hazard])
    made = simulator.draw(simulator.mean_counts(100), np.random.default_rng(0))
    assert np.abs(made.sum(axis=(0, 1)) - exposure.survivors.sum()).max() <= 1


@pytest.mark.parametrize("doubt", [1.0, 1.7, 1e9], ids=["none", "some", "wild"])
def test_the_short_way_for_repaired_units_gives_each_mode_the_same_mean(doubt):
    exposure, fit = exposure_and_fit(replace(simulated(), repaired=True))
    curves = fit.curve, lifecore.fit(exposure.fleet, "exponential").curve
    hazards = [CurveModel([one], [one]).draw(exposure, 10, None) for one in curves]
    simulator = CountSimulator(exposure, hazards, np.full((exposure.edges.size, 10), doubt))
    assert simulator.means(10) == pytest.approx(
        simulator.failure_probabilities(slice(0, 10))[1], rel=1e-5
    )
