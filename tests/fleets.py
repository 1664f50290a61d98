"""Fleets for the tests: the papers' examples, and simulated ones."""

from unittest.mock import patch

import numpy as np
import pandas as pd

import lifecore
from lifecore.simulated.cohorts import Book, simulate_book, simulate_product
from lifecore.simulated.field import Field, simulate_field
from tests.shared_data import EXAMPLES, shared

AS_OF = "2023-12-31"


def example_folder(name):
    return EXAMPLES / name if name == "heat_exchanger" else shared(name)


def example(name):
    folder = example_folder(name)
    return lifecore.make_fleet(*(pd.read_csv(folder / f"{t}.csv") for t in ("cohorts", "failures")))


def aged(cohorts, failures=(), removals=(), **rules):
    """From (cohort, units, age), (cohort, age, count) and the same for removals."""
    return lifecore.make_fleet(
        pd.DataFrame(cohorts, columns=["cohort", "units", "age"]),
        *(pd.DataFrame(rows, columns=["cohort", "age", "count"]) for rows in (failures, removals)),
        **rules,
    )


def simulated(seed=0, as_of=AS_OF, rules=None, **model):
    product = simulate_product(np.random.default_rng(seed), **model)
    return lifecore.make_fleet(product.cohorts, product.failures, as_of=as_of, **(rules or {}))


def book(seed=0, product="simulated", **habits):
    return simulate_book(np.random.default_rng(seed), Book(**habits), AS_OF, product)


def in_field(seed=0, **truth):
    return simulate_field(np.random.default_rng(seed), Field(**truth), AS_OF)


def known(made, without=(), **rules):
    """`without` names the columns that the claims lack."""
    claims = made.failures.drop(columns=list(without))
    return lifecore.make_fleet(made.cohorts, claims, as_of=AS_OF, **rules)


def estimated(fleet):
    return {(one.name, one.mode) if one.mode else one.name: one for one in fleet.estimates}


def to_come(made):
    """The cost of the claims after the as-of date."""
    return made.failures["cost"][made.failures["failure_date"] > AS_OF].sum()


def reserve(fleet, **options):
    usual = {"horizon": "warranty", "methods": "adaptive", "levels": 0.9, "replicates": 2_000}
    return lifecore.forecast(fleet, **usual | options)


def over_truth(made, fleet, **options):
    """The lower bound, the expected cost and the upper bound of the reserve, over what came."""
    costs = reserve(fleet, **{"replicates": 500} | options).headline.costs
    return np.array([costs.lower[-1, 0], costs.expected[-1], costs.upper[-1, 0]]) / to_come(made)


def log_spread(fleet, **options):
    """The standard deviation of the log of all claims to come."""
    return np.log(reserve(fleet, **options).headline.count_draws.sum(axis=0)).std()


def chart(name):
    """A Nevada chart of the shared data, as cohorts and failures."""
    grid = pd.read_csv(shared(f"nevada/{name}.csv"))
    months = pd.to_datetime(grid.iloc[:, 0], format="mixed")
    cohorts = pd.DataFrame(
        {"cohort": grid.iloc[:, 0], "units": grid.iloc[:, 1], "in_service": months}
    )
    cells = grid.set_index(grid.columns[0]).iloc[:, 1:].stack().dropna()
    cohort, month = (cells.index.get_level_values(level) for level in (0, 1))
    dates = pd.to_datetime(month, format="mixed")
    return cohorts, pd.DataFrame(
        {"cohort": cohort, "failure_date": dates, "count": cells.to_numpy()}
    )


def every_usual(result):
    """The predictions of a default forecast, once it is sure that no method was withheld."""
    usual = {"direct", "gpq", "plug-in"} | ({"adaptive"} if result.fleet.calendar else set())
    assert {one.method for one in result.predictions} == usual
    return result.predictions


def total_bounds(prediction):
    """The cumulative bounds at the horizon, from the lowest to the highest."""
    return [*prediction.counts.lower[-1, ::-1], *prediction.counts.upper[-1]]


def with_lots(ratio, seed=0, level=None, **model):
    """Twelve lots of three build months. L5 has `ratio` times the hazard; `level` is by month."""
    rng = np.random.default_rng(seed)
    lots = np.array([f"L{month // 3 + 1}" for month in range(36)])
    level = np.ones(48) if level is None else level
    product = simulate_product(
        rng, factor=lambda c, month: np.where(lots[c] == "L5", ratio, 1.0) * level[month], **model
    )
    failures = product.failures.assign(mode=rng.choice(["seal", "motor"], len(product.failures)))
    return lifecore.make_fleet(product.cohorts.assign(lot=lots), failures, as_of=AS_OF)


def unmended_draws():
    """Within this context, the adaptive draws stay as the model makes them on the log scale."""
    path = "lifecore.forecasting.hazard_draws.HazardDraws._mending"
    return patch(path, lambda _, means, __: np.ones_like(means[:, 0]))
