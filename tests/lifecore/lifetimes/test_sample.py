import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifecore.errors import InputError
from lifecore.lifetimes.at_age import age_estimates
from lifecore.lifetimes.sample import sample_intervals
from tests.complete_samples import SAMPLES

BEARINGS = SAMPLES["ball_bearing"]
POSITIVE = st.floats(min_value=5e-324, allow_infinity=False)


def numbers(intervals):
    return np.array([(i.lower, i.estimate, i.upper) for i in intervals])


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("unit", [1e-300, 1e-9, 3.15e18, 1e300])
def test_the_unit_only_rescales_the_answer(name, unit):
    plain, scaled = (sample_intervals(SAMPLES[name] * u, future=5) for u in (1, unit))
    np.testing.assert_allclose(numbers(scaled) / unit, numbers(plain), rtol=1e-6)


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_the_unit_leaves_reliability_alone_and_divides_the_hazard(unit):
    plain, scaled = (age_estimates(BEARINGS * u, [50 * u]) for u in (1, unit))
    for before, after in zip(plain, scaled, strict=True):
        factor = unit if before.target == "hazard" else 1
        assert after.estimate * factor == pytest.approx(before.estimate)


def test_the_order_of_lifetimes_and_levels_does_not_matter():
    assert sample_intervals(BEARINGS[::-1], [0.9, 0.8, 0.9]) == sample_intervals(
        pd.Series(BEARINGS), [0.8, 0.9]
    )


def assert_ordered(lifetimes, **known):
    intervals = sample_intervals(lifetimes, [1e-9, 0.6, 0.9, 1 - 1e-15], 3, **known)
    lower, estimate, upper = numbers(intervals).T
    assert np.all((lower >= 0) & (lower <= upper) & (estimate >= 0))
    usual = np.array([i.level > 0.5 for i in intervals])
    assert np.all((lower <= estimate) & (estimate <= upper) | ~usual)
    assert all(row.estimate >= 0 for row in age_estimates(lifetimes, [5e-324, 1, 1e308], **known))


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.lists(POSITIVE, min_size=3, max_size=12).filter(lambda x: max(x) / min(x) > 1.001),
    st.sampled_from([{}, {"mu": 700.0}, {"sigma": 1e-10}, {"sigma": 1e3}]),
)
def test_any_positive_sample_gives_ordered_bounds_and_no_nan(lifetimes, known):
    assert_ordered(lifetimes, **known)


@pytest.mark.parametrize(
    "lifetimes",
    [
        [1, 1, 2],
        [1] * 5000 + [2],
        [1] + [2] * 5000,
        [1e9, 1e9 + 1, 1e9 + 3],
        [1e-300, 1, 1e300],
        [1.5e308, 1.6e308, 1.7e308, 1.75e308],
    ],
)
def test_ties_and_extreme_spreads_give_ordered_bounds_and_no_nan(lifetimes):
    assert_ordered(lifetimes)


@pytest.mark.parametrize(
    ("size", "known", "for_median", "for_next"),
    [
        (9, {}, "box-cox", "lognormal-exact"),
        (10, {}, "box-cox", "box-cox"),
        (99, {}, "box-cox", "box-cox"),
        (100, {}, "distribution-free", "box-cox"),
        (20, {"mu": 2.0}, "box-cox", "lognormal-exact-known-mu"),
        (20, {"sigma": 1.0}, "box-cox", "lognormal-exact-known-sigma"),
    ],
)
def test_one_method_is_recommended_for_each_target(size, known, for_median, for_next):
    intervals = sample_intervals(np.arange(1, size + 1), future=4, **known)
    assert {(i.target, i.method) for i in intervals if i.recommended} == {
        ("median", for_median),
        ("next lifetime", for_next),
        ("mean of 4", "inverse-gaussian-exact"),
    }


@pytest.mark.parametrize(
    ("lifetimes", "message"),
    [
        ([], "at least 3"),
        ([1, 2], "at least 3"),
        ([7, 7, 7], "are equal"),
        ([0.3, 0.1 + 0.2, 0.3], "are equal"),
        ([1, 0, 2], "lifetime 2 is 0"),
        ([1, 2, -3], "lifetime 3 is -3"),
        ([1, np.nan, 2], "lifetime 2 is nan"),
        ([1, None, 2], "lifetime 2 is nan"),
        ([1, 2, np.inf], "lifetime 3 is inf"),
        (5, "plain list"),
        ([True, False, True], "plain list"),
        (["90", "100", "120+"], "censored"),
        (pd.Series(["90", "100", "120+"]), "censored"),
        ([(90, 1), (100, 1), (120, 0)], "censored"),
        ([90, 100, (120, None)], "censored"),
        (pd.DataFrame({"age": [90, 100, 120], "failed": [1, 1, 0]}), "censored"),
        (np.ma.array([80, 90, 100, 120], mask=[0, 0, 0, 1]), "censored"),
    ],
)
def test_anything_but_a_plain_sample_with_some_spread_is_refused(lifetimes, message):
    with pytest.raises(InputError, match=message):
        sample_intervals(lifetimes)
    with pytest.raises(InputError, match=message):
        age_estimates(lifetimes, [1])


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"levels": [90]}, "give 0.9"),
        ({"levels": [0]}, "between 0 and 1"),
        ({"levels": [np.nan]}, "between 0 and 1"),
        ({"levels": []}, "no level"),
        ({"future": 0}, "whole number"),
        ({"future": 2.5}, "whole number"),
        ({"mu": 1, "sigma": 1}, "Give one"),
        ({"mu": np.nan}, "logarithm"),
        ({"sigma": 0}, "standard deviation"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused(question, message):
    with pytest.raises(InputError, match=message):
        sample_intervals(BEARINGS, **question)
