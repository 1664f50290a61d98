"""A failure mode's past, in cells within which the adaptive model's hazard is one number."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy import sparse

from lifecore.adaptive.build_effects import Builds
from lifecore.adaptive.changes import Change
from lifecore.arrays import Floats, Ints, total_by
from lifecore.fleet.cells import Cells
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Failures, Fleet


@dataclass(frozen=True)
class History:
    cells: Cells
    last_month: Floats
    """Cells × the last months of cover: 1 where the cell lies in that month."""
    changed: Floats
    """Cells × changes: 1 where the cell's units were built from the change on."""
    build: Ints
    """Each cell's place among the `builds`."""
    builds: Builds

    @classmethod
    def of(cls, exposure: Exposure, failures: Failures, changes: Sequence[Change]) -> Self:
        """Count `failures` by cell. They must be all that the fleet has in their modes."""
        fleet, cut = exposure.fleet, partial(_cells_of_all_modes, exposure, changes)
        cells, last_month, cohort, tally = exposure.past_cache.once(("history", *changes), cut)
        time = cells.time_at_risk * exposure.ratio_of_modes(failures.modes, cells.age, cohort)
        counts = tally @ fleet.failures.of_modes(failures.modes)
        cells = replace(cells, time_at_risk=time, failures=counts)
        first, widths = Builds.blocks(fleet.builds[0])
        build = np.searchsorted(first, fleet.cohorts.build[cohort], side="right") - 1
        builds = Builds(first, widths, total_by(build, time, first.size) / max(time.sum(), 1e-300))
        changed = np.array([change.reaches(fleet)[cohort] for change in changes], dtype=float)
        return cls(cells, last_month, changed.reshape(-1, cohort.size).T, build, builds)


def _cells_of_all_modes(
    exposure: Exposure, changes: Sequence[Change]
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
        Cells.by_month(stage, replace(failures, count=count), group)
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
