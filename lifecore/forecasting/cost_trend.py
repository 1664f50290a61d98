"""How the cost of a claim changes with time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lifecore.arrays import Floats, total_by
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Failures
from lifecore.fleet.modes import mode_groups, split_modes

_PRIOR_SPREAD = 0.08  # Of the yearly rate, round 0.
_SCORING_STEPS = 8
_AGE_BANDS = (1.0, 3.0, 6.0, 12.0, 24.0)
_TARIFF_ERROR = 0.004  # Over the variance of the claims' times in years, the rate's further error.


@dataclass(frozen=True)
class CostTrend:
    """A claim that happens t years from now costs exp(rate·t) times as much as one today."""

    rate: float = 0.0
    error: float = 0.0
    centre: float = 0.0
    """The mean time of the claims seen, in years: the price then is known whatever the rate."""

    @classmethod
    def estimate(cls, failures: Failures, prior: Sequence[float] = ()) -> Self:
        """Estimate the trend by gamma regression on time, with a level for each mode and age band.

        With y a cost over that level at its time, t its time from the level's mean, and φ the
        variance of y, the score is Σ (y − 1)·t/φ and the information Σ t²/φ. A short history
        cannot tell a trend from one new tariff, however many its claims, so the estimate has a
        further error that falls with the variance of the times. `prior` is a normal's mean and
        standard deviation.
        """
        prior_rate, spread = prior or (0.0, _PRIOR_SPREAD)
        # By mode even where modes are pooled, since their mix moves with the fleet's age.
        priced = (c.take(c.cost > 0) for c in split_modes(failures, mode_groups(failures)).values())
        modes = [mode for mode in priced if mode.count.size]
        if all(np.ptp(mode.cost) == 0 for mode in modes):
            return cls(*prior)
        cost, count, years = np.hstack([[mode.cost, mode.count, mode.time / 12] for mode in modes])
        bands = [10 * n + np.searchsorted(_AGE_BANDS, mode.age) for n, mode in enumerate(modes)]
        levels, place = np.unique(np.concatenate(bands), return_inverse=True)

        def level_mean(values: Floats) -> Floats:
            totals = total_by(place, count * values, levels.size)
            return np.asarray((totals / total_by(place, count, levels.size))[place])

        rate, t, claims = prior_rate, years - level_mean(years), count.sum()
        squares = max(count @ t**2, 1e-12)
        for _ in range(_SCORING_STEPS):
            level = cost * np.exp(-rate * t)
            excess = level / level_mean(level) - 1
            variance = (count @ excess**2 + 1) / max(claims - levels.size, 1)
            information = 1 / (variance / squares + (_TARIFF_ERROR * claims / squares) ** 2)
            score = information * (count @ (excess * t)) / squares - (rate - prior_rate) / spread**2
            rate += score / (information + spread**-2)
        error = (information + spread**-2) ** -0.5
        return cls(float(rate), float(error), float(np.average(years, weights=count)))

    def at_todays_prices(self, failures: Failures) -> Failures:
        """Return the failures with their costs restated at today's prices."""
        return replace(failures, cost=failures.cost * np.exp(-self.rate * failures.time / 12))

    def price_factors(self, exposure: Exposure, normal: Floats) -> Floats:
        """Columns × draws: the price over today's, for these standard normal errors of the rate."""
        # The unreported failures are priced at the mean report delay before now.
        edges = np.append(-2 * exposure.fleet.delay.mean, exposure.edges) / 12
        years = (edges[1:, None] + edges[:-1, None]) / 2
        return np.asarray(np.exp(self.rate * years + self.error * normal * (years - self.centre)))
