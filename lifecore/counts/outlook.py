"""Which units are exposed, at which ages, in each period ahead.

Every count method reads the future through an `Outlook`, so warranty length, planned sales and
late reports reach all of them alike. Column 0 stands for the failures that have happened but
are not yet reported; columns 1 to N are the periods.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from lifecore.arrays import Flags, Floats, Ints, total_by
from lifecore.errors import InputError
from lifecore.fleet import Fleet
from lifecore.names import MAX_HORIZON, Horizon


@dataclass(frozen=True)
class Outlook:
    """One row for each set of cohorts that are alike in all that follows."""

    units: Floats
    planned: Flags
    age: Floats
    edges: Floats
    """Time from now to the start of each period, and to the end of the last."""
    ages: Floats
    """Rows × edges: the age at each, held between 0 and the end of cover."""
    unseen_from: Floats
    """Rows × delays: the age after which a failure with that delay is not yet reported."""
    delay_shares: Floats
    repaired: bool
    row_of_cohort: Ints

    @classmethod
    def ahead_of(cls, fleet: Fleet, horizon: Horizon, step: float) -> Self:
        cohorts = fleet.cohorts
        keys = (cohorts.planned, cohorts.age, cohorts.cover, cohorts.observed_to)
        hidden_start = cohorts.observed_from * (fleet.delay.delays.max() > 0)
        rows, row_of_cohort = np.unique(
            np.column_stack([*keys, hidden_start]), axis=0, return_inverse=True
        )
        planned, age, cover, observed_to, observed_from = rows.T[:, :, None]
        edges = _edges(fleet, horizon, step)
        return cls(
            units=total_by(row_of_cohort, fleet.survivors, len(rows)),
            planned=planned[:, 0] > 0,
            age=age[:, 0],
            edges=edges,
            ages=np.clip(age + edges, 0, cover),
            unseen_from=np.clip(age - fleet.delay.delays, observed_from, observed_to),
            delay_shares=fleet.delay.shares,
            repaired=fleet.repaired,
            row_of_cohort=row_of_cohort,
        )

    @property
    def horizon(self) -> int:
        return self.edges.size - 1

    @property
    def has_unreported(self) -> bool:
        return bool(np.any(self.unseen_from < self.ages[:, :1]))

    @property
    def all_ages(self) -> Floats:
        """Rows × (delays and then edges): every age at which the hazard is needed."""
        return np.hstack([self.unseen_from, self.ages])

    def gains(self, cumulative_hazard: Callable[[Floats], Floats]) -> Floats:
        """Rows × columns: how much a cumulative hazard gains in each."""
        unseen, ahead = np.hsplit(cumulative_hazard(self.all_ages), [self.delay_shares.size])
        unreported = (ahead[:, :1] - unseen) @ self.delay_shares
        return np.maximum(np.column_stack([unreported, np.diff(ahead)]), 0)

    def chances(self, gains: Floats) -> Floats:
        """Expected failures of one unit in each column. Columns run along the second axis."""
        if self.repaired:
            return gains
        chances = -np.expm1(-gains)
        alive = np.ones_like(chances[:, 0])
        for column in range(chances.shape[1]):
            chances[:, column] *= alive
            alive -= chances[:, column]
        return chances

    def gains_for(self, chances: Floats) -> Floats:
        """The inverse of `chances`."""
        if self.repaired:
            return chances
        alive = np.maximum(1 - np.cumsum(chances, axis=1) + chances, 1e-12)
        return np.asarray(-np.log1p(-np.minimum(chances / alive, 1 - 1e-12)))


def _edges(fleet: Fleet, horizon: Horizon, step: float) -> Floats:
    periods = np.arange((MAX_HORIZON if horizon == "warranty" else horizon) + 1)
    calendar = fleet.calendar
    edges = periods * step if calendar is None else np.maximum(calendar.start_of(periods), 0)
    if horizon != "warranty":
        return edges.astype(float)
    left = (fleet.cohorts.cover - fleet.cohorts.age)[fleet.survivors > 0].max(initial=0.0)
    if np.isinf(left):
        raise InputError(
            f"{fleet.product}: a horizon of warranty needs the length of every cohort's cover. "
            "Set warranty_months, or add that column to the cohorts."
        )
    if left > edges[-1]:
        raise InputError(
            f"{fleet.product}: the warranty runs for more than {MAX_HORIZON} periods. "
            "Give a number of periods as the horizon, or a longer step."
        )
    return edges[: max(int(np.searchsorted(edges, left * (1 - 1e-9))), 1) + 1].astype(float)
