"""Which methods and families run on a fleet, and which of them is the headline."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from functools import cached_property, partial

import numpy as np

from lifecore.adaptive.prior import Prior
from lifecore.arrays import Memo
from lifecore.errors import InputError, WithheldError
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.scenarios import CoverLimits, exposure_ahead, shipped_now, with_cover
from lifecore.forecasting.borrowing import from_predecessor, too_little_to_lend
from lifecore.forecasting.borrowing_by_cover import with_prior_of_cover
from lifecore.forecasting.data_sufficiency import coarse_reason, stale_reason
from lifecore.forecasting.frailty import Frailty
from lifecore.forecasting.hazard_draws import HazardDraws
from lifecore.forecasting.hazards import Adjustment, central_total
from lifecore.forecasting.methods import ADAPTIVE, AVERAGE, DIRECT, GPQ, METHODS, PLUG_IN, WEIBAYES
from lifecore.forecasting.mode_fits import ModeFits, family_label
from lifecore.forecasting.model import Method
from lifecore.forecasting.notes import headline_notes
from lifecore.forecasting.options import ForecastOptions
from lifecore.forecasting.plausibility import absurd_reason, highest_rate, wrong_cover_note
from lifecore.forecasting.prediction import Prediction, predict
from lifecore.forecasting.rare_part import for_rare_part
from lifecore.forecasting.rush import evident_rush
from lifecore.names import Horizon
from lifecore.streams import CommonShocks, RandomStreams, Seed

_MOST_DRAWN_COUNTS = 25_000_000
_HAZARDS_FOR_A_RESERVE = 8_000


@dataclass(frozen=True)
class Refusal:
    """A method and family that gave no forecast.

    Attributes
    ----------
    method : str
    family : str or None
        None if no family could be chosen.
    reason : str

    Examples
    --------
    >>> lifecore.forecast(fleet, methods="gpq", families=["gamma", "weibull"]).refusals[0].family
    'gamma'
    """

    method: str
    family: str | None
    reason: str


class Absurd(Refusal):
    """The method had a model, but the counts that followed from it cannot be believed."""


class Forecaster:
    """Fits one segment, which is the claims that share a model, and forecasts it under any cover.

    For a batch of suspect units, the models may be fitted to a `donor`. It is then the records of
    the `whole` product that must be sound, and that show the rush before cover ends.
    """

    def __init__(
        self,
        fleet: Fleet,
        options: ForecastOptions,
        rng: Seed | RandomStreams,
        donor: Fleet | None = None,
        adjustment: Adjustment = Adjustment(),  # noqa: B008
        whole: Fleet | None = None,
        common: CommonShocks | None = None,
    ) -> None:
        self.fleet, self._adjustment, self._asked = fleet, adjustment, options
        self.exposure = Exposure.of(fleet, options.horizon, options.step)
        self._recorded = Exposure.of(whole) if whole else self.exposure
        self._has_donor = donor is not None
        fitted = Exposure.of(donor) if donor else self.exposure
        options, self._notes = self._with_borrowing(
            options, fitted, self._recorded if whole else None
        )
        streams = rng if isinstance(rng, RandomStreams) else RandomStreams(rng, common)
        self.fits = ModeFits(fitted, fitted.fleet.failures, options, streams)
        self._over_horizon = Memo()

    def _with_borrowing(
        self, options: ForecastOptions, fitted: Exposure, whole: Exposure | None
    ) -> tuple[ForecastOptions, tuple[str, ...]]:
        """Return the options with all that other units lend, and the notes on that."""
        options, notes = _with_borrowed_prior(options, whole)
        options, lacking = with_prior_of_cover(options, self.fleet)
        options, rare = for_rare_part(options, fitted) if self.fleet.segment else (options, ())
        return options, notes + lacking + rare

    @cached_property
    def _frailty(self) -> Frailty | None:
        """A batch that borrows its model has the differences between its units in its ratio."""
        return None if self._has_donor else Frailty.of(self.fleet, self._recorded.fleet)

    @property
    def covers(self) -> tuple["Forecaster", ...]:
        """One forecaster for each of the fleet's covers, itself first."""
        return self, *self._of_other_covers

    @cached_property
    def _of_other_covers(self) -> tuple["Forecaster", ...]:
        # One part may well fall silent. The first cover shows whether the records have stopped.
        options = replace(self._asked, withhold_stale=False)
        others = enumerate(self.fleet.other_covers, 1)
        return tuple(self._of_other_cover(number, fleet, options) for number, fleet in others)

    def _of_other_cover(self, number: int, fleet: Fleet, options: ForecastOptions) -> "Forecaster":
        return Forecaster(fleet, options, self.fits.streams.of_part(fleet.part))

    def attempts(
        self, exposure: Exposure, options: ForecastOptions
    ) -> Iterator[Prediction | Refusal]:
        """Try each method and family in turn, the most trusted first."""
        if exposure.periods * options.replicates > _MOST_DRAWN_COUNTS:
            raise InputError(
                f"{self.fleet.product}: periods × replicates may not pass {_MOST_DRAWN_COUNTS:,}. "
                "Ask for fewer of one."
            )
        made = self._over_horizon if exposure is self.exposure else Memo()
        may_lead = True
        for method in _methods(options, self.fleet) if self.fits.has_curves else [ADAPTIVE]:
            for family in _families(self.fits, method, may_lead):
                attempt = partial(self._attempt, exposure, options, method, family)
                result = made.once((method.name, family), attempt)
                may_lead &= isinstance(result, Refusal)
                yield result

    def to_end_of_cover(self, limits: CoverLimits | None = None) -> Prediction:
        """Return the headline for all claims that remain, under the cover as it is or another."""
        return self.over("warranty", limits)

    def over(self, horizon: Horizon, limits: CoverLimits | None = None) -> Prediction:
        """Return the headline for any horizon, under the cover as it is or another."""
        options, exposure = self.fits.options, self.exposure
        if limits or horizon != options.horizon or not self.fleet.calendar:
            exposure = exposure_ahead(self.fleet, horizon, options.step, limits)
        return self.headline(exposure, replace(options, horizon=horizon))

    def for_new_units(self, shipped: Prediction, limits: CoverLimits | None = None) -> Prediction:
        """Forecast the last month's shipments, as if shipped today, by the model of `shipped`.

        Both are under the fleet's own cover, or under the same other `limits`.
        """
        return shipped.for_new_units(shipped_now(with_cover(self.fleet, limits)))

    def headline(self, exposure: Exposure, options: ForecastOptions) -> Prediction:
        """Return the first prediction that may lead, or raise why there is none."""
        tried = []
        for result in self.attempts(exposure, options):
            tried.append(result)
            if isinstance(result, Prediction):
                break
        predictions, _, reason = choose_headline(tried, options)
        if not predictions:
            raise WithheldError(reason)
        return predictions[0]

    def notes(self, headline: Prediction | None, to_end_of_cover: bool) -> tuple[str, ...]:
        """Return what was left out or had no effect, and what the headline rests on."""
        notes = self.notes_on_records(bool(headline and not METHODS[headline.method].plugs_in))
        if headline:
            notes += tuple(headline_notes(headline, self.fleet, self.fits, to_end_of_cover))
        return notes

    def notes_on_records(self, allows_for_frailty: bool) -> tuple[str, ...]:
        """Return those of the notes that hold whichever method gives the headline."""
        unused = self.fits.options.notes_for(self._recorded.fleet)
        cover = self._recorded.fleet.memo.once(
            "wrong cover", partial(wrong_cover_note, self._recorded)
        )
        frailty = self._frailty.note if allows_for_frailty and self._frailty else None
        return tuple(filter(None, [*self.fleet.notes, *unused, *self._notes, cover, frailty]))

    def _attempt(
        self, exposure: Exposure, options: ForecastOptions, method: Method, family: str | None
    ) -> Prediction | Refusal:
        """Fit the model, draw its hazards, check them against the history, and simulate."""
        try:
            if self.fault_in_records:
                raise WithheldError(self.fault_in_records)
            model = method.fit(self.fits, family, exposure.oldest_age).adjusted(self._adjustment)
            if self._frailty:
                left = self._frailty.left_by(model.modes.values(), model.recorded_modes)
                model = replace(model, frailty=left)
            hazards = draws = model.replicates or options.replicates
            if method.adapts and options.horizon == "warranty":
                # A reserve is set against last month's, so its expected value gets more draws.
                hazards = max(draws, min(4 * draws, _HAZARDS_FOR_A_RESERVE))
            drawn = HazardDraws.of(model, exposure, hazards, self.fits.streams)
            central = central_total(drawn.hazards)
            if absurd := absurd_reason(drawn.exposure, central, self._highest_rate):
                return Absurd(method.name, _refused_family(self.fits, method, family), absurd)
            return predict(drawn, draws, options.levels)
        except WithheldError as error:
            return Refusal(method.name, _refused_family(self.fits, method, family), str(error))

    @cached_property
    def fault_in_records(self) -> str | None:
        stale = self.fits.options.withhold_stale and stale_reason(self._recorded)
        fleet = self._recorded.fleet
        return fleet.fault or coarse_reason(fleet) or stale or None

    @cached_property
    def _highest_rate(self) -> float:
        options = self.fits.options
        if not options.withhold_absurd:
            return np.inf
        seen = [self.exposure] + [self._recorded] * (self._recorded is not self.exposure)
        highest = highest_rate(seen, (options.prior or Prior()).reference_curves)
        return highest * max(self._adjustment.ratio, 1)


def choose_headline(
    tried: Sequence[Prediction | Refusal], options: ForecastOptions
) -> tuple[tuple[Prediction, ...], tuple[Refusal, ...], str]:
    """Return the predictions with the headline first, the refusals, and why it is the headline."""
    predictions = [result for result in tried if isinstance(result, Prediction)]
    refusals = [Refusal(*astuple(result)) for result in tried if isinstance(result, Refusal)]
    if not options.methods and predictions and not _may_lead(predictions[0], options):
        predictions = []
    return tuple(predictions), tuple(refusals), _reason(predictions, refusals)


def _with_borrowed_prior(
    options: ForecastOptions, whole: Exposure | None
) -> tuple[ForecastOptions, tuple[str, ...]]:
    """Add what the predecessor and a batch's whole product lend, with a note if that fails."""
    prior = options.prior
    if whole and (rush := evident_rush(whole, whole.fleet.failures)) is not None:
        prior = replace(prior or Prior(), usual_rush=tuple(np.log(rush).tolist()))
    if options.like and (curves := from_predecessor(options.like)):
        prior = replace(prior or Prior(), reference_curves=curves)
    elif options.like:
        return replace(options, prior=prior), (too_little_to_lend(options.like.product),)
    return replace(options, prior=prior), ()


def _methods(options: ForecastOptions, fleet: Fleet) -> list[Method]:
    if options.methods:
        return [method for name, method in METHODS.items() if name in options.methods]
    if options.shape is not None:
        return [WEIBAYES, PLUG_IN] if fleet.failure_count else [WEIBAYES]
    return [ADAPTIVE, DIRECT, GPQ, PLUG_IN]


def _families(fits: ModeFits, method: Method, may_lead: bool) -> list[str | None]:
    """Return the families that a method runs with. None stands for the best."""
    if method.adapts:
        return [AVERAGE]
    if fits.options.shape is not None:
        return ["weibull"]
    if fits.options.families:
        return [fit.family for fit in fits.fits[0]]
    if not method.averages_families:
        return [None]
    # As the headline, one family's interval would ignore the uncertainty about the family.
    return [AVERAGE, None, *fits.rivals] if may_lead else [None, *fits.rivals]


def _refused_family(fits: ModeFits, method: Method, family: str | None) -> str | None:
    """Name the families that a refusal is about, as far as they could be chosen."""
    if family != AVERAGE and fits.options.shape is None:
        with suppress(WithheldError):
            return family_label(fits.choose(family, pivots=method.needs_pivots))
    return family


def _may_lead(prediction: Prediction, options: ForecastOptions) -> bool:
    """An interval that is known to be too narrow is the headline only if it was asked for."""
    return not METHODS[prediction.method].plugs_in and (
        prediction.family == AVERAGE or bool(options.families or options.shape)
    )


def _reason(predictions: list[Prediction], refusals: list[Refusal]) -> str:
    if not predictions:
        return next((r for r in refusals if not METHODS[r.method].adapts), refusals[0]).reason
    method = METHODS[predictions[0].method]
    used = f"The forecast uses the {method.name} method"
    if method.why_chosen:
        return f"{used}, {method.why_chosen}."
    if predictions[0].family == AVERAGE:
        used += ", averaged over the life curves that fit nearly as well as the best"
    passed_over = next((r.reason for r in refusals if METHODS[r.method].adapts), None)
    return f"{used}. {passed_over or 'It is the first of the methods asked for.'}"
