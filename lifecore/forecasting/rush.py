"""The rush before cover ends, for the methods that would take it for wear-out."""

from contextlib import suppress

import numpy as np

from lifecore.adaptive.age_curve import AgeTerms
from lifecore.adaptive.history import History
from lifecore.adaptive.model import rush_and_changes_prior
from lifecore.adaptive.prior import Prior
from lifecore.adaptive.regression import Normal, regress
from lifecore.arrays import Floats
from lifecore.errors import WithheldError
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.tables import LAST_MONTHS, Failures

_FEWEST_FAILURES = 20
_STANDARD_ERRORS = 3.0


def evident_rush(exposure: Exposure, claims: Failures) -> Floats | None:
    """Return the factor on the hazard in each last month of cover, or None with no clear rush."""
    if not exposure.fleet.has_last_months or claims.count.sum() < _FEWEST_FAILURES:
        return None
    history, prior = History.of(exposure, claims, ()), Prior()
    terms = AgeTerms.up_to(exposure.fleet.oldest_age)
    design = np.hstack([terms(history.cells.age), history.last_month])
    # A rush is clear only if it stands out even from the most flexible age curve.
    joint = Normal.joined(terms.loosest(prior), rush_and_changes_prior(prior, LAST_MONTHS))
    with suppress(WithheldError):
        fit = regress(history.cells, design, joint)
        if fit.coefficients[-1] > _STANDARD_ERRORS * np.sqrt(fit.covariance[-1, -1]):
            return np.asarray(np.exp(fit.coefficients[-LAST_MONTHS:]))
    return None
