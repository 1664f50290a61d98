"""What a launch can learn from the other products of a portfolio."""

from collections.abc import Iterable, Sequence

import numpy as np

from lifecore.adaptive.prior import REFERENCE_AGE, Prior
from lifecore.adaptive.reference_curve import ReferenceCurves
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.borrowing import FEWEST_PEERS, can_lend, from_peers

_FIRST_YEAR = 12.0
_MOST_PEERS = 16


def is_launch(fleet: Fleet) -> bool:
    """Whether it has few failures, or has yet to show the first year of its cover."""
    young = fleet.oldest_age < min(_FIRST_YEAR, fleet.cohorts.cover.max(initial=0.0)) - 1
    return fleet.calendar is not None and (young or not can_lend(fleet))


def portfolio_prior(fleets: Iterable[Fleet]) -> Prior | None:
    """From the established products; or if those are too few, from all that can teach."""
    able = sorted(filter(can_lend, fleets), key=lambda fleet: fleet.product)
    established = [fleet for fleet in able if not is_launch(fleet)]
    return _learnt(able if len(established) < FEWEST_PEERS <= len(able) else established)


def prior_for(fleet: Fleet, portfolio: Prior | None) -> Prior | None:
    """The portfolio's prior, if this is a launch that had no part in it."""
    taught = (
        portfolio
        and portfolio.reference_curves
        and fleet.product in portfolio.reference_curves.products
    )
    return portfolio if is_launch(fleet) and not taught else None


def learn_prior(fleets: Iterable[Fleet]) -> Prior | None:
    """A prior from the age curves, modes and failure rates of other products.

    Parameters
    ----------
    fleets : iterable of Fleet
        Those with dates and at least 10 failures can teach.

    Returns
    -------
    Prior or None
        For the `prior` of `forecast`. None with fewer than three teachers.

    Examples
    --------
    >>> print(lifecore.learn_prior([fleet]))
    None
    >>> lifecore.learn_prior([fleet] * 3).log_rate < 0
    True
    """
    prior = _learnt(list(filter(can_lend, fleets)))
    return prior if prior and prior.log_rate is not None else None


def _learnt(teachers: Sequence[Fleet]) -> Prior | None:
    found = from_peers(teachers[:: (len(teachers) - 1) // _MOST_PEERS + 1 or 1])
    return as_prior(found) if found else None


def as_prior(found: ReferenceCurves) -> Prior:
    """Enough peers also lend their rate and slope to the product's own curves."""
    if len(found.products) < FEWEST_PEERS:
        return Prior(reference_curves=found)
    young, middle, old = found.whole.log_rate(np.array([0.5, 1, 2]) * REFERENCE_AGE).tolist()
    slope = (old - young) / float(np.log(4))
    spread = max(found.whole.slope_spread, Prior.slope_spread)
    return Prior(slope, spread, middle, found.whole.level_spread, reference_curves=found)
