"""When the money of a cash schedule goes out, and what it is worth today.

A month's claims are taken to be paid in the middle of that month. This module needs no NumPy, so
that booking a close starts quickly.
"""

from collections.abc import Sequence
from datetime import date, timedelta

DAYS_PER_YEAR = 365.25
Cash = Sequence[tuple[date, float]]
"""The last day of each month ahead, and the undiscounted cost that is due in that month."""


def month_end(day: date, months_on: int = 0) -> date:
    """Return the last day of the day's month, or of the month that is so many later."""
    year, month = divmod(12 * day.year + day.month + months_on, 12)
    return date(year, month + 1, 1) - timedelta(days=1)


def is_month_end(day: date) -> bool:
    return (day + timedelta(days=1)).day == 1


def years_until_paid(as_of: date, period_end: date) -> float:
    """Return the years from the as-of date to the middle of what is left of a month."""
    return ((_start(as_of, period_end) - as_of) + (period_end - as_of)).days / 2 / DAYS_PER_YEAR


def discount_factor(rate: float, as_of: date, period_end: date) -> float:
    """Return what one unit of money that is due in a month is worth on the as-of date."""
    return float((1 + rate) ** -years_until_paid(as_of, period_end))


def present_value(cash: Cash, rate: float, as_of: date) -> float:
    return sum(cost * discount_factor(rate, as_of, end) for end, cost in cash)


def due_within_a_year(cash: Cash, as_of: date) -> Cash:
    """Return the cash of the next 12 months. A month that lies across their end counts in part."""
    last_day = month_end(as_of, 12)
    if not is_month_end(as_of):
        last_day = last_day.replace(day=min(as_of.day, last_day.day))
    return [
        (end, cost * (1 if end <= last_day else last_day.day / end.day))
        for end, cost in cash
        if end <= month_end(last_day)
    ]


def _start(as_of: date, period_end: date) -> date:
    return max(as_of, period_end - timedelta(days=period_end.day))
