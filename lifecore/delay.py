"""How long a failure takes to be reported."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lifecore.arrays import Floats, Ints, pool, total_by

_POINTS = 16


@dataclass(frozen=True)
class ReportDelay:
    """A distribution of delays on a few points.

    A unit whose report would take d is in effect observed only until d before now. That one
    reading corrects the fit, the calendar rates and the count of unreported failures alike.
    """

    delays: Floats
    shares: Floats

    @classmethod
    def none(cls) -> Self:
        return cls(np.zeros(1), np.ones(1))

    @classmethod
    def estimate(cls, delays: Floats, longest_visible: Floats, counts: Ints) -> Self:
        """The product-limit estimate in reverse time, since long delays are seen too seldom.

        G(d−) = G(d)·(1 − n/R), where n failures had delay d, and R had a delay of at most d
        and were old enough for d to show (Lynden-Bell's estimate for right-truncated data).
        """
        (values,), reported = pool((delays,), counts)
        if values.size == 0:
            return cls.none()
        too_recent = total_by(
            np.searchsorted(values, longest_visible, side="right"), counts, values.size + 1
        )
        eligible = np.cumsum(reported) - np.cumsum(too_recent)[:-1]
        # An empty risk set would erase every shorter delay; half a failure keeps them.
        shorter = np.maximum(eligible - reported, 0.5)
        kept = shorter / (shorter + reported)
        within = np.append(np.cumprod(kept[:0:-1])[::-1], 1.0)
        shares = np.diff(within, prepend=0.0)
        if values.size <= _POINTS:
            return cls(values, shares)
        # Finer bins toward the long delays, which hide the most.
        bins = np.floor(_POINTS * (1 - np.sqrt(1 - (within - shares / 2)))).astype(np.int64)
        mass, moment = total_by(bins, shares, _POINTS), total_by(bins, shares * values, _POINTS)
        return cls(moment[mass > 0] / mass[mass > 0], mass[mass > 0])

    @property
    def mean(self) -> float:
        return float(self.delays @ self.shares)

    def quantile(self, share: float) -> float:
        return float(self.delays[np.searchsorted(np.cumsum(self.shares)[:-1], share)])
