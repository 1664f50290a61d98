import numpy as np
import pytest
from scipy import stats

import lifecore
from lifecore.fleet.exposure import Exposure
from lifecore.recall.comparison import compare_batch
from lifecore.recall.evidence import NullModel
from tests.fleets import aged, with_lots

LOT = lifecore.Batch({"lot": ["L5"]})


def drifting(seed):
    return np.exp(np.cumsum(np.random.default_rng([seed, 1]).normal(0, 0.15, 48)))


def test_the_ratio_is_recovered_though_the_calendar_drifts():
    fleet = with_lots(2.0, level=drifting(0), units=100_000)
    found = compare_batch(Exposure.of(fleet), LOT.members(fleet))
    lower, upper = found.interval(0.999)
    assert lower < 2 < upper < 2.3


def test_at_one_age_the_ratio_is_that_of_the_two_rates():
    fleet = aged([("a", 10**6, 9), ("b", 4 * 10**6, 9)], [("a", 5, 300), ("b", 5, 400)])
    found = compare_batch(Exposure.of(fleet), np.array([True, False]))
    error = stats.norm.ppf(0.95) * np.sqrt(1 / 300 + 1 / 400)
    assert found.ratio == pytest.approx(3, rel=0.002)
    assert found.interval() == pytest.approx(3 * np.exp([-error, error]), rel=0.01)


def test_a_batch_without_failures_has_a_ratio_of_zero_and_a_finite_bound():
    fleet = aged([("a", 1_000, 9), ("b", 10**5, 9)], [("b", 5, 400)])
    found = compare_batch(Exposure.of(fleet), np.array([True, False]))
    assert (found.ratio, found.interval()[0]) == (0, 0)
    assert found.interval()[1] == pytest.approx(3 / 4, rel=0.05)


def test_the_whole_product_has_nothing_to_be_compared_with():
    assert compare_batch(Exposure.of(with_lots(1.0)), np.ones(36, dtype=bool)) is None


def test_the_bad_lot_is_found_once():
    fleet = with_lots(3.0, level=drifting(0))
    [alert] = lifecore.scan_batches(fleet)
    assert np.array_equal(alert.batch.members(fleet), LOT.members(fleet))
    assert (alert.units, alert.p_value < 1e-6) == (6_000, True)


@pytest.mark.parametrize("seed", range(6))
def test_a_lot_that_is_also_a_window_of_months_goes_by_its_name(seed):
    assert lifecore.scan_batches(with_lots(3.0, seed))[0].batch == LOT


@pytest.mark.parametrize("lean", [1e-9, -1e-9])
def test_rounding_does_not_decide_between_equal_batches(lean, monkeypatch):
    cohorts = [(name, 2_000, 9) for name in "abcdefghijkl"]
    counts = {name: 30 if name in "bcde" else 4 for name, *_ in cohorts}
    failures = [(name, age, count) for name, count in counts.items() for age in (1, 2, 3, 4)]
    scores, deviance = NullModel.scores, NullModel.deviance
    monkeypatch.setattr(NullModel, "scores", lambda f: scores(f) * (1 + lean * f.search.first))
    monkeypatch.setattr(NullModel, "deviance", lambda f, at: deviance(f, at) * (1 + lean * at))
    alerts = lifecore.scan_batches(aged(cohorts, failures))
    assert [str(alert.batch) for alert in alerts] == [f"cohort = {name}" for name in "bcde"]


@pytest.mark.slow
def test_healthy_drifting_fleets_seldom_raise_an_alert():
    alarms = sum(bool(lifecore.scan_batches(with_lots(1.0, s, drifting(s)))) for s in range(60))
    assert alarms <= stats.binom.ppf(0.99, 60, 0.05)


def test_on_the_age_clock_cohorts_are_searched():
    cohorts = [(name, 2_000, age) for name, age in zip("abcd", (5, 7, 9, 11), strict=True)]
    failures = [(name, age, 20 if name == "b" else 4) for name in "abcd" for age in (1, 2, 3, 4)]
    [alert] = lifecore.scan_batches(aged(cohorts, failures))
    assert str(alert.batch) == "cohort = b"
