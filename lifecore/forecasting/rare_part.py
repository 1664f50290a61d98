"""A part with its own cover and hardly a claim, in a product that has many.

It adds a small and very uncertain sum, where it would otherwise withhold the whole product.
"""

from dataclasses import replace

import numpy as np

from lifecore.adaptive.model import FEWEST_FAILURES
from lifecore.adaptive.prior import Prior
from lifecore.fleet.exposure import Exposure
from lifecore.forecasting.borrowing import FAILURES_TO_LEND
from lifecore.forecasting.options import ForecastOptions


def for_rare_part(
    options: ForecastOptions, exposure: Exposure
) -> tuple[ForecastOptions, tuple[str, ...]]:
    """Start from the rate of its few claims, and if none has a cost, from the product's mean.

    The note says so, since that price is a guess.
    """
    fleet, prior = exposure.fleet, options.prior or Prior()
    if fleet.records is None or fleet.failure_count >= FAILURES_TO_LEND:
        return options, ()
    if (of_product := fleet.records.failures)["count"].sum() < FAILURES_TO_LEND:
        return options, ()
    if fleet.failure_count < FEWEST_FAILURES and prior.log_rate is None:
        time = max(exposure.time_up_to(np.array([fleet.oldest_age]))[0], 1.0)
        rate = max(fleet.failure_count, 0.5) / time
        options = replace(options, prior=replace(prior, log_rate=float(np.log(rate))))
    priced = of_product.dropna(subset="cost")
    if options.cost_per_claim is not None or priced.empty or np.isfinite(fleet.failures.cost).any():
        return options, ()
    price = float(np.average(priced["cost"], weights=priced["count"]))
    note = f"No claim states a cost yet, so each is priced at the product's mean of {price:,.0f}."
    return replace(options, cost_per_claim=price), (note,)
