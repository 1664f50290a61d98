"""Calendar months that a user names, such as those of a backlog.

The settings use this module, and must load without NumPy.
"""

import re
from collections.abc import Iterable
from datetime import date

from lifecore.errors import InputError

Months = str | date | Iterable[str | date]
_MONTH = re.compile(r"(\d{4}-(?:0[1-9]|1[0-2]))(-\d\d([ T].*)?)?")


def as_months(given: object, name: str) -> tuple[str, ...]:
    """Return one month or several as YYYY-MM, in order. A day stands for its month."""
    values = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    months = set()
    for value in () if given is None else values:
        if not (match := _MONTH.fullmatch(str(value).strip())):
            raise InputError(f'{value!r} in {name} is not a month. Write it like "2025-08".')
        months.add(match[1])
    return tuple(sorted(months))
