"""The life families fitted to each failure mode, and their bootstraps, shared by every method."""

from contextlib import suppress
from functools import cached_property

import numpy as np
import pandas as pd

from lifecore.arrays import Floats, RandomStreams, total_by
from lifecore.errors import WithheldError
from lifecore.fitting.bootstrap import SET_SHAPE, TOO_LITTLE, Bootstrap, bootstrap
from lifecore.fitting.families import FAMILIES, WITH_PIVOTS
from lifecore.fitting.fits import Fit, fit_families
from lifecore.fitting.life_table import LifeTable
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Failures
from lifecore.forecasting.costs import ClaimCost
from lifecore.forecasting.options import ForecastOptions

NEARLY_AS_GOOD = 4.0
"""A family whose AIC is within this of the best fits nearly as well."""
_FEWEST_IN_A_MODE = 4
_MOST_MODES = 8
_FEWEST_TO_CHOOSE = 3
_FEWEST_COSTS = 5


class ModeFits:
    """Each part is worked out once, when it is first asked for."""

    def __init__(
        self, exposure: Exposure, claims: Failures, options: ForecastOptions, streams: RandomStreams
    ) -> None:
        self.exposure, self.claims, self.options, self.streams = exposure, claims, options, streams
        apart = options.by_mode and options.shape is None
        self.modes = _split_modes(claims) if apart else {None: claims}
        self._bootstraps: dict[tuple[int, str], Bootstrap] = {}

    @cached_property
    def tables(self) -> list[LifeTable]:
        return [LifeTable.from_exposure(self.exposure, claims) for claims in self.modes.values()]

    @cached_property
    def fits(self) -> list[tuple[Fit, ...]]:
        """For each mode, the best first."""
        if self.options.shape is not None:
            return [()]
        return [fit_families(table, self.options.families) for table in self.tables]

    def choose(self, family: str | None = None, pivots: bool = False) -> tuple[Fit, ...]:
        """One fit for each mode: of that family or rival, or else the best, perhaps with pivots."""
        if family and not self.options.families:
            return self._near_best(family)
        names = (family,) if family else WITH_PIVOTS if pivots else tuple(FAMILIES)
        chosen = tuple(next(fit for fit in fits if fit.family in names) for fits in self.fits)
        for fit, (best, *_) in zip(chosen, self.fits, strict=True):
            if not fit.ok:
                raise WithheldError(f"{fit.reason} {SET_SHAPE}")
            if not family and fit.aic > best.aic + NEARLY_AS_GOOD:
                raise WithheldError(
                    f"The method does not apply to the {best.family} family, and no family "
                    "that it applies to fits nearly as well."
                )
        shaped = any(one.ok and len(one.parameters) > 1 for fits in self.fits for one in fits)
        failures = self.claims.count.sum()
        if not self.options.families and (failures < _FEWEST_TO_CHOOSE or not shaped):
            raise WithheldError(
                f"With {failures:g} failures at these ages, no finite estimate of how the risk "
                f"changes with age can be trusted. {SET_SHAPE}"
            )
        return chosen

    def _near_best(self, family: str) -> tuple[Fit, ...]:
        """That family in the modes where it is nearly as good as the best, and else the best."""
        near = ([f for f in fits if f.aic <= fits[0].aic + NEARLY_AS_GOOD] for fits in self.fits)
        return tuple(next((f for f in fits if f.family == family), fits[0]) for fits in near)

    @cached_property
    def rivals(self) -> list[str]:
        """The families that are not the best in some mode, but nearly as good there."""
        try:
            found = {label(self.choose()): ""}
        except WithheldError:
            return []
        for name in dict.fromkeys(fit.family for fits in self.fits for fit in fits):
            found.setdefault(label(self._near_best(name)), name)
        return list(found.values())[1:]

    @cached_property
    def blend(self) -> tuple[list[tuple[Fit, ...]], Floats]:
        """The best fits and their rivals, where they have a bootstrap, and their Akaike weights.

        The exponential is a Weibull with no doubt about its shape, so it stands in only when alone.
        """
        usable, best = [], self.choose()
        for chosen in (best, *map(self._near_best, self.rivals)):
            with suppress(WithheldError):
                self.bootstraps(chosen)
                usable.append(chosen)
        shaped = [chosen for chosen in usable if label(chosen) != "exponential"]
        usable = shaped or (usable if self.options.families else [])
        if not usable:
            raise WithheldError(TOO_LITTLE)
        aic = np.array([sum(fit.aic for fit in chosen) for chosen in usable])
        weights = np.exp((aic.min() - aic) / 2)
        return usable, weights / weights.sum()

    def bootstraps(self, chosen: tuple[Fit, ...]) -> list[Bootstrap]:
        """A family that only rivals the best gets a tenth of the replicates."""
        full = self.options.replicates
        for mode, fit in enumerate(chosen):
            if (mode, fit.family) not in self._bootstraps:
                self._bootstraps[mode, fit.family] = bootstrap(
                    self.tables[mode],
                    fit.curve,
                    full if self._leads(mode, fit) else max(full // 10, min(full, 1_000)),
                    self.streams("bootstrap", mode, fit.family),
                    self.options.resampling,
                )
        return [self._bootstraps[mode, fit.family] for mode, fit in enumerate(chosen)]

    def _leads(self, mode: int, fit: Fit) -> bool:
        fits = self.fits[mode]
        for_gpq = next((f for f in fits if f.family in WITH_PIVOTS), None)
        return bool(self.options.families) or fit is fits[0] or fit is for_gpq

    @cached_property
    def costs(self) -> list[ClaimCost] | None:
        """For each mode. One with few costs of its own takes those of the whole product."""
        if self.options.cost_per_claim is not None:
            return [ClaimCost(self.options.cost_per_claim)] * len(self.modes)
        overall = ClaimCost.seen_in(self.claims)
        if overall is None:
            return None
        own = map(ClaimCost.seen_in, self.modes.values())
        return [cost if cost and cost.observed >= _FEWEST_COSTS else overall for cost in own]


def label(chosen: tuple[Fit, ...]) -> str:
    return "+".join(dict.fromkeys(fit.family for fit in chosen))


def _split_modes(claims: Failures) -> dict[str | None, Failures]:
    """Modes that are too rare to fit are taken together."""
    labels = np.where(claims.mode.astype(bool), claims.mode, "unknown")
    mode, names = pd.factorize(labels, sort=True)
    counts = total_by(mode, claims.count, names.size)
    order = np.argsort(-counts, kind="stable")
    own = min(int(np.sum(counts >= _FEWEST_IN_A_MODE)), _MOST_MODES)
    if 0 < counts[order[own:]].sum() < _FEWEST_IN_A_MODE:
        own = max(own - 1, 0)
    sets = [order[place : place + 1] for place in range(own)] + [order[own:]] * (own < names.size)
    if len(sets) < 2:
        return {None: claims}
    return {
        " + ".join(names[members[:3]]) + " + others" * (members.size > 3): claims.take(
            np.isin(mode, members)
        )
        for members in sets
    }
