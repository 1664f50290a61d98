"""The adaptive model's terms on the exposure to come.

Past the oldest age seen, a curve that rises is carried on with caution. At x more in the log of
age, it is read at log(1 + k·x)/k instead, with k the prior's `fading`. The additive method may then
move the hazard too. No claim on record can check either step, so they make one more term, whose
coefficient is a standard normal: a share of the rise that is left, and all of that move.
"""

from collections.abc import Set
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from lifecore.adaptive.model import AdaptiveModel
from lifecore.arrays import Floats, Ints, total_by
from lifecore.fleet.exposure import Exposure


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
    """Cells × the terms of age and of the rush, and then the term that no claim can check."""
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
        terms, rise = _age_terms(model, distinct_ages, of_age)
        rate = np.exp((terms @ of_age - typical @ model.centre)[age_index] + month_effects[column])
        unsure = model.calendar_effect.prior.rise_spread * rise[age_index]
        if model.additive and not model.lent:
            units = exposure.by_track(exposure.survivors[None])[0]
            built = exposure.by_track(exposure.survivors * factors[None])[0] / units.clip(1e-300)
            # The additive method knows no season, so the two are compared without one.
            season = model.calendar_effect.trend_and_season()[1][(column - 1) % 12]
            ours, at_risk = rate * built[track] / np.exp(season), units[track] * time.take(cells)
            age = ages.take(cells)
            ratio = model.additive.factors(ours, age, age > model.oldest_seen, column, at_risk)
            rate, unsure = rate * ratio, unsure - np.log(ratio)
        rate *= exposure.ratio_of_modes(modes, ages.take(cells), exposure.tracks[track])
        terms = terms[age_index]
        if model.last_months:
            last = exposure.last_months_ahead.reshape(rush.size, -1)[:, cells]
            factor, shares = _mixed(last, rush)
            rate, terms = rate * factor, np.hstack([terms, shares.T])
        terms = np.column_stack([terms, unsure])
        increments = np.zeros(time.shape)
        increments.put(cells, time.take(cells) * rate)

        return cls(exposure, increments, factors, cells, terms.astype("f4"), changed, model.centre)

    def central(self) -> Floats:
        """Return the hazard increments of a unit, as pools × columns."""
        return self.exposure.by_pool(self.increments) * self.factors[:, None]

    def by_group(self, shares: Floats, central: Floats) -> tuple[Floats, Floats]:
        """Return groups × columns of hazard increments, and of the mean terms less `centre`.

        The terms are in the order of the model's coefficients, and the unchecked one comes last.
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
        parts = of_cells[..., :-1], *of_changes, of_cells[..., -1:]
        means = np.concatenate(parts, axis=-1) / np.maximum(base, 1e-300)[:, :, None]
        return base, means - np.append(self.centre, 0.0)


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


def _age_terms(model: AdaptiveModel, ages: Floats, of_age: Floats) -> tuple[Floats, Floats]:
    """Return the terms of age, faded where they rise past the oldest age seen, and that rise."""
    terms, rise, unseen = model.terms(ages), np.zeros(ages.size), ages > model.oldest_seen
    beyond, fading = np.log(ages[unseen] / model.oldest_seen), model.calendar_effect.prior.fading
    read_at = np.log1p(fading * beyond) / fading if fading else beyond
    faded = model.terms(model.oldest_seen * np.exp(np.append(0.0, read_at)))
    rise[unseen] = np.maximum((faded[1:] - faded[0]) @ of_age, 0)
    terms[rise > 0] = faded[1:][rise[unseen] > 0]
    return terms, rise


def _mixed(shares: Floats, effects: Floats) -> tuple[Floats, Floats]:
    """Return the factor on a hazard when `shares` of the time have `effects` on its log, and
    the share of the resulting hazard that each of them has."""
    factor = np.maximum(1 + np.expm1(effects) @ shares, 1e-300)
    return factor, shares * np.exp(effects)[:, None] / factor
