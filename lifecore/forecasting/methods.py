"""The count methods. Each fits a model to the exposure on record, and knows nothing of the rest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lifecore.errors import WithheldError
from lifecore.fitting.bootstrap import Bootstrap
from lifecore.fitting.known_shape import weibayes
from lifecore.forecasting.adaptive_modes import fit_modes
from lifecore.forecasting.hazards import CurveModel
from lifecore.forecasting.mode_fits import ModeFits, family_label
from lifecore.forecasting.model import Method, Model

AVERAGE = "average"
"""The family of a result that averages over several."""


def _adaptive(fits: ModeFits, _family: str | None, oldest_to_come: float) -> Model:
    modes, recorded_modes, costs = fit_modes(fits, oldest_to_come)
    return Model(
        method=ADAPTIVE,
        family=AVERAGE,
        modes={model.mode: model for model in modes},
        recorded_modes=recorded_modes,
        costs=costs,
        factors=fits.factors,
        oldest_age=fits.oldest_age,
        replicates=fits.options.replicates,
    )


def _weibayes(fits: ModeFits, _family: str | None, _oldest: float) -> Model:
    assert fits.options.shape is not None
    fitted = weibayes(fits.tables[0], fits.options.shape)
    draws = fitted.draws(fits.options.replicates, fits.streams("weibayes"))
    return _of_curves(fits, WEIBAYES, "weibull", [CurveModel([fitted.estimate], [draws])])


def _direct(fits: ModeFits, family: str | None, _oldest: float) -> Model:
    if family == AVERAGE:
        return _averaged(fits)
    chosen = fits.choose(family)
    return _bootstrapped(fits, DIRECT, family_label(chosen), fits.bootstraps(chosen))


def _gpq(fits: ModeFits, family: str | None, _oldest: float) -> Model:
    chosen = fits.choose(family, pivots=True)
    return _bootstrapped(fits, GPQ, family_label(chosen), fits.bootstraps(chosen))


def _calibration(fits: ModeFits, family: str | None, _oldest: float) -> Model:
    chosen, fleet = fits.choose(family), fits.exposure.fleet
    bootstraps = fits.bootstraps(chosen)
    kept = min(len(mode.replicates) for mode in bootstraps)
    extra = np.sum([mode.failures[:kept] for mode in bootstraps], axis=0) - fits.claims.count.sum()
    survivors = np.maximum(1 - extra * (not fleet.repaired) / max(fleet.survivors.sum(), 1), 0)
    model = _bootstrapped(fits, CALIBRATION, family_label(chosen), bootstraps)
    return replace(model, survivors=survivors)


def _plug_in(fits: ModeFits, family: str | None, _oldest: float) -> Model:
    if fits.options.shape is None:
        chosen = fits.choose(family)
        family, curves = family_label(chosen), [fit.curve for fit in chosen]
    elif fits.claims.count.size:
        family, curves = "weibull", [weibayes(fits.tables[0], fits.options.shape).estimate]
    else:
        raise WithheldError("With no failures there is no estimate to plug in.")
    return _of_curves(fits, PLUG_IN, family, [CurveModel([curve], [curve]) for curve in curves])


def _of_curves(fits: ModeFits, method: Method, family: str, modes: Sequence[CurveModel]) -> Model:
    return Model(
        method=method,
        family=family,
        modes=dict(zip(fits.modes, modes, strict=True)),
        recorded_modes=[claims.modes for claims in fits.modes.values()],
        costs=fits.costs,
        factors=fits.factors,
        oldest_age=fits.oldest_age,
        replicates=0 if method.plugs_in else fits.options.replicates,
        rush=fits.rush,
    )


def _bootstrapped(fits: ModeFits, method: Method, family: str, modes: list[Bootstrap]) -> Model:
    curves = [
        CurveModel([mode.estimate], [mode.pivots() if method.needs_pivots else mode.replicates])
        for mode in modes
    ]
    return replace(
        _of_curves(fits, method, family, curves),
        replicates=min(len(mode.replicates) + mode.dropped for mode in modes),
        dropped=max(mode.dropped for mode in modes),
        resampling=modes[0].resampling,
    )


def _averaged(fits: ModeFits) -> Model:
    """Average the direct method over the families that fit nearly as well as the best."""
    choices, weights = fits.blend
    by_choice = [fits.bootstraps(chosen) for chosen in choices]
    modes = [
        CurveModel([b.estimate for b in of_mode], [b.replicates for b in of_mode], weights.tolist())
        for of_mode in zip(*by_choice, strict=True)
    ]
    alone = [_bootstrapped(fits, DIRECT, AVERAGE, bootstraps) for bootstraps in by_choice]
    share_dropped = float(weights @ [model.dropped / model.replicates for model in alone])
    return replace(
        _of_curves(fits, DIRECT, AVERAGE, modes),
        dropped=round(share_dropped * fits.options.replicates),
        resampling=alone[0].resampling,
    )


ADAPTIVE = Method(
    "adaptive",
    _adaptive,
    "which follows the failure rate as it changes from month to month",
    adapts=True,
)
WEIBAYES = Method("weibayes", _weibayes, "because a Weibull shape was given")
DIRECT = Method("direct", _direct, averages_families=True)
GPQ = Method("gpq", _gpq, needs_pivots=True)
CALIBRATION = Method("calibration", _calibration, calibrates=True)
PLUG_IN = Method("plug-in", _plug_in, plugs_in=True)
METHODS = {m.name: m for m in (ADAPTIVE, WEIBAYES, DIRECT, GPQ, CALIBRATION, PLUG_IN)}
"""The most trusted comes first. The first that gives a forecast is the headline."""
