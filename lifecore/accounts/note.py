"""The note for the accounts: the movement of the provision over a quarter or a year.

Each line is the sum of that line in the closes of the period, so the quarters add up to the year.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lifecore.reserving.balances import cents
from lifecore.reserving.roll_forward import LINES

ASC, IAS = "ASC 460-10-50-8", "IAS 37.84"
BY_TERM, BY_SOURCE, RECOVERIES = "The balance by term", "The balance by source", "Recoveries"
_CAUSES = {
    "change_in_claim_rate": "claim rate",
    "change_in_cost_per_claim": "cost per claim",
    "change_in_scope": "products brought in",
    "change_in_unreserved": "payments never reserved for",
    "change_in_adjustments": "adjustments by management",
    "change_in_unwinding": "unwinding of the discount",
    "change_in_discount_rate": "change of the discount rate",
}
_OF_DISCOUNT = ("change_in_unwinding", "change_in_discount_rate")


@dataclass(frozen=True)
class NoteLine:
    section: str
    line: str
    """A line that starts with "of which" is part of the last one above it that does not."""
    amount: float


def note(closes: Sequence[Mapping[str, Any]]) -> list[NoteLine]:
    """Return the lines of the note, from the company's row of each close of the period in turn.

    In each standard's section, the lines above the closing balance add up to it. A close with none
    before it has no movement, so its whole balance is a line of its own.
    """
    moved = [close for close in closes if close["opening_as_of"]]
    sums = {line: sum(cents(close[line]) for close in moved) for line in (*LINES, "recovered")}
    last = {name: cents(value) for name, value in closes[-1].items() if isinstance(value, float)}
    start = {"Opening balance": cents(closes[0]["opening"])}
    if len(moved) < len(closes):
        start["Balance of the first close"] = cents(closes[0]["closing"])

    # IAS 37 parts increases from reversals. Each close's net revision is one or the other.
    apart = "change_in_unreserved", *_OF_DISCOUNT
    revisions = [cents(c["change_in_estimate"]) - sum(cents(c[n]) for n in apart) for c in moved]
    increases = sum(revision for revision in revisions if revision > 0)
    is_discounted = any(close["discount"] for close in closes) or any(map(sums.get, _OF_DISCOUNT))
    asc = {
        "Payments made": -sums["paid"],
        "Accruals for warranties issued": sums["new_units"],
        "Changes in accruals for pre-existing warranties": sums["change_in_estimate"],
        **{f"of which {label}": sums[cause] for cause, label in _CAUSES.items() if sums[cause]},
    }
    ias = {
        "Additional provisions made": sums["new_units"] + increases,
        "of which for new units": sums["new_units"],
        "of which increases to existing provisions": increases,
        "Amounts used": sums["change_in_unreserved"] - sums["paid"],
        "Unused amounts reversed": sum(revisions) - increases,
        **{_CAUSES[cause].capitalize(): sums[cause] for cause in _OF_DISCOUNT if is_discounted},
    }
    by_term = {"Current: due within 12 months": last["current"], "Non-current": last["non_current"]}
    by_source = {
        "Modelled": last["reserve"],
        **({"of which the discount": -last["discount"]} if is_discounted else {}),
        **({"of which carried forward": last["carried"]} if last["carried"] else {}),
        "Adjustments by management": last["adjustment"],
    }
    recoveries = {
        "Received from suppliers in the period": sums["recovered"],
        "Still expected from suppliers, and not set against the provision": last["to_recover"],
    }
    end = {"Closing balance": last["closing"]}
    sections = {
        ASC: start | asc | end,
        IAS: start | ias | end,
        BY_TERM: by_term,
        BY_SOURCE: by_source,
    }
    sections |= {RECOVERIES: recoveries} if any(recoveries.values()) else {}
    return [
        NoteLine(section, line, amount / 100)
        for section, lines in sections.items()
        for line, amount in lines.items()
    ]
