"""Rules that contradict each other, and rules that match nothing in the records."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import combinations

import pandas as pd

from lifecore.errors import InputError
from lifecore.names import GROUP
from lifecore.records.covers import rule_of
from lifecore.records.kinds import cost_columns
from lifecore.records.product import Records
from lifecore.records.rules import Campaign, CoverRule, Rule, attribute_of
from lifecore.records.tables import (
    ALSO_ATTRIBUTES,
    COLUMNS,
    FAULT,
    Tables,
    column_kinds,
    given_name,
)
from lifecore.records.values import typed
from lifecore.records.wording import column_key, suggestion

NO_GROUPS = f"No product has a group. Give the units or cohorts a column {GROUP}."
_NO_ATTRIBUTES = {"product", FAULT, *COLUMNS["cohorts"]} - {*ALSO_ATTRIBUTES}


def check_rules(
    rules: Sequence[Rule],
    records: Records,
    cohorts: pd.DataFrame,
    failures: pd.DataFrame | None,
    product: str | None,
) -> list[str]:
    """Hold the rules against the tables from which `records` came, with all products and days.

    One named product may be a piece of the source, and a rule may be right for the rest.
    Then what matches nothing is returned as notes, and otherwise it is an `InputError`.
    """
    refuse_contradictions(records, rules)
    own = {records.product: records.tables}
    if not mismatches(dict.fromkeys(rules, own), own):
        return []
    units = typed(cohorts.rename(columns=str), COLUMNS["cohorts"], attributes=True)
    claims = records.claims if failures is None else failures.rename(columns=str)
    claims = typed(claims, column_kinds("failures", claims.columns))
    by_product = units.groupby(units["product"].fillna(records.product))
    source = {str(name): {"cohorts": rows, "failures": claims} for name, rows in by_product}
    found = mismatches(dict.fromkeys(rules, source), source)
    if found and (len(source) > 1 or (product is None and units["product"].isna().all())):
        raise InputError("\n".join(found))
    return [f"{text} If it is meant for other products, no change is needed." for text in found]


def refuse_contradictions(records: Records, rules: Sequence[Rule]) -> None:
    """Raise an `InputError` if the rules of one product cannot all hold."""
    codes = Counter(rule.code.casefold() for rule in rules if isinstance(rule, Campaign))
    for rule in rules:
        if isinstance(rule, Campaign) and codes[rule.code.casefold()] > 1:
            raise InputError(
                f"Two campaigns have the code {rule.code}, so its claims could belong to either. "
                "Make one entry of them, or give each its own code."
            )
    for one, other in combinations((rule for rule in rules if isinstance(rule, CoverRule)), 2):
        if one.terms != other.terms and _share_a_part(one, other, records.claims):
            rule_of(records.product, records.cohorts, (one, other))


def _share_a_part(one: CoverRule, other: CoverRule, claims: pd.DataFrame) -> bool:
    """Only a claim can show that a part number belongs to a mode."""
    pairs = (one.modes, other.modes), (one.part_numbers, other.part_numbers)
    named_by_both = any({*map(str.casefold, a)} & {*map(str.casefold, b)} for a, b in pairs)
    return named_by_both or bool((one.names(claims) & other.names(claims)).any())


def mismatches(rules: Mapping[Rule, Collection[str]], source: Mapping[str, Tables]) -> list[str]:
    """Say of each rule that matches nothing what it lacks, and how to mend it.

    Each rule comes with the products that it was given for. The `source` has the cohorts and
    failures of each product. A part need not have failed yet in the very units that a rule reaches.
    """
    found = (next(_mismatches(rule, given, source), None) for rule, given in rules.items())
    return list(filter(None, found))


def _mismatches(rule: Rule, given: Collection[str], source: Mapping[str, Tables]) -> Iterator[str]:
    def unknown(what: str, name: str, known: Iterable[str], otherwise: str) -> str:
        names = sorted(known)
        cure = suggestion(name, names) if names else otherwise
        return f"The {rule} names the {what} {name!r}, which is not in the records. {cure}"

    def absent(what: str, wanted: Sequence[str], columns: Iterable[pd.Series]) -> Iterator[str]:
        known = {value for column in columns for value in column.dropna().unique()}
        folded = set(map(str.casefold, known))
        for name in (name for name in wanted if name.casefold() not in folded):
            yield unknown(what, name, known, f"No row has a {what}. Give them that column.")

    cohorts = {name: tables["cohorts"] for name, tables in source.items()}
    claims = [tables["failures"] for tables in source.values()]
    for name in (name for name in rule.products if name not in source):
        yield unknown("product", name, source, "")
    if rule.product_groups:
        groups = {name for own in cohorts.values() if GROUP in own for name in own[GROUP].unique()}
        for name in (name for name in rule.product_groups if name not in groups):
            yield unknown("product group", name, filter(pd.notna, groups), NO_GROUPS)
    for name, values in rule.where:
        columns = [c for own in cohorts.values() if (c := attribute_of(own, name)) is not None]
        if not columns:
            known = {
                given_name(c)
                for own in cohorts.values()
                for c in own.dropna(axis=1, how="all").columns
            }
            cure = "The units have no attributes. Give them that column."
            yield unknown("attribute", name, known - _NO_ATTRIBUTES, cure)
        yield from absent(name, values, columns)
    if isinstance(rule, CoverRule):
        yield from absent("mode", rule.modes, (own["mode"] for own in claims))
        yield from absent("part number", rule.part_numbers, (own["part_number"] for own in claims))
        costs = {name for own in claims for name in cost_columns(own.columns)}
        for name in (name for name in rule.pays if column_key(name) not in map(column_key, costs)):
            cure = 'Map cost to a list of columns, like ["Parts", "Labour"], and import them again.'
            yield unknown("cost column", name, costs, f"The claims have only one cost. {cure}")
    if not any(rule.reaches(name, cohorts[name]).any() for name in given):
        limits = "products, product_groups" if rule.product_groups else "products"
        limits += ", where, built_from and built_to" if isinstance(rule, Campaign) else " and where"
        yield f"The {rule} reaches no unit. Check its {limits}: a unit must meet them all."
