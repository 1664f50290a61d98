"""What was paid, and how the reserve moved. Every figure here is worked out by hand."""

from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np
import pytest

from lifecore.errors import InputError
from lifecore.reserving.balances import Balance, Balances, Posted
from lifecore.reserving.postings import Postings, claim_costs
from lifecore.reserving.roll_forward import CAUSES, LINES, roll_forward
from tests.projections import DECEMBER, closed, cover, projection

NOVEMBER = date(2025, 11, 30)
OPENING = Balance(reserve=1000.0, reserve_claims=10, units=100, claims=3, posted=300.0)
CLOSING = Balance(reserve=1210.0, reserve_claims=11, units=150, claims=9, posted=930.1)
CLOSING = replace(CLOSING, claims_per_unit=0.1, cost_per_unit=10.0)


def rows_of(opening, closing, adjustments=(), rates=(0.0, 0.0), **fields):
    before = Balances(NOVEMBER, opening, rates[0])
    rows = roll_forward(before, Balances(DECEMBER, closing, rates[1], **fields), adjustments)
    for row in rows:
        lines = {line: round(100 * row[line]) for line in LINES}
        assert sum(lines[cause] for cause in CAUSES) == lines["change_in_estimate"]
        moved = lines["new_units"] + lines["change_in_estimate"] - lines["paid"]
        assert lines["opening"] + moved == lines["closing"]
    return {row["product"]: row for row in rows if row["is_listed"]}


def moved(opening, closing, **options):
    rows = rows_of(opening, closing, **options)
    return {name: [row["scope"], *(row[line] for line in LINES[:8])] for name, row in rows.items()}


def test_the_change_in_estimate_is_what_remains_and_is_split_by_its_cause():
    # 10 - 6 + 5 claims were left to come, and now 11 are: 2 more, at the opening 100 each.
    lines = [None, 1000, 630.1, 500, 340.1, 1210, 200, 140.1, 0]
    assert moved({"pump": OPENING}, {"pump": CLOSING}) == {"pump": lines, None: lines}


@pytest.mark.parametrize(("price", "paid"), [(25.0, 630.1 + 2 * 25), (None, 630.1 - 99)])
def test_new_claims_that_state_no_cost_are_paid_at_the_price_of_a_claim(price, paid):
    opening = replace(OPENING, unpriced_claims=1, claim_price=99.0)
    closing = replace(CLOSING, unpriced_claims=3, claim_price=price)
    assert rows_of({"pump": opening}, {"pump": closing})["pump"]["paid"] == paid


def test_claims_without_a_cost_are_paid_once_whether_a_price_is_set_or_removed():
    def balance(price, unpriced=4, posted=0.0):
        return {
            "pump": replace(OPENING, posted=posted, unpriced_claims=unpriced, claim_price=price)
        }

    closes = balance(None), balance(100.0), balance(None), balance(None, 0, 520.0)
    assert [rows_of(*pair)["pump"]["paid"] for pair in pairwise(closes)] == [400, -400, 520]


def test_records_that_lost_their_old_units_are_paid_and_accrued_by_their_dates():
    opening = replace(OPENING, claims=40, posted=4000.0)
    closing = replace(CLOSING, units=80, claims=26, posted=2630.1)
    days = {"pump": {NOVEMBER: Posted(30, 20, 2000.0), date(2025, 12, 9): Posted(50, 6, 630.1)}}
    found = moved({"pump": opening}, {"pump": closing}, by_date=lambda: days)["pump"]
    assert found == ["shrunk", 1000, 630.1, 500, 340.1, 1210, 200, 140.1, 0]


def test_claims_that_drop_out_of_a_withheld_products_records_do_not_raise_its_balance():
    opening = replace(OPENING, claims=40, posted=4000.0)
    withheld = replace(opening, reserve=None, claims=21, posted=2070.0)
    days = {"pump": {NOVEMBER: Posted(100, 20, 2000.0), DECEMBER: Posted(0, 1, 70.0)}}
    carried = rows_of({"pump": opening}, {"pump": withheld}, by_date=lambda: days)
    assert (carried["pump"]["paid"], carried["pump"]["closing"]) == (70, 930)
    again = Balances.of_rows(DECEMBER, [*carried.values()]).products
    assert (
        rows_of(again, {"pump": replace(opening, claims=42, posted=4100.0)})["pump"]["paid"] == 30
    )


def test_a_product_that_only_the_later_close_holds_is_a_change_of_scope_unless_it_is_new():
    launched = replace(CLOSING, first_shipped=date(2025, 12, 2))
    old = replace(CLOSING, first_shipped=NOVEMBER)
    months = {"old": {NOVEMBER: Posted(150, 8, 900.0), DECEMBER: Posted(0, 1, 30.1)}}
    rows = moved(
        {"returns": replace(OPENING, reserve=None)},
        {"returns": launched, "new": launched, "old": old},
        by_date=lambda: months,
    )
    assert rows == {
        # 11 + 9 - 15 claims more than were accrued for, at the closing 110 each.
        "new": [None, 0, 930.1, 1500, 640.1, 1210, 550, 90.1, 0],
        "old": ["brought in", 0, 30.1, 0, 1240.1, 1210, 0, 0, 1210],
        "returns": ["brought in", 0, 630.1, 0, 1840.1, 1210, 0, 0, 1210],
        None: [None, 0, 1590.3, 1500, 3720.3, 3630, 550, 90.1, 2420],
    }


def test_a_withheld_product_keeps_its_balance_and_its_payments():
    opening, withheld = replace(OPENING, cost_per_unit=8.0), replace(CLOSING, reserve=None)
    rows = rows_of({"pump": opening, "gone": OPENING}, {"pump": withheld})
    lines = "scope", "paid", "new_units", "change_in_estimate", "closing", "carried"
    assert [rows["pump"][line] for line in lines] == ["left out", 630.1, 400, 0, 769.9, 769.9]
    assert [rows["gone"][line] for line in lines] == ["gone", 0, 0, 0, 1000, 1000]


def test_a_product_that_returns_opens_at_its_carried_balance():
    opening = replace(OPENING, claims_per_unit=0.1, cost_per_unit=10.0)
    carried = rows_of({"pump": opening}, {"pump": replace(CLOSING, reserve=None)})
    again = Balances.of_rows(DECEMBER, [*carried.values()]).products
    # 10 - 6 + 5 claims and 869.90 were carried. Now 11 are to come: 2 more, at 869.90 / 9 each.
    assert moved(again, {"pump": CLOSING})["pump"][:7] == [None, 869.9, 0, 0, 340.1, 1210, 193.31]


def test_what_is_paid_beyond_a_carried_balance_or_without_one_was_never_reserved_for():
    spent, unreserved = replace(OPENING, reserve=600.0), replace(OPENING, reserve=None)
    withheld = replace(CLOSING, reserve=None)
    rows = rows_of({"spent": spent, "never": unreserved}, {"spent": withheld, "never": withheld})
    lines = "scope", "paid", "change_in_unreserved", "closing"
    assert [rows["spent"][line] for line in lines] == ["left out", 630.1, 30.1, 0]
    assert [rows["never"][line] for line in lines] == ["no reserve", 630.1, 630.1, 0]
    assert rows_of({"never": unreserved}, {"never": withheld}) == {}


def test_claims_that_no_reserve_holds_stand_apart_from_the_claim_rate():
    opening = replace(OPENING, unreserved_claims=1, unreserved_cost=50.0)
    closing = replace(CLOSING, unreserved_claims=3, unreserved_cost=230.0)
    row = rows_of({"pump": opening}, {"pump": closing})["pump"]
    assert [row[line] for line in ("paid", *CAUSES[:4])] == [630.1, 0, 160.1, 0, 180]


def test_old_claims_that_a_setting_moves_out_of_cover_are_not_paid_again():
    opening = replace(OPENING, unreserved_claims=3, unreserved_cost=300.0)
    closing = replace(CLOSING, unreserved_claims=0, unreserved_cost=0.0)
    row = rows_of({"pump": opening}, {"pump": closing})["pump"]
    assert [row[line] for line in CAUSES[:4]] == [200, 140.1, 0, 0]


def test_the_discount_unwinds_at_the_opening_rate_and_a_new_rate_has_its_own_line():
    cash = {"pump": [(date(2026, 12, 31), 1300.0)]}
    row = rows_of({"pump": OPENING}, {"pump": CLOSING}, rates=(0.05, 0.08), cash=cash)["pump"]
    years = 349.5 / 365.25  # From the end of 2025 to the middle of December 2026.
    assert row["change_in_unwinding"] == round(1000 * (1.05 ** (31 / 365.25) - 1), 2)
    assert row["change_in_discount_rate"] == round(1300 * (1.08**-years - 1.05**-years), 2)


def test_adjustments_stand_beside_the_model_and_move_only_when_they_change():
    opening = {"pump": replace(OPENING, adjustment=70.0)}
    closing = {"pump": replace(CLOSING, current_share=0.75)}
    rows = rows_of(opening, closing, [("pump", 70.0), ("pump", -10.0), (None, 400.0)])
    lines = "opening", "change_in_adjustments", "reserve", "adjustment", "closing", "current"
    assert {name: [row[line] for line in lines] for name, row in rows.items()} == {
        "pump": [1070, -10, 1210, 60, 1270, 952.5],
        "(no product)": [0, 400, None, 400, 400, 300],
        None: [1070, 390, 1210, 460, 1670, 1252.5],
    }


def test_a_close_rolls_forward_from_an_earlier_one_and_from_no_other():
    before = closed(cover([1.0, 9.0], [100.0, 900.0]), pump=Postings(units=100, posted=300.0))
    new_units = projection([0.0, 10.0], [0.0, 1000.0])
    now = cover([1.0, 10.0], [110.0, 1100.0], new_units=new_units)
    now = closed(now, pump=Postings(units=150, claims=6, posted=930.1))
    before, now = replace(before, as_of=NOVEMBER), replace(now, as_of=DECEMBER)
    company = now.roll_forward(before).iloc[-1]
    assert company[list(LINES[:8])].tolist() == [1000, 630.1, 500, 340.1, 1210, 200, 140.1, 0]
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
