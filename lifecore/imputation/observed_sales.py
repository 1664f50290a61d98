"""What a dated product's records do show of its sales and claims, and the first fits to that."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifecore.arrays import Flags, Floats, Ints
from lifecore.errors import InputError
from lifecore.fleet.building import Allocation, failures_of, past_events, report_delay
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.estimate import Estimate
from lifecore.fleet.fleet import Failures
from lifecore.fleet.modes import mode_groups
from lifecore.fleet.shipments import Shipments, Terms
from lifecore.fleet.usage import Usage
from lifecore.imputation.age_model import ImputationAgeModel
from lifecore.imputation.monthly_summary import ClaimGroups, MonthlyFleetSummary
from lifecore.imputation.sales_lag import SalesLag
from lifecore.records.product import Records
from lifecore.records.values import days_in, months_only

Curves = dict[tuple[str, ...], ImputationAgeModel]


@dataclass(frozen=True)
class ObservedSales:
    """Each part is worked out once, when it is first asked for."""

    records: Records
    calendar: Calendar
    shipments: Shipments
    terms: Terms

    @cached_property
    def events(self) -> tuple[Allocation, Allocation]:
        return past_events(self.records, self.calendar)

    @cached_property
    def failed(self) -> Floats:
        """For each row of the failures, its tick."""
        return self.calendar.ticks(self.records.failures["failure_date"].to_numpy())

    @cached_property
    def stated(self) -> Floats:
        """For each, the tick of entry that it states, or NaN. A mere month gives the middle of
        the days that are possible."""
        calendar, column = self.calendar, self.records.failures["in_service"]
        days = days_in(column)
        ticks = calendar.entry_ticks(days)
        needed = ~np.isnan(ticks) & (self.shipments.undated[self.parent] | (self.parent < 0))
        if not (calendar.dated and needed.any()):
            return ticks
        entry = np.append(self.shipments.entry, np.nan)[self.parent]
        first = np.fmax(ticks, entry)
        last = np.fmin(calendar.ticks(calendar.last_day(calendar.month_of(days))), self.failed)
        # If none lies after its shipment, they repeat that, and must not be moved into a lag.
        day = first if np.all((ticks <= entry)[needed]) else np.floor((first + last) / 2)
        return np.where(needed & months_only(column, 0) & (first <= last), day, ticks)

    @cached_property
    def parent(self) -> Ints:
        return Allocation.as_recorded(self.records, self.records.failures).parent

    @cached_property
    def sold(self) -> Floats:
        """Those that count: where the cohort has no date of its own."""
        lag = self.stated - self.shipments.entry[self.parent]
        usable = self.shipments.undated[self.parent] & (lag >= 0)
        usable &= np.any(usable & (lag > 0))  # Else they only repeat the ship date.
        usable = (usable | (self.parent < 0)) & (self.stated < self.failed + 1)
        return np.where(usable, self.stated, np.nan)

    @property
    def guessed(self) -> Flags:
        """For each, whether its age is only a guess."""
        waited = self.shipments.undated[self.parent] & (self.lag is not None)
        return np.asarray(np.isnan(self.sold) & (waited | (self.parent < 0)))

    @cached_property
    def lag(self) -> SalesLag | None:
        if not self.shipments.undated.any():
            return None
        claims = self.events[0]
        claims = claims.take((claims.parent >= 0) & ~np.isnan(self.sold[claims.row]))
        reported = self.calendar.ticks(self.records.failures["reported_date"].to_numpy())
        lags = self.sold[claims.row] - self.shipments.entry[claims.parent]
        longest = lags - 1 - np.fmax(self.failed, reported)[claims.row]
        seen = np.array([lags, longest, claims.count])
        lag = SalesLag.estimate(self.calendar, self.shipments, seen, self.terms.sales_lag_months)
        if lag is None and self.records.totals_only and not np.isnan(self.sold).all():
            raise InputError(
                f"{self.records.product}: the failures state sale dates but no cohort, so they do "
                "not show the lag from shipment. Set sales_lag_months, or if there is no lag, give "
                "the cohorts' dates as in_service."
            )
        return lag

    @cached_property
    def sales(self) -> dict[str, Estimate]:
        return {one.name: one for one in self.lag.estimates(self.shipments)} if self.lag else {}

    @cached_property
    def claims(self) -> Failures:
        """Without their ages. The `cohort` is the parent, or -1."""
        past = self.events[0]
        time = (self.failed[past.row] + 0.5) / self.calendar.ticks_per_month
        return failures_of(self.records, past, past.parent, np.full((2, time.size), np.nan), time)

    @cached_property
    def groups(self) -> list[tuple[str, ...]]:
        return mode_groups(self.claims) or [()]

    @cached_property
    def sketch(self) -> MonthlyFleetSummary:
        delay = report_delay(self.records, self.calendar)
        return MonthlyFleetSummary.of(self.calendar, self.shipments, self.lag, delay)

    def curves(self, usage: Usage | None) -> Curves:
        """For each group of modes. Without `usage`, of the claims that come within any limit."""
        if usage is None or np.isinf(self.shipments.usage_limit).all():
            return self._curves
        return self._fitted(usage)

    @cached_property
    def _curves(self) -> Curves:
        return self._fitted(None)

    def _fitted(self, usage: Usage | None) -> Curves:
        at_risk, found = self.sketch.at_risk(self.sketch.units(self.lag)), {}
        for modes, claims in zip(self.groups, self._sorted, strict=True):
            times = claims.time_at_risk(at_risk, usage and usage.of_modes(set(modes)))
            found[modes] = ImputationAgeModel.fit(claims, times)
        return found

    @cached_property
    def _sorted(self) -> list[ClaimGroups]:
        sold, each = self.sold[self.events[0].row], map(self.claims.of_modes, self.groups)
        return [self.sketch.sorted(self.claims.take(own), sold[own]) for own in each]
