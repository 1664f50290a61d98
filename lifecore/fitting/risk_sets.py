"""Cuts a life table into a few dozen cells of age, on which replicates are drawn and refitted."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from lifecore.arrays import Flags, Floats, sum_equal_rows, total_by
from lifecore.fitting.curves import Curves, solve_rising
from lifecore.fitting.life_table import LifeTable
from lifecore.sampling import quantile_indices

# The cells are narrowest at both ends, where an age says most about the shape.
_CELLS = 32
# With fewer failures than this the bounds hang on single ages, and the cells are halved.
_FEW_FAILURES = 30
_MOST_GROUPS = 40
_QUANTILES = 4096
# While no more than this share has failed, a replicate's failures hardly change its risk sets.
_SMALL_SHARE_FAILED = 0.1


@dataclass(frozen=True)
class RiskSets:
    """Cell k runs from edge k to edge k + 1. A unit at risk in it fails with `probability`."""

    edges: Floats
    at_risk: Floats
    failed: Floats
    probability: Floats

    @classmethod
    def cut(cls, table: LifeTable, curve: Curves, grouped: bool) -> Self:
        """Cut a table. A unit seen for part of a cell counts by its share of the cell's hazard."""
        lower, upper = curve.cumulative_hazard(np.array([table.lower, table.upper]))
        failed_at, flow_at = (lower + upper) / 2, curve.cumulative_hazard(table.ages)
        edges = _edges(table, curve, failed_at, flow_at, grouped)
        hazard = curve.cumulative_hazard(edges)
        rising = np.append(True, np.diff(np.maximum.accumulate(hazard)) > 1e-9 * hazard[1:])
        edges, hazard = edges[rising], hazard[rising]
        cell = np.clip(np.searchsorted(hazard, failed_at) - 1, 0, edges.size - 2)
        failed = total_by(cell, table.failures, edges.size - 1)
        unfailed = np.diff(_exposure(flow_at, table.flow, hazard)) / np.diff(hazard)
        at_risk = np.maximum(unfailed + np.cumsum(failed[::-1])[::-1], 0)
        return cls(edges, at_risk, failed, -np.expm1(-np.diff(hazard)))

    def draw(self, replicates: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draw failures and units at risk as cells × replicates. Fixed units have one column."""
        if self.probability.sum() <= _SMALL_SHARE_FAILED:
            at_risk = np.round(self.at_risk)
            tables = _binomial_quantiles(at_risk, self.probability, rng)
            places = quantile_indices(rng, at_risk.size, replicates) & (_QUANTILES - 1)
            failed = np.empty(places.shape)
            for quantiles, place, row in zip(tables, places, failed, strict=True):
                quantiles.take(place, out=row, mode="clip")
            return failed, at_risk[:, None]
        # Survivors go on to the next cell, thinned or joined by others as in the data.
        failed, at_risk = np.empty((2, self.probability.size, replicates))
        survivors, observed = np.zeros(replicates), 0.0
        for cell, units in enumerate(self.at_risk):
            going_on = survivors * (units / observed) if units < observed else survivors
            whole = (going_on + max(units - observed, 0) + rng.random(replicates)).astype(np.int64)
            at_risk[cell], failed[cell] = whole, rng.binomial(whole, self.probability[cell])
            survivors, observed = at_risk[cell] - failed[cell], units - self.failed[cell]
        return failed, at_risk


def has_estimate(failed: Floats, at_risk: Floats, parameters: int) -> Flags:
    """Flag the replicates that have a finite maximum, as far as the counts alone decide it."""
    enough = failed.sum(axis=0) >= min(parameters, 2)
    cells = len(failed)
    last_survived = cells - 1 - np.argmax((at_risk > failed)[::-1], axis=0)
    spread = (last_survived > np.argmax(failed > 0, axis=0)) & failed[1:].any(axis=0)
    return np.asarray(enough & (spread | (parameters == 1)))


def _exposure(hazard_at: Floats, units: Floats, up_to: Floats) -> Floats:
    """Return Σ units·min(hazard_at, h) for each h of `up_to`: the failures expected by then."""
    order = np.argsort(hazard_at)
    below = np.searchsorted(hazard_at[order], up_to)
    passed = np.append(0.0, np.cumsum((units * hazard_at)[order]))[below]
    remaining = np.append(np.cumsum(units[order][::-1])[::-1], 0.0)[below]
    return np.asarray(passed + remaining * up_to)


def _edges(
    table: LifeTable, curve: Curves, failed_at: Floats, flow_at: Floats, grouped: bool
) -> Floats:
    """Return the cells' edges: the data's own groups if few, else by expected failures."""
    first, last = _youngest_observed(table), table.oldest_age
    groups = _group_ends(table) if grouped else None
    if groups is not None and groups.size <= _MOST_GROUPS:
        inner = groups
    else:
        hazard_at, units = np.append(failed_at, flow_at), np.append(table.failures, table.flow)
        knots = np.unique(np.append(hazard_at, 0.0))
        expected = np.maximum.accumulate(_exposure(hazard_at, units, knots))
        cells = _CELLS * (2 if table.failure_count < _FEW_FAILURES else 1)
        shares = np.sin(np.arange(1, cells) * np.pi / (2 * cells)) ** 2
        targets = np.log(np.interp(shares * expected[-1], expected, knots))[:, None]
        inner = np.exp(solve_rising(curve.log_cumulative_hazard, targets, curve.centre)[:, 0])
        if groups is not None:
            inner = groups[np.searchsorted((groups[1:] + groups[:-1]) / 2, inner)]
    inside = (inner > first * (1 + 1e-9)) & (inner < last * (1 - 1e-9))
    return np.concatenate([[first], np.unique(inner[inside]), [last]])


def _youngest_observed(table: LifeTable) -> float:
    from_new = table.failure_count + table.flow.sum()
    return 0.0 if from_new > 1e-6 else float(table.ages[0])


def _group_ends(table: LifeTable) -> Floats | None:
    """Return the ends of the data's intervals, and of like ones where no failure fell."""
    width = float(np.median(table.upper - table.lower))
    if width * 100_000 < table.oldest_age:
        return None
    regular = np.arange(table.upper[0] % width, table.oldest_age, width)
    before = np.maximum(np.searchsorted(table.lower, regular) - 1, 0)
    free = regular[(regular <= table.lower[before]) | (regular >= table.upper[before])]
    ends = np.concatenate([table.lower, table.upper, free])
    (steps,), _ = sum_equal_rows((np.round(ends / width, 6),), np.ones(ends.size))
    return steps * width


def _binomial_quantiles(units: Floats, probability: Floats, rng: np.random.Generator) -> Floats:
    """Return evenly spaced quantiles of each binomial, so that a draw is one look-up.

    The random offset makes a look-up exactly binomial; given the offset, its distribution
    function is off by less than 1/4096.
    """
    mean, units = (units * probability)[:, None], units[:, None]
    reach = 6 * np.sqrt(mean.max()) + 12
    values = np.floor(np.maximum(mean - reach, 0)) + np.arange(int(2 * reach) + 2)
    log_mass = np.zeros(values.shape)
    with np.errstate(divide="ignore"):
        steps = np.log(np.maximum(units - values[:, :-1], 0) / values[:, 1:])
    log_mass[:, 1:] = np.cumsum(steps + special.logit(probability)[:, None], axis=1)
    cdf = np.cumsum(np.exp(log_mass - log_mass.max(axis=1, keepdims=True)), axis=1)
    places = np.floor(cdf / cdf[:, -1:] * _QUANTILES + rng.random(mean.shape)).astype(np.int64)
    tables: Floats = values.repeat(np.diff(places, axis=1, prepend=0).ravel())
    return tables.reshape(-1, _QUANTILES)
