"""The adaptive model: fitted to the exposure on record, and then drawn for the exposure to come.

The failures of build month b in calendar month t are Poisson, with the mean

    time at risk × exp f(age) × u_b × exp ηₜ

f is the age curve, u the cohort effect and η the calendar effect; each has its module. They are
fitted in that order, except that u and f take turns. A draw takes η and the error of f together
from one variant of the filter, and each u from a lognormal of its posterior mean and variance.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lifecore.adaptive.age_curve import AgeCurve, AgeTerms, fit_age_curve, fit_wear_out
from lifecore.adaptive.calendar_effect import CalendarEffect
from lifecore.adaptive.cohort_effects import fit_cohort_effects
from lifecore.adaptive.prior import REFERENCE_AGE, Prior
from lifecore.arrays import Floats, Ints, RandomStreams, Sampler, contract, total_by
from lifecore.errors import WithheldError
from lifecore.fleet.cells import Cells
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Failures

_FEWEST_FAILURES = 3
_LARGEST_LOG = 30.0


@dataclass(frozen=True)
class AdaptiveModel:
    """Of one failure mode."""

    mode: str | None
    terms: AgeTerms
    coefficients: Floats
    """Terms × curves."""
    calendar_effect: CalendarEffect
    cohort_effects: dict[int, tuple[float, float]]
    """By build month, the mean and the squared coefficient of variation. Any other is typical."""

    @classmethod
    def fit(
        cls, exposure: Exposure, failures: Failures, prior: Prior, oldest: float, mode: str | None
    ) -> Self:
        """The age curve may bend up to the age `oldest`, and is straight from there."""
        if exposure.fleet.calendar is None:
            raise WithheldError("The adaptive method needs a calendar history: these are ages.")
        builds, build_of_cohort = exposure.fleet.builds
        cells = Cells.by_month(exposure, failures, build_of_cohort)
        months = np.unique(cells.period).size
        _check_history(months, cells.failures.sum(), prior)
        log_rate = np.log(cells.failures.sum() / cells.time_at_risk.sum() or 1.0)

        terms = AgeTerms.up_to(oldest)
        effects, errors = fit_cohort_effects(cells, terms, prior)
        cells = replace(cells, time_at_risk=cells.time_at_risk * effects[cells.group])
        if prior.wear_out:
            with suppress(WithheldError):  # Unfinished, that family is left out.
                terms = replace(terms, wear_out=fit_wear_out(cells, prior))
        centre = np.average(terms(cells.age), axis=0, weights=cells.time_at_risk)
        terms = replace(terms, centre=centre)
        weights, curves = _fit_families(cells, terms, prior)

        if prior.log_rate is not None:
            log_rate = prior.log_rate + prior.slope * (centre[0] - np.log(REFERENCE_AGE))
        covariances = np.array([curve.covariance for curve in curves])
        calendar = CalendarEffect.before(prior, months, log_rate, weights, covariances).after(
            cells.months,
            cells.by_period(cells.failures),
            np.stack([curve.period_exposure for curve in curves], axis=-1),
            np.stack([curve.period_terms for curve in curves], axis=-1),
        )
        coefficients = np.stack([curve.coefficients for curve in curves], axis=-1)
        by_build = dict(zip(builds.tolist(), zip(effects, errors, strict=True), strict=True))
        return cls(mode, terms, coefficients, calendar, by_build)

    def draw(self, exposure: Exposure, draws: int, shocks: RandomStreams) -> "AdaptiveHazard":
        """Models that share `shocks` meet the same calendar, so their total is not too narrow."""
        calendar, rng = self.calendar_effect, shocks("adaptive", self.mode)
        # Column 0, the failures not yet reported, lies in the month just past.
        variant, course, error = calendar.draw_present(np.arange(-1, exposure.periods), draws, rng)
        ahead = calendar.draw_surprises(variant, exposure.periods, shocks("calendar"))
        surprises = np.vstack([calendar.noise[variant] * rng.standard_normal(draws), ahead])
        curve = calendar.curve[variant]
        coefficients = self.coefficients[:, curve] + error
        builds = exposure.fleet.cohorts.build[exposure.pools].tolist()
        effects = np.array([self.cohort_effects.get(build, (1.0, 0.0)) for build in builds])

        time = exposure.gains(lambda age: age)
        terms = self.terms(exposure.gains(lambda age: age**2 / 2) / np.maximum(time, 1e-300))
        typical, usual = coefficients.mean(axis=1), course.mean(axis=1)
        return AdaptiveHazard(
            time * effects[:, :1] * np.exp(terms @ typical + usual),
            terms,
            curve,
            coefficients - typical[:, None],
            course - usual[:, None],
            surprises,
            effects[:, 1],
            int(rng.integers(2**63)),
        )


@dataclass(frozen=True)
class AdaptiveHazard:
    """Draws of the hazard to come, as departures of its logarithm from `central`."""

    central: Floats
    terms: Floats
    """Pools × columns × terms."""
    curve: Ints
    """For each draw, the family of its age curve."""
    coefficients: Floats
    course: Floats
    """Columns × draws: where the calendar effect would go with no further surprises."""
    surprises: Floats
    effect_errors: Floats
    seed: int
    tame = False

    def settled(self) -> Self:
        """The same draws, with the calendar's surprises held at their mean."""
        factor = np.exp(np.minimum(self.surprises, _LARGEST_LOG)).mean(axis=1, keepdims=True)
        return replace(self, surprises=np.log(factor))

    def sampler(self, exposure: Exposure, shares: Floats) -> Sampler:
        base = shares @ self.central
        terms = contract(shares, self.central[:, :, None] * self.terms)
        terms /= np.maximum(base, 1e-300)[:, :, None]
        calendar = self.course + self.surprises
        # The cohorts of one build month share their error.
        builds, build = np.unique(exposure.fleet.cohorts.build[exposure.pools], return_inverse=True)
        stakes = shares * (self.central.sum(axis=1) * np.sqrt(self.effect_errors))
        errors = np.array([total_by(build, stake, builds.size) for stake in stakes])
        variance = np.log1p((errors**2).sum(axis=1) / np.maximum(base.sum(axis=1), 1e-100) ** 2)
        normal = np.random.default_rng(self.seed).standard_normal((self.curve.size, len(base))).T
        effects = np.sqrt(variance)[:, None] * normal - variance[:, None] / 2

        def sample(numbers: Ints) -> Floats:
            log_ratio = contract(terms, self.coefficients[:, numbers])
            log_ratio += calendar[:, numbers]
            log_ratio += effects[:, None, numbers]
            return base[:, :, None] * np.exp(np.minimum(log_ratio, _LARGEST_LOG))

        return sample


def _check_history(months: int, failures: float, prior: Prior) -> None:
    if months == 0:
        raise WithheldError("No unit has been in service yet.")
    if prior.log_rate is None and months < 2:
        raise WithheldError("The adaptive method needs a calendar history of two months.")
    if prior.log_rate is None and failures < _FEWEST_FAILURES:
        raise WithheldError(
            f"The adaptive method needs {_FEWEST_FAILURES} failures, or other products to learn "
            f"from, and there are {failures:g}."
        )


def _fit_families(cells: Cells, terms: AgeTerms, prior: Prior) -> tuple[Floats, list[AgeCurve]]:
    """The curves whose fit finished, and the log of each one's weight so far."""
    weights, curves, at_cells = [], [], terms(cells.age)
    for weight, mean, spreads in terms.families(prior, cells.age.max()):
        if weight == 0:
            continue
        with suppress(WithheldError):
            curves.append(fit_age_curve(cells, at_cells, mean, spreads))
            weights.append(np.log(weight) + curves[-1].log_evidence)
    if not curves:
        raise WithheldError("No fit of how the risk changes with age converged.")
    return np.array(weights), curves
