"""The adaptive model of each failure mode, and what a launch borrows for it.

A launch that is worse than its precedent is likely so in all modes. With d failures where the
precedent would have e, and a spread σ of the level, that common ratio is gamma:

    ratio = (k + d)/(k + e), with k = 1/σ², and its log has the variance 1/(k + d)

Each mode's prior is its precedent's times that ratio. The doubt about the ratio stays with a mode
as far as the mode rests on its prior.
"""

from dataclasses import replace

import numpy as np

from lifecore.adaptive.history import History
from lifecore.adaptive.model import AdaptiveModel
from lifecore.adaptive.precedent import Precedent, Precedents
from lifecore.adaptive.prior import Prior
from lifecore.fleet.fleet import Failures
from lifecore.forecasting.costs import FEWEST_COSTS, ClaimCost, Costs
from lifecore.forecasting.mode_fits import ModeFits
from lifecore.forecasting.modes import FEWEST_IN_A_MODE, MOST_MODES, mode_counts, split_modes

_MODE_SPREAD = 0.5


def fit_modes(fits: ModeFits, oldest: float) -> tuple[list[AdaptiveModel], Costs | None]:
    """`oldest` is the highest age to come."""
    prior, exposure = fits.options.prior or Prior(), fits.exposure
    lent = prior.precedents if exposure.fleet.calendar else None
    modes, doubt = fits.modes, 0.0
    precedents: list[Precedent | None] = [None] * len(modes)
    if lent:
        modes, precedents = _borrowed_modes(fits, lent)
    if lent and len(modes) > 1:
        ratio, doubt = _common_ratio(fits, lent.whole)
        precedents = [one and one.scaled(ratio, _MODE_SPREAD) for one in precedents]
    models, oldest = [], max(oldest, exposure.fleet.oldest_age)
    for (mode, claims), precedent in zip(modes.items(), precedents, strict=True):
        held = {*claims.mode, *(precedent.modes if precedent else ())}
        changes = [change for change in fits.options.changes if change.acts_on(held)]
        own, failures = prior, claims.count.sum()
        if len(modes) > 1:
            own = replace(prior, log_rate=None)  # That is the rate of all modes together.
        model = AdaptiveModel.fit(exposure, claims, own, oldest, mode, changes, precedent)
        models.append(replace(model, level_doubt=doubt / (1 + _MODE_SPREAD**2 * failures)))
    costs = [
        ClaimCost(one.cost, 0.0, one.cost_variance, FEWEST_COSTS) if one and one.cost else None
        for one in precedents
    ]
    return models, fits.costs_of(modes, costs, lent.cost_trend) if lent else fits.costs


def _borrowed_modes(
    fits: ModeFits, lent: Precedents
) -> tuple[dict[str | None, Failures], list[Precedent | None]]:
    """The precedent's modes, if most of the product's claims are in those; and else its own, each
    with its share of the precedent's whole."""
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


def _common_ratio(fits: ModeFits, whole: Precedent) -> tuple[float, float]:
    """And the standard deviation of its log."""
    cells = History.of(fits.exposure, fits.claims, ()).cells
    weight, failures = whole.level_spread**-2, float(cells.failures.sum())
    expected = float(cells.time_at_risk @ np.exp(whole.log_rate(cells.age)))
    return (weight + failures) / (weight + expected), (weight + failures) ** -0.5
