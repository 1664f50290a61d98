"""What was estimated or assumed in building a fleet, in sentences."""

from collections.abc import Iterator, Sequence

import numpy as np

from lifecore.fleet.estimate import Estimate
from lifecore.imputation.observed_sales import ObservedSales
from lifecore.records.wording import plural

_LIKELY = 0.9
_FAR_OFF = 0.25


def sales_notes(known: ObservedSales) -> Iterator[str]:
    shipments, claims, found = known.shipments, known.events[0], known.sales
    undated = int(shipments.units[shipments.undated & ~shipments.planned].sum())
    no_date = f"{plural(undated, 'unit has', 'units have')} no sale date"
    if undated and known.lag is None:
        yield (
            f"{no_date}, so the day of shipment is taken as the day of sale. If units wait before "
            "they are sold, give the average wait in lifecore.toml, like sales_lag_months = 2."
        )
    elif undated:
        share, lag = found.get("registered share"), found["sales lag"]
        unsold = plural(found["unsold units"].estimate, "is", "are")
        yield (
            f"{no_date}, of which about {unsold} still unsold. All are in the forecast. Units wait "
            f"{lag.estimate:.1f} months on average between shipment and sale "
            f"{_interval(lag, '.1f')}"
            + (f", and {share.estimate:.0%} of sales are registered." if share else ".")
        )
    if known.terms.sales_lag_months:
        yield from _on_the_stated_lag(known, known.terms.sales_lag_months)
    if known.records.totals_only:
        yield (
            "The failures name no cohort. They were shared out by how their monthly totals follow "
            f"the shipments, under the {known.calendar.convention} convention. So no batch or "
            "build month can be told from another."
        )
    stated, entry = known.stated[claims.row], shipments.entry[claims.parent]
    unused = ~np.isnan(stated) & np.isnan(known.sold[claims.row])
    if known.lag and np.any(unused & (stated == entry) & shipments.undated[claims.parent]):
        yield "The in_service of the claims only repeats the ship date, so it was not used."
    unused &= stated != entry
    if unused.any():
        yield (
            f"The in_service of {plural(claims.count[unused].sum(), 'claim')} was not used, "
            "because it differs from that of the cohort or unit."
        )


def _on_the_stated_lag(known: ObservedSales, stated: float) -> Iterator[str]:
    shipments, lag = known.shipments, known.sales.get("sales lag")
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
        sure = [one for one in drivers if sign * (one.estimate - 0.5) > _LIKELY - 0.5]
        if sure:
            note += f" {cause} drives {', '.join(one.mode or 'the failures' for one in sure)}."
    if readings and all(1 - _LIKELY <= one.estimate <= _LIKELY for one in drivers):
        note += " The readings do not show whether age or usage drives the failures."
    return note


def _interval(one: Estimate, form: str) -> str:
    return f"(90% interval {one.lower:{form}} to {one.upper:{form}})"
