"""The life families fitted to each failure mode, and their bootstraps, shared by every method."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from lifecore.arrays import Floats, Memo
from lifecore.costs.model import BorrowedCosts, CostModel
from lifecore.errors import WithheldError
from lifecore.fitting.bootstrap import SET_SHAPE_ADVICE, SHAPE_UNKNOWN, Bootstrap, bootstrap
from lifecore.fitting.families import FAMILIES, WITH_PIVOTS
from lifecore.fitting.fits import Fit, fit_families
from lifecore.fitting.life_table import LifeTable
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.modes import mode_groups, split_modes
from lifecore.fleet.tables import Failures
from lifecore.forecasting.factors import Factors
from lifecore.forecasting.options import ForecastOptions
from lifecore.forecasting.rush import evident_rush
from lifecore.records.wording import plural
from lifecore.streams import RandomStreams

NEARLY_AS_GOOD = 4.0
"""A family whose AIC is within this of the best fits nearly as well."""
_FEWEST_TO_CHOOSE = 3


class ModeFits:
    """What the methods share for one segment. Each part is worked out when first asked for."""

    def __init__(
        self, exposure: Exposure, claims: Failures, options: ForecastOptions, streams: RandomStreams
    ) -> None:
        self.exposure, self.claims, self.options, self.streams = exposure, claims, options, streams
        apart = options.by_mode and options.shape is None
        self.modes = split_modes(claims, mode_groups(claims) if apart else ())
        self._bootstraps = Memo()
        self.has_curves = True
        """False if life families are fitted only when somebody asks for them."""

    @property
    def oldest_age(self) -> float:
        return self.exposure.fleet.oldest_age

    @cached_property
    def factors(self) -> Factors | None:
        return Factors.fit(self.exposure, self.options.factors)

    @cached_property
    def weighted(self) -> Exposure:
        return self.factors.acting_on(self.exposure) if self.factors else self.exposure

    @cached_property
    def rush(self) -> Floats | None:
        if self.options.prior and self.options.prior.usual_rush:
            return np.asarray(np.exp(self.options.prior.usual_rush))
        return evident_rush(self.weighted, self.claims)

    @cached_property
    def tables(self) -> list[LifeTable]:
        exposure, modes = self.weighted.rushed(self.rush), self.modes.values()
        return [LifeTable.from_exposure(exposure.of_modes(mode.modes), mode) for mode in modes]

    @cached_property
    def fits(self) -> list[tuple[Fit, ...]]:
        """The fits of each mode, with the best first."""
        if self.options.shape is not None:
            return [()]
        return [fit_families(table, self.options.families) for table in self.tables]

    def choose(self, family: str | None = None, pivots: bool = False) -> tuple[Fit, ...]:
        """Choose each mode's fit of that family. Without one, choose the best that applies."""
        if family and not self.options.families:
            return self._near_best(family)
        names = (family,) if family else WITH_PIVOTS if pivots else tuple(FAMILIES)
        chosen = tuple(next(fit for fit in fits if fit.family in names) for fits in self.fits)
        for fit, (best, *_) in zip(chosen, self.fits, strict=True):
            if not fit.ok:
                raise WithheldError(f"{fit.reason} {SET_SHAPE_ADVICE}")
            if not family and fit.aic > best.aic + NEARLY_AS_GOOD:
                raise WithheldError(
                    f"The method does not apply to the {best.family} family, and no family "
                    "that it applies to fits nearly as well."
                )
        shaped = any(fit.ok and len(fit.parameters) > 1 for fits in self.fits for fit in fits)
        failures = self.claims.count.sum()
        if not self.options.families and (failures < _FEWEST_TO_CHOOSE or not shaped):
            raise WithheldError(
                f"With {plural(failures, 'failure')} at these ages, no finite estimate of how the "
                f"risk changes with age can be trusted. {SET_SHAPE_ADVICE}"
            )
        return chosen

    def _near_best(self, family: str) -> tuple[Fit, ...]:
        """Choose that family in the modes where it is nearly as good, and else the best."""
        near = ([f for f in fits if f.aic <= fits[0].aic + NEARLY_AS_GOOD] for fits in self.fits)
        return tuple(next((f for f in fits if f.family == family), fits[0]) for fits in near)

    @cached_property
    def rivals(self) -> list[str]:
        """The families that are not the best in some mode, but nearly as good there."""
        try:
            rival_by_label = {family_label(self.choose()): ""}
        except WithheldError:
            return []
        for name in dict.fromkeys(fit.family for fits in self.fits for fit in fits):
            rival_by_label.setdefault(family_label(self._near_best(name)), name)
        return list(rival_by_label.values())[1:]

    @cached_property
    def blend(self) -> tuple[list[tuple[Fit, ...]], Floats]:
        """The best fits and their rivals, where they have a bootstrap, and their Akaike weights.

        The exponential is a Weibull with a certain shape, so it is used only when it is alone.
        """
        usable, best = [], self.choose()
        for chosen in (best, *map(self._near_best, self.rivals)):
            with suppress(WithheldError):
                self.bootstraps(chosen)
                usable.append(chosen)
        shaped = [chosen for chosen in usable if family_label(chosen) != "exponential"]
        usable = shaped or (usable if self.options.families else [])
        if not usable:
            raise WithheldError(SHAPE_UNKNOWN)
        aic = np.array([sum(fit.aic for fit in chosen) for chosen in usable])
        weights = np.exp((aic.min() - aic) / 2)
        return usable, weights / weights.sum()

    def bootstraps(self, chosen: tuple[Fit, ...]) -> list[Bootstrap]:
        return [
            self._bootstraps.once((mode, fit.family), partial(self._bootstrap, mode, fit))
            for mode, fit in enumerate(chosen)
        ]

    def _bootstrap(self, mode: int, fit: Fit) -> Bootstrap:
        """A family that only rivals the best gets a tenth of the replicates."""
        full = self.options.replicates
        size = full if self._leads(mode, fit) else max(full // 10, min(full, 1_000))
        rng = self.streams("bootstrap", mode, fit.family)
        return bootstrap(self.tables[mode], fit.curve, size, rng, self.options.resampling)

    def _leads(self, mode: int, fit: Fit) -> bool:
        fits = self.fits[mode]
        for_gpq = next((f for f in fits if f.family in WITH_PIVOTS), None)
        return bool(self.options.families) or fit is fits[0] or fit is for_gpq

    @property
    def costs(self) -> CostModel | None:
        return self.costs_of([claims.modes for claims in self.modes.values()])

    def costs_of(
        self, modes: Sequence[frozenset[str]], borrowed: BorrowedCosts | None = None
    ) -> CostModel | None:
        """Return the cost model. What the options leave open is estimated, or else borrowed."""
        fleet, price = self.exposure.fleet, self.options.cost_per_claim
        if price is None:
            fit = partial(CostModel.fit, fleet, modes, borrowed)
            model = fleet.memo.once(("costs", *modes, borrowed), fit)
        else:
            model = CostModel.fixed(np.full(len(modes), float(price)), fleet.calendar is not None)
        return model and model.with_trend(self.options.cost_trend)


def family_label(chosen: tuple[Fit, ...]) -> str:
    """Name the families of the modes, like "weibull+lognormal"."""
    return "+".join(dict.fromkeys(fit.family for fit in chosen))
