"""Signs that records are missing: they stop early, or a month has far too few failures."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from scipy.special import pdtr

from lifecore.arrays import Floats, Ints, total_by
from lifecore.fleet.building import report_delay
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.cover import cover_limit
from lifecore.records.as_of import dispatched, shipped_days
from lifecore.records.product import Records
from lifecore.records.wording import plural
from tasks.intake.database.source_data import SourceData
from tasks.settings import ProductSettings, Settings

NEIGHBOURS = 3
"""A month is compared with so many on each side."""
CHANCE = 1e-4
SHARE = 1 / 3
"""A count is suspicious below this share of the expected one, if its chance is under CHANCE."""
QUIET_DAYS = 90


@dataclass(frozen=True)
class Months:
    """A product's whole calendar months, from `first`, in months since 1970."""

    first: int
    failures: Floats
    at_risk: Floats
    """The units at risk at the start of each month."""
    reported: Floats
    """The share of each month's failures that the report delay lets show by now."""

    @property
    def exposure(self) -> Floats:
        return self.at_risk * self.reported


def find_gaps(source: SourceData, settings: Settings, as_of: date) -> list[str]:
    """Return a warning for each sign of missing records, in the products that run on dates."""
    dated = {name: records for name, records in source.records.items() if records.dated}
    open_ended = [rows for rows in dated.values() if rows.cohorts["observed_to"].isna().all()]
    latest = max(filter(None, map(last_record, open_ended)), default=as_of)
    stale = []
    if (as_of - latest).days > QUIET_DAYS:
        stale.append(
            f"The source looks stale: nothing is recorded after {latest}, and the as-of date is "
            f"{as_of}. Import newer records, or choose an earlier --as-of date."
        )
    warnings: list[str] = []
    together: dict[int, Floats] = defaultdict(lambda: np.zeros(2))
    for name, records in dated.items():
        charted = records.cohorts["observed_to"].max()
        end = charted.date() if pd.notna(charted) else latest if stale else as_of
        if pd.notna(charted) and end < as_of:
            warnings.append(
                f"{name} is stale: its chart ends on {end}. Import a newer one, "
                f"or use --as-of {end}."
            )
        if records.chart_period:
            continue
        months = _months(records, settings.for_product(name), end)
        warnings += _stale(name, records, months, end)
        for month, observed, expected in _expected(months):
            together[month] += observed, expected
            if _too_few(observed, expected):
                warnings.append(_thin(name, month, observed, expected))
    if len(dated) > 1:
        thin = [(month, *both) for month, both in sorted(together.items()) if _too_few(*both)]
        warnings = [_thin("The whole source", *sign) for sign in thin] + warnings
    return stale + warnings


def last_record(records: Records) -> date | None:
    columns = (
        records.cohorts["in_service"],
        pd.Series(records.first_seen),
        records.cohorts["observed_to"],
        records.failures["failure_date"],
        records.failures["reported_date"],
        records.removals["removal_date"],
    )
    days = np.concatenate([column.to_numpy() for column in columns])
    days = days[~np.isnat(days)]
    return days.max().astype("M8[D]").item() if days.size else None


def _months(records: Records, settings: ProductSettings, end: date) -> Months:
    def month(days: pd.Series) -> Ints:
        return days.to_numpy().astype("M8[M]").astype(np.int64)

    cohorts = records.cohorts
    first_seen, sold = pd.Series(records.first_seen), cohorts["in_service"]
    lagged = sold.isna().to_numpy() | np.isnat(shipped_days(cohorts)).all()
    start = month(sold.fillna(pd.Series(dispatched(cohorts))))
    start = start + lagged * round(settings.sales_lag_months)
    entry = np.maximum(start, month(first_seen))
    first = int(entry.min())
    size = max(int((np.datetime64(end) + 1).astype("M8[M]").astype(np.int64)) - first, 0)
    cover = cover_limit(cohorts["warranty_months"].to_numpy(), settings.warranty_months)
    expiry = np.maximum(np.fmin(np.floor(start + cover), first + size), entry).astype(np.int64)

    def by_month(months: Ints, counts: Floats) -> Floats:
        return total_by(np.clip(months - first, 0, size), counts, size + 1)[:size]

    left = cohorts["units"].to_numpy(float)
    change = by_month(entry + 1, left)
    failures = np.zeros_like(change)
    for events, column in ((records.failures, "failure_date"), (records.removals, "removal_date")):
        cohort = pd.Index(cohorts["cohort"]).get_indexer(pd.Index(events["cohort"]))
        when = month(events[column])
        counts = np.where((when <= expiry[cohort]) | (cohort < 0), events["count"], 0.0)
        if column == "failure_date":
            failures = by_month(when, counts)
        if column == "removal_date" or not (settings.repeat_claims == "all" or records.totals_only):
            change -= by_month(when + 1, counts)
            left = left - total_by(cohort, counts, left.size)
    at_risk = np.cumsum(change - by_month(expiry + 1, left))
    return Months(first, failures, at_risk, _reported(records, first + np.arange(size), end))


def _reported(records: Records, months: Ints, end: date) -> Floats:
    calendar = Calendar(end)
    delay = report_delay(records, calendar)
    waited = -calendar.start_of(calendar.month_of(months.astype("M8[M]")) + 1)
    return np.asarray((delay.delays <= waited[:, None] + 0.5) @ delay.shares)


def _expected(months: Months) -> Iterator[tuple[int, float, float]]:
    """Yield each month's failures, and as many as the median rate of its neighbours gives.

    Months after the last failure are left to `_stale`. The first months are left out, since a
    young fleet's rate rises from nothing.
    """
    rates = (months.failures / np.maximum(months.exposure, 1)).tolist()
    at_risk = months.at_risk.tolist()
    end = int(np.flatnonzero(months.failures).max(initial=0)) + 1
    for at in range(NEIGHBOURS, end):
        around = range(at - NEIGHBOURS, min(at + NEIGHBOURS + 1, end))
        near = sorted(rates[other] for other in around if other != at and at_risk[other] > 0)
        if len(near) >= NEIGHBOURS:
            # Units that leave early in the month have had little time to fail.
            exposed = min(at_risk[at : at + 2]) * months.reported[at]
            yield months.first + at, months.failures[at], near[(len(near) - 1) // 2] * exposed


def _stale(name: str, records: Records, months: Months, end: date) -> list[str]:
    last = records.failures["failure_date"].max()
    if pd.isna(last):
        return []
    quiet = int(np.datetime64(last, "M").astype(np.int64)) - months.first + 1
    before = slice(max(quiet - 12, 0), max(quiet, 0))
    exposure = months.exposure[before].sum()
    rate = months.failures[before].sum() / exposure if exposure else 0
    expected = rate * months.exposure[quiet:].sum()
    if not _too_few(0, expected):
        return []
    return [
        f"{name} looks stale: it has no failure from {last.date()} to {end}, where its earlier "
        f"rate gives about {expected:,.0f}. Check that its failures and removals are up to date."
    ]


def _too_few(observed: float, expected: float) -> bool:
    return bool(observed < SHARE * expected and pdtr(observed, expected) < CHANCE)


def _thin(name: str, month: int, observed: float, expected: float) -> str:
    failures = plural(observed, "failure")
    return (
        f"{name} has {failures} in {np.datetime64(month, 'M')}, where the months around it give "
        f"about {expected:,.0f}. Check whether records are missing or late."
    )
