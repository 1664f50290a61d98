"""Warranties that end at a usage too, and life in usage."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import lifecore
from lifecore.simulated.field import Mode
from tests.fleets import AS_OF, estimated, in_field, known, over_truth, reserve

MODES = {"wear": Mode(2.0, 0.01, by_usage=True), "paint": Mode(1.5, 0.015)}
LIMIT = {"warranty_usage": 25_000}


@pytest.fixture(scope="module")
def made():
    return in_field(months=24, units=20_000, cover=36, usage_limit=25_000, modes=MODES)


@pytest.mark.parametrize("method", ["adaptive", "direct", "plug-in"])
def test_a_limit_that_no_unit_can_reach_changes_nothing(method):
    made = in_field(usage_limit=1e9, modes=MODES)
    fleets = known(made, warranty_usage=1e9), known(made, ["usage"])
    draws = (reserve(one, methods=method, replicates=200).headline.cost_draws for one in fleets)
    assert np.array_equal(*draws)


def test_the_rate_and_each_modes_driver_are_found_though_readings_are_biased_both_ways(made):
    found = estimated(known(made, **LIMIT))
    assert found["usage per month"].estimate == pytest.approx(1_000, rel=0.05)
    assert found["usage spread"].estimate == pytest.approx(0.5, rel=0.03)
    chances = [found["driven by usage", mode].estimate for mode in MODES]
    assert chances == pytest.approx([1, 0], abs=0.01)


@pytest.mark.parametrize("by_usage", [False, True])
def test_one_mode_alone_shows_its_driver_only_beside_a_stated_median(by_usage):
    made = in_field(usage_limit=25_000, modes={"a": Mode(2.0, by_usage=by_usage)})
    alone, told = known(made, **LIMIT), known(made, usage_per_month=1_000, **LIMIT)
    assert estimated(alone)["driven by usage"].estimate == pytest.approx(0.5, abs=0.1)
    assert "do not show whether age or usage" in alone.notes[0]
    assert estimated(told)["driven by usage"].estimate == pytest.approx(int(by_usage), abs=0.01)


@pytest.mark.parametrize("method", ["direct", "gpq", "plug-in"])
def test_each_mode_leaves_cover_at_its_own_pace(made, method):
    headline = reserve(known(made, **LIMIT), methods=method, replicates=200).headline
    came = made.failures[made.failures["failure_date"] > AS_OF]["mode"].value_counts().to_dict()
    found = {mode: bounds.expected[-1] for mode, bounds in headline.by_mode.items()}
    assert found == pytest.approx(came, rel=0.08)


def test_the_headlines_interval_holds_the_claims_of_each_mode(made):
    came = made.failures[made.failures["failure_date"] > AS_OF]["mode"].value_counts()
    by_mode = reserve(known(made, **LIMIT), replicates=50_000).headline.by_mode
    assert [one.lower[-1, 0] < came[m] < one.upper[-1, 0] for m, one in by_mode.items()] == [
        True
    ] * 2


def test_the_fit_is_of_the_life_that_the_limit_hides(made):
    fits = reserve(known(made, **LIMIT), families="weibull", replicates=200).fits
    shapes = {mode: own[0].parameters["shape"] for mode, own in fits.items()}
    assert shapes == pytest.approx({"wear": 2.0, "paint": 1.5}, rel=0.04)


def test_without_readings_the_stated_median_serves(made):
    fleet = known(made, ["usage"], usage_per_month=1_000, **LIMIT)
    lower, _, upper = over_truth(made, fleet)
    assert lower < 1 < upper
    assert "going by usage_per_month alone" in fleet.notes[0]
    shares = fleet.usage.covered(np.array([5.0, 25.0, 36.0]), np.full(3, 25_000))
    assert shares == pytest.approx([0.98, 0.33, 0.15], abs=0.05)


def test_a_cohorts_own_limit_beats_the_products(made):
    own = replace(made, cohorts=made.cohorts.assign(warranty_usage=25_000))
    fleets = known(own, warranty_usage=1e9), known(made, **LIMIT)
    assert np.array_equal(*(over_truth(made, fleet, replicates=200) for fleet in fleets))


def test_claims_with_bad_readings_are_noted_and_still_count(made):
    claims = made.failures.sort_values("failure_date", ignore_index=True)
    claims.loc[500:599, "usage"] = np.nan
    claims.loc[600:609, "usage"] = [999_999] * 8 + [-5, 0]
    fleet, clean = known(replace(made, failures=claims), **LIMIT), known(made, **LIMIT)
    assert fleet.failure_count == clean.failure_count
    assert "100 claims have no usage reading; 10 claims have a usage reading that" in fleet.notes[1]
    spreads = (estimated(one)["usage spread"].estimate for one in (fleet, clean))
    assert next(spreads) == pytest.approx(next(spreads), rel=0.01)


def test_readings_at_guessed_ages_do_not_widen_the_spread():
    made = in_field(lag=4, stated=0.3, units=5_000, usage_limit=25_000)
    fleet = known(made, **LIMIT)
    assert estimated(fleet)["usage spread"].estimate == pytest.approx(0.5, rel=0.08)
    assert "at an age that is not known. Such claims still count" in fleet.notes[-1]


def test_a_reading_below_the_units_last_is_noted():
    cohorts = pd.DataFrame({"cohort": ["a", "b"], "units": [1, 9], "in_service": "2023-01-01"})
    days = ["2023-06-01", "2023-07-01"] * 2
    claims = pd.DataFrame({"cohort": list("aabb"), "failure_date": days, "usage": [90, 80] * 2})
    fleet = lifecore.make_fleet(cohorts, claims, as_of=AS_OF, repaired=True, warranty_usage=500)
    assert fleet.failure_count == 4
    assert "going by 3 readings" in fleet.notes[0]
    assert "1 claim has a usage reading that is lower" in fleet.notes[1]


def test_repairs_past_the_limit_are_left_out_unless_they_are_a_few():
    made = in_field(usage_limit=1e9, modes=MODES)
    seen = made.failures["usage"][made.failures["failure_date"] <= AS_OF]
    assert known(made, warranty_usage=seen.quantile(0.99)).failure_count == len(seen)
    fleet = known(made, warranty_usage=seen.quantile(0.8))
    assert fleet.failure_count == pytest.approx(0.8 * len(seen), abs=0.003 * len(seen))
    assert "were past the usage limit, and so left out" in fleet.notes[-1]


def test_b_lives_come_in_usage_too(made):
    result = reserve(known(made, **LIMIT), families="weibull", replicates=500)
    found = {one.target: one for one in lifecore.field_intervals(result, [0.01, 0.1])}
    rates = 1_000 * np.exp(0.5 * special.ndtri((np.arange(2_000) + 0.5) / 2_000))

    def failed(usage):
        hazard = 0.01 * (usage / 12_000) ** 2 + 0.015 * (usage / rates / 12) ** 1.5
        return -np.expm1(-hazard).mean()

    for share, name in ((0.01, "B1 in usage"), (0.1, "B10 in usage")):
        truth = optimize.brentq(lambda usage, share=share: failed(usage) - share, 1, 1e6)
        assert found[name].estimate == pytest.approx(truth, rel=0.04)
        assert found[name].lower < found[name].estimate < found[name].upper
    assert found["B10"].estimate < 40


@pytest.mark.parametrize(
    ("without", "rules", "message"),
    [
        (["usage"], LIMIT, "no claim has a reading.*set usage_per_month"),
        (["cohort"], LIMIT, "no claim has a reading at a known age"),
        ((), {"warranty_usage": 5_000}, "most readings lie past warranty_usage"),
        ((), {"warranty_usage": 25}, "most readings lie past warranty_usage"),
        ((), {"usage_per_month": 12_000}, "usage_per_month is 12,000, but the readings show"),
        ((), {"usage_per_month": 33}, "usage_per_month is 33, but the readings show"),
        ((), {"warranty_usage": 0}, "warranty_usage must be above 0"),
        ((), {"usage_per_month": "many"}, "usage_per_month must be above 0"),
    ],
)
def test_a_limit_that_cannot_be_applied_is_refused(made, without, rules, message):
    with pytest.raises(lifecore.InputError, match=message):
        known(made, without, **rules)


def test_only_the_units_still_within_the_limit_are_at_risk(made):
    fleet = known(made, **LIMIT)
    within = special.ndtr(np.log(25 / fleet.cohorts.age) / 0.5)
    assert fleet.at_risk == pytest.approx(fleet.survivors * within, rel=0.05)
    assert np.array_equal(fleet.at_risk, fleet.at_risk.round())


@pytest.mark.slow
def test_without_readings_the_ages_of_many_claims_show_what_usage_drives(made):
    fleet = known(made, ["usage"], usage_per_month=1_000, **LIMIT)
    chances = {mode: estimated(fleet)["driven by usage", mode].estimate for mode in MODES}
    assert chances["paint"] < 0.5 < chances["wear"]
    assert any("largely assumed" in note for note in fleet.notes)
