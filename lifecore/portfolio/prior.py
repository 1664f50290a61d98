"""The prior that a launch borrows from the other products of a portfolio."""

from collections.abc import Iterable, Sequence

import numpy as np

from lifecore.adaptive.prior import REFERENCE_AGE, Prior
from lifecore.adaptive.reference_curve import ReferenceCurves
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.borrowing import FEWEST_PEERS, can_lend, from_peers

_FIRST_YEAR = 12.0
_MOST_PEERS = 16


def is_launch(fleet: Fleet) -> bool:
    """Tell whether a dated product has few failures, or has yet to show its first year of cover."""
    young = fleet.oldest_age < min(_FIRST_YEAR, fleet.cohorts.cover.max(initial=0.0)) - 1
    return fleet.calendar is not None and (young or not can_lend(fleet))


def portfolio_prior(fleets: Iterable[Fleet]) -> Prior | None:
    """Build a prior from the established products, or if too few are, from all that can lend."""
    lenders = sorted(filter(can_lend, fleets), key=lambda fleet: fleet.product)
    established = [fleet for fleet in lenders if not is_launch(fleet)]
    return _prior_from(lenders if len(established) < FEWEST_PEERS <= len(lenders) else established)


def prior_for(fleet: Fleet, portfolio: Prior | None) -> Prior | None:
    """Return the portfolio's prior if the fleet is a launch that did not itself lend to it."""
    curves = portfolio and portfolio.reference_curves
    lent_to_it = curves and fleet.product in curves.products
    return portfolio if is_launch(fleet) and not lent_to_it else None


def learn_prior(fleets: Iterable[Fleet]) -> Prior | None:
    """Learn a prior from the age curves, modes and failure rates of other products.

    Parameters
    ----------
    fleets : iterable of Fleet
        Those with dates and at least 10 failures are used.

    Returns
    -------
    Prior or None
        For the `prior` of `forecast`. None with fewer than three of those.

    Examples
    --------
    >>> print(lifecore.learn_prior([fleet]))
    None
    >>> lifecore.learn_prior([fleet] * 3).log_rate < 0
    True
    """
    prior = _prior_from(list(filter(can_lend, fleets)))
    return prior if prior and prior.log_rate is not None else None


def _prior_from(lenders: Sequence[Fleet]) -> Prior | None:
    curves = from_peers(lenders[:: (len(lenders) - 1) // _MOST_PEERS + 1 or 1])
    return as_prior(curves) if curves else None


def as_prior(curves: ReferenceCurves) -> Prior:
    """Wrap reference curves in a prior. Enough lenders also set its failure rate and slope."""
    if len(curves.products) < FEWEST_PEERS:
        return Prior(reference_curves=curves)
    young, middle, old = curves.whole.log_rate(np.array([0.5, 1, 2]) * REFERENCE_AGE).tolist()
    slope = (old - young) / float(np.log(4))
    spread = max(curves.whole.slope_spread, Prior.slope_spread)
    return Prior(slope, spread, middle, curves.whole.level_spread, reference_curves=curves)
