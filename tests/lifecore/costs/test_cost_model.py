"""The cost of a claim by age, build month and calendar month, on books whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lifecore
from lifecore.forecasting.projection import extrapolated_share
from tests.fleets import AS_OF, book, known, reserve


def repriced(made, log_factor):
    """Multiply each cost by a factor for its age, its build month and its time, all in years."""
    failed, built = made.failures["failure_date"], pd.to_datetime(made.failures["cohort"])
    spans = failed - built, built - pd.Timestamp(AS_OF), failed - pd.Timestamp(AS_OF)
    factor = np.exp(log_factor(*(span.dt.days.to_numpy() / 365.25 for span in spans)))
    return replace(made, failures=made.failures.assign(cost=made.failures["cost"] * factor))


def headline_of(made, **options):
    return reserve(known(made), **{"replicates": 500} | options).headline


def price_over_truth(made, headline):
    to_come = made.failures["cost"][made.failures["failure_date"] > AS_OF]
    return headline.costs.expected[-1] / headline.counts.expected[-1] / to_come.mean()


def trend_of(headline):
    return next(one.ratio for one in headline.effects if one.kind == "cost trend")


@pytest.mark.parametrize(
    ("log_factor", "trend"),
    [
        (lambda age, built, time: 0.4 * age, 1),
        (lambda age, built, time: -0.5 * age, 1),
        (lambda age, built, time: np.log(age + 0.1), 1),
        (lambda age, built, time: 0.25 * built, 1),
        (lambda age, built, time: 0.5 * (built > -1), 1),
        (lambda age, built, time: np.log(1.12) * time, 1.12),
    ],
    ids=["dearer with age", "cheaper", "far dearer", "dearer builds", "a dearer part", "inflation"],
)
def test_the_price_to_come_is_right_and_only_inflation_is_taken_for_a_trend(log_factor, trend):
    made = repriced(book(units=10_000), log_factor)
    headline = headline_of(made)
    assert price_over_truth(made, headline) == pytest.approx(1, abs=0.04)
    assert trend_of(headline) == pytest.approx(trend, abs=0.04)


def test_each_mode_has_its_own_price_and_its_own_change_with_age():
    ageing = repriced(book(0, units=5_000), lambda age, *_: 0.6 * np.log(age + 0.25) + 1)
    claims = ageing.failures.assign(mode="a"), book(1, units=5_000).failures.assign(mode="b")
    fleet = known(replace(ageing, failures=pd.concat(claims)), repaired=True)
    table = reserve(fleet, replicates=500).headline.cost_by_age().set_index(["mode", "age_from"])
    truth = 100 * np.e * (np.array([3, 23]) / 12 + 0.25) ** 0.6
    assert table.loc["a", "cost_assumed"][[2, 22]].tolist() == pytest.approx(truth, rel=0.08)
    assert table.loc["b", "cost_assumed"][[2, 22]].tolist() == pytest.approx([100, 100], rel=0.08)


def with_second_mode(made, cost):
    claims = made.failures.assign(mode="a"), book(1).failures.assign(mode="b", cost=cost)
    return known(replace(made, failures=pd.concat(claims)), repaired=True)


def test_a_mode_with_a_flat_rate_does_not_hide_all_inflation_of_the_others():
    fleet = with_second_mode(book(units=5_000, inflation=0.15), 20.0)
    # The trend is shared, and the flat mode has some weight in it. With all the weight it is 1.00.
    assert 1.03 < trend_of(reserve(fleet, replicates=500).headline) < 1.15


def test_a_mode_that_is_free_leaves_the_price_of_the_others_alone():
    fleet = with_second_mode(book(), 0.0)
    table = reserve(fleet, like=known(book(2)), replicates=500).headline.cost_by_age()
    assumed = table.set_index("mode")["cost_assumed"]
    assert assumed["a"].to_numpy() == pytest.approx(100, rel=0.15)
    assert assumed["b"].max() < 1


def test_the_price_grows_less_sure_at_ages_never_seen_and_its_bounds_hold():
    made = repriced(book(months=18, cover=48, units=10_000), lambda age, *_: 0.2 * age)
    table = headline_of(made).cost_by_age()
    unseen, seen = table[table["is_extrapolated"]], table[~table["is_extrapolated"]]
    assert unseen["age_from"].min() == 18
    assert table["claims"].sum() == known(made).failure_count
    assert seen["cost_seen"].tolist() == pytest.approx(seen["cost_assumed"].tolist(), rel=0.1)
    widths = np.log(table["cost_upper"] / table["cost_lower"])
    assert (np.diff(widths[unseen.index]) > 0).all()
    assert widths.iloc[-1] > 3 * widths[seen.index].min()
    truth = 100 * np.exp(0.2 * (unseen["age_from"] + 1.5) / 12)
    assert truth.between(unseen["cost_lower"], unseen["cost_upper"]).all()


def test_a_stated_trend_leaves_the_past_and_the_unreported_claims_as_they_were():
    made = book(inflation=0.03)
    late = made.failures.assign(reported_date=made.failures["failure_date"] + pd.Timedelta(days=45))
    low, high = (headline_of(replace(made, failures=late), cost_trend=t) for t in (0.03, 0.06))
    assert high.reserve[1].expected[0] == pytest.approx(low.reserve[1].expected[0])
    assert low.reserve[1].expected[0] > 0
    fitted = headline_of(replace(made, failures=late))
    restated = headline_of(replace(made, failures=late), cost_trend=trend_of(fitted) - 1)
    assert restated.costs.expected == pytest.approx(fitted.costs.expected, rel=1e-3)
    ratios = high.costs.expected[:12] / low.costs.expected[:12]
    assert ratios == pytest.approx((1.06 / 1.03) ** ((np.arange(12) + 0.5) / 12), rel=1e-3)


def test_a_few_huge_claims_raise_the_price_at_every_age_and_bend_no_curve():
    made = book(units=5_000)
    past = made.failures[made.failures["failure_date"] <= AS_OF]
    oldest = (past["failure_date"] - pd.to_datetime(past["cohort"])).nlargest(5).index
    costs = made.failures["cost"].mask(made.failures.index.isin(oldest), 30_000)
    assumed = headline_of(replace(made, failures=made.failures.assign(cost=costs))).cost_by_age()
    mean = costs[past.index].mean()
    assert assumed["cost_assumed"].tolist() == pytest.approx([mean] * len(assumed), rel=0.08)


def test_no_slope_is_carried_on_to_an_absurd_price():
    headline = headline_of(book(cover=96, units=5_000, inflation=1.0), horizon=60)
    # A claim costs 100 today. The trend would make that 3,200 in five years.
    assert headline.costs.expected[59] / headline.counts.expected[59] == pytest.approx(500, rel=0.2)


def test_a_launch_borrows_how_its_predecessors_claims_grow_dearer_with_age():
    older, new = (
        repriced(book(seed, months=months, units=units), lambda age, *_: 0.6 * age)
        for seed, months, units in ((1, 36, 5_000), (2, 5, 5_000))
    )
    assert price_over_truth(new, headline_of(new, like=known(older))) == pytest.approx(1, abs=0.15)
    assert price_over_truth(new, headline_of(new)) < 0.8


def test_the_unit_of_money_and_of_age_change_nothing():
    rng = np.random.default_rng(0)
    ages = rng.uniform(0, 20, 300)
    costs = rng.gamma(4, 25, ages.size) * np.exp(ages / 20)

    def expected(hours, cents):
        cohorts = pd.DataFrame({"cohort": ["a", "b"], "units": 9_000, "age": [20 * hours, hours]})
        claims = pd.DataFrame({"cohort": "a", "age": ages * hours, "cost": costs * cents})
        options = {"methods": "plug-in", "families": "exponential", "step": hours}
        return lifecore.forecast(lifecore.make_fleet(cohorts, claims), **options).headline.costs

    assert expected(730, 100).expected == pytest.approx(100 * expected(1, 1).expected, rel=1e-4)


@pytest.mark.slow
def test_the_interval_holds_where_a_few_claims_make_up_much_of_the_cost():
    held = []
    for seed in range(100):
        made, rng = book(seed), np.random.default_rng(seed)
        made = repriced(made, lambda age, *_, rng=rng: rng.normal(0, 1.8, age.size))
        costs = headline_of(made).costs
        truth = made.failures["cost"][made.failures["failure_date"] > AS_OF].sum()
        held.append(costs.lower[-1, 0] <= truth <= costs.upper[-1, 0])
    assert np.mean(held) >= 0.85


def test_the_share_at_ages_never_seen_is_that_of_the_projections_cells():
    made = book(months=10, units=5_000, dearer_with_age=0.4)
    is_recent = made.failures["failure_date"] > pd.Timestamp(AS_OF) - pd.Timedelta(days=45)
    waiting = made.failures.assign(cost=made.failures["cost"].mask(is_recent))
    headline = headline_of(replace(made, failures=waiting))
    assert headline.uninvoiced > 0
    assert 0.5 < headline.extrapolated_share < 1
    assert headline.extrapolated_share == pytest.approx(extrapolated_share([headline.projection]))
