"""A failure mode's past, in cells within which the adaptive model's hazard is one number."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lifecore.adaptive.build_effects import Builds
from lifecore.adaptive.changes import Change
from lifecore.arrays import Floats, Ints, total_by
from lifecore.fleet.cells import Cells
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Failures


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
    def of(cls, exposure: Exposure, failures: Failures, changes: Sequence[Change]) -> Self:
        fleet, stages = exposure.fleet, exposure.by_cover_left
        first, widths = Builds.starts(fleet.builds[0])
        build = np.searchsorted(first, fleet.cohorts.build, side="right") - 1
        changed = np.array([one.reaches(fleet) for one in changes]).reshape(-1, build.size)
        cohort, group = fleet.entering_together(build, *changed)
        shares = _shares_by_stage(exposure, failures)
        parts = [
            Cells.by_month(stage, replace(failures, count=failures.count * share), group)
            for stage, share in zip(stages, shares, strict=True)
        ]
        cells, stage = Cells.merged(parts)
        if stage.size == 0:  # A first instant, so that a launch can rest on what it borrows.
            stage, instant = np.zeros(1, dtype=np.int64), np.full(1, 1e-9)
            cells = Cells(stage, stage, instant, np.zeros(1), instant, cells.groups, stage - 1)
        cohort = cohort[cells.group]
        time = total_by(build[cohort], cells.time_at_risk, first.size)
        builds = Builds(first, widths, time / max(time.sum(), 1e-300))
        last_month = np.eye(len(stages))[stage, 1:]
        return cls(cells, last_month, changed.T[cohort].astype(float), build[cohort], builds)


def _shares_by_stage(exposure: Exposure, failures: Failures) -> Floats:
    """Stages × failures. One that is known only by month may lie partly in each of two."""
    if len(exposure.by_cover_left) == 1:
        return np.ones((1, failures.count.size))
    inner = exposure.fleet.cohorts.last_months[1:-1, failures.cohort]
    past = (failures.upper - inner - 1e-9) / np.maximum(failures.upper - failures.lower, 1e-9)
    return -np.diff(past.clip(0, 1).round(6), axis=0, prepend=1.0, append=0.0)
