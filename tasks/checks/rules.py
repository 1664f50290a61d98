"""The rules of cover and campaigns, held against the records."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date

import pandas as pd

from lifecore.errors import InputError
from lifecore.records.claim_ages import RULE, UNIT_COVER, under_cover_rules
from lifecore.records.finding import Finding
from lifecore.records.kinds import CAMPAIGN, KIND, REJECTED, STATUS, cost_columns
from lifecore.records.product import Records
from lifecore.records.rule_checks import NO_GROUPS, mismatches, refuse_contradictions
from lifecore.records.rules import CoverRule, Rule, is_among
from lifecore.records.running_on import is_past, running_on
from lifecore.records.wording import column_key, plural, some, suggestion
from tasks.checks.money import FEWEST_CLAIMS, MATERIAL_SHARE
from tasks.database import UnreachableError
from tasks.intake.database.source import read_source
from tasks.intake.database.source_data import SourceData
from tasks.rules import campaigns_of, cover_of
from tasks.settings import FILE_NAME, Settings
from tasks.settings_template import toml_value

PART_PAST_COVER = "part_past_cover"
_AFTER_ALL_RECORDS = date(2200, 1, 1)


def with_rules_checked(
    source: SourceData, settings: Settings, read: Callable[..., SourceData] = read_source
) -> SourceData:
    """Raise an `InputError` for rules that contradict each other, or that match nothing.

    The section of a group that has no product is refused likewise.

    What a rule names may belong to another product or a later day. So the whole source is read
    before a rule is refused. If that fails, the source is returned with a remark on the rule.
    """
    if not (doubts := _mismatches(source, settings)):
        return source
    try:
        whole = read(settings.model_copy(update={"on_bad_rows": "set_aside"}), _AFTER_ALL_RECORDS)
    except UnreachableError:
        raise
    except InputError:  # A fault in records that were not asked for must not stop a run.
        unread = "Other products or later days may have what it names, but could not be read."
        remarks = (f"Warning: {doubt} {unread}" for doubt in doubts)
        return replace(source, on_reading=(*source.on_reading, *remarks))
    if found := _mismatches(whole, settings):
        raise InputError("\n".join(f"{FILE_NAME}: {message}" for message in found))
    return source


def _mismatches(source: SourceData, settings: Settings) -> list[str]:
    portfolio, settings = source.records, settings.in_groups(source.groups)
    groups = sorted({*source.groups.values()})
    sections = [
        f"There are settings for the product group {name!r}, which is not in the records. "
        + (suggestion(name, groups) if groups else NO_GROUPS)
        for name in settings.product_groups
        if name not in groups
    ]
    given: dict[Rule, list[str]] = defaultdict(list)
    for name, records in portfolio.items():
        own = settings.for_product(name)
        rules = *cover_of(own), *campaigns_of(own)
        refuse_contradictions(records, rules)
        for rule in rules:
            given[rule].append(name)
    return sections + mismatches(given, {name: own.tables for name, own in portfolio.items()})


def campaign_claims(source: SourceData, settings: Settings, as_of: date) -> Iterator[Finding]:
    """Find the claims of a campaign that is not declared for their product, or not yet."""
    for product, records in source.records.items():
        claims = records.claims
        if CAMPAIGN not in claims[KIND].to_numpy():
            continue
        claims = claims[(claims[KIND] == CAMPAIGN) & (claims[STATUS] != REJECTED)]
        declared = campaigns_of(settings.for_product(product))
        for campaign in (one for one in declared if one.reaches(product, records.cohorts).any()):
            own = is_among(claims["campaign"], [campaign.code])
            early = claims[own & (claims["failure_date"] < pd.Timestamp(campaign.announced))]
            claims = claims[~own]
            if len(early):
                message = (
                    f"The {campaign} has {_counted(early)} dated before it was announced on "
                    f"{campaign.announced}, the first on {early['failure_date'].min():%Y-%m-%d}. "
                    "Correct announced, or the claims' dates or code."
                )
                yield Finding("campaign_too_early", product, message, _money(early))
        codes = {one.code for one in declared}
        for code, rows in claims.groupby("campaign"):
            hint = f" {suggestion(str(code), codes)}" if codes else ""
            if str(code).casefold() in map(str.casefold, codes):
                hint = " Its entry reaches no unit of this product."
            message = (
                f"The campaign {code} has {_counted(rows)}, but is not declared.{hint} Nothing is "
                "reserved for its work still to come. Declare it under campaigns."
            )
            yield Finding("undeclared_campaign", product, message, _money(rows))


def parts_past_cover(source: SourceData, settings: Settings, as_of: date) -> Iterator[Finding]:
    """Find the parts whose claims run on past their cover, in all products together."""
    dated = (one for one in source.records.values() if one.dated and not one.chart_period)
    claims = [rows for _, rows in _aged(filter(_has_parts, dated), settings)]
    for part in running_on(pd.concat(claims, ignore_index=True)) if claims else ():
        message = (
            f"Claims on {part} run on past the cover, to about {part.months} months, while those "
            f"on other parts stop. Its cover may be {toml_value(part.entry)}. The reserve holds "
            "nothing for such claims. If the part has a longer cover, state it under cover. If "
            "they are goodwill, say so in the mapping."
        )
        for product, rows in part.late.groupby("product"):
            yield Finding(PART_PAST_COVER, str(product), message, _money(rows))


def costs_not_covered(source: SourceData, settings: Settings, as_of: date) -> Iterator[Finding]:
    """Find costs that are paid past the unit's cover, in a column that `pays` leaves out."""
    ruled = (one for name, one in source.records.items() if settings.for_product(name).cover)
    for rules, claims in _aged(ruled, settings):
        past = claims[is_past(claims, UNIT_COVER) & ~is_past(claims)]
        for at, rule in (pair for pair in enumerate(rules) if pair[1].pays):
            for product, late in past[past[RULE] == at].groupby("product"):
                yield from _costs_not_paid_by(rule, str(product), late)


def _costs_not_paid_by(rule: CoverRule, product: str, late: pd.DataFrame) -> Iterator[Finding]:
    paid = set(map(column_key, rule.pays))
    for name, column in cost_columns(late.columns).items():
        rows = late[(late[column] > 0) & (column_key(name) not in paid)]
        cost, all_costs = _money(rows, column) or 0, _money(late) or 0
        if rows["count"].sum() >= FEWEST_CLAIMS and cost >= MATERIAL_SHARE * all_costs:
            message = (
                f"The {rule} pays only {some(rule.pays)} after the unit's cover ends, but "
                f"{_counted(rows)} had {name} paid too. The reserve is too low if that "
                "goes on. If the cover includes that cost, add it to pays."
            )
            yield Finding("cost_not_covered", product, message, cost)


def _has_parts(records: Records) -> bool:
    return any(pd.notna(records.claims[name].to_numpy()).any() for name in ("mode", "part_number"))


def _aged(
    products: Iterable[Records], settings: Settings
) -> Iterator[tuple[tuple[CoverRule, ...], pd.DataFrame]]:
    """Yield the rules and the aged claims of all products that share their terms, in one table."""
    alike = defaultdict(list)
    for records in products:
        own = settings.for_product(records.product)
        alike[cover_of(own), own.warranty_months, own.sales_lag_months].append(records)
    for terms, sharing in alike.items():
        yield terms[0], under_cover_rules(sharing, *terms)


def _counted(claims: pd.DataFrame) -> str:
    return plural(claims["count"].sum(), "claim")


def _money(claims: pd.DataFrame, column: str = "cost") -> float | None:
    return round(float((claims[column] * claims["count"]).sum()), 2) or None
