"""Rows of an outlook gathered into a few groups, so that a draw costs the same for any fleet."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lifecore.arrays import Flags, Floats, Ints, contract, total_by
from lifecore.counts.outlook import Outlook

_STRATUM_WIDTH = 0.1


@dataclass(frozen=True)
class Groups:
    """A group holds rows of like age and risk. A stratum holds groups of like risk."""

    of_row: Ints
    share: Floats
    """Each row's share of its group's units."""
    units: Floats
    stratum: Ints
    planned: Flags
    """For each stratum."""

    @classmethod
    def gather(cls, outlook: Outlook, gains: Floats, age_bins: int) -> Self:
        total = gains.sum(axis=1)
        exposed = (outlook.units > 0) & (total > 0)
        age = np.maximum(outlook.age, 0)
        oldest = max(age[exposed].max(initial=0.0), 1e-300)
        age_bin = np.minimum(np.floor(age_bins * age / oldest + 1e-6), age_bins - 1)
        risk_bin = np.floor(np.log1p(np.minimum(total, 10)) / _STRATUM_WIDTH)
        keys = np.column_stack([outlook.planned, risk_bin, age_bin])
        # Rows with nothing at stake join any group, with no weight.
        keys[~exposed] = keys[np.argmax(exposed)]
        groups, of_row = np.unique(keys, axis=0, return_inverse=True)
        strata, stratum = np.unique(groups[:, :2], axis=0, return_inverse=True)
        units = total_by(of_row, outlook.units * exposed, len(groups))
        share = outlook.units * exposed / np.maximum(units[of_row], 1)
        return cls(of_row, share, units, stratum, strata[:, 0] > 0)

    def average(self, by_row: Floats) -> Floats:
        """The mean over each group's units. Rows run along the first axis."""
        weights = np.zeros((self.units.size, self.share.size))
        weights[self.of_row, np.arange(self.share.size)] = self.share
        return contract(weights, by_row)
