"""A fleet's forecast: which methods and families run, and which of them is the headline."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lifecore.counts.columns import bounds_columns, target_columns
from lifecore.counts.methods import METHODS
from lifecore.counts.prediction import Prediction
from lifecore.counts.question import Question
from lifecore.counts.recording import coarse_reason, stale_reason
from lifecore.counts.study import AVERAGE, Choice, Study, label
from lifecore.errors import InputError, WithheldError
from lifecore.families import WITH_PIVOTS
from lifecore.fitting import Fit
from lifecore.fleet import Fleet

_WHY = {
    "adaptive": "it follows the changes of the failure rate with the calendar",
    "weibayes": "a Weibull shape was given",
}


@dataclass(frozen=True)
class Refusal:
    """A method and family that gave no forecast."""

    method: str
    family: str | None
    reason: str


@dataclass(frozen=True)
class Forecast:
    """Every prediction that could be made, the headline first, and a reason for each other."""

    predictions: tuple[Prediction, ...]
    refusals: tuple[Refusal, ...]
    reason: str
    """Why the headline is the headline, or why there is none."""
    study: Study = field(repr=False)

    @property
    def headline(self) -> Prediction | None:
        """The prediction to act on. None if the forecast is withheld."""
        return self.predictions[0] if self.predictions else None

    @property
    def fleet(self) -> Fleet:
        return self.study.fleet

    @property
    def horizon(self) -> int:
        return self.study.outlook.horizon

    @property
    def levels(self) -> tuple[float, ...]:
        return self.study.question.levels

    @property
    def fits(self) -> Mapping[str | None, tuple[Fit, ...]]:
        """By failure mode, or under None where modes are pooled. The best comes first."""
        return dict(zip(self.study.modes, self.study.fits, strict=True))

    def get(self, method: str, family: str | None = None) -> Prediction:
        """That method's prediction, for the family or else for its best. Raises if withheld."""
        for prediction in self.predictions:
            if prediction.method == method and family in (None, prediction.family):
                return prediction
        for refusal in self.refusals:
            if refusal.method == method and family in (None, refusal.family):
                raise WithheldError(refusal.reason)
        raise InputError(f"The forecast was not asked for {method} {family or ''}".strip() + ".")

    def columns(self, prediction: Prediction) -> dict[str, Any]:
        """One prediction as the columns of a long table."""
        return {
            "product": self.fleet.product,
            "method": prediction.method,
            "family": prediction.family,
            "is_headline": prediction is self.headline,
            **target_columns(self.fleet.calendar, self.horizon, len(self.levels)),
            **bounds_columns(self.levels, prediction.counts, prediction.costs),
            "expected_unsold": np.repeat(prediction.expected_unsold, len(self.levels)),
        }

    def to_frame(self) -> pd.DataFrame:
        """All predictions in one long table. Raises if the forecast is withheld."""
        if not self.predictions:
            raise WithheldError(self.reason)
        frames = [pd.DataFrame(self.columns(prediction)) for prediction in self.predictions]
        return pd.concat(frames, ignore_index=True).dropna(axis=1, how="all")


def forecast(fleet: Fleet, *, rng: np.random.Generator | None = None, **options: Any) -> Forecast:
    """Forecast a fleet's failures. The options are the fields of `Question`.

    Without `rng`, a fixed seed is used, so that the same call gives the same result.
    """
    return run_study(Study(fleet, Question(**options), rng or np.random.default_rng(0)))


def run_study(study: Study, records_of: Fleet | None = None) -> Forecast:
    """`records_of` is the fleet whose records must be up to date, if not the study's own."""
    question = study.question
    recorded = records_of or study.fleet
    fault = coarse_reason(recorded) or (stale_reason(recorded) if question.withhold_stale else None)
    predictions: list[Prediction] = []
    refusals = []
    for method, family, choose in _attempts(study, predictions):
        try:
            if fault:
                raise WithheldError(fault)
            choice = choose()
            family = label(choice) or family
            assert family is not None
            predictions.append(Prediction(method, family, study, METHODS[method](study, choice)))
        except WithheldError as error:
            refusals.append(Refusal(method, family, str(error)))
    if not question.methods and predictions and not _may_lead(predictions[0], question):
        predictions = []
    reason = _reason(question, predictions, refusals, fault)
    return Forecast(tuple(predictions), tuple(refusals), reason, study)


def _may_lead(prediction: Prediction, question: Question) -> bool:
    """Unasked for, an interval that is known to be too narrow must not pass for the answer."""
    return prediction.method != "plug-in" and (
        prediction.family == AVERAGE or bool(question.families or question.shape)
    )


def _attempts(
    study: Study, so_far: list[Prediction]
) -> Iterator[tuple[str, str | None, Callable[[], Choice]]]:
    question = study.question
    usual = {"adaptive", "direct", "gpq", "plug-in"} if question.shape is None else {"weibayes"}
    if question.shape is not None and study.fleet.failure_count:
        usual.add("plug-in")
    for method in (name for name in METHODS if name in (question.methods or usual)):
        if method == "adaptive":
            yield method, AVERAGE, tuple
        elif question.shape is not None:
            yield method, "weibull", tuple
        elif question.families:
            for fit in study.fits[0]:
                yield method, fit.family, partial(study.choose, fit.family)
        else:
            if method == "direct" and not so_far:
                # As the headline, one family's interval would ignore the doubt about the family.
                yield method, AVERAGE, tuple
            yield method, None, partial(study.choose, among=WITH_PIVOTS if method == "gpq" else ())
            if method == "direct":
                with suppress(WithheldError):
                    for rival in study.rivals():
                        yield method, None, partial(tuple, rival)


def _reason(
    question: Question, predictions: list[Prediction], refusals: list[Refusal], fault: str | None
) -> str:
    if not predictions:
        reason = next((r for r in refusals if r.method != "adaptive"), refusals[0]).reason
        hopeless = fault or question.shape or question.methods or "set shape" in reason
        return (
            reason if hopeless else f"{reason} If you know the Weibull shape, set shape (--shape)."
        )
    method = predictions[0].method
    if method in _WHY:
        return f"The headline is {method}, because {_WHY[method]}."
    passed_over = next((r.reason for r in refusals if r.method == "adaptive"), None)
    if predictions[0].family == AVERAGE:
        method += ", averaged over the families that fit nearly as well as the best"
    return f"The headline is {method}. {passed_over or 'It is the first of the methods asked for.'}"
