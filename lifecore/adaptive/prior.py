"""The adaptive model's prior: the sizes and weights in the equations of the modules beside it.

No default is an estimate. Each is a judgement, tuned with the books and fleets of docs/results.md
in view.
In the comments below, a size of 0.1 is about 10% of the claim rate, and 0.7 is a factor of 2.
"""

from dataclasses import dataclass

from lifecore.adaptive.reference_curve import ReferenceCurves

REFERENCE_AGE = 6.0
"""The age, in months, at which `Prior.log_rate` applies."""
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
        The mean and the standard deviation of the Weibull shape less 1.
    log_rate, log_rate_spread : float
        The same for the log of the failures a unit-month, at an age of 6 months. `log_rate` is
        None unless it was learnt; a product then needs 3 failures of its own.

    Examples
    --------
    >>> wearing = lifecore.Prior(slope=1.0, slope_spread=0.2)
    >>> lifecore.forecast(fleet, methods="adaptive", prior=wearing).headline.method
    'adaptive'
    """

    # THE AGE CURVE AND ITS LEVEL (age_curve.py)
    # A shape of 1.1 ± 0.35 expects a nearly constant rate, and admits early failures or mild wear.
    slope: float = 0.1
    slope_spread: float = 0.35
    # Unless it was learnt, the level starts at the product's mean rate, give or take a factor of 7.
    log_rate: float | None = None
    log_rate_spread: float = 2.0
    # How far the slope wanders as age doubles; 0 is the Weibull. Freer curves scored only slightly
    # better on the replayed fleets, and would widen a launch's reserve, so they get little weight.
    bends: Weighted = ((0.0, 0.8), (0.4, 0.16), (1.0, 0.04))
    # The weight of a second cause that takes over late in life: small, so that claims must show it.
    wear_out: float = 0.02

    # THE CALENDAR EFFECT (calendar_effect.py)
    # The weight of a rate that has never moved. With more of it, a slow drift would pass for none
    # too often. Less would further widen the intervals of steady products.
    steady: float = 0.14
    # The monthly step of a lasting random walk. In a year it adds up to a size of 0.2 or 0.6.
    drifts: Weighted = ((0.06, 0.5), (0.18, 0.5))
    # A swing, such as a bad winter, passes: it keeps 3/4 of itself each month, and 3% after a year.
    swings: Weighted = ((0.0, 0.3), (0.25, 0.4), (0.8, 0.3))
    swing_memory: float = 0.75
    # Noise lasts one month. It keeps counts that scatter more than Poisson from passing for drift.
    noises: Weighted = ((0.15, 0.55), (0.35, 0.45))
    # At a drift of 0.1, the rate doubles or halves for good once in four years (a jump), and is
    # out by a factor of 3 for one month twice as often (a spike). More drift brings more.
    jump_chance: float = 0.02
    jump: float = 0.7
    spike_chance: float = 0.04
    spike: float = 1.2
    # The size of the yearly wave: most products are taken to have none, and very few a strong one.
    seasons: Weighted = ((0.0, 0.7), (0.25, 0.29), (1.2, 0.01))
    # False turns the build effect off. (Fields keep their order for callers who go by position.)
    cohort_effects: bool = True
    # This share of the weight that is not steady goes to gentle moves without swings, each given
    # as drift, noise and weight. Only a large fleet can tell the last two from no move at all.
    smooth: float = 0.47
    smooth_moves: tuple[tuple[float, float, float], ...] = (
        *((0.06, 0.0, 0.47), (0.08, 0.0, 0.47), (0.02, 0.04, 0.03), (0.04, 0.04, 0.03)),
    )
    # A quiet past says little of the far future, so the least drift rises to this in five years.
    far_drift: float = 0.05

    # THE BUILD EFFECT (build_effects.py)
    # Each row is the size of a build month's independent effect, that of its step from the month
    # before, and a weight. The likeliest has all months alike, so chance is not read as quality.
    builds: tuple[tuple[float, float, float], ...] = (
        *((0.0, 0.0, 0.45), (0.1, 0.0, 0.15), (0.2, 0.0, 0.1), (0.4, 0.0, 0.05)),
        *((0.0, 0.04, 0.1), (0.1, 0.1, 0.1), (0.2, 0.25, 0.05)),
    )
    # The weight of quality that changes steadily, and its size a month, which is 0.3 a year.
    trending: float = 0.15
    build_trend: float = 0.025
    # Once in seven years, an undeclared change doubles or halves the rate of all later builds.
    build_jump_chance: float = 0.012
    build_jump: float = 0.7
    # One build month in a hundred is unlike its neighbours, by a factor near 3: a bad batch, say.
    odd_chance: float = 0.01
    odd: float = 1.0

    # DECLARED CHANGES AND THE RUSH (model.py)
    # A declared change may well halve the rate or double it, so its own claims soon decide.
    change: float = 0.8
    # The step into each of the last three months of cover. None is expected, but together they
    # admit a factor of 2. `usual_rush` holds the log factors, if other units have shown them.
    rush: tuple[float, ...] = (0.3, 0.5, 0.5)
    usual_rush: tuple[float, ...] = ()

    # FURTHER AGE CURVES (age_curve.py)
    # The weight of a Weibull with `steep_spread`, for wear or early failures far beyond the usual.
    steep: float = 0.02
    # What a launch borrows, and the weight of that curve. The rest lets its claims overrule it.
    reference_curves: ReferenceCurves | None = None
    alike: float = 0.9

    # EPISODES (build_effects.py)
    # A fault in production is found and mended, so a run of so many build months may be odd too.
    # Each length has this share of `odd_chance` to start in a month: together, once in nine years.
    episodes: Weighted = ((2, 0.3), (3, 0.3), (4, 0.2), (6, 0.1))

    # AGES NEVER SEEN (terms_ahead.py)
    # Few rates rise for ever. This is the chance that a rise falls short past the oldest age seen.
    # In over a quarter of those futures, none of it comes.
    levelling_off: float = 0.25

    # THE SECOND OPINION (additive.py)
    # The additive method never counts for more than the model itself.
    additive: float = 0.5

    @property
    def steep_spread(self) -> float:
        return 5 * self.slope_spread
