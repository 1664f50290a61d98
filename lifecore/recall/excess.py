"""How many more failures a bad batch has still to come than a typical one, and their cost."""

import numpy as np

from lifecore.arrays import Flags, total_by
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.costs import ClaimCost
from lifecore.names import MAX_HORIZON

_BANDS, _IN_A_BAND = 6, 10
_WITHOUT_COVER = 12


def excess_to_come(
    fleet: Fleet, members: Flags, ratio: float, price: float | None
) -> tuple[float, float | None]:
    """To the end of cover; without one over a year, or on the age clock as long again as so far.

    The batch goes on at its own level, along the product's rates by band of age. A claim costs
    `price`, or else what the batch's have cost.
    """
    failures, batch = fleet.failures, fleet.select(members)
    bands = int(np.clip(fleet.failure_count // _IN_A_BAND, 1, _BANDS))
    edges = np.unique([0.0, *failures.dividing_ages(bands), fleet.oldest_age])
    band = np.searchsorted(edges, failures.age).clip(1, edges.size - 1) - 1
    left = (batch.cohorts.cover - batch.cohorts.age).max()
    if fleet.calendar:
        exposure = Exposure.of(batch, "warranty" if left < MAX_HORIZON - 1 else _WITHOUT_COVER)
    else:
        exposure = Exposure.of(batch, 1, fleet.oldest_age if np.isinf(left) else max(left, 1e-9))

    time, own = (np.diff(one.time_up_to(edges)) for one in (Exposure.of(fleet), exposure))
    # The batch's own excess must not bend the curve toward the ages that it has reached.
    time += (ratio - 1) * own
    rates = total_by(band, failures.count, time.size) / np.maximum(time, 1e-300) * (time > 0)
    rates *= batch.failure_count / (own @ rates)
    so_far = np.append(0.0, np.cumsum(rates * np.diff(edges)))
    gains = exposure.hazard_increments(
        lambda age: np.interp(age, edges, so_far) + rates[-1] * np.maximum(age - edges[-1], 0)
    )
    more = (
        exposure.failure_probabilities(gains) - exposure.failure_probabilities(gains / ratio)
    ).sum(axis=1)
    claims = max(float(exposure.survivors @ more), 0.0)
    if price is None and (cost := ClaimCost.seen_in(batch.failures) or ClaimCost.seen_in(failures)):
        price = cost.mean
    return claims, None if price is None else claims * price
