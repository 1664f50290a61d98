"""Holds a sample in which every unit has failed, and the bounds that a method draws from it."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from lifecore.arrays import Floats
from lifecore.errors import InputError

MIN_LIFETIMES = 3
_MIN_LOG_RANGE = 1e-10  # below this, the spread of the logarithms is mostly rounding error


@dataclass(frozen=True)
class CompleteSample:
    """The lifetimes are sorted. Methods work on their logarithms, so any unit of time is safe."""

    lifetimes: Floats
    logs: Floats

    @classmethod
    def of(cls, lifetimes: ArrayLike) -> Self:
        """Check a plain list of lifetimes. Nothing that can carry censoring is accepted."""
        values = _as_numbers(lifetimes)
        bad = np.flatnonzero(~(np.isfinite(values) & (values > 0)))
        if bad.size:
            raise InputError(
                f"lifetime {bad[0] + 1} is {values[bad[0]]:g}, but every lifetime must be a "
                "positive, finite number. Correct it."
            )
        if values.size < MIN_LIFETIMES:
            raise InputError(
                f"too few lifetimes: an interval needs at least {MIN_LIFETIMES}, "
                f"and the sample has {values.size}."
            )
        values = np.sort(values)
        logs = np.log(values)
        if logs[-1] - logs[0] < _MIN_LOG_RANGE:
            raise InputError(
                f"all {values.size} lifetimes are equal ({values[0]:g}), so their spread cannot "
                "be estimated. Record them with more digits."
            )
        return cls(values, logs)

    @property
    def size(self) -> int:
        return self.lifetimes.size


class LifeBounds(NamedTuple):
    """These are an estimate, and a lower and an upper bound for each level."""

    lower: Floats
    estimate: float
    upper: Floats

    @classmethod
    def from_logs(cls, lower: Floats, estimate: float, upper: Floats) -> Self:
        with np.errstate(over="ignore"):
            return cls(np.exp(lower), float(np.exp(estimate)), np.exp(upper))

    @classmethod
    def around(cls, log_estimate: float, half_widths: Floats) -> Self:
        """Return bounds that are symmetric on the log scale."""
        return cls.from_logs(log_estimate - half_widths, log_estimate, log_estimate + half_widths)


def two_sided_t(degrees: float, levels: Floats) -> Floats:
    """Return the t for which P(|T| ≤ t) is each level. Infinite degrees give the normal's."""
    return np.asarray(np.abs(stdtrit(degrees, (1 - levels) / 2)))


def _as_numbers(lifetimes: ArrayLike) -> Floats:
    refusal = InputError(
        "the lifetimes must be one plain list of numbers, from units that have all failed. "
        "If some are still running, the data is censored: analyse it as a fleet."
    )
    try:
        values = np.asarray(lifetimes)
        if values.dtype.kind not in "iufO" or values.ndim != 1 or np.ma.is_masked(lifetimes):
            raise refusal
        return values.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise refusal from None
