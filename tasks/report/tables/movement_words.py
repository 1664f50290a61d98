"""The labels and remarks of a roll-forward. They stand apart so that `book` need not load SciPy."""

from collections.abc import Iterator, Sequence

from lifecore.records.wording import some
from lifecore.reserving.balances import Balance
from lifecore.reserving.payments import on_shrinking
from lifecore.reserving.roll_forward import GONE, LEFT_OUT, RENAMED, SHRUNK
from tasks.report.results import Record

MOVEMENT = {
    "opening": "opening",
    "paid": "paid",
    "new_units": "accrued for new units",
    "change_in_estimate": "change in estimate",
    "closing": "closing",
}
SPLIT = {
    "change_in_claim_rate": "claim rate",
    "change_in_cost_per_claim": "cost per claim",
    "change_in_scope": "products brought in or left out",
}
FURTHER_SPLIT = {
    "change_in_unreserved": "payments never reserved for",
    "change_in_adjustments": "adjustments",
    "change_in_unwinding": "unwinding of the discount",
    "change_in_discount_rate": "discount rate",
}
KEY = "Opening − paid + accrued for new units + change in estimate = closing."
REGROUPED = "Each product counts wholly in the group that it has now."


def on_scope(rows: Sequence[Record]) -> Iterator[str]:
    """Say which balances are only carried forward, and which have passed to another name."""
    reasons = {LEFT_OUT: "This run has no reserve for", GONE: "The records no longer hold"}
    for scope, reason in reasons.items():
        if names := [row["product"] for row in rows if row["scope"] == scope and row["carried"]]:
            yield (
                f"{reason} {some(names)}. Such a balance is carried forward, less its payments and "
                "with any new units at its last accrual rate. It is in the closing figure, and not "
                "in the model's reserve."
            )
    if shrunk := [row["product"] for row in rows if row["scope"] == SHRUNK]:
        yield on_shrinking(shrunk)
    renamed = [
        f"{row['product']} (from {some(Balance.of_row(row).formerly[::-1])})"
        for row in rows
        if row["scope"] == RENAMED
    ]
    if renamed:
        yield (
            f"Units that were on record before now have another product's name: {some(renamed)}. "
            "They open with their share of the old name's balance."
        )
