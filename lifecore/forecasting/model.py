"""What a count method is, and the model that it fits."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from lifecore.adaptive.hazard import AdaptiveHazard
from lifecore.adaptive.model import AdaptiveModel
from lifecore.arrays import Floats
from lifecore.costs.model import CostModel
from lifecore.errors import WithheldError
from lifecore.fleet.exposure import Exposure
from lifecore.forecasting.factors import Factors
from lifecore.forecasting.frailty import Frailty
from lifecore.forecasting.hazards import Adjustment, CurveModel, Hazard
from lifecore.forecasting.mode_fits import ModeFits
from lifecore.streams import RandomStreams


@dataclass(frozen=True)
class Method:
    """A way to forecast counts. Other code asks what a method does, and never for its name."""

    name: str
    fit: Callable[[ModeFits, str | None, float], "Model"]
    """Takes the fits, a life family (None for the best) and the highest age to come."""
    why_chosen: str = ""
    """Ends the sentence that tells the user why this method gives the headline."""
    adapts: bool = False
    """It follows the calendar and the build months, and uses no life family."""
    averages_families: bool = False
    """It also runs on the families that fit nearly as well as the best, and on their average."""
    needs_pivots: bool = False
    """It applies only to log-location-scale families."""
    plugs_in: bool = False
    """It takes every estimate for the truth, so its interval is too narrow."""
    calibrates: bool = False
    """It corrects the level of plug-in bounds, so it has no joint draws."""


@dataclass(frozen=True, kw_only=True)
class Model:
    """How often units claim and what a claim costs. It can be simulated on any exposure."""

    method: Method
    family: str
    modes: Mapping[str | None, AdaptiveModel | CurveModel]
    """The model of each mode that is forecast apart. Pooled modes are under None."""
    recorded_modes: Sequence[frozenset[str]]
    """Each of the `modes` was fitted to the claims that name one of these."""
    costs: CostModel | None
    factors: Factors | None
    oldest_age: float
    """The highest age that the fitted units have reached."""
    replicates: int = 0
    dropped: int = 0
    resampling: str | None = None
    survivors: Floats | None = None
    """Calibration needs each replicate's survivors, as a multiple of the data's."""
    adjustment: Adjustment = field(default_factory=Adjustment)
    rush: Floats | None = None
    """The weights that the last months of cover had in the fit of the life curves."""
    frailty: Frailty | None = None

    def weighted(self, exposure: Exposure) -> Exposure:
        """Weight an exposure by the factors and the rush, as the one on record was in the fit."""
        if self.factors:
            exposure = exposure.weighted_once(self.factors.logs.tobytes(), self.factors.acting_on)
        if (rush := self.rush) is None:
            return exposure
        return exposure.weighted_once(tuple(rush), lambda e: e.rushed(rush))

    def hazards(self, exposure: Exposure, draws: int, streams: RandomStreams) -> list[Hazard]:
        """Draw the hazard of each mode on an exposure that is already `weighted`."""

        def drawn(mode: AdaptiveModel | CurveModel, labels: frozenset[str]) -> Hazard:
            if isinstance(mode, AdaptiveModel):
                return AdaptiveHazard.draw(mode, exposure, labels, draws, streams)
            of_mode = exposure.weighted_once(labels, lambda e: e.of_modes(labels))
            return mode.draw(of_mode, draws, streams)

        hazards = map(drawn, self.modes.values(), self.recorded_modes)
        return [self.adjustment.applied_to(hazard, exposure) for hazard in hazards]

    def at_estimate(self) -> Self:
        """Return the model in which every replicate of a life curve is the estimate itself."""
        modes = {
            name: replace(mode, replicates=mode.estimates)
            for name, mode in self.modes.items()
            if isinstance(mode, CurveModel)
        }
        return replace(self, modes=modes)

    def adjusted(self, adjustment: Adjustment) -> Self:
        """Return the model for a batch that borrows it, or with other modes competing."""
        if adjustment.ratios is None:
            return replace(self, adjustment=adjustment)
        if self.method.calibrates:
            raise WithheldError("Calibration has no meaning with a borrowed shape. Use direct.")
        if self.method.plugs_in:
            adjustment = replace(adjustment, ratios=np.array([adjustment.ratio]))
        # The effects of build months belong to the fitted units, so a batch does not get them.
        modes = {
            name: replace(mode, lent=True) if isinstance(mode, AdaptiveModel) else mode
            for name, mode in self.modes.items()
        }
        return replace(self, modes=modes, adjustment=adjustment)
