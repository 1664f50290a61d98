import math

import numpy as np
import pytest
from scipy import stats

from lifecore.lifetimes.box_cox import BoxCox
from lifecore.lifetimes.complete import CompleteSample
from lifecore.lifetimes.root import find_root
from lifecore.lifetimes.weibull_median import WeibullPower


@pytest.mark.parametrize(
    ("function", "a", "b", "root"),
    [
        (math.cos, 0, 3, math.pi / 2),
        (math.cos, 3, 0, math.pi / 2),
        (lambda x: math.exp(x) - 2, -5, 300, math.log(2)),
        (lambda x: 1 / x - 1e-3, 0.5, 1e6, 1000),
        (lambda x: x, 0, 1, 0),
        (lambda x: x, -1, 1, 0),
    ],
)
def test_known_roots_are_found(function, a, b, root):
    assert find_root(function, a, b) == pytest.approx(root, rel=1e-10)


@pytest.mark.parametrize("size", [3, 5, 40, 2000])
def test_the_fitted_powers_solve_their_likelihood_equations(size):
    for x in np.random.default_rng(0).gamma(0.7, size=(10, size)):
        sample = CompleteSample.of(x)
        power = stats.boxcox_normmax(x, method="mle")
        assert BoxCox.fit(sample).power == pytest.approx(power, rel=1e-5, abs=1e-6)
        shape = WeibullPower.fit(sample).power / 0.2654
        assert np.average(np.log(x), weights=x**shape) - np.log(x).mean() == pytest.approx(
            1 / shape
        )
