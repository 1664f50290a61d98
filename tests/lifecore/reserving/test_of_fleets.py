"""`lifecore.reserve`. With a known Weibull shape of 1, its figures can be worked out by hand."""

import json

import numpy as np
import pandas as pd
import pytest

import lifecore
from lifecore.fleet.scenarios import CoverLimits
from lifecore.forecasting.forecaster import Forecaster
from lifecore.reserving.claim_rates import claim_rates
from lifecore.reserving.segment import project
from lifecore.reserving.what_if import project_what_if
from tests.fleets import AS_OF, book, known
from tests.projections import closed, part
from tests.shared_data import shared

CONSTANT_RATE = {"shape": 1.0, "methods": "plug-in", "replicates": 200, "levels": 0.9}
RATE = 0.01
"""Claims a unit-month: 60 in the 6 months of 1,000 repaired units."""


def two_cohorts(**claims):
    """1,000 units are 6 months into a cover of 12. 500 were just shipped, with a cover of 24."""
    cohorts = {"cohort": ["old", "new"], "units": [1_000, 500], "warranty_months": [12, 24]}
    cohorts["in_service"] = ["2023-06-01", "2023-12-01"]
    months = pd.date_range("2023-07-31", periods=6, freq="ME")
    failures = {"cohort": "old", "failure_date": months, "count": 10, "cost": 50.0} | claims
    tables = pd.DataFrame(cohorts), pd.DataFrame(failures)
    return lifecore.make_fleet(*tables, as_of=AS_OF, convention="exact", repaired=True)


def forecaster(fleet):
    return Forecaster(fleet, lifecore.ForecastOptions(**CONSTANT_RATE), rng=0)


def test_the_reserve_is_the_rate_times_the_cover_that_is_left():
    close = lifecore.reserve(two_cohorts(), currency="EUR", **CONSTANT_RATE)
    assert close.total == 50 * RATE * (1_000 * 6 + 500 * 24)
    assert close.cash()["cost"].tolist() == [750] * 6 + [250] * 18
    assert repr(close) == "<Close as of 2023-12-31: a reserve of 9,000.00 EUR>"
    # Only the new units reach an age past 6 months with 18 to go; the old have 6 to go.
    assert close.notes == (
        "product: 83% of the reserve lies beyond the oldest age seen, 6 months.",
    )


def test_a_unit_is_accrued_for_like_those_of_the_last_month_and_not_like_all():
    [rate] = lifecore.reserve(two_cohorts(), **CONSTANT_RATE).accruals().to_dict("records")
    assert rate["claims_per_unit"] == pytest.approx(RATE * 24)
    # The plug-in method is sure of its rate, and no unit's luck may widen the interval.
    costs = rate["cost_lower"], rate["cost_per_unit"], rate["cost_upper"]
    assert costs == pytest.approx((12, 12, 12), rel=1e-5)


def test_a_shorter_cover_leaves_the_failures_that_have_already_happened():
    reported = pd.to_datetime(["2023-08-31", "2023-09-30", "2023-10-31", *["2023-12-31"] * 3])
    model = forecaster(two_cohorts(reported_date=reported))
    present = project(model)
    shorter = closed(project_what_if(model, present, CoverLimits(3)))
    unreported = part(closed(present), "unreported", "product")
    assert unreported["expected"] > 5
    assert part(shorter, "unreported", "product").equals(unreported)
    assert part(shorter, "future", "product")["expected"] < 500 * 3 * 2 * RATE


def test_a_projection_places_each_claim_by_build_month_age_and_month():
    projection = project(forecaster(two_cohorts())).shipped
    cells = pd.DataFrame(projection.cells).groupby(["build_month", "age_from", "month"]).sum()
    old = {(-7, 5 + month, month): 1_000 * RATE for month in range(1, 7)}
    new = {(-1, month - 1, month): 500 * RATE for month in range(1, 25)}
    assert cells["claims"].to_dict() == pytest.approx(old | new)


def test_parts_are_joined_onto_a_projection_by_their_share_and_their_price():
    # Each has a claim in every month, and so no factor for age. The cost of A is drawn from 1.6
    # times the mean toward it by 5 claims, and that of B from 0.4 times.
    fleet = two_cohorts(
        failure_date=pd.date_range("2023-07-31", periods=6, freq="ME").repeat(2),
        count=5,
        part_number=["A", "B"] * 6,
        cost=[80.0, 20.0] * 6,
    )
    projection = project(forecaster(fleet)).shipped
    by_part = projection.sum_by("part_number")
    assert by_part["claims"].to_dict() == pytest.approx({"A": 90, "B": 90})
    shares = (by_part["cost"] / by_part["cost"].sum()).to_dict()
    assert shares == pytest.approx({"A": 53 / 70, "B": 17 / 70})
    np.testing.assert_allclose(by_part.sum(), projection.by_month().sum(axis=1))


def test_claim_rates_are_projected_to_the_last_month_of_cover():
    fleet = two_cohorts()
    rates = pd.DataFrame(claim_rates(fleet, [project(forecaster(fleet)).shipped], None))
    assert rates["months_in_service"].tolist() == [*range(1, 13), *range(1, 25)]
    np.testing.assert_allclose(rates["claims_per_1000"], 1_000 * RATE * rates["months_in_service"])
    assert rates["is_projected"].tolist() == [False] * 6 + [True] * 30


def test_the_reserve_of_several_fleets_is_the_sum_of_their_joint_forecasts():
    fleets = {name: known(book(seed, units=500)) for seed, name in enumerate("ab")}
    options = {"methods": "adaptive", "replicates": 400, "levels": 0.9, "rng": 3}
    results = lifecore.forecast_portfolio(fleets, horizon="warranty", **options).values()
    draws = np.sort(sum(result.headline.cost_draws.sum(axis=0) for result in results))
    expected = sum(result.headline.costs.expected[-1] for result in results)
    company = part(lifecore.reserve(fleets, **options), product=None)
    wanted = draws[20], expected, draws[379]
    found = company[["cost_lower", "cost_expected", "cost_upper"]].tolist()
    assert found == pytest.approx(wanted, abs=0.03)


def test_planned_sales_and_the_horizon_change_nothing():
    made, options = book(units=500), {"methods": "adaptive", "replicates": 200}
    plan = pd.DataFrame({"month": ["2024-02-01"], "units": [50_000]})
    planned = lifecore.make_fleet(made.cohorts, made.failures, sales_plan=plan, as_of=AS_OF)
    plain = lifecore.reserve(known(made), **options).to_frame()
    pd.testing.assert_frame_equal(lifecore.reserve(planned, horizon=3, **options).to_frame(), plain)


@pytest.mark.parametrize("fleets", [[], None, pd.DataFrame({"cohort": ["a"]})])
def test_anything_but_fleets_is_refused(fleets):
    with pytest.raises(lifecore.InputError, match="from make_fleet"):
        lifecore.reserve(fleets)


@pytest.mark.parametrize("name", ["excavators", "injuries", "loans_36", "pets"])
def test_a_real_book_gets_a_reserve_whose_cash_adds_up(name):
    folder = shared("books") / name
    about = json.loads((folder / "book.json").read_text())
    cohorts, claims = (pd.read_csv(folder / f"{table}.csv") for table in ("cohorts", "failures"))
    terms = {"warranty_months": about["cover_months"], "repaired": about["repeats"]}
    fleets = [
        lifecore.make_fleet(cohorts, claims, product=product, as_of=about["as_of"][-1], **terms)
        for product in cohorts["product"].unique()
    ]
    close = lifecore.reserve(fleets, replicates=200, levels=0.9)
    company = part(close, product=None)
    assert close.left_out == {}
    assert 0 < company["cost_lower"] < close.total < company["cost_upper"]
    assert close.cash()["cost"].sum() == pytest.approx(close.total, abs=1e-3)


@pytest.mark.parametrize("cost", [{"pump": 80}, "80", np.nan, np.inf, -1])
def test_the_cost_of_a_claim_must_be_one_number(cost):
    with pytest.raises(lifecore.InputError, match="Give one number"):
        lifecore.reserve([], cost_per_claim=cost)
