"""The reserve as a present value, on projections that can be worked out on paper."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import lifecore
from lifecore.errors import InputError
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.delay import ReportDelay
from lifecore.reserving.close import close
from lifecore.reserving.other_claims import OtherClaims
from lifecore.reserving.outlay import Outlay
from lifecore.reserving.pending import Pending
from lifecore.reserving.timing import due_within_a_year, month_end, present_value, years_until_paid
from tests.projections import DECEMBER, SPREAD, cover, part, projection

JANUARY, FEBRUARY = 1.1 ** (-15.5 / 365.25), 1.1 ** (-45 / 365.25)
"""What 1 is worth at 10% a year, if it is paid in the middle of that month."""


def discounted(*covers):
    return close(covers, {}, (0.9,), SPREAD.size, discount_rate=0.1)


def test_each_month_is_discounted_from_its_middle_and_the_cash_is_not():
    new_units = projection([0.0, 0.0, 1.0], [0.0, 0.0, 5000.0])
    result = discounted(cover([1.0, 2.0, 3.0], [100.0, 2000.0, 30000.0], new_units=new_units))
    value = 2100 * JANUARY + 30000 * FEBRUARY
    assert result.total == pytest.approx(value, abs=0.01)
    assert part(result)["cost_upper"] == pytest.approx(1.9 * value, rel=0.006)
    plain = close([cover([1.0, 2.0, 3.0], [100.0, 2000.0, 30000.0])], {}, (0.9,), SPREAD.size)
    assert part(result)["cost_upper"] / part(plain)["cost_upper"] == pytest.approx(value / 32100)
    assert part(result)["expected"] == 6
    assert result.cash()["cost"].tolist() == [2100, 30000]
    assert result.accruals()["cost_per_unit"].item() == pytest.approx(50 * FEBRUARY)


@pytest.mark.parametrize("as_of", [DECEMBER, date(2025, 12, 27)])
def test_with_delays_and_claims_of_every_kind_the_reserve_is_the_value_of_its_cash(as_of):
    def outlay(name, *costs):
        return Outlay(name, np.ones(len(costs)), np.array(costs), SPREAD, sum(costs) * SPREAD)

    calendar, delay = Calendar(as_of), ReportDelay(np.arange(3.0), np.array([0.5, 0.3, 0.2]))
    other = OtherClaims(
        pending=Pending(outlay("pending", 7000.0), (0.0, 0.0)),
        goodwill=(outlay("goodwill", *[900.0] * 30),),
        goodwill_per_new_unit=np.array([[0.0, 1.0], [0.0, 10.0]]),
        approval_wait=ReportDelay(np.array([0.0, 2.0]), np.array([0.6, 0.4])),
        calendar=calendar,
    )
    covers = [cover([1.0] * 25, [3000.0] * 25, calendar=calendar, delay=delay)]
    result = close(covers, {}, (0.9,), SPREAD.size, {"pump": other}, discount_rate=0.1)
    cash = [(row.period_end.date(), row.cost) for row in result.cash().itertuples()]
    assert sum(cost for _, cost in cash) == pytest.approx(109_000)
    assert result.total == pytest.approx(present_value(cash, 0.1, as_of), abs=0.05)


def test_in_mid_month_the_days_that_are_left_get_only_their_share_of_the_unreported():
    delay = ReportDelay(np.array([1.0]), np.ones(1))
    covers = [cover([1.0, 0.0], [3100.0, 0.0], calendar=Calendar(date(2025, 12, 27)), delay=delay)]
    assert close(covers, {}, (0.9,), SPREAD.size).cash()["cost"].tolist() == [400, 2700]


def test_a_product_without_dates_is_not_discounted_and_says_so():
    result = discounted(cover([1.0, 2.0], [100.0, 2000.0], calendar=None))
    assert result.total == 2100
    assert "not discounted" in result.warnings["pump"]


def test_a_new_rate_is_a_cause_of_its_own_in_the_librarys_roll_forward():
    covers = [cover([0.0, 0.0, 3.0], [0.0, 0.0, 30000.0])]
    before = replace(close(covers, {}, (0.9,), SPREAD.size), as_of=date(2025, 11, 30))
    moved = replace(discounted(*covers), as_of=DECEMBER).roll_forward(before).iloc[-1]
    assert moved["change_in_discount_rate"] == round(30000 * (FEBRUARY - 1), 2)
    assert (moved["change_in_unwinding"], moved["change_in_cost_per_claim"]) == (0, 0)


@pytest.mark.parametrize("rate", [4, -0.01, "4%", np.nan])
def test_the_library_refuses_a_rate_that_is_none(rate):
    with pytest.raises(InputError, match=r"yearly rate such as 0\.04"):
        lifecore.reserve([], discount_rate=rate)


def test_a_close_in_mid_month_counts_from_its_own_day():
    as_of = date(2025, 12, 27)
    assert years_until_paid(as_of, DECEMBER) == 2 / 365.25
    assert years_until_paid(as_of, date(2026, 1, 31)) == 19.5 / 365.25
    cash = [(month_end(as_of, months), 31.0) for months in range(20)]
    assert sum(cost for _, cost in due_within_a_year(cash, as_of)) == pytest.approx(12 * 31 + 27)


@pytest.mark.parametrize("as_of", [date(2023, 2, 28), date(2024, 2, 29), DECEMBER])
def test_from_a_months_end_twelve_whole_months_are_current(as_of):
    cash = [(month_end(as_of, months), 1.0) for months in range(1, 20)]
    assert sum(cost for _, cost in due_within_a_year(cash, as_of)) == 12
