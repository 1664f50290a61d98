"""How far products move together.

Each month, a product's claims miss the adaptive model's forecast by e standard deviations. A share
w of that variance is true movement of its rate, and the rest is chance. If a share ρ of all
movement is common, then for two products

    the mean of e·e' is ρ·a, with a = √(w·w')

and ρ is the regression of e·e' on a over all pairs and months, shrunk toward its prior.
"""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from lifecore.adaptive.model import AdaptiveModel
from lifecore.adaptive.prior import Prior
from lifecore.errors import WithheldError
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.borrowing import can_lend

MOST_PRODUCTS = 24
"""Only so many products are looked at: those with the most failures, which decide the totals."""
_PRIOR_SHARE, _PRIOR_WEIGHT = 0.3, 5.0  # The prior counts as that much of Σ a².
_MOST_MONTHS = 120
_FIRST_MONTHS = 2  # These are left out, since they only show the model the product's level.
_LARGEST_SURPRISE = 3.0


def common_share(fleets: Iterable[Fleet]) -> float:
    """Estimate the share ρ of movement that is common to fleets of the same as-of date."""
    largest = sorted(filter(can_lend, fleets), key=lambda f: (-f.failure_count, f.product))
    sums = np.zeros((2, 2, _MOST_MONTHS + 1))
    for fleet in largest[:MOST_PRODUCTS] if len(largest) > 1 else ():
        with suppress(WithheldError):
            model = AdaptiveModel.fit(Exposure.of(fleet), fleet.failures, Prior())
            surprises = model.calendar_effect.surprises()[:, _FIRST_MONTHS:]
            months, errors, shares = surprises[:, -_MOST_MONTHS:]
            errors = errors.clip(-_LARGEST_SURPRISE, _LARGEST_SURPRISE)
            errors /= np.sqrt((errors @ errors + 1) / (errors.size + 1))
            terms = np.array([errors * np.sqrt(shares), shares])
            sums[:, :, np.minimum(-months, _MOST_MONTHS).astype(int)] += [terms, terms**2]
    # Over the products of a month, ((Σ x)² − Σ x²)/2 is the sum of x·x' over all pairs.
    cross_products, information = (sums[0] ** 2 - sums[1]).sum(axis=1) / 2
    share = (cross_products + _PRIOR_SHARE * _PRIOR_WEIGHT) / (information + _PRIOR_WEIGHT)
    return round(float(np.clip(share, 0, 1)), 6)
