import numpy as np
import pytest
from scipy import stats

from lifecore.lifetimes.box_cox import BoxCox
from lifecore.lifetimes.complete import CompleteSample
from lifecore.lifetimes.sample import sample_intervals
from lifecore.lifetimes.weibull_median import WeibullPower
from tests.complete_samples import SAMPLES, ends

# Recomputed from the papers' formulas; docs/lifetimes.md says why their own tables differ.
MEDIANS = [
    ("insulating_fluid", "box-cox", 0.9, 3.7117, 30.5679),
    ("insulating_fluid", "box-cox", 0.95, 2.8809, 37.6662),
    ("insulating_fluid", "box-cox", 0.99, 1.6312, 58.5455),
    ("insulating_fluid", "box-cox-uncorrected", 0.95, 3.2023, 34.5555),
    ("insulating_fluid", "lognormal-exact", 0.95, 2.7490, 31.3668),
    ("ball_bearing", "box-cox", 0.9, 52.8878, 79.5333),
    ("ball_bearing", "box-cox", 0.95, 50.5982, 82.8303),
    ("ball_bearing", "box-cox", 0.99, 46.0755, 90.0719),
    ("ball_bearing", "box-cox-uncorrected", 0.95, 51.5755, 81.3952),
    ("ball_bearing", "lognormal-exact", 0.95, 50.3907, 79.9261),
    ("repair_time", "box-cox", 0.9, 1.3604, 2.4496),
    ("repair_time", "box-cox", 0.95, 1.2853, 2.6026),
    ("repair_time", "box-cox", 0.99, 1.1474, 2.9444),
    ("repair_time", "box-cox-uncorrected", 0.95, 1.3183, 2.5330),
    ("repair_time", "lognormal-exact", 0.95, 1.3876, 2.6891),
    ("vehicle", "weibull-power", 0.9, 703.8956, 1279.7062),
    ("vehicle", "weibull-power", 0.95, 654.5062, 1351.9002),
    ("vehicle", "weibull-power", 0.99, 556.9836, 1511.7637),
    ("vehicle", "weibull-power-uncorrected", 0.95, 662.8135, 1315.9663),
    ("repair_time", "weibull-power", 0.9, 1.6643, 3.0544),
    ("repair_time", "weibull-power", 0.95, 1.5586, 3.2302),
    ("repair_time", "weibull-power", 0.99, 1.3609, 3.6083),
    ("repair_time", "weibull-power-uncorrected", 0.95, 1.5637, 3.1157),
]


@pytest.mark.parametrize(("name", "method", "level", "lower", "upper"), MEDIANS)
def test_median_intervals_match_the_formulas_to_four_places(name, method, level, lower, upper):
    found = ends(sample_intervals(SAMPLES[name], [level]), "median", method, level)
    assert found == pytest.approx((lower, upper), abs=5.1e-5)


@pytest.mark.parametrize(
    ("name", "power"),
    [("insulating_fluid", 0.0827), ("ball_bearing", 0.1905), ("repair_time", -0.1014)],
)
def test_the_box_cox_power_is_the_published_one(name, power):
    assert BoxCox.fit(CompleteSample.of(SAMPLES[name])).power == pytest.approx(power, abs=5e-5)


@pytest.mark.parametrize(("name", "power"), [("vehicle", 0.42606), ("repair_time", 0.23848)])
def test_the_weibull_power_matches_to_five_places(name, power):
    fit = WeibullPower.fit(CompleteSample.of(SAMPLES[name]))
    assert fit.power == pytest.approx(power, abs=5e-6)


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("insulating_fluid", (4.3593, 40.7297)),
        ("ball_bearing", (56.0574, 85.6097)),
        ("repair_time", (1.7122, 3.1426)),
    ],
)
def test_nelsons_interval_is_the_printed_one_once_t_replaces_the_normal_quantile(name, printed):
    level = 2 * stats.norm.cdf(stats.t.ppf(0.975, SAMPLES[name].size - 1)) - 1
    found = ends(sample_intervals(SAMPLES[name], [level]), "median", "weibull-nelson", level)
    assert found == pytest.approx(printed, rel=2e-4)  # Nelson's constants have four places


@pytest.mark.parametrize("size", [3, 5, 6, 10, 23, 100, 5001])
@pytest.mark.parametrize("level", [0.5, 0.9, 0.99])
def test_the_distribution_free_median_uses_the_innermost_ranks_that_cover(size, level):
    intervals = sample_intervals(np.arange(1, size + 1), [level])
    rank, upper = ends(intervals, "median", "distribution-free", level)
    assert upper == (size + 1 - rank if rank else np.inf)
    coverage = 1 - 2 * stats.binom.cdf([rank - 1, rank], size, 0.5)
    assert coverage[0] >= level > coverage[1]


def test_an_end_beyond_the_range_of_the_transform_is_zero_or_infinity():
    skewed_right = sample_intervals([1, 1.1, 1.3, 50], [0.99])
    skewed_left = sample_intervals([1, 47, 49, 50], [0.99])
    assert ends(skewed_right, "median", "box-cox", 0.99)[1] == np.inf
    assert ends(skewed_left, "median", "box-cox", 0.99)[0] == 0
    assert ends(skewed_left, "median", "weibull-power", 0.99)[0] == 0


def test_box_cox_is_the_lognormal_interval_when_the_logarithms_are_symmetric():
    intervals = sample_intervals([1, 10, 100, 1000, 10000], [0.9])
    assert ends(intervals, "median", "box-cox-uncorrected", 0.9) == pytest.approx(
        ends(intervals, "median", "lognormal-exact", 0.9), rel=1e-6
    )


def test_box_cox_covers_a_lognormal_median_as_often_as_an_independent_simulation_found():
    levels, expected, runs = np.array([0.9, 0.95, 0.99]), np.array([0.893, 0.948, 0.989]), 3000
    covered = np.zeros(3)
    for lifetimes in np.random.default_rng(0).lognormal(1, 1, (runs, 10)):
        bounds = BoxCox.fit(CompleteSample.of(lifetimes)).median(levels)
        covered += (bounds.lower <= np.e) & (np.e <= bounds.upper)
    assert np.all(abs(covered / runs - expected) < 3 * np.sqrt(expected * (1 - expected) / runs))
