"""Which of the curves that other products lend belong to each of a borrower's covers.

A lender's part goes to the borrower's cover of the same name. Where the two differ in their covers,
each of the lender's modes goes to the cover under which the borrower's claims of that mode fall.
"""

from dataclasses import replace

import numpy as np

from lifecore.adaptive.prior import Prior
from lifecore.adaptive.reference_curve import AGES, ReferenceCurve, ReferenceCurves
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.options import ForecastOptions

_NOTHING_LENT = "The products that it borrows from have too few such claims, so they lend nothing."


def with_prior_of_cover(
    options: ForecastOptions, fleet: Fleet
) -> tuple[ForecastOptions, tuple[str, ...]]:
    """Narrow the prior to the fleet's own cover, with a note if nothing is left to borrow."""
    if (prior := options.prior) is None:
        return options, ()
    lent = prior.reference_curves
    own = lent and _lent_to(fleet, lent)
    if fleet.part or (lent and own != lent.covers[0]):  # The prior's rate is that of other claims.
        prior = replace(prior, log_rate=None, log_rate_spread=Prior.log_rate_spread)
        if lent:
            prior = replace(prior, slope=Prior.slope, slope_spread=Prior.slope_spread)
    notes = (_NOTHING_LENT,) if lent and not own else ()
    return replace(options, prior=replace(prior, reference_curves=own)), notes


def _lent_to(fleet: Fleet, lent: ReferenceCurves) -> ReferenceCurves | None:
    modes_of = {one.part: _modes_named(one) for one in fleet.covers if one.part}
    modes_of |= {rule.part: set(rule.modes) for rule in fleet.unclaimed_covers}

    def home(cover: ReferenceCurves, curve: ReferenceCurve) -> str | None:
        if cover.part in modes_of:
            return cover.part
        for part, modes in modes_of.items():
            if curve.modes and modes.issuperset(curve.modes):
                return part
        # A part that only some of the lenders have is not taken to be among the borrower's.
        return "" if cover.products == lent.products else None

    found = [
        (cover, curve)
        for cover in lent.covers
        for curve in cover.by_mode or [cover.whole]
        if home(cover, curve) == fleet.part
    ]
    if not found:
        return None
    source, curves = replace(found[0][0], part=fleet.part), tuple(curve for _, curve in found)
    if curves == (source.by_mode or (source.whole,)):
        return source
    if len(curves) == 1:
        return replace(source, whole=curves[0], by_mode=())
    return replace(source, whole=_sum_of(curves, source.whole), by_mode=curves)


def _modes_named(fleet: Fleet) -> set[str]:
    return {mode for rule in fleet.segment.rules for mode in rule.modes} if fleet.segment else set()


def _sum_of(curves: tuple[ReferenceCurve, ...], like: ReferenceCurve) -> ReferenceCurve:
    """Return the curve of these modes together. Its cost is their mean, at the ages seen."""
    rates = np.exp([curve.log_rates for curve in curves])
    whole = replace(like, modes=(), log_rates=tuple(np.log(rates.sum(axis=0)).tolist()))
    if not all(curve.cost for curve in curves):
        return whole
    weights = rates[:, max(like.oldest, AGES[0]) >= AGES].sum(axis=1)
    costs = np.array([curve.cost for curve in curves])
    mean = float(np.average(costs, weights=weights))
    variances = [curve.cost_variance for curve in curves] + (costs - mean) ** 2
    return replace(whole, cost=mean, cost_variance=float(np.average(variances, weights=weights)))
