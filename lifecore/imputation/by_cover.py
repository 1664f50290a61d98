"""A product whose parts have covers of their own, as one fleet for each cover."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lifecore.arrays import Floats
from lifecore.fleet.cover import cover_limit, cover_months
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.shipments import Terms
from lifecore.imputation.impute import NoReadingsError
from lifecore.records.as_of import dispatched, last_days_of_cover
from lifecore.records.claim_ages import AGE, UNIT_COVER, with_ages
from lifecore.records.covers import Segment
from lifecore.records.joins import taken
from lifecore.records.kinds import approved_ordinary, cost_totals
from lifecore.records.product import Records
from lifecore.records.rules import CoverRule

_LEAST_SHARE_PAID = 0.01


def fleet_by_cover(
    records: Records,
    rules: Sequence[CoverRule],
    terms: Terms,
    build: Callable[[Records, Terms], Fleet],
) -> Fleet:
    """Return the fleet of the unit's own cover, which holds the others as its `other_covers`."""
    # A copy has a memo of its own. That of `records` holds the fleet, which must not hold it too.
    whole, fleets = replace(records), list[Fleet]()
    for segment in Segment.all_of(records, rules) if rules else ():
        own = segment.records(records, terms.warranty_months, terms.warranty_usage)
        stated = (
            replace(terms, warranty_months=None, warranty_usage=None) if segment.rules else terms
        )
        try:
            fleet = build(own, stated)
        except NoReadingsError:  # The claims on other parts may show how fast units are used.
            rates = [e.estimate for f in fleets for e in f.estimates if e.name == "usage per month"]
            fleet = build(own, replace(stated, usage_per_month=rates[0] if rates else None))
        fleet = replace(fleet, records=whole, segment=segment)
        fleets.append(_with_unit_cover(fleet, terms) if segment.rules else fleet)
    if not fleets:
        return replace(build(records, terms), records=whole)
    # A part whose claims all came too late for its cover has nothing to learn from either.
    first, *others = [fleet for fleet in fleets if fleet.whole.failure_count] or fleets[:1]
    segments = [fleet.segment for fleet in (first, *others) if fleet.segment]
    claimed = {rule for segment in segments for rule in segment.rules}
    reaching = (rule for rule in rules if rule.reaches(records.product, records.cohorts).any())
    # The first cover takes the claims that have none, such as goodwill on a part that never failed.
    of_others = np.any(
        [np.zeros(len(records.claims)), *(one.claims for one in segments[1:])], axis=0
    )
    return replace(
        first,
        segment=replace(segments[0], claims=~of_others),
        other_covers=tuple(others),
        unclaimed_covers=tuple(rule for rule in reaching if rule not in claimed),
    )


def _with_unit_cover(fleet: Fleet, terms: Terms) -> Fleet:
    """Say for each cohort under a rule when its own cover ends, and what is paid after that."""
    records, segment, cohorts = fleet.records, fleet.segment, fleet.cohorts
    assert records is not None
    assert segment is not None
    rows = records.cohorts
    # Planned units have the terms of the newest cohort.
    newest = np.argmax(dispatched(rows).astype("i8"))
    parent = np.where(cohorts.planned, newest, cohorts.parent)
    months = cover_limit(rows["warranty_months"].to_numpy(), terms.warranty_months)[parent]
    if calendar := fleet.calendar:
        entry = np.round(-2 * cohorts.age * calendar.ticks_per_month) / 2
        months = cover_months(calendar, entry, last_days_of_cover(rows)[parent], months)
        months = calendar.cover_ticks(entry, months) / calendar.ticks_per_month
    rule = segment.rule_of_cohort[parent]
    own_months = taken([bool(one.months) for one in segment.rules], rule)
    unit_cover = np.where(own_months, np.nan_to_num(months, nan=np.inf), np.nan)
    share = np.append(_shares_paid(records, segment, terms), 1.0)[rule]
    cohorts = replace(cohorts, unit_cover=unit_cover, share_paid_later=share)
    planned = np.full(fleet.parents[0].size - len(rows), None)
    attributes = {name: np.append(values, planned) for name, values in records.attributes.items()}
    whole = fleet.before_leaving_out
    whole = whole and replace(whole, cohorts=cohorts, attributes=attributes)
    return replace(fleet, cohorts=cohorts, attributes=attributes, before_leaving_out=whole)


def _shares_paid(records: Records, segment: Segment, terms: Terms) -> Floats:
    """Return the share of a claim's whole cost that each rule pays after the unit's own cover.

    All claims show the columns that it pays. Only those from before that end show the others.
    """
    claims = approved_ordinary(records.claims[segment.claims])
    # Without a day of sale, a unit is taken to be as old as it can be.
    sold = records.cohorts["in_service"].fillna(pd.Series(dispatched(records.cohorts)))
    aged = with_ages(
        claims, records.cohorts.assign(in_service=sold), "cohort", terms.warranty_months
    )
    early = claims[~(aged[AGE] > aged[UNIT_COVER])]
    of_all, of_early = (
        cost_totals(rows).sum() / max(rows["count"].sum(), 1) for rows in (claims, early)
    )
    shares = []
    for columns in segment.paid_columns(claims):
        going_on, ending = of_all[columns].sum(), of_early.drop(columns).sum()
        shares.append(going_on / (going_on + ending) if ending > 0 else 1.0)
    return np.clip(shares, _LEAST_SHARE_PAID, 1)
