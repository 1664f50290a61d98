"""Products that are renamed, merged or split keep their balances and their payments."""

from dataclasses import replace
from datetime import date

import pytest

from lifecore.reserving.balances import Balance, Balances, Posted
from lifecore.reserving.roll_forward import roll_forward

SEPTEMBER, OCTOBER = date(2025, 9, 30), date(2025, 10, 31)
NOVEMBER, DECEMBER = date(2025, 11, 30), date(2025, 12, 31)


def close(as_of, with_months=True, **products):
    """Each product has its reserve, its postings, and its units of each month from September."""
    months = {
        name: {
            day: Posted(units)
            for day, units in zip((SEPTEMBER, OCTOBER, NOVEMBER, DECEMBER), own[2:], strict=False)
            if units
        }
        for name, own in products.items()
    }
    balances = {
        name: Balance(reserve=own[0], posted=own[1], units=sum(own[2:]), cost_per_unit=1.0)
        for name, own in products.items()
    }
    balances = {k: replace(v, first_shipped=min(months[k])) for k, v in balances.items()}
    return Balances(as_of, balances, by_date=lambda: months if with_months else {})


def moved(*closes, lines=("scope", "opening", "paid", "new_units", "closing"), adjustments=()):
    return {
        row["product"]: tuple(map(row.get, lines)) for row in roll_forward(*closes, adjustments)
    }


@pytest.mark.parametrize("with_months", [True, False])
def test_a_renamed_product_opens_at_its_old_balance(with_months):
    before = close(NOVEMBER, with_months, a=(100.0, 50.0, 10, 20, 30), b=(7.0, 5.0, 10, 20, 60))
    now = close(DECEMBER, x=(9.0, 6.0, 10, 20, 60, 2), y=(104.0, 58.0, 10, 20, 30, 5))
    assert moved(before, now) == {
        "x": ("renamed", 7, 1, 2, 9),
        "y": ("renamed", 100, 8, 5, 104),
        None: (None, 107, 9, 7, 113),
    }


def test_a_product_that_is_merged_into_another_adds_its_balance_to_that():
    before = close(NOVEMBER, a=(100.0, 50.0, 10, 20, 30), b=(7.0, 5.0, 0, 4, 4))
    now = close(DECEMBER, a=(110.0, 58.0, 10, 24, 34, 5))
    assert moved(before, now)["a"] == ("renamed", 107, 3, 5, 110)


@pytest.mark.parametrize("kept", ["a", "x"])
def test_a_product_that_is_split_shares_its_balance_by_units(kept):
    before = close(NOVEMBER, a=(100.01, 60.0, 20, 20, 20))
    now = close(DECEMBER, **{kept: (70.0, 50.0, 15, 15, 15, 3)}, y=(30.0, 18.0, 5, 5, 5, 1))
    rows = moved(before, now)
    assert rows["y"] == ("renamed", 25, 3, 1, 30)
    assert rows[None] == (None, 100.01, 8, 4, 100)


def test_a_name_that_passes_from_one_product_to_another_takes_only_the_new_ones_balance():
    before = close(NOVEMBER, a=(100.0, 50.0, 50, 0), b=(7.0, 5.0, 0, 10))
    now = close(DECEMBER, b=(90.0, 54.0, 50, 0), c=(6.0, 6.0, 0, 10))
    rows = moved(before, now, lines=("opening", "paid"))
    assert rows == {"b": (100, 4), "c": (7, 1), None: (107, 5)}


def test_many_units_that_move_between_two_products_take_their_balance_along():
    before = close(NOVEMBER, a=(100.0, 50.0, 50, 50), b=(7.0, 5.0, 10, 10))
    now = close(DECEMBER, a=(80.0, 44.0, 30, 50), b=(27.0, 17.0, 30, 10))
    rows = moved(before, now)
    assert (rows["b"], rows[None]) == (("renamed", 27, 2, 0, 27), (None, 107, 6, 0, 107))


def with_costs(balances, **costs):
    """Give each product so much of its postings in September."""
    days = balances.by_date()
    for name, cost in costs.items():
        days[name][date(2025, 9, 1)] = Posted(cost=cost)
    return replace(balances, by_date=lambda: days)


def test_after_a_split_each_name_has_paid_what_its_own_claims_cost():
    before = with_costs(close(NOVEMBER, a=(100.0, 60.0, 20, 20, 20)), a=60.0)
    now = close(DECEMBER, a=(40.0, 63.0, 20, 20, 0), young=(60.0, 3.0, 0, 0, 20))
    rows = moved(before, with_costs(now, a=59.0, young=1.0), lines=("paid",))
    assert rows == {"a": (4,), "young": (2,), None: (6,)}


def test_products_with_equal_units_that_are_renamed_together_are_told_apart_by_their_claims():
    before = with_costs(close(NOVEMBER, a=(1.0, 5.0, 9, 9), b=(2.0, 70.0, 9, 9)), a=5.0, b=70.0)
    now = with_costs(close(DECEMBER, z=(1.0, 6.0, 9, 9), c=(2.0, 72.0, 9, 9)), z=5.0, c=70.0)
    rows = moved(before, now, lines=("opening", "paid"))
    assert (rows["z"], rows["c"]) == ((1, 1), (2, 2))


def test_a_product_that_is_gone_is_not_taken_for_one_with_units_of_other_months():
    before = close(NOVEMBER, a=(100.0, 50.0, 30, 0, 0), b=(7.0, 5.0, 9, 9, 9))
    now = close(DECEMBER, b=(9.0, 6.0, 9, 9, 49, 40), late=(80.0, 0.0, 0, 30, 30))
    rows = moved(before, now)
    assert (rows["a"], rows["late"][0]) == (("gone", 100, 0, 0, 100), "brought in")


def test_an_adjustment_goes_with_its_product_through_two_renamings():
    closes = [
        close(day, **{name: (100.0, 0.0, 10)})
        for day, name in ((OCTOBER, "a"), (NOVEMBER, "b"), (DECEMBER, "c"))
    ]
    opening = None
    for one in closes:
        rows = roll_forward(opening, one, [("a", 5.0)])
        opening = Balances.of_rows(one.as_of, rows, by_date=one.by_date)
    lines = "product", "opening", "adjustment", "change_in_estimate"
    assert [tuple(map(row.get, lines)) for row in rows] == [("c", 105, 5, 0), (None, 105, 5, 0)]
