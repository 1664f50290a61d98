"""Which cover each claim falls under, and a product's records cut into one piece for each cover.

The claims that the same rules name are one *segment*, which has a model of its own. A segment holds
all units of the product: each under the rule that reaches it, or else under its own cover.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Floats, Ints
from lifecore.errors import InputError
from lifecore.records.joins import row_codes, taken
from lifecore.records.kinds import REJECTED, STATUS, cost_columns, is_ordinary
from lifecore.records.product import Records
from lifecore.records.rules import CoverRule
from lifecore.records.values import as_text
from lifecore.records.wording import choices, column_key


@dataclass(frozen=True, eq=False)
class Segment:
    """The claims of one product that share a cover. Without rules it is the unit's own."""

    rules: tuple[CoverRule, ...]
    claims: Flags
    """Which rows of the product's `claims` are its own."""
    rule_of_cohort: Ints
    """Which of the `rules` reaches each of the product's cohorts, or -1."""

    @classmethod
    def all_of(cls, records: Records, rules: Sequence[CoverRule]) -> list[Self]:
        """Return the segments that have failures, the unit's own cover first."""
        product, cohorts, claims = records.product, records.cohorts, records.claims
        rules = [rule for rule in rules if rule.reaches(product, cohorts).any()]
        is_failure = is_ordinary(claims) & (claims[STATUS].to_numpy() != REJECTED)
        segments = [
            cls(own, flags, rule_of(product, cohorts, own))
            for own, flags in claims_by_rules(claims, rules)
            if is_failure[flags].any()
        ]
        segments.sort(key=lambda segment: [rules.index(rule) for rule in segment.rules])
        return segments or [cls((), np.ones(len(claims), bool), rule_of(product, cohorts, ()))]

    @property
    def name(self) -> str:
        """The parts that it covers. It is empty for the unit's own cover."""
        return parts_covered(self.rules)

    def records(self, whole: Records, months: float | None, usage: float | None) -> Records:
        """Return the segment's claims, with cohorts that state its cover.

        `months` and `usage` are the usual limits of the unit's own cover.
        """
        cohorts = whole.cohorts
        if self.rules:
            cohorts = under_rules(cohorts, self.rules, self.rule_of_cohort, months, usage)
        claims = whole.claims[self.claims].reset_index(drop=True)
        return Records.of(whole.product, whole.tables | {"cohorts": cohorts, "failures": claims})

    def paid_columns(self, claims: pd.DataFrame) -> list[list[str]]:
        """Return for each rule the columns of the claims that it pays after the unit's cover."""
        columns = cost_columns(claims.columns)
        by_key = {column_key(name): column for name, column in columns.items()}
        for rule in self.rules:
            for name in (name for name in rule.pays if column_key(name) not in by_key):
                raise InputError(
                    f"The {rule} pays {name}, but the claims have no such cost column. They have: "
                    f"{choices(columns)}. Map cost to a list of columns, like "
                    '["Parts", "Labour"], and import the claims again.'
                )
        return [[by_key[column_key(name)] for name in rule.pays or columns] for rule in self.rules]


def parts_covered(rules: Sequence[CoverRule]) -> str:
    """Name a cover by the parts of its rules, each part once."""
    return " and ".join(dict.fromkeys(rule.part for rule in rules))


def claims_by_rules(
    claims: pd.DataFrame, rules: Sequence[CoverRule]
) -> Iterator[tuple[tuple[CoverRule, ...], Flags]]:
    """Group the claims whose part the same rules name. Yield those rules, and flag the claims."""
    named = {at: rule.names(claims) for at, rule in enumerate(rules)}
    group = row_codes(pd.DataFrame(named, index=claims.index))
    for first in np.unique(group, return_index=True)[1]:
        own = tuple(rule for at, rule in enumerate(rules) if named[at][first])
        yield own, group == group[first]


def rule_of(product: str, cohorts: pd.DataFrame, rules: Sequence[CoverRule]) -> Ints:
    """Return which of these rules for one part reaches each cohort, or -1. They must agree."""
    reached = [rule.reaches(product, cohorts) for rule in rules]
    for (one, of_one), (other, of_other) in combinations(zip(rules, reached, strict=True), 2):
        if one.terms != other.terms and (both := of_one & of_other).any():
            raise InputError(
                f"Two rules contradict each other: the {one} and the {other} give the same part "
                f"different terms, in at least {cohorts['units'][both].sum():,.0f} units of "
                f"{product}. Remove one, or narrow them with products or where, so that no unit "
                "has both."
            )
    number = np.full(len(cohorts), -1)
    for at, flags in enumerate(reached):
        number[flags] = at
    return number


def under_rules(
    cohorts: pd.DataFrame,
    rules: Sequence[CoverRule],
    rule: Ints,
    usual_months: float | Floats | None,
    usual_usage: float | Floats | None,
) -> pd.DataFrame:
    """Give each row the terms of its `rule`, and at -1 its own, or else the usual ones."""
    months, usage = (
        taken(np.array([getattr(one, limit) for one in rules], float), rule)
        for limit in ("months", "usage")
    )

    def stated(name: str, usual: float | Floats | None) -> pd.Series:
        return cohorts[name].mask(cohorts[name].isna(), np.asarray(usual, float))

    limits = stated("warranty_usage", usual_usage).mask(rule >= 0, usage)
    limits = limits.map(as_text, na_action="ignore").astype(object)
    return cohorts.assign(
        warranty_months=stated("warranty_months", usual_months).mask(months > 0, months),
        warranty_end=cohorts["warranty_end"].where(np.isnan(months), None),
        warranty_usage=limits.where(limits.notna(), None),
    )


def by_cover(records: Records, rules: Sequence[CoverRule], months: float | None) -> list[Records]:
    """Return the records of each of a product's covers. `months` is the usual length of cover."""
    if not rules:
        return [records]
    return records.memo.once(
        ("covers", *rules, months),
        lambda: [one.records(records, months, None) for one in Segment.all_of(records, rules)],
    )


def units_at_risk(units: Sequence[Floats], failures: Sequence[float]) -> Floats:
    """Make one count of the units under each cover, month by month.

    Each cover weighs as much as its rate of failure, so that the claims follow the count.
    """
    if len(units) == 1 or not any(failures):
        return units[0]
    rates = np.divide(failures, np.maximum(np.sum(units, axis=1), 1))
    return np.asarray(np.average(units, axis=0, weights=rates))
