"""Gamma regression with a log link, averaged over the sizes that its terms may have.

Claim i has the cost yᵢ, the mean μᵢ = exp(xᵢ·θ) and the variance φᵢ·μᵢ². Only these two moments are
assumed, so costs of 0 are allowed. The score is Σ xᵢ·(yᵢ/μᵢ − 1)/φᵢ, and the information A is
Σ xᵢ·xᵢ'/φᵢ whatever θ is. A *variant* gives each term one of its sizes, which makes a normal prior
with the covariance D. With h = A·θ + score, the variant has

    the posterior covariance C = (A + D⁻¹)⁻¹, the mean C·h, and the evidence exp(h·C·h/2)·√|C/D|

The variants are averaged by their prior weight times their evidence.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
from scipy import special

from lifecore.arrays import Floats
from lifecore.costs.terms import Design, Sizes

_MOST_ROUNDS, _TOLERANCE = 60, 1e-4
_LONGEST_STEP = 0.7  # In the log of any claim's mean cost.


@dataclass(frozen=True)
class Variants:
    spreads: Floats
    """Variants × terms: the prior's standard deviations."""
    weights: Floats

    @classmethod
    def of(cls, prior: Mapping[str, Sizes], names: Sequence[str]) -> Self:
        """Combine the sizes of the named terms in every way."""
        kinds = list(dict.fromkeys(names))
        sizes, weights = np.array(list(product(*(prior[kind] for kind in kinds)))).T
        return cls(sizes.T[:, [kinds.index(name) for name in names]], weights.prod(axis=0))

    def merged(self) -> "Variants":
        """Return the one variant in which each term has its mean variance."""
        return Variants(np.sqrt(self.weights @ self.spreads**2)[None], np.ones(1))


@dataclass(frozen=True)
class CostFit:
    coefficients: Floats
    covariance: Floats
    """It includes how far the variants disagree."""
    variants: Variants
    """The variants, with their posterior weights."""


def regress_costs(
    design: Design, costs: Floats, precisions: Floats, variants: Variants, start: Floats
) -> CostFit:
    """Fit the regression by Fisher scoring. `precisions` are each row's claims over its φ."""
    information, spreads = design.squares(precisions), variants.spreads
    scaling = spreads[:, :, None] * spreads[:, None]
    system = scaling * information + np.eye(start.size)
    covariances = scaling * np.linalg.inv(system)
    log_weights = np.log(variants.weights) - np.linalg.slogdet(system)[1] / 2
    theta, one_group = start, np.zeros(costs.size, dtype=np.int64)
    for _ in range(_MOST_ROUNDS):
        residuals = precisions * (costs * np.exp(-design.times(theta)) - 1)
        pull = information @ theta + design.totals(residuals, one_group, 1)[0]
        means = covariances @ pull
        weights = special.softmax(log_weights + means @ pull / 2)
        step = weights @ means - theta
        length = np.abs(design.times(step)).max(initial=0.0)
        theta = theta + step / max(length / _LONGEST_STEP, 1)
        if length < _TOLERANCE:
            break
    gaps = means - weights @ means
    covariance = np.tensordot(weights, covariances, 1) + (gaps.T * weights) @ gaps
    return CostFit(theta, covariance, Variants(spreads, weights))
