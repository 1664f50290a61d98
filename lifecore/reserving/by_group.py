"""The close by product group: under which row a product stands, and how the groups moved."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from lifecore.reserving.roll_forward import LINES

By = Literal["product", "product_group"]
"""What the rows of a close stand for. It is also the name of the column that labels them."""
NO_GROUP = "(no group)"
"""The row of the products that have no group, so that the rows add up to the company."""
NONE_HAS_A_GROUP = (
    "No product has a group. Name each product's group in a column product_group of the cohorts "
    "or units"
)


def movement_by_group(
    rows: Sequence[Mapping[str, Any]],
    opening: Mapping[str, str | None],
    closing: Mapping[str, str | None],
) -> list[dict[str, Any]]:
    """Add up the rows of a roll-forward by group. The company's row stays last.

    `opening` and `closing` give the group of every product of each close. A product counts wholly
    in the group that it has at the later close, so a regrouping restates the opening reserves and
    is no change in estimate. One that is gone stays in the group that it had.
    """
    group_of = {**opening, **closing}
    members: dict[str | None, list[Mapping[str, Any]]] = {}
    for row in rows:
        group = (group_of[row["product"]] or NO_GROUP) if row["product"] else None
        members.setdefault(group, []).append(row)
    return [
        {name: value for name, value in own[0].items() if name not in ("product", "scope")}
        | {"product_group": group}
        | {line: sum(round(100 * row[line]) for row in own) / 100 for line in LINES}
        for group in sorted(members, key=in_order)
        for own in [members[group]]
    ]


def in_order(group: str | None) -> tuple[bool, bool, str]:
    """Sort groups by name, then the products without one, and last the company."""
    return group is None, group == NO_GROUP, group or ""
