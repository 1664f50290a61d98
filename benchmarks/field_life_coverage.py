"""How often the 90% life intervals of censored fleets hold the truth, on simulated fleets."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import lifecore
from benchmarks.simulating import arguments, print_table, repeat

# The truth, the families offered, the failures expected and the share of the units that they are.
CASES = {
    "Weibull, 20 failures, 2% failed": (stats.weibull_min(1.5), ("weibull",), 20, 0.02),
    "Weibull, 20 failures, 50% failed": (stats.weibull_min(3.0), ("weibull",), 20, 0.5),
    "Weibull, 100 failures, 1% failed": (stats.weibull_min(0.8), ("weibull",), 100, 0.01),
    "lognormal, 20 failures, 10% failed": (stats.lognorm(1.0), ("lognormal",), 20, 0.1),
    "gamma, 20 failures, 20% failed": (stats.gamma(2.0), ("gamma",), 20, 0.2),
    "inverse Gaussian, 40 failures, 50% failed": (
        stats.invgauss(0.3),
        ("inverse-gaussian",),
        40,
        0.5,
    ),
    "Weibull, 20 failures, 2% failed, family unknown": (stats.weibull_min(1.5), (), 20, 0.02),
    "Weibull, 50 failures, 30% failed, family unknown": (stats.weibull_min(2.0), (), 50, 0.3),
    "lognormal, 50 failures, 10% failed, family unknown": (stats.lognorm(1.0), (), 50, 0.1),
}
TARGETS = ("B1", "B10", "median", "next lifetime", "remaining life", "share failing")


def trial(case: str, rng: np.random.Generator) -> dict[str, float]:
    truth, families, failures, share = CASES[case]
    ages = truth.ppf(2 * share * np.arange(1, 7) / 7)
    units = round(failures / share / ages.size)
    cohort = np.repeat(np.arange(ages.size), units)
    life = truth.rvs(cohort.size, random_state=rng)
    failed = life <= ages[cohort]
    fleet = lifecore.make_fleet(
        pd.DataFrame({"cohort": np.arange(ages.size), "units": units, "age": ages}),
        pd.DataFrame({"cohort": cohort[failed], "age": life[failed]}),
    )
    options = {"horizon": 1, "step": ages[0], "levels": 0.9, "replicates": 1_000}
    result = lifecore.forecast(fleet, methods="direct", families=families, rng=rng, **options)
    if result.headline is None:
        return {}
    age = float(ages[-2])
    known = {"B1": truth.ppf(0.01), "B10": truth.ppf(0.1), "median": truth.median()}
    known["share failing"] = truth.cdf(age)
    held = {}
    for one in lifecore.field_intervals(result, ages=[age]):
        start = one.age or 0.0
        if one.target in known:
            held[one.target] = float(one.lower <= known[one.target] <= one.upper)
        else:
            inside = truth.sf(start + one.lower) - truth.sf(start + one.upper)
            held[one.target] = inside / truth.sf(start)
    return held


def main() -> None:
    trials, rows = arguments(__doc__, 300).trials, []
    for case in CASES:
        fleets = trials if CASES[case][1] else trials // 4
        held = pd.DataFrame(repeat(partial(trial, case), case, fleets))
        cells = {target: f"{held[target].mean():.3f}" for target in TARGETS}
        rows.append({"Fleet": case, "Fleets": f"{held['B1'].count():,}", **cells})
    print_table("Coverage of 90% intervals", rows)


if __name__ == "__main__":
    main()
