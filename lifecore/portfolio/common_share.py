"""How far products move together.

Each month, the calendar filter of a product is surprised by e standard deviations, of whose
variance a share w is not chance. If a share ρ of all movement is common, then for two products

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
"""Those with the most failures are looked at, since they decide the totals."""
_USUAL_SHARE, _PRIOR_MONTHS = 0.3, 5.0
_MONTHS = 120
# A product's first months only show the filter its level.
_FIRST_MONTHS = 2
_WILD = 3.0


def common_share(fleets: Iterable[Fleet]) -> float:
    """The fleets must have the same as-of date."""
    largest = sorted(filter(can_lend, fleets), key=lambda f: (-f.failure_count, f.product))
    sums = np.zeros((2, 2, _MONTHS + 1))
    for fleet in largest[:MOST_PRODUCTS] if len(largest) > 1 else ():
        with suppress(WithheldError):
            model = AdaptiveModel.fit(Exposure.of(fleet), fleet.failures, Prior())
            surprises = model.calendar_effect.surprises()[:, _FIRST_MONTHS:]
            months, errors, shares = surprises[:, -_MONTHS:]
            errors = errors.clip(-_WILD, _WILD)
            errors /= np.sqrt((errors @ errors + 1) / (errors.size + 1))
            own = np.array([errors * np.sqrt(shares), shares])
            sums[:, :, np.minimum(-months, _MONTHS).astype(int)] += [own, own**2]
    together, information = (sums[0] ** 2 - sums[1]).sum(axis=1) / 2
    share = (together + _USUAL_SHARE * _PRIOR_MONTHS) / (information + _PRIOR_MONTHS)
    return round(float(np.clip(share, 0, 1)), 6)
