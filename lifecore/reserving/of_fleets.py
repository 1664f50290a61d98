"""The close for a notebook: straight from fleets, with no database."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lifecore.adaptive.prior import Prior
from lifecore.errors import InputError
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.options import ForecastOptions
from lifecore.names import DEFAULT_LEVELS, Horizon, Resampling
from lifecore.portfolio.joint import joint_forecasters
from lifecore.reserving.close import Close, close
from lifecore.reserving.postings import Postings
from lifecore.reserving.segment import project
from lifecore.streams import Seed


def reserve(
    fleets: Fleet | Iterable[Fleet] | Mapping[str, Fleet],
    *,
    horizon: Horizon = 12,
    step: float = 1.0,
    methods: str | Iterable[str] = (),
    families: str | Iterable[str] = (),
    levels: float | Iterable[float] = DEFAULT_LEVELS,
    replicates: int = 10_000,
    resampling: Resampling = "auto",
    shape: float | None = None,
    by_mode: bool = True,
    cost_per_claim: float | None = None,
    withhold_stale: bool = True,
    prior: Prior | None = None,
    cost_trend: float | None = None,
    changes: Iterable[Mapping[str, Any]] | Mapping[str, Any] = (),
    like: Mapping[str, str | Fleet] | str | Fleet | None = None,
    withhold_absurd: bool = True,
    rng: Seed = None,
    options: ForecastOptions | None = None,
    factors: str | Iterable[str] = (),
    currency: str | None = None,
) -> Close:
    """Work out the reserve: the cost of all claims still to be posted on the units shipped.

    A product needs a known length of cover, and costs on its claims or a `cost_per_claim`. One
    that lacks either, or whose forecast is withheld, is left out of the total with the reason.

    Parameters
    ----------
    fleets : Fleet, list of Fleet, or dict of Fleet by product
        From `make_fleet`, all with the same as-of date. Planned sales are left out.
    horizon, step
        They have no effect, since a reserve always runs to the end of cover.
    methods, families, levels, replicates, resampling, shape, by_mode, cost_per_claim
        As in `forecast_portfolio`.
    withhold_stale, prior, cost_trend, changes, like, withhold_absurd, rng, options, factors
        As in `forecast_portfolio`.
    currency : str, optional
        A label for every sum. Nothing is converted.

    Returns
    -------
    Close

    Examples
    --------
    >>> tables = made.cohorts, made.failures
    >>> november = lifecore.make_fleet(*tables, as_of="2023-11-30", warranty_months=24)
    >>> december = lifecore.make_fleet(*tables, as_of="2023-12-31", warranty_months=24)
    >>> close = lifecore.reserve(december, cost_per_claim=80, levels=0.9)
    >>> round(close.total, -4), close.to_frame()["part"].tolist()[:3]
    (40000.0, ['unreported', 'future', 'total'])
    >>> moved = close.roll_forward(lifecore.reserve(november, cost_per_claim=80)).iloc[-1]
    >>> print(moved["paid"] == 80 * (december.failure_count - november.failure_count))
    True
    """
    forecasters = joint_forecasters(locals(), for_reserve=True)
    projections, postings, as_of = [], {}, None
    for forecaster in forecasters:
        fleet, options = forecaster.fleet, forecaster.fits.options
        projections.append(project(forecaster, with_notes=True))
        postings[fleet.product] = _postings(fleet, options.cost_per_claim)
        as_of = fleet.calendar.as_of if fleet.calendar else as_of
    if not (projections and options):
        raise InputError("Give at least one fleet, from make_fleet.")
    closed = close(projections, postings, options.levels, options.replicates)
    return replace(closed, as_of=as_of, currency=currency)


def _postings(fleet: Fleet, claim_price: float | None) -> Postings:
    """A fleet holds only the claims inside cover, so only those count as paid."""
    first_shipped: Any = None
    if calendar := fleet.calendar:
        ticks = -fleet.cohorts.months_since_shipment.max(initial=0.0) * calendar.ticks_per_month
        first_shipped = calendar.entry_day(np.array(ticks)).item()
    claims, units = fleet.failures, int(fleet.cohorts.units.sum())
    return Postings.of_claims(
        claims.count, claims.cost, units=units, first_shipped=first_shipped, claim_price=claim_price
    )
