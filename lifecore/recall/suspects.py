"""Sets up the forecast of a suspect batch, under each cover that its failures fall under."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lifecore.fitting.fits import fit_families
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.forecaster import Forecaster
from lifecore.forecasting.hazards import Adjustment
from lifecore.forecasting.options import ForecastOptions
from lifecore.forecasting.prediction import Prediction
from lifecore.forecasting.prediction_sum import added
from lifecore.recall.batch import Batch
from lifecore.recall.cause import Cause
from lifecore.recall.comparison import Comparison, compare_batch, over_covers

FAILURES_FOR_OWN_SHAPE = 20


@dataclass(frozen=True)
class Suspects:
    """The units of a batch, with a forecaster for each cover and how they compare with the rest."""

    forecasters: tuple[Forecaster, ...]
    comparison: Comparison | None
    borrows_shape: bool

    @classmethod
    def of(
        cls,
        fleet: Fleet,
        batch: Batch,
        cause: Cause,
        options: ForecastOptions,
        rng: np.random.Generator,
    ) -> Self:
        """Take the batch's units, and count only the failures of the cause."""
        counted = cause.counted_in(fleet).covers
        members = [batch.members(cover) for cover in counted]
        units = [cover.select(own) for cover, own in zip(counted, members, strict=True)]
        units[0] = replace(units[0], other_covers=tuple(units[1:]))
        forecasters, comparisons, borrows_shape = list[Forecaster](), [], False
        covers = zip(cause.covers_in(fleet), counted, members, units, strict=True)
        for of_all_causes, whole, inside, suspects in covers:
            adjustment, donor, chosen = _competing(of_all_causes, cause), None, options
            # A batch with few failures borrows the age curve of the rest, times its ratio to them.
            rest, comparison = whole.select(~inside), compare_batch(Exposure.of(whole), inside)
            too_few = suspects.failure_count < min(FAILURES_FOR_OWN_SHAPE, rest.failure_count)
            if comparison and too_few and options.shape is None:
                # The batch's ratio to the rest holds that of its factors already.
                donor, chosen = rest, replace(options, by_mode=False, factors=())
                ratios = comparison.shrunk_ratio, comparison.draws(rng)
                adjustment = Adjustment(*ratios, adjustment.competing)
            elif whole.totals_only and not inside.all():
                donor = whole
            streams = forecasters[0].fits.streams.of_part(whole.part) if forecasters else rng
            # A batch or a part may well fall silent. It is the records of all units under the first
            # cover that must reach the as-of date.
            chosen = replace(chosen, withhold_stale=False) if forecasters else chosen
            forecasters.append(Forecaster(suspects, chosen, streams, donor, adjustment, whole))
            comparisons.append(comparison)
            borrows_shape |= donor is not None
        return cls(tuple(forecasters), over_covers(comparisons), borrows_shape)

    def to_end_of_cover(self) -> Prediction:
        """Return the headline for all failures that remain, each to the end of its own cover."""
        return added([forecaster.to_end_of_cover() for forecaster in self.forecasters])


def _competing(fleet: Fleet, cause: Cause) -> Adjustment:
    """A unit that fails of another cause is no longer at risk, unless it is repaired."""
    if not cause or fleet.repaired:
        return Adjustment()
    best = fit_families(fleet.counting(~cause.matches(fleet.failures)))[0]
    return Adjustment(competing=best.curve if best.ok else None)
