"""Which group each product is in, by the column `product_group` of its cohorts or units.

The column was a plain attribute before there were groups, and may differ within a product. If it
does so in most products it is still taken for one. Otherwise a product in two groups is an error.
"""

from collections.abc import Collection, Iterable, Mapping

import pandas as pd

from lifecore.errors import InputError
from lifecore.names import GROUP
from lifecore.records.product import Records
from lifecore.records.wording import plural, some

StatedGroups = Mapping[str, Collection[str]]
"""For each product whose rows name any group, the groups that they name."""
ONE_GROUP = f"Give all rows of a product the same {GROUP}."


def groups_of(products: Mapping[str, Records], declared: bool = False) -> dict[str, str]:
    """Return the group of each product that has one. A product in two raises an `InputError`.

    If the column divides most products, none has a group, unless groups were `declared` in a rule.
    """
    stated = {name: records.groups for name, records in products.items() if records.groups}
    if not declared and divides_most(stated):
        return {}
    refuse_two_groups(stated)
    return sole_groups(stated)


def stated_groups(tables: Iterable[pd.DataFrame]) -> dict[str, set[str]]:
    """Collect the groups that tables of cohorts or units name for each product."""
    stated: dict[str, set[str]] = {}
    for rows in (rows for rows in tables if GROUP in rows):
        for product, group in rows[["product", GROUP]].drop_duplicates().dropna().to_numpy():
            stated.setdefault(product, set()).add(group)
    return stated


def sole_groups(stated: StatedGroups) -> dict[str, str]:
    """Return the group of each product that names just one."""
    return {product: min(groups) for product, groups in stated.items() if len(groups) == 1}


def divided(stated: StatedGroups) -> list[str]:
    """List the products that name more than one group."""
    return sorted(product for product, groups in stated.items() if len(groups) > 1)


def divides_most(stated: StatedGroups) -> bool:
    return 2 * len(divided(stated)) > len(stated)


def refuse_two_groups(stated: StatedGroups, cure: str = ONE_GROUP) -> None:
    if names := divided(stated):
        others = f" So {'are' if names[2:] else 'is'} {some(names[1:])}." * bool(names[1:])
        raise InputError(
            f"{names[0]} is in more than one product group: {_listed(stated[names[0]])}.{others} "
            f"{cure} If the column does not group products, give it another name."
        )


def no_grouping_message(stated: StatedGroups) -> str:
    """Say that the column is taken for a plain attribute, and why."""
    names = divided(stated)
    return (
        f"{GROUP} differs within {plural(len(names), 'product')}: {names[0]} has "
        f"{_listed(stated[names[0]])}. So it is a plain attribute, and groups no products. "
        f"If it is meant to, give all rows of a product the same {GROUP}."
    )


def _listed(groups: Collection[str]) -> str:
    return some(map(repr, sorted(groups)))
