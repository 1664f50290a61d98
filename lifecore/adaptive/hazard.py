"""Draws of the adaptive model's hazard, for the exposure to come.

A draw takes one variant of the calendar filter, and from it the present level and the error of all
coefficients together. The calendar's surprises are then added, month by month.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lifecore.adaptive.model import AdaptiveModel
from lifecore.arrays import Floats, Ints, RandomStreams, Sampler, contract, square_root, total_by
from lifecore.fleet.exposure import Exposure

_LARGEST_LOG = 30.0


@dataclass(frozen=True)
class AdaptiveHazard:
    """Departures of the log-hazard from `central`."""

    central: Floats
    terms: Floats
    """Pools × columns × terms."""
    curve: Ints
    """For each draw, the family of its age curve."""
    coefficients: Floats
    build: Ints
    """For each pool, its row of `build_effects`."""
    build_effects: Floats
    course: Floats
    """Columns × draws: where the calendar effect would go with no further surprises."""
    surprises: Floats
    tame = False

    @classmethod
    def draw(
        cls, model: AdaptiveModel, exposure: Exposure, draws: int, shocks: RandomStreams
    ) -> Self:
        """Models that share `shocks` meet the same calendar, so their total is not too narrow."""
        calendar, rng = model.calendar_effect, shocks("adaptive", model.mode)
        # Column 0, the failures not yet reported, lies in the month just past.
        variant, course, known = calendar.draw_present(np.arange(-1, exposure.periods), draws, rng)
        curve, dense = calendar.curve[variant], model.centre.size
        course += model.seasons[curve].T[np.arange(-1, exposure.periods) % 12]
        time = exposure.time_ahead
        month = exposure.fleet.cohorts.build[exposure.pools]
        place = np.maximum(np.searchsorted(model.builds, month, side="right") - 1, 0)
        used, build = np.unique(np.where(time.any(axis=1), place, place[0]), return_inverse=True)
        rows = np.append(np.arange(dense), dense + used)
        drawn = _coefficients(model, rows, curve, known, rng)
        drawn[dense:] *= not model.lent
        typical, usual = drawn.mean(axis=1), course.mean(axis=1)

        terms, log_rate = _terms(model, exposure, time, typical[:dense])
        central = time * np.exp(log_rate + typical[dense:][build, None] + usual)
        drawn, course = drawn - typical[:, None], course - usual[:, None]
        # Products that move together are also misjudged together, so the draws are lined up by it.
        stake = central / max(central.sum(), 1e-300)
        leverage = np.append(
            np.tensordot(stake, terms), total_by(build, stake.sum(axis=1), used.size)
        )
        misjudged = leverage @ drawn + stake.sum(axis=0) @ course
        order = shocks.lined_up(misjudged, "present", model.mode)
        variant, drawn = variant[order], drawn[:, order]

        ahead = calendar.draw_surprises(variant, exposure.periods, shocks)
        surprises = np.vstack([calendar.noise[variant] * rng.standard_normal(draws), ahead])
        course = course[:, order] + model.level_doubt * shocks("launch").standard_normal(draws)
        own = drawn[:dense], build, drawn[dense:], course, surprises
        return cls(central, terms, curve[order], *own)

    def settled(self) -> Self:
        """The same draws, with the calendar's surprises held at their mean."""
        factor = np.exp(np.minimum(self.surprises, _LARGEST_LOG)).mean(axis=1, keepdims=True)
        return replace(self, surprises=np.log(factor))

    def sampler(self, shares: Floats) -> Sampler:
        base = shares @ self.central
        terms = contract(shares, self.central[:, :, None] * self.terms)
        terms /= np.maximum(base, 1e-300)[:, :, None]
        calendar = self.course + self.surprises
        stakes = shares * self.central.sum(axis=1) / np.maximum(base.sum(axis=1), 1e-300)[:, None]
        stakes = np.array([total_by(self.build, one, len(self.build_effects)) for one in stakes])
        effects = stakes @ np.exp(np.minimum(self.build_effects, _LARGEST_LOG))

        def sample(numbers: Ints) -> Floats:
            log_ratio = contract(terms, self.coefficients[:, numbers])
            log_ratio += calendar[:, numbers]
            ratio = np.exp(np.minimum(log_ratio, _LARGEST_LOG))
            return np.asarray(base[:, :, None] * ratio * effects[:, None, numbers])

        return sample


def _coefficients(
    model: AdaptiveModel, rows: Ints, curve: Ints, known: Floats, rng: np.random.Generator
) -> Floats:
    """Those `rows` × draws. `known` holds the part of the error that the filter has learnt of."""
    drawn = np.empty((rows.size, curve.size))
    for family in np.unique(curve):
        own = curve == family
        learnt, rest = np.split(model.errors[family, rows], [len(known)], axis=1)
        doubt = square_root(rest @ rest.T) @ rng.standard_normal((rows.size, own.sum()))
        drawn[:, own] = model.coefficients[family, rows, None] + learnt @ known[:, own] + doubt
    return drawn


def _terms(
    model: AdaptiveModel, exposure: Exposure, time: Floats, typical: Floats
) -> tuple[Floats, Floats]:
    """For pools × columns: the terms, and what they add to the log-hazard at `typical`.

    A column may hold parts of two of the last months of cover, and a pool units on both sides of
    a change. Their hazards add, and the term is that part's share of the sum.
    """
    span = np.maximum(time, 1e-300)
    terms = [model.terms(exposure.age_ahead)]
    of_age, rush, changes, _ = model.split(typical)
    log_rate = terms[0] @ of_age - typical @ model.centre
    factors = []
    if model.last_months:
        last = [stage.time_ahead / span for stage in exposure.by_cover_left[1:]]
        factors.append((np.stack(last, -1) if last else np.zeros((*time.shape, rush.size)), rush))
    fleet, pools = exposure.fleet, exposure.pools.size
    for change, size, usual in zip(
        model.changes, changes, model.split(model.centre)[2], strict=True
    ):
        after = total_by(exposure.pool_of_cohort, fleet.remaining * change.reaches(fleet), pools)
        share = np.full(pools, usual) if model.lent else after / np.maximum(exposure.survivors, 1)
        factors.append((np.broadcast_to(share[:, None, None], (*time.shape, 1)), size))
    for shares, sizes in factors:
        factor = np.maximum(1 + (shares * np.expm1(sizes)).sum(axis=-1), 1e-300)
        terms.append(shares * np.exp(sizes) / factor[..., None])
        log_rate += np.log(factor)
    return np.concatenate(terms, axis=-1) - model.centre, log_rate
