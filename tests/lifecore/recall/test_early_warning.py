"""The scan by part and mode, and the batches that it must not blame."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifecore
from lifecore.simulated.cohorts import simulate_product, weibull_hazard
from tests.fleets import AS_OF, aged
from tests.shared_data import shared

PARTS = {f"P{number}": ("motor" if number < 4 else "frame") for number in range(8)}


def by_part(seed=0, **factors):
    """Each part has an age curve of its own. A factor is by cohort and month, and P1 is dear."""
    rng, claims = np.random.default_rng(seed), []
    for number, (part, mode) in enumerate(PARTS.items()):
        shape = 0.8 + 0.15 * number
        hazard = weibull_hazard(shape, 24 * 400 ** (1 / shape))
        made = simulate_product(rng, cumulative_hazard=hazard, factor=factors.get(part))
        claims.append(
            made.failures.assign(part_number=part, mode=mode, cost=10 + 990 * (number == 1))
        )
    cohorts = made.cohorts.assign(warranty_months=30)
    return lifecore.make_fleet(cohorts, pd.concat(claims), as_of=AS_OF)


def in_months(first, factor):
    return lambda cohort, _: np.where((cohort >= first) & (cohort < first + 3), factor, 1.0)


def test_bad_parts_are_found_and_ranked_by_the_cost_still_to_come():
    fleet = by_part(P1=in_months(21, 6.0), P5=in_months(12, 9.0))
    dear, cheap = lifecore.scan_batches(fleet)
    assert (dear.part_number, dear.mode, cheap.part_number) == ("P1", "motor", "P5")
    assert dear.batch.in_service_from == date(2022, 10, 1)
    assert cheap.p_value < dear.p_value
    hazard = weibull_hazard(0.95, 24 * 400 ** (1 / 0.95))
    ages = fleet.cohorts.age[dear.batch.members(fleet)]
    excess = 5 * 2_000 * np.sum(hazard(30.0) - hazard(ages))
    assert dear.excess_claims == pytest.approx(excess, rel=0.4)
    assert dear.excess_cost == pytest.approx(1_000 * dear.excess_claims)


def test_the_chance_of_a_false_alarm_is_shared_among_the_products():
    fleet = by_part(P1=in_months(21, 6.0))
    [alone], [among] = (lifecore.scan_batches(fleet, products=n) for n in (1, 10))
    assert among.p_value == pytest.approx(10 * alone.p_value)


def test_a_part_with_a_season_or_a_bad_month_of_its_own_is_no_bad_batch():
    own = {
        "P0": lambda _, month: np.exp(np.cos(month * np.pi / 6)),
        "P2": lambda _, month: np.where(month == 35, 6.0, 1.0),
    }
    alarms = sum(bool(lifecore.scan_batches(by_part(seed, **own))) for seed in range(20))
    assert alarms <= stats.binom.ppf(0.99, 20, 0.05)


def test_the_units_before_a_declared_fix_raise_no_alert():
    def fixed(cohort, _):
        return np.where(cohort < 9, 5.0, 1.0)

    fleet = by_part(**dict.fromkeys(("P0", "P1", "P2", "P3"), fixed))
    assert lifecore.scan_batches(fleet)
    assert not lifecore.scan_batches(fleet, [{"built_from": "2021-10-01", "modes": ["motor"]}])


def test_a_recall_of_a_part_is_weighed_to_the_end_of_cover_unless_a_horizon_is_given():
    fleet = by_part(P1=in_months(21, 6.0))
    asked = {"part_number": "P1", "recall_cost": 1, "methods": "plug-in", "families": "weibull"}
    usual, year, whole = (
        lifecore.recall_risk(fleet, 100, **horizon, **asked)
        for horizon in ({}, {"horizon": 12}, {"horizon": "warranty"})
    )
    assert (
        usual.forecast.fleet.failure_count == fleet.failures.count[fleet.failures.cost > 10].sum()
    )
    assert usual.risks[0].probability == year.risks[0].probability < whole.risks[0].probability
    assert usual.decision == whole.decision
    assert (year.decision.to_end_of_cover, usual.decision.to_end_of_cover) == (False, True)
    assert year.decision.wait_cost < usual.decision.wait_cost
    with pytest.raises(lifecore.InputError, match="The parts are: P0, P1"):
        lifecore.recall_risk(fleet, 100, part_number="P9")


def case(name, *tables):
    return [pd.read_csv(shared(f"../cases/scan-{name}/{table}.csv")) for table in tables]


def found(fleet):
    return [
        (str(one.batch), one.comparison.failures, round(one.comparison.ratio, 1))
        for one in lifecore.scan_batches(fleet)
    ]


def test_a_column_that_says_which_units_failed_is_no_batch():
    units, claims = case("status-column", "units", "claims")
    cohorts, failures = (one.rename(columns={"serial": "cohort"}) for one in (units, claims))
    fleet = lifecore.make_fleet(cohorts.assign(units=1), failures, as_of="2024-12-31")
    assert found(fleet) == [("plant = South", 61, 2.6)]


def test_a_row_of_failed_units_in_a_life_table_is_no_batch():
    fleet = lifecore.make_fleet(*case("life-table", "cohorts", "failures"))
    assert found(fleet) == [("site = Coast", 96, 3.0)]


def test_failed_units_that_are_listed_apart_are_no_batch_beside_ordinary_cohorts():
    cohorts = [("a", 2_000, 9), ("b", 2_000, 9), ("returned", 30, 4)]
    failures = [(name, age, 20) for name in "ab" for age in (2, 4, 6, 8)] + [("returned", 4, 30)]
    assert found(aged(cohorts, failures)) == []


def test_units_that_were_inspected_late_are_no_bad_batch():
    assert found(lifecore.make_fleet(*case("inspected-once", "cohorts", "failures"))) == []


def test_a_bad_site_is_found_among_units_that_were_inspected_once():
    ages, ratio = np.repeat(np.arange(1, 9) * 500.0, 2), np.tile([1, 3], 8)
    cohorts = pd.DataFrame({"cohort": range(16), "units": 300, "age": ages, "site": ratio})
    count = np.round(300 * -np.expm1(-ratio * (ages / 9_000) ** 2))
    failures = cohorts[["cohort", "age"]].assign(age_from=0, count=count)
    [(batch, _, found_ratio)] = found(lifecore.make_fleet(cohorts, failures))
    assert (batch, found_ratio) == ("site = 3", pytest.approx(3, abs=0.3))
