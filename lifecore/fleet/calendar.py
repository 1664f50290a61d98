"""The date clock: how days and calendar months become time, in months, from now."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from lifecore.arrays import Days, Floats, Ints
from lifecore.names import Convention

DAYS_PER_MONTH = 365.25 / 12
_MANY_DAYS = 2_000

# Where in its month a shipment enters service, under the conventions that know only months.
_ENTRY_IN_MONTH = {"interval": 1.0, "exact": 1.0, "mid-period": 0.5}
CHART_ENTRY: dict[tuple[str, bool], tuple[Convention, int]] = {
    ("week", False): ("dated", 7),
    ("week", True): ("dated", 3),
    ("quarter", False): ("interval", 2),
    ("quarter", True): ("mid-period", 1),
    ("half-year", False): ("interval", 5),
    ("half-year", True): ("interval", 2),
    ("year", False): ("interval", 11),
    ("year", True): ("interval", 5),
}
"""When the units of a chart enter service, by its period and whether they enter in the middle of it
or at its end: the convention of a calendar that can say so, and the ticks to add to their date."""


@dataclass(frozen=True)
class Calendar:
    """Counts time in ticks from now: days under the dated convention, else whole months.

    Now is the end of the as-of day, or of the last whole month if only months are known.
    Month 0 is the month that follows now. Ages are worked out in ticks and only then divided
    into months, so that equal ages are equal floats.
    """

    as_of: date
    convention: Convention = "dated"

    @property
    def dated(self) -> bool:
        return self.convention == "dated"

    @property
    def ticks_per_month(self) -> float:
        return DAYS_PER_MONTH if self.dated else 1.0

    @property
    def _unit(self) -> str:
        return "M8[D]" if self.dated else "M8[M]"

    @cached_property
    def _now(self) -> Days:
        return np.asarray((np.array(self.as_of, "M8[D]") + 1).astype(self._unit))

    def ticks(self, days: Days) -> Floats:
        """Return the tick at which the day or month of each date starts, or NaN for no date."""
        since = (days.astype(self._unit) - self._now).astype(float)
        return np.where(np.isnat(days), np.nan, since)

    def entry_ticks(self, days: Days) -> Floats:
        return self.ticks(days) + _ENTRY_IN_MONTH.get(self.convention, 0.0)

    def entry_day(self, entry: Floats) -> Days:
        """Return the dates that have these `entry_ticks`. A month is given by its first day."""
        ticks = np.round(entry - _ENTRY_IN_MONTH.get(self.convention, 0.0)).astype(np.int64)
        return np.asarray((self._now + ticks).astype("M8[D]"))

    def cover_ticks(self, entry: Floats, months: Floats) -> Floats:
        """Return the length of cover in ticks. By days, it lasts as long as its calendar months."""
        if not self.dated:
            return months
        whole = np.floor(np.nan_to_num(months)).astype(np.int64)
        first = self.month_of(self._now + entry.astype(np.int64))
        start, end = self.first_day(first), self.first_day(first + whole)
        return np.asarray((end - start).astype(float) + np.round((months - whole) * DAYS_PER_MONTH))

    def months_until(self, entry: Floats, last_day: Days) -> Floats:
        """Return the months of cover whose `cover_ticks` end with `last_day`, or NaN for no date.

        Where only months are known, cover ends at that point of its month at which it began.
        """
        if not self.dated:
            first_month = -entry % 1
            return np.maximum(self.entry_ticks(last_day) - entry, first_month)
        days = np.maximum(self.ticks(last_day) + 1 - entry, 0)
        whole = np.round(days / DAYS_PER_MONTH)
        whole -= self.cover_ticks(entry, whole) > days
        return np.asarray(whole + (days - self.cover_ticks(entry, whole)) / DAYS_PER_MONTH)

    def month_of(self, days: Days) -> Ints:
        """Return the month of each day, where month 0 is the one that follows now."""

        def counted(dates: Days) -> Ints:
            months = dates.astype("M8[M]") - self._now.astype("M8[M]")
            return np.asarray(months.astype(np.int64))

        if days.size > _MANY_DAYS and 0 <= (span := np.ptp(days).astype(int)) < days.size / 2:
            first = days.min()  # NumPy is slow to convert a date, so each is converted only once.
            return np.asarray(counted(first + np.arange(span + 1))[(days - first).astype(np.int64)])
        return counted(days)

    def months_back(self, days: Days) -> Ints:
        """Count the whole months between each past date and now: 0 within the last one."""
        begun = self._now.astype("M8[D]") - self.first_day(np.array(0))
        return -1 - self.month_of(days.astype("M8[D]") - begun)

    def first_day(self, months: Ints) -> Days:
        return np.asarray((self._now.astype("M8[M]") + months).astype("M8[D]"))

    def last_day(self, months: Ints) -> Days:
        return self.first_day(months + 1) - 1

    def start_of(self, months: Ints) -> Floats:
        """Return the time at which each month starts, in months from now."""
        return self.ticks(self.first_day(months)) / self.ticks_per_month

    def day_at(self, times: Floats) -> Days:
        """Return the last day of the tick that holds each time, or that ends with it."""
        ticks = np.ceil(times * self.ticks_per_month - 1e-6).astype(np.int64)
        return np.asarray((self._now + ticks).astype("M8[D]") - 1)

    def month_at(self, times: Floats) -> Ints:
        return self.month_of(self.day_at(times))

    @property
    def first_day_ahead(self) -> date:
        day: date = self._now.astype("M8[D]").item()
        return day

    @property
    def share_of_month_left(self) -> float:
        """The share of month 0 that lies ahead. It is 1 at a month's end."""
        first, following = self.first_day(np.arange(2))
        return float((following - np.datetime64(self.first_day_ahead)) / (following - first))

    def future_periods(self, periods: int) -> tuple[Days, Days]:
        """Return the first and last day of each month ahead. The first may be part of a month."""
        months, today = np.arange(periods), np.datetime64(self.first_day_ahead)
        return np.maximum(self.first_day(months), today), self.last_day(months)
