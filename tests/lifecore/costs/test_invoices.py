"""Claims that are on record and not yet invoiced stay in the reserve."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lifecore
from lifecore.costs.invoices import Invoices
from lifecore.reserving.claim_rates import claim_rates
from tests.fleets import AS_OF, book, known, reserve


@pytest.fixture(scope="module")
def made():
    return book(units=5_000)


def days_ago(made):
    return (pd.Timestamp(AS_OF) - made.failures["failure_date"]).dt.days


def blanked(made, rows, value):
    """Return the book with this value as the cost of these rows, and what those truly cost."""
    costs, rows = made.failures["cost"], rows & (days_ago(made) >= 0)
    claims = made.failures.assign(cost=costs.mask(rows, value))
    return replace(made, failures=claims), costs[rows].sum()


def close_of(made, **options):
    return lifecore.reserve(known(made), methods="adaptive", replicates=500, levels=0.9, **options)


def by_chance(made, chances):
    return np.random.default_rng(1).random(len(made.failures)) < chances


@pytest.mark.parametrize("blank", [0.0, np.nan])
@pytest.mark.parametrize("free", [0.0, 0.25], ids=["none free", "a quarter free"])
@pytest.mark.parametrize("wait", ["60 days", "any time"])
def test_the_cost_of_the_newest_claims_stays_in_the_reserve(made, blank, free, wait):
    whole, _ = blanked(made, np.random.default_rng(2).random(len(made.failures)) < free, 0.0)
    days = days_ago(made)
    waiting = days < 60 if wait == "60 days" else by_chance(made, np.exp(-days.clip(0) / 50))
    partly, owed = blanked(whole, waiting, blank)
    headline = reserve(known(partly), replicates=500).headline
    assert headline.uninvoiced == pytest.approx(owed, rel=0.15)
    assert headline.reserve[1].lower[0, 0] < headline.uninvoiced < headline.reserve[1].upper[0, 0]
    invoiced = reserve(known(whole), replicates=500).headline
    assert headline.counts.expected == pytest.approx(invoiced.counts.expected)
    assert headline.costs.expected[-1] == pytest.approx(
        invoiced.costs.expected[-1] + owed, rel=0.05
    )


def test_they_are_in_the_unreported_part_the_first_months_cash_and_a_note(made):
    partly, owed = blanked(made, days_ago(made) < 60, np.nan)
    close, invoiced = close_of(partly), close_of(made)
    unreported = close.to_frame().iloc[0]
    assert (unreported["part"], unreported["expected"]) == ("unreported", 0)
    assert unreported["cost_lower"] < owed < unreported["cost_upper"]
    more_cash = close.cash()["cost"][0] - invoiced.cash()["cost"][0]
    assert more_cash == pytest.approx(unreported["cost_expected"], rel=0.03)
    rates = (one.accruals()["cost_per_unit"][0] for one in (close, invoiced))
    assert np.divide(*rates) == pytest.approx(1, abs=0.03)
    count = partly.failures["cost"].isna().sum()
    assert any(f"{count} claims with an empty cost" in note for note in close.notes)


def test_zeros_that_are_no_commoner_than_usual_are_claims_that_cost_nothing():
    for seed in range(10):
        made = book(seed)
        free, _ = blanked(made, by_chance(made, 0.3), 0.0)
        assert not Invoices.of(known(free)).waiting.any()


@pytest.mark.parametrize("blank", [0.0, np.nan])
def test_claims_from_before_costs_were_kept_are_neither_owed_nor_free(made, blank):
    result = reserve(known(blanked(made, days_ago(made) > 365, blank)[0]), replicates=500)
    price = result.headline.costs.expected[-1] / result.headline.counts.expected[-1]
    assert result.headline.uninvoiced == 0
    assert price == pytest.approx(100, rel=0.05)
    assert any("costs seem not to have been kept then" in note for note in result.notes)


def test_at_a_set_price_an_empty_cost_is_paid_and_a_recent_zero_is_owed(made):
    recent = days_ago(made).between(0, 59)
    empty, zero = (close_of(blanked(made, recent, v)[0], cost_per_claim=80) for v in (np.nan, 0.0))
    assert empty.total == close_of(made, cost_per_claim=80).total
    assert zero.total - empty.total == pytest.approx(80 * recent.sum())


def test_a_recall_is_not_credited_with_the_invoices_that_must_be_paid_anyway(made):
    fleets = known(made), known(blanked(made, days_ago(made) < 120, np.nan)[0])
    options = {"recall_cost": 5, "methods": "adaptive", "replicates": 500}
    costs = (lifecore.recall_risk(fleet, 100, **options).decision.wait_cost for fleet in fleets)
    assert np.divide(*costs) == pytest.approx(1, abs=0.05)


def test_claim_rates_keep_their_cost_where_some_claims_have_none(made):
    fleet = known(blanked(made, by_chance(made, 0.05), np.nan)[0])
    rates = claim_rates(fleet, [reserve(fleet, replicates=500).headline.projection], None)
    assert np.isfinite(rates["cost_per_unit"]).all()
