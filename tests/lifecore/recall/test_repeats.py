"""The scan and the comparison, where repaired units differ in how often they claim."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd
import pytest

import lifecore
from lifecore.fleet.exposure import Exposure
from lifecore.recall.comparison import compare_batch
from lifecore.simulated.repairs import Records, Repairs, simulate_repairs

AS_OF = "2023-12-31"
FRAIL = Repairs(months=18, units=60, cover=12, claims=3, frailty_variance=4)


def repaired(truth, records, seed=0, causes=()):
    made = simulate_repairs(np.random.default_rng(seed), truth, records, AS_OF)
    claims = made.failures.drop(columns=list({"mode", "part_number"} - set(causes)))
    return lifecore.make_fleet(made.cohorts, claims, as_of=AS_OF, repaired=True)


def lots(claims_by_lot):
    """Ten lots of 100 units on the age clock. A list gives the claims of each of a lot's units."""
    cohorts = pd.DataFrame({"cohort": range(10), "units": 100, "age": 10.0})
    rows = [
        (lot, unit, count, 5.0)
        for lot in range(10)
        for unit, count in enumerate(claims_by_lot.get(lot, [1] * 10))
    ]
    claims = pd.DataFrame(rows, columns=["cohort", "serial", "count", "age"])
    return lifecore.make_fleet(cohorts, claims, repaired=True)


def test_forty_more_claims_alert_if_they_are_on_forty_units_but_not_if_on_one():
    [alert] = lifecore.scan_batches(lots({3: [1] * 50}))
    assert (str(alert.batch), alert.comparison.failures) == ("cohort = 3", 50)
    assert lifecore.scan_batches(lots({3: [1] * 10 + [40]})) == ()


def test_a_lemon_elsewhere_does_not_hide_a_bad_batch():
    alerts = lifecore.scan_batches(lots({3: [1] * 60, 7: [1] * 10 + [80]}))
    assert [str(alert.batch) for alert in alerts] == ["cohort = 3"]


def test_a_later_alert_names_the_batches_that_were_set_aside():
    first, second = lifecore.scan_batches(lots({3: [1] * 90, 7: [1] * 50}))
    assert (first.set_aside, second.set_aside) == ((), (first.batch,))
    assert second.comparison.expected_if_typical == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize("records", get_args(Records))
def test_units_that_differ_raise_no_alert_however_they_are_recorded(records):
    assert lifecore.scan_batches(repaired(FRAIL, records)) == ()


def test_the_ratios_interval_has_the_width_of_two_negative_binomial_counts():
    # Half of the units claim 8 times and half never: a mean of 4, and a variance of 16.
    fleet = lots({lot: [8] * 50 for lot in range(10)})
    lower, upper = compare_batch(Exposure.of(fleet), fleet.cohorts.parent < 5).interval()
    error = np.sqrt(2 * 16 / 4**2 / 500)
    assert np.log(upper / lower) == pytest.approx(2 * 1.645 * error, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("records", get_args(Records))
def test_healthy_fleets_seldom_alert_and_a_bad_batch_is_mostly_found(records):
    def alerting(truth, seeds):
        fleets = (repaired(truth, records, seed, ["mode", "part_number"]) for seed in range(seeds))
        return np.mean([bool(lifecore.scan_batches(fleet)) for fleet in fleets])

    assert alerting(FRAIL, 40) <= 0.1
    assert alerting(replace(FRAIL, bad_ratio=4), 10) >= 0.8
