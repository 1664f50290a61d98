"""How far the results move with the errors of what was estimated to build a fleet.

The methods see one fleet, built on the best estimates. What they miss is the spread between the
fleets that the same records allow. That is measured on the sketch: each error in turn is put at
plus and minus one standard deviation, and the rough curves are fitted to the same claims again.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Self

import numpy as np

from lifecore.arrays import Floats, total_by
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Cohorts, Fleet
from lifecore.fleet.usage import Usage
from lifecore.imputation.age_model import ImputationAgeModel
from lifecore.imputation.monthly_summary import MonthlyFleetSummary, rounded_ages
from lifecore.imputation.sales_lag import SalesLag

_SLIGHT = 2e-3


@dataclass(frozen=True)
class Perturbation:
    units: Floats
    usage: list[Usage | None]
    thetas: list[Floats]
    """These two have an entry for each group of modes."""


@dataclass(frozen=True)
class ImputationSensitivity:
    sketch: MonthlyFleetSummary
    lag: SalesLag | None
    usage: Usage | None
    curves: dict[tuple[str, ...], ImputationAgeModel]

    def of_counts(self, fleet: Fleet, periods: int) -> Floats:
        sketch, exposure = self.sketch, Exposure.of(self.sketch.fleet, periods)
        kind, pool = sketch.kind_of_parent[fleet.cohorts.parent], exposure.pool_of_cohort
        units = sketch.kinds.units
        chosen = total_by(kind, fleet.cohorts.units, units.size) / np.maximum(units, 1)
        time = exposure.time_ahead[pool] * chosen[sketch.fleet.cohorts.parent, None]
        cohort, column = np.nonzero(time)
        time, age = time[cohort, column], exposure.age_ahead[pool[cohort], column]
        ages, at = rounded_ages(age)

        shape = periods + 1, sketch.limits[0].size * ages.size
        places = column * shape[1] + sketch.limits[1][cohort] * ages.size + at
        spent: dict[int, Floats] = {}
        for world in self._worlds:
            if id(world.units) not in spent:  # Most worlds share their units.
                weights = time * world.units[cohort]
                spent[id(world.units)] = total_by(places, weights, prod(shape)).reshape(shape)

        def to_come(mode: int, curve: ImputationAgeModel) -> Floats:
            thetas = np.column_stack([world.thetas[mode] for world in self._worlds])
            by_column = [
                spent[id(world.units)] @ (sketch.covered(world.usage[mode], ages) * rates).ravel()
                for world, rates in zip(
                    self._worlds, np.exp(curve.log_rate(ages, thetas)).T, strict=True
                )
            ]
            return np.column_stack([by_column, np.sum(by_column, axis=1)])

        # A column with next to nothing may grow manifold, yet only takes that from the others.
        columns, total = np.hsplit(self._changes(fleet, to_come), [-1])
        return np.asarray(total + np.tanh(columns - total))

    def of_life(self, fleet: Fleet, ages: Floats) -> Floats:
        def by_then(mode: int, curve: ImputationAgeModel) -> Floats:
            return np.array([curve.up_to(ages, world.thetas[mode]) for world in self._worlds])

        return self._changes(fleet, by_then)

    def with_cohorts(self, change: Callable[[Cohorts], Cohorts]) -> Self:
        fleet = replace(self.sketch.fleet, cohorts=change(self.sketch.fleet.cohorts))
        changed = replace(self, sketch=replace(self.sketch, fleet=fleet))
        vars(changed)["_worlds"] = self._worlds  # They are fitted to the past, which is the same.
        return changed

    def _changes(self, fleet: Fleet, of: Callable[[int, ImputationAgeModel], Floats]) -> Floats:
        """In the log of a sum over the modes that the fleet counts. `of` gives worlds × values."""
        modes, every = fleet.failures.modes, list(enumerate(self.curves.items()))
        counted = [(at, one) for at, (own, one) in every if not modes.isdisjoint(own)]
        counted = counted or [(at, one) for at, (_, one) in every]
        logs = np.log(np.sum([of(*one) for one in counted], axis=0) + 1e-300)
        return np.asarray((logs[::2] - logs[1::2]) / 2)

    @cached_property
    def _worlds(self) -> list[Perturbation]:
        """In pairs, with an error up and down."""
        curves = list(self.curves.values())

        sketch, fits = self.sketch, dict[int, tuple[Floats, Floats]]()

        def fitted(units: Floats, usage: Usage | None) -> Perturbation:
            """A mode whose past is all but that of the first world keeps its fit."""
            by_mode = [usage and usage.of_modes(set(modes)) for modes in self.curves]
            at_risk, thetas = sketch.at_risk(units), []
            for mode, (curve, own) in enumerate(zip(curves, by_mode, strict=True)):
                past = at_risk[1] * sketch.covered(own, sketch.ages[0])
                usual, theta = fits.get(mode, (past, curve.theta))
                if mode not in fits or np.abs(past - usual).sum() > _SLIGHT * past.sum():
                    theta = curve.refitted(at_risk, own)
                fits.setdefault(mode, (past, theta))
                thetas.append(theta)
            return Perturbation(units, by_mode, thetas)

        lag, usage, worlds = self.lag, self.usage, []
        centre = fitted(self.sketch.units(lag), usage)
        for theta in _either_side(lag.theta, lag.errors) if lag else ():
            units = self.sketch.units(lag and replace(lag, theta=theta))
            worlds.append(fitted(units, usage))
        for theta in _either_side(usage.theta, usage.errors) if usage else ():
            worlds.append(fitted(centre.units, usage and replace(usage, theta=theta)))
        for at, curve in enumerate(curves):
            for theta in _either_side(centre.thetas[at], curve.errors):
                thetas = [*centre.thetas[:at], theta, *centre.thetas[at + 1 :]]
                worlds.append(replace(centre, thetas=thetas))
        return worlds or [centre, centre]


def _either_side(theta: Floats, errors: Floats) -> Iterator[Floats]:
    return (
        theta + sign * one for one in errors.T if np.abs(one).max() > _SLIGHT for sign in (1, -1)
    )
