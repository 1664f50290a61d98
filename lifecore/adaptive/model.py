"""The adaptive model, and its fit to the exposure on record.

The failures of a cell (some units of like age and build, in month t) are Poisson, with the mean

    time at risk × exp(f(age) + rush(months of cover left) + declared changes + u(build month) + ηₜ)

f is the age curve, u the build effect and η the calendar effect. Each of these has its module.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy import special

from lifecore.adaptive.additive import Additive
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
from lifecore.fleet.tables import Failures

FEWEST_FAILURES = 3
# The coefficients' errors move the monthly totals in only a few ways. The filter follows so many.
_FILTERED_ERRORS = 6
_LEAST_WEIGHT_FOR_A_TREND = 0.1
_LOOSE_BUILDS = 0.4, 0.15  # Sizes that let the data show whatever the build months hold.


@dataclass(frozen=True)
class AdaptiveModel:
    """One failure mode's fit. Its coefficients are those of age, rush, changes and builds."""

    mode: str | None
    failure_count: float
    terms: AgeTerms
    last_months: int
    changes: tuple[Change, ...]
    first_build_months: Ints
    centre: Floats
    """Subtracted from all terms but the builds', so that they are 0 for a typical unit."""
    coefficients: Floats
    """Families × coefficients: the mode of each family's posterior, before the filter."""
    errors: Floats
    """Families × coefficients × standard normals. The filter updates the first few normals."""
    seasons: Floats
    """Families × the next 12 months: the season that was borrowed, as logs."""
    calendar_effect: CalendarEffect
    early_slope: float
    """The slope for which the ages of its cells were the `typical_ages`."""
    oldest_seen: float
    """The oldest age of its own units, or of those that it borrowed a curve from."""
    additive: Additive | None
    """The second opinion, if it has any weight."""
    shared_level_error: float = 0.0
    """The standard deviation of an error in the level that all modes of a launch share."""
    lent: bool = False
    """Whether it forecasts units of other builds, which are then taken to be typical."""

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
        """Fit the model to `failures`, which must be all that the fleet has in their modes.

        The age curve may bend up to the age `oldest`, or a year past the oldest unit if cover lasts
        that long. The fit is cached, so one that was lent to a launch also serves its own forecast.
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
        """Approximate the posterior of the curve family k, its coefficients θ, and the calendar η.

        With d the failures of the cells and D their monthly totals, it has two factors:

            p(k, θ, η | d) ∝ [p(k)·p(θ | k)·Multinomial(d | D, θ)] × [p(η | k)·Poisson(D | θ, η)]

        The first compares units within a month, and is free of η. Step 4 maximizes it over θ, and
        replaces it by a normal. Step 5 multiplies by the second, and integrates past η out month by
        month. Steps 2 and 3 set parts of p(θ | k) from the same data (empirical Bayes).
        """
        # 1. Count the failures and the time at risk in each cell, and check that they suffice.
        if (calendar := exposure.fleet.calendar) is None:
            raise WithheldError("The adaptive method needs a calendar history: these are ages.")
        history = History.of(exposure, failures, changes, reference)
        cells, months = history.cells, np.unique(history.cells.period).size
        stands_alone = _stands_alone(months, cells.failures.sum(), prior, reference)

        # 2. Learn how far the build months differ. The rush and the changes enter as steps.
        steps = np.hstack([history.last_month, history.changed])
        last_months = history.last_month.shape[1]
        steps_prior = rush_and_changes_prior(prior, last_months, len(changes), reference)
        builds_prior, offset, start = _learn_builds(history, terms, steps, steps_prior, prior)

        # 3. Complete the terms with the reference curve and a wear-out, and centre them.
        terms = replace(terms, reference=reference)
        if prior.wear_out and stands_alone:
            with suppress(WithheldError):  # If it does not converge, that family is left out.
                adjusted = replace(cells, time_at_risk=cells.time_at_risk * np.exp(offset))
                terms = replace(terms, wear_out=fit_wear_out(adjusted, prior))
        design = np.hstack([terms(cells.age), steps])
        centre = cells.time_at_risk @ design / cells.time_at_risk.sum()
        design -= centre

        # 4. Maximize the first factor for each family, and note where its calendar effect starts.
        level = np.log(cells.failures.sum() / cells.time_at_risk.sum() or 1.0)
        if prior.log_rate is not None:
            level = prior.log_rate + prior.slope * (centre[0] - np.log(REFERENCE_AGE))
        families = [f for f in terms.families(prior, cells.age.max()) if f.borrowed or stands_alone]
        fits: list[Regression] = []
        weights_and_levels, seasons, bent = [], [], []
        for family, family_builds in _with_trends(families, history, builds_prior, prior):
            theta_prior = Normal.joined(family.coefficients, steps_prior, family_builds)
            level_prior, season = (level, prior.log_rate_spread), np.zeros(12)
            if reference and family.borrowed:
                level_prior = theta_prior.mean[: centre.size] @ centre, reference.level_spread
                season = np.roll(reference.season, 1 - calendar.first_day_ahead.month)
            with suppress(WithheldError):  # A family that does not converge is left out.
                guess = fits[-1] if fits else np.append(family.coefficients.mean, start)
                fits.append(fit := regress(cells, design, theta_prior, history.build, guess))
                weights_and_levels.append((np.log(family.weight) + fit.log_evidence, *level_prior))
                seasons.append(season)
                bent.append(family.bent)
        if not fits:
            raise WithheldError("No fit of how the risk changes with age converged.")

        # 5. Filter η through the monthly totals, which also reweighs the families and updates θ.
        totals = cells.by_period(cells.failures)
        errors = np.array([_ordered_errors(fit, totals) for fit in fits])
        loadings = np.array([fit.period_terms for fit in fits]) @ errors[:, :, :_FILTERED_ERRORS]
        exposed = np.array([fit.period_exposure for fit in fits])
        exposed *= np.exp(seasons)[:, cells.months % 12]
        starts = np.array(weights_and_levels)
        effect = CalendarEffect.initial(prior, months, starts, loadings.shape[2], reference)
        effect = effect.filtered(cells.months, totals, exposed.T, np.moveaxis(loadings, 0, -1))

        # 6. Weigh in the additive method. It would undo a declared change, or a borrowed curve.
        additive = None
        if not (changes or reference):
            rush = np.exp(history.last_month @ start[:last_months])
            without_rush = replace(cells, time_at_risk=cells.time_at_risk * rush)
            evidence = map(effect.chance_of, (effect.erratic, np.array(bent)[effect.family]))
            additive = Additive.fit(without_rush, prior.additive, *evidence)
        return cls(
            mode=None,
            failure_count=float(totals.sum()),
            terms=terms,
            last_months=last_months,
            changes=tuple(changes),
            first_build_months=history.builds.first,
            centre=centre,
            coefficients=np.array([fit.coefficients for fit in fits]),
            errors=errors,
            seasons=np.array(seasons),
            calendar_effect=effect,
            early_slope=history.early_slope,
            oldest_seen=max(exposure.fleet.oldest_age, reference.oldest if reference else 1.0),
            additive=additive,
        )

    def split(self, coefficients: Floats) -> list[Floats]:
        """Split coefficients into those of age, rush, changes and builds."""
        ends = self.centre.size - np.cumsum([0, len(self.changes), self.last_months])
        return np.split(coefficients, ends[::-1])

    def posterior(self) -> tuple[Floats, Floats]:
        """Return each coefficient's mean and standard deviation, over the filter's variants."""
        effect, size = self.calendar_effect, min(_FILTERED_ERRORS, self.errors.shape[2])
        filtered, shift = self.errors[:, :, :size], effect.mean[-size:]
        families = np.arange(len(filtered))[:, None]
        weights = special.softmax(effect.log_weight) * (effect.family == families)
        share = weights.sum(axis=1)
        # For each family, the first two moments of the filtered error, times the family's share.
        moved = np.einsum("fck,fk->fc", filtered, weights @ shift.T)
        squares = (effect.covariance[-size:, -size:] + shift[:, None] * shift) @ weights.T
        mean = share @ self.coefficients + moved.sum(axis=0)
        gap, unfiltered = self.coefficients - mean, np.sum(self.errors[:, :, size:] ** 2, axis=2)
        variance = share @ (gap**2 + unfiltered) + 2 * np.sum(gap * moved, axis=0)
        variance += np.sum(filtered @ squares.T * filtered, axis=(0, 2))
        return mean, np.sqrt(variance)


def _stands_alone(
    months: int, failures: float, prior: Prior, reference: ReferenceCurve | None
) -> bool:
    """Say whether a mode can be fitted without a reference curve. Raise if it cannot be at all."""
    if prior.log_rate is not None or (months >= 2 and failures >= FEWEST_FAILURES):
        return True
    if reference and prior.reference_curves and prior.reference_curves.enough:
        return False
    if months < 2:
        raise WithheldError("The adaptive method needs a calendar history of two months.")
    raise WithheldError(
        f"The adaptive method needs {FEWEST_FAILURES} failures, or other products to learn "
        f"from, and there are {failures:g}."
    )


def rush_and_changes_prior(
    prior: Prior, last_months: int, changes: int = 0, reference: ReferenceCurve | None = None
) -> Normal:
    """Return the prior of the rush, a random walk over the last months, and then of the changes."""
    variances = np.cumsum(np.square(prior.rush))[:last_months]
    rush = Normal(np.zeros(last_months), np.minimum.outer(variances, variances))
    if last_months and (borrowed := prior.usual_rush or (reference and reference.rush)):
        rush = Normal(np.array(borrowed), rush.covariance / 4)
    declared = Normal.independent(np.zeros(changes), np.full(changes, prior.change))
    return Normal.joined(rush, declared)


def _learn_builds(
    history: History, terms: AgeTerms, steps: Floats, steps_prior: Normal, prior: Prior
) -> tuple[Normal, Floats, Floats]:
    """Learn the prior of the build effects, beside the most flexible age curve, and fit under it.

    Return that prior, what steps and builds add to each cell's log-hazard, and their coefficients.
    """
    cells, curve = history.cells, terms.loosest(prior)
    design = np.hstack([terms(cells.age), steps])
    builds_prior, loose_fit = history.builds.prior_of_sizes(0.0, 0.0), None
    if prior.cohort_effects:
        loose = Normal.joined(curve, steps_prior, history.builds.prior_of_sizes(*_LOOSE_BUILDS))
        loose_fit = regress(cells, design, loose, history.build)
        builds_prior = history.builds.learnt_prior(prior, loose, loose_fit)
    learnt = Normal.joined(curve, steps_prior, builds_prior)
    theta = regress(cells, design, learnt, history.build, loose_fit).coefficients
    _, of_steps, of_builds = np.split(theta, [curve.mean.size, design.shape[1]])
    return builds_prior, steps @ of_steps + of_builds[history.build], theta[curve.mean.size :]


def _with_trends(
    families: Sequence[CurveFamily], history: History, builds_prior: Normal, prior: Prior
) -> Iterator[tuple[CurveFamily, Normal]]:
    """Pair each family with the builds' prior, and each likely family also with a trend in it.

    Within a month, later builds are just the younger units, so only the filter can judge a trend.
    """
    trending = history.builds.with_trend(builds_prior, prior.build_trend)
    for family in families:
        may_trend = prior.cohort_effects and family.weight > _LEAST_WEIGHT_FOR_A_TREND
        share = prior.trending * may_trend
        for weight, family_builds in ((1 - share, builds_prior), (share, trending)):
            if weight > 0:
                yield replace(family, weight=family.weight * weight), family_builds


def _ordered_errors(fit: Regression, totals: Floats) -> Floats:
    """Return a root of the fit's covariance whose first columns move the monthly totals most."""
    root = np.linalg.cholesky(fit.covariance)
    moves = np.sqrt(totals + 0.5)[:, None] * (fit.period_terms @ root)
    rotated = root @ np.linalg.eigh(moves.T @ moves)[1][:, ::-1]
    # The sign of an eigenvector is up to rounding, and would change the draws.
    return np.asarray(rotated * np.copysign(1, np.sqrt(np.arange(len(root)) + 1) @ rotated))
