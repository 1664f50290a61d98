"""What the adaptive method believes before it sees a product's failures."""

from dataclasses import dataclass

Choices = tuple[tuple[float, float], ...]
"""Pairs of a value and its prior weight."""


@dataclass(frozen=True)
class Prior:
    """Sizes are standard deviations of the log-hazard, and times are months."""

    slope: float = 0.1
    """Of log-hazard against log-age: the Weibull shape less 1."""
    slope_spread: float = 0.6
    log_rate: float | None = None
    """Of failures a unit-month at `REFERENCE_AGE`. None unless learnt from other products."""
    log_rate_spread: float = 2.0
    bends: Choices = ((0.0, 0.6), (0.4, 0.25), (1.0, 0.15))
    """How far the slope wanders as age doubles. 0 is the Weibull."""
    wear_out: float = 0.12
    """Weight of a second cause that takes over late in life."""
    steady: float = 0.4
    """Weight of a level that does not move at all."""
    drifts: Choices = ((0.02, 0.2), (0.06, 0.2), (0.12, 0.4), (0.22, 0.2))
    """Monthly step of the level's random walk."""
    swings: Choices = ((0.0, 0.4), (0.22, 0.6))
    """Size of departures from the level that die away."""
    swing_memory: float = 0.8
    noises: Choices = ((0.04, 0.35), (0.15, 0.4), (0.35, 0.25))
    """Noise that lasts one month."""
    jump_chance: float = 0.02
    """A month, at a drift of 0.1. A jump lasts, and a spike does not."""
    jump: float = 0.7
    spike_chance: float = 0.02
    spike: float = 1.2
    seasons: Choices = ((0.0, 0.7), (0.25, 0.25), (1.2, 0.05))
    """Size of the yearly wave."""
    cohort_effects: bool = True


REFERENCE_AGE = 6.0
