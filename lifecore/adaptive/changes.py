"""Changes of design or supplier that the user declares."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from lifecore.arrays import Flags, as_tuple
from lifecore.errors import InputError
from lifecore.fleet.fleet import Fleet
from lifecore.records.values import as_day, as_text


@dataclass(frozen=True)
class Change:
    """Units built from this day on fail at another rate: in these modes, or with none, in all.

    With `built_to` it is an episode, and the units built after that day are as usual again.
    """

    built_from: date
    modes: tuple[str, ...] = ()
    built_to: date | None = None

    @classmethod
    def all_of(cls, given: object) -> tuple[Self, ...]:
        """Read changes from a dict or a list of dicts, and sort them without duplicates."""
        entries = [given] if isinstance(given, Mapping) else as_tuple(given)
        changes = {entry if isinstance(entry, cls) else cls._parsed(entry) for entry in entries}
        return tuple(
            sorted(changes, key=lambda change: (change.built_from, change.modes, str(change)))
        )

    @classmethod
    def _parsed(cls, given: object) -> Self:
        if not isinstance(given, Mapping) or set(given) - {"modes", "built_to"} != {"built_from"}:
            raise InputError(
                f"{given!r} is not a change. Give built_from and perhaps built_to and modes, like "
                '{"built_from": "2025-04-01", "modes": ["seal"]}.'
            )

        def day(key: str) -> date:
            try:
                parsed: date = as_day(given[key]).astype("datetime64[D]").item()
            except ValueError:
                cause = f"{key}: {given[key]!r} is not a date."
                raise InputError(f"{cause} Write it as YYYY-MM-DD.") from None
            return parsed

        first, last = day("built_from"), None if given.get("built_to") is None else day("built_to")
        if last and last < first:
            raise InputError(f"built_to, {last}, is before built_from, {first}. Correct either.")
        modes = {as_text(mode) or "" for mode in as_tuple(given.get("modes"))}
        return cls(first, tuple(sorted(modes)), last)

    def __str__(self) -> str:
        return f"built from {self.built_from}" + (f" to {self.built_to}" if self.built_to else "")

    def reaches(self, fleet: Fleet) -> Flags:
        """Flag the cohorts built on the days of the change, its first and last included."""
        first, last = np.datetime64(self.built_from), np.datetime64(self.built_to or date.max)
        return np.asarray((fleet.cohorts.built >= first) & (fleet.cohorts.built <= last))

    def warnings(self, fleet: Fleet) -> Iterator[str]:
        """Yield a note on each sign that the change was declared wrongly."""
        name, reached = f"The change in units {self}", self.reaches(fleet)
        if reached.all() or not reached.any():
            yield f"{name} has no effect: it reaches {'all' if reached.any() else 'none'} of them."
        seen = fleet.records.failures["mode"] if fleet.segment and fleet.records else ()
        if unseen := sorted(set(self.modes) - {*fleet.failures.mode, *seen}):
            yield f"{name} names {' and '.join(unseen)}, which is the mode of no claim."

    def acts_on(self, modes: Set[str | None]) -> bool:
        return not self.modes or not modes.isdisjoint(self.modes)
