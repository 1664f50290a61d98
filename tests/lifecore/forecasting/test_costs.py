"""The yearly trend of costs, and the figure that is booked."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lifecore
from tests.fleets import AS_OF, book, known, reserve, to_come


def trend_of(result):
    return next(one for one in result.headline.effects if one.kind == "cost trend")


@pytest.mark.parametrize("method", ["adaptive", "direct"])
def test_the_trend_is_estimated_and_carried_to_the_day_of_each_claim(method):
    made = book(units=20_000, cover=36, inflation=0.15)
    result = reserve(known(made), methods=method, families="weibull")
    assert trend_of(result).ratio == pytest.approx(1.15, abs=0.02)
    assert result.headline.costs.expected[-1] == pytest.approx(to_come(made), rel=0.04)


def test_the_error_of_the_trend_is_that_of_a_regression_and_widens_the_interval(level_costs):
    level_costs["trend"] = ((0.08, 1.0),)
    fleet, options = known(book()), {"methods": "plug-in", "families": "weibull"}
    result = reserve(fleet, **options)
    years = fleet.failures.time / 12
    # A cost is gamma of shape 4.
    error = (4 * years.size * years.var() + 0.08**-2) ** -0.5
    trend = trend_of(result)
    assert np.log(trend.upper / trend.ratio) == pytest.approx(1.645 * error, rel=0.08)
    given = reserve(fleet, cost_trend=trend.ratio - 1, **options)
    estimated, fixed = (np.log(one.headline.cost_draws.sum(axis=0)) for one in (result, given))
    lever = np.average(np.arange(23) + 0.5, weights=result.headline.counts.expected[:23]) / 12
    # A stated trend leaves the error of the past trend, which brings costs up to today.
    added = error**2 * ((lever - years.mean()) ** 2 - years.mean() ** 2)
    assert estimated.var() - fixed.var() == pytest.approx(added, rel=0.2)


def test_a_given_trend_raises_a_fixed_cost_from_today_on():
    result = reserve(known(book()), horizon=12, cost_per_claim=100, cost_trend=0.1)
    prices = result.headline.costs.expected[:12] / result.headline.counts.expected[:12]
    assert prices == pytest.approx(100 * 1.1 ** ((np.arange(12) + 0.5) / 12), rel=1e-3)


def test_a_dear_mode_that_comes_with_age_is_not_taken_for_inflation():
    cheap, dear = book(0, shape=0.5), book(1, shape=3.0)
    claims = cheap.failures.assign(mode="a"), dear.failures.assign(mode="b").eval("cost = 9 * cost")
    fleet = known(replace(cheap, failures=pd.concat(claims)), repaired=True)
    for by_mode in (True, False):
        assert trend_of(reserve(fleet, by_mode=by_mode)).ratio == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize(
    ("months", "factor"),
    [
        (36, lambda days, age: days < -90),
        (36, lambda days, age: days > -365),
        (12, lambda days, age: np.where(age <= 90, 0.4, 1)),
        (6, lambda days, age: np.where(days > -60, 1.1, 1)),
    ],
    ids=["not yet invoiced", "no old costs", "cheap young claims", "one new tariff"],
)
def test_what_is_no_lasting_trend_is_not_taken_for_one(months, factor):
    made = book(months=months, units=30_000, cover=36)
    failed, entered = made.failures["failure_date"], pd.to_datetime(made.failures["cohort"])
    days, age = (failed - pd.Timestamp(AS_OF)).dt.days, (failed - entered).dt.days
    made = replace(
        made, failures=made.failures.assign(cost=made.failures["cost"] * factor(days, age))
    )
    assert trend_of(reserve(known(made))).ratio == pytest.approx(1, abs=0.03)


def test_a_steep_trend_gets_a_note_and_a_predecessors_gives_way_to_the_products_own():
    dear = known(book(1, units=20_000, inflation=0.2))
    assert "a year, and is taken to go on so" in reserve(dear).notes[0]
    own = reserve(known(book(units=10_000)), like=dear)
    assert trend_of(own).ratio == pytest.approx(1, abs=0.04)


def test_a_trend_given_as_a_percentage_is_refused():
    with pytest.raises(lifecore.InputError, match=r"like 0\.04"):
        reserve(known(book()), cost_trend=4)


def test_expected_does_not_grow_with_the_doubt():
    fleet = known(book(units=20_000, cover=60))
    wild = lifecore.Prior(far_drift=1.0)
    usual, doubtful = (reserve(fleet, prior=prior).headline for prior in (None, wild))
    assert doubtful.counts.upper[-1, -1] > 3 * usual.counts.upper[-1, -1]
    mean = doubtful.count_draws.sum(axis=0).mean()
    assert doubtful.counts.expected[-1] == pytest.approx(mean, rel=0.1)
    assert doubtful.counts.expected[:12] == pytest.approx(usual.counts.expected[:12], rel=0.15)
