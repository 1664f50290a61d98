"""From a product's records to its fleet, with what they leave unknown estimated on the way."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from datetime import date
from numbers import Real
from typing import Any, cast, get_args

import numpy as np
import pandas as pd

from lifecore.errors import InputError
from lifecore.fleet.building import on_age_clock
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.disruptions import Disruptions
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.leaving_out import leaving_out
from lifecore.fleet.recipe import Recipe
from lifecore.fleet.shipments import Terms
from lifecore.imputation.by_cover import fleet_by_cover
from lifecore.imputation.charted import charted_fleet
from lifecore.imputation.impute import imputed_fleet
from lifecore.names import Convention
from lifecore.posting.book import Book
from lifecore.posting.search import find_disruptions
from lifecore.posting.wording import backlog_message, is_news, left_out_message, migration_message
from lifecore.records.conversion import only_currency
from lifecore.records.exchange_rates import ExchangeRates
from lifecore.records.kinds import UNASKED_CAMPAIGN
from lifecore.records.months import Months, as_months
from lifecore.records.product import Records
from lifecore.records.rule_checks import check_rules
from lifecore.records.rules import Campaign, CoverRule


def make_fleet(
    cohorts: pd.DataFrame,
    failures: pd.DataFrame | None = None,
    removals: pd.DataFrame | None = None,
    sales_plan: pd.DataFrame | None = None,
    *,
    product: str | None = None,
    as_of: date | str | None = None,
    convention: Convention | None = None,
    warranty_months: float | None = None,
    sales_lag_months: float = 0.0,
    repaired: bool = False,
    warranty_usage: float | None = None,
    usage_per_month: float | None = None,
    backlog_months: Months = (),
    leave_out_months: Months = (),
    find_backlogs: bool = True,
    cover: Iterable[Mapping[str, Any]] = (),
    campaigns: Iterable[Mapping[str, Any]] = (),
    currency: str | None = None,
    exchange_rates: Mapping[str, float] | pd.DataFrame | None = None,
) -> Fleet:
    """Check tables in the source's columns, and turn one product's rows into a fleet.

    Parameters
    ----------
    cohorts : DataFrame
        `cohort`, `units`, and either `age` or dates: `in_service`, `shipped` or both. It may have
        `built` (a date), `warranty_months`, `warranty_usage` and `warranty_end`: the last day of
        cover, which overrules `warranty_months`. `product_group` names the product's group. Other
        columns are attributes.
    failures : DataFrame, optional
        `cohort`, and `failure_date` or `age`. It may have `count`, `mode`, `cost`,
        `reported_date`, `age_from`, `in_service`, `usage` and, to show which claims of repaired
        units are on the same one, `serial`. Without `cohort`, it holds the returns of all cohorts
        together. For claims of other kinds it may have `campaign` (a code), `claim_kind`
        ("goodwill", or "recovery" with the amount repaid as its cost), and `claim_status`
        ("approved", "pending" or "rejected") with `submitted_date`. Columns such as
        "cost: Labour" hold the parts of `cost`, and `currency` says what they are in.
    removals : DataFrame, optional
        Units that left without failing: `cohort`, `removal_date` or `age`, and `count`.
    sales_plan : DataFrame, optional
        `month` and `units` still to be sold.
    product : str, optional
        The product to take, if the tables hold several.
    as_of : date or str, optional
        Use what was known on this day. Needed where the cohorts have dates.
    convention : {"dated", "interval", "exact", "mid-period"}, optional
        How dates become ages. Default: as the cohorts state, or else "dated".
    warranty_months : float, optional
        The length of cover, for cohorts that state none.
    sales_lag_months : float
        The mean lag from shipment to sale, where the dates do not show it. If the cohorts have no
        `shipped`, their `in_service` is then the ship date.
    repaired : bool
        True if a unit stays at risk after a claim.
    warranty_usage : float, optional
        The usage at which cover ends, for cohorts that state none.
    usage_per_month : float, optional
        Its median over all units. Default: estimated from the `usage` of the failures.
    backlog_months : list of "YYYY-MM"
        Months in which posting stopped or slowed. What they lack is held up, and still to come.
    leave_out_months : list of "YYYY-MM"
        Months of failure that no model is to learn from.
    find_backlogs : bool
        Whether to look for further backlogs in this product's `reported_date`.
    cover : list of dict
        The covers of single parts, like `{"modes": ["compressor"], "months": 60}`. Each takes the
        keys of `[[cover]]` in `lifecore.toml`.
    campaigns : list of dict
        Field campaigns, each with the keys of `[[campaigns]]` in `lifecore.toml`.
    currency : str, optional
        The currency to report in, and that of the failures which name none.
    exchange_rates : dict or DataFrame, optional
        What one unit of each other currency is in `currency`: like `{"SEK": 0.0885}`, or a table
        of `currency`, `month` and `rate`. A failure takes the rate of the month of its posting.

    Returns
    -------
    Fleet

    Raises
    ------
    InputError
        If a row is bad, or a rate is missing. The message lists each, with its cure. Also if rules
        contradict each other, or one matches nothing in the tables. Where those are of one
        named product, such a rule may be meant for another, and gets a note instead.

    Examples
    --------
    >>> cohorts = pd.DataFrame({"cohort": ["a"], "units": [500], "in_service": ["2024-01-01"]})
    >>> claims = pd.DataFrame({"cohort": "a", "failure_date": ["2024-03-09", "2025-02-01"]})
    >>> lifecore.make_fleet(cohorts, claims, as_of="2024-12-31").failure_count
    1
    """
    try:
        day = None if as_of is None else pd.Timestamp(as_of).date()
    except ValueError:
        raise InputError(f"as_of: {as_of!r} is not a date. Write it as YYYY-MM-DD.") from None
    announced, notes = Campaign.all_of(campaigns), []
    if isinstance(failures, pd.DataFrame) and "campaign" in failures and not announced:
        failures, notes = failures.drop(columns="campaign"), [UNASKED_CAMPAIGN]
    tables, covers = (cohorts, failures, removals, sales_plan), CoverRule.all_of(cover)
    rates = ExchangeRates.of(currency, exchange_rates)
    records = Records.from_tables(
        *tables, product=product, as_of=day, repeat_claims=repaired, cover=covers, rates=rates
    )
    currency = currency or only_currency(failures, records.product)
    terms = Terms(warranty_months, sales_lag_months, warranty_usage, usage_per_month)
    _check(terms, convention)
    declared = as_months(backlog_months, "backlog_months")
    left_out = as_months(leave_out_months, "leave_out_months")
    if (declared or left_out) and not records.dated:
        raise InputError(f"{records.product} has no dates, so it has no months to name. Drop them.")
    notes += check_rules([*covers, *announced], records, cohorts, failures, product)
    how = day, convention, terms, repaired, left_out, covers, announced, declared, find_backlogs
    return replace(fleet_from_records(records, Recipe(*how, tuple(notes))), currency=currency)


def fleet_from_records(records: Records, recipe: Recipe) -> Fleet:
    """Build the fleet of checked records that hold nothing after the as-of date.

    If the recipe has disruptions, the warnings on those are the caller's.
    """
    _check(recipe.terms, recipe.convention)
    found, notes = recipe.disruptions or Disruptions(), list(recipe.notes)
    if recipe.disruptions is None and (day := recipe.as_of) is not None:
        calendar = calendar_of(records, day, recipe.convention)
        how = recipe.terms.warranty_months, recipe.backlog_months, recipe.find_backlogs
        books = {records.product: Book.of(records, calendar, *how, recipe.cover)}
        found = find_disruptions(books).get(records.product, found)
        notes += [backlog_message(one, day) for one in found.backlogs if is_news(one, day)]
        notes += map(migration_message, found.migrations)

    def build(own: Records, stated: Terms) -> Fleet:
        return _one_cover(own, replace(recipe, terms=stated), found)

    fleet = fleet_by_cover(records, recipe.cover, recipe.terms, build)
    if recipe.disruptions is None and fleet.delay.left_out:
        notes.append(left_out_message(recipe.leave_out_months))
    return replace(fleet, notes=(*notes, *fleet.notes), campaigns=recipe.campaigns, recipe=recipe)


def _one_cover(records: Records, recipe: Recipe, disruptions: Disruptions) -> Fleet:
    as_of, terms, repaired = recipe.as_of, recipe.terms, recipe.repaired
    if not records.dated and len(records.cohorts):
        for name in ("sales_lag_months", "warranty_usage", "usage_per_month"):
            if getattr(terms, name):
                raise InputError(
                    f"{records.product}: {name} has no meaning on the age clock. "
                    "Set it only for products with dates."
                )
        return replace(on_age_clock(records, terms.warranty_months), repaired=repaired)
    if as_of is None:
        raise InputError(f"{records.product} has dates, so it needs an as-of date. Give as_of.")
    calendar = calendar_of(records, as_of, recipe.convention)
    if records.chart_period:
        if recipe.leave_out_months:
            raise InputError(
                f"{records.product} is counted by {records.chart_period}, so it has no single "
                "months to leave out. Set leave_out_months only for other products."
            )
        return charted_fleet(records, calendar, terms, repaired)
    fleet = imputed_fleet(records, calendar, terms, repaired, disruptions)
    quiet = [one for one in disruptions.backlogs if not is_news(one, as_of)]
    if notes := [backlog_message(one, as_of) for one in quiet if one.held or not one.yearly]:
        fleet = replace(fleet, notes=(*fleet.notes, *notes))
    return leaving_out(fleet, recipe.leave_out_months)


def calendar_of(records: Records, as_of: date, convention: Convention | None) -> Calendar:
    """Return the calendar of the convention that is asked for, or else of the cohorts' own."""
    stated = records.cohorts["convention"].dropna()
    convention = convention or cast(Convention, stated.iloc[0] if len(stated) else "dated")
    return Calendar(as_of, convention)


def _check(terms: Terms, convention: Convention | None) -> None:
    given = asdict(terms)
    if not (isinstance(lag := given.pop("sales_lag_months"), Real) and 0 <= float(lag) < np.inf):
        raise InputError("sales_lag_months must be a number, and at least 0.")
    for name, value in given.items():
        if value is not None and not (isinstance(value, Real) and float(value) > 0):
            raise InputError(f"{name} must be above 0.")
    if terms.usage_per_month == np.inf:
        raise InputError("usage_per_month must be finite.")
    if convention not in (None, *get_args(Convention)):
        raise InputError(f"The convention must be one of {', '.join(get_args(Convention))}.")
