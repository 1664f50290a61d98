"""Forecasts for repaired units that differ in how often they claim."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd
import pytest

import lifecore
from lifecore.fleet.exposure import Exposure
from lifecore.forecasting.frailty import Frailty
from lifecore.simulated.repairs import Records, Repairs, simulate_repairs

AS_OF = "2023-12-31"
FRAIL = Repairs(months=12, units=200, cover=12, claims=3, frailty_variance=2)


def repaired(truth, records="serials"):
    made = simulate_repairs(np.random.default_rng(0), truth, records, AS_OF)
    claims = made.failures.drop(columns=["mode", "part_number"])
    return lifecore.make_fleet(made.cohorts, claims, as_of=AS_OF, repaired=True)


@pytest.mark.parametrize("records", ["serials", "units", "days"])
def test_the_variance_of_the_frailty_is_found(records):
    fleet = repaired(FRAIL, records)
    assert Frailty.of(fleet, fleet).variance == pytest.approx(2, rel=0.25)


@pytest.mark.parametrize("records", get_args(Records))
def test_like_units_have_no_frailty_even_beside_a_bad_batch(records):
    fleet = repaired(replace(FRAIL, frailty_variance=0, bad_ratio=3), records)
    assert Frailty.of(fleet, fleet) is None


@pytest.mark.parametrize(
    ("planned", "new_units", "variance"),
    [(0, False, 0), (0, True, 1 / 100), (100, False, (1 / 100 + 1 / 100) / 4)],
)
def test_the_error_is_that_of_the_mean_frailty_of_those_seen_against_those_to_come(
    planned, new_units, variance
):
    cohorts = pd.DataFrame({"cohort": ["a"], "units": 100, "in_service": "2023-01-01"})
    days = pd.date_range("2023-01-01", AS_OF)
    claims = pd.DataFrame({"cohort": "a", "failure_date": days})
    plan = pd.DataFrame({"month": ["2024-01"], "units": planned})
    fleet = lifecore.make_fleet(cohorts, claims, None, plan, as_of=AS_OF, repaired=True)
    exposure = Exposure.of(fleet, 12)
    errors = Frailty(0.5, fleet).count_errors(exposure, np.sign(exposure.time_ahead), new_units)
    assert np.sum(errors[:, -1] ** 2) == pytest.approx(0.5 * variance, rel=0.05, abs=1e-5)


def test_the_interval_widens_and_a_note_says_why():
    def forecast(truth):
        options = {"families": "weibull", "levels": 0.9, "replicates": 1_000}
        return lifecore.forecast(repaired(truth), horizon="warranty", methods="direct", **options)

    like, frail = (forecast(replace(FRAIL, frailty_variance=v)) for v in (0, 10))
    widths = [
        np.log(r.headline.counts.upper / r.headline.counts.lower)[-1, 0] for r in (like, frail)
    ]
    assert widths[1] > 1.5 * widths[0]
    assert ["Units differ" in " ".join(r.notes) for r in (like, frail)] == [False, True]


def test_what_the_build_effects_follow_is_not_counted_again():
    fleet = repaired(replace(FRAIL, units=30, claims=30))
    model = lifecore.forecast(fleet, methods="adaptive", replicates=100).headline._drawn.model
    assert model.frailty.variance < Frailty.of(fleet, fleet).variance / 2
