"""Each business rule on simulated fleets with a known truth, applied and then ignored."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import lifecore
from benchmarks.simulating import AS_OF, arguments, print_table, repeat
from lifecore.fleet.calendar import DAYS_PER_MONTH
from lifecore.forecasting.distributions import Bounds
from lifecore.simulated.cohorts import SimulatedProduct, simulate_product, weibull_hazard


@dataclass(frozen=True)
class Asked:
    """The arguments of `make_fleet`, and the options of `forecast`."""

    tables: tuple[pd.DataFrame | None, ...]
    rules: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Case:
    truth: float
    applied: Asked
    ignored: Asked
    in_money: bool = False


def ahead(failures: pd.DataFrame) -> float:
    return float(failures.loc[failures["failure_date"] > AS_OF, "count"].sum())


def plain(product: SimulatedProduct, **options: Any) -> Asked:
    return Asked((product.cohorts, product.failures), options=options)


def one_by_one(failures: pd.DataFrame) -> pd.DataFrame:
    return (
        failures.loc[failures.index.repeat(failures["count"])]
        .assign(count=1)
        .reset_index(drop=True)
    )


def warranty(rng: np.random.Generator) -> Case:
    hazard = weibull_hazard(1.5, 400)
    product = simulate_product(rng, cumulative_hazard=lambda age: hazard(np.minimum(age, 18)))
    applied = Asked(plain(product).tables, {"warranty_months": 18})
    return Case(ahead(product.failures), applied, plain(product, families="weibull"))


def planned_sales(rng: np.random.Generator) -> Case:
    product = simulate_product(rng, cohorts=48, units=np.repeat([2_000, 4_000], [36, 12]))
    plan = product.cohorts[36:].rename(columns={"in_service": "month"})[["month", "units"]]
    return Case(
        ahead(product.failures), Asked((*plain(product).tables, None, plan)), plain(product)
    )


def cost(rng: np.random.Generator) -> Case:
    """Ignoring the rule is pricing each claim at the typical (median) cost."""
    product = simulate_product(rng)
    claims = one_by_one(product.failures)
    claims["cost"] = rng.lognormal(4, 1, len(claims))
    past = claims["failure_date"] <= AS_OF
    typical = plain(product, cost_per_claim=claims.loc[past, "cost"].median())
    return Case(claims.loc[~past, "cost"].sum(), Asked((product.cohorts, claims)), typical, True)


def late_reports(rng: np.random.Generator) -> Case:
    """The truth is all that has yet to be reported: the future failures, and the hidden ones."""
    product = simulate_product(rng, daily=True)
    claims = one_by_one(product.failures)
    delay = pd.to_timedelta(rng.gamma(2, 40, len(claims)).round(), unit="D")
    claims["reported_date"] = claims["failure_date"] + delay
    known = claims["reported_date"] <= AS_OF
    ignored = Asked((product.cohorts, claims[known].drop(columns="reported_date")))
    return Case(float((~known).sum()), Asked((product.cohorts, claims)), ignored)


def failure_modes(rng: np.random.Generator) -> Case:
    early = simulate_product(rng, cumulative_hazard=weibull_hazard(0.6, 50_000))
    late = simulate_product(rng, cumulative_hazard=weibull_hazard(3.5, 110))
    failures = pd.concat([early.failures.assign(mode="early"), late.failures.assign(mode="late")])
    tables = early.cohorts, failures.reset_index(drop=True)
    pooled = {"by_mode": False, "families": "weibull"}
    return Case(ahead(failures), Asked(tables), Asked(tables, options=pooled))


def repeat_claims(rng: np.random.Generator) -> Case:
    """Minimal repair. Ignoring the rule is counting only each unit's first claim."""
    entry = np.arange("2021-01", "2024-01", dtype="datetime64[M]").astype("datetime64[D]")
    cohort = np.repeat(np.arange(entry.size), 40)
    months = 40 * np.cumsum(rng.exponential(size=(cohort.size, 12)), axis=1) ** (1 / 1.3)
    days = entry[cohort, None] + (months * DAYS_PER_MONTH).astype(int)
    unit, number = np.nonzero(days < np.datetime64("2025-01-01"))
    claims = pd.DataFrame({"cohort": cohort[unit], "failure_date": days[unit, number], "count": 1})
    cohorts = pd.DataFrame({"cohort": np.arange(entry.size), "units": 40, "in_service": entry})
    first_only = Asked((cohorts, claims[number == 0]))
    return Case(ahead(claims), Asked((cohorts, claims), {"repaired": True}), first_only)


def known_shape(rng: np.random.Generator) -> Case:
    """About three failures so far. Ignoring the rule is assuming a constant rate."""
    product = simulate_product(rng, units=100, cumulative_hazard=weibull_hazard(2.5, 330))
    constant = plain(product, methods="weibayes", shape=1.0)
    return Case(ahead(product.failures), plain(product, methods="weibayes", shape=2.5), constant)


def limited_failure(rng: np.random.Generator) -> Case:
    hazard = weibull_hazard(1.5, 10)
    product = simulate_product(
        rng, cumulative_hazard=lambda a: -np.log1p(0.02 * np.expm1(-hazard(a)))
    )
    return Case(ahead(product.failures), plain(product), plain(product, families="weibull"))


def two_weibulls(rng: np.random.Generator) -> Case:
    early, late = weibull_hazard(0.6, 50_000), weibull_hazard(4, 85)
    product = simulate_product(rng, cumulative_hazard=lambda age: early(age) + late(age))
    return Case(ahead(product.failures), plain(product), plain(product, families="weibull"))


RULES: dict[str, Callable[[np.random.Generator], Case]] = {
    rule.__name__.replace("_", " "): rule
    for rule in (
        warranty,
        planned_sales,
        cost,
        late_reports,
        failure_modes,
        repeat_claims,
        known_shape,
        limited_failure,
        two_weibulls,
    )
}


def totals(asked: Asked, methods: tuple[str, ...], rng: np.random.Generator) -> dict[str, Any]:
    fleet = lifecore.make_fleet(*asked.tables, as_of=AS_OF, **asked.rules)
    options = {"methods": methods, "levels": 0.9, "replicates": 1_000} | asked.options
    result = lifecore.forecast(fleet, rng=rng, **options)
    return {name: result.get(name).reserve for name in {one.method for one in result.predictions}}


def trial(rule: str, rng: np.random.Generator) -> dict[str, float]:
    case = RULES[rule](rng)
    applied = totals(case.applied, ("adaptive",), rng) | totals(case.applied, ("direct",), rng)
    ignored = totals(case.ignored, ("direct",), rng)
    found = {"truth": case.truth}
    named = {k.replace("weibayes", "direct"): v for k, v in applied.items()}
    for name, reserve in (named | dict(zip(["ignored"], ignored.values(), strict=False))).items():
        total: Bounds = reserve[case.in_money]
        found[name] = total.expected[-1]
        found[f"{name} held"] = total.lower[-1, 0] <= case.truth <= total.upper[-1, 0]
    return found


def summary(found: pd.DataFrame, name: str) -> str:
    bias = found[name].sum() / found["truth"].sum() - 1
    return f"{bias:+.1%}, {found[f'{name} held'].mean():.0%}"


def main() -> None:
    given, rows = arguments(__doc__, 60, list(RULES)), []
    for rule in given.only:
        found = pd.DataFrame(repeat(partial(trial, rule), rule, given.trials), dtype=float)
        row = {"Rule": rule}
        for name in ("direct", "adaptive", "ignored"):
            row[name] = summary(found.dropna(subset=name), name) if name in found else ""
        rows.append(row)
    print_table(f"Bias, and how often the 90% interval held, on {given.trials} fleets each", rows)


if __name__ == "__main__":
    main()
