"""The parts whose cover a what-if changes, and their share of a cover that holds others too."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifecore.arrays import TINY, Flags, Floats
from lifecore.fleet.exposure import PERIODS, UNREPORTED
from lifecore.fleet.tables import Failures, Labels
from lifecore.forecasting.causes import UNNAMED, or_unnamed
from lifecore.forecasting.forecaster import Forecaster
from lifecore.forecasting.prediction import Prediction
from lifecore.records.rules import is_among
from lifecore.reserving.part_shares import PartRecord

_CLAIMS_TO_STEADY = 1.5
"""Claims differ in cost, so it takes this many to steady a share of it as one equal claim would."""
_LEAST_STEADINESS = 0.05  # With one claim or none, nearly all of the cost is on one side.


@dataclass(frozen=True)
class ChosenParts:
    """The claims that have any of these modes or part numbers, in any case."""

    modes: tuple[str, ...] = ()
    part_numbers: tuple[str, ...] = ()

    def __call__(self, failures: Failures) -> Labels:
        """Name each claim by its mode or its part number, whichever tells if it is chosen."""
        by_mode = is_among(pd.Series(failures.mode), self.modes) | (not self.part_numbers)
        return or_unnamed(np.where(by_mode, failures.mode, failures.part_number))

    def are_all_of(self, forecaster: Forecaster) -> bool:
        """Tell whether a cover is the own cover of these parts, and of no other."""
        rules = forecaster.fleet.segment.rules if forecaster.fleet.segment else ()
        return any(self._flags(np.array(rule.modes + rule.part_numbers)).all() for rule in rules)

    def are_among(self, forecaster: Forecaster, prediction: Prediction | None) -> bool:
        """Tell whether the parts may be among the claims under a cover."""
        claimed = self._flags(self(PartRecord.of(forecaster).fleet.failures)).any()
        return bool(claimed or (prediction and any(self._whole_modes(prediction))))

    def shares(self, forecaster: Forecaster, prediction: Prediction) -> tuple[Floats, Floats]:
        """Return their share of the claims and of the cost: as 2 × cells, and as 2 × draws."""
        record, projection = PartRecord.of(forecaster), prediction.projection
        cells, means = projection.cells, prediction.mode_draws
        draws = means.shape[1]
        ahead = np.nan_to_num([cells["claims"], cells["cost"]]) * (cells["month"] != UNREPORTED)
        of_cells, chosen, whole = np.zeros(ahead.shape), np.zeros((2, draws)), np.zeros((2, draws))
        modes = record.by_mode(projection, self, draws)
        for mode, is_whole, mean in zip(modes, self._whole_modes(prediction), means, strict=True):
            flags, prices = self._flags(mode.names) | is_whole, mode.prices[:, None]
            weights = np.array([mode.shares, mode.shares * prices])
            of_cells[:, mode.cells] = (flags @ weights / weights.sum(axis=1))[:, mode.place]
            errors = record.errors("price", mode.names, mode.price_variances, draws)
            weights = np.array([mode.draws, mode.draws * prices * errors])
            claims, cost = ahead[:, mode.cells].sum(axis=1)
            amounts = np.outer([1, cost / (claims + TINY)], mean) + TINY
            chosen += amounts * (flags @ weights) / weights.sum(axis=1)
            whole += amounts
        of_draws = (chosen / whole).clip(0, 1)
        assert projection.claim_draws is not None
        if projection.claim_draws.dtype.kind == "i":  # The draws hold the luck of single claims.
            counts, rng = projection.claim_draws[PERIODS].sum(axis=0), record.own_streams("what-if")
            of_draws[0] = rng.binomial(counts, of_draws[0]) / np.maximum(counts, 1)
            steadiness = np.maximum(counts / _CLAIMS_TO_STEADY - 1, _LEAST_STEADINESS)
            of_draws[1] = rng.beta(*(steadiness * np.array([of_draws[1], 1 - of_draws[1]]) + 1e-9))
        return of_cells, of_draws

    def late_share(self, forecaster: Forecaster, *predictions: Prediction) -> tuple[float, float]:
        """Return their share of the claims in the second half of a cover, and of the cost."""
        chosen, whole = np.zeros(2), np.full(2, TINY)
        for prediction in predictions:
            cells = prediction.projection.cells
            late = cells["age_to"] > cells["age_from"].max(initial=0.0) / 2
            amounts = np.nan_to_num([cells["claims"], cells["cost"]]) * late
            chosen += np.sum(amounts * self.shares(forecaster, prediction)[0], axis=1)
            whole += amounts.sum(axis=1)
        return float(chosen[0] / whole[0]), float(chosen[1] / whole[1])

    def _flags(self, names: Labels) -> Flags:
        return is_among(pd.Series(names, dtype=object), self.modes + self.part_numbers)

    def _whole_modes(self, prediction: Prediction) -> list[bool]:
        """Flag the forecast modes that hold only chosen ones. A launch may have no claim in one."""
        pairs = zip(prediction.model.modes, prediction.model.recorded_modes, strict=True)
        each = ([*recorded] or [name or UNNAMED] for name, recorded in pairs)
        return [bool(is_among(pd.Series(names, dtype=object), self.modes).all()) for names in each]
