"""Searches a fleet for batches with excess failures, and corrects for having searched."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from lifecore.adaptive.changes import Change
from lifecore.arrays import Flags, Floats
from lifecore.errors import InputError, WithheldError
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.naming import OTHER_PARTS
from lifecore.recall.batch import Batch
from lifecore.recall.candidates import FEWEST_FAILURES, causes, searches
from lifecore.recall.cause import Cause
from lifecore.recall.comparison import Comparison, compare_batch
from lifecore.recall.evidence import NullModel, SearchCells
from lifecore.recall.excess import excess_to_come
from lifecore.recall.inspections import has_inspections, spread_over_inspections

FALSE_ALARM = 0.05
# In a very large fleet a trifling difference is significant too.
SMALLEST_RATIO = 1.2
_MOST_ALERTS = 10
_MOST_FULL_TESTS, _LEAST_ROUGH_DEVIANCE = 3, 2.5  # in one search
_TIE = 1e-4
"""Figures that differ by less than this share are equal, so that rounding decides nothing."""
WeightsOf = Callable[[Cause, Fleet], Floats]
"""For a fleet that joins several products, it gives the `weights` in one part or mode. A batch must
still stand out under those, at the level `_CONFIRMED_AT`."""
_CONFIRMED_AT = 0.998


@dataclass(frozen=True)
class Alert:
    """An alert names a batch with more failures than chance and the search explain.

    Attributes
    ----------
    batch : Batch
    units : int
    comparison : Comparison
    p_value : float
        It is multiplied by the number of tests made (Bonferroni's correction).
    mode, part_number : str or None
        Which failures are too many. Both are None if it is all of them.
    excess_claims : float
        How many more claims it has to come than a typical batch, to the end of cover.
    excess_cost : float or None
        Their cost at the prices so far, where one is known.
    set_aside : tuple of Batch
        The batches found before it, which are left out of both its units and the rest.
    cover : str or None
        Where it is all the failures under one of several covers: its parts, or "other parts".

    Examples
    --------
    >>> [alert] = lifecore.scan_batches(fleet)
    >>> alert.units, alert.p_value < 0.05
    (6000, True)
    """

    batch: Batch
    units: int
    comparison: Comparison
    p_value: float
    mode: str | None = None
    part_number: str | None = None
    excess_claims: float = 0.0
    excess_cost: float | None = None
    set_aside: tuple[Batch, ...] = ()
    cover: str | None = None


@dataclass(frozen=True)
class _Finding:
    cause: Cause
    batch: Batch
    p_value: float
    deviance: float


def scan_batches(
    fleet: Fleet,
    changes: Iterable[Mapping[str, Any] | Change] = (),
    cost_per_claim: float | None = None,
    products: int = 1,
) -> tuple[Alert, ...]:
    """Search attribute values and build months for bad batches: overall, by mode and by part.

    A batch that is found is set aside before the next search, so that it does not show again
    under another name. A healthy fleet raises an alert with a chance of about 5%. Each cover
    is searched by itself, and they share that chance.

    Parameters
    ----------
    fleet : Fleet
    changes : list of dict
        As in `forecast`. The units built before a fix raise no alert for lacking it.
    cost_per_claim : float, optional
        A fixed cost, used instead of the failures' own.
    products : int
        The number of products that are searched. The 5% then holds for all of them together.

    Returns
    -------
    tuple of Alert
        At most ten, with the largest excess cost still to come first.

    Raises
    ------
    WithheldError
        If the failures name no cohort, or the fit that the batches are set against does not
        converge.

    Examples
    --------
    >>> [str(alert.batch) for alert in lifecore.scan_batches(fleet)]
    ['lot = L5']
    """
    if fleet.totals_only:
        raise WithheldError("The failures name no cohort, so no batch can be told from another.")
    if not products >= 1:
        raise InputError("products is the number of products that are searched: at least 1.")
    found = scan_covers(fleet.sold().covers, Change.all_of(changes), cost_per_claim, products)
    return tuple(alert for alert, _ in found)


def scan_covers(
    fleets: Sequence[Fleet],
    changes: Sequence[Change],
    price: float | None,
    products: float,
    weights_of: WeightsOf | None = None,
) -> list[tuple[Alert, Fleet]]:
    """Return the alerts of a fleet's covers in order of rank, each with the cover that it is in."""
    first, *others = fleets
    covers = [first, *(one for one in others if one.failure_count >= FEWEST_FAILURES)]
    alerts: list[tuple[Alert, Fleet]] = []
    for cover in covers:
        scan, found = _Scan(cover, changes, products * len(covers), weights_of), list[Alert]()
        while len(found) < _MOST_ALERTS and (worst := scan.worst()):
            if alert := scan.set_aside(worst, price):
                found.append(_named_by_cover(alert, cover) if others else alert)
        alerts += [(alert, cover) for alert in found]
    return sorted(alerts, key=lambda pair: _rank(pair[0]))[:_MOST_ALERTS]


def _named_by_cover(alert: Alert, cover: Fleet) -> Alert:
    """Say which failures an alert is about, where they are all those of one cover among several."""
    if alert.mode or alert.part_number:
        return alert
    if set(cover.failures.part_number) == {cover.part}:
        return replace(alert, part_number=cover.part)
    if set(cover.failures.mode) == {cover.part}:
        return replace(alert, mode=cover.part)
    return replace(alert, cover=cover.part or OTHER_PARTS)


def _rank(alert: Alert) -> list[float]:
    """Rank by excess cost, then claims. Rounding keeps equal alerts in the order of finding."""
    return [-float(f"{size:.6g}") for size in (alert.excess_cost or 0, alert.excess_claims)]


def _first_of_largest(values: Sequence[float] | Floats) -> int:
    """Return the index of the largest value, or of the first among ties.

    So all failures win over a part and a part over a mode; an attribute over a window of months; a
    short window over a long one; and then the earlier month or the lesser name.
    """
    most = np.max(values)
    return int(np.argmax(np.asarray(values) >= most - _TIE * abs(most)))


def _promising(model: NullModel) -> list[int]:
    """Return the candidates that get the full test, in the order of the search.

    One that owes most of its score to a few units' repeats gives way to the others.
    """
    scores = model.scores()
    left, chosen = np.where(scores > _LEAST_ROUGH_DEVIANCE, scores, 0.0), list[int]()
    unchecked = left > model.significant
    while len(chosen) < _MOST_FULL_TESTS and left.any():
        best = _first_of_largest(left)
        if unchecked[best] and not chosen:
            left[best], unchecked[best] = model.net_of_repeats(best, left[best], model.fit), False
            if left[best] < model.significant:
                continue
        chosen.append(best)
        left[best] = 0
    return sorted(chosen)


class _Scan:
    """A scan keeps, for each cause, the cohorts not yet set aside and the worst batch in them."""

    def __init__(
        self, fleet: Fleet, changes: Sequence[Change], products: float, weights_of: WeightsOf | None
    ) -> None:
        self._weights_of = weights_of
        self._fleet, self._changes = fleet, changes if fleet.calendar else ()
        self._products, self._bonferroni = products, causes(fleet.failures)
        self._left = dict.fromkeys(self._bonferroni, np.ones(fleet.cohorts.units.size, dtype=bool))
        self._aside = dict.fromkeys(self._bonferroni, tuple[Batch, ...]())
        self._tallied: dict[bytes, tuple[Fleet, list[SearchCells]]] = {}
        self._findings = {cause: self._search(cause) for cause in self._bonferroni}

    def worst(self) -> _Finding | None:
        findings = [finding for finding in self._findings.values() if finding]
        deviances = [finding.deviance for finding in findings]
        return findings[_first_of_largest(deviances)] if findings else None

    def set_aside(self, finding: _Finding, price: float | None) -> Alert | None:
        """Set a batch aside for every cause that shares its failures, and return its alert.

        A batch whose ratio is too small to matter gives None, and ends the search for its cause.
        """
        whole, cause, batch = self._fleet, finding.cause, finding.batch
        self._findings[cause] = None
        fleet = cause.counted_in(whole.select(self._left[cause]))
        if self._weights_of and cause:
            fleet = replace(fleet, weights=self._weights_of(cause, whole))
        members = batch.members(fleet)
        comparison = compare_batch(Exposure.of(fleet), members)
        if comparison is None or comparison.ratio < SMALLEST_RATIO:
            return None
        if self._weights_of and cause and comparison.interval(_CONFIRMED_AT)[0] < 1:
            return None
        inside, earlier = batch.members(whole), self._aside[cause]
        blamed = whole.failures.take(cause.matches(whole.failures) & inside[whole.failures.cohort])
        for other, left in self._left.items():
            if other.matches(blamed).any():
                self._left[other] = left & ~inside
                self._aside[other] += (batch,)
                self._findings[other] = self._search(other)
        units, p_value = int(fleet.cohorts.units[members].sum()), finding.p_value
        claims, cost = excess_to_come(fleet, members, comparison.ratio, price)
        named = cause.mode, cause.part_number
        return Alert(batch, units, comparison, p_value, *named, claims, cost, earlier)

    def _search(self, cause: Cause) -> _Finding | None:
        """Return the cause's worst batch among the cohorts left, if it is significant."""
        left, failures = self._left[cause], self._fleet.failures
        if not np.any(cause.matches(failures) & left[failures.cohort]):
            return None
        fleet, tallies = self._tally(left)
        if has_inspections(fleet):
            fleet = spread_over_inspections(cause.counted_in(fleet))
            tallies = [SearchCells(Exposure.of(fleet), cells.search, ()) for cells in tallies]
        models = [cells.null_model(cause.matches(fleet.failures)) for cells in tallies]
        tests = sum(model.search.effective_tests for model in models)
        correction = max(tests, 1) * (self._products * self._bonferroni[cause])
        significant = float(special.ndtri(FALSE_ALARM / correction) ** 2)
        models = [replace(model, significant=significant) for model in models]
        tested = [(model, index) for model in models for index in _promising(model)]
        if not tested:
            return None
        deviances = [model.deviance(index) for model, index in tested]
        p_value = float(special.ndtr(-np.sqrt(max(deviances)))) * correction
        if p_value > FALSE_ALARM:
            return None
        model, index = tested[_first_of_largest(deviances)]
        batch = model.search.to_batch(model.search.first[index], model.search.end[index])
        return _Finding(cause, batch, p_value, max(deviances))

    def _tally(self, left: Flags) -> tuple[Fleet, list[SearchCells]]:
        if (key := left.tobytes()) not in self._tallied:
            fleet = self._fleet.select(left)
            exposure = Exposure.of(fleet)
            usable = [search for search in searches(fleet, self._fleet) if search.first.size]
            tallies = [SearchCells(exposure, search, self._changes) for search in usable]
            self._tallied[key] = fleet, tallies
        return self._tallied[key]
