import numpy as np
import pytest

import lifecore
from lifecore.fleet.scenarios import CoverLimits
from lifecore.records.finding import Finding
from lifecore.reserving.out_of_line import out_of_line
from lifecore.reserving.segment import CoverProjections
from lifecore.reserving.triangle import Triangle
from lifecore.reserving.what_if import project_what_if
from tests.fleets import book, known
from tests.projections import projection

CLAIMS = 10_000


def steady(months=24, cover=12, recorded_share=1.0):
    """Every month has one unit, and each of its months under cover costs 10."""
    entry = np.arange(-months, 0)
    past = np.add.outer(entry, np.arange(cover)) < 0
    return Triangle(entry, 10.0 * past, recorded_share * past, 1 - recorded_share * past)


def reason(unreported, future, triangle=None, claims=CLAIMS, left=1.0):
    reserve = projection([1, 1], [float(unreported), float(future)])
    return out_of_line(reserve, triangle or steady(), claims, left)


def test_a_reserve_is_withheld_beyond_four_times_what_the_payments_lead_to():
    # 66 unit-months are to come, which makes 660.
    assert [bool(reason(0, future)) for future in (150, 170, 660, 2600, 2800)] == [1, 0, 0, 0, 1]
    assert "would be 2,800, though what has been paid so far leads to" in reason(0, 2800)


def test_the_unreported_part_is_held_to_three_of_the_dearest_years():
    assert "no 12 months have cost more than 1,440" in reason(4600, 660)
    assert reason(1400, 660) is None


def test_a_wrong_report_delay_does_not_move_the_yardstick():
    assert reason(0, 2800, steady(recorded_share=0.1))


def test_chance_steep_wear_and_removed_units_are_allowed_for():
    assert reason(0, 2800, claims=20) is None
    young = steady(months=4, cover=36)
    assert reason(0, 100 * 10 * young.outstanding.sum(), young) is None
    assert reason(0, 150, left=0.2) is None


@pytest.mark.parametrize("withhold", [True, False])
def test_a_close_withholds_a_reserve_whose_prices_run_away(withhold):
    fleet = known(book(units=500, cover=120, months=130, yearly_rate=0.005))
    close = lifecore.reserve(fleet, replicates=200, cost_trend=0.9, withhold_absurd=withhold)
    assert (close.total is None) == withhold
    assert ("withhold_absurd = false" in close.left_out.get("simulated", "")) == withhold


def test_a_what_if_is_withheld_with_the_reserve():
    finding = Finding("out_of_line", "pump", "Too high.", withholds=True)
    present = CoverProjections("pump", reason=finding.message, findings=(finding,))
    assert project_what_if(None, present, CoverLimits(36)).reason == "Too high."
