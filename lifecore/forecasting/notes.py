"""What a reader should know of the headline, in sentences."""

from collections.abc import Iterator

from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.methods import METHODS
from lifecore.forecasting.mode_fits import ModeFits
from lifecore.forecasting.prediction import Prediction

# The share beyond the oldest age that is worth a note: of a reserve, and of a shorter forecast.
_OF_A_RESERVE, _OF_A_FORECAST = 0.005, 0.25
_MOST_NAMED = 3
_STEEP_COST_TREND = 0.15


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
