"""How far the model's reserve would move if one assumption were different."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from lifecore.reserving.timing import Cash, present_value

TREND = "Trend in costs"
_SHARE, _POINT = 0.1, 0.01
_OF_FAILURES = ("unreported", "future", "goodwill")


@dataclass(frozen=True)
class Effect:
    assumption: str
    change: str
    amount: float
    """What it adds to the reserve."""


def sensitivity(
    parts: Mapping[str, float], cost_years: float, cash: Cash, rate: float, as_of: date
) -> list[Effect]:
    """Return the effect of a rise and of a fall in each of four assumptions.

    `parts` are those of the reserve, and `cost_years` is the reserve times the mean years for which
    a trend in prices acts on it. Pending claims have happened and state their cost, so neither the
    claim rate nor the cost moves them. Campaigns do not depend on the claim rate.
    """
    of_failures = sum(parts.get(part, 0.0) for part in _OF_FAILURES)
    priced = of_failures + parts.get("campaigns", 0.0)
    years, value = cost_years / priced if priced else 0.0, present_value(cash, rate, as_of)
    shares = {"10% higher": _SHARE, "10% lower": -_SHARE}
    points = {"1 point a year higher": _POINT, "1 point a year lower": -_POINT}
    effects = {
        "Claim rate": {change: of_failures * by for change, by in shares.items()},
        "Cost of a claim": {change: priced * by for change, by in shares.items()},
        TREND: {change: priced * ((1 + by) ** years - 1) for change, by in points.items()},
        "Discount rate": {
            change: present_value(cash, rate + by, as_of) - value
            for change, by in points.items()
            if rate + by > -1e-12
        },
    }
    return [
        Effect(assumption, change, round(amount, 2))
        for assumption, amounts in effects.items()
        for change, amount in amounts.items()
    ]
