"""A what-if: the units shipped and a new unit under another cover, of the unit or of some parts.

Parts that share their cover with others have no model of their own. That cover is then projected
twice, as it is and as it would be. The parts take their share of the second, and the other parts
theirs of the first.
"""

from dataclasses import replace

import numpy as np

from lifecore.arrays import Floats
from lifecore.errors import InputError, WithheldError
from lifecore.fleet.scenarios import CoverLimits
from lifecore.forecasting.forecaster import Forecaster
from lifecore.forecasting.prediction import Prediction
from lifecore.forecasting.projection import Projection
from lifecore.reserving.chosen_parts import ChosenParts
from lifecore.reserving.segment import CoverProjections, is_run_off, project_shipped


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
    parts = None if parts and parts.are_all_of(forecaster) else parts
    if parts and not parts.are_among(forecaster, present.prediction):
        return replace(present, findings=(), notes=(), triangle=None, limits=limits, changed=(0, 0))

    if parts and present.reason:  # The other parts would need their present cover.
        other = CoverProjections(present.product, reason=present.reason)
    else:
        other = project_shipped(forecaster, limits)
    other = replace(other, limits=limits, present=None if present.reason else present.shipped)
    other = replace(other, is_run_off=present.is_run_off and is_run_off(forecaster, limits))
    if (shipped := other.prediction) is None or other.reason:
        return other

    other = replace(other, prediction=shipped.without_draws())
    if parts:
        now = forecaster.to_end_of_cover()  # The present one has kept no draws of its modes.
        other = replace(other, shipped=_joined(forecaster, parts, now, shipped))
    try:
        new = forecaster.for_new_units(shipped, limits)
        if not parts:
            return replace(other, new_units=new.projection)
        new_now = forecaster.for_new_units(now)
    except (InputError, WithheldError) as error:
        changed = parts.late_share(forecaster, now) if parts else other.changed
        return replace(other, notes=(f"It has no cost per new unit. {error}",), changed=changed)
    new_units = _joined(forecaster, parts, new_now, new)
    return replace(other, new_units=new_units, changed=parts.late_share(forecaster, now, new_now))


def _joined(
    forecaster: Forecaster, parts: ChosenParts, now: Prediction, other: Prediction
) -> Projection:
    """Add the parts' share of the `other` prediction to the share of the rest in that of `now`."""
    rest = _share(now.projection, *(1 - share for share in parts.shares(forecaster, now)))
    chosen = _share(other.projection, *parts.shares(forecaster, other))
    months = max(rest.months, chosen.months)

    def added(*draws: np.ndarray | None) -> np.ndarray | None:
        known = [own for own in draws if own is not None]
        padded = [np.pad(own, ((0, months + 1 - len(own)), (0, 0))) for own in known]
        return np.asarray(np.sum(padded, axis=0)) if len(known) == len(draws) else None

    return replace(
        chosen,
        cells={name: np.append(rest.cells[name], chosen.cells[name]) for name in chosen.cells},
        claim_draws=added(rest.claim_draws, chosen.claim_draws),
        cost_draws=added(rest.cost_draws, chosen.cost_draws),
        months=months,
    )


def _share(projection: Projection, of_cells: Floats, of_draws: Floats) -> Projection:
    """Multiply the claims and the cost of each cell, and of each draw, by their shares."""
    cells, claims, costs = projection.cells, projection.claim_draws, projection.cost_draws
    amounts = {"claims": cells["claims"] * of_cells[0], "cost": cells["cost"] * of_cells[1]}
    return replace(
        projection,
        cells=cells | amounts,
        claim_draws=None if claims is None else claims * of_draws[0],
        cost_draws=None if costs is None else costs * of_draws[1],
    )
