"""What was estimated to build a fleet widens the interval of every method but plug-in."""

from dataclasses import replace

import numpy as np
import pytest

import lifecore
from lifecore.fleet.exposure import Exposure
from lifecore.simulated.field import Mode
from tests.fleets import in_field, known, reserve

USED = {"cover": 36, "usage_limit": 20_000, "modes": {"a": Mode(by_usage=True)}}


def young(truth, without=(), **rules):
    return known(in_field(months=12, units=100_000, **truth), without, **rules)


@pytest.fixture(
    scope="module",
    params=[
        lambda: young({"lag": 4}, ["in_service"], sales_lag_months=4),
        lambda: young(USED, ["usage"], warranty_usage=20_000, usage_per_month=1_000),
        lambda: young({}, ["cohort"]),
    ],
    ids=["sales lag", "usage", "totals"],
)
def fleet(request):
    return request.param()


@pytest.mark.parametrize("method", ["adaptive", "direct", "gpq", "calibration", "weibayes"])
def test_the_imputation_error_adds_its_variance(fleet, method):
    options = {"shape": 1.3} if method == "weibayes" else {"families": "weibull"}
    horizon = 3 if method == "calibration" else 12  # It breaks down where the error is large.
    # Variances are read off the bounds, as for a normal. Rare large drift would give a long tail.
    options["prior"] = lifecore.Prior(steady=1.0)

    def variance(one):
        counts = reserve(one, methods=method, horizon=horizon, **options).headline.counts
        return (np.log(counts.upper[-1, 0] / counts.lower[-1, 0]) / 2 / 1.645) ** 2

    errors = Exposure.of(fleet, horizon).imputation_errors[:, 1:]
    stakes = reserve(fleet, methods="plug-in", horizon=horizon, **options).headline.counts.expected
    added = np.sum((errors @ stakes[:horizon] / stakes[-1]) ** 2)
    assert added > 0.005**2
    assert variance(fleet) == pytest.approx(
        variance(replace(fleet, imputation_error=None)) + added, rel=0.2
    )


def test_the_error_of_a_mean_lag_is_what_refitting_with_another_gives():
    made, ages = in_field(lag=4, months=24, units=20_000), np.array([6.0, 18.0])
    fleet, *others = (
        known(made, ["in_service"], sales_lag_months=4 * np.exp(0.15 * z)) for z in (0, 1, -1)
    )

    def log_hazard(one):
        """With a free rate in each month of age."""
        months = np.arange(19.0)
        failed = np.histogram(one.failures.age, months, weights=one.failures.count)[0]
        return np.log(np.cumsum(failed / np.diff(Exposure.of(one).time_up_to(months)))[[5, 17]])

    up, down = map(log_hazard, others)
    assert fleet.imputation_error.of_life(fleet, ages)[0] == pytest.approx(
        (up - down) / 2, rel=0.15
    )


def test_scenarios_of_a_fleet_share_its_perturbations_of_the_past():
    fleet = young({"lag": 4, "cover": 12}, ["in_service"], sales_lag_months=4)
    shorter = fleet.imputation_error.with_cohorts(lambda c: replace(c, cover=c.cover / 2))
    assert shorter.fits.perturbations is fleet.imputation_error.fits.perturbations
    before, after = (error.of_counts(fleet, 6) for error in (fleet.imputation_error, shorter))
    assert not np.allclose(before, after)
