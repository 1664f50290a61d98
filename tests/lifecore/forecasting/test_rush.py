"""The rush before cover ends moves with the cover, and is not taken for wear-out."""

from datetime import date

import pytest

import lifecore
from lifecore.simulated.cohorts import weibull_hazard
from tests.fleets import book, known, reserve, simulated, to_come


@pytest.mark.parametrize("method", ["adaptive", "direct", "plug-in"])
@pytest.mark.parametrize("later_cover", [24, 36])
def test_the_reserve_is_right_whatever_the_cover_of_later_units(method, later_cover):
    made = book(units=20_000, rush=3.0, later_cover=later_cover)
    costs = reserve(known(made), methods=method).headline.costs
    assert costs.expected[-1] == pytest.approx(to_come(made), rel=0.06)


def test_the_rush_is_sized_month_by_month():
    effects = reserve(known(book(units=20_000, rush=3.0))).headline.effects
    rush = {one.label[:7]: one.ratio for one in effects if one.kind == "rush"}
    assert rush == pytest.approx({"month 1": 4.0, "month 2": 2.5, "month 3": 1.0}, rel=0.1)


@pytest.mark.parametrize("method", ["adaptive", "direct"])
def test_a_young_batch_gets_the_rush_that_older_units_have_shown(method):
    made, young = book(units=20_000, rush=4.0), lifecore.Batch(in_service_from=date(2022, 7, 1))
    options = {"horizon": "warranty", "methods": method, "families": "weibull", "replicates": 500}
    found = lifecore.recall_risk(known(made), 0, batch=young, **options).forecast.headline
    truth = made.failures.query("cohort >= '2022-07' and failure_date > '2023-12-31'")
    assert found.counts.expected[-1] == pytest.approx(len(truth), rel=0.08)


def test_a_cover_of_one_month_has_no_rush():
    result = reserve(known(book(units=20_000, cover=1)))
    assert (result.notes, {one.kind for one in result.headline.effects}) == ((), {"cost trend"})


def test_life_leaves_the_rush_out():
    result = reserve(known(book(units=20_000, rush=3.0)), methods="direct")
    failing, *_ = (
        one for one in lifecore.field_intervals(result, ages=36) if one.target == "share failing"
    )
    assert failing.estimate == pytest.approx(0.065, rel=0.06)  # 1 − exp(−0.018·3^1.2)
    assert "times as often in the last month of cover" in result.notes[0]


@pytest.mark.parametrize("shape", [1.2, 4.0])
def test_wear_out_is_not_taken_for_a_rush(shape):
    model = {"units": 20_000, "cumulative_hazard": weibull_hazard(shape, 60)}
    fleet = simulated(rules={"warranty_months": 24}, **model)
    fitted = reserve(fleet, methods="plug-in", families="weibull").fits[None][0]
    assert fitted.parameters == lifecore.fit(fleet, "weibull").parameters
