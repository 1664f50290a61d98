"""A cause says which failures count: all of them, or those of one mode or part."""

from dataclasses import dataclass

import numpy as np

from lifecore.arrays import Flags
from lifecore.errors import InputError
from lifecore.fleet.fleet import Failures, Fleet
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
        failures = fleet.failures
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
        return fleet.counting(self.matches(failures)) if self else fleet
