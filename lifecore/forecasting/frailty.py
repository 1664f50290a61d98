"""The error of a forecast for repaired units, some of which claim far more often than others.

A unit's frailty Z acts twice: on its claims to come, f, and through its past claims on the fitted
rates, which moves the forecast by some g. The forecast is then out by Σ (Z − 1)·(f − g) over all
units, and that has the variance θ·Σ (f − g)². It is nil where the units to come are just those that
were seen, and large where young units are forecast from old ones. g is that of a Poisson regression
on the log of age.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from lifecore.adaptive.model import AdaptiveModel
from lifecore.arrays import TINY, Floats, number_columns, square_root, total_by
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.unit_claims import Histories, UnitClaims

_BY_CHANCE = 1e-3


@dataclass(frozen=True)
class Frailty:
    """The variance θ of the units' frailty, and the fitted fleet that it acts through."""

    variance: float
    fleet: Fleet

    @classmethod
    def of(cls, fleet: Fleet, whole: Fleet) -> Self | None:
        """Estimate θ from the `whole` product, or return None unless its units clearly differ."""
        if not (whole.repaired and fleet.failure_count) or whole.totals_only:
            return None
        rows = UnitClaims.of(whole, whole.failures, np.zeros_like(whole.cohorts.parent))
        # Build months may differ, and so may whole cohorts by their attributes. Neither is frailty.
        labels = (pd.factorize(values[rows.cohort])[0] for values in whole.labels.values())
        keys: list[np.ndarray] = [
            whole.cohorts.build[rows.cohort],
            *(code * (rows.units > 1) for code in labels),
        ]
        if whole.weights is not None:  # Nor is it frailty that the products of a pool differ.
            keys.append(whole.weights[whole.cohorts.parent[rows.cohort]])
        scatter = rows.scatter(number_columns(np.array([*keys, rows.units > 1], dtype=float)))
        differ = scatter.p_value < _BY_CHANCE and scatter.frailty_variance > 0
        return cls(scatter.frailty_variance, fleet) if differ else None

    @property
    def note(self) -> str:
        return (
            "Units differ in how often they claim: their rates have a standard deviation of "
            f"{np.sqrt(self.variance):.1f} times the mean. The intervals allow for that."
        )

    def left_by(self, modes: Iterable[object], recorded: Iterable[frozenset[str]]) -> Self:
        """Return the part of the frailty that the models of these modes have not taken up.

        The n units of a build month have a mean frailty with the variance θ/n. As far as the
        adaptive model's build effects vary by that much, they already follow it and its error.
        """
        failures, taken = self.fleet.failures, 0.0
        for model, labels in zip(modes, recorded, strict=True):
            if isinstance(model, AdaptiveModel):
                mean, error = (model.split(values)[-1] for values in model.posterior())
                share = failures.count[failures.of_modes(labels)].sum() / failures.count.sum()
                taken += share * np.mean(mean**2 + error**2) / mean.size
        left = self.variance - taken * self.fleet.cohorts.units.sum()
        return replace(self, variance=max(left, 0))

    def count_errors(self, exposure: Exposure, per_unit: Floats, new_units: bool) -> Floats:
        """Return errors × columns: how the units' frailties move the log of the claims to come.

        `per_unit` is pools × columns of expected claims. The exposure has the fitted fleet's
        cohorts, unless it stands for the mean of many `new_units`, which has no frailty itself.
        """
        # 1. Fit a level and a slope to the past, and find each unit's pull on the two.
        histories = Histories.of(self.fleet)
        edges, running = histories.by_band(self.fleet.failures)
        terms = _age_terms((edges[1:] + edges[:-1]) / 2)
        steps = np.insert(terms * np.diff(running), 0, 0.0, axis=1)
        pull = np.array([histories.accrued(edges, row) for row in np.cumsum(steps, axis=1)])
        seen = terms[:, np.searchsorted(edges[1:-1], self.fleet.failures.age)]
        information = seen * self.fleet.failures.count @ seen.T + np.diag([0.0, 1.0])
        # 2. Carry that pull into the forecast, as g.
        expected = exposure.survivors[:, None] * per_unit
        gain = np.linalg.solve(information, np.sum(_age_terms(exposure.age_ahead) * expected, 1))
        squares = gain.T @ (pull * histories.units @ pull.T) @ gain
        # 3. Complete the square of f − g. The first histories are those of the survivors.
        if not new_units:
            pool, units = exposure.pool_of_cohort, exposure.fleet.remaining
            by_pool = np.array([total_by(pool, row[: pool.size] * units, 0) for row in pull])
            cross = gain.T @ by_pool @ per_unit
            squares += expected.T @ per_unit - cross - cross.T
        totals = expected.sum(axis=0)
        inverse = (totals > TINY) / np.maximum(totals, TINY)
        relative = self.variance * squares * np.outer(inverse, inverse)
        # A lognormal factor with the variance v has a log with the variance log(1 + v).
        variances = np.maximum(relative.diagonal(), 1e-12)
        return np.asarray(square_root(relative) * np.sqrt(np.log1p(variances) / variances))


def _age_terms(ages: Floats) -> Floats:
    return np.array([np.ones(ages.shape), np.log(np.maximum(ages, 1e-3))])
