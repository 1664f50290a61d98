from typing import get_args

import mpmath
import numpy as np
import pytest
from scipy import stats

from lifecore.fitting.curves import Curves, solve_rising
from lifecore.fitting.families import FAMILIES
from lifecore.names import FamilyName

AGES = np.array([0.01, 0.3, 1.0, 2.5, 9.0])
CENTRE = 0.4
SURVIVAL = {
    "weibull": lambda t, k, s: stats.weibull_min.sf(t, k, scale=s),
    "lognormal": lambda t, m, s: stats.lognorm.sf(t, s, scale=np.exp(m)),
    "loglogistic": lambda t, m, s: stats.fisk.sf(t, 1 / s, scale=np.exp(m)),
    "frechet": lambda t, m, s: stats.invweibull.sf(t, 1 / s, scale=np.exp(m)),
    "exponential": lambda t, s: stats.expon.sf(t, scale=s),
    "gamma": lambda t, k, s: stats.gamma.sf(t, k, scale=s),
    "inverse-gaussian": lambda t, m, k: stats.invgauss.sf(t, m / k, scale=k),
    "limited-failure": lambda t, k, s, p: 1 - p * stats.weibull_min.cdf(t, k, scale=s),
    "dead-on-arrival": lambda t, k, s, p: (1 - p) * stats.weibull_min.sf(t, k, scale=s),
    "two-weibull": lambda t, a, b, c, d: np.exp(-((t / b) ** a) - (t / d) ** c),
}
every_family = pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)


@pytest.fixture(autouse=True)
def _unused_branches_may_overflow():
    with np.errstate(all="ignore"):
        yield


def some_theta(family):
    return np.array([[-0.8], [0.3], [-1.2], [0.6]])[: family.size]


def test_the_names_that_settings_accept_are_the_families():
    assert tuple(FAMILIES) == get_args(FamilyName)


@every_family
def test_survival_matches_scipy_under_the_reported_parameters(family):
    theta = some_theta(family)
    parameters = np.ravel(family.parameters(theta, CENTRE))
    survival = np.exp(-Curves(family, CENTRE, theta).cumulative_hazard(AGES))
    assert survival == pytest.approx(SURVIVAL[family.name](AGES, *parameters), rel=1e-10)


@every_family
def test_the_hazard_is_the_slope_of_the_cumulative_hazard(family):
    theta, x = some_theta(family), np.log(AGES[1:4])[:, None]
    above, below = (family.cumulative_hazard(theta, x + shift) for shift in (1e-6, -1e-6))
    assert np.exp(family.log_hazard(theta, x)) == pytest.approx((above - below) / 2e-6, rel=1e-6)


@every_family
def test_gradients_match_central_differences(family):
    theta, x = some_theta(family), np.log(AGES[1:])[:, None]
    hazard, gradients = family.hazard_gradient(theta, x)
    assert hazard == pytest.approx(np.exp(family.log_cumulative_hazard(theta, x)), rel=1e-9)
    for gradient, shift in zip(gradients, 1e-5 * np.eye(family.size)[:, :, None], strict=True):
        above, below = (family.cumulative_hazard(theta + s, x) for s in (shift, -shift))
        assert gradient == pytest.approx((above - below) / 2e-5, rel=1e-4, abs=1e-8)


def _inverse_gaussian_tails(t, mean, shape):
    root = mpmath.sqrt(shape / t)
    late = mpmath.exp(2 * shape / mean) * mpmath.ncdf(-root * (t / mean + 1))
    return mpmath.ncdf(root * (t / mean - 1)) + late, mpmath.ncdf(root * (1 - t / mean)) - late


def _by_z(cdf):
    return lambda t, m, s: (value := cdf((mpmath.log(t) - m) / s), 1 - value)


# The distribution function and the survival function.
EXACT_TAILS = {
    "lognormal": _by_z(mpmath.ncdf),
    "loglogistic": _by_z(lambda z: 1 / (1 + mpmath.exp(-z))),
    "frechet": _by_z(lambda z: mpmath.exp(-mpmath.exp(-z))),
    "gamma": lambda t, k, s: [
        mpmath.gammainc(k, *span, regularized=True) for span in ((0, t / s), (t / s, mpmath.inf))
    ],
    "inverse-gaussian": _inverse_gaussian_tails,
}


@pytest.mark.parametrize("name", EXACT_TAILS)
@pytest.mark.parametrize("age", [1e-4, 0.02, 40.0, 1500.0])
def test_both_tails_match_mpmath(name, age):
    family = FAMILIES[name]
    theta = some_theta(family)
    with mpmath.workdps(60):
        parameters = [mpmath.mpf(float(value[0])) for value in family.parameters(theta, 0.0)]
        cdf, survival = EXACT_TAILS[name](mpmath.mpf(age), *parameters)
        exact = mpmath.log(-mpmath.log1p(-cdf) if cdf < 0.5 else -mpmath.log(survival))
    found = family.log_cumulative_hazard(theta, np.log([[age]]))
    assert found[0, 0] == pytest.approx(float(exact), rel=1e-8)


def test_an_age_that_is_never_reached_is_infinite():
    curve = Curves(FAMILIES["limited-failure"], 0.0, some_theta(FAMILIES["limited-failure"]))
    targets = np.log(-np.log1p(-np.array([[0.1], [0.5]])))
    reached, never = np.exp(solve_rising(curve.log_cumulative_hazard, targets, 0.0))[:, 0]
    assert -np.expm1(-curve.cumulative_hazard(np.array(reached))) == pytest.approx(0.1)
    assert never == np.inf
