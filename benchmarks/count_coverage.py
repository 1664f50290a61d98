"""How often the bounds of the four fixed-distribution methods hold, on simulated Weibull fleets."""

from functools import partial

import numpy as np
import pandas as pd

import lifecore
from benchmarks.simulating import arguments, print_table, repeat
from lifecore.forecasting.distributions import Exact

SHAPE = 2.0
METHODS = ("plug-in", "calibration", "direct", "gpq")
BOUNDS = ("95% lower", "90% lower", "90% upper", "95% upper")


def age_at(share_failed: float) -> float:
    return float((-np.log1p(-share_failed)) ** (1 / SHAPE))


NOW, WINDOW = age_at(0.05), age_at(0.25) - age_at(0.05)
# Both expect 45 failures so far. The first is a case of the paper's own simulation.
DESIGNS = {
    "one cohort": (np.array([NOW]), np.array([900]), WINDOW),
    "12 staggered cohorts": (NOW * np.arange(1, 13) / 12, np.full(12, 198), WINDOW),
    "one cohort, short window": (np.array([NOW]), np.array([900]), NOW / 4),
}


def trial(design: str, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """The chance, given the data, that each bound holds. It is exact, which saves trials."""
    ages, units, window = DESIGNS[design]
    cohort = np.repeat(np.arange(ages.size), units)
    life = rng.weibull(SHAPE, cohort.size)
    failed = life <= ages[cohort]
    fleet = lifecore.make_fleet(
        pd.DataFrame({"cohort": np.arange(ages.size), "units": units, "age": ages}),
        pd.DataFrame({"cohort": cohort[failed], "age": life[failed]}),
    )
    options = {"horizon": 1, "step": window, "levels": (0.8, 0.9), "replicates": 2_000}
    result = lifecore.forecast(fleet, methods=METHODS, families="weibull", rng=rng, **options)
    chances = -np.expm1(ages**SHAPE - (ages + window) ** SHAPE)
    truth = Exact.poisson_binomial(np.bincount(cohort[~failed]).astype(float), chances)
    return {
        one.method: np.append(
            truth.exceedance(one.counts.lower[0, ::-1].astype(int) - 1),
            1 - truth.exceedance(one.counts.upper[0].astype(int)),
        )
        for one in result.predictions
    }


def main() -> None:
    trials, rows = arguments(__doc__, 500).trials, []
    for design in DESIGNS:
        results = repeat(partial(trial, design), design, trials)
        for method in METHODS:
            held = [result[method] for result in results if method in result]
            shares = [f"{share:.3f}" for share in np.mean(held, axis=0)] if held else [""] * 4
            cells = dict(zip(BOUNDS, shares, strict=True))
            withheld = f"{1 - len(held) / trials:.0%}"
            rows.append({"Fleet": design, "Method": method, **cells, "Withheld": withheld})
    print_table(f"Coverage of one-sided bounds, {trials:,} data sets each", rows)


if __name__ == "__main__":
    main()
