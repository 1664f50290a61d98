"""Lists what the scan tests: the causes of failure, and the candidate batches of units."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Ints, total_by
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import Failures, Labels
from lifecore.recall.batch import Batch
from lifecore.recall.cause import Cause
from lifecore.records.values import days_in

_WINDOW_MONTHS = (1, 2, 3, 4, 6, 9, 12)
FEWEST_FAILURES = 4
_NEARLY_ALL = 0.98
_NAMES_AN_OUTCOME = re.compile("stat(us|e)|fail|censor|event|claim|return|repair|defect", re.I)


@dataclass(frozen=True)
class Search:
    """A search holds the candidate batches along one dimension, such as lot or build month.

    The cohorts are put in groups. Candidate i is the groups from `first[i]` to before `end[i]`.
    """

    group_of_cohort: Ints
    first: Ints
    end: Ints
    to_batch: Callable[[int, int], Batch]

    @property
    def effective_tests(self) -> float:
        """Count the tests. A run of several groups overlaps its neighbours, so counts as half."""
        return float(np.where(self.end - self.first > 1, 0.5, 1.0).sum())


def causes(failures: Failures) -> dict[Cause, float]:
    """Return the causes to test, each with the Bonferroni factor of its p-values.

    The chance of a false alarm is split 1 : 2 : 1 among all failures, the parts and the modes, and
    equally within each kind. Of causes with the very same failures, only the first is tested.
    """
    seen = {np.ones(failures.count.size, dtype=bool).tobytes()}
    parts, modes = list[Cause](), list[Cause]()
    for kind, values in ((parts, failures.part_number), (modes, failures.mode)):
        code, names = pd.factorize(values, sort=True)
        for number, name in enumerate(names):
            rows = code == number
            if failures.count[rows].sum() >= FEWEST_FAILURES and rows.tobytes() not in seen:
                seen.add(rows.tobytes())
                mode, *other_modes = set(failures.mode[rows])
                kind.append(Cause(None if other_modes else mode, name if kind is parts else None))
    weighted = [(kind, weight) for kind, weight in (([Cause()], 1), (parts, 2), (modes, 1)) if kind]
    total = sum(weight for _, weight in weighted)
    return {cause: total / weight * len(kind) for kind, weight in weighted for cause in kind}


def searches(fleet: Fleet, whole: Fleet) -> Iterator[Search]:
    """Yield a search for each dimension of `fleet`: the `whole`, less the batches set aside."""
    dated_builds = bool(fleet.calendar) and np.any(fleet.cohorts.built != fleet.cohorts.in_service)
    for name, values in _attributes(fleet):
        if not (name in ("built", "shipped") and dated_builds):
            yield _by_value(fleet, name, values)
    if (calendar := fleet.calendar) is None:
        yield _by_value(fleet, "cohort", fleet.cohorts.name)
        return
    months, month = fleet.builds
    widths = [width for width in _WINDOW_MONTHS if 2 * width <= months.size]
    spans = [(start, start + width) for width in widths for start in range(months.size - width + 1)]
    first, end = np.array(spans, dtype=np.int64).reshape(-1, 2).T
    # A window that spans months already set aside would be described as holding them.
    place = np.searchsorted(whole.builds[0], months)
    unbroken = place[end - 1] - place[first] == end - 1 - first

    def window(start: int, stop: int) -> Batch:
        days = calendar.first_day(months[start]), calendar.last_day(months[stop - 1])
        since, until = np.array(days).tolist()
        return Batch(built_from=since, built_to=until) if dated_builds else Batch({}, since, until)

    yield Search(month, first[unbroken], end[unbroken], window)


def outcome_notes(fleet: Fleet) -> Iterator[str]:
    """Yield a note for each attribute that the scan skips because it records failure itself."""
    for name, values in _attributes(fleet):
        labels, group = _number_values(values)
        outcome = _outcome_groups(fleet, name, group, labels.size + 1)
        failed = fleet.failures.count[outcome[group[fleet.failures.cohort]]].sum()
        if outcome[:-1].any() and failed >= max(FEWEST_FAILURES, fleet.failure_count / 10):
            shown = " or ".join(labels[outcome[:-1]][:3]) + " or others" * int(outcome.sum() > 3)
            yield (
                f"{name} = {shown} seems to record which units have failed, so it is not taken "
                "for a bad batch."
            )


def _attributes(fleet: Fleet) -> Iterator[tuple[str, Labels]]:
    """Yield the attributes that may mark a batch. The last day of cover is not one of them."""
    for name, values in fleet.labels.items():
        if name != "warranty_end" or np.isnat(days_in(pd.Series(values))).all():
            yield name, values


def _by_value(fleet: Fleet, name: str, values: Labels) -> Search:
    labels, group = _number_values(values)
    first = np.flatnonzero(~_outcome_groups(fleet, name, group, labels.size + 1)[:-1])
    first = first if np.ptp(group) else first[:0]
    return Search(group, first, first + 1, lambda start, _: Batch({name: [str(labels[start])]}))


def _number_values(values: Labels) -> tuple[Labels, Ints]:
    """Return the distinct values, and each cohort's index among them. Missing values come last."""
    group, labels = pd.factorize(values, sort=True)
    return labels.astype(str), np.where(group < 0, labels.size, group)


def _outcome_groups(fleet: Fleet, name: str, group: Ints, groups: int) -> Flags:
    """Flag the groups that units joined by failing, such as a status of "returned".

    Nearly every unit of such a group has failed. Or, as on an earlier date, most of them have (any,
    if the attribute's name suggests an outcome), and the other units have next to no failures.
    """
    cohorts, failures = fleet.cohorts, fleet.failures
    failed = total_by(group[failures.cohort], failures.count, groups)
    share = failed / np.maximum(total_by(group, cohorts.units, groups), 1)
    time = total_by(group, cohorts.units * (cohorts.observed_to - cohorts.observed_from), groups)
    marked = share > (0 if _NAMES_AN_OUTCOME.search(name) else 0.5)
    if failed[marked].sum() >= 0.99 * failed.sum() and time[~marked].sum() >= time.sum() / 10:
        return marked
    return (share >= _NEARLY_ALL) & (not fleet.repaired)
