"""A failure mode's past, in cells within which the adaptive model's hazard is one number."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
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
    """Cells × changes: 1 where the cell's units were built after it."""
    build: Ints
    """For each cell, its place among the `builds`."""
    builds: Builds

    @classmethod
    def of(cls, exposure: Exposure, failures: Failures, changes: Sequence[Change]) -> "History":
        """`failures` are all of the fleet's in some modes."""
        whole = exposure.past_cache.once(
            ("history", *changes), lambda: _Whole.of(exposure, changes)
        )
        cells, cohort = whole.cells, whole.cohort
        time = cells.time_at_risk * exposure.ratio_of_modes(failures.modes, cells.age, cohort)
        own = exposure.fleet.failures.of_modes(failures.modes)
        cells = replace(cells, time_at_risk=time, failures=whole.failures @ own)
        fleet = exposure.fleet
        first, widths = Builds.starts(fleet.builds[0])
        build = np.searchsorted(first, fleet.cohorts.build[cohort], side="right") - 1
        builds = Builds(first, widths, total_by(build, time, first.size) / max(time.sum(), 1e-300))
        changed = np.array([one.reaches(fleet)[cohort] for one in changes], dtype=float)
        return cls(cells, whole.last_month, changed.reshape(-1, cohort.size).T, build, builds)


@dataclass(frozen=True)
class _Whole:
    """What the histories of all modes share."""

    cells: Cells
    last_month: Floats
    cohort: Ints
    """One of each cell."""
    failures: sparse.csr_array
    """Cells × the rows of the fleet's failures."""

    @classmethod
    def of(cls, exposure: Exposure, changes: Sequence[Change]) -> Self:
        fleet, stages, failures = exposure.fleet, exposure.by_cover_left(), exposure.fleet.failures
        build = np.searchsorted(Builds.starts(fleet.builds[0])[0], fleet.cohorts.build, "right")
        changed = (one.reaches(fleet) for one in changes)
        cohort, group = fleet.entering_together(build, *changed, fleet.cohorts.usage_limit)
        counts = failures.count * _shares_by_stage(fleet, len(stages))
        parts = [
            Cells.by_month(stage, replace(failures, count=count), group)
            for stage, count in zip(stages, counts, strict=True)
        ]
        cells, stage = Cells.merged(parts)
        assert cells.of_failure is not None
        held = np.nonzero(counts * (stage.size > 0))
        places = cells.of_failure.reshape(counts.shape)[held], held[1]
        if stage.size == 0:  # A first instant, so that a launch can rest on what it borrows.
            stage, instant = np.zeros(1, dtype=np.int64), np.full(1, 1e-9)
            cells = Cells(stage, stage, instant, np.zeros(1), instant, cells.groups, stage - 1)
        tally = sparse.csr_array((counts[held], places), (stage.size, failures.count.size))
        return cls(cells, np.eye(len(stages))[stage, 1:], cohort[cells.group], tally)


def _shares_by_stage(fleet: Fleet, stages: int) -> Floats:
    """Stages × failures. One that is known only by month may lie partly in each of two."""
    failures = fleet.failures
    if stages == 1:
        return np.ones((1, failures.count.size))
    inner = fleet.cohorts.last_months[1:-1, failures.cohort]
    past = (failures.upper - inner - 1e-9) / np.maximum(failures.upper - failures.lower, 1e-9)
    return -np.diff(past.clip(0, 1).round(6), axis=0, prepend=1.0, append=0.0)
