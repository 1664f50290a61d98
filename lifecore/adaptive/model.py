"""The adaptive model, fitted to the exposure on record.

The failures of a cell are Poisson, with the mean

    time at risk × exp(f(age) + rush(months of cover left) + declared changes + u(build month) + ηₜ)

f is the age curve, u the build effect and η the calendar effect; each has its module. The
likelihood is that of the cells given each month's total, which is free of η, times that of the
totals. So all else is fitted first, once for each family of curves, and its error goes into the
filter of η, which weighs the families.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy import special

from lifecore.adaptive.age_curve import AgeTerms, CurveFamily, fit_wear_out
from lifecore.adaptive.calendar_effect import CalendarEffect
from lifecore.adaptive.changes import Change
from lifecore.adaptive.history import History
from lifecore.adaptive.prior import REFERENCE_AGE, Prior
from lifecore.adaptive.reference_curve import ReferenceCurve
from lifecore.adaptive.regression import Normal, Regression, regress
from lifecore.arrays import Floats, Ints
from lifecore.errors import WithheldError
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Failures

_FEWEST_FAILURES = 3
# The errors of all coefficients move the months' totals in only a few ways. These many are kept.
_DIRECTIONS = 6
_LIKELY = 0.1


@dataclass(frozen=True)
class AdaptiveModel:
    """Of one failure mode. Its coefficients are those of age, rush, changes and builds, in turn."""

    mode: str | None
    terms: AgeTerms
    last_months: int
    changes: tuple[Change, ...]
    builds: Ints
    """The first month of each build effect."""
    centre: Floats
    """Subtracted from all terms but the builds', so that they are 0 for a typical unit."""
    coefficients: Floats
    """Families × coefficients."""
    errors: Floats
    """Families × coefficients × standard normals. The filter has learnt of the first few."""
    seasons: Floats
    """Families × the next 12 months: the season that was borrowed, as logs."""
    calendar_effect: CalendarEffect
    shared_level_error: float = 0.0
    """An error of the level that all modes of a launch have in common."""
    lent: bool = False
    """If so, it serves units of other builds, which are taken to be typical."""

    @classmethod
    def fit(
        cls,
        exposure: Exposure,
        failures: Failures,
        prior: Prior,
        oldest: float = 0.0,
        mode: str | None = None,
        changes: Sequence[Change] = (),
        reference: ReferenceCurve | None = None,
    ) -> Self:
        """`failures` are all of the fleet's in some modes. The age curve may bend up to the age
        `oldest`, and is straight from there.

        A fit is made once for a fleet: one that taught other products also serves its forecast.
        """
        fleet = exposure.fleet
        in_a_year = min(fleet.oldest_age + 12, fleet.cohorts.cover.max(initial=0.0))
        terms = AgeTerms.up_to(max(oldest, fleet.oldest_age, in_a_year))
        key = failures.modes, repr(prior), terms.knots.size, *changes, reference
        fit = partial(cls._fit, exposure, failures, prior, terms, changes, reference)
        return replace(exposure.past_cache.once(key, fit), mode=mode)

    @classmethod
    def _fit(
        cls,
        exposure: Exposure,
        failures: Failures,
        prior: Prior,
        terms: AgeTerms,
        changes: Sequence[Change],
        reference: ReferenceCurve | None,
    ) -> Self:
        if (calendar := exposure.fleet.calendar) is None:
            raise WithheldError("The adaptive method needs a calendar history: these are ages.")
        history = History.of(exposure, failures, changes)
        cells, months = history.cells, np.unique(history.cells.period).size
        alone = _stands_alone(months, cells.failures.sum(), prior, reference)
        others = np.hstack([history.last_month, history.changed])
        steps = rush_and_changes_prior(prior, history.last_month.shape[1], len(changes), reference)

        builds, offset, start = _learn_builds(history, terms, others, steps, prior)
        terms = replace(terms, reference=reference)
        if prior.wear_out and alone:
            with suppress(WithheldError):  # Unfinished, that family is left out.
                adjusted = replace(cells, time_at_risk=cells.time_at_risk * np.exp(offset))
                terms = replace(terms, wear_out=fit_wear_out(adjusted, prior))
        design = np.hstack([terms(cells.age), others])
        centre = cells.time_at_risk @ design / cells.time_at_risk.sum()
        design -= centre

        level = np.log(cells.failures.sum() / cells.time_at_risk.sum() or 1.0)
        if prior.log_rate is not None:
            level = prior.log_rate + prior.slope * (centre[0] - np.log(REFERENCE_AGE))
        families = [f for f in terms.families(prior, cells.age.max()) if f.borrowed or alone]
        fits: list[Regression] = []
        beliefs, seasons = [], []
        for family, of_builds in _with_trends(families, history, builds, prior):
            own = Normal.joined(family.coefficients, steps, of_builds)
            belief, season = (level, prior.log_rate_spread), np.zeros(12)
            if reference and family.borrowed:
                belief = own.mean[: centre.size] @ centre, reference.level_spread
                season = np.roll(reference.season, 1 - calendar.first_day_ahead.month)
            with suppress(WithheldError):
                first = fits[-1] if fits else np.append(family.coefficients.mean, start)
                fits.append(regress(cells, design, own, history.build, first))
                beliefs.append((np.log(family.weight) + fits[-1].log_evidence, *belief))
                seasons.append(season)
        if not fits:
            raise WithheldError("No fit of how the risk changes with age converged.")

        totals = cells.by_period(cells.failures)
        errors = np.array([_errors(fit, totals) for fit in fits])
        seen = np.array([fit.period_terms for fit in fits]) @ errors[:, :, :_DIRECTIONS]
        exposed = np.array([fit.period_exposure for fit in fits])
        exposed *= np.exp(seasons)[:, cells.months % 12]
        effect = CalendarEffect.before(prior, months, np.array(beliefs), seen.shape[2], reference)
        effect = effect.after(cells.months, totals, exposed.T, np.moveaxis(seen, 0, -1))
        coefficients = np.array([fit.coefficients for fit in fits])
        layout = terms, history.last_month.shape[1], tuple(changes), history.builds.first
        return cls(None, *layout, centre, coefficients, errors, np.array(seasons), effect)

    def split(self, coefficients: Floats) -> list[Floats]:
        """Into those of age, rush, changes and builds."""
        ends = self.centre.size - np.cumsum([0, len(self.changes), self.last_months])
        return np.split(coefficients, ends[::-1])

    def posterior(self) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each coefficient, over all variants."""
        effect, known = self.calendar_effect, min(_DIRECTIONS, self.errors.shape[2])
        learnt, shift = self.errors[:, :, :known], effect.mean[-known:]
        families = np.arange(len(learnt))[:, None]
        weights = special.softmax(effect.log_weight) * (effect.curve == families)
        share = weights.sum(axis=1)
        # For each family, the first two moments of the error that was learnt, times its share.
        moved = np.einsum("fck,fk->fc", learnt, weights @ shift.T)
        squares = (effect.covariance[-known:, -known:] + shift[:, None] * shift) @ weights.T
        mean = share @ self.coefficients + moved.sum(axis=0)
        apart, rest = self.coefficients - mean, np.sum(self.errors[:, :, known:] ** 2, axis=2)
        variance = share @ (apart**2 + rest) + 2 * np.sum(apart * moved, axis=0)
        variance += np.sum(learnt @ squares.T * learnt, axis=(0, 2))
        return mean, np.sqrt(variance)


def _stands_alone(
    months: int, failures: float, prior: Prior, reference: ReferenceCurve | None
) -> bool:
    """Whether it could be forecast without its reference. Raises if not even with it."""
    if prior.log_rate is not None or (months >= 2 and failures >= _FEWEST_FAILURES):
        return True
    if reference and prior.reference_curves and prior.reference_curves.enough:
        return False
    if months < 2:
        raise WithheldError("The adaptive method needs a calendar history of two months.")
    raise WithheldError(
        f"The adaptive method needs {_FEWEST_FAILURES} failures, or other products to learn "
        f"from, and there are {failures:g}."
    )


def rush_and_changes_prior(
    prior: Prior, last_months: int, changes: int = 0, reference: ReferenceCurve | None = None
) -> Normal:
    """Of the rush, which builds up from month to month, and then of the declared changes."""
    building = np.cumsum(np.square(prior.rush))[:last_months]
    rush = Normal(np.zeros(last_months), np.minimum.outer(building, building))
    if last_months and (usual := prior.usual_rush or (reference and reference.rush)):
        rush = Normal(np.array(usual), rush.covariance / 4)
    declared = Normal.independent(np.zeros(changes), np.full(changes, prior.change))
    return Normal.joined(rush, declared)


def _learn_builds(
    history: History, terms: AgeTerms, others: Floats, steps: Normal, prior: Prior
) -> tuple[Normal, Floats, Floats]:
    """The builds' prior, learnt beside the most flexible curve; and under it, what all but age
    adds to each cell, and those coefficients."""
    curve = terms.loosest(prior)
    design = np.hstack([terms(history.cells.age), others])
    builds, start = history.builds.alike(), None
    if prior.cohort_effects:
        used = Normal.joined(curve, steps, history.builds.loose())
        fit = regress(history.cells, design, used, history.build)
        builds, start = history.builds.learnt(prior, used, fit), fit
    used = Normal.joined(curve, steps, builds)
    found = regress(history.cells, design, used, history.build, start).coefficients
    _, effects, of_builds = np.split(found, [curve.mean.size, design.shape[1]])
    return builds, others @ effects + of_builds[history.build], found[curve.mean.size :]


def _with_trends(
    families: Sequence[CurveFamily], history: History, builds: Normal, prior: Prior
) -> Iterator[tuple[CurveFamily, Normal]]:
    """Each family with a prior of the builds. The likely ones come again with a trend in it.

    Within a month, later builds are just the younger units, so only the filter can judge a trend.
    """
    trending = history.builds.trending(builds, prior.build_trend)
    for family in families:
        share = prior.trending * (prior.cohort_effects and family.weight > _LIKELY)
        for weight, of_builds in ((1 - share, builds), (share, trending)):
            if weight > 0:
                yield replace(family, weight=family.weight * weight), of_builds


def _errors(fit: Regression, totals: Floats) -> Floats:
    """A root of the covariance, turned so that its first columns move the months' totals most."""
    root = np.linalg.cholesky(fit.covariance)
    moves = np.sqrt(totals + 0.5)[:, None] * (fit.period_terms @ root)
    turned = root @ np.linalg.eigh(moves.T @ moves)[1][:, ::-1]
    # The sign of an eigenvector is up to rounding, and would change the draws.
    return np.asarray(turned * np.copysign(1, np.sqrt(np.arange(len(root)) + 1) @ turned))
