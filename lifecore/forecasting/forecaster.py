"""Which methods and families run on a fleet, and which of them is the headline."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from functools import cached_property

import numpy as np

from lifecore.adaptive.prior import Prior
from lifecore.errors import InputError, WithheldError
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.borrowing import from_predecessor, too_little_to_lend
from lifecore.forecasting.data_sufficiency import coarse_reason, stale_reason
from lifecore.forecasting.hazards import Adjustment
from lifecore.forecasting.methods import AVERAGE, fit_model
from lifecore.forecasting.mode_fits import ModeFits, label
from lifecore.forecasting.options import ForecastOptions
from lifecore.forecasting.plausibility import absurd_reason, highest_rate
from lifecore.forecasting.prediction import Prediction, simulate
from lifecore.forecasting.rush import evident_rush
from lifecore.streams import CommonShocks, RandomStreams, Seed

_BY_TRUST = ("adaptive", "weibayes", "direct", "gpq", "calibration", "plug-in")
"""The first that gives a forecast is the headline."""
_WHY = {
    "adaptive": "which follows the failure rate as it changes from month to month",
    "weibayes": "because a Weibull shape was given",
}
_MOST_DRAWN_COUNTS = 25_000_000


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
    """A fleet's fits, from which it is forecast over any horizon and under any cover.

    For a batch, the models may be fitted to a `donor`, and it is the records of the `whole`
    product that must be sound, and that show the rush.
    """

    def __init__(
        self,
        fleet: Fleet,
        options: ForecastOptions,
        rng: Seed,
        donor: Fleet | None = None,
        adjustment: Adjustment = Adjustment(),  # noqa: B008
        whole: Fleet | None = None,
        common: CommonShocks | None = None,
    ) -> None:
        self.fleet, self._adjustment = fleet, adjustment
        self.exposure = Exposure.of(fleet, options.horizon, options.step)
        self.recorded = Exposure.of(whole) if whole else self.exposure
        options, self.notes = _with_lessons(options, self.recorded if whole else None)
        fitted = Exposure.of(donor) if donor else self.exposure
        self.fits = ModeFits(fitted, fitted.fleet.failures, options, RandomStreams(rng, common))
        self._own: dict[tuple[str, str | None], Prediction] = {}

    def attempts(
        self, exposure: Exposure, options: ForecastOptions
    ) -> Iterator[Prediction | Refusal]:
        """The most trusted first. Each is made only when it is asked for."""
        if exposure.periods * options.replicates > _MOST_DRAWN_COUNTS:
            raise InputError(
                f"{self.fleet.product}: periods × replicates may not pass {_MOST_DRAWN_COUNTS:,}. "
                "Ask for fewer of one."
            )
        may_lead = True
        for method in _methods(options, self.fleet):
            for family in _families(self.fits, method, may_lead):
                try:
                    made = self._predict(exposure, options, method, family)
                except WithheldError as error:
                    yield Refusal(method, _name(self.fits, method, family), str(error))
                    continue
                if absurd := absurd_reason(*made.central_gains, self._highest):
                    yield Absurd(method, _name(self.fits, method, family), absurd)
                else:
                    may_lead = False
                    yield made

    def to_end_of_cover(self, supposed: Fleet | None = None) -> Prediction:
        """The headline for all claims that remain: of the fleet, or of a `supposed` form of it."""
        fleet, options = supposed or self.fleet, replace(self.fits.options, horizon="warranty")
        left = (fleet.cohorts.cover - fleet.cohorts.age)[fleet.remaining > 0].max(initial=0.0)
        if np.isinf(left):
            raise WithheldError(
                "The length of the warranty is not known. Give it in lifecore.toml, like "
                "warranty_months = 24, or in a warranty_months column of the cohorts or units."
            )
        if fleet.calendar and not supposed and self.fits.options.horizon == "warranty":
            exposure = self.exposure
        else:
            exposure = Exposure.of(fleet, "warranty", left or 1.0)
        tried = []
        for one in self.attempts(exposure, options):
            tried.append(one)
            if isinstance(one, Prediction):
                break
        predictions, _, reason = settled(tried, options)
        if not predictions:
            raise WithheldError(reason)
        return predictions[0]

    def _predict(
        self, exposure: Exposure, options: ForecastOptions, method: str, family: str | None
    ) -> Prediction:
        if self._fault:
            raise WithheldError(self._fault)

        def predict() -> Prediction:
            model = fit_model(self.fits, method, family, exposure.oldest_age)
            return simulate(model.adjusted(self._adjustment), exposure, self.fits.streams, options)

        if exposure is not self.exposure:
            return predict()
        if (method, family) not in self._own:
            self._own[method, family] = predict()
        return self._own[method, family]

    @cached_property
    def _fault(self) -> str | None:
        stale = self.fits.options.withhold_stale and stale_reason(self.recorded)
        return coarse_reason(self.recorded.fleet) or stale or None

    @cached_property
    def _highest(self) -> float:
        options = self.fits.options
        if not options.withhold_absurd:
            return np.inf
        seen = [self.exposure] + [self.recorded] * (self.recorded is not self.exposure)
        highest = highest_rate(seen, (options.prior or Prior()).reference_curves)
        return highest * max(self._adjustment.ratio, 1)


def settled(
    tried: Sequence[Prediction | Refusal], options: ForecastOptions
) -> tuple[tuple[Prediction, ...], tuple[Refusal, ...], str]:
    """The predictions with the headline first, the refusals, and the reason for that headline."""
    predictions = [one for one in tried if isinstance(one, Prediction)]
    refusals = [Refusal(*astuple(one)) for one in tried if isinstance(one, Refusal)]
    if not options.methods and predictions and not _may_lead(predictions[0], options):
        predictions = []
    return tuple(predictions), tuple(refusals), _reason(predictions, refusals)


def _with_lessons(
    options: ForecastOptions, whole: Exposure | None
) -> tuple[ForecastOptions, tuple[str, ...]]:
    """With what the predecessor and a batch's whole product can teach; and a note if that fails."""
    prior = options.prior
    if whole and (rush := evident_rush(whole, whole.fleet.failures)) is not None:
        prior = replace(prior or Prior(), usual_rush=tuple(np.log(rush).tolist()))
    if options.like and (lent := from_predecessor(options.like)):
        prior = replace(prior or Prior(), reference_curves=lent)
    elif options.like:
        return replace(options, prior=prior), (too_little_to_lend(options.like.product),)
    return replace(options, prior=prior), ()


def _methods(options: ForecastOptions, fleet: Fleet) -> list[str]:
    usual = ["adaptive", "direct", "gpq", "plug-in"]
    if options.shape is not None:
        usual = ["weibayes", "plug-in"] if fleet.failure_count else ["weibayes"]
    return sorted(options.methods or usual, key=_BY_TRUST.index)


def _families(fits: ModeFits, method: str, may_lead: bool) -> list[str | None]:
    """Those that a method runs with, as `fit_model` takes them."""
    if method == "adaptive":
        return [AVERAGE]
    if fits.options.shape is not None:
        return ["weibull"]
    if fits.options.families:
        return [fit.family for fit in fits.fits[0]]
    if method != "direct":
        return [None]
    # As the headline, one family's interval would ignore the doubt about the family.
    return [AVERAGE, None, *fits.rivals] if may_lead else [None, *fits.rivals]


def _name(fits: ModeFits, method: str, family: str | None) -> str | None:
    """The families that a refusal is about, as far as they could be chosen."""
    if family != AVERAGE and fits.options.shape is None:
        with suppress(WithheldError):
            return label(fits.choose(family, pivots=method == "gpq"))
    return family


def _may_lead(prediction: Prediction, options: ForecastOptions) -> bool:
    """Unasked for, an interval that is known to be too narrow must not pass for the answer."""
    return prediction.method != "plug-in" and (
        prediction.family == AVERAGE or bool(options.families or options.shape)
    )


def _reason(predictions: list[Prediction], refusals: list[Refusal]) -> str:
    if not predictions:
        return next((r for r in refusals if r.method != "adaptive"), refusals[0]).reason
    method = predictions[0].method
    if method in _WHY:
        return f"The forecast uses the {method} method, {_WHY[method]}."
    passed_over = next((r.reason for r in refusals if r.method == "adaptive"), None)
    used = f"The forecast uses the {method} method"
    if predictions[0].family == AVERAGE:
        used += ", averaged over the life curves that fit nearly as well as the best"
    return f"{used}. {passed_over or 'It is the first of the methods asked for.'}"
