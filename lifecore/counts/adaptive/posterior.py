"""The adaptive model, fitted to a fleet's calendar history."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from lifecore.age_curve import AgeBasis, AgeCurve, Cells, fit_age_curve
from lifecore.arrays import Floats
from lifecore.counts.adaptive.cohort_effects import fit_cohort_effects
from lifecore.counts.adaptive.curves import Terms, curve_priors, fit_wear_out
from lifecore.counts.adaptive.level import (
    LEVEL,
    SEASON,
    SWING,
    Filtered,
    Models,
    filter_level,
    waves,
)
from lifecore.counts.adaptive.prior import REFERENCE_AGE, Prior
from lifecore.errors import WithheldError
from lifecore.fleet import Fleet
from lifecore.triangle import Triangle, build_months

_FEWEST_FAILURES = 3


@dataclass(frozen=True)
class Posterior:
    prior: Prior
    terms: Terms
    coefficients: Floats
    """Terms × curves."""
    models: Models
    state: Filtered
    effects: Floats
    """Each cohort's factor on the hazard."""
    effect_errors: Floats
    """The squared coefficient of variation of that factor."""

    @property
    def weights(self) -> Floats:
        return np.asarray(special.softmax(self.state.log_evidence))


def fit_adaptive(fleet: Fleet, prior: Prior, oldest: float) -> Posterior:
    """`oldest` is the highest age that will be forecast."""
    if fleet.calendar is None:
        raise WithheldError("The adaptive method needs a calendar history: these are ages.")
    _, batch = build_months(fleet)
    triangle = Triangle.by_month(fleet, batch)
    _check_history(triangle, prior)
    basis = AgeBasis.up_to(oldest)
    cells = Cells.of(triangle, basis(triangle.age))
    effects, errors = fit_cohort_effects(cells, basis, prior)
    cells = replace(cells, exposure=cells.exposure * effects[cells.batch])
    wear_out = fit_wear_out(cells, cells.terms[:, 0], prior, triangle.oldest_age).coefficients[1:]
    ages = triangle.age[cells.batch, cells.period]
    terms = Terms(basis, wear_out).centred_on(ages, cells.exposure)
    cells = replace(cells, terms=terms(ages))
    priors = curve_priors(terms, prior, triangle.oldest_age)
    curves = [fit_age_curve(cells, one.mean, one.spreads) for one in priors]

    months = int(np.count_nonzero(triangle.exposure.sum(axis=0)))
    models = Models.under(prior, [one.weight for one in priors], months)
    if prior.log_rate is None:
        level = np.log(triangle.failures.sum() / triangle.exposure.sum())
    else:
        level = prior.log_rate + prior.slope * (np.ravel(terms.centre)[0] - np.log(REFERENCE_AGE))
    failures = cells.by_period(cells.failures)
    calendar_terms = np.column_stack(
        [np.ones((failures.size, 2)), waves(triangle.months, models.seasonal_terms)]
    )
    state = filter_level(
        models,
        prior,
        _start(models, prior, curves, level),
        failures,
        np.stack([c.period_exposure for c in curves], axis=-1),
        np.stack([np.hstack([calendar_terms, c.period_terms]) for c in curves], axis=-1),
    )
    coefficients = np.stack([c.coefficients for c in curves], axis=-1)
    return Posterior(prior, terms, coefficients, models, state, effects[batch], errors[batch])


def _check_history(triangle: Triangle, prior: Prior) -> None:
    months, failures = np.count_nonzero(triangle.exposure.sum(axis=0)), triangle.failures.sum()
    if months == 0:
        raise WithheldError("No unit has been in service yet.")
    if prior.log_rate is None and months < 2:
        raise WithheldError("The adaptive method needs a calendar history of two months.")
    if prior.log_rate is None and failures < _FEWEST_FAILURES:
        raise WithheldError(
            f"The adaptive method needs {_FEWEST_FAILURES} failures, or other products to learn "
            f"from, and there are {failures:g}."
        )


def _start(models: Models, prior: Prior, curves: list[AgeCurve], level: float) -> Filtered:
    first_term = SEASON + models.seasonal_terms
    size = first_term + curves[0].coefficients.size
    mean, covariance = (
        np.zeros((size, models.curve.size)),
        np.zeros((size, size, models.curve.size)),
    )
    mean[LEVEL] = level
    covariance[LEVEL, LEVEL] = prior.log_rate_spread**2
    covariance[SWING, SWING] = models.swing**2
    seasonal = range(SEASON, first_term)
    covariance[seasonal, seasonal] = models.season**2
    of_curves = np.stack([curve.covariance for curve in curves], axis=-1)
    covariance[first_term:, first_term:] = of_curves[:, :, models.curve]
    evidence = np.array([curve.log_evidence for curve in curves])[models.curve]
    return Filtered(mean, covariance, evidence + models.log_weight)
