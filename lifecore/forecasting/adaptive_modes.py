"""The adaptive model of each failure mode, and what a launch borrows for it.

A launch that is worse than its reference curves is likely so in all modes. The log of that common
ratio has the spread σ, and each mode differs from it by τ. A mode with d failures, where its curve
expects e, counts with the weight w = 1/(1 + τ²·e), and the ratio has a gamma posterior:

    ratio = (k + Σ w·d)/(k + Σ w·e), with k = 1/σ², and its log has the variance 1/(k + Σ w·d)

Each mode's prior is its reference curve times that ratio. The modes share the error of the ratio,
each as far as it still rests on its prior.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from lifecore.adaptive.history import History
from lifecore.adaptive.model import AdaptiveModel
from lifecore.adaptive.prior import Prior
from lifecore.adaptive.reference_curve import ReferenceCurve, ReferenceCurves
from lifecore.costs.model import CostModel
from lifecore.fleet.modes import FEWEST_IN_A_MODE, MOST_MODES, mode_counts, split_modes
from lifecore.fleet.tables import Failures
from lifecore.forecasting.borrowing import borrowed_costs
from lifecore.forecasting.mode_fits import ModeFits

_MODE_OVER_COMMON = 0.6  # τ/σ


def fit_modes(
    fits: ModeFits, oldest: float
) -> tuple[list[AdaptiveModel], list[frozenset[str]], CostModel | None]:
    """Fit an adaptive model to each group of modes, for ages up to `oldest`.

    Returns the models, the modes of the claims that each was fitted to, and their costs.
    """
    prior, exposure = fits.options.prior or Prior(), fits.weighted
    lent = prior.reference_curves if exposure.fleet.calendar else None
    modes, ratio_error, mode_spread = fits.modes, 0.0, 0.0
    curves: list[ReferenceCurve | None] = [None] * len(modes)
    if lent:
        modes, curves = _borrowed_modes(fits, lent)
    if lent and len(modes) > 1:
        mode_spread = _MODE_OVER_COMMON * lent.whole.level_spread
        pairs = zip(modes.values(), curves, strict=True)
        ratio, ratio_error = _common_ratio(fits, pairs, lent.whole.level_spread)
        curves = [curve and curve.scaled(ratio, mode_spread) for curve in curves]
    models = []
    declared = () if exposure.fleet.totals_only else fits.options.changes
    dividing = [change for change in declared if len(set(change.reaches(exposure.fleet))) > 1]
    for (mode, claims), reference in zip(modes.items(), curves, strict=True):
        its_modes = {*claims.mode, *(reference.modes if reference else ())}
        changes = [change for change in dividing if change.acts_on(its_modes)]
        # The prior's rate is that of all modes together.
        mode_prior = replace(prior, log_rate=None) if len(modes) > 1 else prior
        model = AdaptiveModel.fit(exposure, claims, mode_prior, oldest, mode, changes, reference)
        shared_error = ratio_error / (1 + mode_spread**2 * claims.count.sum())
        models.append(replace(model, shared_level_error=shared_error))
    labels = [claims.modes for claims in modes.values()]
    costs = fits.costs_of(labels, borrowed_costs(exposure.fleet, lent, curves) if lent else None)
    return models, labels, costs and costs.toward_additive(*additive_weights(models))


def additive_weights(models: Iterable[object]) -> tuple[float, float]:
    """Return the additive method's weights at ages seen and never seen, over all modes' claims."""
    adaptive = [model for model in models if isinstance(model, AdaptiveModel)]
    claims = max(sum(model.failure_count for model in adaptive), 1.0)
    shares = [
        (model.failure_count / claims, model.additive) for model in adaptive if model.additive
    ]
    seen = sum(share * additive.weight_seen for share, additive in shares)
    return seen, sum(share * additive.weight_unseen for share, additive in shares)


def _borrowed_modes(
    fits: ModeFits, lent: ReferenceCurves
) -> tuple[dict[str | None, Failures], list[ReferenceCurve | None]]:
    """Group a launch's claims by mode, and give each group its reference curve.

    The groups are the lenders', if most of the claims fall in those. Otherwise they are the
    launch's, and each takes its share of the lenders' curve for all modes.
    """
    counts, total = mode_counts(fits.claims), fits.claims.count.sum()
    groups = [curve.modes for curve in lent.by_mode]
    new = [mode for mode in counts if not any(mode in group for group in groups)]
    enough_to_split = lent.enough or total >= len(groups) * FEWEST_IN_A_MODE
    mostly_new = 2 * sum(counts[mode] for mode in new) > total
    if mostly_new or not (groups and enough_to_split and fits.options.by_mode):
        shares = [(claims.count.sum() + 0.5) / (total + 0.5) for claims in fits.modes.values()]
        return fits.modes, [lent.whole.scaled(share, lent.whole.level_spread) for share in shares]
    fitted_alone = [mode for mode in new[:MOST_MODES] if counts[mode] >= FEWEST_IN_A_MODE]
    groups[-1] += tuple(mode for mode in new if mode not in fitted_alone)
    modes = split_modes(fits.claims, groups + [(mode,) for mode in fitted_alone])
    return modes, [*lent.by_mode, *[None] * len(fitted_alone)]


def _common_ratio(
    fits: ModeFits, modes: Iterable[tuple[Failures, ReferenceCurve | None]], spread: float
) -> tuple[float, float]:
    """Return the launch's claim rate over its reference's, and the standard error of its log."""
    cells = History.of(fits.weighted, fits.claims, ()).cells
    failures = expected = spread**-2
    for claims, reference in modes:
        if reference:
            of_mode = float(cells.time_at_risk @ np.exp(reference.log_rate(cells.age)))
            discount = 1 + (_MODE_OVER_COMMON * spread) ** 2 * of_mode
            failures += claims.count.sum() / discount
            expected += of_mode / discount
    return failures / expected, failures**-0.5
