"""Weighs the cost of a recall against that of waiting for the failures."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lifecore.errors import InputError
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.prediction import Prediction


@dataclass(frozen=True)
class Decision:
    """A decision compares the cost of recalling now with the cost of waiting.

    Attributes
    ----------
    recall_cost : float
        The cost of recalling the units at risk that come in.
    wait_cost : float
        The expected cost of the failures of all units at risk, without a recall.
    recall_cheaper : float
        The probability that the failures which it avoids would cost more than the recall.
    to_end_of_cover : bool
        Whether those are all their failures under cover, or only those within the horizon.
    take_up : float
        The share of the units that come in, and so of the failures that a recall avoids.
    avoided_cost : float
        That share of `wait_cost`.

    Examples
    --------
    >>> answer = lifecore.recall_risk(fleet, 100, recall_cost=50, failure_cost=200)
    >>> answer.decision.recall_cost > answer.decision.wait_cost
    True
    """

    recall_cost: float
    wait_cost: float
    recall_cheaper: float
    to_end_of_cover: bool = False
    take_up: float = 1.0

    @property
    def avoided_cost(self) -> float:
        return self.take_up * self.wait_cost

    def with_take_up(self, share: float) -> Self:
        """Let only a share of the units come in. Cost and saving shrink alike: the odds stay."""
        return replace(self, recall_cost=self.recall_cost * share / self.take_up, take_up=share)


def check_take_up(take_up: float | None, per_unit: float | None) -> None:
    if take_up is not None and not 0 < take_up <= 1:
        raise InputError("A take-up is a share of the units, above 0 and at most 1, like 0.6.")
    if take_up is not None and per_unit is None:
        raise InputError("A take-up needs the cost of recalling a unit as well. Give that too.")


def decide(
    prediction: Prediction, fleet: Fleet, per_unit: float, per_failure: float | None
) -> Decision:
    """Set a recall at `per_unit` against the predicted failures, at `per_failure` if given."""
    expected = float(prediction.counts.expected[-1])
    if per_failure is None:
        if prediction.costs is None:
            raise InputError(
                f"{fleet.product} has no known cost of a claim. "
                "To weigh a recall, give the cost of a field failure as well."
            )
        # Claims that only wait for their invoice must be paid with or without a recall.
        to_come = float(prediction.costs.expected[-1]) - prediction.uninvoiced
        per_failure = to_come / max(expected, 1e-300)
    recall = per_unit * float(fleet.at_risk.sum())
    break_even = np.array([min(recall / max(per_failure, 1e-300), 2.0**62)], dtype=np.int64)
    cheaper = prediction.exceedance(-1, break_even)[0] if per_failure else 0.0
    return Decision(recall, per_failure * expected, float(cheaper))
