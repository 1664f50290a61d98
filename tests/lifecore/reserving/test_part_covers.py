"""The reserve of a product whose motor has a cover of its own."""

import pytest

from lifecore.errors import InputError
from lifecore.fleet.scenarios import CoverLimits
from lifecore.forecasting.forecaster import Forecaster
from lifecore.forecasting.options import ForecastOptions
from lifecore.reserving.segment import project
from lifecore.reserving.what_if import project_what_if
from tests import maker
from tests.maker import FAN, LONG_MOTOR, MOTOR, unit_months

OF_FANS = 100 * FAN * unit_months(0, 24)


@pytest.fixture(scope="module")
def closed():
    return maker.close(maker.fans(), maker.motors(), cover=[LONG_MOTOR])


def test_a_longer_cover_pays_only_its_columns_after_the_units_own(closed):
    parts = 60 * FAN * unit_months(0, 24) + 300 * MOTOR * unit_months(0, 60)
    labour = (40 * FAN + 100 * MOTOR) * unit_months(0, 24)
    assert closed.total == pytest.approx(parts + labour, rel=0.03)
    to_come = closed.cost_columns().set_index("cost_column")["cost_to_come"]
    assert to_come.to_dict() == pytest.approx({"Parts": parts, "Labour": labour}, rel=0.04)
    assert to_come.sum().round(2) == closed.cash()["cost"].sum().round(2) == closed.total


def test_the_accrual_rate_and_the_simple_methods_hold_both_covers(closed):
    per_unit = 100 * FAN * 24 + MOTOR * (300 * 60 + 100 * 24)
    assert closed.accruals()["cost_per_unit"].item() == pytest.approx(per_unit, rel=0.04)
    simple = closed.simple_reserves().dropna(subset="product").set_index("method")
    assert simple["cost_expected"]["additive"] == pytest.approx(closed.total, rel=0.04)


def test_a_shorter_cover_ends_before_the_units():
    short = {"modes": "MOTOR", "months": 12}
    total = maker.close(maker.fans(), maker.motors(24), cover=[short]).total
    assert total == pytest.approx(OF_FANS + 400 * MOTOR * unit_months(0, 12), rel=0.04)


def test_units_that_a_rule_does_not_reach_keep_their_own_cover():
    rule = LONG_MOTOR | {"where": {"market": "North"}}
    total = maker.close(maker.fans(), maker.motors(), cover=[rule]).total
    later = 300 * MOTOR * unit_months(24, 60, slice(0, None, 2))
    assert total == pytest.approx(OF_FANS + 400 * MOTOR * unit_months(0, 24) + later, rel=0.04)


@pytest.mark.parametrize(("months", "of_motor"), [(12, 60), (36, 60), (72, 72)])
def test_a_what_if_moves_the_labour_and_never_ends_the_longer_cover_first(months, of_motor):
    fleet = maker.fleet(maker.fans(), maker.motors(), cover=[LONG_MOTOR])
    motor = Forecaster(fleet, ForecastOptions(replicates=500), 0).covers[1]
    cost = project_what_if(motor, project(motor), CoverLimits(months)).shipped.cells["cost"].sum()
    expected = MOTOR * (300 * unit_months(0, of_motor) + 100 * unit_months(0, months))
    assert cost == pytest.approx(expected, rel=0.04)


def test_a_part_with_one_claim_does_not_withhold_its_product():
    closed = maker.close(maker.fans(), maker.motors().head(1), cover=[LONG_MOTOR])
    assert 0 < closed.total - maker.close(maker.fans()).total < 0.02 * OF_FANS


def test_a_part_without_a_claim_is_warned_of():
    closed = maker.close(maker.fans(), product="Fan heater", cover=[LONG_MOTOR])
    assert "Nothing is reserved under the cover of motor" in closed.warnings["Fan heater"]


def test_rules_that_disagree_on_a_unit_are_refused():
    other = LONG_MOTOR | {"months": 48, "where": {"Market": "south"}}
    with pytest.raises(InputError, match=r"contradict each other.* 18,000 units"):
        maker.fleet(maker.fans(), maker.motors(), cover=[LONG_MOTOR, other])


def test_each_cover_holds_every_unit_and_only_its_own_claims():
    fans, motors = maker.fans(), maker.motors()
    covers = maker.fleet(fans, motors, cover=[LONG_MOTOR]).covers
    assert [(one.part, one.failure_count) for one in covers] == [
        ("", len(fans)),
        ("motor", len(motors)),
    ]
    assert [one.under_cover.sum() for one in covers] == [23 * maker.UNITS, 59 * maker.UNITS]
    assert covers[0].at_risk.sum() == 59 * maker.UNITS
    assert covers[1].whole_costs.mean() == pytest.approx(400, abs=1)


@pytest.mark.parametrize("rule", [LONG_MOTOR, {"modes": "motor", "months": 1}])
def test_one_claim_without_a_cost_or_past_its_cover_does_not_withhold_its_product(rule):
    stray = maker.motors().iloc[[5]][["cohort", "failure_date", "mode", "count"]]
    closed = maker.close(maker.fans(), stray, cover=[rule])
    assert closed.total == pytest.approx(OF_FANS, rel=0.02)
    assert any("motor" in note for note in closed.notes)


def test_one_early_claim_for_labour_alone_does_not_set_the_share_paid():
    early = maker.motors().head(1).assign(cost=100.0, **{"cost: Parts": 0.0})
    late = maker.claims("motor", MOTOR, 24.5, 60, 300.0)
    motor = maker.fleet(maker.fans(), early, late, cover=[LONG_MOTOR]).covers[1]
    assert motor.cohorts.share_paid_later == pytest.approx(0.75, abs=0.001)


def test_the_simple_methods_know_what_is_paid_before_any_unit_is_that_old():
    young = {"as_of": "2021-06-30", "cover": [LONG_MOTOR | {"pays": "Labour"}]}
    simple = maker.close(maker.motors(), **young).simple_reserves()
    early = maker.UNITS * sum(24 - age for age in range(1, 19))
    expected = MOTOR * (400 * early + 100 * 18 * maker.UNITS * 36)
    assert simple["cost_expected"].tolist() == pytest.approx([expected] * 8, rel=0.1)
