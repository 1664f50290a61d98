import numpy as np
import pytest
from scipy import stats

import lifecore
from tests.fleets import aged, example


def test_no_failures_bound_the_scale_from_below():
    found = lifecore.weibayes(aged([("a", 100, 500)]), shape=2)
    assert found.scale_lower_bound(0.95) == pytest.approx(2888.81, abs=0.005)
    assert found.scale == np.inf


def test_the_bound_with_failures_is_the_chi_square_one():
    found = lifecore.weibayes(aged([("a", 10, 5)], [("a", 2, 1), ("a", 4, 1)]), shape=2)
    exposure = 8 * 25 + 4 + 16
    assert found.scale == pytest.approx(np.sqrt(exposure / 2))
    assert found.scale_lower_bound(0.9) == pytest.approx(
        np.sqrt(2 * exposure / stats.chi2.ppf(0.9, 6))
    )


def test_at_the_fitted_shape_grouped_failures_give_the_fitted_scale():
    found = lifecore.weibayes(example("heat_exchanger"), shape=2.530866)
    assert found.scale == pytest.approx(66.022, rel=1e-5)


def test_a_shape_turns_a_withheld_forecast_into_bounds():
    fleet = aged([("a", 100, 500)])
    withheld = lifecore.forecast(fleet, horizon=1, step=2_500)
    assert withheld.headline is None
    assert "set shape" in withheld.reason
    headline = lifecore.forecast(fleet, horizon=1, step=2_500, shape=2, levels=0.9).headline
    at_the_bound = 100 * -np.expm1(-(3000**2 - 500**2) / 2888.81**2)
    assert headline.method == "weibayes"
    assert headline.counts.lower[-1, 0] == 0
    assert headline.counts.upper[-1, 0] == pytest.approx(at_the_bound, abs=2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"shape": 2, "families": "lognormal"}, "no meaning for another family"),
        ({"shape": 2, "methods": "gpq"}, "Drop the shape or the method"),
        ({"methods": "weibayes"}, "needs a known Weibull shape"),
        ({"shape": -1}, "above 0"),
    ],
)
def test_combinations_without_meaning_are_refused_by_name(options, words):
    with pytest.raises(lifecore.InputError, match=words):
        lifecore.forecast(aged([("a", 100, 500)]), **options)
