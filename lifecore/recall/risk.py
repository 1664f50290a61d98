"""Gives the risk that a batch has more failures than a threshold."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lifecore.adaptive.prior import Prior
from lifecore.arrays import Floats, Ints
from lifecore.errors import InputError, WithheldError
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import Failures
from lifecore.forecasting.factors import require_factors
from lifecore.forecasting.forecast import Forecast, run_covers
from lifecore.forecasting.options import ForecastOptions
from lifecore.forecasting.prediction import Prediction
from lifecore.names import DEFAULT_LEVELS, Horizon, Resampling
from lifecore.recall.batch import Batch
from lifecore.recall.cause import Cause
from lifecore.recall.comparison import Comparison
from lifecore.recall.decision import Decision, check_take_up, decide
from lifecore.recall.scan import Alert, scan_batches
from lifecore.recall.suspects import Suspects
from lifecore.records.values import as_text
from lifecore.streams import Seed, generator

_CURVE_POINTS = 60


class _NotGiven(int):
    """This marks a default, so that it can be told from the same number given by the caller."""


_NO_HORIZON = _NotGiven(ForecastOptions.horizon)


@dataclass(frozen=True)
class Risk:
    """A risk is one method's probability that the failures pass the threshold.

    A simulated probability is (k + ½)/(B + 1) for k of B draws, so chance never makes it 0 or 1.

    Attributes
    ----------
    probability, monte_carlo_error : float
        The probability of passing it within the horizon, and its standard error from simulation.
    by_period : ndarray
        The probability of having passed it by the end of each period.
    thresholds, curve : ndarray
        A range of thresholds, and the probability of passing each.
    prediction : Prediction

    Examples
    --------
    >>> [risk] = lifecore.recall_risk(fleet, 1_000, methods="plug-in", families="weibull").risks
    >>> risk.by_period.size, risk.upper_bound(0.9) <= risk.upper_bound(0.99)
    (12, True)
    """

    prediction: Prediction
    by_period: Floats
    monte_carlo_error: float
    thresholds: Ints = field(repr=False)
    curve: Floats = field(repr=False)

    @property
    def probability(self) -> float:
        return float(self.by_period[-1])

    def upper_bound(self, confidence: float) -> int:
        """Return the one-sided upper bound of the failures within the horizon."""
        return int(self.prediction.distributions[-1].upper(np.array(1 - confidence)))


@dataclass(frozen=True)
class RecallRisk:
    """This is what `recall_risk` returns: the batch, its forecast, the risks and the decision.

    Attributes
    ----------
    batch : Batch
    mode, part_number : str or None
        What counts as failure: as asked, or as the scan found it.
    threshold, at_risk : int
    forecast : Forecast
        The batch's forecast. If it is withheld, there are no `risks`.
    risks : tuple of Risk
        The headline method first.
    comparison : Comparison or None
        The batch against the other units, if there are any.
    borrowed_shape : bool
        True if the batch has so few failures that it takes the age curve of the others.
    decision : Decision or None
    alerts : tuple of Alert, or None
        None unless a scan was asked for.

    Examples
    --------
    >>> str(lifecore.recall_risk(fleet, scan=True, replicates=500).batch)
    'lot = L5'
    """

    batch: Batch
    mode: str | None
    threshold: int
    forecast: Forecast
    risks: tuple[Risk, ...]
    comparison: Comparison | None
    borrowed_shape: bool
    decision: Decision | None
    alerts: tuple[Alert, ...] | None
    part_number: str | None = None

    @property
    def at_risk(self) -> int:
        return int(self.forecast.fleet.at_risk.sum())


def recall_risk(
    fleet: Fleet,
    threshold: int | None = None,
    *,
    threshold_share: float | None = None,
    batch: Batch | None = None,
    mode: str | None = None,
    scan: bool = False,
    recall_cost: float | None = None,
    failure_cost: float | None = None,
    horizon: Horizon = _NO_HORIZON,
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
    part_number: str | None = None,
    decide_within_horizon: bool | None = None,
    take_up: float | None = None,
) -> RecallRisk:
    """Estimate the risk that a fleet, or a batch of it, has more failures than a threshold.

    Parameters
    ----------
    fleet : Fleet
    threshold : int, optional
        The risk is that of more failures than this within the horizon.
    threshold_share : float, optional
        The same, as a share of the units at risk.
    batch : Batch, optional
        The suspect units. Default: all, or with `scan` the worst batch found.
    mode : str, optional
        Count only this failure mode, and the units that are under its cover. Default: all covers.
    scan : bool
        Search for bad batches. The threshold then defaults to what a typical batch would see.
    recall_cost : float, optional
        The cost of recalling one unit. With it, the answer has a `decision`.
    failure_cost : float, optional
        The cost of one failure in the field. Default: that of a claim.
    horizon : int or "warranty"
        The periods that the threshold applies to. If it is given, it also limits the decision.
    step, methods, families, levels, replicates, resampling
        As in `forecast`.
    shape, by_mode, cost_per_claim, withhold_stale, prior, rng, options
        As in `forecast`.
    cost_trend, changes, like, withhold_absurd, factors
        As in `forecast`.
    part_number : str, optional
        Count only the failures of this part.
    decide_within_horizon : bool, optional
        False weighs a recall against all failures to the end of cover, where that is known.
        Default: True if a horizon is given by name, or by `options` other than 12.
    take_up : float, optional
        The share of the units that a recall would bring in. Default: all.

    Returns
    -------
    RecallRisk

    Raises
    ------
    WithheldError
        If the fit that the batch is set against does not converge.

    Examples
    --------
    >>> answer = lifecore.recall_risk(fleet, 100, batch=lifecore.Batch({"lot": "L5"}), rng=42)
    >>> answer.risks[0].probability > 0.9
    True
    """
    _check(threshold, threshold_share, scan, recall_cost, failure_cost)
    check_take_up(take_up, recall_cost)
    options, rng = ForecastOptions.of_call(locals()), generator(rng)
    if decide_within_horizon is None:
        decide_within_horizon = horizon is not _NO_HORIZON or options.horizon != _NO_HORIZON
    require_factors(options.factors, fleet.attributes)
    fleet, cause = fleet.sold(), Cause(mode, None if part_number is None else as_text(part_number))
    alerts = None
    if scan:
        declared = _options_for_cause(options, cause, fleet).changes
        alerts = scan_batches(cause.counted_in(fleet), declared, options.cost_per_claim)
        alerts = tuple(_with_cause(alert, cause) for alert in alerts)
    if alerts and not batch:
        batch, cause = alerts[0].batch, Cause(alerts[0].mode, alerts[0].part_number)
    batch = batch or Batch()
    suspects = Suspects.of(fleet, batch, cause, _options_for_cause(options, cause, fleet), rng)
    result, comparison = run_covers(suspects.forecasters), suspects.comparison

    if threshold_share is not None:
        threshold = int(threshold_share * result.fleet.at_risk.sum() * (1 + 1e-12))
    elif threshold is None:
        expected = result.headline.counts.expected[-1] if result.headline else 0.0
        threshold = int(np.ceil(expected / max(comparison.ratio if comparison else 1, 1)))
    risks = tuple(_risk(prediction, threshold, result.horizon) for prediction in result.predictions)
    decision = None
    if recall_cost is not None and (to_come := result.headline):
        with suppress(WithheldError, InputError):  # The decision says how far it looks.
            to_come = to_come if decide_within_horizon else suspects.to_end_of_cover()
        decision = decide(to_come, result.fleet, recall_cost, failure_cost)
        to_end_of_cover = to_come is not result.headline or options.horizon == "warranty"
        decision = replace(decision, to_end_of_cover=to_end_of_cover).with_take_up(take_up or 1.0)
    return RecallRisk(
        batch=batch,
        mode=cause.mode,
        part_number=cause.part_number,
        threshold=threshold,
        forecast=result,
        risks=risks,
        comparison=comparison,
        borrowed_shape=suspects.borrows_shape,
        decision=decision,
        alerts=alerts,
    )


def _with_cause(alert: Alert, cause: Cause) -> Alert:
    """Label an alert with the cause among whose failures the scan ran."""
    part = alert.part_number or cause.part_number
    return replace(alert, mode=alert.mode or cause.mode, part_number=part)


def _options_for_cause(options: ForecastOptions, cause: Cause, fleet: Fleet) -> ForecastOptions:
    """Narrow the prior, the predecessor and the declared changes to the cause."""
    if not cause:
        return options
    prior, like = options.prior, options.like
    failures = Failures.joined([one.failures for one in fleet.covers])
    modes = failures.take(cause.matches(failures)).modes
    relevant = [change for change in options.changes if change.acts_on(modes)]
    changes = tuple(replace(change, modes=()) for change in relevant)
    if cause.part_number is not None:  # Other products lend the rate of a mode, not of a part.
        prior = prior and replace(prior, reference_curves=None, log_rate=None)
    elif prior and prior.reference_curves and cause.mode is not None:
        prior = replace(prior, reference_curves=prior.reference_curves.of_mode(cause.mode))
    like = like and cause.alone_in(like)
    return replace(options, prior=prior, like=like, changes=changes)


def _check(threshold: int | None, share: float | None, scan: bool, *costs: float | None) -> None:
    if threshold is not None and share is not None:
        raise InputError("Give the threshold as a number of failures or as a share, not both.")
    if threshold is None and share is None and not scan:
        raise InputError("Give a threshold: the number of failures that would be too many.")
    if not (0 <= (threshold or 0) < 2**62 and (share is None or 0 < share < 1)):
        raise InputError("A threshold must be 0 or more, and a share between 0 and 1.")
    if not all(cost is None or 0 <= cost < np.inf for cost in costs):
        raise InputError("A cost must be 0 or more.")
    if costs[0] is None and costs[1] is not None:
        raise InputError("To weigh a recall, give the cost of recalling a unit as well.")


def _risk(prediction: Prediction, threshold: int, horizon: int) -> Risk:
    limit, running_totals = np.array([threshold]), range(horizon, 2 * horizon)
    by_period = np.hstack([prediction.exceedance(row, limit) for row in running_totals])
    tail, total = np.array(0.001), prediction.distributions[-1]
    # A grid that is even in the square root suits both a narrow and a long-tailed distribution.
    grid = np.linspace(np.sqrt(total.lower(tail)), np.sqrt(total.upper(tail)), _CURVE_POINTS) ** 2
    thresholds = np.unique(np.append(np.round(grid).astype(np.int64), threshold))
    p, draws = by_period[-1], prediction.replicates - prediction.dropped
    error = float(np.sqrt(p * (1 - p) / draws)) if draws else 0.0
    curve = prediction.exceedance(-1, thresholds)
    return Risk(prediction, by_period, error, thresholds, curve)
