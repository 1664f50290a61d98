"""Costs in several currencies, through the library."""

import pandas as pd
import pytest

import lifecore
from lifecore.errors import InputError

COHORTS = pd.DataFrame({"cohort": ["a"], "units": [100], "in_service": ["2024-01-01"]})
RATES = pd.DataFrame({"currency": "SEK", "month": ["2024-03", "2024-04-15"], "rate": [0.1, 0.08]})
IN_EUR = {"currency": "EUR", "exchange_rates": RATES}


def fleet(failures, as_of="2024-12-31", **arguments):
    failures = pd.DataFrame({"cohort": "a", "failure_date": "2024-03-05", "cost": 100.0} | failures)
    return lifecore.make_fleet(COHORTS, failures, as_of=as_of, warranty_months=24, **arguments)


def costs(failures, **arguments):
    claims = fleet(failures, **arguments).records.claims
    return sorted(claims["cost"].repeat(claims["count"]))


def test_a_line_takes_the_rate_of_its_posting_month_or_else_of_its_failure():
    lines = {"currency": ["SEK", "sek", "€", None], "reported_date": ["2024-04-30", *[None] * 3]}
    assert costs(lines, **IN_EUR) == [8, 10, 100, 100]
    assert costs(lines, currency="eur", exchange_rates={"Sek": 0.08851}) == [8.85, 8.85, 100, 100]


def test_a_pending_claim_takes_the_latest_rate_up_to_the_as_of_month():
    lines = {"currency": ["SEK"], "claim_status": "approved", "submitted_date": "2024-03-06"}
    lines["reported_date"] = "2024-09-01"
    assert costs(lines, as_of="2024-03-31", **IN_EUR) == [10]
    assert costs(lines, as_of="2024-08-31", **IN_EUR) == [8]
    with pytest.raises(InputError, match="no exchange rate to EUR from SEK for 2024-09"):
        costs(lines, **IN_EUR)


def test_rejected_and_later_lines_need_no_rate():
    lines = {"currency": ["EUR", "NOK", "NOK"], "claim_status": [None, "rejected", None]}
    lines["reported_date"] = ["2024-04-01", "2024-04-01", "2025-01-01"]
    assert fleet(lines, **IN_EUR).failures.cost.tolist() == [100]


def test_the_parts_of_a_cost_still_add_up_to_it():
    lines = {"currency": ["SEK"], "cost": 30.08, "cost: Parts": 20.04, "cost: Labour": 10.04}
    claims = fleet(lines, **IN_EUR).records.claims
    assert claims[["cost", "cost: Parts", "cost: Labour"]].to_numpy().tolist() == [[3.01, 2.01, 1]]


@pytest.mark.parametrize(
    ("names", "arguments", "message"),
    [
        (["EUR", "SEK"], {}, "several currencies: EUR, SEK. Set currency"),
        (["SEK", "NOK"], {"currency": "kr"}, "several currencies: NOK, SEK"),
        (["EUR", "SEK"], {"currency": "EUR"}, "from SEK for 2024-03. Give it in exchange_rates"),
        (["SEK"], {"currency": "EUR"}, "from SEK for 2024-03"),
        (["kr"], IN_EUR, "KR may be one of several currencies"),
        (["SEK"], {"exchange_rates": RATES}, "no currency into which they convert"),
    ],
)
def test_costs_that_cannot_be_added_are_refused(names, arguments, message):
    with pytest.raises(InputError, match=message):
        fleet({"currency": names}, **arguments)


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ({"SEK": 0}, "SEK, 0, is not above 0"),
        ({"SEK": "much"}, "SEK is not a number"),
        ({"€": 1.1}, "its rate is 1 and not 1.1"),
        ({"SEK": 0.1, "sek": 0.2}, "SEK has two rates: 0.1 and 0.2"),
        (RATES.assign(month="2024-03"), "row 1: SEK has two rates for 2024-03"),
        (RATES.assign(rate=[0.1, None]), "row 1: rate is empty"),
        (RATES.drop(columns="month"), "no column month"),
        (0.1, "no table of rates"),
    ],
)
def test_bad_rates_are_refused(rates, message):
    with pytest.raises(InputError, match=message):
        fleet({"currency": ["EUR"]}, currency="EUR", exchange_rates=rates)


@pytest.mark.parametrize("currency", [None, "SEK", "kr", "our own money"])
@pytest.mark.parametrize("names", [["SEK", None], ["Swedish krona"] * 2, ["752"] * 2, [None] * 2])
def test_one_currency_needs_no_rate_under_any_name(names, currency):
    assert costs({"currency": names}, currency=currency) == [100, 100]


def test_a_close_is_in_the_currency_of_its_fleets():
    lines = {"currency": ["SEK"], "count": 10}
    converted, stated = fleet(lines, product="A", **IN_EUR), fleet(lines, product="B")
    quick = {"shape": 1.0, "methods": "plug-in", "replicates": 200}
    in_euros, in_kronor = (lifecore.reserve(iter([one]), **quick) for one in (converted, stated))
    assert (in_euros.currency, in_kronor.currency) == ("EUR", "SEK")
    assert in_euros.total == pytest.approx(in_kronor.total / 10, abs=0.01)
    for fleets, label in (([converted, stated], None), (converted, "SEK")):
        with pytest.raises(InputError, match="Sums in EUR and SEK cannot make one reserve"):
            lifecore.reserve(fleets, currency=label)
