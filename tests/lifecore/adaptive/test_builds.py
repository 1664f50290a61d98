"""Build months, the `built` column, and declared changes."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import lifecore
from lifecore.simulated.cohorts import simulate_product, weibull_hazard
from tests.fleets import AS_OF, book, known, reserve, simulated, to_come

FIXED_FROM = "2023-04-01"
FIX = {"built_from": FIXED_FROM}


@pytest.mark.parametrize("habit", [{"fix": 0.5}, {"fix": 2.0}, {"improvement": 0.04}], ids=str)
def test_the_newest_builds_start_from_their_neighbours(habit):
    made = book(units=20_000, **habit)
    alike = lifecore.Prior(cohort_effects=False, steady=1.0)
    found, blind = (reserve(known(made), prior=p).headline.costs for p in (None, alike))
    assert found.expected[-1] == pytest.approx(to_come(made), rel=0.08)
    assert blind.expected[-1] != pytest.approx(to_come(made), rel=0.16)


def test_one_bad_month_keeps_its_effect_and_passes_none_to_its_neighbours():
    fleet = simulated(units=20_000, factor=lambda cohort, _: np.where(cohort == 24, 4.0, 1.0))
    found = lifecore.forecast(fleet, methods="adaptive", replicates=2_000).headline
    hazard, age = weibull_hazard(1.5, 400), fleet.cohorts.age
    usual = fleet.survivors * (hazard(age + 12) - hazard(age))
    ratios = found.expected_by_cohort.sum(axis=1) / usual
    assert ratios[24] == pytest.approx(4, rel=0.1)
    assert np.delete(ratios, 24) == pytest.approx(np.ones(35), rel=0.12)


def test_a_declared_change_is_sized_with_bounds_that_hold():
    held, errors = [], []
    for seed in range(20):
        made = book(seed, fix=0.5)
        result = reserve(known(made), changes=[FIX], replicates=500)
        [change] = (one for one in result.headline.effects if one.kind == "change")
        held.append(change.lower < 0.5 < change.upper < 1)
        errors.append(result.headline.costs.expected[-1] / to_come(made) - 1)
    assert sum(held) >= 15
    assert abs(np.mean(errors)) < 0.05
    assert f"Units built from {FIXED_FROM} fail {change.ratio:.2f} times" in result.notes[0]


def test_a_change_acts_only_on_the_modes_that_it_names():
    seal, motor = book(0, units=10_000, fix=0.25), book(1, units=10_000)
    claims = pd.concat([seal.failures.assign(mode="seal"), motor.failures.assign(mode="motor")])
    fleet = known(replace(seal, failures=claims), repaired=True)
    headline = reserve(fleet, changes=FIX | {"modes": ["seal"]}).headline
    [change] = (one for one in headline.effects if one.kind == "change")
    assert (change.mode, change.ratio) == ("seal", pytest.approx(0.25, rel=0.3))
    for mode, made in (("seal", seal), ("motor", motor)):
        truth = np.sum(made.failures["failure_date"] > AS_OF)
        assert headline.by_mode[mode].expected[-1] == pytest.approx(truth, rel=0.12)


def test_a_change_too_new_to_have_shown_widens_the_interval():
    plan = pd.DataFrame({"month": ["2024-01-01"], "units": 400_000})
    fleet = known(book(units=20_000), sales_plan=plan)
    without, declared = (
        reserve(fleet, changes=one).headline.counts for one in ([], {"built_from": "2024-01-01"})
    )
    assert declared.upper[-1] - declared.lower[-1] > 3 * (without.upper[-1] - without.lower[-1])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"built_from": "2031-01-01"}, "has no effect: it reaches none"),
        ({"built_from": date(2001, 1, 1)}, "has no effect: it reaches all"),
        (FIX | {"modes": ["sael"]}, "names sael, which is the mode of no claim"),
    ],
)
def test_a_change_that_may_be_a_slip_gets_a_note(change, words):
    [note] = reserve(known(book()), changes=[change], replicates=200).notes
    assert words in note


@pytest.mark.parametrize("change", [{"from": FIXED_FROM}, {"built_from": "April"}, "2023-04-01"])
def test_a_change_that_cannot_be_read_is_refused(change):
    with pytest.raises(lifecore.InputError, match="built_from"):
        reserve(known(book()), changes=[change])


def sold_late(bad):
    """Units sold 0, 4 and 8 months after they were built. `bad` gives a build month's factor."""
    rng, parts = np.random.default_rng(0), []
    for lag in (0, 4, 8):
        made = simulate_product(rng, units=10_000, factor=lambda c, _, lag=lag: bad(c - lag))
        cohorts = made.cohorts.assign(built=made.cohorts["in_service"] - pd.DateOffset(months=lag))
        parts.append([t.assign(cohort=t["cohort"] + f"/{lag}") for t in (cohorts, made.failures)])
    cohorts, failures = (pd.concat(tables) for tables in zip(*parts, strict=True))
    return lifecore.make_fleet(cohorts, failures, as_of=AS_OF)


def test_a_change_goes_by_the_day_of_manufacture():
    fleet = sold_late(lambda month: np.where(month >= 20, 0.4, 1.0))
    result = lifecore.forecast(fleet, methods="adaptive", changes={"built_from": "2022-09-01"})
    assert result.headline.effects[0].ratio == pytest.approx(0.4, rel=0.1)


def test_the_scan_and_a_batch_go_by_the_day_of_manufacture():
    fleet = sold_late(lambda month: np.where((month >= 12) & (month < 15), 3.0, 1.0))
    [alert] = lifecore.scan_batches(fleet)
    assert alert.batch == lifecore.Batch(built_from=date(2022, 1, 1), built_to=date(2022, 3, 31))
    assert (str(alert.batch), alert.units) == ("built from 2022-01-01 to 2022-03-31", 90_000)
    assert lifecore.Batch({"built": "2022-01-01"}).members(fleet).sum() == 3


def with_built(values):
    cohorts = {"cohort": list("abc"), "units": [10, 100, 10], "in_service": "2023-06-15"}
    plan = pd.DataFrame({"month": ["2024-02"], "units": 5})
    cohorts = pd.DataFrame(cohorts | {"built": values})
    return lifecore.make_fleet(cohorts, sales_plan=plan, as_of=AS_OF)


@pytest.mark.parametrize("unsound", [None, "week 12"])
def test_a_cohort_without_a_sound_build_date_takes_the_usual_lag_with_a_note(unsound):
    fleet = with_built(["2023-01", "2023-06-05", unsound])
    days = ["2023-01-01", "2023-06-05", "2023-06-05", "2024-02-05"]
    assert fleet.cohorts.built.astype(str).tolist() == days
    [note] = fleet.notes
    assert note.startswith("10 units have no date in built")


def test_built_that_holds_no_dates_is_an_attribute_like_any_other():
    fleet = with_built(["A", "B", "A"])
    assert np.array_equal(fleet.cohorts.built, fleet.cohorts.in_service)
    assert lifecore.Batch({"built": "A"}).members(fleet).tolist() == [True, False, True, False]
    assert fleet.notes[0].startswith("Builds go by shipped or in_service")


def bad_run(seed, first, last):
    """Return a fleet of 500 units a month, with five times the hazard in some build months."""
    return simulated(
        seed,
        rules={"warranty_months": 24},
        units=500,
        daily=True,
        cumulative_hazard=lambda age: 0.018 * (age / 12) ** 1.2,
        factor=lambda cohort, _: np.where((cohort >= first) & (cohort <= last), 5.0, 1.0),
    )


def accrual_over_usual(fleet, **options):
    close = lifecore.reserve(fleet, methods="adaptive", replicates=500, **options)
    return close.accruals()["claims_per_unit"][0] / -np.expm1(-0.018 * 2**1.2)


def test_a_bad_run_of_build_months_ends_when_good_months_follow_and_not_before():
    ended, going_on = (
        np.mean([accrual_over_usual(bad_run(seed, 30, last)) for seed in range(6)])
        for last in (32, 35)
    )
    assert ended < 1.4
    assert going_on > 3


def test_a_change_with_a_last_day_spares_the_units_built_after_it():
    fleet, episode = bad_run(0, 24, 34), {"built_from": "2023-01-01", "built_to": "2023-11-01"}
    assert accrual_over_usual(fleet, changes=episode) < 1.4 < 3 < accrual_over_usual(fleet)
    result = reserve(fleet, changes=episode, replicates=500)
    change = result.headline.effects[0]
    assert change.label == "built from 2023-01-01 to 2023-11-01"
    assert change.lower < 5 < change.upper
    assert any("times as often as the others" in note for note in result.notes)


@pytest.mark.parametrize("last", ["2023-03-31", "soon"])
def test_a_last_day_that_is_before_the_first_or_no_day_is_refused(last):
    with pytest.raises(lifecore.InputError, match="built_to"):
        lifecore.ForecastOptions(changes=FIX | {"built_to": last})
