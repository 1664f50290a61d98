"""A product's forecast from those of its covers: which predictions go together, and the notes."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from lifecore.errors import InputError, WithheldError
from lifecore.fleet.naming import about_cover, each_note_once
from lifecore.forecasting.forecaster import Refusal
from lifecore.forecasting.prediction import Prediction
from lifecore.forecasting.prediction_sum import added

if TYPE_CHECKING:
    from lifecore.forecasting.forecast import Forecast

_Result = TypeVar("_Result", Prediction, Refusal)
_NO_COST = (
    "No claim under this cover states a cost, so the product's forecast has none. Give their "
    "costs, or set cost_per_claim."
)


def add_up(covers: Sequence["Forecast"]) -> "Forecast":
    """Add up the forecasts. The headline is the sum of theirs, whichever method gave each."""
    first, *others = covers
    if not others:
        return first
    headlines = [one.headline for one in covers if one.headline]
    predictions: list[Prediction] = []
    if withheld := next((one for one in covers if not one.headline), None):
        reason = about_cover(withheld.fleet, withheld.reason)
    else:
        reason = " ".join(each_note_once((one.fleet, [one.reason]) for one in covers))
        predictions = _once_each([added(headlines), *_other_sums(first, others)])
    given = {(one.method, one.family) for one in predictions}
    refusals = _once_each(
        replace(refusal, reason=about_cover(one.fleet, refusal.reason))
        for one in covers
        for refusal in one.refusals
        if (refusal.method, refusal.family) not in given
    )
    unpriced = [one.fleet for one in headlines if not one.model.costs]
    on_costs = [(fleet, [_NO_COST]) for fleet in unpriced if len(unpriced) < len(headlines)]
    return replace(
        first,
        predictions=tuple(predictions),
        refusals=tuple(refusals),
        reason=reason,
        notes=each_note_once([*((one.fleet, one.notes) for one in covers), *on_costs]),
        fitted=all(one.fitted for one in covers),
        of_covers=tuple(covers),
    )


def _other_sums(first: "Forecast", others: Sequence["Forecast"]) -> Iterator[Prediction]:
    """Yield the sum for each further prediction of the first cover that all others can match."""
    for prediction in first.predictions[1:]:
        with suppress(InputError, WithheldError):
            yield added([prediction, *(_match(other, prediction) for other in others)])


def _match(cover: "Forecast", wanted: Prediction) -> Prediction:
    """Return the same method and family, or unless families were asked for, the method's best."""
    given = {(one.method, one.family) for one in cover.predictions}
    same = bool(cover.mode_fits.options.families) or (wanted.method, wanted.family) in given
    return cover.get(wanted.method, wanted.family if same else None)


def _once_each(results: Iterable[_Result]) -> list[_Result]:
    """Keep the first result of each method and family."""
    kept: dict[tuple[str, str | None], _Result] = {}
    for result in results:
        kept.setdefault((result.method, result.family), result)
    return list(kept.values())
