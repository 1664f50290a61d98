"""Warranty and reliability statistics: arrays in, frozen dataclasses out.

The public names are those of `__all__`. They are imported on first use, so that the command line
starts without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lifecore.batches.scan import scan_batches as scan_batches
    from lifecore.batches.selection import Batch as Batch
    from lifecore.building import make_fleet as make_fleet
    from lifecore.counts.adaptive.portfolio import learn_prior as learn_prior
    from lifecore.counts.forecasting import Forecast as Forecast
    from lifecore.counts.forecasting import forecast as forecast
    from lifecore.counts.prediction import Prediction as Prediction
    from lifecore.counts.recall import RecallRisk as RecallRisk
    from lifecore.counts.recall import recall_risk as recall_risk
    from lifecore.errors import InputError as InputError
    from lifecore.errors import WithheldError as WithheldError
    from lifecore.fitting import Fit as Fit
    from lifecore.fitting import fit as fit
    from lifecore.fitting import fit_families as fit_families
    from lifecore.fleet import Fleet as Fleet
    from lifecore.known_shape import weibayes as weibayes
    from lifecore.life_table import LifeTable as LifeTable
    from lifecore.lifetimes.at_age import age_estimates as age_estimates
    from lifecore.lifetimes.field import field_intervals as field_intervals
    from lifecore.lifetimes.interval import LifeInterval as LifeInterval
    from lifecore.lifetimes.sample import sample_intervals as sample_intervals

_HOMES = {
    "Batch": "batches.selection",
    "Fit": "fitting",
    "Fleet": "fleet",
    "Forecast": "counts.forecasting",
    "InputError": "errors",
    "LifeInterval": "lifetimes.interval",
    "LifeTable": "life_table",
    "Prediction": "counts.prediction",
    "RecallRisk": "counts.recall",
    "WithheldError": "errors",
    "age_estimates": "lifetimes.at_age",
    "field_intervals": "lifetimes.field",
    "fit": "fitting",
    "fit_families": "fitting",
    "forecast": "counts.forecasting",
    "learn_prior": "counts.adaptive.portfolio",
    "make_fleet": "building",
    "recall_risk": "counts.recall",
    "sample_intervals": "lifetimes.sample",
    "scan_batches": "batches.scan",
    "weibayes": "known_shape",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'lifecore' has no attribute {name!r}")
    return getattr(import_module(f"lifecore.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
