"""The adaptive model of each failure mode, and what a launch borrows for it.

A launch that is worse than its reference is likely so in all modes. That common ratio has the
spread σ, and a mode differs from it by τ. A mode with d failures where its reference would have e
then counts with the weight w = 1/(1 + τ²·e), and the ratio is gamma:

    ratio = (k + Σ w·d)/(k + Σ w·e), with k = 1/σ², and its log has the variance 1/(k + Σ w·d)

Each mode's prior is its reference's times that ratio. The doubt about the ratio stays with a mode
as far as the mode rests on its prior.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from lifecore.adaptive.history import History
from lifecore.adaptive.model import AdaptiveModel
from lifecore.adaptive.prior import Prior
from lifecore.adaptive.reference_curve import ReferenceCurve, ReferenceCurves
from lifecore.fleet.fleet import Failures
from lifecore.fleet.modes import FEWEST_IN_A_MODE, MOST_MODES, mode_counts, split_modes
from lifecore.forecasting.costs import FEWEST_COSTS, ClaimCost, Costs
from lifecore.forecasting.mode_fits import ModeFits

_MODE_OVER_COMMON = 0.6


def fit_modes(
    fits: ModeFits, oldest: float
) -> tuple[list[AdaptiveModel], list[frozenset[str]], Costs | None]:
    """With the modes of each one's claims. `oldest` is the highest age to come."""
    prior, exposure = fits.options.prior or Prior(), fits.weighted
    lent = prior.reference_curves if exposure.fleet.calendar else None
    modes, doubt, apart = fits.modes, 0.0, 0.0
    reference_curves: list[ReferenceCurve | None] = [None] * len(modes)
    if lent:
        modes, reference_curves = _borrowed_modes(fits, lent)
    if lent and len(modes) > 1:
        apart = _MODE_OVER_COMMON * lent.whole.level_spread
        pairs = zip(modes.values(), reference_curves, strict=True)
        ratio, doubt = _common_ratio(fits, pairs, lent.whole.level_spread, apart)
        reference_curves = [one and one.scaled(ratio, apart) for one in reference_curves]
    models = []
    declared = () if exposure.fleet.totals_only else fits.options.changes
    dividing = [one for one in declared if len(set(one.reaches(exposure.fleet))) > 1]
    for (mode, claims), reference in zip(modes.items(), reference_curves, strict=True):
        held = {*claims.mode, *(reference.modes if reference else ())}
        changes = [change for change in dividing if change.acts_on(held)]
        own, failures = prior, claims.count.sum()
        if len(modes) > 1:
            own = replace(prior, log_rate=None)  # That is the rate of all modes together.
        model = AdaptiveModel.fit(exposure, claims, own, oldest, mode, changes, reference)
        models.append(replace(model, shared_level_error=doubt / (1 + apart**2 * failures)))
    costs = [
        ClaimCost(one.cost, 0.0, one.cost_variance, FEWEST_COSTS) if one and one.cost else None
        for one in reference_curves
    ]
    labels = [claims.modes for claims in modes.values()]
    return models, labels, fits.costs_of(modes, costs, lent.cost_trend) if lent else fits.costs


def _borrowed_modes(
    fits: ModeFits, lent: ReferenceCurves
) -> tuple[dict[str | None, Failures], list[ReferenceCurve | None]]:
    """The reference's modes, if most of the product's claims are in those; and else its own, each
    with its share of the reference's whole."""
    counts, total = mode_counts(fits.claims), fits.claims.count.sum()
    groups = [one.modes for one in lent.by_mode]
    new = [mode for mode in counts if not any(mode in group for group in groups)]
    borrowed = lent.enough or total >= len(groups) * FEWEST_IN_A_MODE
    alien = 2 * sum(counts[mode] for mode in new) > total
    if alien or not (groups and borrowed and fits.options.by_mode):
        shares = [(one.count.sum() + 0.5) / (total + 0.5) for one in fits.modes.values()]
        return fits.modes, [lent.whole.scaled(one, lent.whole.level_spread) for one in shares]
    apart = [mode for mode in new[:MOST_MODES] if counts[mode] >= FEWEST_IN_A_MODE]
    groups[-1] += tuple(mode for mode in new if mode not in apart)
    modes = split_modes(fits.claims, groups + [(mode,) for mode in apart])
    return modes, [*lent.by_mode, *[None] * len(apart)]


def _common_ratio(
    fits: ModeFits,
    modes: Iterable[tuple[Failures, ReferenceCurve | None]],
    spread: float,
    apart: float,
) -> tuple[float, float]:
    """And the standard deviation of its log."""
    cells = History.of(fits.weighted, fits.claims, ()).cells
    failures = expected = spread**-2
    for claims, reference in modes:
        if reference:
            own = float(cells.time_at_risk @ np.exp(reference.log_rate(cells.age)))
            failures += claims.count.sum() / (1 + apart**2 * own)
            expected += own / (1 + apart**2 * own)
    return failures / expected, failures**-0.5
