"""One answer to "how long does one last?"."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LifeInterval:
    """An estimate of a target with its two-sided interval, by one method at one level.

    An end that the data cannot bound is 0 or infinity, never NaN. `family` is the distribution
    that the method assumes, if any. `age` is the age that the target refers to, and
    `extrapolation` is how far out the result lies, as a multiple of the oldest age seen.
    """

    target: str
    method: str
    family: str | None
    level: float
    lower: float
    estimate: float
    upper: float
    recommended: bool
    age: float | None = None
    extrapolation: float | None = None
