"""The steady rate at which units leave service without failing, as when they are scrapped."""

from dataclasses import dataclass

import numpy as np

from lifecore.arrays import Floats


@dataclass(frozen=True)
class Attrition:
    """The removals a unit-month in bands of age. The last band has no end."""

    ages: Floats
    """The age at which each band starts, from 0."""
    rates: Floats
    error: float
    """The standard error of the log of all the rates."""

    def between(self, start: Floats, end: Floats) -> Floats:
        """Return the hazard of removal between two ages, or 0 if `end` is not the later."""
        running = np.append(0.0, np.cumsum(self.rates[:-1] * np.diff(self.ages)))

        def up_to(age: Floats) -> Floats:
            beyond = np.maximum(age - self.ages[-1], 0)
            return np.asarray(np.interp(age, self.ages, running) + self.rates[-1] * beyond)

        return np.maximum(up_to(end) - up_to(start), 0)
