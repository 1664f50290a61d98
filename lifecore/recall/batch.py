"""A batch is a selection of a fleet's cohorts, such as a lot or a run of build months."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from lifecore.arrays import Days, Flags, as_tuple
from lifecore.errors import InputError
from lifecore.fleet.fleet import Fleet
from lifecore.records.values import as_text
from lifecore.records.wording import choices


@dataclass(frozen=True)
class Batch:
    """A batch selects the cohorts that match all of its attributes and windows of dates.

    Parameters
    ----------
    where : dict
        For an attribute, or `cohort`, the value or values to keep.
    in_service_from, in_service_to : date, optional
        The first and the last day of entry into service.
    built_from, built_to : date, optional
        The first and the last day of manufacture.

    Examples
    --------
    >>> str(lifecore.Batch({"lot": ["L4", "L5"]}))
    'lot = L4 or L5'
    """

    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    in_service_from: date | None = None
    in_service_to: date | None = None
    built_from: date | None = None
    built_to: date | None = None

    def __bool__(self) -> bool:
        return bool(self.where or self._windows)

    def __str__(self) -> str:
        parts = [f"{name} = {' or '.join(_as_list(values))}" for name, values in self.where.items()]
        for name, (first, last) in self._windows.items():
            parts.append(name + f" from {first}" * bool(first) + f" to {last}" * bool(last))
        return ", ".join(parts) or "all units"

    def overlaps(self, other: "Batch") -> bool:
        """Tell whether both go by the same attributes' values, or by windows that share a day."""
        if self.where or other.where:
            return self.where == other.where
        both = (
            (self._windows[name], other._windows[name])
            for name in self._windows.keys() & other._windows
        )
        return any(
            max(a or date.min, c or date.min) <= min(b or date.max, d or date.max)
            for (a, b), (c, d) in both
        )

    def members(self, fleet: Fleet) -> Flags:
        """Flag the cohorts in the batch. If none matches, the error lists what the fleet has."""
        chosen = np.ones(fleet.cohorts.units.size, dtype=bool)
        columns = {"cohort": fleet.cohorts.name, **fleet.labels}
        for name, wanted in self.where.items():
            if name not in columns:
                raise InputError(
                    f"{fleet.product} has no attribute {name!r}. It has: {', '.join(columns)}."
                )
            for value in _as_list(wanted):
                if not np.any(chosen & (columns[name] == value)):
                    raise InputError(
                        f"No cohort of {fleet.product} matches {name} = {value}. "
                        f"The values of {name} are: {choices(columns[name][chosen])}."
                    )
            chosen &= np.array([value in _as_list(wanted) for value in columns[name]])
        for name in self._windows:
            chosen &= self._in_window(name, fleet, chosen)
        return chosen

    @property
    def _windows(self) -> dict[str, tuple[date | None, date | None]]:
        windows = {
            "in service": (self.in_service_from, self.in_service_to),
            "built": (self.built_from, self.built_to),
        }
        return {name: ends for name, ends in windows.items() if any(ends)}

    def _in_window(self, name: str, fleet: Fleet, among: Flags) -> Flags:
        if fleet.calendar is None:
            raise InputError(
                f"{fleet.product} is on the age clock, so a window of dates has no meaning. "
                "Choose cohorts by an attribute."
            )
        days, verb = fleet.cohorts.in_service, "entered service"
        if name == "built":
            days, verb = fleet.cohorts.built, "were built"
        first, last = self._windows[name]
        if name == "in service":
            _require_whole_months(fleet, days[among & fleet.cohorts.placed], first, last)
        inside: Flags = days >= np.datetime64(first or date.min)
        inside &= days <= np.datetime64(last or date.max)
        if not np.any(inside & among):
            raise InputError(
                f"No cohort of {fleet.product} matches {self}. "
                f"They {verb} from {days[among].min()} to {days[among].max()}."
            )
        return inside


def _require_whole_months(
    fleet: Fleet, imputed: Days, first: date | None, last: date | None
) -> None:
    """Refuse a window that cuts through a month in which sale dates are only estimated."""
    for day, outward in ((first, -1), (last, 1)):
        end = np.datetime64(day, "D")
        month = end.astype("M8[M]")
        if month == (end + outward).astype("M8[M]") and np.any(imputed.astype("M8[M]") == month):
            raise InputError(
                f"Some sales of {fleet.product} are estimated only by month, so a window cannot "
                f"start or end on {day}. Give whole months."
            )


def _as_list(values: Sequence[str]) -> list[str]:
    """Return the values as text, which is how a fleet holds its attributes."""
    return [as_text(value) or "" for value in as_tuple(values)]
