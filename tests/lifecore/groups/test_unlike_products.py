"""What is odd about one product of a pool must not be taken for everyone's."""

import numpy as np
import pandas as pd
import pytest

import lifecore
from tests.catalogue import Sku, fleets_of, sku, skus, to_end_of_cover, unclaimed
from tests.fleets import AS_OF, in_field


def reserves(made, **options):
    close = lifecore.reserve(fleets_of(made), replicates=500, **options)
    return close.basis().set_index("product")["reserve"]


def with_claims(one, **columns):
    return Sku(one.cohorts, one.failures.assign(**columns))


def posted_after(one, days):
    return with_claims(one, reported_date=one.failures["failure_date"] + pd.Timedelta(days=days))


@pytest.fixture(scope="module")
def usual():
    made = skus(6, 1, "A")
    return made, reserves(made)


@pytest.mark.parametrize(
    "odd",
    [
        posted_after(sku("odd", 5, "A"), 60),
        sku("odd", 5, "A", price=0, units=150),
        sku("odd", 5, "A", shape=3.0, rate=0.3, units=60),
    ],
    ids=["the only one with posting dates", "its claims cost nothing", "it wears out"],
)
def test_an_odd_product_hardly_moves_the_others(usual, odd):
    made, before = usual
    assert reserves(made | {"odd": odd}).drop("odd").sum() == pytest.approx(before.sum(), rel=0.12)


def test_one_products_slow_posting_is_not_the_delay_of_all():
    made = {name: posted_after(one, 10) for name, one in skus(6, 1, "A").items()}
    slow = reserves(made | {"slow": posted_after(sku("slow", 5, "A"), 300)})
    assert slow.drop("slow").tolist() == pytest.approx(reserves(made).tolist(), rel=0.02)


def test_the_old_claims_of_a_product_without_costs_are_not_waiting_for_invoices(usual):
    made, _ = usual
    blank = with_claims(sku("blank", 5, "A"), cost=np.nan)
    result = to_end_of_cover(made | {"blank": blank})["blank"]
    recent = len(blank.known.query("failure_date > '2023-07-01'"))
    assert result.headline.uninvoiced == pytest.approx(100 * recent, rel=0.15)
    assert any(f"invoiced: {recent} claims with an empty cost" in note for note in result.notes)
    assert any("earliest claims have no cost" in note for note in result.notes)


def test_a_huge_claim_on_a_cheap_product_is_not_multiplied_by_the_dear_ones_prices():
    made = skus(5, 1, "A", price=100) | {"cheap": sku("cheap", 5, "A")}
    before = reserves(made).sum()
    made["cheap"].failures.loc[0, "cost"] = 20_000
    assert 0 < reserves(made).sum() - before < 20_000


def test_a_pending_claim_without_an_amount_has_its_own_products_price():
    made = skus(5, 1, "A") | {"dear": sku("dear", 5, "A", price=20)}
    waiting = made["dear"].known[-5:].assign(cost=np.nan, claim_status="pending")
    made["dear"] = Sku(made["dear"].cohorts, pd.concat([made["dear"].known[:-5], waiting]))
    rows = lifecore.reserve([one.fleet() for one in made.values()], replicates=500).to_frame()
    assert rows.query("part == 'pending'")["cost_expected"].max() == pytest.approx(10_000, rel=0.2)


def test_dear_products_without_a_group_do_not_get_the_curve_of_cheap_ones():
    cheap = skus(10, 1, shape=0.8)
    dear = {name: sku(name, n, shape=1.8, price=30, units=12) for n, name in enumerate("xyz")}
    notes = {name: one.notes for name, one in to_end_of_cover(cheap | dear).items()}
    assert "pooled with 9 other" in notes["p00"][0]
    assert "pooled with 2 other" in notes["x"][0]


def test_products_that_are_sold_directly_do_not_make_the_dealers_dates_look_filled_in():
    fleets = {}
    for number in range(6):
        registered, units = ((0.1, 200), (1.0, 70))[number % 2]
        made = in_field(number, lag=3, registered=registered, months=24, units=units)
        claims = made.failures[:: 1 if number % 2 else 3]
        tables = made.cohorts.assign(product_group="A"), claims
        named = (rows.assign(product=f"s{number}") for rows in tables)
        fleets[number] = lifecore.make_fleet(*named, as_of=AS_OF)
    notes = [note for one in to_end_of_cover(fleets).values() for note in one.notes]
    assert not any("filled in" in note for note in notes)


def test_life_intervals_can_still_be_asked_of_a_small_product_of_a_group(usual):
    result = to_end_of_cover(usual[0] | {"new": unclaimed("new", "A")}, replicates=300)
    assert lifecore.field_intervals(result["A00"])
    with pytest.raises(lifecore.WithheldError):
        lifecore.field_intervals(result["new"])
