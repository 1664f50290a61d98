"""What a count method hands over: draws of the hazard that lies ahead."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from lifecore.arrays import Floats, Ints, contract, total_by
from lifecore.counts.groups import Groups
from lifecore.counts.outlook import Outlook
from lifecore.curves import Curves

Sampler = Callable[[Ints], Floats]
"""From the numbers of some draws to their gains in hazard, as groups × columns × draws."""

_NODES = 24
_TAME_SPREAD = 0.1


class Hazard(Protocol):
    """The hazard of one failure mode under one method."""

    def __len__(self) -> int:
        """The number of distinct draws."""

    @property
    def tame(self) -> bool:
        """Whether every draw is so near the centre that units of unlike age may be averaged."""

    def central(self, outlook: Outlook) -> Floats:
        """Rows × columns: the gains in hazard that give the expected counts."""

    def sampler(self, outlook: Outlook, groups: Groups) -> Sampler: ...


@dataclass(frozen=True)
class CurveHazard:
    """Draws of a life distribution round its estimate."""

    estimate: Curves
    draws: Curves

    def __len__(self) -> int:
        return len(self.draws)

    @property
    def tame(self) -> bool:
        return bool(self.draws.theta.std(axis=1).max() < _TAME_SPREAD)

    def central(self, outlook: Outlook) -> Floats:
        return outlook.gains(self.estimate.cumulative_hazard)

    def sampler(self, outlook: Outlook, groups: Groups) -> Sampler:
        ages = outlook.all_ages
        terms = Interpolation(self.estimate, ages[groups.share > 0])
        place = groups.of_row[:, None] * ages.shape[1] + np.arange(ages.shape[1])
        weights = np.broadcast_to(groups.share[:, None], ages.shape)
        at_ages = terms.weights(ages, weights, place, groups.units.size * ages.shape[1])
        at_ages = at_ages.reshape(groups.units.size, ages.shape[1], -1)
        unseen, ahead = np.split(at_ages, [outlook.delay_shares.size], axis=1)
        unreported = outlook.delay_shares @ (ahead[:, :1] - unseen)
        matrix = np.concatenate([unreported[:, None], np.diff(ahead, axis=1)], axis=1)

        def sample(numbers: Ints) -> Floats:
            ratios = terms.ratios(replace(self.draws, theta=self.draws.theta[:, numbers]))
            return np.maximum(contract(matrix, ratios), 0)

        return sample


class Interpolation:
    """Turns weighted sums of a draw's H over many ages into sums over two dozen nodes.

    What is interpolated, by local cubics, is the ratio of the draw's H to the estimate's. That
    is far smoother than H, and makes the sums exact at the estimate.
    """

    def __init__(self, estimate: Curves, ages: Floats) -> None:
        self.estimate = estimate
        distinct = np.unique(ages[ages > 0])
        self.exact = distinct.size <= _NODES
        if self.exact:
            self.nodes = distinct if distinct.size else np.ones(1)
        else:
            # Even in log-age among young units, and in age among old ones.
            fine = np.geomspace(distinct[0], distinct[-1], 1000)
            position = np.log(fine) + 4 * fine / fine[-1]
            even = np.linspace(position[0], position[-1], _NODES)
            self.nodes = np.exp(np.interp(even, position, np.log(fine)))
        self.log_nodes = np.log(self.nodes)[:, None]
        self.log_reference = estimate.log_cumulative_hazard(self.log_nodes)

    def weights(self, ages: Floats, weights: Floats, place: Ints, places: int) -> Floats:
        """Places × nodes: applied to `ratios`, it gives Σ weights·H(ages) for each place."""
        size = self.nodes.size
        used = (ages > 0) & (weights != 0)
        ages, first = ages[used], place[used] * size
        terms = weights[used] * self.estimate.cumulative_hazard(ages)
        node = np.searchsorted(self.nodes, ages)
        if self.exact:
            return total_by(first + node, terms, places * size).reshape(places, size)
        near = np.clip(node - 2, 0, size - 4) + np.arange(4)[:, None]
        x, knots = np.log(ages), self.log_nodes[near, 0]
        basis = np.ones(near.shape)
        for shift in (1, 2, 3):
            other = np.roll(knots, shift, axis=0)
            basis *= (x - other) / (knots - other)
        return total_by(first + near, basis * terms, places * size).reshape(places, size)

    @np.errstate(all="ignore")
    def ratios(self, draws: Curves) -> Floats:
        """Nodes × draws. The cap keeps a wild draw finite; it fails every unit all the same."""
        log_ratio = draws.log_cumulative_hazard(self.log_nodes) - self.log_reference
        return np.exp(np.fmin(log_ratio, 200.0))
