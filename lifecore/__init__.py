"""Warranty and reliability statistics: arrays in, frozen dataclasses out.

The public names are those of `__all__`. They are imported on first use, so that the command line
starts without NumPy.

Examples
--------
The examples of all public names go on from here, with a simulated fleet in which one lot is bad.

>>> import numpy as np, pandas as pd, lifecore
>>> from lifecore.simulated.cohorts import simulate_product
>>> lot = np.tile([f"L{number}" for number in range(1, 13)], 3)
>>> made = simulate_product(np.random.default_rng(0), factor=lambda c, _: 1 + 2 * (lot[c] == "L5"))
>>> fleet = lifecore.make_fleet(made.cohorts.assign(lot=lot), made.failures, as_of="2023-12-31")
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lifecore.adaptive.prior import Prior as Prior
    from lifecore.errors import InputError as InputError
    from lifecore.errors import WithheldError as WithheldError
    from lifecore.fitting.fits import Fit as Fit
    from lifecore.fitting.fits import fit as fit
    from lifecore.fitting.fits import fit_families as fit_families
    from lifecore.fitting.known_shape import Weibayes as Weibayes
    from lifecore.fitting.known_shape import weibayes as weibayes
    from lifecore.fitting.life_table import LifeTable as LifeTable
    from lifecore.fleet.estimate import Estimate as Estimate
    from lifecore.fleet.fleet import Fleet as Fleet
    from lifecore.forecasting.distributions import Bounds as Bounds
    from lifecore.forecasting.effects import Effect as Effect
    from lifecore.forecasting.factors import FactorRatio as FactorRatio
    from lifecore.forecasting.forecast import Forecast as Forecast
    from lifecore.forecasting.forecast import forecast as forecast
    from lifecore.forecasting.forecaster import Refusal as Refusal
    from lifecore.forecasting.options import ForecastOptions as ForecastOptions
    from lifecore.forecasting.prediction import Prediction as Prediction
    from lifecore.imputation.make_fleet import make_fleet as make_fleet
    from lifecore.lifetimes.at_age import AgeEstimate as AgeEstimate
    from lifecore.lifetimes.at_age import age_estimates as age_estimates
    from lifecore.lifetimes.field import field_intervals as field_intervals
    from lifecore.lifetimes.interval import LifeInterval as LifeInterval
    from lifecore.lifetimes.sample import sample_intervals as sample_intervals
    from lifecore.portfolio.joint import forecast_portfolio as forecast_portfolio
    from lifecore.portfolio.prior import learn_prior as learn_prior
    from lifecore.recall.batch import Batch as Batch
    from lifecore.recall.comparison import Comparison as Comparison
    from lifecore.recall.decision import Decision as Decision
    from lifecore.recall.risk import RecallRisk as RecallRisk
    from lifecore.recall.risk import Risk as Risk
    from lifecore.recall.risk import recall_risk as recall_risk
    from lifecore.recall.scan import Alert as Alert
    from lifecore.recall.scan import scan_batches as scan_batches
    from lifecore.reserving.close import Close as Close
    from lifecore.reserving.of_fleets import reserve as reserve

_EXPORTS = {
    "adaptive.prior": "Prior",
    "errors": "InputError WithheldError",
    "fitting.fits": "Fit fit fit_families",
    "fitting.known_shape": "Weibayes weibayes",
    "fitting.life_table": "LifeTable",
    "fleet.estimate": "Estimate",
    "fleet.fleet": "Fleet",
    "forecasting.distributions": "Bounds",
    "forecasting.effects": "Effect",
    "forecasting.factors": "FactorRatio",
    "forecasting.forecast": "Forecast forecast",
    "forecasting.forecaster": "Refusal",
    "forecasting.options": "ForecastOptions",
    "forecasting.prediction": "Prediction",
    "lifetimes.at_age": "AgeEstimate age_estimates",
    "lifetimes.field": "field_intervals",
    "lifetimes.interval": "LifeInterval",
    "lifetimes.sample": "sample_intervals",
    "portfolio.joint": "forecast_portfolio",
    "portfolio.prior": "learn_prior",
    "recall.batch": "Batch",
    "recall.comparison": "Comparison",
    "recall.decision": "Decision",
    "recall.risk": "RecallRisk Risk recall_risk",
    "recall.scan": "Alert scan_batches",
    "reserving.close": "Close",
    "reserving.of_fleets": "reserve",
    "imputation.make_fleet": "make_fleet",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'lifecore' has no attribute {name!r}")
    return getattr(import_module(f"lifecore.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
