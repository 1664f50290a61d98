"""How far the results move with the errors of what was estimated to build a fleet.

The methods see one fleet, built on the best estimates, and so miss the spread between the fleets
that the same records allow. That is measured on the monthly summary: each error in turn is put at
plus and minus one standard deviation, and the age models are fitted to the same claims again.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Self

import numpy as np

from lifecore.arrays import Floats, total_by
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import Cohorts
from lifecore.fleet.usage import Usage
from lifecore.imputation.age_model import AgeModels, ImputationAgeModel
from lifecore.imputation.monthly_summary import MonthlyFleetSummary, rounded_ages
from lifecore.imputation.sales_lag import SalesLag

_NEGLIGIBLE = 2e-3


@dataclass(frozen=True)
class Perturbation:
    """The summary's units, and each mode group's usage and coefficients, with one error moved."""

    units: Floats
    usage: list[Usage | None]
    thetas: list[Floats]


@dataclass(frozen=True)
class ImputationFits:
    """All that was fitted to the past to build a fleet. Every scenario of the fleet shares it."""

    summary: MonthlyFleetSummary
    lag: SalesLag | None
    usage: Usage | None
    age_models: AgeModels

    @cached_property
    def perturbations(self) -> list[Perturbation]:
        """List pairs of perturbations, in which one error is moved up and then down."""
        summary, lag, usage, models = self.summary, self.lag, self.usage, self.age_models.values()
        central_fits: dict[int, tuple[Floats, Floats]] = {}

        def refitted(units: Floats, usage: Usage | None) -> Perturbation:
            by_group = [usage and usage.of_modes(set(modes)) for modes in self.age_models]
            at_risk, thetas = summary.at_risk(units), []
            for group, (model, group_usage) in enumerate(zip(models, by_group, strict=True)):
                time = at_risk[1] * summary.covered(group_usage, summary.ages[0])
                if group not in central_fits:
                    central_fits[group] = time, model.refitted(at_risk, group_usage)
                central_time, theta = central_fits[group]
                # A group whose time at risk has hardly moved keeps its central fit.
                moved = np.abs(time - central_time).sum() > _NEGLIGIBLE * time.sum()
                thetas.append(model.refitted(at_risk, group_usage) if moved else theta)
            return Perturbation(units, by_group, thetas)

        centre, pairs = refitted(summary.units(lag), usage), []
        for theta in _either_side(lag.theta, lag.errors) if lag else ():
            pairs.append(refitted(summary.units(lag and replace(lag, theta=theta)), usage))
        for theta in _either_side(usage.theta, usage.errors) if usage else ():
            pairs.append(refitted(centre.units, usage and replace(usage, theta=theta)))
        for group, model in enumerate(models):
            for theta in _either_side(centre.thetas[group], model.errors):
                thetas = [*centre.thetas[:group], theta, *centre.thetas[group + 1 :]]
                pairs.append(replace(centre, thetas=thetas))
        return pairs or [centre, centre]


@dataclass(frozen=True)
class ImputationSensitivity:
    """A fleet's `ImputationError`. Its `summary` has the cohorts of the scenario being forecast."""

    fits: ImputationFits
    summary: MonthlyFleetSummary

    def of_counts(self, fleet: Fleet, periods: int) -> Floats:
        summary, exposure = self.summary, Exposure.of(self.summary.fleet, periods)
        kind, pool = summary.kind_of_parent[fleet.cohorts.parent], exposure.pool_of_cohort
        units, perturbations = summary.kinds.units, self.fits.perturbations
        share_in_fleet = total_by(kind, fleet.cohorts.units, units.size) / np.maximum(units, 1)
        time = exposure.time_ahead[pool] * share_in_fleet[summary.fleet.cohorts.parent, None]
        cohort, column = np.nonzero(time)
        time, age = time[cohort, column], exposure.age_ahead[pool[cohort], column]
        ages, age_index = rounded_ages(age)

        shape = periods + 1, summary.limits[0].size * ages.size
        places = column * shape[1] + summary.limits[1][cohort] * ages.size + age_index
        at_risk = {  # Most perturbations share one array of units, which is summed only once.
            key: total_by(places, time * units[cohort], prod(shape)).reshape(shape)
            for key, units in {id(case.units): case.units for case in perturbations}.items()
        }

        def claims_to_come(group: int, model: ImputationAgeModel) -> Floats:
            thetas = np.column_stack([case.thetas[group] for case in perturbations])
            rates = np.exp(model.log_rate(ages, thetas)).T
            by_column = [
                at_risk[id(case.units)] @ (summary.covered(case.usage[group], ages) * rate).ravel()
                for case, rate in zip(perturbations, rates, strict=True)
            ]
            return np.column_stack([by_column, np.sum(by_column, axis=1)])

        # A nearly empty column may grow many times over, so its gap from the total is bounded.
        columns, total = np.hsplit(self._log_changes(fleet, claims_to_come), [-1])
        return np.asarray(total + np.tanh(columns - total))

    def of_life(self, fleet: Fleet, ages: Floats) -> Floats:
        def claims_by_age(group: int, model: ImputationAgeModel) -> Floats:
            thetas = (case.thetas[group] for case in self.fits.perturbations)
            return np.array([model.claims_by(ages, theta) for theta in thetas])

        return self._log_changes(fleet, claims_by_age)

    def with_cohorts(self, change: Callable[[Cohorts], Cohorts]) -> Self:
        fleet = replace(self.summary.fleet, cohorts=change(self.summary.fleet.cohorts))
        return replace(self, summary=replace(self.summary, fleet=fleet))

    def _log_changes(
        self, fleet: Fleet, claims: Callable[[int, ImputationAgeModel], Floats]
    ) -> Floats:
        """Sum `claims` over the fleet's modes, and return half of each pair's difference in log."""
        groups, models = zip(*self.fits.age_models.items(), strict=True)
        counted = [i for i, modes in enumerate(groups) if fleet.failures.modes & set(modes)]
        total = np.sum([claims(i, models[i]) for i in counted or range(len(groups))], axis=0)
        logs = np.log(total + 1e-300)
        return np.asarray((logs[::2] - logs[1::2]) / 2)


def _either_side(theta: Floats, errors: Floats) -> Iterator[Floats]:
    for error in errors.T:
        if np.abs(error).max() > _NEGLIGIBLE:
            yield from (theta + error, theta - error)
