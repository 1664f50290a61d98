"""How often the interval of the unreported claims holds, on short histories with long delays."""

from functools import partial

import numpy as np
import pandas as pd

import lifecore
from benchmarks.simulating import AS_OF, arguments, print_table, repeat
from lifecore.fleet.calendar import DAYS_PER_MONTH
from lifecore.simulated.field import Field, Mode, simulate_field

CASES = {
    "24 months, delay 1": (24, 1.0, 0.0),
    "12 months, delay 2": (12, 2.0, 0.0),
    "12 months, delay 4": (12, 4.0, 0.0),
    "8 months, delay 3": (8, 3.0, 0.0),
    "24 months, delay 2, varying": (24, 2.0, 0.3),
}
"""The months of history, the mean delay, and how far its log varies by the month of failure."""
METHODS = ("adaptive", "direct")


def trial(months: int, delay: float, varying: float, rng: np.random.Generator) -> np.ndarray:
    """For each method: the claims that were unreported, and their forecast with its bounds."""
    truth = Field(months=months, units=2_000, modes={"wear": Mode(1.0, 0.06)})
    made = simulate_field(rng, truth, AS_OF)
    failed = made.failures["failure_date"]
    month = pd.factorize(failed.dt.to_period("M"))[0]
    means = delay * rng.lognormal(0, varying, month.max() + 1)[month]
    reported = failed + pd.to_timedelta((rng.gamma(2, means / 2) * DAYS_PER_MONTH).round(), "D")
    claims = made.failures.assign(reported_date=reported)
    fleet, rows = lifecore.make_fleet(made.cohorts, claims, as_of=AS_OF), []
    options = {"horizon": 1, "families": "weibull", "levels": 0.9, "replicates": 1_000}
    result = lifecore.forecast(fleet, methods=METHODS, rng=rng, **options)
    for method in METHODS:
        parts = result.get(method).reserve
        assert parts is not None
        bounds = parts[0].lower[0, 0], parts[0].expected[0], parts[0].upper[0, 0]
        rows.append((np.sum((failed <= AS_OF) & (reported > AS_OF)), *bounds))
    return np.array(rows)


def main() -> None:
    given, rows = arguments(__doc__, 100, list(CASES)), []
    for name in given.only:
        found = np.array(repeat(partial(trial, *CASES[name]), name, given.trials))
        rows.append({"History and mean delay": name})
        for method, (truth, lower, expected, upper) in zip(
            METHODS, found.transpose(1, 2, 0), strict=True
        ):
            held = np.mean((lower <= truth) & (truth <= upper))
            rows[-1][method] = f"{expected.sum() / truth.sum() - 1:+.0%}, {held:.0%}"
    print_table(f"Bias and 90% held, on {given.trials} simulated books each", rows)


if __name__ == "__main__":
    main()
