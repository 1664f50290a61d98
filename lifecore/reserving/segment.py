"""What the close asks of a segment's model. From here on, all is arithmetic on projections."""

from dataclasses import dataclass, replace

import numpy as np

from lifecore.costs.invoices import may_await_invoices
from lifecore.costs.large_claims import LARGE_CLAIM, at_usual_cost
from lifecore.errors import InputError, WithheldError
from lifecore.fleet.naming import about_cover, each_note_once
from lifecore.fleet.scenarios import CoverLimits, with_cover
from lifecore.forecasting.data_sufficiency import stale_reason
from lifecore.forecasting.forecaster import Forecaster
from lifecore.forecasting.prediction import Prediction
from lifecore.forecasting.projection import Projection
from lifecore.groups.member import MemberForecaster
from lifecore.records.finding import Finding
from lifecore.records.wording import plural
from lifecore.reserving.out_of_line import out_of_line
from lifecore.reserving.triangle import Triangle

_NO_CLAIMS = (
    "Nothing is reserved under the {}, since the product has had no claim under it to learn from. "
    "If it has no such part, narrow the rule with products."
)


@dataclass(frozen=True)
class CoverProjections:
    """The projections of one product under one cover, or the reason why it has no reserve.

    A close takes any number of these for a product, and does not ask which model gave them.
    """

    product: str
    shipped: Projection | None = None
    """The units shipped so far, to the end of their cover."""
    new_units: Projection | None = None
    """The last month's shipments, as if they were shipped again now."""
    present: Projection | None = None
    """In a what-if, the units shipped under their present cover."""
    reason: str | None = None
    notes: tuple[str, ...] = ()
    prediction: Prediction | None = None
    """The forecast behind `shipped`. The close has no use for it."""
    triangle: Triangle | None = None
    """Their costs so far, for the simple methods."""
    findings: tuple[Finding, ...] = ()
    is_run_off: bool = False
    """Nothing more can be owed, so the reserve is 0 even without a forecast or a price."""
    limits: CoverLimits | None = None
    """In a what-if, the other cover."""
    changed: tuple[float, float] = (1.0, 1.0)
    """The share of the late claims, and of their cost, that is on parts which get the `limits`."""

    @property
    def has_reserve(self) -> bool:
        return self.is_run_off or not self.reason

    @property
    def cost_trend(self) -> float:
        """The log of a year's rise in the cost of its claims."""
        costs = self.prediction and self.prediction.model.costs
        return costs.trend[0] if costs else 0.0


def project(forecaster: Forecaster, with_notes: bool = False) -> CoverProjections:
    """Project a fleet without planned sales. A run takes the notes from its monthly forecast."""
    projections = replace(project_shipped(forecaster), is_run_off=is_run_off(forecaster))
    prediction = projections.prediction
    if with_notes:
        projections = replace(projections, notes=forecaster.notes(prediction, to_end_of_cover=True))
    if prediction is None or projections.reason:
        return projections
    prediction = prediction.without_draws()  # Those that the close needs are in `shipped`.
    projections = replace(projections, prediction=prediction)
    assert projections.shipped is not None
    projections = replace(projections, findings=_of_large_claims(forecaster, projections.shipped))
    try:
        new_units = forecaster.for_new_units(prediction).projection
    except (InputError, WithheldError) as error:
        return replace(projections, notes=(*projections.notes, f"It has no accrual rate. {error}"))
    return replace(projections, new_units=new_units)


def project_covers(forecaster: Forecaster, with_notes: bool = False) -> list[CoverProjections]:
    """Project each of a product's covers. A part that has had no claim has none, and is named."""
    first, *others = covers = [project(cover, with_notes) for cover in forecaster.covers]
    unclaimed = tuple(
        Finding("cover_without_claims", first.product, _NO_CLAIMS.format(rule))
        for rule in forecaster.fleet.unclaimed_covers
    )
    notes = each_note_once(zip(forecaster.fleet.covers, (one.notes for one in covers), strict=True))
    first = replace(first, notes=notes, findings=first.findings + unclaimed)
    return [first, *(replace(one, notes=()) for one in others)]


def project_shipped(forecaster: Forecaster, cover: CoverLimits | None = None) -> CoverProjections:
    """Project only the units shipped: under their own cover, or these months and usage limit."""
    fleet, reason = forecaster.fleet, None
    try:
        prediction = forecaster.to_end_of_cover(cover)
    except (InputError, WithheldError) as error:
        return CoverProjections(fleet.product, reason=about_cover(fleet, str(error)))
    if prediction.projection.claim_draws is None:
        reason = f"The {prediction.method} method gives no costs. Choose another in methods."
    triangle = None if cover else Triangle.of(fleet, forecaster.fits.options.cost_per_claim)
    projection = prediction.projection
    if not (cover or reason) and (absurd := _out_of_line(forecaster, projection, triangle)):
        absurd = about_cover(fleet, absurd)
        finding = Finding("out_of_line", fleet.product, absurd, _cost(projection), True)
        return CoverProjections(fleet.product, reason=absurd, findings=(finding,))
    shipped = CoverProjections(fleet.product, projection, reason=reason)
    return replace(shipped, prediction=prediction, triangle=triangle)


def _out_of_line(
    forecaster: Forecaster, projection: Projection, triangle: Triangle | None
) -> str | None:
    """Return why a reserve cannot be believed. Those that share a model are judged together."""
    fleet, options = forecaster.fleet, forecaster.fits.options
    if isinstance(forecaster, MemberForecaster):
        place, pool = forecaster.place, forecaster.place.of_pool

        def of_pool() -> str | None:
            paid = Triangle.of(pool.fleet, pool.fits.options.cost_per_claim)
            return _out_of_line(pool, place.shipped.projection, paid)

        absurd = place.model.gives(place.cover) and pool.fleet.memo.once("out of line", of_pool)
        return place.model.pool.about(absurd) if absurd else None
    if not (triangle and options.withhold_absurd):
        return None
    running = fleet.cohorts.cover > fleet.cohorts.age
    left = fleet.remaining[running].sum() / max(fleet.cohorts.units[running].sum(), 1)
    return out_of_line(projection, triangle, fleet.failure_count, left)


def is_run_off(forecaster: Forecaster, limits: CoverLimits | None = None) -> bool:
    """Tell whether all cover ended so long ago that every claim is reported and invoiced.

    Under other `limits`, no unit may come back into cover either.
    """
    fleet = forecaster.fleet
    if limits and with_cover(fleet, replace(limits, usage=None)).under_cover.any():
        return False
    cohorts = fleet.cohorts.take(fleet.remaining > 0)
    on_record = np.minimum(cohorts.observed_to, cohorts.age - fleet.delay.so_far.delays.max())
    if np.any(on_record < cohorts.cover) or fleet.fault or may_await_invoices(fleet.whole):
        return False
    return not (forecaster.fits.options.withhold_stale and stale_reason(forecaster.exposure))


def _of_large_claims(forecaster: Forecaster, projection: Projection) -> tuple[Finding, ...]:
    """Say what the large claims add to the reserve, by working it out again without them.

    In a pool they raise the reserves of all, and the product that had the dearest says so.
    """
    fleet, fits, claims = forecaster.fleet, forecaster.fits, forecaster.fleet.failures
    if isinstance(forecaster, MemberForecaster):
        place, pool = forecaster.place, forecaster.place.of_pool
        dearest = pool.fleet.failures.cohort[np.argsort(-pool.fleet.failures.cost)[:1]]
        is_own = place.model.joined.members(pool.fleet)[dearest] == place.member
        if not (is_own.any() and place.model.gives(place.cover)):
            return ()
        return tuple(
            replace(one, product=fleet.product, message=place.model.pool.about(one.message))
            for one in _of_large_claims(pool, place.shipped.projection)
        )
    usual = np.where(claims.pending, claims.cost, at_usual_cost(claims.cost, claims.count))
    if fits.options.cost_per_claim is not None or not np.any(usual < claims.cost):
        return ()
    ordinary = replace(fleet, failures=replace(claims, cost=usual))
    without = _cost(Forecaster(ordinary, fits.options, fits.streams).to_end_of_cover().projection)
    added, number = round(_cost(projection) - without, 2), claims.count[usual < claims.cost].sum()
    message = (
        f"{plural(number, 'large claim adds', 'large claims add')} {added:,.0f} to the reserve, "
        f"which would otherwise be {without:,.0f}."
    )
    return (Finding(LARGE_CLAIM, fleet.product, about_cover(fleet, message), added),)


def _cost(projection: Projection) -> float:
    return round(projection.total_cost, 2)
