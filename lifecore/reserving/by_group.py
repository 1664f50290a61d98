"""The close by product group: under which row a product stands, and how the groups moved."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from lifecore.reserving.balances import cents
from lifecore.reserving.roll_forward import LINES

By = Literal["product", "product_group"]
"""What the rows of a close stand for. It is also the name of the column that labels them."""
NO_GROUP = "(no group)"
"""The row of the products that have no group, so that the rows add up to the company."""
NONE_HAS_A_GROUP = (
    "No product has a group. Name each product's group in a column product_group of the cohorts "
    "or units"
)


def movement_by_group(rows: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Add up the rows of a roll-forward by group. The company's row stays last.

    A product counts wholly in the group that it has at the later close, so a regrouping restates
    the opening reserves and is no change in estimate. One that is gone stays in the group it had.
    """
    members: dict[str | None, list[Mapping[str, Any]]] = {}
    for row in rows:
        group = (row["product_group"] or NO_GROUP) if row["product"] else None
        members.setdefault(group, []).append(row)
    return [
        {name: own[0][name] for name in ("as_of", "opening_as_of") if name in own[0]}
        | {"product_group": group}
        | {line: sum(cents(row[line]) for row in own) / 100 for line in LINES}
        for group in sorted(members, key=in_order)
        for own in [members[group]]
    ]


def in_order(group: str | None) -> tuple[bool, bool, str]:
    """Sort groups by name, then the products without one, and last the company."""
    return group is None, group == NO_GROUP, group or ""
