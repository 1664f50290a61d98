"""Bias and coverage of a campaign's claims to come, by the shape of its response and by its age.

python -m benchmarks.campaigns [--trials N] [--seed S]

A campaign has 300 to 30,000 units and a take-up of 25% to 90%. Its starting value is off by a
standard deviation of 15 points, and the pace of its work scatters by 15% from month to month.
A cell gives the bias as a share of the claims to come, and how often the 90% interval held. Where
under 2% of the work is left, the bias is in points of all the work.
"""

import argparse
from typing import Any

import numpy as np
from scipy import stats

from lifecore.arrays import Floats
from lifecore.reserving.take_up import Response, claims_to_come
from tasks.report.output import print_rows

AGES = 1, 2, 4, 6, 9, 12, 24
MONTHS = 60
SHAPES = {
    "within weeks": stats.gamma(1.5, scale=0.6),
    "busiest at once": stats.expon(scale=5),
    "builds up": stats.gamma(2.5, scale=2),
    "long tail": stats.lognorm(1, scale=4),
    "parts 3 months late": stats.gamma(2, loc=3, scale=2),
    "at the yearly service": stats.uniform(0, 13),
    "over two years": stats.weibull_min(1.4, scale=13),
}


def monthly_claims(shape: Any, units: int, take_up: float, rng: np.random.Generator) -> Floats:
    pace = rng.lognormal(0, 0.15, MONTHS) * rng.lognormal(0, 0.2)
    shares = np.diff(shape.cdf(np.append(0, pace.cumsum())))
    return rng.multinomial(rng.binomial(units, take_up), shares / shares.sum()).astype(float)


def trial(shape: Any, fixed: tuple[float, float] | None, rng: np.random.Generator) -> Floats:
    """Ages × (expected, true, all the work, whether the interval held), as shares of the units."""
    units, take_up = int(300 * 100 ** rng.random()), rng.uniform(0.25, 0.9)
    start, take_up = fixed or (np.clip(rng.normal(take_up, 0.15), 0.1, 1), take_up)
    counts, rows = monthly_claims(shape, units, take_up, rng), []
    for age in AGES:
        response = Response(units, np.arange(age + 1.0), counts[:age])
        to_come, true = claims_to_come(response, start, age + np.ones(1)), counts[age:].sum()
        lower, upper = to_come.quantiles(np.array([0.05, 0.95]))
        rows.append([to_come.expected / units, true / units, take_up, lower <= true <= upper])
    return np.array(rows)


def cell(expected: float, true: float, work: float, held: float) -> str:
    if true < 0.02 * work:
        return f"{100 * (expected - true) / work:+.1f} pt, {held:.0%}"
    return f"{expected / true - 1:+.0%}, {held:.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    rng, rows = np.random.default_rng(args.seed), []
    cases: list[tuple[str, Any, Any]] = [(name, shape, None) for name, shape in SHAPES.items()]
    for start, true in (0.3, 0.8), (0.8, 0.3):
        cases.append(
            (f"builds up to {true:.0%}, not {start:.0%}", SHAPES["builds up"], (start, true))
        )
    for name, shape, fixed in cases:
        means = np.mean([trial(shape, fixed, rng) for _ in range(args.trials)], axis=0)
        cells = {f"month {age}": cell(*row) for age, row in zip(AGES, means, strict=True)}
        rows.append({"response": name} | cells)
    print_rows(rows, list(rows[0]), "table")


if __name__ == "__main__":
    main()
