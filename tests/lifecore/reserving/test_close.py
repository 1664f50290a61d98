"""The close as arithmetic on projections. Every figure here is worked out by hand."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from lifecore.errors import InputError, WithheldError
from lifecore.fleet.delay import ReportDelay
from lifecore.reserving.product_close import NO_COST
from lifecore.reserving.segment import CoverProjections
from tests.projections import SPREAD, closed, cover, part, projection

PUMP = [2.0, 3.0, 1.0], [20.0, 36.0, 14.0]


def test_the_reserve_is_the_unreported_claims_and_those_of_the_months_ahead():
    result = closed(cover(*PUMP))
    figures = {name: part(result, name) for name in ("unreported", "future", "total")}
    assert [row["expected"] for row in figures.values()] == [2, 4, 6]
    assert [row["cost_expected"] for row in figures.values()] == [20, 50, 70]
    assert figures["total"][["cost_lower", "cost_upper"]].tolist() == [7.7, 133]
    assert (result.total, result.left_out) == (70, {})


def test_the_company_adds_the_draws_of_its_products_and_not_their_bounds():
    # When the pump's cost is high the fan's is low, so together they always cost 2.01 × 70.
    result = closed(cover(*PUMP), cover(*PUMP, "fan", spread=SPREAD[::-1]))
    company = part(result, product=None)
    assert company[["cost_lower", "cost_expected", "cost_upper"]].tolist() == [140.7, 140, 140.7]
    assert part(result, product="fan")["cost_upper"] == 133


def test_parts_and_products_add_up_to_the_cent_in_any_order():
    covers = [cover([1.0, 1.0], [0.104, 0.204], name) for name in "abc"]
    result = closed(*covers)
    assert result.total == 0.9
    apart = closed(covers[2]) + closed(covers[0]) + closed(covers[1])
    pd.testing.assert_frame_equal(apart.to_frame(), result.to_frame())


def test_closes_add_up_only_for_other_products_of_one_day_and_currency():
    pump, fan = closed(cover(*PUMP)), closed(cover(*PUMP, "fan"))
    assert (pump + fan).total == 140
    for other in (pump, replace(fan, currency="JPY"), replace(fan, as_of=date(2020, 1, 31))):
        with pytest.raises(InputError, match="Closes add up only"):
            pump + other


def test_a_product_without_a_cost_or_a_forecast_is_named_and_left_out_of_the_total():
    withheld = CoverProjections("fan", reason="fan: Too few failures.")
    result = closed(cover(*PUMP), cover([1.0, 8.0], product="valve"), withheld)
    assert result.left_out == {"fan": "Too few failures.", "valve": NO_COST}
    company, valve = part(result, product=None), part(result, product="valve")
    assert company[["expected", "cost_expected", "left_out"]].tolist() == [6, 70, "fan, valve"]
    assert (valve["expected"], np.isnan(valve["cost_expected"])) == (9, True)
    with pytest.raises(WithheldError, match="fan: Too few failures"):
        closed(withheld).to_frame()


def test_the_covers_of_one_product_add_up_and_one_that_is_withheld_withholds_it():
    longer = cover([0.0, 1.0, 1.0, 1.0], [0.0, 10.0, 10.0, 10.0], oldest_age=3.0)
    result = closed(cover(*PUMP), longer)
    assert part(result)[["expected", "cost_expected", "cost_upper"]].tolist() == [9, 100, 190]
    assert result.cash()["cost"].tolist() == [66, 24, 10]
    assert result.basis()["extrapolated_share"].tolist() == [0.1]
    assert closed(cover(*PUMP), CoverProjections("pump", reason="No.")).total is None


def test_a_what_if_changes_the_future_and_never_the_unreported_claims():
    result = closed(cover([5.0, 9.0], [50.0, 90.0], present=projection(*PUMP)))
    unreported, future = part(result, "unreported"), part(result, "future")
    assert unreported[["expected", "cost_expected", "cost_upper"]].tolist() == [2, 20, 38]
    assert future[["expected", "cost_expected", "cost_upper"]].tolist() == [9, 90, 171]


def test_the_share_at_ages_never_seen_is_of_the_cost_or_else_of_the_claims():
    priced, unpriced = cover(*PUMP, oldest_age=2.0), cover(PUMP[0], None, "fan", oldest_age=2.0)
    shares = closed(priced, unpriced).basis().set_index("product")["extrapolated_share"]
    assert shares.to_dict() == pytest.approx({"pump": 14 / 70, "fan": 1 / 6})


def test_cash_follows_the_report_delay():
    # A half is posted at once, and a quarter each one and two months late. Of what is unreported,
    # P(D > 0) : P(D > 1) = 2 : 1 is posted in the first and the second month.
    delay = ReportDelay(np.array([0.0, 1.0, 2.0]), np.array([0.5, 0.25, 0.25]))
    cash = closed(cover([3.0, 8.0, 4.0], [30.0, 80.0, 40.0], delay=delay)).cash()
    assert cash["claims"].tolist() == pytest.approx([2 + 4, 1 + 2 + 2, 2 + 1, 1])
    assert cash["cost"].tolist() == [60, 50, 30, 10]
    assert cash["period_end"].dt.strftime("%m-%d").tolist() == ["01-31", "02-28", "03-31", "04-30"]


def test_the_months_of_cash_add_up_to_the_reserve_though_each_is_rounded():
    result = closed(cover([0.0, 1.0, 1.0, 1.0], [0.0, 1 / 3, 1 / 3, 1 / 3]))
    assert (result.total, result.cash()["cost"].tolist()) == (1, [0.33, 0.34, 0.33])


def test_the_accrual_rate_is_what_the_new_units_claim_over_their_number():
    new_units = projection([0.0, 4.0, 6.0], [0.0, 100.0, 300.0], units=50)
    [rate] = closed(cover(*PUMP, new_units=new_units)).accruals().to_dict("records")
    assert (rate["claims_per_unit"], rate["cost_per_unit"]) == (0.2, 8)
    assert (rate["cost_lower"], rate["cost_upper"]) == pytest.approx((0.88, 15.2))
