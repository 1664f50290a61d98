"""The rules of the business as rows and weights, on cases small enough for paper."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lifecore
from lifecore.adaptive.history import History
from lifecore.fleet.cells import Cells
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.modes import in_modes
from lifecore.forecasting.hazard_draws import HazardDraws
from lifecore.forecasting.methods import METHODS
from lifecore.forecasting.prediction import predict
from lifecore.simulated.field import Mode
from lifecore.streams import RandomStreams
from tests.fleets import AS_OF, in_field, known, simulated, with_lots


def shipped(month, failed=(), reported=None, **rules):
    """100 units, which enter service as the month of 2023 ends."""
    cohorts = pd.DataFrame({"cohort": ["a"], "units": 100, "in_service": f"2023-{month:02}-01"})
    failures = {"cohort": "a", "failure_date": [f"2023-{one:02}" for one in failed]}
    if reported:
        failures["reported_date"] = [f"2023-{one:02}" for one in reported]
    rules |= {"as_of": AS_OF, "convention": "interval"}
    return lifecore.make_fleet(cohorts, pd.DataFrame(failures), **rules)


def unit_months(fleet):
    """In each month on record; and unreported, then in each of four months to come."""
    exposure = Exposure.of(fleet, 4)
    cells = Cells.by_month(exposure, fleet.failures, np.zeros_like(fleet.cohorts.build))
    ahead = exposure.survivors @ exposure.hazard_increments(lambda age: age)
    return cells.time_at_risk.round(9).tolist(), ahead.round(9).tolist()


def test_a_failed_unit_is_at_risk_for_half_its_month_and_cover_ends_the_rest():
    fleet = shipped(9, failed=[11], warranty_months=4.5)
    assert unit_months(fleet) == ([100, 99.5, 99], [0, 99, 49.5, 0, 0])


def test_planned_units_come_under_cover_in_their_month():
    plan = pd.DataFrame({"month": ["2024-01"], "units": 10})
    fleet = shipped(11, sales_plan=plan, warranty_months=2)
    assert unit_months(fleet) == ([100], [0, 100, 10, 10, 0])


def test_late_reports_move_their_share_from_the_record_to_what_is_unreported():
    fleet = shipped(9, failed=[10, 10, 10, 10], reported=[10, 11, 11, 11])
    assert unit_months(fleet) == ([98, 96, 24], [72, 96, 96, 96, 96])


def test_no_time_under_cover_is_lost_or_counted_twice():
    product = lifecore.simulated.cohorts.simulate_product(np.random.default_rng(0), daily=True)
    late = pd.to_timedelta(np.random.default_rng(0).integers(0, 90, len(product.failures)), "D")
    claims = product.failures.assign(reported_date=product.failures["failure_date"] + late)
    rules = {"as_of": "2023-12-17", "warranty_months": 24, "sales_lag_months": 2.5}
    fleet = lifecore.make_fleet(product.cohorts, claims, **rules)
    exposure = Exposure.of(fleet, "warranty")
    cells = Cells.by_month(exposure, fleet.failures, fleet.builds[1])
    ahead = exposure.survivors @ exposure.hazard_increments(lambda age: age).sum(axis=1)
    covered = fleet.remaining @ fleet.cohorts.cover + fleet.failures.count @ fleet.failures.age
    assert fleet.cohorts.age.min() < 0 < fleet.delay.mean
    assert cells.time_at_risk.sum() + ahead == pytest.approx(covered, rel=1e-9)


@pytest.mark.parametrize("method", ["adaptive", "direct"])
def test_a_fitted_model_can_be_simulated_on_another_cover(method):
    def expected(months):
        fleet = simulated(cohorts=36, rules={"warranty_months": months})
        return lifecore.forecast(fleet, methods=method, families="weibull", replicates=2_000)

    short, long = expected(38), expected(48)  # No unit is near the end of either cover.
    fits = short.mode_fits
    model = METHODS[method].fit(fits, "weibull", long.exposure.oldest_age)
    drawn = HazardDraws.of(model, long.exposure, 2_000, RandomStreams(None))
    what_if = predict(drawn, 2_000, fits.options.levels)
    assert np.array_equal(what_if.count_draws, long.headline.count_draws)
    assert what_if.counts.expected[-1] > 1.1 * short.headline.counts.expected[-1]


@pytest.fixture(scope="module")
def limited():
    modes = {"wear": Mode(2.0, 0.01, by_usage=True), "paint": Mode(1.5, 0.015)}
    made = in_field(months=24, cover=36, usage_limit=12_000, modes=modes)
    made.cohorts["warranty_usage"] = np.where(np.arange(len(made.cohorts)) % 2, 12_000, 20_000)
    return known(made)


def test_a_usage_limit_weights_the_record_alike_however_it_is_read(limited):
    exposure = Exposure.of(limited)
    cut = replace(exposure.within_usage(), fleet=replace(limited, usage=None))
    every = np.arange(limited.cohorts.units.size)
    summed, by_rows = (Cells.by_month(one, limited.failures, every) for one in (exposure, cut))
    assert summed.time_at_risk == pytest.approx(by_rows.time_at_risk, rel=1e-4)
    assert exposure.time_up_to(np.array([99.0])) == pytest.approx(summed.time_at_risk.sum(), 1e-4)
    unlimited = Exposure.of(replace(limited, usage=None)).time_up_to(np.array([99.0]))
    assert summed.time_at_risk.sum() < 0.95 * unlimited


@pytest.mark.parametrize("mode", ["wear", "paint"])
def test_a_modes_history_has_the_time_at_risk_of_its_own_rows_within_a_hundredth(limited, mode):
    exposure, claims = Exposure.of(limited), in_modes(limited.failures, [mode])
    cells = History.of(exposure, claims, ()).cells
    slow = Cells.by_month(exposure.of_modes({mode}), claims, limited.builds[1])
    for values in ("time_at_risk", "failures"):
        own, other = (one.by_period(getattr(one, values)) for one in (cells, slow))
        assert own == pytest.approx(other, rel=0.01)


def test_what_a_fleet_remembers_of_earlier_forecasts_changes_no_later_one():
    def forecast(fleet, **options):
        return lifecore.forecast(fleet, methods="adaptive", replicates=200, **options).to_frame()

    asked = [
        {},
        {"horizon": 60},
        {"prior": lifecore.Prior(slope=1.0)},
        {"changes": [{"built_from": "2023-01-01"}]},
        {"factors": "lot"},
        {"by_mode": False},
    ]
    used = with_lots(3.0)
    for options in asked:
        fresh = with_lots(3.0)
        pd.testing.assert_frame_equal(forecast(used, **options), forecast(fresh, **options))


def test_only_the_unchanged_exposures_of_a_fleet_share_its_fits():
    fleet = shipped(9, failed=[11], warranty_months=12)
    exposure = Exposure.of(fleet)
    assert exposure.past_cache is Exposure.of(fleet, "warranty").past_cache is fleet.memo
    changed = [
        exposure.scaled(np.array([2.0])),
        exposure.between(1, 2),
        exposure.rushed(np.array([1.0, 1.0, 3.0])),
        replace(exposure, weight=exposure.weight / 2),
    ]
    caches = [fleet.memo, *(spells.past_cache for spells in changed)]
    assert len(set(map(id, caches))) == len(caches)


def test_cohorts_of_one_track_keep_their_own_units_and_ratios_on_record():
    cohorts = pd.DataFrame(
        {"cohort": list("abc"), "units": [100, 30, 7], "in_service": "2023-09-01"}
    )
    failures = pd.DataFrame({"cohort": ["b"], "failure_date": "2023-11"})
    fleet = lifecore.make_fleet(cohorts, failures, as_of=AS_OF, convention="interval")
    exposure = Exposure.of(fleet).scaled(np.array([1.0, 2.0, 10.0]))
    cells = Cells.by_month(exposure, fleet.failures, np.array([0, 1, 0]))
    assert exposure.tracks.size == 1
    assert cells.time_at_risk == pytest.approx([170, 60, 170, 59, 170, 58])
    assert exposure.time_up_to(np.array([1.0, 9.0])) == pytest.approx([230, 687])
