import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

from lifecore.lifetimes.at_age import age_estimates
from lifecore.lifetimes.complete import CompleteSample
from lifecore.lifetimes.log_t import LogT
from lifecore.lifetimes.lognormal_predictive import LognormalPrediction
from lifecore.lifetimes.sample import sample_intervals
from tests.complete_samples import SAMPLES, ends

GUIDANCE = SAMPLES["guidance_system"]
CASES = [{}, {"mu": 4.0}, {"sigma": 1.5}]


def test_the_estimates_of_the_guidance_systems():
    fit = LognormalPrediction.fit(CompleteSample.of(GUIDANCE)).plug_in
    assert (fit.centre, fit.spread) == pytest.approx((4.151073, 1.886315), abs=5e-7)


@pytest.mark.parametrize(
    ("method", "lower", "upper"),
    [("exact", 2.05857, 1958.893), ("predictive", 2.26454, 1780.726), ("shortest", 0, 822.888)],
)
def test_intervals_match_the_formulas(method, lower, upper):
    found = ends(sample_intervals(GUIDANCE, [0.9]), "next lifetime", f"lognormal-{method}", 0.9)
    assert found[0] == pytest.approx(lower, abs=5e-6)
    assert found[1] == pytest.approx(upper, abs=5e-4)


@pytest.mark.parametrize(
    ("target", "method", "expected"),
    [
        ("reliability", "lognormal-plug-in", [0.986119, 0.836444, 0.404881, 0.071951]),
        ("reliability", "lognormal-predictive", [0.977908, 0.824838, 0.408326, 0.084618]),
        ("hazard", "lognormal-plug-in", [0.019045, 0.015643, 0.005074, 0.001010]),
        ("hazard", "lognormal-predictive", [0.023590, 0.015453, 0.004850, 0.000871]),
    ],
)
def test_reliability_and_hazard_match_the_formulas(target, method, expected):
    rows = age_estimates(GUIDANCE, [1, 10, 100, 1000])
    found = [row.estimate for row in rows if (row.target, row.method) == (target, method)]
    assert found == pytest.approx(expected, abs=5e-7)


def test_the_papers_own_numbers_follow_from_its_inflated_sigma():
    logs = np.log(GUIDANCE)
    inflated = np.exp(logs.mean() + (logs - logs.mean()) * 20 / 19)
    assert np.log(inflated).std() == pytest.approx(1.9856, abs=5e-5)
    intervals = sample_intervals(inflated, [0.9])
    printed = {"exact": (1.7188, 2346.08), "predictive": (1.9003, 2122.18), "shortest": (0, 941.62)}
    for method, expected in printed.items():
        found = ends(intervals, "next lifetime", f"lognormal-{method}", 0.9)
        assert found == pytest.approx(expected, rel=2e-4)
    first_row = [row.estimate for row in age_estimates(inflated, [1])]
    assert first_row == pytest.approx([0.9726, 0.9817, 0.027345, 0.023013], rel=1e-4)


@pytest.mark.parametrize("known", CASES)
def test_the_predictive_density_is_the_normalised_maximum_of_the_joint_likelihood(known):
    past = np.log(GUIDANCE[::3])

    def joint(log_age):
        logs = np.append(past, log_age)
        mu = known.get("mu", logs.mean())
        sigma = known.get("sigma", np.sqrt(np.mean((logs - mu) ** 2)))
        return np.prod(np.exp(-(((logs - mu) / sigma) ** 2) / 2) / sigma)

    def mass(start):
        return integrate.quad(joint, start, np.inf, epsabs=0)[0]

    fit = LognormalPrediction.fit(CompleteSample.of(GUIDANCE[::3]), **known).predictive
    ages = np.array([0.5, 30, 4000])
    density = np.array([joint(np.log(age)) / age for age in ages]) / mass(-np.inf)
    reliability = np.array([mass(np.log(age)) for age in ages]) / mass(-np.inf)
    assert fit.hazard(ages) * fit.reliability(ages) == pytest.approx(density)
    assert fit.reliability(ages) == pytest.approx(reliability)
    assert fit.hazard(ages) == pytest.approx(density / reliability)


@pytest.mark.parametrize("known", CASES)
def test_the_frequentist_interval_covers_its_level_in_each_case(known):
    """With mu known, the printed equation 13 would cover 0.924 here."""
    truth, shares = stats.lognorm(1.5, scale=math.exp(4)), []
    for past in truth.rvs((4000, 4), random_state=np.random.default_rng(0)):
        fit = LognormalPrediction.fit(CompleteSample.of(past), **known)
        bounds = fit.frequentist.equal_tails(np.array([0.9]))
        shares.append([bounds.lower[0], bounds.upper[0]])
    covered = np.diff(truth.cdf(shares))
    assert covered.mean() == pytest.approx(0.9, abs=3 * covered.std() / math.sqrt(covered.size))


@pytest.mark.parametrize("degrees", [3, 10, 200, math.inf])
@pytest.mark.parametrize("spread", [0.01, 0.3, 0.6, 1, 1.3, 2.5])
def test_no_interval_of_the_same_level_is_shorter_than_the_shortest(degrees, spread):
    levels = np.array([0.2, 0.5, 0.9, 0.99])
    found = LogT(0, spread, degrees).shortest(levels)
    below = np.linspace(0, 1, 2000, endpoint=False)[:, None] * (1 - levels)
    lower, upper = np.exp(spread * stats.t.ppf([below, below + levels], degrees).clip(max=200))
    assert np.all(found.upper - found.lower <= (upper - lower).min(axis=0) * (1 + 1e-9))
    with np.errstate(divide="ignore"):
        held = np.diff(stats.t.cdf(np.log([found.lower, found.upper]) / spread, degrees), axis=0)
    assert held[0] == pytest.approx(levels)


@pytest.mark.parametrize("degrees", [3, 50, 5000, math.inf])
@pytest.mark.parametrize("score", [-8, 0, 29, 31, 60, 600])
def test_the_hazard_is_accurate_where_the_reliability_underflows(degrees, score):
    with mpmath.workdps(30):
        z, n = mpmath.mpf(score), mpmath.mpf(degrees)

        def relative_density(x):
            if math.isinf(degrees):
                return mpmath.exp((z * z - x * x) / 2)
            return ((n + z * z) / (n + x * x)) ** ((n + 1) / 2)

        points = [z + step for step in (0, 0.01, 0.1, 1, 8, 30, 1000)] + [mpmath.inf]
        expected = float(mpmath.exp(-z) / mpmath.quad(relative_density, points))
    found = LogT(0, 1, degrees).hazard(np.exp([float(score)]))
    assert found[0] == pytest.approx(expected, rel=1e-9, abs=0)
