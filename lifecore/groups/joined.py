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

from lifecore.arrays import Flags, Ints
from lifecore.costs.invoices import Invoices, before_costs_were_kept
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.recipe import Recipe
from lifecore.groups.pools import Pool
from lifecore.groups.product import Product
from lifecore.imputation.make_fleet import fleet_from_records
from lifecore.records.members import MEMBER, joined_records, member_of, own_names
from lifecore.records.rules import Rule
from lifecore.records.values import as_text

_Rule = TypeVar("_Rule", bound=Rule)
_CLAIMS_TO_BE_FREE = 3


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
    def member_of_claim(self) -> Ints:
        """The member of each of the joined claims, of every kind and cover."""
        return np.arange(len(self.products)).repeat(np.diff(self._first_claims))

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
            "notes": (*product.recipe.notes, *map(self.pool.about, cover.notes)),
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
        if not self.has_own_prices[member]:  # A few claims cannot show which of them are waiting.
            rows = chosen[cover.failures.cohort]
            invoices, unkept = Invoices.of(self.priced(cover)).take(rows), self._unkept(cover)[rows]
            unrecorded = invoices.unrecorded + unkept * own.failures.count
            own.memo["invoices"] = replace(invoices, unrecorded=unrecorded)
        return own

    @cached_property
    def has_own_prices(self) -> Flags:
        """Flag the members whose costs tell the pool nothing: a fixed price, or always 0."""

        def is_free(product: Product) -> bool:
            costs = product.records.failures["cost"].to_numpy()
            return bool(np.sum(costs == 0) >= _CLAIMS_TO_BE_FREE and not np.any(costs > 0))

        each = (one.options.cost_per_claim is not None or is_free(one) for one in self.products)
        return np.fromiter(each, bool)

    def priced(self, cover: Fleet) -> Fleet:
        """Return a cover in which only those claims have a cost that the pool is to learn from.

        The others are as a pending claim without an amount: they neither show nor await a price.
        """

        def blanked() -> Fleet:
            claims = cover.failures
            out = self._unkept(cover) | self.has_own_prices[self.members(cover)[claims.cohort]]
            claims = replace(
                claims, cost=np.where(out, np.nan, claims.cost), pending=claims.pending | out
            )
            return replace(cover, failures=claims)

        return cover.memo.once("priced", blanked)

    def _unkept(self, cover: Fleet) -> Flags:
        """Flag the claims from before their own product's costs were kept."""

        def flags() -> Flags:
            claims, unkept = cover.failures, np.zeros(cover.failures.cost.size, dtype=bool)
            member = self.members(cover)[claims.cohort]
            for own in (member == one for one in np.unique(member[~(claims.cost > 0)])):
                unkept[own] = before_costs_were_kept(claims.take(own))
            return unkept & ~claims.pending

        return cover.memo.once("before costs were kept", flags)


def _with_invoices_of(fleet: Fleet, **changes: Any) -> Fleet:
    changed = replace(fleet, **changes)
    changed.memo["invoices"] = Invoices.of(fleet)
    return changed


def _joined_recipe(products: Sequence[Product]) -> Recipe:
    """Take the recipe of the product with the most claims, and the rules and migrations of all."""
    recipe = max(products, key=lambda one: one.claims).recipe
    if (found := recipe.disruptions) is not None:
        moves = list(found.migrations)
        for product in products:
            own = (product.recipe.disruptions or found).migrations
            # One product's migration leaves the others' claims to show the usual delay.
            moves += [replace(m, posted=()) for m in own if not any(map(m.overlaps, moves))]
        recipe = replace(recipe, disruptions=replace(found, migrations=tuple(moves)))
    return replace(
        recipe,
        notes=(),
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
