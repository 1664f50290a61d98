"""A quantity that the records leave open, as estimated from them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lifecore.arrays import Floats


@dataclass(frozen=True)
class Estimate:
    """An estimate with its 90% interval.

    Attributes
    ----------
    name : str
        "sales lag" (its mean, in months), "registered share" (of the sales), "unsold units",
        "usage per month" (its median), "usage spread" (the standard deviation of its logarithm)
        or "driven by usage" (the probability that usage, and not age, drives a mode).
    mode : str or None
    estimate : float
    lower, upper : float or None
        None for "driven by usage".

    Examples
    --------
    >>> cohorts = pd.DataFrame({"cohort": ["a"], "units": [500], "shipped": ["2024-10-01"]})
    >>> shipped = lifecore.make_fleet(cohorts, as_of="2024-12-31", sales_lag_months=3)
    >>> [(each.name, round(each.estimate)) for each in shipped.estimates]
    [('sales lag', 3), ('unsold units', 181)]
    """

    name: str
    mode: str | None
    estimate: float
    lower: float | None = None
    upper: float | None = None

    @classmethod
    def of_draws(cls, name: str, estimate: float, draws: Floats) -> Self:
        lower, upper = np.quantile(draws, [0.05, 0.95]).tolist()
        return cls(name, None, float(estimate), min(lower, estimate), max(upper, estimate))
