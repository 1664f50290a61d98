"""The batch scan's false alarms and power, and the calibration of recall risks, by simulation."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import lifecore
from benchmarks.simulating import AS_OF, arguments, print_table, repeat
from lifecore.simulated.cohorts import SimulatedProduct, simulate_product, weibull_hazard

USUAL = weibull_hazard(1.5, 400)


def drifting(rng: np.random.Generator) -> np.ndarray:
    return np.exp(np.cumsum(rng.normal(0, 0.12, 48)))


HEALTHY: dict[str, Callable[[np.random.Generator], dict[str, object]]] = {
    "steady": lambda rng: {},
    "drifting": lambda rng: {"factor": lambda _, month, level=drifting(rng): level[month]},  # noqa: B008
    "seasonal, dated by day": lambda rng: {
        "factor": lambda _, month: np.exp(0.5 * np.cos(month * np.pi / 6)),
        "daily": True,
    },
    "bathtub": lambda rng: {"cumulative_hazard": lambda a: (a / 9e4) ** 0.5 + (a / 70) ** 4},
    "about 30 failures": lambda rng: {"units": 75},
    "about 40,000 failures": lambda rng: {"units": 100_000},
}


def fleet_of(product: SimulatedProduct, rng: np.random.Generator) -> lifecore.Fleet:
    """With two attributes that have no effect, for the scan to search as well."""
    size = len(product.cohorts)
    labels = {"plant": rng.choice(list("ABC"), size), "lot": rng.integers(0, 12, size)}
    return lifecore.make_fleet(product.cohorts.assign(**labels), product.failures, as_of=AS_OF)


def false_alarm(name: str, rng: np.random.Generator) -> bool:
    return bool(lifecore.scan_batches(fleet_of(simulate_product(rng, **HEALTHY[name](rng)), rng)))


def finds_window(with_excess: bool, drift: bool, rng: np.random.Generator) -> bool:
    """Three build months with three times the hazard, and 30 failures expected in them."""
    first = int(rng.integers(0, 31))
    per_unit = USUAL(35.0 - np.arange(first, first + 3)).sum() * (3 if with_excess else 1)
    level = drifting(rng) if drift else np.ones(48)
    gains = np.diff(
        USUAL(np.maximum(np.arange(37.0) - np.arange(first + 1, first + 4)[:, None], 0))
    )
    per_unit *= np.average(level[:36], weights=gains.sum(axis=0))

    def factor(cohort: np.ndarray, month: np.ndarray) -> np.ndarray:
        return np.where((cohort >= first) & (cohort < first + 3), 3.0, 1.0) * level[month]

    fleet = fleet_of(simulate_product(rng, units=round(30 / per_unit), factor=factor), rng)
    bad = np.isin(np.arange(36), range(first, first + 3))
    return any(np.any(alert.batch.members(fleet) & bad) for alert in lifecore.scan_batches(fleet))


def stated_risk(drift: bool, rng: np.random.Generator) -> dict[str, float]:
    """A batch of random size and badness, and a threshold that knows nothing of the data."""
    first, ratio = int(rng.integers(0, 30)), rng.choice([1.0, 2.0, 4.0])
    units, level = int(rng.choice([200, 800, 3_000])), drifting(rng) if drift else np.ones(48)
    inside = np.isin(np.arange(36), range(first, first + 3))
    product = simulate_product(
        rng, units=units, factor=lambda c, m: np.where(inside[c], ratio, 1.0) * level[m]
    )
    fleet = lifecore.make_fleet(product.cohorts.assign(lot=inside), product.failures, as_of=AS_OF)
    later = product.failures[product.failures["failure_date"] > AS_OF]
    actual = later.loc[later["cohort"].isin(product.cohorts["cohort"][inside]), "count"].sum()
    usual = 3 * units * ratio * (USUAL(46.0 - first) - USUAL(34.0 - first))
    threshold = int(usual * rng.lognormal(0, 0.35))
    batch = lifecore.Batch({"lot": ["True"]})
    answer = lifecore.recall_risk(
        fleet, threshold, batch=batch, methods="adaptive", replicates=2_000, rng=rng
    )
    low, high = answer.comparison.interval()
    return {
        "stated": answer.risks[0].probability,
        "passed": actual > threshold,
        "held": low <= ratio <= high,
    }


def report_scan(trials: int) -> None:
    rows = [
        {
            "Healthy fleet": name,
            "False alarms": f"{np.mean(repeat(partial(false_alarm, name), name, trials)):.1%}",
        }
        for name in HEALTHY
    ]
    print_table(f"The scan on {trials:,} fleets each", rows)

    rows = []
    for with_excess, counted in ((False, "at the usual hazard"), (True, "at the tripled hazard")):
        row = {"30 failures expected": counted}
        for drift, name in ((False, "Found, steady"), (True, "Found, drifting")):
            found = repeat(partial(finds_window, with_excess, drift), name + counted, trials)
            row[name] = f"{np.mean(found):.1%}"
        rows.append(row)
    print_table("A three-month window with three times the hazard", rows)


def report_risks(trials: int) -> None:
    rows = []
    for drift, name in ((False, "steady"), (True, "drifting")):
        found = pd.DataFrame(repeat(partial(stated_risk, drift), name, trials), dtype=float)
        bins = found.groupby(
            pd.cut(found["stated"], [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1]), observed=False
        )
        cells = {
            str(k): f"{v['stated'].mean():.0%}, {v['passed'].mean():.0%} of {len(v)}"
            for k, v in bins
        }
        rows.append(
            {"Fleet": name, **cells, "Ratio's 90% interval held": f"{found['held'].mean():.1%}"}
        )
    print_table("Mean stated probability, and how often the threshold was passed", rows)


def main() -> None:
    reports = {"scan": report_scan, "risks": report_risks}
    given = arguments(__doc__, 300, list(reports))
    for name in given.only:
        reports[name](given.trials)


if __name__ == "__main__":
    main()
