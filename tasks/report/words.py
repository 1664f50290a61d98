"""Numbers, periods and conventions in the words that the terminal and the report share."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date
from typing import Any

from lifecore.records.wording import amount, some, span_of
from tasks.report.output import Figure, Sum, readable
from tasks.report.results import Record, Results

CONVENTIONS = {
    "dated": "ages run from the in-service day to the day of failure",
    "interval": "units enter service as their month ends, and fail at some time within a month",
    "exact": "units enter service as their month ends, and fail exactly at a month's end",
    "mid-period": "units enter service in the middle of their month",
}
BUILD_MONTH = (
    "Without build dates, the month of shipment stands in, or else that of entry into service."
)
ROUNDED_FROM = 1_000
"""A smaller total may be in thousands or millions, so a page of it keeps its decimals."""
COMPANY, THESE_PRODUCTS, ALL_PRODUCTS = TOTALS = "Company", "These products", "All products"
"""What a total is called where it stands among products."""
_LIKE_A_TOTAL = re.compile(rf"({'|'.join(TOTALS)})( \((product|group)\))*", re.IGNORECASE)
_FAMILIES = {
    "average": "average of curves",
    "limited-failure": "only some units fail",
    "two-weibull": "two weibull curves",
    "dead-on-arrival": "some dead on arrival",
    "inverse-gaussian": "inverse gaussian",
}


def product_label(name: str, kind: str = "product") -> str:
    """Return a product's or a group's name, marked if it could be taken for a total's.

    Case is ignored, as it is by a spreadsheet's filters and look-ups.
    """
    return f"{name} ({kind})" if _LIKE_A_TOTAL.fullmatch(name.strip()) else name


def total_or_product(name: str | None) -> str:
    return product_label(name) if name else COMPANY


def count(value: float | None) -> Figure | None:
    """An expected count or a cost, with no more decimals than it deserves."""
    if value is None:
        return None
    if isinstance(value, int) or abs(value) >= 99.95 or value == 0:
        return Figure(f"{value:,.0f}")
    return Figure(f"{value:.1f}" if abs(value) >= 0.995 else f"{value:.2f}")


def money(value: float | None) -> Figure | None:
    if value is None:
        return None
    return Sum.of(f"{count(round(value) if abs(value) >= 10 else value)}", f"{round(value):,}")


def exact_sum(value: float | None) -> Figure | None:
    """Return a sum to the cent, as the books hold it."""
    return None if value is None else Sum.of(f"{cents(value)}", f"{round(value):,}")


def signed(value: float) -> Figure:
    return Figure(f"{round(value) + 0.0:+,.0f}")


def day(value: date | None) -> Figure | None:
    """Return a date that a table keeps on one line."""
    return None if value is None else Figure(value)


def cents(value: float | None) -> Figure | None:
    return None if value is None else Figure(f"{value + 0.0:,.2f}")


def in_currency(currency: str | None) -> str:
    """To follow the title of a table of money."""
    return f", in {currency}" if currency else ""


def family(label: str | None) -> str | None:
    """A stored label joins the families of a product's modes with a plus sign."""
    return label and ("a curve for each mode" if "+" in label else _FAMILIES.get(label, label))


def families(label: str | None) -> str | None:
    """`family`, but with those of the modes spelled out, to tell one mixture from another."""
    if label and "+" in label:
        return f"by mode: {', '.join(_FAMILIES.get(one, one) for one in label.split('+'))}"
    return family(label)


def rough(value: float | None) -> Figure | None:
    """Three digits of an estimate that may be of any size."""
    if value is None:
        return None
    if math.isinf(value):
        return Figure("infinity")
    return Figure(f"{value:,.0f}" if 99.95 <= abs(value) < 1e7 else f"{value:.3g}")


def percent(share: float | None) -> Figure | None:
    return None if share is None else Figure(f"{share:.0%}")


def level_name(level: float) -> str:
    return f"{100 * level:.12g}%"


def ends(row: Record, prefix: str = "", word: Callable[[Any], object] = count) -> Figure | None:
    bounds = row[f"{prefix}lower"], row[f"{prefix}upper"]
    if None in bounds:
        return None
    lower, upper = map(word, bounds)
    if isinstance(lower, Sum) and isinstance(upper, Sum):
        return Sum.of(f"{lower} to {upper}", f"{lower.rounded} to {upper.rounded}")
    return Figure(f"{lower} to {upper}")


def count_cells(row: Record) -> dict[str, object]:
    return {"expected": count(row["expected"]), f"{level_name(row['level'])} interval": ends(row)}


def cost_cells(row: Record, currency: str | None = None) -> dict[str, object]:
    if row.get("cost_expected") is None:
        return {}
    interval = f"its {level_name(row['level'])} interval"
    name = f"cost ({currency})" if currency else "cost"
    return {name: money(row["cost_expected"]), interval: ends(row, "cost_", money)}


def bounds(row: Record, currency: str | None = None) -> dict[str, object]:
    """The cells of a forecast: count and cost, each with its interval."""
    return count_cells(row) | cost_cells(row, currency)


def expectation(row: Record, scope: str, currency: str | None = None) -> str:
    """A forecast as a sentence."""
    interval = f"{level_name(row['level'])} interval {ends(row)}"
    text = f"Expect about {count(row['expected'])} failures {scope} ({interval})"
    if row["cost_expected"] is None:
        return f"{text}."
    cost = amount(row["cost_expected"], currency)
    return f"{text}, at a cost of about {cost} ({ends(row, 'cost_', money)})."


def note(row: Record) -> str:
    return f"{row['message']}{' It is new this month.' * row['is_new']}"


def notes(results: Results, *kinds: str, widest_first: bool = False) -> list[str]:
    """Give a message that many products share once, and none that a warning has given.

    With `widest_first`, those on the whole run lead, and then those that most products share.
    """
    lines = []
    for kind in kinds:
        pairs = [
            (row["product"] or "", note(row))
            for row in results.notes
            if row["kind"] == kind and not results.is_warned_of(row["product"], row["message"])
        ]
        if widest_first:
            sharing = Counter(text for _, text in pairs)
            pairs.sort(key=lambda pair: (bool(pair[0]), -sharing[pair[1]]))
        lines += [f"{kind.capitalize()}: {text}" for text in per_group(pairs, of=0)]
    return lines


def span(product: Record) -> str:
    """A product's horizon."""
    return span_of(product["horizon"], product["period_length"])


def period(row: Record, product: Record) -> str:
    """A step as its month, or on the age clock as the age that a unit has gained by its end."""
    if row["period_end"]:
        return f"{row['period_end']:%Y-%m}"
    return f"+{row['step'] * product['period_length']:,g}"


def convention(product: Record) -> str:
    if product["clock"] != "dates":
        return f"age clock (a period is {readable(product['period_length'])} of the data's units)"
    return f"{product['convention']} ({CONVENTIONS[product['convention']]})"


def per_group(pairs: Sequence[tuple[str, str]], of: int) -> list[str]:
    """Each distinct text of (product, text) once, with its products unless all `of` share it."""
    groups: dict[str, list[str]] = {}
    for name, text in pairs:
        groups.setdefault(text, []).append(name)
    return [
        text if len(names) == of or names == [""] else f"{some(names)}: {text}"
        for text, names in groups.items()
    ]
