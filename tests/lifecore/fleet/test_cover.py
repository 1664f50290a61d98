"""A last day of cover in the library, and the reserve once all cover has ended."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

import lifecore
from lifecore.fleet import pooled_cover
from lifecore.fleet.calendar import DAYS_PER_MONTH, Calendar
from lifecore.fleet.exposure import Exposure
from lifecore.recall.candidates import searches
from lifecore.records.product import Records

AS_OF = "2024-12-31"


def monthly_cohorts(first="2023-01-15", **columns):
    sold = pd.Series([pd.Timestamp(first) + pd.DateOffset(months=n) for n in range(12)])
    return pd.DataFrame(
        {"cohort": list("abcdefghijkl"), "units": 500, "in_service": sold} | columns
    )


def claims_of(cohorts, days=(20, 50, 110, 170, 200, 290), **columns):
    rows = cohorts.merge(pd.Series(pd.to_timedelta(days, "D"), name="after"), how="cross")
    failed = rows["in_service"] + rows["after"]
    return pd.DataFrame({"cohort": rows["cohort"], "failure_date": failed} | columns)


def test_the_months_until_any_day_end_with_that_day():
    calendar, first = Calendar(date(2024, 12, 31)), np.datetime64("2023-01-01")
    sold = first + np.arange(800).repeat(800)
    days = np.tile(np.arange(800), 800)
    entry = calendar.entry_ticks(sold)
    months = calendar.months_until(entry, sold + days)
    assert np.array_equal(calendar.cover_ticks(entry, months), days + 1)


def test_the_day_before_the_anniversary_gives_the_close_and_the_plan_of_whole_months():
    cohorts = monthly_cohorts()
    ends = cohorts["in_service"] + pd.DateOffset(months=24) - pd.Timedelta(days=1)
    tables = claims_of(cohorts, cost=100), None, pd.DataFrame({"month": ["2025-02"], "units": [9]})
    by_end = cohorts.assign(warranty_end=ends, warranty_months=6)
    fleets = [
        lifecore.make_fleet(rows, *tables, as_of=AS_OF)
        for rows in (by_end, cohorts.assign(warranty_months=24))
    ]
    assert np.array_equal(*(fleet.cohorts.cover for fleet in fleets))
    one, other = (lifecore.reserve(fleet, replicates=200, rng=1) for fleet in fleets)
    assert one.total == other.total > 0
    assert one.accruals().equals(other.accruals())
    assert len(list(searches(fleets[0], fleets[0]))) == len(list(searches(fleets[1], fleets[1])))


def test_a_late_sale_does_not_move_the_last_day():
    cohorts = monthly_cohorts(warranty_end="2024-03-10").rename(columns={"in_service": "shipped"})
    fleet = lifecore.make_fleet(cohorts, as_of=AS_OF, sales_lag_months=3)
    left = (fleet.cohorts.cover - fleet.cohorts.age) * DAYS_PER_MONTH
    covered = fleet.cohorts.cover > 0
    assert np.allclose(left[covered], (date(2024, 3, 10) - date(2024, 12, 31)).days)
    assert covered.sum() > len(cohorts)
    assert fleet.cohorts.cover.min() == 0  # Some are sold only after it.


def test_returns_that_name_no_cohort_go_to_those_still_under_cover():
    cohorts = pd.DataFrame({"cohort": ["a", "b"], "units": 500, "shipped": "2023-01-15"})
    cohorts["warranty_end"] = ["2023-12-31", "2025-12-31"]
    returns = pd.DataFrame({"failure_date": ["2024-01-10", "2024-02-17"], "count": 20})
    fleet = lifecore.make_fleet(cohorts, returns, as_of=AS_OF, sales_lag_months=4)
    assert set(fleet.cohorts.name[fleet.failures.cohort]) == {"b"}
    assert fleet.failure_count == 40


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"age": [5], "warranty_end": "2020-01-01"}, "has no meaning on the age clock"),
        ({"in_service": ["2024-01-01"], "warranty_end": "long"}, "is no date"),
    ],
)
def test_one_that_cannot_be_used_stays_an_attribute_and_gets_a_note(columns, cause):
    cohorts = pd.DataFrame({"cohort": "a", "units": 7} | columns)
    fleet = lifecore.make_fleet(cohorts, as_of=AS_OF, warranty_months=12)
    assert fleet.cohorts.cover.round().tolist() == [12]
    assert fleet.attributes["warranty_end"].tolist() == [columns["warranty_end"]]
    assert any(f"For 7 units, warranty_end {cause}" in note for note in fleet.notes)


def test_stored_input_keeps_an_attribute_of_that_name_as_one():
    text = Records.from_tables(monthly_cohorts(plant="2020-01-01")).to_json()
    assert "warranty_end" not in json.loads(text)["cohorts"]
    records = Records.from_json(text.replace("plant", "warranty_end"))
    assert records.cohorts["warranty_end"].isna().all()
    assert set(records.attributes["warranty_end"]) == {"2020-01-01"}


def test_many_lengths_of_cover_are_pooled_and_no_claim_changes_sides(monkeypatch):
    rng, size = np.random.default_rng(0), 4_000
    sold = np.datetime64("2022-06-01") + 15 * rng.integers(0, 20, size)
    ends = sold + rng.integers(365, 1_100, size)
    cohorts = pd.DataFrame({"cohort": range(size), "units": 1, "in_service": sold})
    cohorts["warranty_end"] = ends
    late = rng.integers(0, 2, size)
    claims = pd.DataFrame({"cohort": range(size), "failure_date": ends + late, "cost": late})[:60]
    exact = lifecore.make_fleet(cohorts, claims, as_of=AS_OF)
    monkeypatch.setattr(pooled_cover, "_MOST_PAIRS", 300)
    pooled = lifecore.make_fleet(cohorts, claims, as_of=AS_OF)
    assert Exposure.of(pooled).tracks.size <= 300 + len(claims) < Exposure.of(exact).tracks.size
    assert pooled.failure_count == exact.failure_count > 0
    assert not pooled.failures.cost.any()
    left = [(f.cohorts.cover - f.cohorts.age).clip(0) @ f.remaining for f in (pooled, exact)]
    assert left[0] == pytest.approx(left[1], rel=0.03)
    assert any("at their mean" in note for note in pooled.notes)


def close_of(cohorts, claims=None, **options):
    fleet = lifecore.make_fleet(cohorts, claims, as_of=AS_OF, warranty_months=12)
    return lifecore.reserve(fleet, replicates=200, **options)


@pytest.mark.parametrize("options", [{}, {"methods": "direct"}], ids=["no cost", "no forecast"])
def test_a_product_out_of_cover_with_no_claims_has_a_reserve_of_nothing(options):
    close = close_of(monthly_cohorts("2021-01-15"), **options)
    assert (close.total, close.left_out) == (0, {})
    assert not close.to_frame()[["cost_upper", "upper"]].to_numpy().any()


def test_claims_without_a_cost_keep_a_reserve_open_only_while_something_may_be_owed():
    old, ended = monthly_cohorts("2021-01-15"), monthly_cohorts("2022-12-15")
    assert close_of(old, claims_of(old)).total == 0
    assert close_of(monthly_cohorts("2023-02-15")).total is None
    early = claims_of(ended, days=(20, 50))
    assert close_of(ended, early).total == 0
    slow = early.assign(reported_date=early["failure_date"] + pd.Timedelta(days=100))
    assert close_of(ended, slow).total is None
    assert close_of(ended, claims_of(ended)).total is None  # The last may wait for its invoice.
