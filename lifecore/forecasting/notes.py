"""What a reader should know of the headline, in sentences."""

from collections.abc import Iterator

import numpy as np

from lifecore.costs.invoices import Invoices
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.adaptive_modes import additive_weights
from lifecore.forecasting.borrowing import takes_usual_cost
from lifecore.forecasting.methods import METHODS
from lifecore.forecasting.mode_fits import ModeFits
from lifecore.forecasting.prediction import Prediction
from lifecore.records.wording import plural

# The share beyond the oldest age that is worth a note: of a reserve, and of a shorter forecast.
_OF_A_RESERVE, _OF_A_FORECAST = 0.005, 0.25
_MOST_NAMED = 3
_STEEP_COST_TREND = 0.15
_NOTABLE_WEIGHT = 0.05
_OVERDUE_MONTHS = 12


def headline_notes(
    headline: Prediction, fleet: Fleet, fits: ModeFits, reserve: bool
) -> Iterator[str]:
    """Yield the notes on a forecast, which is a `reserve` if it runs to the end of cover."""
    options, adapts = fits.options, METHODS[headline.method].adapts
    if not adapts and fleet.calendar and (options.changes or options.like):
        yield (
            f"The settings changes and like have no effect: the forecast uses the "
            f"{headline.method} method, and only the adaptive method reads them."
        )
    if adapts and options.prior and options.prior.reference_curves:
        names = options.prior.reference_curves.products
        yield (
            "The forecast starts from the failure rates and modes seen in "
            f"{', '.join(names) if len(names) <= _MOST_NAMED else f'{len(names)} other products'}. "
            "The more claims this product has, the less those count."
        )
        lent = options.prior.reference_curves
        if options.cost_per_claim is None and takes_usual_cost(fits.exposure.fleet, lent):
            yield (
                f"No claim states a cost yet, so each is priced at {lent.usual_cost[0]:,.0f}, the "
                "mean of those products. To give a better price, set like or cost_per_claim."
            )
    episodes = {str(change) for change in options.changes if change.built_to}
    for effect in headline.effects:
        if effect.kind == "change":
            others = "the others" if effect.label in episodes else "earlier ones"
            yield (
                f"Units {effect.label} fail {effect.ratio:.2f} times as often as {others}"
                f"{f' in the mode {effect.mode}' if effect.mode else ''} "
                f"(90% interval {effect.lower:.2f} to {effect.upper:.2f})."
            )
        is_estimated_trend = effect.kind == "cost trend" and options.cost_trend is None
        if is_estimated_trend and abs(effect.ratio - 1) > _STEEP_COST_TREND:
            yield (
                f"The cost of a claim has changed by {effect.ratio - 1:+.0%} a year, and is taken "
                "to go on so. If it will not, set cost_trend."
            )
    yield from _additive_notes(headline)
    yield from _invoice_notes(headline, fleet)
    if fits.rush is not None:
        yield (
            f"Claims come {fits.rush[-1]:.1f} times as often in the last month of cover. The "
            "forecast expects this rush whenever a unit's cover ends. It is not wear, so the "
            "fitted life curves and the lifetimes leave it out."
        )
    if (share := headline.extrapolated_share) >= (_OF_A_RESERVE if reserve else _OF_A_FORECAST):
        yield (
            f"{share:.0%} of the {'reserve' if reserve else 'forecast'} lies beyond the oldest age "
            f"seen, {fits.oldest_age:,.0f}{' months' if fleet.calendar else ''}."
        )


def _additive_notes(headline: Prediction) -> Iterator[str]:
    seen, unseen = additive_weights(headline.model.modes.values())
    if seen >= _NOTABLE_WEIGHT:
        yield (
            "Its claim rate has moved erratically, so the forecast gives the additive method, "
            f"which goes by the plain rate at each age, a weight of up to {seen:.0%}."
        )
    if unseen >= _NOTABLE_WEIGHT and headline.extrapolated_share >= _OF_A_RESERVE:
        yield (
            "Its claim rate has changed course with age before, so at ages never seen the rate and "
            f"the cost of the last six months of age have a weight of {unseen:.0%}."
        )


def _invoice_notes(headline: Prediction, fleet: Fleet) -> Iterator[str]:
    if headline.costs is None or headline.model.costs is None:
        return
    invoices, empty = Invoices.of(fleet), np.isnan(fleet.failures.cost)
    learns_costs = headline.model.costs.is_estimated and np.any(invoices.priced + invoices.waiting)
    if learns_costs and (unrecorded := invoices.unrecorded.sum()):
        yield (
            f"The {unrecorded:,.0f} earliest claims have no cost, so costs seem not to have been "
            "kept then. They are neither in the reserve nor in the cost of a claim."
        )
    if not headline.uninvoiced:
        return
    kinds = []
    if learns_costs and (waiting := invoices.waiting * empty).any():
        overdue = waiting[fleet.failures.time < -_OVERDUE_MONTHS].sum() * bool(fleet.calendar)
        old = f" ({overdue:,.0f} from over a year ago)" if overdue else ""
        kinds.append(f"{plural(waiting.sum(), 'claim')} with an empty cost{old}")
    if zeros := invoices.waiting[~empty].sum():
        kinds.append(f"about {zeros:,.0f} recent ones at 0, which is far more zeros than usual")
    yield (
        f"Some claims are taken to be not yet invoiced: {' and '.join(kinds)}. Their expected "
        f"cost, {headline.uninvoiced:,.0f}, is in the reserve as unreported, and in the first "
        "period of a forecast. Give a claim that is settled for nothing the cost 0."
    )
