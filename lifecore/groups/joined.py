"""The fleet of several products together, and each product's part of it.

Their records are joined, and built as one product's. So the report delay, the sales lag and the
rate of usage are learnt from all their claims, and every product has each cover that any of them
has had a claim under. A *member* is a product's number among them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from lifecore.arrays import Ints
from lifecore.costs.invoices import Invoices
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.recipe import Recipe
from lifecore.groups.pools import Pool, Product
from lifecore.imputation.make_fleet import fleet_from_records
from lifecore.records.members import MEMBER, joined_records, member_of, own_names
from lifecore.records.rules import Rule
from lifecore.records.values import as_text

_Rule = TypeVar("_Rule", bound=Rule)


@dataclass(frozen=True)
class JoinedFleet:
    pool: Pool
    products: tuple[Product, ...]
    fleet: Fleet
    """It holds the planned sales too."""

    @classmethod
    def of(cls, pool: Pool, products: Sequence[Product]) -> Self:
        """Build it for the products of a pool. Raises `InputError` as `make_fleet` would."""
        records = joined_records(pool.name, [one.records for one in products])
        member, cohorts = records.cohorts[MEMBER].to_numpy(np.int64), records.cohorts
        terms = [one.recipe.terms for one in products]
        months = np.array([one.warranty_months for one in terms], float)[member]
        usage = np.array([one.warranty_usage and as_text(one.warranty_usage) for one in terms], "O")
        for column, usual in (("warranty_months", months), ("warranty_usage", usage[member])):
            stated = np.where(cohorts[column].isna(), usual, cohorts[column])
            cohorts[column] = pd.Series(stated, dtype=usual.dtype)
        fleet = fleet_from_records(records, _joined_recipe(products))
        return cls(pool, tuple(products), replace(fleet, currency=products[0].currency))

    @cached_property
    def member_of_parent(self) -> Ints:
        """The member that each of the users' cohorts belongs to, planned ones included."""
        size = max(cover.cohorts.parent.max() for cover in self.fleet.covers) + 1
        members = np.zeros(size, dtype=np.int64)
        for cover in self.fleet.covers:
            first = cover.cohorts.take(cover.parents[0])
            members[first.parent] = member_of(first.name)
        return members

    def members(self, fleet: Fleet) -> Ints:
        """Return the member of each cohort, for one of its covers or a scenario of that."""
        return self.member_of_parent[fleet.cohorts.parent]

    def claims_of(self, member: int) -> slice:
        """Return which of the joined claims, of every kind and cover, are a member's."""
        return slice(*self._first_claims[member : member + 2])

    @cached_property
    def _first_claims(self) -> Ints:
        return np.cumsum([0, *(len(one.records.claims) for one in self.products)])

    def fleet_of(self, member: int, whole: Fleet) -> Fleet:
        """Cut one product's fleet out of the joined one, or out of that without planned sales."""
        first, *others = (self._of_one_cover(member, cover) for cover in whole.covers)
        product = self.products[member]
        unclaimed = (
            rule
            for rule in product.recipe.cover
            if whole.unclaimed_covers
            and rule.part in {one.part for one in whole.unclaimed_covers}
            and rule.reaches(product.records.product, product.records.cohorts).any()
        )
        return _with_invoices_of(
            first,
            other_covers=tuple(others),
            unclaimed_covers=tuple(unclaimed),
            campaigns=product.recipe.campaigns,
        )

    def _of_one_cover(self, member: int, cover: Fleet) -> Fleet:
        product, chosen = self.products[member], self.members(cover) == member
        parents, own = np.flatnonzero(self.member_of_parent == member), cover.select(chosen)
        renumbered = np.searchsorted(parents, own.cohorts.parent)
        cohorts = replace(own.cohorts, parent=renumbered, name=own_names(own.cohorts.name))
        named = (name for name in own.attributes if name != MEMBER)
        attributes = {name: own.attributes[name] for name in named if own.attributes[name].any()}
        changes: dict[str, Any] = {
            "product": product.name,
            "cohorts": cohorts,
            "attributes": attributes,
            "records": product.records,
            "recipe": product.recipe,
            "currency": product.currency,
            "notes": tuple(map(self.pool.about, cover.notes)),
            "estimates": tuple(one for one in cover.estimates if one.name != "unsold units"),
            "imputation_error": None,
            "segment": cover.segment
            and replace(
                cover.segment,
                claims=cover.segment.claims[self.claims_of(member)],
                rule_of_cohort=cover.segment.rule_of_cohort[
                    parents[: len(product.records.cohorts)]
                ],
            ),
        }
        before = own.before_leaving_out and replace(own.before_leaving_out, **changes)
        own = replace(own, **changes, before_leaving_out=before)
        # A few claims cannot show which of them wait for their invoice.
        own.memo["invoices"] = Invoices.of(cover).take(chosen[cover.failures.cohort])
        return own


def _with_invoices_of(fleet: Fleet, **changes: Any) -> Fleet:
    changed = replace(fleet, **changes)
    changed.memo["invoices"] = Invoices.of(fleet)
    return changed


def _joined_recipe(products: Sequence[Product]) -> Recipe:
    """Take the recipe of the product with the most claims, and the rules of all."""
    recipe = max(products, key=lambda one: one.claims).recipe
    return replace(
        recipe,
        terms=replace(recipe.terms, warranty_months=None, warranty_usage=None),
        cover=_joined_rules(products, [one.recipe.cover for one in products]),
        campaigns=_joined_rules(products, [one.recipe.campaigns for one in products]),
    )


def _joined_rules(
    products: Sequence[Product], rules: Sequence[Sequence[_Rule]]
) -> tuple[_Rule, ...]:
    """Return each rule once, narrowed to the members that have it and that it names."""
    members_of: dict[_Rule, list[str]] = {}
    for member, (product, own) in enumerate(zip(products, rules, strict=True)):
        for rule in own:
            named = not rule.products or product.records.product in rule.products
            if named and (not rule.product_groups or product.records.group in rule.product_groups):
                for_all = replace(rule, products=(), product_groups=())
                members_of.setdefault(for_all, []).append(str(member))
    return tuple(
        replace(rule, where=(*rule.where, (MEMBER, tuple(members))))
        if len(members) < len(products)
        else rule
        for rule, members in members_of.items()
    )
