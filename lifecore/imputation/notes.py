"""What was estimated or assumed in building a fleet, in sentences."""

from collections.abc import Iterator, Sequence

import numpy as np

from lifecore.fleet.estimate import Estimate
from lifecore.imputation.observed_sales import ObservedSales
from lifecore.records.wording import plural

_LIKELY = 0.9
_FAR_OFF = 0.25


def sales_notes(observed: ObservedSales) -> Iterator[str]:
    shipments, estimates = observed.shipments, observed.lag_estimates
    undated = int(shipments.units[shipments.undated & ~shipments.planned].sum())
    no_date = f"{plural(undated, 'unit has', 'units have')} no sale date"
    if undated and observed.lag is None:
        yield (
            f"{no_date}, so the day of shipment is taken as the day of sale. If units wait before "
            "they are sold, give the average wait in lifecore.toml, like sales_lag_months = 2."
        )
    elif undated:
        share, lag = estimates.get("registered share"), estimates["sales lag"]
        unsold = plural(estimates["unsold units"].estimate, "is", "are")
        yield (
            f"{no_date}, of which about {unsold} still unsold. All are in the forecast. Units wait "
            f"{lag.estimate:.1f} months on average between shipment and sale "
            f"{_interval(lag, '.1f')}"
            + (f", and {share.estimate:.0%} of sales are registered." if share else ".")
        )
    if observed.terms.sales_lag_months:
        yield from _stated_lag_notes(observed, observed.terms.sales_lag_months)
    if observed.records.totals_only:
        yield (
            "The failures name no cohort. They were shared out by how their monthly totals follow "
            f"the shipments, under the {observed.calendar.convention} convention. So no batch or "
            "build month can be told from another."
        )
    claims = observed.failures_and_removals[0]
    stated, entry = observed.stated_entry[claims.row], shipments.entry[claims.parent]
    unused = ~np.isnan(stated) & np.isnan(observed.usable_entry[claims.row])
    if observed.lag and np.any(unused & (stated == entry) & shipments.undated[claims.parent]):
        yield "The in_service of the claims only repeats the ship date, so it was not used."
    unused &= stated != entry
    if unused.any():
        yield (
            f"The in_service of {plural(claims.count[unused].sum(), 'claim')} was not used, "
            "because it differs from that of the cohort or unit."
        )


def _stated_lag_notes(observed: ObservedSales, stated: float) -> Iterator[str]:
    shipments, lag = observed.shipments, observed.lag_estimates.get("sales lag")
    if dated := int(shipments.units[~shipments.undated].sum()):
        yield (
            f"sales_lag_months does not act on the {plural(dated, 'unit')} with an in_service. "
            "Where shipped is given, that is the day of the sale."
        )
    if lag and abs(lag.estimate / stated - 1) > _FAR_OFF:
        yield f"The dates overrule sales_lag_months, which is {stated:g}."


def usage_note(estimates: Sequence[Estimate], readings: int, stated: bool) -> str:
    rate, _, *drivers = estimates
    basis = plural(readings, "reading") + " and usage_per_month" * stated
    basis = basis if readings else "usage_per_month alone"
    note = (
        f"A typical unit's usage is {rate.estimate:,.4g} a month {_interval(rate, ',.4g')}, "
        f"going by {basis}."
    )
    for cause, sign in (("Usage", 1), ("Age", -1)):
        if driven := [d.mode for d in drivers if sign * (d.estimate - 0.5) > _LIKELY - 0.5]:
            note += f" {cause} drives {', '.join(mode or 'the failures' for mode in driven)}."
    if readings and all(1 - _LIKELY <= driver.estimate <= _LIKELY for driver in drivers):
        note += " The readings do not show whether age or usage drives the failures."
    if not readings:
        note += (
            " Without readings, how widely usage varies and how far it drives the failures are "
            "largely assumed, which widens the intervals. Add the usage column to the claims."
        )
    return note


def _interval(estimate: Estimate, form: str) -> str:
    return f"(90% interval {estimate.lower:{form}} to {estimate.upper:{form}})"
