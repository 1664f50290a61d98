"""The close for a notebook: straight from fleets, with no database."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from inspect import signature
from numbers import Real
from typing import Any

import numpy as np

from lifecore.errors import InputError
from lifecore.fleet.fleet import Fleet
from lifecore.portfolio.joint import forecast_portfolio, joint_forecasters
from lifecore.records.currency_names import are_unlike, common_codes
from lifecore.records.kinds import is_paid
from lifecore.reserving.close import Close, close
from lifecore.reserving.other_claims import OtherClaims
from lifecore.reserving.postings import Postings
from lifecore.reserving.segment import project_covers


def reserve(
    fleets: Fleet | Iterable[Fleet] | Mapping[str, Fleet],
    *,
    currency: str | None = None,
    discount_rate: float | None = None,
    **options: Any,
) -> Close:
    """Work out the reserve: the cost of all claims still to be posted on the units shipped.

    A product needs a known length of cover, and costs on its claims or a `cost_per_claim`. One
    that lacks either, or whose forecast is withheld, is left out of the total with the reason.

    Parameters
    ----------
    fleets : Fleet, list of Fleet, or dict of Fleet by product
        From `make_fleet`, all with the same as-of date. Planned sales are left out.
    currency : str, optional
        A label for every sum. Default: that of the fleets. Only `make_fleet` converts costs.
    discount_rate : float, optional
        A yearly rate, such as 0.04. With it, the reserve and the accruals are present values.
    options
        Any arguments of `forecast_portfolio`, such as `levels`, `cost_per_claim`, `like` or `rng`.
        `horizon` and `step` have no effect, since a reserve always runs to the end of cover.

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
    if not isinstance(fleets, Fleet | Mapping) and isinstance(fleets, Iterable):
        fleets = list(fleets)
    currency, rate = _one_currency(fleets, currency), discount_rate or 0.0
    if not (isinstance(rate, Real) and 0 <= float(rate) < 1):
        raise InputError(f"discount_rate must be a yearly rate such as 0.04, not {rate!r}.")
    call = signature(forecast_portfolio).bind(fleets, **options)
    call.apply_defaults()
    projections, postings, others, groups, as_of = [], {}, {}, {}, None
    for forecaster in joint_forecasters(call.arguments, for_reserve=True):
        fleet, chosen = forecaster.fleet, forecaster.fits.options
        covers = project_covers(forecaster, with_notes=True)
        projections += covers
        others[fleet.product] = OtherClaims.of(forecaster, covers, chosen.replicates)
        postings[fleet.product] = _postings(fleet, chosen.cost_per_claim)
        groups[fleet.product] = fleet.records.group if fleet.records else None
        as_of = fleet.calendar.as_of if fleet.calendar else as_of
    if not projections:
        raise InputError("Give at least one fleet, from make_fleet.")
    closed = close(projections, postings, chosen.levels, chosen.replicates, others, groups, rate)
    return replace(closed, as_of=as_of, currency=currency)


def _one_currency(fleets: object, label: str | None) -> str | None:
    """Return the `label`, or else the fleets' currency. Refuse any that differ."""
    given = [*fleets.values()] if isinstance(fleets, Mapping) else fleets
    each = given if isinstance(given, list) else [given]
    names = sorted({one.currency for one in each if isinstance(one, Fleet) and one.currency})
    unlike = [name for name in names if label and are_unlike(name, label)]
    if unlike or (names and not common_codes(names)):
        raise InputError(
            f"Sums in {' and '.join([*names, *[str(label)] * bool(unlike)])} cannot make one "
            "reserve. Give make_fleet the same currency for each fleet, and exchange_rates."
        )
    return label or next(iter(names), None)


def _postings(fleet: Fleet, claim_price: float | None) -> Postings:
    """Of ordinary claims alone, those inside cover count as paid. Of a mix, all approved do."""
    first_shipped: Any = None
    if calendar := fleet.calendar:
        ticks = -fleet.cohorts.months_since_shipment.max(initial=0.0) * calendar.ticks_per_month
        first_shipped = calendar.entry_day(np.array(ticks)).item()
    counts, costs = fleet.whole.failures.count, fleet.whole.failures.cost
    if (records := fleet.records) and (
        fleet.other_covers or records.claims is not records.failures
    ):
        paid = records.claims[is_paid(records.claims)]
        counts, costs = paid["count"].to_numpy(), paid["cost"].to_numpy()
    units = int(fleet.cohorts.units.sum())
    return Postings.of_claims(
        counts, costs, units=units, first_shipped=first_shipped, claim_price=claim_price
    )
