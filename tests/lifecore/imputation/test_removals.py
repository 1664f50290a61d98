"""Removals that are still to come."""

import numpy as np
import pandas as pd
import pytest

import lifecore
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.scenarios import shipped_now

AS_OF = "2023-12-31"
MONTHS = pd.date_range("2022-01-01", AS_OF, freq="MS")
STEADY = np.round(100_000 * -np.diff(np.exp(-0.02 * np.arange(25))))


def fleet_with(counts, cover=36):
    cohorts = pd.DataFrame({"cohort": ["a"], "units": 100_000, "in_service": MONTHS[0]})
    days = MONTHS + pd.Timedelta(days=14)
    removals = pd.DataFrame({"cohort": "a", "removal_date": days, "count": counts})
    claims = pd.DataFrame(
        {"cohort": "a", "failure_date": MONTHS[1:], "mode": ["x"] * 20 + ["y"] * 3}
    )
    return lifecore.make_fleet(cohorts, claims, removals, as_of=AS_OF, warranty_months=cover)


def months_to_come(fleet):
    return Exposure.of(fleet, "warranty").time_ahead.sum()


def test_a_steady_rate_of_removals_goes_on_for_old_units_and_new():
    fleet = fleet_with(STEADY)
    for units, months in ((fleet, 12), (shipped_now(fleet), 36)):
        assert months_to_come(units) == pytest.approx(-np.expm1(-0.02 * months) / 0.02, rel=0.005)
    assert "2.00% a month" in fleet.notes[-1]


def test_a_mass_retirement_is_not_carried_forward():
    retired = 20_000 * np.isin(np.arange(24), [22, 23])
    fleet = fleet_with(STEADY + retired)
    assert months_to_come(fleet) == pytest.approx(months_to_come(fleet_with(STEADY)), rel=0.005)
    assert "in 2 months with far more than usual" in fleet.notes[-1]
    only = fleet_with(retired)
    assert months_to_come(only) == pytest.approx(12, rel=0.005)
    assert "no steady rate" in only.notes[-1]


def test_removals_after_the_end_of_cover_set_no_rate():
    assert fleet_with(STEADY * (np.arange(24) >= 12), cover=12).attrition is None


def test_competing_failures_are_not_taken_for_removals_to_come():
    fleet = fleet_with(0 * STEADY)
    assert months_to_come(fleet.counting(fleet.failures.mode == "y")) == months_to_come(fleet)
