"""Counts, lists, amounts and chances, worded alike in every message."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

ABSENT = frozenset({"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n"})
"""What people write in a cell that has no value, in lower case."""
_MOST_CHOICES = 30


def plural(number: float, singular: str, many: str | None = None) -> str:
    """Word a count, as in "1 unit" and "2 units". `many` is a plural such as "units have"."""
    return f"{number:,.0f} {singular if round(number) == 1 else many or f'{singular}s'}"


def some(names: Iterable[str], most: int = 3) -> str:
    """List the first few names, and count the rest. A rest of one is named too."""
    listed = list(names)
    if len(listed) <= most + 1:
        return ", ".join(listed)
    return f"{', '.join(listed[:most])} and {len(listed) - most:,} more"


def choices(values: Iterable[str | None]) -> str:
    """List the distinct values, for a user who asked for one that does not exist."""
    return some(sorted({name for name in values if name is not None}), _MOST_CHOICES) or "none"


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known word nearest to a mistyped one."""
    return f"Did you mean {difflib.get_close_matches(word, list(known), n=1, cutoff=0)[0]}?"


def column_key(header: str) -> str:
    """A header as a column name: `Ship Date`, `shipDate` and `ship-date` give `ship_date`."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header))
    return "_".join(re.findall(r"[^\W_]+", words.casefold()))


def amount(cost: float, currency: str | None) -> str:
    figure = f"{cost:,.0f}" if abs(cost) >= 10 else f"{round(cost, 2) + 0.0:.2g}"
    return f"{figure} {currency or ''}".rstrip()


def chance(probability: float) -> str:
    """Word a probability as a percentage that never claims certainty."""
    if probability < 0.001:
        return "less than 0.1%"
    if probability > 0.999:
        return "more than 99.9%"
    return f"{probability:.0%}" if 0.095 < probability < 0.985 else f"{probability:.1%}"


def span_of(periods: int, step: float | None) -> str:
    """Word a horizon so that it can follow "the next". Without a `step` of age, it is in months."""
    if step is None:
        return "month" if periods == 1 else plural(periods, "month")
    return f"{periods * step:,g} units of age"
