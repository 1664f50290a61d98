"""A fleet's forecast: the headline, every other prediction, and a reason for each refusal."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lifecore.adaptive.prior import Prior
from lifecore.errors import InputError, WithheldError
from lifecore.fitting.fits import Fit
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.naming import mode_name
from lifecore.forecasting.columns import bounds_columns, target_columns
from lifecore.forecasting.factors import FactorRatio, require_factors
from lifecore.forecasting.forecast_sum import add_up
from lifecore.forecasting.forecaster import Absurd, Forecaster, Refusal, choose_headline
from lifecore.forecasting.mode_fits import ModeFits
from lifecore.forecasting.options import ForecastOptions
from lifecore.forecasting.prediction import Prediction
from lifecore.names import DEFAULT_LEVELS, Horizon, Resampling
from lifecore.records.wording import plural
from lifecore.streams import Seed


@dataclass(frozen=True, repr=False)
class Forecast:
    """Every prediction that could be made, and a reason for each other.

    Attributes
    ----------
    headline : Prediction or None
        The one to act on. None if the forecast is withheld.
    reason : str
        Why the headline is the headline, or why there is none.
    predictions : tuple of Prediction
        The headline first.
    refusals : tuple of Refusal
    fits : dict of tuple of Fit
        By failure mode, or under None where modes are pooled. The best comes first.
    factors : tuple of FactorRatio
        One for each value of each of the `factors` asked for.
    notes : tuple of str
        What was left out or had no effect, and what the headline rests on.
    fleet : Fleet
    horizon : int
        The number of periods.
    levels : tuple of float
    covers : tuple of Forecast
        The terms of which it is the sum: one for each of the fleet's covers.

    Examples
    --------
    >>> lifecore.forecast(fleet, horizon=3, methods="plug-in", families="weibull")
    <Forecast of simulated as of 2023-12-31: 203 failures in 3 months (90%: 180 to 226), by plug-in>
    """

    predictions: tuple[Prediction, ...]
    refusals: tuple[Refusal, ...]
    reason: str
    exposure: Exposure = field(repr=False)
    mode_fits: ModeFits = field(repr=False)
    notes: tuple[str, ...] = ()
    fitted: bool = field(default=False, repr=False)
    """Whether a method had a model, even if the counts that followed from it were absurd."""
    of_covers: tuple["Forecast", ...] = field(default=(), repr=False)
    """Empty with one cover. With several, `exposure` and `mode_fits` are those of the first."""

    def __repr__(self) -> str:
        calendar, headline = self.fleet.calendar, self.headline
        name = f"Forecast of {self.fleet.product}" + (
            f" as of {calendar.as_of}" if calendar else ""
        )
        if headline is None:
            return f"<{name} is withheld: {self.reason}>"
        counts, at = headline.counts, np.argmin(np.abs(np.array(self.levels) - 0.9))
        span = plural(self.horizon, "month" if calendar else "period")
        return (
            f"<{name}: {counts.expected[-1]:,.0f} failures in {span} ({100 * self.levels[at]:g}%: "
            f"{counts.lower[-1, at]:,.0f} to {counts.upper[-1, at]:,.0f}), by {headline.method}>"
        )

    @property
    def headline(self) -> Prediction | None:
        return self.predictions[0] if self.predictions else None

    @property
    def covers(self) -> tuple["Forecast", ...]:
        return self.of_covers or (self,)

    @property
    def fleet(self) -> Fleet:
        return self.exposure.fleet

    @property
    def horizon(self) -> int:
        return max(one.exposure.periods for one in self.covers)

    @property
    def levels(self) -> tuple[float, ...]:
        return self.mode_fits.options.levels

    @property
    def fits(self) -> Mapping[str | None, tuple[Fit, ...]]:
        if self.of_covers:
            return {
                mode_name(one.fleet, mode): fits
                for one in self.of_covers
                for mode, fits in one.fits.items()
            }
        return dict(zip(self.mode_fits.modes, self.mode_fits.fits, strict=True))

    @property
    def factors(self) -> tuple[FactorRatio, ...]:
        if self.of_covers:
            return tuple(
                replace(ratio, factor=f"{ratio.factor} ({part})") if part else ratio
                for part, ratios in ((one.fleet.part, one.factors) for one in self.of_covers)
                for ratio in ratios
            )
        factors = self.mode_fits.factors
        return factors.ratios(self.mode_fits.exposure.fleet) if factors else ()

    def get(self, method: str, family: str | None = None) -> Prediction:
        """Return a method's prediction for a family, or for its best. Raises if it is withheld."""
        for prediction in self.predictions:
            if prediction.method == method and family in (None, prediction.family):
                return prediction
        for refusal in self.refusals:
            if refusal.method == method and family in (None, refusal.family):
                raise WithheldError(refusal.reason)
        raise InputError(f"The forecast was not asked for {method} {family or ''}".strip() + ".")

    def columns(self, prediction: Prediction) -> dict[str, Any]:
        """Return one prediction as the columns of a long table."""
        return {
            "product": self.fleet.product,
            "method": prediction.method,
            "family": prediction.family,
            "is_headline": prediction is self.headline,
            **target_columns(self.fleet.calendar, self.horizon, len(self.levels)),
            **bounds_columns(self.levels, prediction.counts, prediction.costs),
            "expected_unsold": np.repeat(prediction.expected_unsold, len(self.levels)),
        }

    def to_frame(self) -> pd.DataFrame:
        """Return all predictions in one long table. Raises if the forecast is withheld."""
        if not self.predictions:
            raise WithheldError(self.reason)
        frames = [pd.DataFrame(self.columns(prediction)) for prediction in self.predictions]
        return pd.concat(frames, ignore_index=True).dropna(axis=1, how="all")


def forecast(
    fleet: Fleet,
    *,
    horizon: Horizon = 12,
    step: float = 1.0,
    methods: str | Iterable[str] = (),
    families: str | Iterable[str] = (),
    levels: float | Iterable[float] = DEFAULT_LEVELS,
    replicates: int = 10_000,
    resampling: Resampling = "auto",
    shape: float | None = None,
    by_mode: bool = True,
    cost_per_claim: float | None = None,
    withhold_stale: bool = True,
    prior: Prior | None = None,
    rng: Seed = None,
    options: ForecastOptions | None = None,
    cost_trend: float | None = None,
    changes: Iterable[Mapping[str, Any]] = (),
    like: Fleet | None = None,
    withhold_absurd: bool = True,
    factors: str | Iterable[str] = (),
) -> Forecast:
    """Forecast how many of a fleet's units will fail, and what that will cost.

    Parameters
    ----------
    fleet : Fleet
        From `make_fleet`. Each of its covers is forecast to its own end, and they are added up.
    horizon : int or "warranty"
        The number of periods, or all claims that remain.
    step : float
        The length of a period on the age clock. With dates, periods are calendar months.
    methods : str or list of str
        Of "adaptive", "direct", "gpq", "calibration", "plug-in" and "weibayes". Default: adaptive,
        direct, GPQ and plug-in, as they apply.
    families : str or list of str
        Life families, such as "weibull". Default: the best by AIC, and those nearly as good.
    levels : float or list of float
        Two-sided levels of the intervals, with equal tails.
    replicates : int
        The number of bootstrap replicates, and of draws.
    resampling : {"auto", "exact", "grouped"}
        Whether failures in a replicate have exact ages, or are grouped as in the data.
    shape : float, optional
        A known Weibull shape, which gives Weibayes bounds.
    by_mode : bool
        Forecast each failure mode as a competing risk.
    cost_per_claim : float, optional
        A fixed cost, used instead of the failures' own.
    withhold_stale : bool
        Withhold the forecast when the records stop long before the as-of date.
    prior : Prior, optional
        For the adaptive method, as from `learn_prior`.
    rng : int or numpy.random.Generator, optional
        Without one the seed is fixed, so that the same call gives the same result.
    options : ForecastOptions, optional
        All other arguments but `fleet` and `rng` as one object, in their place.
    cost_trend : float, optional
        The yearly rise in the cost of a claim from today on, like 0.04. Default: estimated.
    changes : list of dict
        Changes of design or supplier, each like `{"built_from": "2025-04-01", "modes": ["seal"]}`.
        Without `modes` it acts on all. With `built_to` it ends with the units built on that day.
        The adaptive method estimates the size of each.
    like : Fleet, optional
        A predecessor, from which the adaptive method borrows until the fleet's own claims differ.
    withhold_absurd : bool
        Withhold a forecast that rests on failure rates over 10 times the highest yet seen.
    factors : str or list of str
        Attributes that act on the hazard, such as "plant". Each of their values gets a ratio.

    Returns
    -------
    Forecast
        If the data support no forecast, its `headline` is None and its `reason` says why.

    Examples
    --------
    >>> result = lifecore.forecast(fleet, horizon=6, levels=0.9, rng=42)
    >>> result.headline.method
    'adaptive'
    >>> table = result.to_frame().query("is_headline and scope == 'cumulative'")
    >>> table["period_end"].iloc[-1]
    Timestamp('2024-06-30 00:00:00')
    """
    options = ForecastOptions.of_call(locals())
    require_factors(options.factors, fleet.attributes)
    return run_methods(Forecaster(fleet, options, rng))


def run_methods(forecaster: Forecaster) -> Forecast:
    """Run every method that applies, over the horizon of the forecaster's options."""
    return run_covers(forecaster.covers)


def run_covers(forecasters: Sequence[Forecaster]) -> Forecast:
    """Forecast each cover of a product, and add them up."""
    return add_up([_of_one_cover(forecaster) for forecaster in forecasters])


def _of_one_cover(forecaster: Forecaster) -> Forecast:
    exposure, fits = forecaster.exposure, forecaster.fits
    tried = list(forecaster.attempts(exposure, fits.options))
    predictions, refusals, reason = choose_headline(tried, fits.options)
    headline = predictions[0] if predictions else None
    notes = forecaster.notes(headline, to_end_of_cover=fits.options.horizon == "warranty")
    fitted = bool(predictions) or any(isinstance(result, Absurd) for result in tried)
    return Forecast(predictions, refusals, reason, exposure, fits, notes, fitted)
