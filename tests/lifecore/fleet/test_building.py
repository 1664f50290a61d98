import numpy as np
import pandas as pd
import pytest

import lifecore
from lifecore.fleet.calendar import DAYS_PER_MONTH
from lifecore.fleet.cells import Cells
from lifecore.fleet.delay import ReportDelay
from lifecore.fleet.exposure import Exposure
from lifecore.simulated.cohorts import simulate_product
from tests.fleets import aged


def dated(failures, in_service="2024-01-15", as_of="2024-06-30", cohort=None, **rules):
    cohorts = pd.DataFrame(
        [{"cohort": "a", "units": 100, "in_service": in_service} | (cohort or {})]
    )
    failed = pd.DataFrame({"cohort": "a", "failure_date": failures})
    return lifecore.make_fleet(cohorts, failed, as_of=as_of, **rules)


def days(months):
    return (months * DAYS_PER_MONTH).round(6).tolist()


def test_a_failure_on_the_day_of_entry_lies_within_the_first_day():
    fleet = dated(["2024-01-15"])
    assert (days(fleet.failures.lower), days(fleet.failures.upper)) == ([0], [1])


def test_the_as_of_date_is_inclusive():
    fleet = dated(["2024-01-31", "2024-02-01"], as_of="2024-01-31")
    assert (fleet.failure_count, days(fleet.cohorts.age)) == (1, [17])


@pytest.mark.parametrize(
    ("convention", "lower", "upper", "age"),
    [("interval", 1, 2, 5), ("exact", 2, 2, 5), ("mid-period", 1.5, 2.5, 5.5)],
)
def test_a_return_two_months_after_shipment_is_read_by_the_convention(
    convention, lower, upper, age
):
    fleet = dated(["2024-03-09"], convention=convention)
    assert (fleet.failures.lower[0], fleet.failures.upper[0]) == (lower, upper)
    assert (fleet.cohorts.age[0], fleet.calendar.convention) == (age, convention)


def test_with_months_only_a_month_that_has_begun_is_still_ahead():
    fleet = dated(["2024-03-09", "2024-06-02"], as_of="2024-06-15", convention="interval")
    assert (fleet.failure_count, fleet.cohorts.age[0]) == (1, 4)
    assert str(fleet.calendar.future_periods(1)[0][0]) == "2024-06-01"


def test_by_days_the_first_period_is_the_rest_of_the_month():
    starts, ends = dated([], as_of="2024-06-15").calendar.future_periods(2)
    assert [*map(str, starts), *map(str, ends)] == [
        "2024-06-16",
        "2024-07-01",
        "2024-06-30",
        "2024-07-31",
    ]


def test_cover_ends_on_the_same_day_of_a_later_month():
    fleet = dated(["2024-03-14", "2024-03-15"], warranty_months=2)
    assert (fleet.failure_count, days(fleet.cohorts.cover), fleet.at_risk[0]) == (1, [60], 0)
    assert "1 failures outside the warranty" in fleet.notes[0]


def test_a_cohorts_own_cover_beats_the_products():
    fleet = dated([], cohort={"warranty_months": 3}, warranty_months=24, convention="interval")
    assert fleet.cohorts.cover[0] == 3


def test_a_stated_sales_lag_is_the_mean_of_one_that_is_spread_out():
    fleet = dated([], cohort={"units": 100_000}, convention="interval", sales_lag_months=2)
    lags, units = 5 - fleet.cohorts.age, fleet.cohorts.units
    assert np.average(lags, weights=units) == pytest.approx(2, rel=0.005)
    assert (lags[0], lags[np.argmax(units)], units.sum()) == (0, 1, 100_000)


@pytest.mark.parametrize("convention", ["dated", "interval", "exact", "mid-period"])
def test_a_claim_within_the_sales_lag_is_counted_in_its_own_month(convention):
    cohorts = {"cohort": ["jan", "nov"], "units": 100, "in_service": ["2024-01-01", "2024-11-01"]}
    days = ["2024-01-20", "2024-09-05", "2024-11-30", "2024-12-15"]
    failures = pd.DataFrame({"cohort": ["jan", "jan", "nov", "nov"], "failure_date": days})
    rules = {"as_of": "2024-12-31", "convention": convention, "sales_lag_months": 3}
    fleet = lifecore.make_fleet(pd.DataFrame(cohorts), failures, **rules)
    assert fleet.survivors.tolist() == [98, 98]
    assert sorted(fleet.calendar.month_at(fleet.failures.time)) == [-12, -4, -2, -1]


def test_early_claims_of_the_newest_units_do_not_raise_the_rate():
    """Lags spread round the stated one. The newest units, which are the most, have not entered."""
    rng, units = np.random.default_rng(0), np.array([20_000] * 22 + [400_000] * 2)
    shipped = (np.datetime64("2023-01") + np.arange(24)).astype("M8[D]")
    cohort = np.repeat(np.arange(24), units)
    wait = rng.uniform(0, 6, cohort.size) + rng.exponential(200, cohort.size)
    dates = shipped[cohort] + (wait * DAYS_PER_MONTH).astype(int)
    failures = pd.DataFrame({"cohort": cohort, "failure_date": dates})[wait < 25]
    cohorts = pd.DataFrame({"cohort": range(24), "units": units, "in_service": shipped})
    fleet = lifecore.make_fleet(cohorts, failures, as_of="2024-12-31", sales_lag_months=3)
    assert fleet.failure_count == (dates <= np.datetime64("2024-12-31")).sum()
    assert lifecore.fit(fleet, "exponential").parameters["scale"] == pytest.approx(200, rel=0.06)


def test_units_first_seen_later_are_at_risk_only_from_then():
    fleet = dated(["2024-05-16"], in_service="2020-01-01", cohort={"observed_from": "2024-05-01"})
    cells = Cells.by_month(Exposure.of(fleet), fleet.failures, np.zeros(1, dtype=int))
    assert days(cells.time_at_risk) == [99 * 31 + 15.5, 99 * 30]
    assert (cells.failures.tolist(), cells.months.tolist()) == ([1, 0], [-2, -1])
    exponential = lifecore.fit(fleet, "exponential").parameters["scale"]
    assert exponential == pytest.approx(cells.time_at_risk.sum(), rel=1e-6)


def test_a_removed_unit_is_at_risk_until_it_leaves():
    fleet = aged([("a", 10, 10)], [("a", 4, 1)], [("a", 2, 3)])
    assert lifecore.fit(fleet, "exponential").parameters["scale"] == pytest.approx(6 * 10 + 4 + 6)
    assert fleet.at_risk.tolist() == [6]


def test_a_repaired_unit_stays_at_risk():
    fleet = aged([("a", 2, 10)], [("a", 1, 2), ("a", 7, 3)], repaired=True)
    assert lifecore.fit(fleet, "exponential").parameters["scale"] == pytest.approx(20 / 5)
    assert fleet.at_risk.tolist() == [2]


def test_the_delay_estimate_is_worked_out_on_paper():
    # Delays of 0, 0 and 1 could all show; the last failure is too recent for a delay of 1.
    delays, visible = np.array([0.0, 0, 1, 0]), np.array([5.0, 5, 5, 0])
    found = ReportDelay.estimate(delays, visible, np.ones(4, dtype=int))
    assert found.shares == pytest.approx([2 / 3, 1 / 3])


def test_the_delay_estimate_undoes_right_truncation():
    rng = np.random.default_rng(0)
    delay, visible = rng.integers(0, 90, 40_000).astype(float), rng.integers(0, 150, 40_000)
    seen = delay <= visible
    found = ReportDelay.estimate(delay[seen], visible[seen], np.ones(seen.sum(), dtype=int))
    assert delay[seen].mean() < 40
    assert found.mean == pytest.approx(44.5, abs=0.7)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: dated([], as_of=None), "needs an as-of date"),
        (lambda: dated([], as_of="soon"), "not a date"),
        (lambda: dated([], convention="monthly"), "convention"),
        (lambda: dated(["2024-01-20"], convention="interval"), "mid-period"),
        (lambda: aged([("a", 9, 5)], sales_lag_months=1), "no meaning on the age clock"),
        (lambda: aged([("a", 9, 900)], [("a", 500, 2)], warranty_months=24), "seem to be months"),
    ],
)
def test_what_has_no_meaning_is_refused_with_its_cure(build, words):
    with pytest.raises(lifecore.InputError, match=words):
        build()


@pytest.mark.parametrize(
    ("cycle", "as_of", "unseen_days"),
    [
        (pd.offsets.MonthEnd, "2023-12-31", 0),
        (pd.offsets.QuarterEnd, "2023-12-31", 0),
        (pd.offsets.QuarterEnd, "2024-02-29", 60),
    ],
)
def test_claims_booked_in_bulk_are_unseen_only_since_the_last_booking(cycle, as_of, unseen_days):
    product = simulate_product(np.random.default_rng(0), daily=True)
    claims = product.failures.assign(reported_date=product.failures["failure_date"] + cycle(0))
    delay = lifecore.make_fleet(product.cohorts, claims, as_of=as_of).delay
    assert (days(delay.delays), delay.shares.tolist()) == ([unseen_days], [1])


def test_what_is_left_of_this_months_plan_is_still_to_be_sold():
    cohorts = pd.DataFrame({"cohort": ["a"], "units": 30, "in_service": "2024-06-03"})
    plan = pd.DataFrame({"month": ["2024-05-01", "2024-06-01", "2024-07-01"], "units": 100})
    fleet = lifecore.make_fleet(cohorts, sales_plan=plan, as_of="2024-06-10")
    assert fleet.cohorts.units.tolist() == [30, 70, 100]
    assert fleet.cohorts.in_service[1:].astype(str).tolist() == ["2024-06-11", "2024-07-03"]
