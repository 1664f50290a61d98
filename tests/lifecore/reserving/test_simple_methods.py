"""The triangle, the four simple methods on it, and their place beside the reserve."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lifecore
from lifecore.fleet.delay import ReportDelay
from lifecore.reserving.cross_check import costs_beside, far_outside
from lifecore.reserving.postings import Postings
from lifecore.reserving.simple_methods import simple_costs
from lifecore.reserving.triangle import Triangle
from tests.fleets import AS_OF, aged, in_field, to_come
from tests.projections import closed, cover, projection
from tests.triangles import CLAIMS, COHORTS, claims, on_paper


def reserves(fleet, cost_per_claim=None):
    costs = simple_costs(Triangle.of(fleet, cost_per_claim))
    return {method: by_month.sum() for method, by_month in costs.items()}


def test_the_triangle_holds_costs_and_unit_months_by_entry_and_development():
    triangle = Triangle.of(on_paper())
    assert triangle.entry_months.tolist() == [-4, -3, -2]
    assert triangle.paid[:, 1:4].tolist() == [[100, 200, 150], [400, 100, 0], [300, 0, 0]]
    assert triangle.recorded[:, 1:4].tolist() == [[100, 100, 100], [200, 200, 0], [100, 0, 0]]
    assert triangle.outstanding[:, 1:4].tolist() == [[0, 0, 0], [0, 0, 200], [0, 100, 100]]


def test_the_four_methods_give_the_reserves_worked_out_on_paper():
    # The costs per unit-month are 2, 1 and 1.5. The development factors are 1.6 and 1.5.
    assert reserves(on_paper()) == pytest.approx(
        {
            "additive": 200 * 1.5 + 100 * (1 + 1.5),
            "chain-ladder": 500 * (1.5 - 1) + 300 * (1.6 * 1.5 - 1),
            "bornhuetter-ferguson": 1250 / (240 + 320 + 100) * (200 * 0.8 + 100 * 1.4),
            "run-rate": 1250 / 800 * 400,
        }
    )
    assert simple_costs(Triangle.of(on_paper()))["additive"][:4] == pytest.approx([0, 400, 150, 0])


def test_a_longer_cover_goes_on_at_the_rate_of_the_oldest_months():
    longer = on_paper(COHORTS.assign(warranty_months=[3, 3, 5]))
    assert reserves(longer)["additive"] == pytest.approx(550 + 2 * 100 * 1250 / 800)


def test_units_too_young_for_the_chain_ladder_take_the_level_of_the_last_year():
    april = pd.DataFrame({"cohort": ["apr"], "units": 50, "in_service": "2024-04-01"})
    found = reserves(on_paper(pd.concat([COHORTS, april])))
    assert found["chain-ladder"] == pytest.approx(670 + 50 * 2.4 * 1250 / 660)


def test_late_reports_raise_the_rates_and_leave_an_unreported_part():
    half_a_month_late = replace(on_paper(), delay=ReportDelay(np.array([0.0, 1]), np.full(2, 0.5)))
    rates = np.array([800 / 350, 300 / 200, 150 / 50])
    unreported, *future = simple_costs(Triangle.of(half_a_month_late))["additive"]
    assert unreported == pytest.approx(rates @ [50, 100, 50])
    assert sum(future) == pytest.approx(rates @ [0, 100, 300])


def test_months_before_the_records_began_count_for_nothing():
    late = COHORTS.assign(observed_from="2024-03-01")
    found = reserves(on_paper(late, CLAIMS[1:].assign(count=2)))
    assert found["run-rate"] == pytest.approx(2 * 1150 / 700 * 400)
    # February's and March's units alone show month 1, and February's alone the factor to month 2.
    assert found["chain-ladder"] == pytest.approx(2 * (500 * 0.15 + 300 * (1.25 * 1.15 - 1)))


def test_an_empty_cost_is_the_mean_and_a_fixed_price_replaces_every_cost():
    fleet = on_paper(failures=pd.concat([CLAIMS, claims(("jan", 4, np.nan))]))
    assert reserves(fleet)["additive"] == pytest.approx(550 + 300 * (1250 / 6) / 100)
    assert reserves(fleet, cost_per_claim=10)["run-rate"] == pytest.approx(70 / 800 * 400)


def test_a_method_that_cannot_be_worked_out_gives_no_figure():
    assert reserves(on_paper(failures=CLAIMS[:4])) == {}
    assert reserves(on_paper(failures=CLAIMS.drop(columns="cost"))) == {}
    assert reserves(aged([("a", 100, 9.0)], [("a", 5.0, 9)], warranty_months=24), 10) == {}
    stopped = COHORTS.assign(observed_to="2024-04-30")
    found = reserves(on_paper(stopped, as_of="2025-12-31"))
    assert found == pytest.approx({"additive": 550, "chain-ladder": 670})


@pytest.mark.parametrize(
    ("truth", "rules"),
    [({"lag": 3.0, "registered": 0.5}, {}), ({"usage_limit": 15e3}, {"warranty_usage": 15e3})],
    ids=["units at dealers", "usage limit"],
)
def test_the_methods_that_go_by_age_come_near_a_simulated_truth(truth, rules):
    made = in_field(units=10_000, **truth)
    found = reserves(lifecore.make_fleet(made.cohorts, made.failures, as_of=AS_OF, **rules))
    del found["run-rate"]
    assert found == pytest.approx(dict.fromkeys(found, to_come(made)), rel=0.1)
    assert len(found) == 3


def test_a_date_in_mid_month_divides_that_month_between_recorded_and_outstanding():
    triangle = Triangle.of(on_paper(as_of="2024-04-20", convention="dated", warranty_months=6))
    april, days = triangle.calendar_months == 0, 365.25 / 12
    assert triangle.recorded[april].sum() * days == pytest.approx(400 * 20)
    assert triangle.outstanding[april].sum() * days == pytest.approx(400 * 10)


def test_every_method_holds_the_claims_that_wait_for_their_invoice():
    costs = costs_beside(projection([0, 5], [70.0, 500.0]), Triangle.of(on_paper()))
    assert costs["additive"][:3] == pytest.approx([70, 400, 150])


@pytest.mark.parametrize(
    ("reserve", "number", "unseen", "side"),
    [
        (301, 30, 0, "above"),
        (299, 30, 0, None),
        (66, 30, 0, "below"),
        (67, 30, 0, None),
        (399, 30, 1, None),
        (401, 30, 1, "above"),
        (999, 29, 0, None),
    ],
)
def test_a_reserve_is_warned_of_only_far_outside_all_the_methods(reserve, number, unseen, side):
    warning = far_outside(reserve, {"additive": 100, "run-rate": 200}, number, unseen)
    assert (warning and warning.split()[6]) == side


def test_a_close_sets_the_methods_beside_its_reserve_and_sums_the_products_that_have_them():
    def product(name, cost, triangle):
        return replace(cover([0, 50], [0.0, cost], name), triangle=triangle)

    triangle, posted = Triangle.of(on_paper()), Postings(claims=50)
    covers = product("fan", 600.0, triangle), product("pump", 2000.0, triangle)
    result = closed(*covers, product("new", 9.0, None), fan=posted, pump=posted)
    rows = result.simple_reserves().query("method == 'chain-ladder'").fillna("")
    assert rows[["product", "cost_expected", "reserve", "left_out"]].to_numpy().tolist() == [
        ["fan", 670, 600, ""],
        ["pump", 670, 2000, ""],
        ["", 1340, 2600, "new"],
    ]
    assert list(result.warnings) == ["pump"]
    assert result.notes == (f"pump: {result.warnings['pump']}",)
    assert "2,000 is far above" in result.notes[0]
    assert "from 550 to 670" in result.notes[0]
