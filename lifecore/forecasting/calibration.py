"""The calibration bootstrap: sections 5.2 and 7.2 of Tian, Meng, Nordman and Meeker."""

import numpy as np
from scipy import special

from lifecore.arrays import Floats, contract
from lifecore.errors import WithheldError
from lifecore.fleet.exposure import PERIODS
from lifecore.forecasting.distributions import Calibrated, Distribution, Exact, Simulated
from lifecore.forecasting.simulator import CountSimulator

# Past this the plug-in's tail is rounding error, and the calibrated bound means nothing.
_SMALLEST_TAIL = 1e-10


def calibrate(
    plug_in: list[Exact],
    at_estimate: CountSimulator,
    at_replicates: CountSimulator,
    survivors: Floats,
    levels: tuple[float, ...],
    rng: np.random.Generator,
) -> list[Distribution]:
    """Calibrate each target's plug-in distribution G by the distribution of U = G(Y†; θ*).

    Y† is a future count drawn under the estimate, and θ* a bootstrap replicate. `survivors` is each
    replicate's survivors as a multiple of the data's. Both Y† and G use the binomial with the mean
    and variance of the Poisson-binomial; for one cohort that is exact.
    """
    trials, p = _binomials(at_estimate, np.ones(1))
    future = rng.binomial(np.round(trials * survivors).astype(np.int64), p)
    trials, p = _binomials(at_replicates, survivors)
    u = np.where(future >= trials, 1.0, special.betaincc(future + 1, trials - future, p))
    targets = [Calibrated(exact, Simulated.of(row)) for exact, row in zip(plug_in, u, strict=True)]
    tail = np.array((1 - max(levels)) / 2)
    for target in targets:
        uncertain = target.plug_in.exceedance(np.array(target.median(), dtype=np.int64)) > 1e-6
        nearest = min(target.levels.lower(tail), 1 - target.levels.upper(tail))
        if uncertain and nearest < _SMALLEST_TAIL:
            raise WithheldError(
                "Calibration breaks down: the parameters are so uncertain that the calibrated "
                "level is 0 or 1. Use the direct or the GPQ method."
            )
    return list(targets)


def _binomials(simulator: CountSimulator, survivors: Floats) -> tuple[Floats, Floats]:
    """Return the trials and the probability of the matching binomials, as targets × draws."""
    means, squares = [], []
    for chunk in simulator.chunks(survivors.size):
        periods = simulator.failure_probabilities(chunk)[0][:, PERIODS].astype(float)
        by_target = np.concatenate([periods, np.cumsum(periods, axis=1)], axis=1)
        means.append(contract(simulator.units, by_target))
        squares.append(contract(simulator.units, by_target**2))
    mean, square = np.hstack(means), np.hstack(squares)
    # The count of repaired units is Poisson: a binomial of very many trials.
    least = np.maximum(mean * 1e-12, 1e-100)
    p = least if simulator.exposure.fleet.repaired else square / np.maximum(mean, 1e-100)
    p = np.clip(p, least, 1.0)
    return mean / p * survivors, p
