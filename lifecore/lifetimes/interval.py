"""A life interval is one answer to the question of how long a unit lasts."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LifeInterval:
    """This is an estimate of a target with its two-sided interval, by one method at one level.

    Attributes
    ----------
    target, method : str
    family : str or None
        The distribution that the method assumes, if any.
    level, lower, estimate, upper : float
        An end that the data cannot bound is 0 or infinity, never NaN.
    recommended : bool
        True for the method to use for this target.
    age : float or None
        The age that the target refers to.
    extrapolation : float or None
        How far out the result lies, as a multiple of the oldest age seen.

    Examples
    --------
    >>> median = lifecore.sample_intervals([10, 20, 40], levels=0.9)[0]
    >>> median.target, round(median.estimate)
    ('median', 20)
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
