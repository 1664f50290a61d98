"""Draws of the hazard to come: all that the simulator needs of a method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np
from scipy import sparse

from lifecore.arrays import Floats, Ints, Sampler, contract
from lifecore.fitting.curves import Curves
from lifecore.fleet.exposure import Exposure
from lifecore.streams import RandomStreams

_NODES, _FEW_NODES = 24, 10  # The ages at which a draw's cumulative hazard is worked out.
_LARGEST_INCREMENT = 1e15
_PRECISE_SPREAD, _DRAWS_TO_TELL = 0.1, 1_000  # A fit is precise if no parameter spreads more.


class Hazard(Protocol):
    """The hazard of one failure mode on one exposure: its centre, and draws round it."""

    @property
    def central(self) -> Floats:
        """Pools × columns: the hazard increments that give the expected counts."""

    @property
    def precise(self) -> bool:
        """Whether every draw is so near the centre that units of unlike age may be averaged."""

    def sampler(self, shares: Floats) -> Sampler:
        """Return a sampler for groups, given as groups × pools each pool's share of the units."""


def central_total(hazards: Sequence[Hazard]) -> Floats:
    """Add up the central hazard increments of all modes."""
    total = hazards[0].central.copy()
    for hazard in hazards[1:]:
        total += hazard.central
    return total


@dataclass(frozen=True)
class CurveModel:
    """One or several life distributions: the estimate, replicates and weight of each."""

    estimates: Sequence[Curves]
    replicates: Sequence[Curves]
    weights: Sequence[float] = (1.0,)

    def draw(self, exposure: Exposure, draws: int, shocks: RandomStreams) -> "CurveHazard":
        cache, increments_of = exposure.future_cache, exposure.hazard_increments
        increments = [
            cache.once(curve.key, partial(increments_of, curve.cumulative_hazard))
            for curve in self.estimates
        ]
        if len(increments) == 1:
            return CurveHazard(increments[0], self, exposure, np.zeros(draws, dtype=np.int64))
        even = (shocks("average").permutation(draws) + 0.5) / draws
        member = np.searchsorted(np.cumsum(self.weights)[:-1], even)
        return CurveHazard(np.average(increments, 0, self.weights), self, exposure, member)


@dataclass(frozen=True)
class CurveHazard:
    central: Floats
    model: CurveModel
    exposure: Exposure
    member: Ints
    """The index of the model's life distribution that each draw comes from."""

    @property
    def precise(self) -> bool:
        first, *others = self.model.replicates
        return not others and _is_precise(first)

    def sampler(self, shares: Floats) -> Sampler:
        pairs = zip(self.model.estimates, self.model.replicates, strict=True)
        samplers = [_interpolated(*pair, self.exposure, shares) for pair in pairs]

        def sample(draws: slice) -> Floats:
            numbers, member = np.arange(draws.start, draws.stop), self.member[draws]
            if len(samplers) == 1:
                return samplers[0](numbers)
            increments = np.empty((len(shares), self.central.shape[1], numbers.size), np.float32)
            for place in np.unique(member):
                increments[..., member == place] = samplers[place](numbers[member == place])
            return increments

        return sample


def _is_precise(draws: Curves) -> bool:
    return bool(draws.theta[:, :_DRAWS_TO_TELL].std(axis=1).max() < _PRECISE_SPREAD)


def _interpolated(
    estimate: Curves, draws: Curves, exposure: Exposure, shares: Floats
) -> Callable[[Ints], Floats]:
    """Return a function from the numbers of draws to increments, as groups × columns × draws.

    A draw's cumulative hazard H is worked out only at a few nodes. What is interpolated is its
    ratio to the estimate's H, which is far smoother than H, and is exact at the estimate.
    """
    nodes = _FEW_NODES if draws.family.smooth and _is_precise(draws) else _NODES
    memo = exposure.future_cache
    sums, ages = memo.once(shares.tobytes(), lambda: _sums_by_group(exposure, shares))
    log_nodes, basis = memo.once((ages.tobytes(), nodes), lambda: _local_cubics(ages, nodes))
    matrix = memo.once(
        (shares.tobytes(), nodes, estimate.key),
        lambda: sums @ (basis * estimate.cumulative_hazard(ages)[:, None]),
    )
    matrix = matrix.reshape(len(shares), exposure.edges.size, -1)
    reference = estimate.log_cumulative_hazard(log_nodes[:, None])

    @np.errstate(all="ignore")
    def sample(numbers: Ints) -> Floats:
        chosen = draws
        if len(draws) > 1:
            chosen = replace(draws, theta=draws.theta.take(numbers % len(draws), axis=1))
        log_ratio = chosen.log_cumulative_hazard(log_nodes[:, None]) - reference
        # The caps keep a wild draw finite; it fails every unit all the same.
        ratio = np.exp(np.fmin(log_ratio, 200.0, out=log_ratio), out=log_ratio)
        increments = contract(matrix, ratio)
        increments = increments.clip(0, _LARGEST_INCREMENT, out=increments).astype(np.float32)
        return np.broadcast_to(increments, (*matrix.shape[:2], numbers.size))

    return sample


def _sums_by_group(exposure: Exposure, shares: Floats) -> tuple[sparse.csr_array, Floats]:
    """Return the matrix that turns H at some ages into groups × columns, and those ages."""
    ages, at, cell, weight = exposure.increment_terms
    columns = exposure.edges.size
    track, column = np.divmod(cell, columns)
    weights = exposure.by_track(shares)[:, track] * (weight * (ages[at] > 0))
    group, term = np.nonzero(weights)
    used = np.bincount(at[term], minlength=ages.size) > 0
    places = group * columns + column[term], (np.cumsum(used) - 1)[at[term]]
    sums = sparse.csr_array((weights[group, term], places), (len(shares) * columns, used.sum()))
    return sums, ages[used]


def _local_cubics(ages: Floats, count: int) -> tuple[Floats, Floats]:
    """Return nodes, as log-ages, and the ages × nodes weights of cubic interpolation."""
    x = np.log(ages)
    if ages.size <= count:
        return x if x.size else np.zeros(1), np.eye(x.size, max(x.size, 1))
    # Even in log-age among young units, and in age among old ones.
    fine = np.geomspace(ages[0], ages[-1], 1000)
    position = np.log(fine) + 4 * fine / fine[-1]
    nodes = np.interp(np.linspace(position[0], position[-1], count), position, np.log(fine))
    near = np.clip(np.searchsorted(nodes, x) - 2, 0, count - 4) + np.arange(4)[:, None]
    cubics, basis = np.ones(near.shape), np.zeros((x.size, count))
    for shift in (1, 2, 3):
        other = np.roll(nodes[near], shift, axis=0)
        cubics *= (x - other) / (nodes[near] - other)
    basis[np.arange(x.size), near] = cubics
    return nodes, basis


@dataclass(frozen=True)
class Adjustment:
    """How the units that are forecast differ from those that were fitted."""

    ratio: float = 1.0
    ratios: Floats | None = None
    """Draws of `ratio`, for a hazard that is borrowed from other units."""
    competing: Curves | None = None
    """Failure modes that take units out of service, but are not counted."""

    def applied_to(self, hazard: Hazard, exposure: Exposure) -> Hazard:
        if self.ratios is None and self.competing is None:
            return hazard
        central = counted = self.ratio * hazard.central
        if self.competing is not None:
            total = counted + exposure.hazard_increments(self.competing.cumulative_hazard)
            failing = exposure.failure_probabilities(total) * counted / np.maximum(total, 1e-300)
            central = exposure.increments_for(failing)
        return _AdjustedHazard(central, hazard, self.factors)

    @property
    def factors(self) -> Floats:
        """The draws of `ratio` as multiples of it."""
        return np.ones(1) if self.ratios is None else self.ratios / self.ratio


@dataclass(frozen=True)
class _AdjustedHazard:
    central: Floats
    hazard: Hazard
    factors: Floats
    precise = False

    def sampler(self, shares: Floats) -> Sampler:
        sample, factors = self.hazard.sampler(shares), self.factors
        moved = shares @ self.central / np.maximum(shares @ self.hazard.central, 1e-300)

        def adjusted(draws: slice) -> Floats:
            drawn = factors[np.arange(draws.start, draws.stop) % factors.size]
            increments: Floats = sample(draws) * moved[:, :, None] * drawn
            return np.minimum(increments, _LARGEST_INCREMENT).astype(np.float32)

        return adjusted
