import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifecore
from lifecore.simulated.cohorts import weibull_hazard
from tests.fleets import aged, example, simulated


def intervals(fleet, ages=(), **options):
    options = {"methods": "direct", "families": "weibull", "levels": 0.9} | options
    found = lifecore.field_intervals(lifecore.forecast(fleet, **options), ages=ages)
    return {one.target: one for one in found}


def test_with_very_many_failures_every_target_is_that_of_the_true_distribution():
    truth = stats.weibull_min(2.0, scale=60)
    found = intervals(simulated(units=10**6, cumulative_hazard=weibull_hazard(2.0, 60)), [20.0])
    for target, share in (("B1", 0.01), ("B10", 0.1), ("median", 0.5)):
        one = found[target]
        assert [one.lower, one.estimate, one.upper] == pytest.approx(
            [truth.ppf(share)] * 3, rel=0.003
        )
    shares = np.array([0.05, 0.5, 0.95])
    for target, age in (("next lifetime", 0), ("remaining life", 20)):
        one = found[target]
        left = truth.isf(truth.sf(age) * (1 - shares)) - age
        assert [one.lower, one.estimate, one.upper] == pytest.approx(left, rel=0.003)
    assert found["share failing"].estimate == pytest.approx(truth.cdf(20), rel=0.003)


def test_the_survivors_count_so_the_median_is_far_past_every_failure():
    found = intervals(example("heat_exchanger"))
    median = 66.022 * np.log(2) ** (1 / 2.53087)
    assert found["median"].estimate == pytest.approx(median, rel=1e-4)
    assert 3 < found["median"].lower < median < found["median"].upper
    assert found["median"].extrapolation == pytest.approx(median / 3, rel=1e-4)


def test_a_result_within_the_ages_seen_is_not_extrapolated():
    found = intervals(simulated(), [12.0])
    assert found["share failing"].extrapolation == pytest.approx(12 / 35)
    assert found["B1"].extrapolation < 1 < found["B10"].extrapolation


def test_an_exponential_interval_is_near_the_chi_square_one():
    fleet = aged([("a", 10**5, 10)], [("a", age, 10) for age in range(1, 11)])
    median = intervals(fleet, families="exponential")["median"]
    exact = np.log(2) * 2e6 / stats.chi2.ppf([0.95, 0.05], 200)
    assert [median.lower, median.upper] == pytest.approx(exact, rel=0.03)


def test_a_share_that_can_never_fail_has_an_infinite_life():
    hazard = weibull_hazard(1.5, 5)
    fleet = simulated(cumulative_hazard=lambda age: -np.log1p(0.05 * np.expm1(-hazard(age))))
    found = intervals(fleet, families="limited-failure", replicates=500)
    assert np.isfinite(found["B1"].upper)
    assert found["median"].lower == found["next lifetime"].upper == np.inf


def test_families_that_fit_alike_are_pooled_into_a_wider_interval():
    fleet = example("heat_exchanger")
    alone, pooled = intervals(fleet)["median"], intervals(fleet, families=())["median"]
    assert pooled.family == "average"
    assert pooled.upper > 3 * alone.upper


def test_a_withheld_forecast_has_no_life_intervals():
    with pytest.raises(lifecore.WithheldError, match="no failures"):
        intervals(aged([("a", 9, 5)]))


@pytest.mark.parametrize("names", [["a", "b"], ["b", "a"]])
def test_the_share_failing_is_given_at_the_end_of_the_newest_cover_whatever_its_name(names):
    cohorts = {"cohort": names, "units": 900, "age": [20.0, 10.0], "warranty_months": [30, 18]}
    failures = {"cohort": names[0], "age": np.linspace(2, 19, 30)}
    fleet = lifecore.make_fleet(pd.DataFrame(cohorts), pd.DataFrame(failures))
    found = lifecore.field_intervals(lifecore.forecast(fleet, families="weibull", levels=0.9))
    assert [one.age for one in found if one.target == "share failing"] == [18, 20, 40]
