"""Months that have far fewer failures than those around them, as when part of an export is lost."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import numpy as np
from scipy.special import pdtr

from lifecore.records.finding import Finding
from lifecore.records.wording import plural
from tasks.checks.history import History, histories
from tasks.intake.database.source_data import SourceData
from tasks.settings import Settings

_NEIGHBOURS = 3  # A month is compared with so many on each side.
_SHARE, _CHANCE = 1 / 3, 1e-4  # A count under this share, with under this chance, is too low.


def thin_months(source: SourceData, settings: Settings, as_of: date) -> Iterator[Finding]:
    """Look at all products together, and at each alone in the months that are sound for all."""
    products = list(histories(source, settings, as_of))
    of_products, together = [], defaultdict[int, np.ndarray](lambda: np.zeros(3))
    for history in products:
        for month, failures, expected in _expected(history):
            cost = history.cost_of(expected - failures)
            together[month] += failures, expected, cost or 0
            if _too_few(failures, expected):
                of_products.append((month, _thin(history.product, month, failures, expected, cost)))
    thin = {month for month, sums in together.items() if _too_few(*sums[:2]) and len(products) > 1}
    for month in thin:
        failures, expected, cost = together[month].tolist()
        yield _thin(None, month, failures, expected, round(cost, 2) or None)
    yield from (finding for month, finding in of_products if month not in thin)


def _expected(history: History) -> Iterator[tuple[int, float, float]]:
    """Yield each month's failures, and as many as the median rate of its neighbours gives.

    Months after the last failure are left to the check on records that stop. The first months are
    left out, since a young fleet's rate rises from nothing.
    """
    exposure = history.at_risk[:-2] * history.reported
    rates, shown = (history.failures / np.maximum(exposure, 1)).tolist(), (exposure > 1e-6).tolist()
    at_risk = history.at_risk.tolist()
    end = int(np.flatnonzero(history.failures).max(initial=0)) + 1
    for at in range(_NEIGHBOURS, end):
        around = range(at - _NEIGHBOURS, min(at + _NEIGHBOURS + 1, end))
        near = sorted(rates[other] for other in around if other != at and shown[other])
        if len(near) >= _NEIGHBOURS:
            # Units that leave early in the month have had little time to fail.
            exposed = min(at_risk[at : at + 2]) * history.reported[at]
            yield history.first + at, history.failures[at], near[(len(near) - 1) // 2] * exposed


def _too_few(failures: float, expected: float) -> bool:
    return bool(failures < _SHARE * expected and pdtr(failures, expected) < _CHANCE)


def _thin(
    product: str | None, month: int, failures: float, expected: float, cost: float | None
) -> Finding:
    message = (
        f"{'It' if product else 'The whole source'} has {plural(failures, 'failure')} in "
        f"{np.datetime64(month, 'M')}, where the months around it give about {expected:,.0f}. "
        "Check whether records are missing or late. If they are lost, list the month in "
        "leave_out_months."
    )
    return Finding("thin_month", product, message, cost)
