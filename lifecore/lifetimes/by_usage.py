"""Turns a life distribution in months into one in usage, such as miles.

A unit that is used at the rate u reaches the usage x at the age x/u, and its hazard in mode m is
that of all units times u^γ/E(u^γ). The share that has failed by x is averaged over the rates.
"""

from collections.abc import Sequence, Set

import numpy as np

from lifecore.arrays import Floats
from lifecore.fleet.usage import Usage
from lifecore.lifetimes.curve_pool import CurvePool, LogHazard

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)


def in_usage(pool: CurvePool, usage: Usage, modes: Sequence[Set[str]]) -> LogHazard:
    """Return the pool's log H as a function of log-usage. `usage` has a draw for each curve."""
    log_sds = usage.powers * usage.spread
    mixes = np.array([usage.of_modes(names).mix for names in modes])
    factors = (mixes @ np.exp(log_sds * node - log_sds**2 / 2) for node in _NODES)
    shifts = [np.log(factor + 1e-300) for factor in factors]

    def log_hazard(log_usages: Floats) -> Floats:
        failed: Floats = np.zeros(())
        for node, weight, shift in zip(_NODES, _WEIGHTS / _WEIGHTS.sum(), shifts, strict=True):
            log_ages = log_usages - usage.theta[0] - usage.spread * node
            failed = failed - weight * np.expm1(-np.exp(pool.log_hazard(log_ages, shift)))
        return np.asarray(np.log(-np.log1p(-np.minimum(failed, 1))))

    return log_hazard
