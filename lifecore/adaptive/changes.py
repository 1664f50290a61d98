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
    """Units built from this day on fail at another rate: in these modes, or with none, in all."""

    built_from: date
    modes: tuple[str, ...] = ()

    @classmethod
    def all_of(cls, given: object) -> tuple[Self, ...]:
        """Read changes from a dict or a list of dicts, and sort them without duplicates."""
        entries = [given] if isinstance(given, Mapping) else as_tuple(given)
        changes = {entry if isinstance(entry, cls) else cls._parsed(entry) for entry in entries}
        return tuple(sorted(changes, key=lambda change: (change.built_from, change.modes)))

    @classmethod
    def _parsed(cls, given: object) -> Self:
        if not isinstance(given, Mapping) or set(given) - {"modes"} != {"built_from"}:
            raise InputError(
                f"{given!r} is not a change. Give built_from and perhaps modes, like "
                '{"built_from": "2025-04-01", "modes": ["seal"]}.'
            )
        try:
            day = as_day(given["built_from"]).astype("datetime64[D]").item()
        except ValueError:
            raise InputError(
                f"built_from: {given['built_from']!r} is not a date. Write it as YYYY-MM-DD."
            ) from None
        return cls(day, tuple(sorted({as_text(m) or "" for m in as_tuple(given.get("modes"))})))

    def __str__(self) -> str:
        return f"built from {self.built_from}"

    def reaches(self, fleet: Fleet) -> Flags:
        """Flag the cohorts that were built on or after the day of the change."""
        return np.asarray(fleet.cohorts.built >= np.datetime64(self.built_from))

    def warnings(self, fleet: Fleet) -> Iterator[str]:
        """Yield a note on each sign that the change was declared wrongly."""
        name, reached = f"The change in units {self}", self.reaches(fleet)
        if reached.all() or not reached.any():
            yield f"{name} has no effect: it reaches {'all' if reached.any() else 'none'} of them."
        if unseen := sorted(set(self.modes) - set(fleet.failures.mode)):
            yield f"{name} names {' and '.join(unseen)}, which is the mode of no claim."

    def acts_on(self, modes: Set[str | None]) -> bool:
        return not self.modes or not modes.isdisjoint(self.modes)
