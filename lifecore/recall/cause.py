"""A cause says which failures count: all of them, or those of one mode or part."""

from dataclasses import dataclass, replace

import numpy as np

from lifecore.arrays import Flags
from lifecore.errors import InputError
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import Failures
from lifecore.records.wording import choices


@dataclass(frozen=True)
class Cause:
    """A cause selects the failures of a mode, of a part, or of both. With neither, it takes all."""

    mode: str | None = None
    part_number: str | None = None

    def __bool__(self) -> bool:
        return self != Cause()

    def __str__(self) -> str:
        named = (("part", self.part_number), ("mode", self.mode))
        return ", ".join(f"{kind} {name}" for kind, name in named if name is not None)

    def matches(self, failures: Failures) -> Flags:
        counted = np.ones(failures.count.size, dtype=bool)
        for values, name in ((failures.mode, self.mode), (failures.part_number, self.part_number)):
            counted &= name is None or values == name
        return counted

    def counted_in(self, fleet: Fleet) -> Fleet:
        """Return the fleet in which only this cause's failures count. It must have some."""
        failures = Failures.joined([one.failures for one in fleet.covers])
        if self.mode is not None and not np.any(failures.mode == self.mode):
            raise InputError(
                f"No failure of {fleet.product} has the mode {self.mode!r}. "
                f"The modes are: {choices(failures.mode)}."
            )
        if self and not self.matches(failures).any():
            among = Cause(self.mode)
            raise InputError(
                f"No failure of {fleet.product}{f' in the {among}' * bool(among)} has the part "
                f"number {self.part_number!r}. "
                f"The parts are: {choices(failures.part_number[among.matches(failures)])}."
            )
        return self.alone_in(fleet) if self else fleet

    def covers_in(self, fleet: Fleet) -> list[Fleet]:
        """Return the covers that have failures of this cause, or else the first."""
        if not self:
            return list(fleet.covers)
        return [one for one in fleet.covers if self.matches(one.failures).any()] or [fleet]

    def alone_in(self, fleet: Fleet) -> Fleet:
        """Return the fleet of this cause's covers, in which only its failures count."""
        first, *others = (one.counting(self.matches(one.failures)) for one in self.covers_in(fleet))
        # With one cover left, there is no other to tell it from.
        return replace(first, other_covers=tuple(others), segment=first.segment if others else None)
