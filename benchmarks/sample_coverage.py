"""Simulated coverage of the complete-sample intervals, beside the papers' own simulations.

python -m benchmarks.sample_coverage [--samples N] [--seed S]

Exits with status 1 if a figure is further from its reference than Monte Carlo error allows.
"""

import argparse
import math
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from lifecore.arrays import Floats
from lifecore.lifetimes import distribution_free
from lifecore.lifetimes.box_cox import BoxCox
from lifecore.lifetimes.complete import CompleteSample, LifeBounds
from lifecore.lifetimes.inverse_gaussian_mean import InverseGaussianMean
from lifecore.lifetimes.lognormal_predictive import LognormalPrediction, lognormal_median
from lifecore.lifetimes.weibull_median import WeibullPower, nelson_median
from tasks.report.output import print_rows

LEVELS = np.array([0.9, 0.95, 0.99])
LIMIT = 3.5  # standard errors; some forty right figures all pass 49 times in 50
FAMILIES = {
    "lognormal 1": stats.lognorm(1),
    "weibull 1.5": stats.weibull_min(1.5),
    "gamma 0.5": stats.gamma(0.5),
    "inverse Gaussian 4": stats.invgauss(4),
    "loglogistic 3": stats.fisk(3),
}


class Check(NamedTuple):
    case: str
    figure: str
    reference: float
    simulated: float
    errors_apart: float


def draw(truth: Any, size: int, count: int, rng: np.random.Generator) -> list[CompleteSample]:
    return [CompleteSample.of(row) for row in truth.rvs((count, size), random_state=rng)]


def covers(bounds: list[LifeBounds], truth: Floats | float) -> Floats:
    """For each sample and level, 1 if the interval holds the true value."""
    lower, upper = np.array([(b.lower, b.upper) for b in bounds]).transpose(1, 0, 2)
    value = np.reshape(truth, (-1, 1))
    return np.asarray((lower <= value) & (value <= upper), dtype=float)


def compare(case: str, figure: str, draws: Floats, reference: float, runs: float) -> Check:
    """A mean of draws against a reference that is itself a mean of `runs` (infinite if exact)."""
    error = (draws.std() or 1 / math.sqrt(draws.size)) * math.sqrt(1 / draws.size + 1 / runs)
    apart = abs(draws.mean() - reference) / error
    return Check(case, figure, reference, float(draws.mean()), round(float(apart), 1))


def by_level(case: str, method: str, hits: Floats, references: Any, runs: float) -> Iterator[Check]:
    for level, column, reference in zip(LEVELS, hits.T, references, strict=True):
        yield compare(case, f"{method} {level:.0%}", column, float(reference), runs)


def box_cox_paper(count: int, rng: np.random.Generator) -> Iterator[Check]:
    case = "Box-Cox paper, Table 4.1: lognormal(1, 1), n = 10"
    samples = draw(stats.lognorm(1, scale=math.e), 10, count, rng)
    for method, bounds, printed in (
        ("box-cox", [BoxCox.fit(s).median(LEVELS) for s in samples], (0.8836, 0.9472, 0.9901)),
        (
            "lognormal-exact",
            [lognormal_median(s, LEVELS) for s in samples],
            (0.8957, 0.9441, 0.9907),
        ),
        ("weibull-nelson", [nelson_median(s, LEVELS) for s in samples], (0.7926, 0.8579, 0.9436)),
    ):
        yield from by_level(case, method, covers(bounds, math.e), printed, 10_000)

    case = "Box-Cox paper, Table 4.2: Weibull shape 1, n = 10"
    samples = draw(stats.weibull_min(1), 10, count, rng)
    hits = covers([nelson_median(s, LEVELS) for s in samples], math.log(2))
    yield from by_level(case, "weibull-nelson", hits, (0.8492, 0.9061, 0.9616), 10_000)
    # Ranks 2 and 9 serve 90% and 95%, and ranks 1 and 10 serve 99%.
    hits = covers([distribution_free.median(s, LEVELS) for s in samples], math.log(2))
    exact = 1 - np.array([22, 22, 2]) / 1024
    yield from by_level("Binomial law: the same", "distribution-free", hits, exact, math.inf)


def weibull_paper(count: int, rng: np.random.Generator) -> Iterator[Check]:
    case = "Weibull paper, Table 4.1: shape 1, n = 20"
    fits = [WeibullPower.fit(s) for s in draw(stats.weibull_min(1), 20, count, rng)]
    for method, corrected, printed in (
        ("weibull-power", True, (0.8946, 0.9492, 0.9912)),
        ("weibull-power-uncorrected", False, (0.8731, 0.9336, 0.9871)),
    ):
        hits = covers([fit.median(LEVELS, corrected=corrected) for fit in fits], math.log(2))
        yield from by_level(case, method, hits, printed, 10_000)


def inverse_gaussian_paper(count: int, rng: np.random.Generator) -> Iterator[Check]:
    mean, shape, level = 3, 0.25, np.array([0.95])
    samples = draw(stats.invgauss(mean / shape, scale=shape), 5, count, rng)
    fits = [InverseGaussianMean.fit(s) for s in samples]
    for future, i1, i2 in ((1, 0.948, 0.935), (5, 0.925, 0.858)):
        case = f"Padgett, Table 2: mean 3, shape 0.25, n = 5, m = {future}"
        means = rng.wald(mean, shape, (count, future)).mean(axis=1)
        for method, reference, runs in (
            ("i1", i1, 1e3),
            ("i2", i2, 1e3),
            ("exact", 0.95, math.inf),
        ):
            hits = covers([getattr(fit, method)(level, future) for fit in fits], means)
            source = case if math.isfinite(runs) else "Nominal: the same"
            yield compare(source, f"inverse-gaussian-{method} 95%", hits, reference, runs)


def lognormal_paper(count: int, rng: np.random.Generator) -> Iterator[Check]:
    """This paper has no coverage table. It computes coverage, and simulates bias and error."""
    truth = stats.lognorm(1, scale=math.e)
    samples = draw(truth, 10, count, rng)
    fits = [LognormalPrediction.fit(s) for s in samples]
    future = truth.rvs(count, random_state=rng)
    hits = covers([fit.predictive.equal_tails(LEVELS) for fit in fits], future)
    case = "Lognormal paper, section 3.3: lognormal(1, 1), n = 10"
    yield from by_level(case, "lognormal-predictive", hits, (0.8804, 0.9363, 0.9852), math.inf)
    for suffix, known in (("", {}), ("-known-mu", {"mu": 1.0}), ("-known-sigma", {"sigma": 1.0})):
        exact = [LognormalPrediction.fit(s, **known).frequentist for s in samples]
        hits = covers([each.equal_tails(LEVELS[:1]) for each in exact], future)
        yield compare("Nominal: the same", f"lognormal-exact{suffix} 90%", hits, 0.9, math.inf)

    age = np.array([5.0])
    true = {"reliability": truth.sf(age), "hazard": truth.pdf(age) / truth.sf(age)}
    for table, target, way, bias, squared_error in (
        (1, "reliability", "plug_in", -0.0138, 0.0137),
        (1, "reliability", "predictive", 0.0021, 0.0121),
        (2, "hazard", "plug_in", 0.0649, 0.0288),
        (2, "hazard", "predictive", 0.0154, 0.0108),
    ):
        errors = np.array([getattr(getattr(f, way), target)(age) for f in fits]) - true[target]
        case = f"Lognormal paper, Table {table}: the same, age 5"
        name = f"{target}, {way.replace('_', '-')}"
        yield compare(case, f"{name}: bias", errors, bias, 10_000)
        yield compare(case, f"{name}: mean squared error", errors**2, squared_error, 10_000)


def across_families(truth: Any, size: int, count: int, rng: np.random.Generator) -> dict[str, str]:
    """How the candidates for a recommendation do at 90%, whether or not their family is right."""
    level, samples = LEVELS[:1], draw(truth, size, count, rng)
    box_cox = [BoxCox.fit(s) for s in samples]
    gaussian = [InverseGaussianMean.fit(s) for s in samples]
    lognormal = [LognormalPrediction.fit(s).frequentist for s in samples]
    means = truth.rvs((count, 10), random_state=rng).mean(axis=1)

    def share(bounds: list[LifeBounds], value: Floats | float) -> str:
        return f"{100 * covers(bounds, value).mean():.1f}"

    def tails(bounds: list[LifeBounds]) -> str:
        lower, upper = np.array([(b.lower[0], b.upper[0]) for b in bounds]).T
        below, above = truth.cdf(lower).mean(), 1 - truth.cdf(upper).mean()
        return f"{100 * below:.1f}/{100 * above:.1f} ({np.isinf(upper).mean():.0%})"

    median = truth.median()
    return {
        "median box-cox": share([fit.median(level) for fit in box_cox], median),
        "lognormal": share([lognormal_median(s, level) for s in samples], median),
        "weibull": share([WeibullPower.fit(s).median(level) for s in samples], median),
        "free": share([distribution_free.median(s, level) for s in samples], median),
        "next box-cox": tails([fit.next_lifetime(level) for fit in box_cox]),
        "next lognormal": tails([fit.equal_tails(level) for fit in lognormal]),
        "next inv. Gaussian": tails([fit.exact(level, 1) for fit in gaussian]),
        "mean of 10 exact": share([fit.exact(level, 10) for fit in gaussian], means),
        "i1": share([fit.i1(level, 10) for fit in gaussian], means),
        "i2": share([fit.i2(level, 10) for fit in gaussian], means),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=20_000, help="a fifth across families")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)

    papers = (box_cox_paper, weibull_paper, inverse_gaussian_paper, lognormal_paper)
    checks = [check for paper in papers for check in paper(options.samples, rng)]
    print_rows([check._asdict() for check in checks], Check._fields, "table", "Against the papers")

    rows = [
        {"n": size, "truth": name} | across_families(truth, size, options.samples // 5, rng)
        for size in (5, 10, 30, 100, 1000)
        for name, truth in FAMILIES.items()
    ]
    title = "At 90%: coverage, or for the next lifetime % below/above (share with no upper end)"
    print_rows(rows, list(rows[0]), "table", title)
    worst = max(check.errors_apart for check in checks)
    print(f"{len(checks)} figures; the worst is {worst} standard errors out (limit {LIMIT}).")
    return int(worst > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
