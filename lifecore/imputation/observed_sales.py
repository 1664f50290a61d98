"""What a dated product's records do show of its sales and claims, and the first fits to that."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifecore.arrays import Flags, Floats, Ints
from lifecore.errors import InputError
from lifecore.fleet.building import Allocation, failures_of, past_events
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.delay import ReportDelay
from lifecore.fleet.estimate import Estimate
from lifecore.fleet.modes import mode_groups
from lifecore.fleet.shipments import Shipments, Terms
from lifecore.fleet.tables import Failures
from lifecore.fleet.usage import Usage
from lifecore.imputation.age_model import AgeModels, ImputationAgeModel
from lifecore.imputation.monthly_summary import ClaimGroups, MonthlyFleetSummary
from lifecore.imputation.sales_lag import SalesLag
from lifecore.records.product import Records
from lifecore.records.values import days_in, months_only


@dataclass(frozen=True)
class ObservedSales:
    """A product's records, read on demand. Each array has a value for each row of the failures."""

    records: Records
    calendar: Calendar
    shipments: Shipments
    terms: Terms
    delay: ReportDelay

    @cached_property
    def failures_and_removals(self) -> tuple[Allocation, Allocation]:
        return past_events(self.records, self.calendar)

    @cached_property
    def failure_tick(self) -> Floats:
        return self.calendar.ticks(self.records.failures["failure_date"].to_numpy())

    @cached_property
    def stated_entry(self) -> Floats:
        """The tick of entry that a claim states, or NaN. A month gives its middle possible day."""
        calendar, column = self.calendar, self.records.failures["in_service"]
        days = days_in(column)
        ticks = calendar.entry_ticks(days)
        needed = ~np.isnan(ticks) & (self.shipments.undated[self.parent] | (self.parent < 0))
        if not (calendar.dated and needed.any()):
            return ticks
        entry = np.append(self.shipments.entry, np.nan)[self.parent]
        month_end = calendar.ticks(calendar.last_day(calendar.month_of(days)))
        first, last = np.fmax(ticks, entry), np.fmin(month_end, self.failure_tick)
        # If no date lies after its shipment, they only repeat it, and must not be moved into a lag.
        day = first if np.all((ticks <= entry)[needed]) else np.floor((first + last) / 2)
        return np.where(needed & months_only(column, 0) & (first <= last), day, ticks)

    @cached_property
    def parent(self) -> Ints:
        return Allocation.as_recorded(self.records, self.records.failures).parent

    @cached_property
    def usable_entry(self) -> Floats:
        """The stated entry where it is possible and the cohort has no date, and otherwise NaN."""
        lag = self.stated_entry - self.shipments.entry[self.parent]
        usable = self.shipments.undated[self.parent] & (lag >= 0)
        usable &= np.any(usable & (lag > 0))  # Otherwise they only repeat the ship date.
        usable = (usable | (self.parent < 0)) & (self.stated_entry < self.failure_tick + 1)
        return np.where(usable, self.stated_entry, np.nan)

    @property
    def age_is_guessed(self) -> Flags:
        waited = self.shipments.undated[self.parent] & (self.lag is not None)
        return np.asarray(np.isnan(self.usable_entry) & (waited | (self.parent < 0)))

    @cached_property
    def lag(self) -> SalesLag | None:
        """The fitted sales lag. It is None if all units have dates, or no lag is stated or seen."""
        if not self.shipments.undated.any():
            return None
        claims, sold = self.failures_and_removals[0], self.usable_entry
        claims = claims.take((claims.parent >= 0) & ~np.isnan(sold[claims.row]))
        reported = self.calendar.ticks(self.records.failures["reported_date"].to_numpy())
        lags = sold[claims.row] - self.shipments.entry[claims.parent]
        longest = lags - 1 - np.fmax(self.failure_tick, reported)[claims.row]
        seen = np.array([lags, longest, claims.count])
        lag = SalesLag.estimate(self.calendar, self.shipments, seen, self.terms.sales_lag_months)
        if lag is None and self.records.totals_only and not np.isnan(sold).all():
            raise InputError(
                f"{self.records.product}: the failures state sale dates but no cohort, so they do "
                "not show the lag from shipment. Set sales_lag_months, or if there is no lag, give "
                "the cohorts' dates as in_service."
            )
        return lag

    @cached_property
    def lag_estimates(self) -> dict[str, Estimate]:
        return self.lag.estimates(self.shipments) if self.lag else {}

    @cached_property
    def claims(self) -> Failures:
        """The past failures, without ages. Their `cohort` is the parent, or -1 if none is named."""
        past = self.failures_and_removals[0]
        time = (self.failure_tick[past.row] + 0.5) / self.calendar.ticks_per_month
        return failures_of(self.records, past, past.parent, np.full((2, time.size), np.nan), time)

    @cached_property
    def mode_groups(self) -> list[tuple[str, ...]]:
        return mode_groups(self.claims) or [()]

    @cached_property
    def summary(self) -> MonthlyFleetSummary:
        return MonthlyFleetSummary.of(self.calendar, self.shipments, self.lag, self.delay)

    def age_models(self, usage: Usage | None) -> AgeModels:
        """Fit each group of modes. Without `usage`, a model is of the claims within any limit."""
        if usage is None or np.isinf(self.shipments.usage_limit).all():
            return self._models_without_usage
        return self._fit_age_models(usage)

    @cached_property
    def _models_without_usage(self) -> AgeModels:
        return self._fit_age_models(None)

    def _fit_age_models(self, usage: Usage | None) -> AgeModels:
        at_risk, models = self.summary.at_risk(self.summary.units(self.lag)), {}
        for modes, claims in zip(self.mode_groups, self._claim_groups, strict=True):
            times = claims.time_at_risk(at_risk, usage and usage.of_modes(set(modes)))
            models[modes] = ImputationAgeModel.fit(claims, times)
        return models

    @cached_property
    def _claim_groups(self) -> list[ClaimGroups]:
        sold = self.usable_entry[self.failures_and_removals[0].row]
        by_modes = map(self.claims.of_modes, self.mode_groups)
        return [self.summary.group_claims(self.claims.take(rows), sold[rows]) for rows in by_modes]
