"""What a model has estimated that a reader will ask about: changes, the rush and the cost trend."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from lifecore.adaptive.model import AdaptiveModel
from lifecore.forecasting.model import Model

_Z = float(special.ndtri(0.95))


@dataclass(frozen=True)
class Effect:
    """A factor on the rate of failures or on their cost, with its 90% interval.

    Attributes
    ----------
    kind : {"change", "rush", "cost trend"}
    mode : str or None
        None where modes are pooled, and for the cost trend.
    label : str
        Which change, which month before the end of cover, or "a year".
    ratio, lower, upper : float
        0.5 for a change that halved the rate; 1.04 for costs that rise by 4% a year.

    Examples
    --------
    >>> result = lifecore.forecast(fleet, changes=[{"built_from": "2023-01-01"}], replicates=500)
    >>> [change] = result.headline.effects
    >>> change.label, change.lower < 1 < change.upper
    ('built from 2023-01-01', True)
    """

    kind: str
    mode: str | None
    label: str
    ratio: float
    lower: float
    upper: float


def effects_of(model: Model) -> Iterator[Effect]:
    for fit in model.modes.values():
        if isinstance(fit, AdaptiveModel) and (fit.changes or fit.last_months):
            _, rush, changes, _ = fit.split(np.column_stack(fit.posterior()))
            for change, size in zip(fit.changes, changes, strict=True):
                yield _effect("change", fit.mode, str(change), *size)
            for left, size in enumerate(rush[::-1], 1):
                yield _effect("rush", fit.mode, f"month {left} from the end of cover", *size)
    if model.costs and any(model.costs.trend):
        yield _effect("cost trend", None, "a year", *model.costs.trend)


def _effect(kind: str, mode: str | None, label: str, log: float, error: float) -> Effect:
    return Effect(kind, mode, label, *np.exp(log + _Z * error * np.array([0, -1, 1])).tolist())
