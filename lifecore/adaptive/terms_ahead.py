"""The adaptive model's terms on the exposure to come.

Besides the model's own terms there are two that no claim on record can check. One is how far the
age curve rises past the oldest age seen. The other is how far the additive method moves the hazard.
`draw_unchecked` gives their coefficients.
"""

from collections.abc import Set
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse, special

from lifecore.adaptive.model import AdaptiveModel
from lifecore.adaptive.prior import Prior
from lifecore.arrays import Floats, Ints, total_by
from lifecore.fleet.exposure import Exposure
from lifecore.sampling import mirrored_normals

# These are shares of the rise past the oldest age seen. If more than all is lost, the rate falls.
_MOST_LOST, _MOST_GAINED = 1.25, 0.3


@dataclass(frozen=True)
class TermsAhead:
    """The hazard to come at the typical coefficients, and the terms through which errors move it.

    A column may hold parts of two of the last months of cover, and a pool units on both sides of
    a change. Their hazards add, and the term is that part's share of the sum.
    """

    exposure: Exposure
    increments: Floats
    """Tracks × columns: the increments of the cumulative hazard, before the `factors`."""
    factors: Floats
    """Each pool's factor on the hazard, from its build month and the changes."""
    cells: Ints
    """The flat places in `increments` that have any time at risk."""
    cell_terms: Floats
    """Cells × the terms of age and of the rush, and then the two unchecked ones."""
    change_terms: Floats
    """Changes × pools: the share of a pool's hazard that comes from changed units."""
    centre: Floats

    @classmethod
    def of(
        cls,
        model: AdaptiveModel,
        exposure: Exposure,
        modes: Set[str],
        typical: Floats,
        build_effects: Floats,
        month_effects: Floats,
    ) -> Self:
        """Evaluate the terms. The effects add to the log-hazard of each pool and each column."""
        time, ages = exposure.track_times
        cells = np.flatnonzero(time)
        track, column = np.divmod(cells, time.shape[1])
        of_age, rush, changes, _ = model.split(typical)
        factors, changed = _pool_factors(model, exposure, build_effects, changes)
        distinct_ages, age_index = exposure.distinct_ages_ahead(model.early_slope)
        terms, at_oldest = model.terms(distinct_ages), model.terms(np.array(model.oldest_seen))
        rise = np.maximum((terms - at_oldest) @ of_age, 0) * (distinct_ages > model.oldest_seen)
        rate = np.exp((terms @ of_age - typical @ model.centre)[age_index] + month_effects[column])
        move: Floats = np.ones(cells.size)
        if model.additive and not model.lent:
            units = exposure.by_track(exposure.survivors[None])[0]
            built = exposure.by_track(exposure.survivors * factors[None])[0] / units.clip(1e-300)
            # The additive method knows no season, so the two are compared without one.
            season = model.calendar_effect.trend_and_season()[1][(column - 1) % 12]
            ours, at_risk = rate * built[track] / np.exp(season), units[track] * time.take(cells)
            age = ages.take(cells)
            move = model.additive.factors(ours, age, age > model.oldest_seen, column, at_risk)
        rate *= move * exposure.ratio_of_modes(modes, ages.take(cells), exposure.tracks[track])
        terms = terms[age_index]
        if model.last_months:
            last = exposure.last_months_ahead.reshape(rush.size, -1)[:, cells]
            factor, shares = _mixed(last, rush)
            rate, terms = rate * factor, np.hstack([terms, shares.T])
        terms = np.column_stack([terms, rise[age_index], np.log(move)])
        increments = np.zeros(time.shape)
        increments.put(cells, time.take(cells) * rate)

        return cls(exposure, increments, factors, cells, terms.astype("f4"), changed, model.centre)

    def central(self) -> Floats:
        """Return the hazard increments of a unit, as pools × columns."""
        return self.exposure.by_pool(self.increments) * self.factors[:, None]

    def by_group(self, shares: Floats, central: Floats) -> tuple[Floats, Floats]:
        """Return groups × columns of hazard increments, and of the mean terms less `centre`.

        The terms are in the order of the model's coefficients, and the unchecked ones come last.
        """
        by_track = self.exposure.by_track(shares * self.factors)
        base = by_track @ self.increments
        track, column = np.divmod(self.cells, base.shape[1])
        weights = by_track[:, track] * self.increments.take(self.cells)
        group, cell = np.nonzero(weights)
        places = group * base.shape[1] + column[cell], cell
        sums = sparse.coo_array((weights[group, cell], places), (base.size, self.cells.size))
        of_cells = (sums @ self.cell_terms).reshape(*base.shape, -1)
        of_changes = [(shares * term @ central)[:, :, None] for term in self.change_terms]
        parts = of_cells[..., :-2], *of_changes, of_cells[..., -2:]
        means = np.concatenate(parts, axis=-1) / np.maximum(base, 1e-300)[:, :, None]
        return base, means - np.append(self.centre, [0.0, 0.0])


def _pool_factors(
    model: AdaptiveModel, exposure: Exposure, build_effects: Floats, changes: Floats
) -> tuple[Floats, Floats]:
    """Return the `factors` and the `change_terms` of the pools."""
    factors, changed = np.exp(build_effects), np.zeros((changes.size, build_effects.size))
    for place, change in enumerate(model.changes):
        units = exposure.fleet.remaining * change.reaches(exposure.fleet)
        reached = total_by(exposure.pool_of_cohort, units, factors.size)
        reached /= np.maximum(exposure.survivors, 1)
        if model.lent:
            reached[:] = model.split(model.centre)[2][place]
        factor, changed[place] = _mixed(reached[None], changes[place, None])
        factors *= factor
    return factors, changed


def draw_unchecked(prior: Prior, draws: int, rng: np.random.Generator) -> Floats:
    """Draw the coefficients of the rise and of the additive method's move, as 2 × draws.

    Many draws keep the rise as it is. As many steepen it as flatten it, but a rise may stop
    altogether, and seldom grows much steeper. The move is as likely too small as too large.
    """
    normal, of_move = mirrored_normals(rng, 2, draws)
    departure = (np.abs(normal) + special.ndtri(prior.levelling_off)).clip(0, 1)
    return np.array([departure * np.where(normal < 0, -_MOST_LOST, _MOST_GAINED), of_move], "f4")


def _mixed(shares: Floats, effects: Floats) -> tuple[Floats, Floats]:
    """Return the factor on a hazard when `shares` of the time have `effects` on its log, and
    the share of the resulting hazard that each of them has."""
    factor = np.maximum(1 + np.expm1(effects) @ shares, 1e-300)
    return factor, shares * np.exp(effects)[:, None] / factor
