"""The rows of the exposure table: cutting and weighting them, and summing those on record.

`lifecore.fleet.exposure` defines spell and track, and builds the table.
"""

from collections.abc import Callable, Set
from dataclasses import InitVar, dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from lifecore.arrays import Flags, Floats, Ints, Memo, first_indices, number_columns, total_by
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import Failures
from lifecore.fleet.usage import Usage, steps
from lifecore.names import MAX_HORIZON

CumulativeHazard = Callable[[Floats], Floats]
_FIELDS = ("cohort", "entry", "start", "end", "units", "weight", "on_record", "of_track")


@dataclass(frozen=True)
class Spells:
    """The fields up to `of_track` have one value for each spell. Times are counted from now."""

    cohort: Ints
    entry: Floats
    """The time of entry into service. `start` and `end` are ages, counted from then."""
    start: Floats
    end: Floats
    units: Floats
    weight: Floats
    on_record: Flags
    of_track: Flags
    """True for the spells of a track's survivors, and False for failed or removed units."""
    fleet: Fleet
    track_of_cohort: Ints
    remaining: Floats
    """Each cohort's survivors, all of which have the spells of its track."""
    ratios: Floats
    """Each cohort's hazard ratio, which multiplies the weights of its track's spells."""
    edges: Floats
    """The time at which each period ahead starts, and at which the last ends."""
    first_time: float
    """The time at which the records begin."""
    as_built: InitVar[bool] = False
    """Whether these are the fleet's spells, unchanged. `replace` resets it to False."""
    past_cache: Memo = field(init=False, repr=False)
    """Results from the spells on record, above all fits. Unchanged spells share the fleet's."""

    def __post_init__(self, as_built: bool) -> None:
        object.__setattr__(self, "past_cache", self.fleet.memo if as_built else Memo())

    def within_usage(self) -> Self:
        """Cut the spells into steps of age, weighted by the share of failures within the limit."""
        if (usage := self._binding_usage) is None:
            return self
        begin = np.maximum(self.start, usage.first_age(self.fleet.cohorts.usage_limit[self.cohort]))
        end = np.minimum(self.end, self.edges[-1] - self.entry)
        if not np.any(begin < end):
            return self
        ages = steps(max(end.max(), self.start.max()) + 1)
        first = np.searchsorted(ages, begin, side="right")
        cuts = np.where(begin < end, np.searchsorted(ages, end, side="right") - first, 0)
        row, piece = expand_runs(cuts + 1)
        cut = self._take(row)
        at = np.minimum(first[row] + piece, ages.size - 1)
        start = np.where(piece > 0, ages[at - 1], cut.start)
        cut = replace(cut, start=start, end=np.where(piece < cuts[row], ages[at], cut.end))
        limits, limit = self._limits
        step = np.searchsorted(ages, start, side="right") - 1
        weight = cut.weight * usage.by_step(ages, limits)[limit[cut.cohort], step]
        return replace(cut, weight=weight).between(0, np.inf)

    @property
    def _binding_usage(self) -> Usage | None:
        """The model of usage, or None if no unit can reach a usage limit."""
        usage, oldest = self.fleet.usage, self.fleet.oldest_age + MAX_HORIZON
        return usage if usage and usage.first_age(self._limits[0]).min() < oldest else None

    @cached_property
    def _limits(self) -> tuple[Floats, Ints]:
        """The distinct usage limits, and the index of each cohort's among them."""
        return np.unique(self.fleet.cohorts.usage_limit, return_inverse=True)

    def of_modes(self, modes: Set[str]) -> Self:
        """Weight for only these failure modes: a usage limit cuts off more of some than others."""
        if (usage := self._binding_usage) is None or (of_modes := usage.of_modes(modes)) is usage:
            return self
        return replace(self, fleet=replace(self.fleet, usage=of_modes))

    def ratio_of_modes(self, modes: Set[str], ages: Floats, cohort: Ints) -> Floats | float:
        """Return the factor by which `of_modes` would change these cohorts' weights at `ages`."""
        if (usage := self._binding_usage) is None or (of_modes := usage.of_modes(modes)) is usage:
            return 1.0
        edges, (limits, limit) = steps(ages.max(initial=0.0) + 2), self._limits
        ratios = of_modes.by_step(edges, limits) / usage.by_step(edges, limits)
        # The limits are laid end to end, so that one interpolation serves them all.
        middles, offsets = (edges[1:] + edges[:-1]) / 2, edges[-1] * np.arange(limits.size)
        at = ages.clip(middles[0], middles[-1]) + offsets[limit[cohort]]
        return np.asarray(np.interp(at, (middles + offsets[:, None]).ravel(), ratios.ravel()))

    def scaled(self, ratios: Floats) -> Self:
        """Multiply the hazard of each cohort by its ratio."""
        weight = self.weight * np.where(self.of_track, 1, ratios[self.cohort])
        return replace(self, weight=weight, ratios=self.ratios * ratios)

    def to_come(self) -> Self:
        return self._take(np.flatnonzero(~self.on_record))

    def _on_record_by_group(self, group_of_cohort: Ints) -> Self:
        """Return the spells on record, those of a track copied for each group with units in it."""
        track = self.track_of_cohort
        # A pair is a group and a track. Its first cohort carries the survivors of all of them.
        keys = group_of_cohort * track.size + track
        _, cohort, pair_of_cohort = np.unique(keys, return_index=True, return_inverse=True)
        units = total_by(pair_of_cohort, self.remaining * self.ratios, cohort.size)
        shared = np.flatnonzero(self.on_record & self.of_track)
        shared = shared[np.argsort(track[self.cohort[shared]], kind="stable")]
        sizes = np.bincount(track[self.cohort[shared]], minlength=track.size)
        pair, row = expand_runs(sizes[track[cohort]])
        row += (np.cumsum(sizes) - sizes)[track[cohort]][pair]
        past = self._take(np.append(shared[row], np.flatnonzero(~self.of_track)))
        past.cohort[: pair.size], past.units[: pair.size] = cohort[pair], units[pair]
        past.of_track[:] = False
        return past

    def _take(self, rows: Ints) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in _FIELDS})

    def by_cover_left(self) -> tuple[Self, ...]:
        """Split the spells into those before the last months of cover, and those of each month."""
        if not self.fleet.has_last_months:
            return (self,)
        edges = self.fleet.cohorts.last_months
        late = self._take(np.flatnonzero(self.end > edges[1, self.cohort]))
        months = (late.between(*pair) for pair in pairwise(edges[1:, late.cohort]))
        return (self.between(0, edges[1, self.cohort]), *months)

    def between(self, low: Floats | float, high: Floats | float) -> Self:
        """Keep the part of each spell that lies between two ages."""
        start, end = np.maximum(self.start, low), np.minimum(self.end, high)
        return replace(self, start=start, end=end)._take(np.flatnonzero(end > start))

    def rushed(self, factors: Floats | None) -> Self:
        """Weight each of the last months of cover by its factor, for the rush of claims then."""
        if factors is None or not self.fleet.has_last_months:
            return self
        pairs = zip(self.by_cover_left(), np.append(1.0, factors), strict=True)
        parts = [replace(part, weight=part.weight * factor) for part, factor in pairs]
        rows: dict[str, Any] = {n: np.concatenate([getattr(p, n) for p in parts]) for n in _FIELDS}
        return replace(self, **rows)

    def failure_times(self, failures: Failures) -> Floats:
        """Return the time of each failure on the spells' clock: its entry plus its age."""
        return failures.age - self.fleet.cohorts.age[failures.cohort]

    def spans_of(self, failures: Failures, edges: Floats) -> Ints:
        """Return the span that holds each failure. `edges` are times, or on the age clock ages."""
        dated = self.fleet.calendar is not None
        return _span_at(edges, self.failure_times(failures) if dated else failures.age)

    def by_age(self) -> tuple[Floats, Floats, Floats]:
        """Return the start, the end and the weighted units of the spells on record."""
        past = self._on_record_by_group(np.zeros_like(self.track_of_cohort))
        if self._binding_usage:  # Equal spells are merged first, so that there are fewer to cut.
            alike = number_columns(np.array([self._limits[1][past.cohort], past.start, past.end]))
            units = total_by(alike, past.units * past.weight, 0)
            past = past._take(first_indices(alike))
            past = replace(past, units=units, weight=np.ones(units.size)).within_usage()
        return past.start, past.end, past.units * past.weight

    def time_up_to(self, ages: Floats) -> Floats:
        """Return the time at risk on record, over all units, below each of these sorted ages."""
        start, end, units = self.by_age()
        bounds = np.append(start, end)
        place, change = np.searchsorted(ages, bounds), np.append(units, -units)
        at_risk = np.cumsum(total_by(place, change, ages.size + 1))[:-1]
        moment = np.cumsum(total_by(place, change * bounds, ages.size + 1))[:-1]
        return np.asarray(at_risk * ages - moment)

    def recorded(
        self,
        group_of_cohort: Ints,
        edges: Floats,
        failures: Failures,
        cumulative_hazard: CumulativeHazard | None = None,
    ) -> tuple[Floats, Floats]:
        """Return the time at risk on record and the failures, as groups × spans between `edges`.

        The edges are times, or ages on the age clock. Given a cumulative hazard, its increments
        replace the time at risk. The work grows with the number of spells, not with their length.
        """
        rows, spans = self._on_record_by_group(group_of_cohort), edges.size - 1
        group, groups = group_of_cohort[rows.cohort], group_of_cohort.max(initial=0) + 1
        entry, (limits, limit) = rows.entry * (self.fleet.calendar is not None), self._limits
        limit, usage = limit[rows.cohort], self._binding_usage
        # A part is the spells that accrue alike. Time passes alike for a whole group, but hazard
        # only for the units that entered together under the same usage limit.
        by_age = bool(cumulative_hazard or usage)
        part = number_columns(np.array([group, entry, limit])) if by_age else group
        parts, hazard = part.max(initial=0) + 1, cumulative_hazard or (lambda age: age)
        group_of_part, limit_of_part = np.zeros((2, parts), np.int64)
        entry_of_part = np.zeros(parts)
        group_of_part[part], limit_of_part[part], entry_of_part[part] = group, limit, entry * by_age

        def accrued(ages: Floats, limit: Ints) -> Floats:
            return usage.within(hazard, ages, limits, limit) if usage else hazard(ages)

        def tally(row: Ints, span: Ints, values: Floats | Ints, height: int) -> Floats:
            return total_by(row * spans + span, values, height * spans).reshape(height, spans)

        # A spell adds its units at its start and takes them away at its end. Each such change
        # counts for the rest of its span, and is then carried through all later spans.
        part, units = np.tile(part, 2), rows.units * rows.weight
        time = np.append(entry + rows.start, entry + rows.end).clip(edges[0], edges[-1])
        span, change = _span_at(edges, time), np.append(units, -units)
        at_edges = accrued(edges - entry_of_part[:, None], limit_of_part[:, None])
        rest = at_edges[part, span + 1] - accrued(time - entry_of_part[part], limit_of_part[part])
        net = tally(part, span, change, parts)
        carried = np.cumsum(net, axis=1) - net
        carried[carried < 1e-6] = 0  # Changes that cancel leave rounding error.
        by_part = tally(part, span, change * rest, parts) + carried * np.diff(at_edges)
        at_risk = tally(group_of_part[:, None], np.arange(spans), by_part, groups)
        span = self.spans_of(failures, edges)
        return at_risk, tally(group_of_cohort[failures.cohort], span, failures.count, groups)


def typical_ages(
    accrued: Callable[[CumulativeHazard], Floats], time: Floats, slope: float
) -> Floats:
    """Return the age at which the hazard age^slope has its mean over each stretch of `time`.

    `accrued` gives a cumulative hazard's increment over each stretch. A slope of 1 gives the mean
    age, which will not do for a hazard that falls steeply in the first days. With no time it is 0.
    """
    increments = accrued(lambda age: np.maximum(age, 0) ** (1 + slope) / (1 + slope))
    at_risk, ages = (time > 0) & (increments > 0), np.zeros(time.shape)
    ages[at_risk] = (increments[at_risk] / time[at_risk]) ** (1 / slope)
    return ages


def _span_at(edges: Floats, time: Floats) -> Ints:
    before = np.searchsorted(edges, time - 1e-9 * np.abs(edges).max())
    return np.asarray(np.clip(before - 1, 0, edges.size - 2))


def expand_runs(lengths: Ints) -> tuple[Ints, Ints]:
    """Number the items of consecutive runs: lengths [2, 1] give runs [0, 0, 1], items [0, 1, 0]."""
    run = np.repeat(np.arange(lengths.size), lengths)
    return run, np.arange(run.size) - (np.cumsum(lengths) - lengths)[run]
