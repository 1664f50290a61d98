"""What makes a row of the source tables bad. The checks run over all products at once."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecore.arrays import Days, Flags, Ints
from lifecore.names import ChartPeriod, Convention
from lifecore.records.as_of import dispatched, known_rows, last_days_of_cover, shipped_days
from lifecore.records.bad_rows import BAD_OWNER, Faults
from lifecore.records.joins import positions, taken
from lifecore.records.kinds import CAMPAIGN, KIND, KINDS, RECOVERY, STATUS, STATUSES
from lifecore.records.periods import period_around
from lifecore.records.rules import CoverRule
from lifecore.records.tables import Tables
from lifecore.records.units_lost import check_units_lost
from lifecore.records.values import ENOUGH_MONTHS, days_in, months_only, numbers_in

_DIFFERS = "{noun} {cohort} has {value} and others have {usual}"
_DISPATCHED = "(dispatched)"
_COUNTED = "(counted)"
"""A working column of `cohorts`: the convention that says whether only a date's month counts."""


@dataclass(frozen=True)
class Rules:
    """The settings on which it depends whether a row is bad."""

    as_of: date | None = None
    repeat_claims: Collection[str] = ()
    """The products whose units stay at risk after a claim."""
    conventions: Mapping[str, str] = field(default_factory=dict)
    """By product, a convention that overrides what its cohorts state."""
    on_ages: Collection[str] = ()
    """Products that run on ages, and whose cohorts are checked apart."""
    noun: str = "cohort"
    """What messages call a row of `cohorts`."""
    covers: Mapping[CoverRule, Collection[str]] = field(default_factory=dict)
    """The covers of parts, each with its products. A unit can fail once under each."""


def check_rows(tables: Tables, rules: Rules) -> dict[str, pd.DataFrame]:
    """Return the five typed tables as known on the as-of date, with each bad row's `FAULT`."""
    known = f" as known on {rules.as_of}" if rules.as_of else ""
    if rules.as_of:
        tables = {name: known_rows(frame, rules.as_of) for name, frame in tables.items()}
    checked = {name: Faults(frame, noun=rules.noun, known=known) for name, frame in tables.items()}
    cohorts, failures, removals = checked["cohorts"], checked["failures"], checked["removals"]
    cohorts.frame = cohorts.frame.assign(**{_DISPATCHED: dispatched(cohorts.frame)})
    absent = {KIND, STATUS, "campaign", "submitted_date"} - set(failures.frame.columns)
    failures.frame = failures.frame.assign(**dict.fromkeys(sorted(absent)))
    _check_cohorts(cohorts, {**_implied_conventions(failures.frame, cohorts), **rules.conventions})
    _check_periods(cohorts)
    _check_sales(cohorts)
    _check_ends_of_cover(cohorts)
    of_failure = _check_events(failures, cohorts, "failure")
    of_removal = _check_events(removals, cohorts, "removal")
    _check_failures(failures, taken(cohorts[_COUNTED], of_failure))
    _check_kinds(failures, taken(cohorts[_COUNTED], of_failure))
    _check_stated_sales(failures, cohorts, of_failure)
    events = (failures, of_failure), (removals, of_removal)
    check_units_lost(cohorts, *events, rules.repeat_claims, rules.covers)
    cohorts.frame = cohorts.frame.drop(columns=[_DISPATCHED, _COUNTED])

    plan, lifetimes = checked["sales_plan"], checked["lifetimes"]
    plan.require("product", "month", "units")
    on_ages = {*cohorts["product"][cohorts.good & cohorts.has("age")], *rules.on_ages}
    undated = "{product} runs on ages, and a sales plan needs dates. Leave the plan out"
    plan.flag(plan.frame["product"].isin(on_ages), undated)
    lifetimes.require("product", "sample", "lifetime")
    lifetimes.flag(lifetimes["lifetime"] == 0, "lifetime 0 is not positive. Correct it")
    return {name: faults.marked() for name, faults in checked.items()}


def _implied_conventions(failures: pd.DataFrame, cohorts: Faults) -> dict[str, str]:
    """Choose a convention for the products that state none, and whose failures are monthly totals:
    they name no cohort, and fall on one day of each month, such as its first or last.

    As in a chart, it is interval, unless units can come back in the month in which they start.
    """
    stating, conventions = set(cohorts["product"][cohorts.has("convention")]), {}
    totals = failures[failures["cohort"].isna() & failures["failure_date"].notna()]
    for product, returns in totals[~totals["product"].isin(stating)].groupby("product"):
        days = returns["failure_date"].drop_duplicates()
        shipped = cohorts.frame[_DISPATCHED][cohorts["product"] == product]
        many, ends = len(days) >= ENOUGH_MONTHS, days.dt.is_month_end.all()
        same_day = many and days.dt.day.nunique() == 1
        if same_day or (ends and (many or shipped.dt.is_month_start.all())):
            later = days.min().replace(day=1) > shipped.min() and returns["in_service"].isna().all()
            conventions[str(product)] = "interval" if later else "mid-period"
    return conventions


def _check_cohorts(rows: Faults, conventions: Mapping[str, str]) -> None:
    rows.require("product", "cohort", "units")
    dated, aged = rows.has(_DISPATCHED), rows.has("age")
    unreadable = "shipped {shipped!r} is not a date. Write it as YYYY-MM-DD"
    rows.flag(~dated & ~aged & rows.has("shipped"), unreadable)
    no_age = "{noun} {cohort} has neither in_service nor age. Give one, or the day it was shipped"
    rows.flag(~dated & ~aged, no_age)
    rows.flag(dated & aged, "{noun} {cohort} has both in_service and age. Keep one clock")
    twice = "{noun} {cohort} of {product} appears more than once. Keep one row, or rename one"
    rows.flag(rows.frame.duplicated(["product", "cohort"], keep=False), twice)
    _flag_minority(rows, np.where(dated, "dates", "ages"), f"clocks: {_DIFFERS}. Keep one clock")
    for name in ("observed_from", "observed_to", "convention", "chart_period"):
        no_calendar = name + " needs dates, but {product} runs on ages. Empty it"
        rows.flag(aged & rows.has(name), no_calendar)
    rows.flag(rows["warranty_months"] == 0, "warranty_months 0 is not positive. Correct it")
    no_cover = "warranty_usage {warranty_usage} is not positive. Correct it"
    rows.flag(numbers_in(rows.frame["warranty_usage"]) <= 0, no_cover)
    ends_early = "observed_to {observed_to} is before observed_from {observed_from}. Correct one"
    rows.flag(rows["observed_to"] < rows["observed_from"], ends_early)

    stated = rows.frame["convention"].str.lower()
    unknown = "convention {convention} is unknown. Use one of " + ", ".join(get_args(Convention))
    rows.flag(stated.notna() & ~stated.isin(get_args(Convention)), unknown)
    chosen = rows.frame["product"].map(conventions).astype(object).where(dated)
    convention = chosen.where(chosen.notna(), stated).astype(object)
    rows.frame = rows.frame.assign(convention=convention.where(convention.notna(), None))
    _flag_minority(
        rows, convention.fillna("dated").to_numpy(), f"conventions: {_DIFFERS}. Keep one"
    )


def _check_periods(rows: Faults) -> None:
    period = rows["chart_period"]
    rows.frame[_COUNTED] = rows.frame["convention"].mask(period == "week", None)
    if not rows.has("chart_period").any():
        return
    periods = get_args(ChartPeriod)
    unknown = "chart_period {chart_period} is unknown. Use one of " + ", ".join(periods)
    rows.flag(rows.has("chart_period") & ~np.isin(period, periods), unknown)
    rows.require("in_service", among=rows.has("chart_period"))
    mixed = "periods: {noun} {cohort} goes by {value} and others by {usual}. Keep one"
    _flag_minority(rows, np.where(rows.has("chart_period"), period, "month"), mixed)


def _check_sales(rows: Faults) -> None:
    sold, convention = rows["in_service"], _for_sales(rows, rows[_COUNTED])
    for name in ("shipped", "built"):
        rows.flag(
            _as_counted(sold, convention) < _as_counted(days_in(rows.frame[name]), convention),
            f"{{noun}} {{cohort}} was sold on {{in_service}}, before it was {name} on {{{name}}}. "
            "Correct either date",
        )


def _check_ends_of_cover(rows: Faults) -> None:
    if rows.has("warranty_end").any():
        start = np.fmax(rows["in_service"], rows[_DISPATCHED])
        rows.flag(
            last_days_of_cover(rows.frame) < _as_counted(start, rows[_COUNTED]),
            "the cover of {noun} {cohort} ends on {warranty_end}, before it {began} on {start}. "
            "Correct either date",
            began=np.where(rows.has("in_service"), "entered service", "was shipped"),
            start=start,
        )


def _check_stated_sales(rows: Faults, cohorts: Faults, owner: Ints) -> None:
    """Check the sale dates that failures state. They count only where the cohort has none."""
    needed = rows.has("in_service") & rows.has("failure_date")
    needed &= np.isnat(taken(cohorts["in_service"], owner)) | ~rows.has("cohort")
    if not needed.any():
        return
    convention = taken(cohorts[_COUNTED], owner)
    sold = _as_counted(days_in(rows.frame["in_service"].where(needed)), convention)
    unreadable = "in_service {in_service!r} is not a date. Write it as YYYY-MM-DD"
    rows.flag(needed & np.isnat(sold), unreadable)
    failed = _as_counted(rows["failure_date"], convention)
    unsold = "failure on {failure_date} is before the sale on {in_service}. Correct either date"
    rows.flag((sold > failed) & ~_may_precede_sale(rows), unsold)
    rows.flag(
        (sold == failed) & np.isin(convention, ("interval", "exact")),
        "failure on {failure_date} is in the month of the sale, which the {convention} "
        "convention does not allow. Use --convention mid-period",
        convention=convention,
    )
    coarse = _for_sales(rows, convention)
    before_sale = {"shipped": shipped_days(cohorts.frame), "built": days_in(cohorts.frame["built"])}
    for name, days in before_sale.items():
        day = taken(days, owner)
        rows.flag(
            rows.has("cohort") & (sold < _as_counted(day, coarse)),
            f"the sale on {{in_service}} is before {{noun}} {{cohort}} was {name}, on {{day}}. "
            "Correct either date",
            day=day,
        )


def _for_sales(rows: Faults, convention: NDArray[Any]) -> NDArray[Any]:
    """Return the convention for comparing sales: by month, where only their month is known."""
    return np.where(months_only(rows.frame["in_service"], rows["product"]), "interval", convention)


def _flag_minority(rows: Faults, values: NDArray[Any], mixed: str) -> None:
    """Blame the rows whose value is not the most common one of their product."""
    if len(set(values[rows.good])) > 1:
        pairs = pd.DataFrame({"product": rows["product"], "value": values})[rows.good]
        ranked = pairs.groupby(["product", "value"]).size().sort_values(kind="stable")
        most_common = dict(ranked.index.tolist())
        usual = rows.frame["product"].map(most_common).to_numpy(object)
        rows.flag(values != usual, "{product} mixes " + mixed, value=values, usual=usual)


def _check_events(rows: Faults, cohorts: Faults, event: str) -> Ints:
    """Check failures or removals against their cohorts, and give each row's cohort (or -1)."""
    owner, column = _find_cohorts(rows, cohorts, event), f"{event}_date"
    named, limit = np.where(rows.has("cohort"), owner, -1), taken(cohorts["age"], owner)
    sold = taken(cohorts["in_service"], named)
    sold = np.where(_may_precede_sale(rows), np.datetime64("NaT"), sold)
    entry = np.fmax(sold, taken(cohorts[_DISPATCHED], owner))
    dated = ~np.isnat(entry)
    on_dates, on_ages = "{product} runs on dates", "{product} runs on ages"
    rows.flag(dated & rows.has("age"), f"{on_dates}, but this row has an age. Give only {column}")
    rows.flag(~dated & rows.has(column), f"{on_ages}, but this row has a {column}. Give only age")
    rows.flag(dated & ~rows.has(column), f"{column} is empty. Fill it in")
    rows.flag(~dated & ~rows.has("age"), "age is empty. Fill it in")

    convention = taken(cohorts[_COUNTED], owner)
    day, happened = _as_counted(rows[column], convention), rows["count"] > 0
    what, name = f"{event} on {{{column}}} is", taken(cohorts["cohort"], owner)
    began = np.where(np.isnat(sold), "was shipped", "entered service")
    before_entry = what + " before {noun} {name} {began} on {entry}. Correct the date"
    early = happened & (day < _as_counted(entry, convention))
    rows.flag(early, before_entry, name=name, began=began, entry=entry)
    first, last = taken(cohorts["observed_from"], named), taken(cohorts["observed_to"], named)
    too_early = what + " before {noun} {cohort} is observed, from {first}. Correct either date"
    rows.flag(happened & (day < _as_counted(first, convention)), too_early, first=first)
    too_late = what + " after the records of {noun} {cohort} end, on {last}. Correct either date"
    rows.flag(happened & (day > _as_counted(last, convention)), too_late, last=last)
    too_old = event + " at age {age} is beyond the age of {noun} {cohort}, {limit}. Correct one"
    rows.flag(happened & (rows["age"] > limit), too_old, limit=limit)
    if event == "failure":
        stated, period = taken(cohorts["convention"], owner), taken(cohorts["chart_period"], owner)
        period = np.where(pd.isna(period), "month", period)
        rows.flag(
            happened
            & np.isin(stated, ("interval", "exact"))
            & (rows[column] < period_around(entry, entry, period)[1]),
            f"{what} in the {{period}} of shipment of {{noun}} {{name}}, which the {{convention}} "
            "convention does not allow. Use --convention mid-period",
            name=name,
            period=period,
            convention=stated,
        )
    return owner


def _may_precede_sale(rows: Faults) -> Flags:
    """Flag the work under a campaign, which is also done on units in a dealer's stock."""
    if KIND not in rows.frame:
        return np.zeros(len(rows.frame), dtype=bool)
    return np.asarray(rows.has("campaign") | (rows[KIND] == CAMPAIGN))


def _find_cohorts(rows: Faults, cohorts: Faults, event: str) -> Ints:
    """Find each event's cohort. Failures that are totals of all cohorts get the earliest one."""
    named, product = rows.has("cohort"), rows.frame["product"]
    totals = ~product.isin(product[named]).to_numpy() & ~rows.has("age")
    totals &= event == "failure" and rows.context["noun"] == "cohort"
    rows.require("product")
    rows.require("cohort", among=~totals)
    rows.require("count")
    owner = positions(cohorts.frame[["product", "cohort"]], rows.frame[["product", "cohort"]])
    if totals.any():
        order = np.flatnonzero(cohorts.good)[np.argsort(cohorts[_DISPATCHED][cohorts.good])]
        first = positions(cohorts.frame[["product"]].iloc[order], rows.frame[["product"]])
        owner = np.where(totals, np.append(order, -1)[first], owner)
    no_cohorts = "{product} has no cohorts{known}. Correct the name, or add its shipments"
    rows.flag(totals & (owner < 0), no_cohorts)
    unknown = "{product} has no {noun} {cohort}{known}. Correct the name, or add it"
    rows.flag(owner < 0, unknown, "orphan")
    rows.flag(taken(~cohorts.good, owner), BAD_OWNER, "bad_owner")
    return owner


def _check_failures(rows: Faults, convention: NDArray[Any]) -> None:
    dated = rows.has("failure_date")
    no_ages = "age_from needs ages, but {product} runs on dates. Empty it"
    rows.flag(dated & rows.has("age_from"), no_ages)
    no_calendar = "reported_date needs dates, but {product} runs on ages. Empty it"
    rows.flag(~dated & rows.has("reported_date"), no_calendar)
    no_interval = "age_from {age_from} is not below age {age}. Correct one, or empty age_from"
    rows.flag(rows["age_from"] >= rows["age"], no_interval)
    rows.flag(
        (rows["age"] == 0) & (rows["count"] > 0) & ~(rows.has(KIND) | rows.has("campaign")),
        "a failure at age 0 has no likelihood. Give age_from 0, and an age by which it had failed",
    )
    reported, failed = (_as_counted(rows[n], convention) for n in ("reported_date", "failure_date"))
    early = "reported on {reported_date}, before the failure on {failure_date}. Correct either date"
    rows.flag(reported < failed, early)


def _check_kinds(rows: Faults, convention: NDArray[Any]) -> None:
    """Check each claim's kind and status. Work under a campaign's code is of that kind."""
    for name, known in ((KIND, KINDS), (STATUS, STATUSES)):
        unknown = f"{name} {{{name}}} is unknown. Leave it empty, or use one of {', '.join(known)}"
        rows.flag(rows.has(name) & ~rows.frame[name].isin(known), unknown)
    kind = rows.frame[KIND].mask(rows.has("campaign") & (rows[KIND] != RECOVERY), CAMPAIGN)
    submitted = rows.frame["submitted_date"].where(rows.has(STATUS), None)
    rows.frame = rows.frame.assign(submitted_date=submitted, **{KIND: kind})
    day, failed = days_in(submitted, "submitted_date"), rows["failure_date"]
    unreadable = "submitted_date {submitted_date!r} is not a date. Write it as YYYY-MM-DD"
    rows.flag(submitted.notna() & np.isnat(day), unreadable)
    early = "submitted on {submitted_date}, before the failure on {failure_date}. Correct either"
    rows.flag(_as_counted(day, convention) < _as_counted(failed, convention), early)


def _as_counted(days: Days, convention: NDArray[Any]) -> Days:
    """Move days to the start of their month, where the convention goes by months."""
    monthly = pd.notna(convention) & (convention != "dated")
    return np.where(monthly, days.astype("M8[M]").astype(days.dtype), days)
