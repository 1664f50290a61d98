"""How fast units are used, and so how many of their failures come within a usage limit.

At the age a, a unit's usage is a·u, where log u is normal round μ with the variance σ² + τ²/a.
Mode m has a hazard in proportion to u^γ. With γ = 0 age drives it, and with γ its Weibull shape
usage does. Among the units that fail of it, log u is then normal round μ + γ·σ², so the share of
its failures at the age a that come within the limit U is

    w(a) = Φ((log(U/a) − μ − γ·σ²)/√(σ² + τ²/a))
"""

from collections.abc import Callable, Set
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from lifecore.arrays import Floats, Ints

_NEGLIGIBLE_Z = 4.5  # Next to no unit's usage lies so many standard deviations above the median.
_LEAST_SHARE = 1e-4  # Keeps the weights, and so their ratios, above 0.


@dataclass(frozen=True)
class Usage:
    groups: tuple[tuple[str, ...], ...]
    """The groups of failure modes. `mix` and `shapes` have one value for each."""
    mix: Floats
    """Each group's share of the failures that count."""
    shapes: Floats
    theta: Floats
    """μ, log σ, log τ, and each group's γ over its Weibull shape. Any draws are a second axis."""
    errors: Floats
    """A square root of the covariance of `theta`."""

    @property
    def spread(self) -> Floats:
        return np.asarray(np.exp(self.theta[1]))

    @property
    def powers(self) -> Floats:
        return np.asarray((self.shapes * self.theta[3:].T).T)

    @property
    def log_rates(self) -> Floats:
        """The mean of log u among the units that fail of each group's modes."""
        return np.asarray(self.theta[0] + self.powers * self.spread**2)

    def spread_at(self, ages: Floats) -> Floats:
        return np.asarray(np.sqrt(self.spread**2 + np.exp(2 * self.theta[2]) / ages))

    def of_modes(self, modes: Set[str]) -> Self:
        """Count only the failures of these modes. If no group holds one, nothing changes."""
        mix = self.mix * [not modes.isdisjoint(group) for group in self.groups]
        if not mix.any() or np.array_equal(mix, self.mix):
            return self
        return replace(self, mix=mix / mix.sum())

    def first_age(self, limits: Floats) -> Floats:
        """Return the age before which next to no unit has reached each of these limits."""
        median = limits / np.exp(self.log_rates.max())
        return np.asarray(median * np.exp(-_NEGLIGIBLE_Z * self.spread_at(median / 4)))

    def covered(self, ages: Floats, limits: Floats) -> Floats:
        """Return the share w(a) of failures within the limit, for each age and its limit."""
        shares, near = np.ones(ages.shape), ages > self.first_age(limits)
        room, spread = np.log(limits[near] / ages[near]), self.spread_at(ages[near])
        pairs = zip(self.mix, self.log_rates, strict=True)
        shares[near] = sum(w * special.ndtr((room - rate) / spread) for w, rate in pairs if w)
        return np.maximum(shares, _LEAST_SHARE)

    def units_within(self, ages: Floats, limits: Floats, median: float) -> Floats:
        """Return the share of all units within each age's limit, at this median usage a month."""
        ages = np.maximum(ages, 1e-9)
        room = np.log(limits / ages / median)
        return np.asarray(special.ndtr(room / self.spread_at(ages)))

    def by_step(self, edges: Floats, limits: Floats) -> Floats:
        """Limits × steps: the share w in the middle of each step between these ages."""
        return self.covered(*np.broadcast_arrays((edges[1:] + edges[:-1]) / 2, limits[:, None]))

    def within(
        self, hazard: Callable[[Floats], Floats], ages: Floats, limits: Floats, limit: Ints
    ) -> Floats:
        """Return ∫ w dH up to each age, for the cumulative `hazard` H and `limits[limit]`."""
        ages = np.maximum(ages, 0)
        edges = steps(ages.max(initial=0.0) + 1)
        shares, at_edges = self.by_step(edges, limits), hazard(edges)
        offsets = np.cumsum(shares * np.diff(at_edges), axis=1) - shares * at_edges[1:]
        place = limit * shares.shape[1] + np.searchsorted(edges, ages, side="right") - 1
        return np.asarray(offsets.take(place) + shares.take(place) * hazard(ages))


def steps(oldest: float) -> Floats:
    """Return the ages between which w is taken as constant: months, and parts of the first."""
    return np.concatenate([[0.0], 2.0 ** np.arange(-5, 0), np.arange(1, oldest + 1)])
