"""A what-if: the units shipped and a new unit under another cover, of the unit or of some parts.

Parts that share their cover with others have no model of their own. That cover is then projected
twice, as it is and as it would be. The parts take their share of the second, and the other parts
theirs of the first.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from lifecore.arrays import TINY, Flags, Floats
from lifecore.errors import InputError, WithheldError
from lifecore.fleet.exposure import PERIODS, UNREPORTED
from lifecore.fleet.scenarios import CoverLimits
from lifecore.fleet.tables import Failures, Labels
from lifecore.forecasting.causes import UNNAMED, or_unnamed
from lifecore.forecasting.forecaster import Forecaster
from lifecore.forecasting.prediction import Prediction
from lifecore.forecasting.projection import Projection
from lifecore.records.rules import is_among
from lifecore.reserving.part_shares import PartRecord
from lifecore.reserving.segment import CoverProjections, is_run_off, project_shipped

_CLAIMS_PER_SHARE = 1.5
"""Claims differ in cost, so it takes this many to steady a share of it as one equal claim would."""


@dataclass(frozen=True)
class ChosenParts:
    """The parts whose cover a what-if changes: the claims with any of these names, in any case."""

    modes: tuple[str, ...] = ()
    part_numbers: tuple[str, ...] = ()

    def __call__(self, failures: Failures) -> Labels:
        """Name each claim by its mode or its part number, whichever tells if it is chosen."""
        by_mode = is_among(pd.Series(failures.mode), self.modes) | (not self.part_numbers)
        return or_unnamed(np.where(by_mode, failures.mode, failures.part_number))

    def flags(self, names: Labels) -> Flags:
        return is_among(pd.Series(names, dtype=object), self.modes + self.part_numbers)

    def are_all_of(self, forecaster: Forecaster) -> bool:
        """Tell whether a cover is the own cover of these parts, and of no other."""
        rules = forecaster.fleet.segment.rules if forecaster.fleet.segment else ()
        return any(self.flags(np.array(rule.modes + rule.part_numbers)).all() for rule in rules)

    def whole_modes(self, prediction: Prediction) -> list[bool]:
        """Flag the forecast modes that hold only chosen ones. A launch may have no claim in one."""
        model = prediction.model
        pairs = zip(model.modes, model.recorded_modes, strict=True)
        names = (
            pd.Series([*recorded] or [name or UNNAMED], dtype=object) for name, recorded in pairs
        )
        return [bool(is_among(own, self.modes).all()) for own in names]


def project_what_if(
    forecaster: Forecaster,
    present: CoverProjections,
    limits: CoverLimits,
    parts: ChosenParts | None = None,
) -> CoverProjections:
    """Project one cover as if every unit had these limits from now on, or only these `parts`."""
    if any(finding.withholds for finding in present.findings):  # It would rest on the same model.
        return CoverProjections(present.product, reason=present.reason)
    limits = replace(limits, scope="part") if parts else limits
    if parts and parts.are_all_of(forecaster):
        parts = None
    if parts and not _has_any(forecaster, present, parts):
        return replace(present, findings=(), notes=(), triangle=None, limits=limits, changed=(0, 0))
    if parts and not present.has_reserve:  # The other parts would need their present cover.
        return CoverProjections(present.product, reason=present.reason)

    other = replace(project_shipped(forecaster, limits), limits=limits)
    other = replace(other, present=None if present.reason else present.shipped)
    if present.is_run_off and is_run_off(forecaster, limits):
        other = replace(other, is_run_off=True)
    if (shipped := other.prediction) is None or other.reason:
        return other
    try:
        now = forecaster.to_end_of_cover() if parts else shipped
    except (InputError, WithheldError) as error:
        return CoverProjections(present.product, reason=str(error))
    joined = partial(_joined, forecaster, parts)
    other = replace(other, shipped=joined(now, shipped), prediction=shipped.without_draws())
    if parts:
        other = replace(other, changed=_share_of_all(forecaster, parts, shipped))
    try:
        new = forecaster.for_new_units(shipped, limits)
        return replace(
            other, new_units=joined(forecaster.for_new_units(now) if parts else new, new)
        )
    except (InputError, WithheldError) as error:
        return replace(other, notes=(f"It has no cost per new unit. {error}",))


def _has_any(forecaster: Forecaster, present: CoverProjections, parts: ChosenParts) -> bool:
    """Tell whether the parts may be among the claims under a cover."""
    claimed = parts.flags(parts(PartRecord.of(forecaster).fleet.failures)).any()
    return bool(claimed or (present.prediction and any(parts.whole_modes(present.prediction))))


def _joined(
    forecaster: Forecaster, parts: ChosenParts | None, now: Prediction, other: Prediction
) -> Projection:
    """Add the parts' share of the `other` prediction to the share of the rest in that of `now`."""
    if parts is None:
        return other.projection
    rest = _share(now.projection, *(1 - share for share in _shares(forecaster, parts, now)))
    chosen = _share(other.projection, *_shares(forecaster, parts, other))
    months = max(rest.months, chosen.months)

    def added(of: Callable[[Projection], np.ndarray | None]) -> np.ndarray | None:
        draws = [own for own in map(of, (rest, chosen)) if own is not None]
        padded = [np.pad(own, ((0, months + 1 - len(own)), (0, 0))) for own in draws]
        return np.asarray(np.add(*padded)) if len(draws) == 2 else None

    return replace(
        chosen,
        cells={name: np.append(rest.cells[name], chosen.cells[name]) for name in chosen.cells},
        claim_draws=added(lambda one: one.claim_draws),
        cost_draws=added(lambda one: one.cost_draws),
        months=months,
    )


def _share(projection: Projection, of_cells: Floats, of_draws: Floats) -> Projection:
    """Multiply the claims and the cost of each cell, and of each draw, by their shares."""
    cells, claims, costs = projection.cells, projection.claim_draws, projection.cost_draws
    return replace(
        projection,
        cells={
            **cells,
            "claims": cells["claims"] * of_cells[0],
            "cost": cells["cost"] * of_cells[1],
        },
        claim_draws=None if claims is None else claims * of_draws[0],
        cost_draws=None if costs is None else costs * of_draws[1],
    )


def _share_of_all(
    forecaster: Forecaster, parts: ChosenParts, prediction: Prediction
) -> tuple[float, float]:
    """Return the parts' share of all claims to come under a cover, and of their cost."""
    cells, of_cells = prediction.projection.cells, _shares(forecaster, parts, prediction)[0]
    amounts = np.nan_to_num([cells["claims"], cells["cost"]])
    claims, cost = np.sum(amounts * of_cells, axis=1) / (amounts.sum(axis=1) + TINY)
    return float(claims), float(cost)


def _shares(
    forecaster: Forecaster, parts: ChosenParts, prediction: Prediction
) -> tuple[Floats, Floats]:
    """Return the parts' share of the claims and of the cost: as 2 × cells, and as 2 × draws."""
    projection, record, means = (
        prediction.projection,
        PartRecord.of(forecaster),
        prediction.mode_draws,
    )
    cells, draws = projection.cells, means.shape[1]
    ahead = np.nan_to_num([cells["claims"], cells["cost"]]) * (cells["month"] != UNREPORTED)
    of_cells, chosen, whole = np.zeros(ahead.shape), np.zeros((2, draws)), np.zeros((2, draws))
    modes = record.by_mode(projection, parts, draws)
    for mode, is_whole, mean in zip(modes, parts.whole_modes(prediction), means, strict=True):
        flags = parts.flags(mode.names) | is_whole
        weights = np.array([mode.shares, mode.shares * mode.prices[:, None]])
        of_cells[:, mode.cells] = (flags @ weights / weights.sum(axis=1))[:, mode.place]
        prices = mode.prices[:, None] * record.errors(
            "price", mode.names, mode.price_variances, draws
        )
        weights = np.array([mode.draws, mode.draws * prices])
        claims, cost = ahead[:, mode.cells].sum(axis=1)
        amounts = np.outer([1, cost / (claims + TINY)], mean) + TINY
        chosen += amounts * (flags @ weights) / weights.sum(axis=1)
        whole += amounts
    of_draws = (chosen / whole).clip(0, 1)
    assert projection.claim_draws is not None
    if projection.claim_draws.dtype.kind == "i":  # The draws hold the luck of single claims.
        counts, rng = projection.claim_draws[PERIODS].sum(axis=0), record.own_streams("what-if")
        of_draws[0] = rng.binomial(counts, of_draws[0]) / np.maximum(counts, 1)
        steadiness = np.maximum(counts / _CLAIMS_PER_SHARE - 1, 0.05)
        of_draws[1] = rng.beta(*(steadiness * np.array([of_draws[1], 1 - of_draws[1]]) + 1e-9))
    return of_cells, of_draws
