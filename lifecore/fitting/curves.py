"""Holds life distributions with known parameters: one estimate, or many draws."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifecore.arrays import Floats
from lifecore.fitting.families.base import Family


@dataclass(frozen=True)
class Curves:
    """Each column of `theta` is one distribution of the `family`, in log-ages less `centre`."""

    family: Family
    centre: float
    theta: Floats

    def __len__(self) -> int:
        return int(self.theta.shape[1])

    @property
    def key(self) -> tuple[str, float, bytes]:
        """Return a hashable value that is the same for equal curves."""
        return self.family.name, self.centre, self.theta.tobytes()

    @np.errstate(all="ignore")
    def log_cumulative_hazard(self, log_ages: Floats) -> Floats:
        """Return log H as ages × curves, from one column of log-ages or one for each curve."""
        return self.family.log_cumulative_hazard(self.theta, log_ages - self.centre)

    @np.errstate(all="ignore")
    def cumulative_hazard(self, ages: Floats) -> Floats:
        """Return H of the first curve, in the shape of `ages`. It is 0 at age 0."""
        distinct, place = ages, np.arange(ages.size)
        if ages.ndim != 1 or np.any(ages[1:] < ages[:-1]):
            distinct, place = np.unique(ages, return_inverse=True)
        log_hazard = self.log_cumulative_hazard(np.log(distinct[distinct > 0, None]))[:, 0]
        hazard = np.append(np.zeros(distinct.size - log_hazard.size), np.exp(log_hazard))
        return np.minimum(hazard, 1e100)[place].reshape(ages.shape)


@np.errstate(all="ignore")
def solve_rising(
    function: Callable[[Floats], Floats],
    target: Floats,
    start: Floats | float,
    tolerance: float = 1e-9,
) -> Floats:
    """Return the log-age at which a rising function meets each target, or ±infinity if none.

    It takes secant steps, kept inside the bracket so far. A log cumulative hazard is close to a
    line in log-age, so a handful of steps do.
    """
    reach = 600.0
    low, high = np.full(target.shape, start - reach), np.full(target.shape, start + reach)
    previous, x = np.full(target.shape, start), np.full(target.shape, start + 0.1)
    previous_gap = function(previous) - target
    longest_step = 2.0
    for _ in range(80):
        gap = function(x) - target
        # NaN comes only from overflow, far out on the side of the start that x is on.
        below = np.where(np.isnan(gap), x < start, gap < 0)
        low, high = np.where(below, x, low), np.where(below, high, x)
        done = (np.abs(gap) < tolerance) | (high - low < tolerance)
        if done.all():
            break
        step = -gap * (x - previous) / (gap - previous_gap)
        guess = x + np.clip(step, -longest_step, longest_step)
        outward = np.minimum((high - low) / 2, longest_step)
        secant = (guess > low) & (guess < high)
        guess = np.where(secant, guess, x + np.where(below, 1, -1) * outward)
        # The error of a secant step goes with the product of the last two, so this needs no check.
        last = (np.abs(gap) * np.maximum(np.abs(previous_gap), np.abs(gap)) < tolerance) & secant
        previous, previous_gap, x = x, gap, np.where(done, x, guess)
        if np.all(done | last):
            break
        longest_step *= 3
    return np.where(np.abs(x - start) > reach - 1, np.copysign(np.inf, x - start), x)
