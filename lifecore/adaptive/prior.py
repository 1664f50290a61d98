"""The sizes and weights in the equations of the other modules here."""

from dataclasses import dataclass

from lifecore.adaptive.reference_curve import ReferenceCurves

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
    slope_spread: float = 0.35
    log_rate: float | None = None
    log_rate_spread: float = 2.0
    bends: Weighted = ((0.0, 0.8), (0.4, 0.16), (1.0, 0.04))
    """How far the slope wanders as age doubles. 0 is the Weibull."""
    wear_out: float = 0.02
    """Weight of a second cause that takes over late in life."""
    steady: float = 0.35
    """Weight of a calendar effect that has not moved at all."""
    drifts: Weighted = ((0.06, 0.5), (0.18, 0.5))
    """Monthly step of the trend's random walk."""
    swings: Weighted = ((0.0, 0.3), (0.25, 0.4), (0.8, 0.3))
    """Size of departures from the trend that die away."""
    swing_memory: float = 0.75
    noises: Weighted = ((0.15, 0.55), (0.35, 0.45))
    """Noise that lasts one month."""
    jump_chance: float = 0.02
    """A month, at a drift of 0.1. A jump lasts, and a spike does not."""
    jump: float = 0.7
    spike_chance: float = 0.04
    spike: float = 1.2
    seasons: Weighted = ((0.0, 0.7), (0.25, 0.29), (1.2, 0.01))
    """Size of the yearly wave."""
    cohort_effects: bool = True
    """Whether build months may differ."""
    smooth: float = 0.22
    """Of the weight that is not steady, the share of the next moves, which have no swings."""
    smooth_moves: tuple[tuple[float, float, float], ...] = (
        *((0.06, 0.0, 0.92), (0.02, 0.04, 0.04), (0.04, 0.04, 0.04)),
    )
    """Drift, noise and weight. Only a large fleet can tell the last two from no move at all."""
    far_drift: float = 0.05
    """The least drift five years ahead, however still the past was. It grows evenly up to then."""
    builds: tuple[tuple[float, float, float], ...] = (
        *((0.0, 0.0, 0.45), (0.1, 0.0, 0.15), (0.2, 0.0, 0.1), (0.4, 0.0, 0.05)),
        *((0.0, 0.04, 0.1), (0.1, 0.1, 0.1), (0.2, 0.25, 0.05)),
    )
    """The size of a build month's own effect and of its step from the last, with their weight."""
    trending: float = 0.15
    """Weight of a steady change from one build month to the next."""
    build_trend: float = 0.025
    build_jump_chance: float = 0.012
    build_jump: float = 0.7
    odd_chance: float = 0.01
    """That a build month is unlike its neighbours."""
    odd: float = 1.0
    change: float = 0.8
    """Size of a declared change."""
    rush: tuple[float, ...] = (0.3, 0.5, 0.5)
    """What each of the last months of cover adds to the month before."""
    usual_rush: tuple[float, ...] = ()
    """The logs of the rush's factors, where other units of the product have shown them."""
    steep: float = 0.02
    """Weight of a Weibull whose shape is far from the usual."""
    reference_curves: ReferenceCurves | None = None
    alike: float = 0.9
    """Weight of the product being like its reference."""

    @property
    def steep_spread(self) -> float:
        return 5 * self.slope_spread


REFERENCE_AGE = 6.0
