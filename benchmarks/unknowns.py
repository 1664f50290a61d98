"""The reserve where sale dates, usage or the cohort of a return are unknown, and with factors."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

import lifecore
from benchmarks.simulating import AS_OF, arguments, print_table, repeat
from lifecore.simulated.field import Field, Mode, simulate_field


@dataclass(frozen=True)
class Case:
    truth: Field
    rules: Mapping[str, Any] = field(default_factory=dict)
    without: tuple[str, ...] = ()
    """The columns that the claims lack."""


LIMIT = {"warranty_usage": 30_000}
TWO_MODES = {"wear": Mode(1.8, 0.015, by_usage=True), "paint": Mode(0.8, 0.015)}
USED = Field(months=24, cover=36, usage_limit=30_000, modes=TWO_MODES)
CASES = {
    "dates on claims": Case(Field(lag=4)),
    "dates on claims, young": Case(Field(lag=4, months=12, units=6_000)),
    "70% registered": Case(Field(lag=3, registered=0.7, stated=0.5, units=500, repaired=True)),
    "mean lag only": Case(Field(lag=3), {"sales_lag_months": 3}, ("in_service",)),
    "usage limit": Case(USED, LIMIT),
    "usage limit, no readings": Case(USED, LIMIT | {"usage_per_month": 1_000}, ("usage",)),
    "lag and limit": Case(replace(USED, lag=3), LIMIT),
    "totals": Case(Field(growth=0.03), without=("cohort",)),
    "totals, young": Case(Field(months=14, units=4_000), without=("cohort",)),
    "totals, season and drift": Case(Field(season=0.2, drift=0.04), without=("cohort",)),
    "totals, mean lag": Case(Field(lag=2), {"sales_lag_months": 2}, ("cohort", "in_service")),
    "factor": Case(Field(plants={"a": 0.6, "b": 1, "c": 1.8})),
}
METHODS = ("adaptive", "direct")


def trial(name: str, rng: np.random.Generator) -> np.ndarray:
    """For each method: the cost that was to come, and the reserve with its bounds."""
    case, steeper = CASES[name], rng.uniform(0.7, 1.3)
    modes = {
        mode: replace(one, shape=one.shape * steeper) for mode, one in case.truth.modes.items()
    }
    made = simulate_field(rng, replace(case.truth, modes=modes), AS_OF)
    claims, rules = made.failures.drop(columns=list(case.without)), case.rules
    fleet = lifecore.make_fleet(
        made.cohorts, claims, as_of=AS_OF, repaired=case.truth.repaired, **rules
    )
    options: dict[str, Any] = {"horizon": "warranty", "levels": 0.9, "replicates": 1_000}
    options["factors"] = ["plant"] * bool(case.truth.plants)
    truth, rows = claims["cost"][claims["failure_date"] > AS_OF].sum(), []
    for method in METHODS:
        costs = lifecore.forecast(fleet, methods=method, rng=rng, **options).get(method).costs
        assert costs is not None
        rows.append((truth, costs.lower[-1, 0], costs.expected[-1], costs.upper[-1, 0]))
    return np.array(rows)


def main() -> None:
    given, rows = arguments(__doc__, 60, list(CASES)), []
    for name in given.only:
        found, row = np.array(repeat(partial(trial, name), name, given.trials)), {"Book": name}
        for method, (truth, lower, expected, upper) in zip(
            METHODS, found.transpose(1, 2, 0), strict=True
        ):
            held = np.mean((lower <= truth) & (truth <= upper))
            bias, width = expected.sum() / truth.sum() - 1, np.median(upper / lower)
            row[method] = f"{bias:+.0%}, {held:.0%}, {width:.2f}"
        rows.append(row)
    print_table(
        f"Bias, 90% held and upper over lower, on {given.trials} simulated books each", rows
    )


if __name__ == "__main__":
    main()
