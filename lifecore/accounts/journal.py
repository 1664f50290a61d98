"""The journal entries that take the ledger from one booked close to the next."""

from collections.abc import Iterator, Mapping
from typing import Any

from lifecore.reserving.balances import cents

JournalLine = dict[str, Any]
"""One side of a posting: its `account`, `debit`, `credit` and `text`."""

# The postings that raise the provision when they are positive. Each has its text, the lines of the
# roll-forward that it adds up, and the key in `accounts` of the account on its other side.
_POSTINGS = (
    ("Accrued for new units", ("new_units",), "expense"),
    (
        "Change in estimate",
        ("change_in_claim_rate", "change_in_cost_per_claim", "change_in_scope"),
        "expense",
    ),
    ("Payments never reserved for", ("change_in_unreserved",), "expense"),
    ("Adjustments by management", ("change_in_adjustments",), "adjustment"),
    ("Unwinding of the discount", ("change_in_unwinding",), "interest"),
    ("Change of the discount rate", ("change_in_discount_rate",), "expense"),
)


def journal(
    company: Mapping[str, Any], accounts: Mapping[str, str | None], provision_before: str | None
) -> list[JournalLine]:
    """Return a debit and a credit for each line of the company's roll-forward that is not 0.

    `provision_before` is the account that holds the close before, or None if that was not booked.
    The entries then also put the opening balance on the provision, so that this account always
    comes to the booked figure.
    """
    provision = accounts["provision"]

    def account(key: str) -> str | None:
        return accounts.get(key) or accounts["expense"]

    def posted(text: str, amount: int, other: str | None) -> Iterator[JournalLine]:
        """Raise the provision by so many cents against the other account, or lower it."""
        debited, credited = (other, provision) if amount > 0 else (provision, other)
        if amount:
            yield {"account": debited, "debit": abs(amount) / 100, "credit": 0.0, "text": text}
            yield {"account": credited, "debit": 0.0, "credit": abs(amount) / 100, "text": text}

    lines = {name: cents(value) for name, value in company.items() if isinstance(value, float)}
    if company["opening_as_of"] is None:
        lines["opening"], lines["change_in_scope"] = lines["change_in_scope"], 0
    entries: list[JournalLine] = []
    if provision_before is None:
        entries += posted("Balance first booked", lines["opening"], account("opening"))
    elif provision_before != provision:
        entries += posted("Balance moved to this account", lines["opening"], provision_before)
    entries += posted("Claims paid", -lines["paid"], account("paid"))
    for text, names, key in _POSTINGS:
        entries += posted(text, sum(lines[name] for name in names), account(key))
    return entries
