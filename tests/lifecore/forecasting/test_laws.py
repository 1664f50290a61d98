"""What must hold of every forecast, on random fleets."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import lifecore
from lifecore.simulated.cohorts import simulate_product, weibull_hazard
from tests.fleets import AS_OF

METHODS = ("adaptive", "direct", "gpq", "calibration", "plug-in")
seeded = settings(max_examples=12, deadline=None, derandomize=True, database=None)
seeds = st.integers(0, 2**32)


def aged_tables(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 6)
    ages, units = rng.uniform(0.5, 3, size), rng.integers(20, 400, size)
    cohort = np.repeat(np.arange(size), units)
    life = rng.uniform(2, 12) * rng.weibull(rng.uniform(0.7, 3), cohort.size)
    cohorts = pd.DataFrame({"cohort": np.arange(size), "units": units, "age": ages})
    return cohorts, pd.DataFrame({"cohort": cohort, "age": life})[life <= ages[cohort]]


def dated_tables(seed):
    rng = np.random.default_rng(seed)
    hazard = weibull_hazard(rng.uniform(0.6, 4), np.exp(rng.uniform(2.5, 6)))
    product = simulate_product(
        rng,
        cohorts=40,
        units=rng.integers(0, 60, 40),
        cumulative_hazard=hazard,
        daily=seed % 2 == 0,
    )
    return product.cohorts, product.failures


def run(cohorts, failures, **options):
    fleet = lifecore.make_fleet(cohorts, failures, as_of=AS_OF)
    return lifecore.forecast(
        fleet, **{"methods": METHODS, "horizon": 4, "replicates": 300} | options
    )


def assert_not_withheld(result):
    """A fleet with few failures may be, and then does not count as an example."""
    assume(result.predictions or result.fleet.failure_count >= 10)
    assert {"direct", "plug-in"} <= {one.method for one in result.predictions}, result.reason


def assert_same(one, other):
    assert [r.method for r in one.refusals] == [r.method for r in other.refusals]
    assert_not_withheld(one)
    pd.testing.assert_frame_equal(one.to_frame(), other.to_frame(), rtol=1e-5)


@seeded
@given(seeds, st.sampled_from([1e-9, 1 / 7, 3600.0, 1e12]))
def test_the_unit_of_time_changes_nothing(seed, unit):
    cohorts, failures = aged_tables(seed)
    scaled = (table.assign(age=table["age"] * unit) for table in (cohorts, failures))
    assert_same(run(cohorts, failures), run(*scaled, step=unit))


@seeded
@given(seeds, st.sampled_from([aged_tables, dated_tables]))
def test_the_order_of_rows_changes_nothing(seed, tables):
    shuffled = (table.sample(frac=1, random_state=1) for table in tables(seed))
    assert_same(run(*tables(seed)), run(*shuffled))


@seeded
@given(seeds, st.sampled_from([aged_tables, dated_tables]))
def test_splitting_cohorts_changes_nothing(seed, tables):
    cohorts, failures = tables(seed)
    failed = failures.assign(count=failures.get("count", 1)).groupby("cohort")["count"].sum()
    spare = (cohorts["units"] - cohorts["cohort"].map(failed).fillna(0).astype(int)) // 2
    twins = cohorts.assign(cohort=cohorts["cohort"].astype(str) + "b", units=spare)
    split = pd.concat([cohorts.assign(units=cohorts["units"] - spare), twins], ignore_index=True)
    assert_same(run(cohorts, failures), run(split, failures))


@seeded
@given(seeds)
def test_rows_after_the_as_of_date_change_nothing(seed):
    cohorts, failures = dated_tables(seed)
    known = cohorts[cohorts["in_service"] <= AS_OF], failures[failures["failure_date"] <= AS_OF]
    assert len(known[0]) < len(cohorts)
    assert_same(run(cohorts, failures), run(*known))


@settings(seeded, max_examples=40)
@given(seeds, st.sampled_from([aged_tables, dated_tables]))
def test_bounds_are_ordered_and_never_exceed_the_units_at_risk(seed, tables):
    result = run(*tables(seed), horizon=30, withhold_absurd=False)
    assert_not_withheld(result)
    assert result.headline.counts.upper[-1].min() > 0 or result.fleet.at_risk.sum() == 0
    for prediction in result.predictions:
        counts = prediction.counts
        ladder = np.column_stack([counts.lower[:, ::-1], counts.median, counts.upper])
        assert np.all(np.diff(ladder) >= 0)
        assert 0 <= ladder.min() <= ladder.max() <= result.fleet.at_risk.sum()
        assert counts.expected[-1] <= result.fleet.at_risk.sum() * (1 + 1e-6)
        assert prediction.expected_by_cohort.sum() == pytest.approx(counts.expected[-1])


def test_a_methods_result_does_not_depend_on_which_others_were_asked_for():
    tables = dated_tables(3)
    for method in ("adaptive", "gpq"):
        alone, among = run(*tables, methods=method).get(method), run(*tables).get(method)
        assert np.array_equal(alone.counts.upper, among.counts.upper)
