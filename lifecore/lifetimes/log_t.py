"""Every predictive distribution of a lognormal lifetime is a log-t distribution."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import betaln, stdtr, stdtrit

from lifecore.arrays import Floats
from lifecore.lifetimes.complete import LifeBounds, two_sided_t

_FAR_TAIL = 30.0  # beyond this score the reliability may underflow, and a series takes over
_STEPS = np.concatenate([[0.0], np.geomspace(1e-2, 1e4, 120)])


@dataclass(frozen=True)
class LogT:
    """Log lifetime is centre + spread × Student's T. Infinite degrees give the lognormal."""

    centre: float
    spread: float
    degrees: float = math.inf

    def reliability(self, ages: Floats) -> Floats:
        return np.asarray(stdtr(self.degrees, -self._scores(ages)))

    @np.errstate(over="ignore")
    def hazard(self, ages: Floats) -> Floats:
        scores = self._scores(ages)
        near, far = np.minimum(scores, _FAR_TAIL), np.maximum(scores, _FAR_TAIL)
        log_near = self._log_density(near) - np.log(stdtr(self.degrees, -near))
        log_per_score = np.where(scores > _FAR_TAIL, self._log_far_hazard(far), log_near)
        return np.asarray(np.exp(log_per_score - math.log(self.spread) - np.log(ages)))

    def equal_tails(self, levels: Floats) -> LifeBounds:
        return LifeBounds.around(self.centre, self.spread * two_sided_t(self.degrees, levels))

    def shortest(self, levels: Floats) -> LifeBounds:
        """Return the shortest single interval that holds each level."""
        ends = self.centre + self.spread * np.array([self._shortest(level) for level in levels])
        return LifeBounds.from_logs(ends[:, 0], self.centre, ends[:, 1])

    def _shortest(self, level: float) -> tuple[float, float]:
        """Slide down from equal tails until both ends have the same density.

        A log-t density also rises without limit towards age 0, so the interval that starts there
        may be shorter still, or the only candidate.
        """

        def upper(lower: Floats | float) -> Floats:
            return -np.asarray(stdtrit(self.degrees, 1 - level - stdtr(self.degrees, lower)))

        def gap(lower: Floats) -> Floats:
            top = upper(lower)
            return self._log_density(lower) - self._log_density(top) + self.spread * (top - lower)

        from_zero = float(upper(-math.inf))
        starts = stdtrit(self.degrees, (1 - level) / 2) - _STEPS
        passed = np.flatnonzero(gap(starts) <= 0)
        if not passed.size:
            return -math.inf, from_zero
        first = passed[0]
        low = float(starts[first])
        if first:
            low = scipy.optimize.brentq(gap, low, starts[first - 1])
        high = float(upper(low))
        share = -math.expm1(self.spread * (low - high))  # the width over the upper end
        if share > math.exp(self.spread * (from_zero - high)):
            return -math.inf, from_zero
        return low, high

    def _scores(self, ages: Floats) -> Floats:
        return np.asarray((np.log(ages) - self.centre) / self.spread)

    def _log_density(self, scores: Floats) -> Floats:
        n = self.degrees
        if math.isinf(n):
            return -(scores**2 + math.log(2 * math.pi)) / 2
        constant = float(betaln(n / 2, 0.5)) + math.log(n) / 2
        return np.asarray(-(n + 1) / 2 * np.log1p(scores**2 / n) - constant)

    def _log_far_hazard(self, scores: Floats) -> Floats:
        """Use the series: reliability over density is (1/z + z/n)·₂F₁(½, 1; n/2 + 1; −n/z²)."""
        k = np.arange(12)
        ratios = -(2 * k + 1) / (1 + (2 * k + 2) / self.degrees) / scores[..., None] ** 2
        series = np.cumprod(ratios, axis=-1).sum(axis=-1)
        return np.asarray(-np.log(1 / scores + scores / self.degrees) - np.log1p(series))
