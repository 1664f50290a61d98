"""Estimates how many more failures a bad batch has to come than a typical one, and their cost."""

import numpy as np

from lifecore.arrays import Flags, total_by
from lifecore.costs.invoices import mean_cost
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.names import MAX_HORIZON

_MOST_AGE_BANDS, _FAILURES_PER_BAND = 6, 10
_MONTHS_WITHOUT_COVER = 12


def excess_to_come(
    fleet: Fleet, members: Flags, ratio: float, price: float | None
) -> tuple[float, float | None]:
    """Return the batch's excess claims to the end of cover, and their cost if a price is known.

    Without cover it looks a year ahead, or on the age clock as far as the oldest age seen. The
    batch follows the product's rates by band of age, at its own level. A claim costs `price`, or
    else the mean of the batch's claims, or else of the product's.
    """
    failures, batch = fleet.failures, fleet.select(members)
    bands = int(np.clip(fleet.failure_count // _FAILURES_PER_BAND, 1, _MOST_AGE_BANDS))
    edges = np.unique([0.0, *failures.dividing_ages(bands), fleet.oldest_age])
    band = np.searchsorted(edges, failures.age).clip(1, edges.size - 1) - 1
    left = (batch.cohorts.cover - batch.cohorts.age).max()
    if fleet.calendar:
        exposure = Exposure.of(
            batch, "warranty" if left < MAX_HORIZON - 1 else _MONTHS_WITHOUT_COVER
        )
    else:
        exposure = Exposure.of(batch, 1, fleet.oldest_age if np.isinf(left) else max(left, 1e-9))

    time = np.diff(Exposure.of(fleet).time_up_to(edges))
    batch_time = np.diff(exposure.time_up_to(edges))
    # The batch's own excess must not bend the curve toward the ages that it has reached.
    time += (ratio - 1) * batch_time
    rates = total_by(band, failures.count, time.size) / np.maximum(time, 1e-300) * (time > 0)
    rates *= batch.failure_count / (batch_time @ rates)
    cumulative = np.append(0.0, np.cumsum(rates * np.diff(edges)))
    increments = exposure.hazard_increments(
        lambda age: np.interp(age, edges, cumulative) + rates[-1] * np.maximum(age - edges[-1], 0)
    )
    typical = exposure.failure_probabilities(increments / ratio)
    excess_per_unit = (exposure.failure_probabilities(increments) - typical).sum(axis=1)
    claims = max(float(exposure.survivors @ excess_per_unit), 0.0)
    if price is None:
        price = mean_cost(batch) or mean_cost(fleet)
    return claims, None if price is None else claims * price
