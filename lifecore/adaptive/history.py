"""A failure mode's past, in cells within which the adaptive model's hazard is one number."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy import sparse

from lifecore.adaptive.build_effects import Builds
from lifecore.adaptive.changes import Change
from lifecore.adaptive.reference_curve import ReferenceCurve
from lifecore.arrays import Floats, Ints, total_by
from lifecore.fleet.cells import Cells
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import Failures

_EARLY_AGES = np.array([0.0, 1.0, 4.0])
_MADE_UP_FAILURES = 5.0


@dataclass(frozen=True)
class History:
    cells: Cells
    last_month: Floats
    """Cells × the last months of cover: 1 where the cell lies in that month."""
    changed: Floats
    """Cells × changes: 1 where the cell's units were built under the change."""
    build: Ints
    """Each cell's place among the `builds`."""
    builds: Builds
    early_slope: float
    """The cells' ages are the `typical_ages` for this slope. So must those of a forecast be."""

    @classmethod
    def of(
        cls,
        exposure: Exposure,
        failures: Failures,
        changes: Sequence[Change],
        reference: ReferenceCurve | None = None,
    ) -> Self:
        """Count `failures` by cell. They must be all that the fleet has in their modes."""
        fleet, slope = exposure.fleet, _early_slope(exposure, failures, reference)
        key = "history", slope, *changes
        cut = partial(_cells_of_all_modes, exposure, changes, slope)
        cells, last_month, cohort, tally = exposure.past_cache.once(key, cut)
        time = cells.time_at_risk * exposure.ratio_of_modes(failures.modes, cells.age, cohort)
        counts = tally @ fleet.failures.of_modes(failures.modes)
        cells = replace(cells, time_at_risk=time, failures=counts)
        first, widths = Builds.blocks(fleet.builds[0])
        build = np.searchsorted(first, fleet.cohorts.build[cohort], side="right") - 1
        builds = Builds(first, widths, total_by(build, time, first.size) / max(time.sum(), 1e-300))
        changed = np.array([change.reaches(fleet)[cohort] for change in changes], dtype=float)
        return cls(cells, last_month, changed.reshape(-1, cohort.size).T, build, builds, slope)


def _early_slope(exposure: Exposure, failures: Failures, reference: ReferenceCurve | None) -> float:
    """Return roughly how steeply the hazard falls in the first months, or 1 if it does not.

    It is one of a few values, so that the modes of a product can share their cells.
    """
    times = np.diff(exposure.past_cache.once("early", partial(exposure.time_up_to, _EARLY_AGES)))
    counts = np.histogram(failures.age, _EARLY_AGES, weights=failures.count)[0]
    # A few made-up failures hold the slope at the reference's, or at 0, until real ones move it.
    shape = 1.0
    if reference:
        shape += np.diff(reference.log_rate(_EARLY_AGES[1:])).item() / np.log(_EARLY_AGES[2])
    expected = np.diff(_EARLY_AGES ** np.clip(shape, 0.1, 3.0)) / np.diff(_EARLY_AGES)
    usual = expected * times * counts.sum() / max(expected @ times, 1e-300)
    first, next_ = expected * (counts + _MADE_UP_FAILURES) / (usual + _MADE_UP_FAILURES)
    # Under a Weibull of shape β, the next three months have 4^β − 1 times the first one's failures.
    slope = np.log1p(3 * next_ / first) / np.log(4) - 1
    return -0.7 if slope < -0.55 else -0.35 if slope < -0.2 else 1.0


def _cells_of_all_modes(
    exposure: Exposure, changes: Sequence[Change], slope: float
) -> tuple[Cells, Floats, Ints, sparse.csr_array]:
    """Cut the exposure by month, group of like cohorts, and stage (each last month of cover).

    Return the cells, their `last_month`, a cohort of each, and the counts as cells × failure rows.
    """
    fleet, stages, failures = exposure.fleet, exposure.by_cover_left(), exposure.fleet.failures
    build = np.searchsorted(Builds.blocks(fleet.builds[0])[0], fleet.cohorts.build, "right")
    changed = (change.reaches(fleet) for change in changes)
    cohort, group = fleet.entering_together(build, *changed, fleet.cohorts.usage_limit)
    counts = failures.count * _shares_by_stage(fleet, len(stages))
    parts = [
        Cells.by_month(stage, replace(failures, count=count), group, slope)
        for stage, count in zip(stages, counts, strict=True)
    ]
    cells, stage = Cells.merged(parts)
    assert cells.of_failure is not None
    counted = np.nonzero(counts * (stage.size > 0))
    places = cells.of_failure.reshape(counts.shape)[counted], counted[1]
    if stage.size == 0:  # A launch with no time in service gets an instant, so that it can borrow.
        stage, instant = np.zeros(1, dtype=np.int64), np.full(1, 1e-9)
        cells = Cells(stage, stage, instant, np.zeros(1), instant, cells.groups, stage - 1)
    tally = sparse.csr_array((counts[counted], places), (stage.size, failures.count.size))
    return cells, np.eye(len(stages))[stage, 1:], cohort[cells.group], tally


def _shares_by_stage(fleet: Fleet, stages: int) -> Floats:
    """Return stages × failures. A failure known only by month may lie partly in two stages."""
    failures = fleet.failures
    if stages == 1:
        return np.ones((1, failures.count.size))
    starts = fleet.cohorts.last_months[1:-1, failures.cohort]
    past = (failures.upper - starts - 1e-9) / np.maximum(failures.upper - failures.lower, 1e-9)
    return -np.diff(past.clip(0, 1).round(6), axis=0, prepend=1.0, append=0.0)
