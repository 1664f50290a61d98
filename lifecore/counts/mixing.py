"""Hazards that are made of other hazards."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lifecore.arrays import Floats, Ints
from lifecore.counts.groups import Groups
from lifecore.counts.hazards import Hazard, Sampler
from lifecore.counts.outlook import Outlook
from lifecore.curves import Curves


@dataclass(frozen=True)
class ScaledHazard:
    """A hazard times a random factor."""

    hazard: Hazard
    factor: float
    factors: Floats
    tame = False

    def __len__(self) -> int:
        return self.factors.size

    def central(self, outlook: Outlook) -> Floats:
        return self.factor * self.hazard.central(outlook)

    def sampler(self, outlook: Outlook, groups: Groups) -> Sampler:
        sample = self.hazard.sampler(outlook, groups)
        return lambda numbers: sample(numbers % len(self.hazard)) * self.factors[numbers]


@dataclass(frozen=True)
class AveragedHazard:
    """Each draw comes from one of several hazards."""

    members: Sequence[Hazard]
    weights: Floats
    member_of_draw: Ints
    tame = False

    def __len__(self) -> int:
        return self.member_of_draw.size

    def central(self, outlook: Outlook) -> Floats:
        gains = [member.central(outlook) for member in self.members]
        return np.asarray(np.average(gains, axis=0, weights=self.weights))

    def sampler(self, outlook: Outlook, groups: Groups) -> Sampler:
        samplers = [member.sampler(outlook, groups) for member in self.members]

        def sample(numbers: Ints) -> Floats:
            gains = np.empty((groups.units.size, outlook.horizon + 1, numbers.size))
            for place in np.unique(self.member_of_draw[numbers]):
                own = self.member_of_draw[numbers] == place
                gains[..., own] = samplers[place](numbers[own] % len(self.members[place]))
            return gains

        return sample


@dataclass(frozen=True)
class ContestedHazard:
    """One mode's hazard, lessened by the units that other modes will take first."""

    hazard: Hazard
    others: Curves
    tame = False

    def __len__(self) -> int:
        return len(self.hazard)

    def central(self, outlook: Outlook) -> Floats:
        own = self.hazard.central(outlook)
        total = own + outlook.gains(self.others.cumulative_hazard)
        return outlook.gains_for(outlook.chances(total) * own / np.maximum(total, 1e-300))

    def sampler(self, outlook: Outlook, groups: Groups) -> Sampler:
        sample = self.hazard.sampler(outlook, groups)
        alone, contested = (groups.average(one.central(outlook)) for one in (self.hazard, self))
        share = (contested / np.maximum(alone, 1e-300))[:, :, None]
        return lambda numbers: sample(numbers) * share
