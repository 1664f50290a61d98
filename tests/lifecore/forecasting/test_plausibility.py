"""The last guard, the share beyond the oldest age, and a cover that the claims contradict."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lifecore
from lifecore.simulated.cohorts import weibull_hazard
from tests.fleets import book, example, known, reserve, simulated

METHODS = ("adaptive", "direct", "gpq", "plug-in")


def steep():
    """Seen to 11 months. Its hazard at 30 months is 150 times that at 11."""
    model = {"first_month": "2023-01", "cohorts": 12, "units": 200_000}
    return simulated(cumulative_hazard=weibull_hazard(6.0, 36), **model)


@pytest.mark.parametrize("method", METHODS)
def test_a_rate_many_times_any_seen_is_withheld_by_every_method(method):
    options = {"methods": method, "families": "weibull", "replicates": 300, "horizon": 36}
    result = lifecore.forecast(steep(), **options)
    assert result.headline is None
    assert "times the highest yet seen" in result.reason
    assert lifecore.forecast(steep(), withhold_absurd=False, **options).headline
    assert lifecore.forecast(steep(), **options | {"horizon": 3}).headline


def test_units_dead_on_arrival_do_not_raise_the_limit():
    made = book(shape=4, months=8, cover=120, units=200_000, yearly_rate=0.002)
    dead = made.cohorts[["product", "cohort"]].assign(failure_date=made.cohorts["in_service"])
    claims = pd.concat([made.failures.assign(mode="wear"), dead.assign(mode="dead", count=50)])
    assert "times the highest yet seen" in reserve(known(replace(made, failures=claims))).reason


def test_life_is_still_given_where_only_the_counts_are_absurd():
    result = lifecore.forecast(steep(), families="weibull", replicates=300, horizon=36)
    median = lifecore.field_intervals(result, quantiles=0.5)[0]
    assert result.headline is None
    assert median.estimate == pytest.approx(36 * np.log(2) ** (1 / 6), rel=0.1)


@pytest.mark.parametrize("horizon", [7, 12, 27])
def test_ordinary_wear_is_not_absurd_however_far_ahead(horizon):
    options = {"methods": "plug-in", "families": "weibull", "horizon": horizon}
    assert lifecore.forecast(example("heat_exchanger"), **options).headline


def test_the_share_beyond_the_oldest_age_is_worked_out_on_paper():
    model = {"first_month": "2023-01", "cohorts": 12, "units": 10**6}
    fleet = simulated(rules={"warranty_months": 24}, cumulative_hazard=lambda t: t / 1e4, **model)
    result = reserve(fleet, methods="plug-in", families="exponential")
    # Ages 0 to 11 have 24 to 13 months left, of which 13 each lie past the age of 11.
    assert result.headline.extrapolated_share == pytest.approx(13 / 18.5, rel=1e-3)
    assert result.notes == ("70% of the reserve lies beyond the oldest age seen, 11 months.",)


@pytest.mark.parametrize("stated", [36, np.nan])
@pytest.mark.parametrize("rush", [0.0, 3.0])
def test_claims_that_stop_dead_put_the_cover_in_doubt(stated, rush):
    made = book(cover=12, rush=rush)
    made = replace(made, cohorts=made.cohorts.assign(warranty_months=stated))
    note = lifecore.forecast(known(made), methods="plug-in", families="weibull").notes[0]
    assert note.startswith("Claims stop dead at an age of about 12")
    assert "The cover is probably wrong" in note


@pytest.mark.parametrize("hazard", [weibull_hazard(0.3, 1e7), lambda t: -0.05 * np.expm1(-t / 4)])
def test_claims_that_fade_away_do_not(hazard):
    fleet = simulated(units=20_000, cumulative_hazard=hazard, rules={"warranty_months": 36})
    assert lifecore.forecast(fleet, methods="plug-in", families="weibull").notes == ()
