import numpy as np
import pytest
from scipy import special, stats

from lifecore.lifetimes.complete import CompleteSample
from lifecore.lifetimes.inverse_gaussian_mean import InverseGaussianMean
from lifecore.lifetimes.sample import sample_intervals
from tests.complete_samples import SAMPLES, ends

REPAIRS = SAMPLES["repair_time"]


def test_the_inverse_gaussian_estimates_of_the_repair_times():
    fit = InverseGaussianMean.fit(CompleteSample.of(REPAIRS))
    mean = np.exp(fit.log_mean)
    assert (mean, fit.dispersion / mean) == pytest.approx((3.606522, 0.602826), abs=5e-7)


@pytest.mark.parametrize(
    ("target", "method", "lower", "upper"),
    [
        ("next lifetime", "i1", 0.3185, 40.8381),
        ("next lifetime", "i2", 0.3074, 42.3128),
        ("next lifetime", "exact", 0.3296, 49.0822),
        ("mean of 10", "i1", 1.2009, 10.8309),
        ("mean of 10", "i2", 1.0575, 12.2996),
        ("mean of 10", "exact", 1.3918, 11.6236),
    ],
)
def test_inverse_gaussian_intervals_match_the_formulas(target, method, lower, upper):
    found = ends(sample_intervals(REPAIRS, [0.95], 10), target, f"inverse-gaussian-{method}", 0.95)
    assert found == pytest.approx((lower, upper), abs=5.1e-5)


@pytest.mark.parametrize("m", [2, 7, 1000])
def test_the_exact_ends_put_the_pivot_at_its_f_quantile(m):
    x = SAMPLES["vehicle"]
    y = np.array(ends(sample_intervals(x, [0.9], m), f"mean of {m}", "inverse-gaussian-exact", 0.9))
    n, mean = x.size, x.mean()
    pivot = n * m * (n - 1) * (y - mean) ** 2 / (mean * y * (n * mean + m * y))
    assert pivot / np.sum(1 / x - 1 / mean) == pytest.approx([stats.f.ppf(0.9, 1, n - 1)] * 2)


def test_the_exact_interval_of_a_widely_spread_sample_has_no_upper_end():
    intervals = sample_intervals(SAMPLES["insulating_fluid"], [0.95])
    lower, upper = ends(intervals, "next lifetime", "inverse-gaussian-exact", 0.95)
    assert 0 < lower < upper == np.inf


def test_the_exact_interval_covers_95_percent_with_five_lifetimes():
    rng, runs, covered = np.random.default_rng(0), 10_000, 0
    for past, future in zip(rng.wald(3, 1, (runs, 5)), rng.wald(3, 4, runs), strict=True):
        bounds = InverseGaussianMean.fit(CompleteSample.of(past)).exact(np.array([0.95]), 4)
        covered += bounds.lower[0] <= future <= bounds.upper[0]
    assert covered / runs == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / runs))


@pytest.mark.parametrize("name", SAMPLES)
def test_the_box_cox_next_lifetime_agrees_with_scipys_transformation(name):
    values, power = stats.boxcox(SAMPLES[name])
    n = values.size
    normal = stats.t.interval(0.9, n - 1, values.mean(), values.std(ddof=1) * np.sqrt(1 + 1 / n))
    found = ends(sample_intervals(SAMPLES[name], [0.9]), "next lifetime", "box-cox", 0.9)
    assert found == pytest.approx(special.inv_boxcox(normal, power), rel=1e-6)


@pytest.mark.parametrize(("size", "expected"), [(18, (0, np.inf)), (19, (1, 19)), (39, (2, 38))])
def test_nineteen_lifetimes_are_the_fewest_whose_range_holds_90_percent(size, expected):
    intervals = sample_intervals(np.arange(1, size + 1), [0.9])
    assert ends(intervals, "next lifetime", "distribution-free", 0.9) == expected
