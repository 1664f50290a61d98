"""The rows of the exposure table: cutting and weighting them, and summing those on record."""

from collections.abc import Callable, Set
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from lifecore.arrays import Flags, Floats, Ints, Memo, firsts, number_columns, total_by
from lifecore.fleet.fleet import Failures, Fleet
from lifecore.fleet.usage import Usage, steps
from lifecore.names import MAX_HORIZON

CumulativeHazard = Callable[[Floats], Floats]
_ROW = ("cohort", "entry", "start", "end", "units", "weight", "on_record", "of_track")


@dataclass(frozen=True)
class Spells:
    """Times are counted from now, and a unit's age is the time less its `entry`.

    Cohorts whose survivors have the same rows are one track. Only the first of them has those
    rows, for one unit. The rows of units that failed or were removed are their cohort's own.
    """

    cohort: Ints
    entry: Floats
    start: Floats
    end: Floats
    units: Floats
    weight: Floats
    on_record: Flags
    of_track: Flags
    fleet: Fleet
    track_of_cohort: Ints
    remaining: Floats
    """For each cohort, the units that have the rows of its track."""
    ratios: Floats
    """For each cohort, a factor on the weights of its track."""
    edges: Floats
    """The time at which each period ahead starts, and at which the last ends."""
    first_time: float
    """When the records begin."""

    @cached_property
    def past_cache(self) -> Memo:
        """For what follows from the rows on record. Until those are changed, it is the fleet's."""
        return Memo()

    def within_usage(self) -> Self:
        """Cut into steps of age wherever a usage limit may have been reached, and weighted."""
        if (usage := self._usage) is None:
            return self
        begin = np.maximum(self.start, usage.first_age(self.fleet.cohorts.usage_limit[self.cohort]))
        end = np.minimum(self.end, self.edges[-1] - self.entry)
        if not np.any(begin < end):
            return self
        ages = steps(max(end.max(), self.start.max()) + 1)
        first = np.searchsorted(ages, begin, side="right")
        cuts = np.where(begin < end, np.searchsorted(ages, end, side="right") - first, 0)
        row, piece = runs(cuts + 1)
        cut = self._take(row)
        at = np.minimum(first[row] + piece, ages.size - 1)
        start = np.where(piece > 0, ages[at - 1], cut.start)
        cut = replace(cut, start=start, end=np.where(piece < cuts[row], ages[at], cut.end))
        limits, limit = self._limits
        step = np.searchsorted(ages, start, side="right") - 1
        weight = cut.weight * usage.by_step(ages, limits)[limit[cut.cohort], step]
        return replace(cut, weight=weight).between(0, np.inf)

    @property
    def _usage(self) -> Usage | None:
        """If a limit on it can be reached."""
        usage, oldest = self.fleet.usage, self.fleet.oldest_age + MAX_HORIZON
        return usage if usage and usage.first_age(self._limits[0]).min() < oldest else None

    @cached_property
    def _limits(self) -> tuple[Floats, Ints]:
        """The distinct usage limits, and the place of each cohort's among them."""
        return np.unique(self.fleet.cohorts.usage_limit, return_inverse=True)

    def of_modes(self, modes: Set[str]) -> Self:
        """For the claims of these modes, which a usage limit may cut off sooner or later."""
        if (usage := self._usage) is None or (own := usage.of_modes(modes)) is usage:
            return self
        return replace(self, fleet=replace(self.fleet, usage=own))

    def ratio_of_modes(self, modes: Set[str], ages: Floats, cohort: Ints) -> Floats | float:
        """The factor by which `of_modes` changes the weights of these cohorts at these ages."""
        if (usage := self._usage) is None or (own := usage.of_modes(modes)) is usage:
            return 1.0
        edges, (limits, limit) = steps(ages.max(initial=0.0) + 2), self._limits
        ratios = own.by_step(edges, limits) / usage.by_step(edges, limits)
        # The limits are laid end to end, so that one interpolation serves them all.
        middles, apart = (edges[1:] + edges[:-1]) / 2, edges[-1] * np.arange(limits.size)
        at = ages.clip(middles[0], middles[-1]) + apart[limit[cohort]]
        return np.asarray(np.interp(at, (middles + apart[:, None]).ravel(), ratios.ravel()))

    def scaled(self, ratios: Floats) -> Self:
        """With the hazard of each cohort times its ratio."""
        weight = self.weight * np.where(self.of_track, 1, ratios[self.cohort])
        return replace(self, weight=weight, ratios=self.ratios * ratios)

    def ahead(self) -> Self:
        """Without the rows on record."""
        return self._only(~self.on_record)

    def past(self, group_of_cohort: Ints) -> Self:
        """The rows on record, with their units. A track's come once for each group that has it."""
        track = self.track_of_cohort
        keys = group_of_cohort * track.size + track
        _, cohort, place = np.unique(keys, return_index=True, return_inverse=True)
        units = total_by(place, self.remaining * self.ratios, cohort.size)
        shared = np.flatnonzero(self.on_record & self.of_track)
        shared = shared[np.argsort(track[self.cohort[shared]], kind="stable")]
        sizes = np.bincount(track[self.cohort[shared]], minlength=track.size)
        part, row = runs(sizes[track[cohort]])
        row += (np.cumsum(sizes) - sizes)[track[cohort]][part]
        past = self._take(np.append(shared[row], np.flatnonzero(~self.of_track)))
        past.cohort[: part.size], past.units[: part.size] = cohort[part], units[part]
        past.of_track[:] = False
        return past

    def _only(self, rows: Flags) -> Self:
        return self._take(np.flatnonzero(rows))

    def _take(self, rows: Ints) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in _ROW})

    def by_cover_left(self) -> tuple[Self, ...]:
        """The rows before the last months of cover, and then those of each of these months."""
        if not self.fleet.has_last_months:
            return (self,)
        edges = self.fleet.cohorts.last_months
        late = self._only(self.end > edges[1, self.cohort])
        months = (late.between(*pair) for pair in pairwise(edges[1:, late.cohort]))
        return (self.between(0, edges[1, self.cohort]), *months)

    def between(self, low: Floats | float, high: Floats | float) -> Self:
        """The part of each row that lies between two ages."""
        start, end = np.maximum(self.start, low), np.minimum(self.end, high)
        return replace(self, start=start, end=end)._only(end > start)

    def rushed(self, factors: Floats | None) -> Self:
        """With each of the last months of cover weighted by its factor."""
        if factors is None or not self.fleet.has_last_months:
            return self
        pairs = zip(self.by_cover_left(), np.append(1.0, factors), strict=True)
        parts = [replace(part, weight=part.weight * factor) for part, factor in pairs]
        rows: dict[str, Any] = {n: np.concatenate([getattr(p, n) for p in parts]) for n in _ROW}
        return replace(self, **rows)

    def failure_times(self, failures: Failures) -> Floats:
        """Where the failures lie among the rows."""
        return failures.age - self.fleet.cohorts.age[failures.cohort]

    def spans_of(self, failures: Failures, edges: Floats) -> Ints:
        """Between which `edges` each lies. They are times, or ages on the age clock."""
        dated = self.fleet.calendar is not None
        return _span_at(edges, self.failure_times(failures) if dated else failures.age)

    def by_age(self) -> tuple[Floats, Floats, Floats]:
        """The rows on record, whatever their cohort: start, end, and units times weight."""
        past = self.past(np.zeros_like(self.track_of_cohort))
        if self._usage:  # Alike rows are cut as one.
            alike = number_columns(np.array([self._limits[1][past.cohort], past.start, past.end]))
            units, past = total_by(alike, past.units * past.weight, 0), past._take(firsts(alike))
            past = replace(past, units=units, weight=np.ones(units.size)).within_usage()
        return past.start, past.end, past.units * past.weight

    def time_up_to(self, ages: Floats) -> Floats:
        """The time at risk of all units, below each of these sorted ages."""
        start, end, units = self.by_age()
        bounds = np.append(start, end)
        place, change = np.searchsorted(ages, bounds), np.append(units, -units)
        at_risk, moment = (
            np.cumsum(total_by(place, one, ages.size + 1))[:-1] for one in (change, change * bounds)
        )
        return np.asarray(at_risk * ages - moment)

    def recorded(
        self,
        group_of_cohort: Ints,
        edges: Floats,
        failures: Failures,
        cumulative_hazard: CumulativeHazard | None = None,
    ) -> tuple[Floats, Floats]:
        """Time at risk and failures, each as groups × the spans between `edges`.

        The edges are times, or ages on the age clock. With a cumulative hazard, its gain takes the
        place of the time at risk. The cost follows the number of rows, however long they are.
        """
        rows, spans = self.past(group_of_cohort), edges.size - 1
        group, groups = group_of_cohort[rows.cohort], group_of_cohort.max(initial=0) + 1
        entry, (limits, limit) = rows.entry * (self.fleet.calendar is not None), self._limits
        limit, usage = limit[rows.cohort], self._usage
        # Time passes alike for all of a group, but hazard only for those that entered together.
        by_age = bool(cumulative_hazard or usage)
        part = number_columns(np.array([group, entry, limit])) if by_age else group
        parts, hazard = part.max(initial=0) + 1, cumulative_hazard or (lambda age: age)
        group_of_part, limit_of_part = np.zeros((2, parts), np.int64)
        entry_of_part = np.zeros(parts)
        group_of_part[part], limit_of_part[part], entry_of_part[part] = group, limit, entry * by_age

        def gain(ages: Floats, limit: Ints) -> Floats:
            return usage.within(hazard, ages, limits, limit) if usage else hazard(ages)

        def tally(row: Ints, span: Ints, values: Floats | Ints, height: int) -> Floats:
            return total_by(row * spans + span, values, height * spans).reshape(height, spans)

        part, units = np.tile(part, 2), rows.units * rows.weight
        time = np.append(entry + rows.start, entry + rows.end).clip(edges[0], edges[-1])
        span, change = _span_at(edges, time), np.append(units, -units)
        at_edges = gain(edges - entry_of_part[:, None], limit_of_part[:, None])
        rest = at_edges[part, span + 1] - gain(time - entry_of_part[part], limit_of_part[part])
        net = tally(part, span, change, parts)
        carried = np.cumsum(net, axis=1) - net
        carried[carried < 1e-6] = 0
        by_part = tally(part, span, change * rest, parts) + carried * np.diff(at_edges)
        at_risk = tally(group_of_part[:, None], np.arange(spans), by_part, groups)
        span = self.spans_of(failures, edges)
        return at_risk, tally(group_of_cohort[failures.cohort], span, failures.count, groups)


def _span_at(edges: Floats, time: Floats) -> Ints:
    before = np.searchsorted(edges, time - 1e-9 * np.abs(edges).max())
    return np.asarray(np.clip(before - 1, 0, edges.size - 2))


def runs(lengths: Ints) -> tuple[Ints, Ints]:
    """For runs of these lengths, laid end to end: the run of each place, and its place in it."""
    run = np.repeat(np.arange(lengths.size), lengths)
    return run, np.arange(run.size) - (np.cumsum(lengths) - lengths)[run]
