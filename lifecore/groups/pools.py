"""Which products share a model.

A *pool* is the products that do. It is a product group, or small products that have none.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from lifecore.adaptive.model import FEWEST_FAILURES
from lifecore.forecasting.borrowing import FAILURES_TO_LEND, FEWEST_PEERS
from lifecore.groups.likeness import alike, of_one_kind
from lifecore.groups.product import Product

SMALL_PRODUCTS = "small products"
MANY_CLAIMS = 200
"""A product with so many needs no other to give it an age curve."""
# A few small products do a total no harm, and on real fleets were forecast better each by itself.
# They are pooled only if one of them could otherwise get no forecast.
_FEWEST_SMALL, _FEWEST_IN_NEED = 10, 5
_MOST_SMALL = 300  # A larger pool would learn hardly more, and takes more memory.


@dataclass(frozen=True)
class Pool:
    name: str
    products: tuple[str, ...]
    is_group: bool
    """Whether the user has put its products together."""

    def __str__(self) -> str:
        return f"the group {self.name}" if self.is_group else f"the pool of {self.name}"

    def about(self, message: str) -> str:
        """Open a message that is about the whole pool with its name."""
        return f"For {self}: {message}"


def find_pools(products: Iterable[Product]) -> tuple[Pool, ...]:
    """Pool the products of each group, and then the small ones that are left."""
    able = sorted((one for one in products if not _why_alone(one)), key=lambda one: one.name)
    groups = [own for own in alike(one for one in able if one.group) if len(own) > 1]
    pooled = {one.name for own in groups if _can_teach(own) for one in own}
    rest = (replace(one, group=None) for one in able if one.name not in pooled)
    few = [one for one in rest if one.claims < MANY_CLAIMS]
    has_lenders = sum(one.claims >= FAILURES_TO_LEND for one in able) >= FEWEST_PEERS
    kinds = (
        kind for own in alike(few) if _are_enough(own, has_lenders) for kind in of_one_kind(own)
    )
    small = [own for own in kinds if len(own) > 1 and _can_teach(own)]
    pooled = {one.name for own in small for one in own}
    # A group with hardly a claim that has found no larger pool still shares what it borrows.
    groups = [own for own in groups if not any(one.name in pooled for one in own)]
    return tuple(_named([*groups, *(part for own in small for part in _cut(own))]))


def fellows_of_the_largest(pools: Iterable[Pool], claims: Mapping[str, int]) -> set[str]:
    """Name all products of each pool but the one with the most claims.

    They move together by the model itself, so they do not show how far other products do.
    """
    ranked = (sorted(pool.products, key=claims.__getitem__)[:-1] for pool in pools)
    return {name for names in ranked for name in names}


def notes_on_outsiders(products: Sequence[Product], pools: Iterable[Pool]) -> dict[str, str]:
    """Return a note for each product that shares no model, though its group has others."""
    pooled = {name for pool in pools for name in pool.products}
    sizes = Counter(one.group for one in products)
    unlike = "none of the others has the same settings, and records that are kept alike"
    return {
        one.name: f"It has a model apart from the group {one.group}: {_why_alone(one) or unlike}."
        for one in products
        if one.group and sizes[one.group] > 1 and one.name not in pooled
    }


def _why_alone(product: Product) -> str | None:
    """Return why a product can share no model, as the end of a sentence, or None if it can."""
    records, options = product.records, product.options
    if not records.dated or not records.cohorts["units"].to_numpy().any():
        return "it has no units with dates"
    if records.totals_only or records.chart_period:
        return "its returns are not known by cohort and month"
    if options.shape is not None or (options.methods and "adaptive" not in options.methods):
        return "its settings rule out the adaptive method"
    return None


def _can_teach(products: Sequence[Product]) -> bool:
    return sum(one.claims for one in products) >= FAILURES_TO_LEND


def _are_enough(small: Sequence[Product], has_lenders: bool) -> bool:
    in_need = not has_lenders and any(one.claims < FEWEST_FAILURES for one in small)
    return len(small) >= (_FEWEST_IN_NEED if in_need else _FEWEST_SMALL)


def _cut(products: list[Product]) -> list[list[Product]]:
    parts = -(-len(products) // _MOST_SMALL)
    return [products[start::parts] for start in range(parts)]


def _named(pools: Iterable[Sequence[Product]]) -> Iterator[Pool]:
    """Name each pool for its group. A second one of the same name gets a number."""
    times: dict[str, int] = defaultdict(int)
    for products in pools:
        name = products[0].group or SMALL_PRODUCTS
        times[name] += 1
        name += f" ({times[name]})" * (times[name] > 1)
        yield Pool(name, tuple(one.name for one in products), products[0].group is not None)
