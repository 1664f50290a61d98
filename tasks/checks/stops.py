"""Records that stop before the as-of date. A model would take that for an end to failure."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import Days
from lifecore.records.finding import Finding
from tasks.checks.history import History, histories
from tasks.intake.database.source_data import SourceData
from tasks.settings import Settings

_WEEK, _QUARTER, _YEAR = 7, 89, 365
_DAYS_OF_HABIT = 430  # These hold last year's holidays, and the days around them.
_LONGER = 1.5  # A silence is unusual if it is so many times as long as any other.
# A silence is no chance if so many claims were due in it: none then come once in 1,000 times.
# More are asked where only claims stop, and fewer if steady shipments stopped with them.
_DUE, _DUE_OF_CLAIMS_ALONE, _DUE_WITH_SHIPMENTS = 7.0, 9.2, 3.0
_STEADY_MONTHS, _MONTHS_UNTIL_DISCONTINUED = 6, 3


@dataclass(frozen=True)
class Silence:
    """An unusually long time from the `last` record to the as-of date."""

    last: np.datetime64
    days: int

    @classmethod
    def after(cls, record_days: Sequence[Days], as_of: date) -> Self | None:
        """Return None if the records have paused for as long before, as monthly ones do."""
        days, now = np.concatenate(record_days), np.datetime64(as_of)
        days = days[~np.isnat(days)]
        if days.size == 0 or (silent := int((now - days.max()).astype(int))) <= _WEEK:
            return None
        days = np.unique(days)
        days = days[max(np.searchsorted(days, days[-1] - _DAYS_OF_HABIT) - 1, 0) :]
        months = days.astype("M8[M]").astype(int)
        silent_months = (now + 1).astype("M8[M]").astype(int) - 1 - months[-1]
        longest, longest_in_months = np.diff(days).astype(int), np.diff(months)
        if days.size < 3 or (
            silent <= _LONGER * longest.max() and silent_months < max(longest_in_months.max(), 1)
        ):
            return None
        return cls(days[-1], silent)

    def claims_due(self, history: History, within: int | None = None) -> float:
        """Return the claims at the last quarter's rate, or the last year's if that is lower."""
        ago = (self.last - history.posting_days).astype(int)
        daily = min(history.claims[ago < days].sum() / days for days in (_QUARTER, _YEAR))
        days = min(self.days, within or self.days)
        months = np.array([self.last, self.last + days], "M8[M]").astype(int) - history.first
        before = history.at_risk[max(months[0] - 2, 0) : max(months[0] + 1, 1)].max()
        # The count at the start of a month is too high if units leave early in it.
        after = history.at_risk[np.arange(months[0] + 1, months[1] + 2).clip(0, None)]
        return float(daily * days * min(after[-2:].min() / max(before, 1), 1))


def records_that_stop(source: SourceData, settings: Settings, as_of: date) -> Iterator[Finding]:
    """Find whether all records stop, or else the claims of all or of one product, or shipments."""
    for name, records in source.records.items():
        if pd.notna(end := records.cohorts["observed_to"].max()) and end.date() < as_of:
            message = (
                f"It is stale: its chart ends on {end.date()}. {_import_or_go_back(end.date())}"
            )
            yield Finding("records_end", name, message)
    products = [one for one in histories(source, settings, as_of) if one.end == as_of]
    running = [one for one in products if not one.is_charted]
    if not running:
        yield from _claims_that_stop(products, settings, as_of)
        return
    shipping = [one.shipping_days for one in running]
    every = [*shipping, *(days for one in running for days in (one.posting_days, one.removal_days))]
    silence, unshipped = Silence.after(every, as_of), _end_of_steady_shipments(shipping, as_of)
    declared = all(one.backlog and one.backlog.declared for one in running)
    if silence and (declared or _still_shipping(shipping, as_of)):
        silence = None
    if silence and _is_sudden(silence, running, _DUE_WITH_SHIPMENTS if unshipped else _DUE):
        found = f"The source looks stale: nothing is recorded after {silence.last}, and the as-of "
        message = f"{found}date is {as_of}. {_cure(silence)}"
        for history in running:
            yield _withholding("records_end", history, message, silence, settings)
        return
    if silence and silence.days > _QUARTER and any(one.at_risk[-2] > 0 for one in running):
        found = f"The source looks stale: nothing is recorded after {silence.last}."
        yield Finding("records_end", None, f"{found} {_import_or_go_back(_close_before(silence))}")
        return
    if unshipped:
        message = (
            f"No unit is shipped after {unshipped}, though some were in every month before. Units "
            "that are missing have no reserve. Check that the last file of units was imported."
        )
        yield Finding("shipments_end", None, message)
    yield from _claims_that_stop(products, settings, as_of)


def _claims_that_stop(
    products: Sequence[History], settings: Settings, as_of: date
) -> Iterator[Finding]:
    """Look at all products together, and failing that at each alone. A backlog is no stop."""
    if products and (silence := _sudden_end_of_claims(products, as_of)):
        yield from _claims_end(products, silence, settings)
    elif len(products) > 1:
        for history in products:
            if silence := _sudden_end_of_claims([history], as_of):
                yield from _claims_end([history], silence, settings)


def _sudden_end_of_claims(products: Sequence[History], as_of: date) -> Silence | None:
    silence = Silence.after([history.posting_days for history in products], as_of)
    return silence if silence and _is_sudden(silence, products, _DUE_OF_CLAIMS_ALONE) else None


def _claims_end(
    products: Sequence[History], silence: Silence, settings: Settings
) -> Iterator[Finding]:
    message = (
        f"The claims look stale: none is recorded after {silence.last}, where about "
        f"{sum(map(silence.claims_due, products)):,.0f} were to be expected. {_cure(silence)}"
    )
    for history in products:
        if not history.backlog:
            yield _withholding("claims_end", history, message, silence, settings)


def _is_sudden(silence: Silence, products: Sequence[History], enough: float) -> bool:
    """Count only the first quarter of a silence, so that claims which fade out are no fault."""
    return sum(silence.claims_due(history, _QUARTER) for history in products) >= enough


def _still_shipping(shipping_days: Sequence[Days], as_of: date) -> bool:
    """Whether units were shipped in the last month as usual, so that only the claims stop."""
    a_month_ago = np.datetime64(pd.Timestamp(as_of + timedelta(days=1)) - pd.DateOffset(months=1))
    lately = np.concatenate(shipping_days).max() >= a_month_ago
    return bool(lately and not Silence.after(shipping_days, as_of))


def _end_of_steady_shipments(shipping_days: Sequence[Days], as_of: date) -> np.datetime64 | None:
    """Return the last day of shipment, if there were some in every month until lately."""
    days = np.concatenate(shipping_days)
    days = days[~np.isnat(days)]
    months = np.unique(days.astype("M8[M]")).astype(int)[-2 * _STEADY_MONTHS - 1 :]
    missed = (np.datetime64(as_of) + 1).astype("M8[M]").astype(int) - 1 - months[-1]
    steady = months.size >= _STEADY_MONTHS and np.ptp(months) < months.size
    return days.max() if steady and 0 < missed < _MONTHS_UNTIL_DISCONTINUED else None


def _withholding(
    kind: str, history: History, message: str, silence: Silence, settings: Settings
) -> Finding:
    """Return a finding that withholds the product, unless none of its units is under cover."""
    at_risk = history.at_risk[max(silence.last.astype("M8[M]").astype(int) - history.first, 0) :]
    withholds = settings.for_product(history.product).withhold_stale and bool(np.any(at_risk > 0))
    cost = history.cost_of(silence.claims_due(history))
    return Finding(kind, history.product, message, cost, withholds)


def _close_before(silence: Silence) -> np.datetime64:
    """Return the end of the last record's month if the silence holds a later one, else its day."""
    month_end = (silence.last.astype("M8[M]") + 1).astype("M8[D]") - 1
    return np.datetime64(month_end if month_end < silence.last + silence.days else silence.last)


def _import_or_go_back(day: date | np.datetime64) -> str:
    return f"Import the newer records, or give --as-of {day}."


def _cure(silence: Silence) -> str:
    cure = _import_or_go_back(_close_before(silence))
    waiting = "If claims wait to be posted, list those months in backlog_months."
    return f"{cure} {waiting} If there truly were none, set withhold_stale = false."
