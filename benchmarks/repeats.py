"""The scan, the comparison and the reserve where some repaired units claim far more than others."""

from dataclasses import replace
from functools import partial
from itertools import product
from typing import get_args

import numpy as np
import pandas as pd

import lifecore
from benchmarks.simulating import AS_OF, arguments, print_table, repeat
from lifecore.fleet.exposure import Exposure
from lifecore.recall.comparison import compare_batch
from lifecore.simulated.repairs import Records, Repairs, simulate_repairs

FLEETS = {
    "like units, 0.3 claims": Repairs(claims=0.3),
    "variance 1, 5 claims": Repairs(units=30, claims=5, frailty_variance=1),
    "variance 4, 1 claim": Repairs(frailty_variance=4),
    "variance 10, 0.3 claims": Repairs(claims=0.3, frailty_variance=10),
    "1% lemons, 0.5 claims": Repairs(claims=0.5, lemons=0.01),
}
BAD_RATIO = 2.5


def simulated(
    truth: Repairs, records: Records, rng: np.random.Generator
) -> tuple[lifecore.Fleet, int]:
    """Return a fleet, and the number of its claims that are still to come."""
    made = simulate_repairs(rng, truth, records, AS_OF)
    fleet = lifecore.make_fleet(made.cohorts, made.failures, as_of=AS_OF, repaired=True)
    return fleet, int(np.sum(made.failures["failure_date"] > pd.Timestamp(AS_OF)))


def scan(truth: Repairs, records: Records, rng: np.random.Generator) -> list[bool]:
    """Say if a healthy fleet has an alert, if a bad batch is found, and if its interval holds."""
    false_alarm = bool(lifecore.scan_batches(simulated(truth, records, rng)[0]))
    fleet = simulated(replace(truth, bad_ratio=BAD_RATIO), records, rng)[0]
    bad = np.isin(fleet.cohorts.month + truth.months // 2, range(3))
    found = any(bad[a.batch.members(fleet)].mean() >= 0.5 for a in lifecore.scan_batches(fleet))
    comparison = compare_batch(Exposure.of(fleet), bad)
    assert comparison is not None
    lower, upper = comparison.interval()
    return [false_alarm, found, lower <= BAD_RATIO <= upper]


def reserve(truth: Repairs, records: Records, rng: np.random.Generator) -> list[bool]:
    """Say if the 90% interval of the claims to come holds, by the adaptive and direct methods."""
    fleet, to_come = simulated(truth, records, rng)
    options = {"horizon": "warranty", "families": "weibull", "levels": 0.9, "replicates": 1_000}
    result = lifecore.forecast(fleet, methods=["adaptive", "direct"], rng=rng, **options)
    counts = (result.get(method).counts for method in ("adaptive", "direct"))
    return [bounds.lower[-1, 0] <= to_come <= bounds.upper[-1, 0] for bounds in counts]


PARTS = {
    "scan": (scan, ("False alarms", "Bad batch found", "Its ratio's interval held")),
    "reserve": (reserve, ("adaptive held", "direct held")),
}


def main() -> None:
    given, cases = arguments(__doc__, 25, list(PARTS)), list(product(FLEETS, get_args(Records)))
    for trial, columns in (PARTS[part] for part in given.only):
        found = {
            case: repeat(partial(trial, FLEETS[case[0]], case[1]), str(case), given.trials)
            for case in cases
        }
        rows = []
        for name in (*FLEETS, *get_args(Records)):
            results = np.vstack([found[case] for case in cases if name in case])
            shares = zip(columns, results.mean(axis=0), strict=True)
            rows.append({"Case": name, "Fleets": len(results)} | {c: f"{s:.0%}" for c, s in shares})
        print_table("By kind of fleet, and then by kind of records", rows)


if __name__ == "__main__":
    main()
