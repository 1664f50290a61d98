"""The sizes and weights in the equations of the other modules here."""

from dataclasses import dataclass

Weighted = tuple[tuple[float, float], ...]
"""Pairs of a value and its prior weight."""


@dataclass(frozen=True)
class Prior:
    """What the adaptive method believes before it sees a product's failures.

    `learn_prior` gives one that has learnt from other products. Sizes are standard deviations of
    the log-hazard, and times are months. Several values with weights are averaged over.

    Attributes
    ----------
    slope, slope_spread : float
        The normal prior of the Weibull shape less 1.
    log_rate, log_rate_spread : float
        The same of the log of the failures a unit-month, at an age of 6 months. `log_rate` is
        None unless it was learnt; a product then needs 3 failures of its own.

    Examples
    --------
    >>> wearing = lifecore.Prior(slope=1.0, slope_spread=0.2)
    >>> lifecore.forecast(fleet, methods="adaptive", prior=wearing).headline.method
    'adaptive'
    """

    slope: float = 0.1
    slope_spread: float = 0.6
    log_rate: float | None = None
    log_rate_spread: float = 2.0
    bends: Weighted = ((0.0, 0.6), (0.4, 0.25), (1.0, 0.15))
    """How far the slope wanders as age doubles. 0 is the Weibull."""
    wear_out: float = 0.12
    """Weight of a second cause that takes over late in life."""
    steady: float = 0.4
    """Weight of a calendar effect that does not move at all."""
    drifts: Weighted = ((0.02, 0.2), (0.06, 0.2), (0.12, 0.4), (0.22, 0.2))
    """Monthly step of the trend's random walk."""
    swings: Weighted = ((0.0, 0.4), (0.22, 0.6))
    """Size of departures from the trend that die away."""
    swing_memory: float = 0.8
    noises: Weighted = ((0.04, 0.35), (0.15, 0.4), (0.35, 0.25))
    """Noise that lasts one month."""
    jump_chance: float = 0.02
    """A month, at a drift of 0.1. A jump lasts, and a spike does not."""
    jump: float = 0.7
    spike_chance: float = 0.02
    spike: float = 1.2
    seasons: Weighted = ((0.0, 0.7), (0.25, 0.25), (1.2, 0.05))
    """Size of the yearly wave."""
    cohort_effects: bool = True


REFERENCE_AGE = 6.0
