"""What was paid, and how the reserve moved. Every figure here is worked out by hand."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from lifecore.errors import InputError
from lifecore.reserving.postings import Postings, claim_costs
from lifecore.reserving.roll_forward import LINES, Balance, roll_forward
from tests.projections import DECEMBER, closed, cover, projection

NOVEMBER = date(2025, 11, 30)
OPENING = Balance(reserve=1000.0, reserve_claims=10, units=100, claims=3, posted=300.0)
CLOSING = Balance(reserve=1210.0, reserve_claims=11, units=150, claims=9, posted=930.1)
CLOSING = replace(CLOSING, claims_per_unit=0.1, cost_per_unit=10.0)


def moved(opening, closing):
    rows = roll_forward(opening, closing, NOVEMBER)
    return {row["product"]: [row["scope"], *(row[line] for line in LINES)] for row in rows}


def test_the_change_in_estimate_is_what_remains_and_is_split_by_its_cause():
    # 10 - 6 + 5 claims were left to come, and now 11 are: 2 more, at the opening 100 each.
    lines = [None, 1000, 630.1, 500, 340.1, 1210, 200, 140.1, 0]
    assert moved({"pump": OPENING}, {"pump": CLOSING}) == {"pump": lines, None: lines}


@pytest.mark.parametrize(("price", "paid"), [(25.0, 630.1 + 2 * 25), (None, 630.1)])
def test_new_claims_that_state_no_cost_are_paid_at_the_price_of_a_claim(price, paid):
    opening = replace(OPENING, unpriced_claims=1, claim_price=99.0)
    closing = replace(CLOSING, unpriced_claims=3, claim_price=price)
    [row, _] = roll_forward({"pump": opening}, {"pump": closing}, NOVEMBER)
    assert row["paid"] == paid


def test_a_product_that_only_one_close_holds_is_a_change_of_scope_unless_it_is_new():
    launched = replace(CLOSING, first_shipped=date(2025, 12, 2))
    old = replace(CLOSING, first_shipped=NOVEMBER)
    withheld = replace(CLOSING, reserve=None)
    rows = moved(
        {"goes": OPENING, "returns": withheld, "never": withheld},
        {"goes": withheld, "returns": launched, "never": withheld, "new": launched, "old": old},
    )
    brought_in = ["brought in", 0, 0, 0, 1210, 1210, 0, 0, 1210]
    assert rows == {
        "goes": ["left out", 1000, 0, 0, -1000, 0, 0, 0, -1000],
        # 11 + 9 - 15 claims more than were accrued for, at the closing 110 each.
        "new": [None, 0, 930.1, 1500, 640.1, 1210, 550, 90.1, 0],
        "old": brought_in,
        "returns": brought_in,
        None: [None, 1000, 930.1, 1500, 2060.1, 3630, 550, 90.1, 1420],
    }


def test_a_close_rolls_forward_from_an_earlier_one_and_from_no_other():
    before = closed(cover([1.0, 9.0], [100.0, 900.0]), pump=Postings(units=100, posted=300.0))
    new_units = projection([0.0, 10.0], [0.0, 1000.0])
    now = cover([1.0, 10.0], [110.0, 1100.0], new_units=new_units)
    now = closed(now, pump=Postings(units=150, claims=6, posted=930.1))
    before, now = replace(before, as_of=NOVEMBER), replace(now, as_of=DECEMBER)
    company = now.roll_forward(before).iloc[-1]
    assert company[list(LINES)].tolist() == [1000, 630.1, 500, 340.1, 1210, 200, 140.1, 0]
    with pytest.raises(InputError, match="starts from an earlier close"):
        before.roll_forward(now)
    with pytest.raises(InputError, match="in the same currency"):
        replace(now, currency="EUR").roll_forward(replace(before, currency="JPY"))
    for no_close in (None, replace(before, as_of=None)):
        with pytest.raises(InputError, match="for fleets with dates"):
            now.roll_forward(no_close)


@pytest.mark.parametrize(
    ("repeats", "wanted"),
    [
        ((0, 0.0, 0), (6, 55, 3, 0, 85)),
        ((2, 7.0, 0), (8, 62, 3, 7, 92)),
        ((2, 0.0, 2), (8, 55, 5, 20, 105)),
        ((2, 7.0, 1), (8, 62, 4, 17, 102)),
    ],
    ids=["no repeats", "repeats with costs", "repeats without", "repeats of both kinds"],
)
def test_postings_keep_stated_costs_apart_from_those_that_are_taken_at_a_price(repeats, wanted):
    counts, costs = np.array([2, 3, 1]), np.array([20.0, np.nan, 15.0])
    so_far = Postings.of_claims(
        counts, costs, units=9, first_shipped=None, claim_price=10.0, repeats=repeats
    )
    figures = so_far.claims, so_far.posted, so_far.unpriced_claims, so_far.repeat_cost, so_far.paid
    assert figures == wanted


def test_a_claim_keeps_the_cost_that_it_states_and_without_any_price_has_none():
    stated = np.array([20.0, np.nan, 0.0])
    assert claim_costs(stated, 10.0).tolist() == [20, 10, 0]
    np.testing.assert_array_equal(claim_costs(stated, None), [20, np.nan, 0])
