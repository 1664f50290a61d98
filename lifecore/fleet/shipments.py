"""The user's dated cohorts and the planned ones, before any sales lag."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import Days, Flags, Floats, Ints
from lifecore.fleet.build_days import build_days
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.cover import cover_limit, cover_months
from lifecore.fleet.pooled_cover import pooled_cover
from lifecore.fleet.tables import Cohorts, ColumnTable, Labels
from lifecore.records.as_of import dispatched, last_days_of_cover, shipped_days
from lifecore.records.members import MEMBER, marked
from lifecore.records.product import Records
from lifecore.records.values import numbers_in

_LAST_DAY_OF_EVERY_MONTH = 28


@dataclass(frozen=True)
class Terms:
    """The arguments of `make_fleet` that stand in for what the cohorts do not state."""

    warranty_months: float | None = None
    sales_lag_months: float = 0.0
    warranty_usage: float | None = None
    usage_per_month: float | None = None


@dataclass(frozen=True)
class Shipments(ColumnTable):
    """The user's cohorts, and after them the planned ones. Times are in ticks from now."""

    name: Labels
    units: Ints
    planned: Flags
    in_service: Days
    """The recorded day of the sale, or NaT."""
    shipped: Floats
    """When a unit that is sold at once enters service. NaN if that is not known."""
    undated: Flags
    """Whether the date of the sale is unknown."""
    entry: Floats
    """When the units enter service; or if they are undated, when they would with no lag."""
    built: Days
    cover: Floats
    """The months of cover, or NaN."""
    fixed_end: Flags
    """Whether undated units are covered to a given day, so that a late sale shortens `cover`."""
    usage_limit: Floats
    first_seen: Floats
    last_seen: Floats

    @classmethod
    def of(cls, records: Records, calendar: Calendar, terms: Terms) -> tuple[Self, tuple[str, ...]]:
        """Return the shipments of the records, and notes on what had to be assumed."""
        rows = records.cohorts
        left, shipped = dispatched(rows).astype("M8[D]"), shipped_days(rows).astype("M8[D]")
        planned_on, planned_units, is_own, names = _planned(records, calendar, left)
        # Planned units × cohorts: the newest cohorts of the same product.
        newest = is_own & (left == np.where(is_own, left, left.min()).max(axis=1, keepdims=True))

        def with_plan(sold: np.ndarray, planned: object) -> np.ndarray:
            return np.append(sold, np.broadcast_to(np.array(planned, sold.dtype), planned_on.shape))

        def with_cover(stated: Floats, usual: float | None) -> Floats:
            """Give planned units the product's limit, or else that of the newest cohort."""
            limits = cover_limit(stated, usual)
            return with_plan(limits, usual or np.where(newest, limits, 0).max(axis=1))

        sold, lagged = rows["in_service"].to_numpy().astype("M8[D]"), not np.isnat(shipped).all()
        undated, recorded = with_plan(np.isnat(sold), lagged), with_plan(sold, planned_on)
        if terms.sales_lag_months and not lagged:  # The recorded date is that of shipment.
            undated, shipped, lagged = np.ones_like(undated), sold, True
        elif lagged:
            recorded = with_plan(sold, "NaT")
        shipped = with_plan(shipped, planned_on if lagged else "NaT")
        units = with_plan(rows["units"].to_numpy(), planned_units)
        built, notes = build_days(rows["built"], with_plan(left, planned_on), units)
        limit = with_cover(numbers_in(rows["warranty_usage"]), terms.warranty_usage)
        entry = calendar.entry_ticks(np.where(undated, shipped, recorded))
        last_day, months = last_days_of_cover(rows), rows["warranty_months"].to_numpy()
        months = cover_months(calendar, entry[: len(rows)], last_day, months)
        months, pooling = pooled_cover(records, calendar, entry[: len(rows)], months)
        fixed_end = undated[: len(rows)] & ~np.isnat(last_day)
        shipments = cls(
            name=with_plan(rows["cohort"].to_numpy(object), names),
            units=units,
            planned=np.arange(units.size) >= len(rows),
            in_service=recorded,
            shipped=calendar.entry_ticks(shipped),
            undated=undated,
            entry=entry,
            built=built,
            cover=with_cover(months, terms.warranty_months),
            fixed_end=with_plan(fixed_end, (not terms.warranty_months) & (newest @ fixed_end)),
            usage_limit=np.where(np.isnan(limit), np.inf, limit),
            first_seen=with_plan(calendar.ticks(rows["observed_from"].to_numpy()), np.nan),
            last_seen=with_plan(calendar.ticks(rows["observed_to"].to_numpy()), np.nan) + 1,
        )
        return shipments, notes + _unread(rows) + unread_ends(rows) + pooling

    def entering(self, calendar: Calendar, parent: Ints, lag: Floats, units: Ints) -> Cohorts:
        """Return cohorts of so many `units` of each `parent`, which enter service `lag` late."""
        parents, per_month = self.take(parent), calendar.ticks_per_month
        entry = parents.entry + lag
        waited, day = lag * parents.fixed_end, calendar.entry_day(entry)
        length = np.maximum(calendar.cover_ticks(entry - waited, parents.cover) - waited, 0)
        observed_to = np.maximum(np.fmin(np.fmin(parents.last_seen, 0) - entry, length), 0)
        observed_from = np.minimum(np.fmax(parents.first_seen - entry, 0), observed_to)
        return Cohorts(
            parent=parent,
            name=parents.name,
            units=units,
            age=-entry / per_month,
            observed_from=observed_from / per_month,
            observed_to=observed_to / per_month,
            cover=np.where(np.isnan(length), np.inf, length) / per_month,
            usage_limit=parents.usage_limit,
            planned=parents.planned,
            in_service=np.where(np.isnat(parents.in_service), day, parents.in_service),
            placed=np.isnat(parents.in_service) & (lag != 0) & calendar.dated,
            month=calendar.month_of(day),
            built=parents.built,
            build=calendar.month_of(parents.built),
            months_since_shipment=-np.fmin(parents.shipped, entry) / per_month,
            unit_cover=np.full(parent.size, np.nan),
            share_paid_later=np.ones(parent.size),
        )


def _planned(records: Records, calendar: Calendar, left: Days) -> tuple[Days, Ints, Flags, Labels]:
    """Return the day and the units of each month's planned sales that are still to be shipped.

    Also flag for each the cohorts of its own product, which in joined records are not all, and give
    its name.
    """
    units, plan = records.cohorts["units"].to_numpy(), records.sales_plan
    months = calendar.month_of(plan["month"].to_numpy())
    is_own = np.ones((len(plan), units.size), dtype=bool)
    if MEMBER in plan:
        is_own = np.equal.outer(*(t[MEMBER].to_numpy(np.int64) for t in (plan, records.cohorts)))
    already = ((months[:, None] == calendar.month_of(left)) & is_own) @ units
    planned = plan["units"].to_numpy() - already
    ahead = (months >= 0) & (planned > 0)
    days = calendar.first_day(months[ahead])
    if calendar.dated and units.sum():
        # Planned units leave on the day of the month on which the others did, on average.
        day = float(np.average((left - left.astype("M8[M]")).astype(float), weights=units))
        days = days + min(round(day), _LAST_DAY_OF_EVERY_MONTH - 1)
    days = np.maximum(days, np.datetime64(calendar.first_day_ahead))
    names = np.array([f"planned {month}" for month in days.astype("M8[M]")], dtype=object)
    names = marked(plan[MEMBER].to_numpy(object)[ahead], names) if MEMBER in plan else names
    return days, planned[ahead], is_own[ahead], names


def _unread(rows: pd.DataFrame) -> tuple[str, ...]:
    """Return notes on the ship dates and usage limits that cannot be read as such."""
    read = {
        "shipped": ("date", shipped_days(rows)),
        "warranty_usage": ("number", numbers_in(rows["warranty_usage"])),
    }
    unread = {name: rows[name].notna() & pd.isna(values) for name, (_, values) in read.items()}
    return tuple(
        f"For {rows['units'][wrong].sum():,} units, {name} is no {read[name][0]} (one has "
        f"{rows[name][wrong].iloc[0]!r}), so it serves only as an attribute."
        for name, wrong in unread.items()
        if wrong.any()
    )


def unread_ends(rows: pd.DataFrame) -> tuple[str, ...]:
    """Return a note if some `warranty_end` is no date, or cannot be used on the age clock."""
    stated = pd.notna(rows["warranty_end"].to_numpy())
    if not stated.any() or (unread := rows[stated & np.isnat(last_days_of_cover(rows))]).empty:
        return ()
    cause = "has no meaning on the age clock" if unread["age"].notna().any() else "is no date"
    return (
        f"For {unread['units'].sum():,} units, warranty_end {cause} (one has "
        f"{unread['warranty_end'].iloc[0]!r}), so their cover goes by warranty_months.",
    )
