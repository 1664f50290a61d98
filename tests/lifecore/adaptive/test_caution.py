"""Ages never seen, and the additive method as a second opinion."""

import numpy as np
import pytest

import lifecore
from lifecore.adaptive.additive import Additive
from lifecore.fleet.cells import Cells
from lifecore.simulated.cohorts import simulate_product
from tests.fleets import AS_OF, book, known, reserve

BOLD = lifecore.Prior(levelling_off=0.0, additive=0.0)


def young(hazard, **model):
    """Return a fleet of 14 months under a cover of 48, and the claims that it has to come."""
    grid = np.linspace(0, 48, 961)
    total = np.append(0, np.cumsum(hazard((grid[1:] + grid[:-1]) / 2) * np.diff(grid)))
    model |= {"first_month": "2022-11", "cohorts": 14, "months": 63, "units": 50_000}
    rng = np.random.default_rng(0)
    made = simulate_product(rng, cumulative_hazard=lambda a: np.interp(a, grid, total), **model)
    to_come = made.failures["count"][made.failures["failure_date"] > AS_OF].sum()
    return known(made, warranty_months=48), to_come


def bounds(fleet, prior=None):
    counts = reserve(fleet, prior=prior).headline.counts
    return counts.lower[-1, 0], counts.expected[-1], counts.upper[-1, 0]


def test_the_interval_holds_a_rise_that_stops_and_the_estimate_follows_one_that_goes_on():
    fleet, if_it_stops = young(lambda age: 1e-4 * np.minimum(age, 13))
    _, if_it_goes_on = young(lambda age: 1e-4 * age)
    lower, expected, _ = bounds(fleet)
    assert lower < if_it_stops < bounds(fleet, BOLD)[0]
    assert expected == pytest.approx(if_it_goes_on, rel=0.15)


def test_a_curve_that_has_bent_is_drawn_toward_its_last_months_and_a_note_says_so():
    fleet, to_come = young(lambda age: 1e-3 * np.minimum(age / 2, 1) * np.minimum(age, 13) ** 0.4)
    cautious, bold = (bounds(fleet, prior)[1] for prior in (None, BOLD))
    # The truth goes on as the additive method says, which has a weight of nearly a half.
    assert cautious == pytest.approx(np.sqrt(bold * to_come), rel=0.06)
    assert bold > 1.5 * to_come
    assert any("at ages never seen" in note for note in reserve(fleet, replicates=500).notes)


@pytest.mark.parametrize("habit", [{}, {"fix": 0.5}, {"months": 8, "cover": 36}], ids=str)
def test_a_record_that_the_model_explains_gives_the_additive_method_no_weight(habit):
    fleet = known(book(**habit))
    assert bounds(fleet) == bounds(fleet, lifecore.Prior(additive=0.0))


def test_an_erratic_rate_is_expected_to_go_part_of_the_way_back_to_its_average():
    level = np.exp(np.random.default_rng(0).normal(0, 0.3, 48)) * np.where(np.arange(48) < 28, 1, 2)
    model = {"units": 20_000, "cumulative_hazard": lambda age: 1e-3 * age}
    made = simulate_product(np.random.default_rng(1), factor=lambda _, month: level[month], **model)
    fleet = known(made, warranty_months=24)
    ours, bold = (reserve(fleet, prior=prior) for prior in (None, BOLD))
    ratios = (ours.headline.counts.expected / bold.headline.counts.expected)[[0, 11]]
    assert ratios[1] < 0.93 < ratios[0] < 1.02
    assert any("has moved erratically" in note for note in ours.notes)


def cells(failures):
    """One cell of 1,000 unit-months for each calendar month (row) and month of age (column)."""
    period, age = (place.ravel() for place in np.indices(failures.shape))
    time, months = np.full(age.size, 1_000.0), np.arange(-len(failures), 0)
    return Cells(age, period, time, failures.ravel() * 1.0, age + 0.5, age.max() + 1, months)


def test_its_rates_are_those_of_each_age_and_then_that_of_the_last_six():
    additive = Additive.fit(cells(np.tile(np.arange(1, 9), (24, 1))), 0.5, erratic=0.75, bent=1.0)
    assert 1_000 * additive.rates == pytest.approx([*range(1, 9), 5.5])
    assert (additive.weight_seen, additive.weight_unseen) == pytest.approx((0.25, 0.5))


def test_it_loses_its_weight_where_it_has_itself_missed_widely():
    wave = np.where(np.arange(48) < 12, 500, 5)[:, None] * np.ones(8)
    assert Additive.fit(cells(wave), 0.5, erratic=1.0, bent=1.0).weight_seen < 0.02
