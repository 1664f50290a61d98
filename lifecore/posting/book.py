"""What the search for disruptions reads of a product."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import Days, Flags, Floats, Ints, Memo, total_by
from lifecore.fleet.calendar import DAYS_PER_MONTH, Calendar
from lifecore.fleet.cover import cover_limit, cover_months
from lifecore.fleet.tables import ColumnTable
from lifecore.records.as_of import known_from, last_days_of_cover
from lifecore.records.covers import by_cover, units_at_risk
from lifecore.records.product import Records
from lifecore.records.rules import CoverRule


@dataclass(frozen=True)
class ClaimDates(ColumnTable):
    failed: Days
    posted: Days
    """For a claim that states no such day, that of its failure. It is on record, after all."""
    stated: Flags
    count: Ints


@dataclass(frozen=True, eq=False)
class Book:
    """A product's claims on record, and what the analyst has said of their posting."""

    calendar: Calendar
    """It goes by days whatever the product's convention, so that products can share it."""
    claims: ClaimDates
    covers: tuple[tuple[pd.DataFrame, int], ...]
    """For each of its covers, the cohorts with its terms and the number of its failures."""
    warranty_months: float | None
    backlog_months: tuple[str, ...]
    find_backlogs: bool
    memo: Memo = field(default_factory=Memo, init=False, repr=False)

    @classmethod
    def of(
        cls,
        records: Records,
        calendar: Calendar,
        warranty_months: float | None,
        backlog_months: tuple[str, ...],
        find_backlogs: bool,
        cover: Sequence[CoverRule] = (),
    ) -> Self | None:
        """Return None if no disruption could show in the records or touch them."""
        if not records.dated or records.chart_period:
            return None
        names, calendar = (
            ("failure_date", "reported_date"),
            Calendar(calendar.first_day_ahead - timedelta(days=1)),
        )
        failed, reported = (records.failures[name].to_numpy().astype("M8[D]") for name in names)
        counts = records.failures["count"].to_numpy()
        claims = ClaimDates(failed, np.fmax(failed, reported), ~np.isnat(reported), counts)
        claims = claims.take(claims.posted <= np.datetime64(calendar.as_of))
        # A product that has no claim yet may still share the backlog of the others.
        if claims.count.size and not (claims.stated.any() or backlog_months):
            return None
        parts = by_cover(records, cover, warranty_months)
        covers = tuple((one.cohorts, int(one.failures["count"].sum())) for one in parts)
        return cls(calendar, claims, covers, warranty_months, backlog_months, find_backlogs)

    @cached_property
    def by_month(self) -> Floats:
        """Its postings in each month, the latest first."""
        return total_by(self.calendar.months_back(self.claims.posted), self.claims.count, 0)

    @property
    def declared(self) -> Ints:
        """The months of the declared backlog so far, counted as by `Calendar.months_back`."""
        months, today = np.array(self.backlog_months, "M8[M]"), np.datetime64(self.calendar.as_of)
        months = months[months <= today]
        last_days = np.minimum((months + 1).astype("M8[D]") - 1, today)
        return self.calendar.months_back(np.append(months.astype("M8[D]"), last_days))

    @cached_property
    def under_cover(self) -> Floats:
        """Its units under cover in each month, the latest first, had each been sold at once."""
        cohorts, failures = zip(*self.covers, strict=True)
        return units_at_risk(list(map(self._under_cover, cohorts)), failures)

    def _under_cover(self, cohorts: pd.DataFrame) -> Floats:
        known = (days := known_from(cohorts)) <= np.datetime64(self.calendar.as_of)
        cohorts, entry = cohorts[known], self.calendar.ticks(days[known])
        entered = -entry / DAYS_PER_MONTH
        cover = cover_limit(cohorts["warranty_months"].to_numpy(), self.warranty_months)
        cover = cover_months(self.calendar, entry, last_days_of_cover(cohorts), cover)
        left = -self.calendar.ticks(cohorts["observed_to"].to_numpy()) / DAYS_PER_MONTH
        ended = np.fmax(np.fmax(entered - cover, left), 0)
        # Going back in time, units come in where their cover ended, and go where they entered.
        times, units = np.append(ended, entered), np.outer([1, -1], cohorts["units"]).ravel()
        month, size = times.astype(np.int64), int(times.max(initial=0)) + 1
        whole = np.cumsum(total_by(month, units, size))
        return np.maximum(whole - total_by(month, units * (times - month), size), 0)
