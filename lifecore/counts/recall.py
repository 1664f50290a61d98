"""The risk that a batch fails more than can be borne, and what a recall would save."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lifecore.arrays import Floats, Ints
from lifecore.batches.comparison import Comparison, compare_batch
from lifecore.batches.scan import Alert, scan_batches
from lifecore.batches.selection import Batch, failures_of_mode
from lifecore.counts.forecasting import Forecast, run_study
from lifecore.counts.prediction import Prediction
from lifecore.counts.question import Question
from lifecore.counts.study import Borrowing, Study
from lifecore.errors import InputError
from lifecore.fitting import fit_families
from lifecore.fleet import Fleet

FAILURES_FOR_OWN_SHAPE = 20
_CURVE_POINTS = 60


@dataclass(frozen=True)
class Risk:
    """One method's answer. A simulated probability is (k + ½)/(B + 1), so never 0 or 1."""

    prediction: Prediction
    by_period: Floats
    """The probability of having passed the threshold by the end of each period."""
    monte_carlo_error: float
    thresholds: Ints
    curve: Floats
    """The probability of passing each of `thresholds` within the horizon."""

    @property
    def probability(self) -> float:
        return float(self.by_period[-1])

    def upper_bound(self, confidence: float) -> int:
        """The one-sided bound of the failures within the horizon."""
        return int(self.prediction.distributions[-1].upper(np.array(1 - confidence)))


@dataclass(frozen=True)
class Decision:
    recall_cost: float
    wait_cost: float
    """The expected cost of the failures within the horizon."""
    recall_cheaper: float
    """The probability that the failures would cost more than the recall."""


@dataclass(frozen=True)
class RecallRisk:
    batch: Batch
    mode: str | None
    threshold: int
    forecast: Forecast
    """The batch's forecast. If it is withheld, there are no `risks`."""
    risks: tuple[Risk, ...]
    """The headline method first."""
    comparison: Comparison | None
    borrowed_shape: bool
    decision: Decision | None
    alerts: tuple[Alert, ...] | None
    """None unless a scan was asked for."""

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
    rng: np.random.Generator | None = None,
    **options: Any,
) -> RecallRisk:
    """The risk of more than `threshold` failures, or that share of the batch's units at risk.

    With `scan` and no batch, the answer is about the worst batch found. With `scan` and no
    threshold, the threshold is what the batch would be expected to see were it typical. The
    options are the fields of `Question`.
    """
    _check(threshold, threshold_share, scan, recall_cost, failure_cost)
    rng = rng or np.random.default_rng(0)
    fleet, other_modes = fleet.sold(), None
    if mode is not None:
        others = fit_families(fleet.counting(fleet.failures.mode != mode))[0]
        other_modes = others.curve if others.ok and not fleet.repaired else None
        fleet = failures_of_mode(fleet, mode)
    alerts = scan_batches(fleet) if scan else None
    batch = batch or (alerts[0].batch if alerts else Batch())
    members = batch.members(fleet)
    suspects, rest = fleet.select(members), fleet.select(~members)
    comparison = compare_batch(fleet, members)
    question, borrowing = Question(**options), None
    few = suspects.failure_count < min(FAILURES_FOR_OWN_SHAPE, rest.failure_count)
    if comparison and few and question.shape is None:
        borrowing = Borrowing(rest, comparison.shrunk_ratio, comparison.draws(rng))
    # A batch may well fall silent; it is the product's records that must reach the as-of date.
    result = run_study(Study(suspects, question, rng, borrowing, other_modes), records_of=fleet)

    if threshold_share is not None:
        threshold = int(threshold_share * suspects.at_risk.sum() * (1 + 1e-12))
    elif threshold is None:
        expected = result.headline.counts.expected[-1] if result.headline else 0.0
        threshold = int(np.ceil(expected / max(comparison.ratio if comparison else 1, 1)))
    risks = tuple(_risk(one, threshold, result) for one in result.predictions)
    decision = _decide(result, recall_cost, failure_cost)
    borrowed = borrowing is not None
    return RecallRisk(batch, mode, threshold, result, risks, comparison, borrowed, decision, alerts)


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


def _exceedance(prediction: Prediction, target: int, thresholds: Ints, fleet: Fleet) -> Floats:
    share, draws = prediction.distributions[target].exceedance(thresholds), _draws(prediction)
    possible = fleet.repaired | (thresholds < fleet.at_risk.sum())
    return np.where(possible, (share * draws + 0.5) / (draws + 1) if draws else share, 0.0)


def _draws(prediction: Prediction) -> int:
    return prediction.replicates - prediction.dropped


def _risk(prediction: Prediction, threshold: int, result: Forecast) -> Risk:
    running_totals = range(result.horizon, 2 * result.horizon)
    at = np.array([threshold])
    by_period = np.concatenate(
        [_exceedance(prediction, t, at, result.fleet) for t in running_totals]
    )
    tail, total = np.array(0.001), prediction.distributions[-1]
    # Even in the square root of the count, which suits both a narrow and a long-tailed one.
    grid = np.linspace(np.sqrt(total.lower(tail)), np.sqrt(total.upper(tail)), _CURVE_POINTS) ** 2
    thresholds = np.unique(np.append(np.round(grid).astype(np.int64), threshold))
    p, draws = by_period[-1], _draws(prediction)
    error = float(np.sqrt(p * (1 - p) / draws)) if draws else 0.0
    curve = _exceedance(prediction, -1, thresholds, result.fleet)
    return Risk(prediction, by_period, error, thresholds, curve)


def _decide(result: Forecast, per_unit: float | None, per_failure: float | None) -> Decision | None:
    headline = result.headline
    if per_unit is None or headline is None:
        return None
    expected = float(headline.counts.expected[-1])
    if per_failure is None:
        if headline.costs is None:
            raise InputError(
                f"{result.fleet.product} has no known cost of a claim. "
                "To weigh a recall, give the cost of a field failure as well."
            )
        per_failure = float(headline.costs.expected[-1]) / max(expected, 1e-300)
    recall = per_unit * float(result.fleet.at_risk.sum())
    break_even = np.array([min(recall / max(per_failure, 1e-300), 2.0**62)], dtype=np.int64)
    cheaper = _exceedance(headline, -1, break_even, result.fleet)[0] if per_failure else 0.0
    return Decision(recall, per_failure * expected, float(cheaper))
