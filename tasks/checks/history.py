"""A product's records by calendar month, against which missing records show."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial

import numpy as np
import pandas as pd

from lifecore.arrays import Days, Floats, Ints, total_by
from lifecore.fleet.building import report_delay
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.cover import cover_limit
from lifecore.fleet.disruptions import Backlog, Disruptions
from lifecore.records.as_of import dispatched, known_from, last_days_of_cover, shipped_days
from lifecore.records.covers import by_cover, units_at_risk
from lifecore.records.product import Records
from tasks.checks.disruptions import disruptions_on
from tasks.intake.database.source_data import SourceData
from tasks.rules import cover_of
from tasks.settings import ProductSettings, Settings


@dataclass(frozen=True)
class History:
    """The months run from `first`, in months since 1970, to the last whole one before `end`."""

    product: str
    end: date
    """The as-of date, or the day on which a chart says that its records end."""
    is_charted: bool
    first: int
    failures: Floats
    at_risk: Floats
    """The units at risk at the start of each month, and of two more."""
    reported: Floats
    """The share of each month's failures that should show by now. It is 0 in a month left out."""
    backlog: Backlog | None
    """The backlog in which posting has lately been slow."""
    posting_days: Days
    """The day on which each row of failures came on record. It stands for so many `claims`."""
    claims: Ints
    shipping_days: Days
    removal_days: Days
    price: float | None
    """The mean cost of a claim."""

    def cost_of(self, claims: float) -> float | None:
        return None if self.price is None else round(claims * self.price, 2)


def histories(source: SourceData, settings: Settings, as_of: date) -> Iterator[History]:
    """Yield the history of each product whose records go by day or month."""
    disruptions = disruptions_on(source.records, settings, as_of)
    for name, records in source.records.items():
        if records.dated and not records.chart_period:
            terms, found = settings.for_product(name), disruptions.get(name, Disruptions())
            key = "history", as_of, terms.model_dump_json(), found
            yield records.memo.once(key, partial(_history, records, terms, as_of, found))


def _month(days: Days) -> Ints:
    return days.astype("M8[M]").astype(np.int64)


def _by_month(records: Records, settings: ProductSettings, end: date) -> tuple[int, Floats, Floats]:
    """Return the `first` month, the `failures` and the units `at_risk` under one cover."""
    cohorts, failures = records.cohorts, records.failures
    sold = cohorts["in_service"].to_numpy()
    lagged = np.isnat(sold) | np.isnat(shipped_days(cohorts)).all()
    start = _month(np.where(np.isnat(sold), dispatched(cohorts), sold))
    start = start + lagged * round(settings.sales_lag_months)
    entry = np.maximum(start, _month(records.first_seen))
    first = int(entry.min())
    whole = max(int((np.datetime64(end) + 1).astype("M8[M]").astype(np.int64)) - first, 0)
    size = whole + 2
    cover = cover_limit(cohorts["warranty_months"].to_numpy(), settings.warranty_months)
    last_day = last_days_of_cover(cohorts)
    last = np.where(np.isnat(last_day), np.floor(start + cover), _month(last_day))
    expiry = np.maximum(np.fmin(last, first + size), entry).astype(np.int64)

    def by_month(months: Ints, counts: Floats) -> Floats:
        return total_by(np.clip(months - first, 0, size), counts, size + 1)[:size]

    left = cohorts["units"].to_numpy(float)
    change = by_month(entry + 1, left)
    failed = np.zeros_like(change)
    names = pd.Index(cohorts["cohort"])
    for events, column in ((failures, "failure_date"), (records.removals, "removal_date")):
        cohort = names.get_indexer(pd.Index(events["cohort"]))
        when = _month(events[column].to_numpy())
        counts = np.where((when <= expiry[cohort]) | (cohort < 0), events["count"], 0.0)
        if column == "failure_date":
            failed = by_month(when, counts)
        if column == "removal_date" or not (settings.repeat_claims == "all" or records.totals_only):
            change -= by_month(when + 1, counts)
            left = left - total_by(cohort, counts, left.size)
    return first, failed[:whole], np.cumsum(change - by_month(expiry + 1, left))


def _history(
    records: Records, settings: ProductSettings, as_of: date, found: Disruptions
) -> History:
    failures, charted = records.failures, records.cohorts["observed_to"]
    end = charted.max().date() if charted.notna().any() else as_of
    covers = by_cover(records, cover_of(settings), settings.warranty_months)
    (first, *_), failed, at_risk = zip(*(_by_month(c, settings, end) for c in covers), strict=True)
    claims, cost = failures["count"].to_numpy(), failures["cost"].to_numpy()
    price, stated = settings.cost_per_claim, ~np.isnan(cost)
    if price is None and stated.any():
        price = float(np.average(cost[stated], weights=claims[stated]))
    months = first + np.arange(failed[0].size)
    left_out = _month(np.array(settings.leave_out_months, "M8[M]"))
    lately = as_of - timedelta(days=31)
    return History(
        product=records.product,
        end=end,
        is_charted=bool(charted.notna().any()),
        first=first,
        failures=np.sum(failed, axis=0),
        at_risk=units_at_risk(at_risk, [one.sum() for one in failed]),
        reported=_reported(records, months, end, found) * ~np.isin(months, left_out),
        backlog=next((one for one in found.backlogs if one.slow_until >= lately), None),
        posting_days=known_from(failures).astype("M8[D]"),
        claims=claims,
        shipping_days=records.first_seen.astype("M8[D]"),
        removal_days=records.removals["removal_date"].to_numpy().astype("M8[D]"),
        price=price,
    )


def _reported(records: Records, months: Ints, end: date, found: Disruptions) -> Floats:
    calendar = Calendar(end)
    delay = report_delay(records, calendar, found).so_far
    waited = -calendar.start_of(calendar.month_of(months.astype("M8[M]")) + 1)
    return np.asarray((delay.delays <= waited[:, None] + 0.5) @ delay.shares)
