"""The labels of a chart's weeks, months or longer periods, and what they mean."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from math import gcd
from typing import NamedTuple, Self

from lifecore.names import ChartPeriod
from lifecore.records.periods import DAYS_IN_WEEK, MONTHS_IN
from lifecore.records.wording import column_key
from lifecore.reserving.timing import is_month_end
from tasks.intake.files.cells import Cell, as_text
from tasks.intake.files.date_cells import Day, parse_day
from tasks.intake.files.number_cells import parse_number

_WORDS: dict[ChartPeriod, str] = {
    "week": "weeks?|woche|semaine|semana|wk|wis|w|kw|cw",
    "month": "months?|monat|monaten?|mois|mes|meses|mesi|mis|mths?|mos?|m",
    "quarter": "quarters?|quartal|trimestre|qtr|qis|q|t",
    "half-year": "half_?years?|halbjahr|semest(?:er|re)|half|hy|hj|h|s",
    "year": "years?|jahr|année|año|yr|yis|y",
}
_ANY = "|".join(_WORDS.values())
_NUMBERED = re.compile(rf"({_ANY}|age|period)?_?(\d{{1,3}})_?({_ANY})?")
_YEAR = r"(?P<year>(?:19|2[01])\d\d)"
_NUMBERS: dict[ChartPeriod, str] = {"half-year": "[12]", "quarter": "[1-4]", "week": r"\d\d?"}
_NAMES: dict[ChartPeriod, tuple[str, ...]] = {
    period: (
        rf"{_YEAR}_?(?:{_WORDS[period]})_?(?P<n>{number})",
        rf"(?:{_WORDS[period]})_?(?P<n>{number})_(?P<year>\d\d|\d{{4}})",
        rf"(?P<n>{number})_?(?:{_WORDS[period]})_?(?P<year>\d\d|\d{{4}})",
    )
    for period, number in _NUMBERS.items()
} | {"year": (_YEAR,)}
_FROM_AGE = re.compile(r"^(0|[1-9]\d{0,2}) ?(-|–|to|bis) ?(?=[1-9])")
_FISCAL = re.compile(
    r"(.*[\d_])?(fy|gj|wj|fiscal(_year)?)_?\d.*|(19|20)\d\d_(fy|(19|20)?\d\d)"
    r"|(p(er)?_?\d\d?|0[01]\d)_(19|20)?\d\d|(19|20)\d\d_?(p(er)?_?\d\d?|0[01]\d)"
)


class Number(NamedTuple):
    """A header like 3, Month 3, or 2-3."""

    value: int
    period: ChartPeriod | None


class Label(NamedTuple):
    day: Day
    period: ChartPeriod | None = None
    """Set for a name such as 2024-Q1, of which `day` is the first."""


def number_in(cell: Cell) -> Number | None:
    number = parse_number(cell, ".")
    text = _FROM_AGE.sub("", as_text(cell if number is None else number))
    match = _NUMBERED.fullmatch(column_key(text))
    if not match or (match[1] and match[3] and match[1] not in ("age", "period")):
        return None
    word = match[3] or match[1] or ""
    named = (period for period, words in _WORDS.items() if re.fullmatch(words, word))
    # T1 is as likely a time as a trimestre, and S1 a semaine as a semestre.
    return Number(int(match[2]), None if word in ("t", "s") else next(named, None))


def period_in(text: str) -> ChartPeriod | None:
    """The one period that a header such as Ship week speaks of."""
    words = [word for word in column_key(text).split("_") if len(word) > 1]
    found = [p for p, own in _WORDS.items() if any(re.fullmatch(own, word) for word in words)]
    return found[0] if len(found) == 1 or found == ["half-year", "year"] else None


def named_period(cell: Cell) -> Label | None:
    key = column_key(as_text(cell))
    for period, patterns in _NAMES.items():
        for match in filter(None, (re.fullmatch(pattern, key) for pattern in patterns)):
            year, n = int(match["year"]), int(match.groupdict().get("n", 1))
            year += 0 if year > 100 else 2000 if year < 70 else 1900
            with suppress(ValueError):
                if period == "week":
                    return Label(Day(date.fromisocalendar(year, n, 1)), period)
                return Label(Day(date(year, MONTHS_IN[period] * (n - 1) + 1, 1)), period)
    return None


def is_fiscal(cell: Cell) -> bool:
    """Tell whether a label, such as FY19, 2019/20 or 001.2025, goes by a company's own year."""
    return bool(_FISCAL.fullmatch(column_key(as_text(cell)))) and not is_label(cell)


def is_label(cell: Cell) -> bool:
    dated = parse_day(cell, "dmy") or parse_day(cell, "mdy") or parse_day(cell, "ymd")
    return bool(dated or named_period(cell))


def spacing(labels: Collection[Label]) -> ChartPeriod | None:
    """The longest period that parts all of them. None if there is only one."""
    days = sorted({label.day.date for label in labels})
    if len(days) < 2:
        return None
    steps = gcd(*((day - days[0]).days for day in days))
    months = [_month(day) for day in days]
    if steps % DAYS_IN_WEEK == 0 and len(set(months)) < len(months):
        return "week"
    apart = gcd(*(month - months[0] for month in months)) or 1
    return next(name for name, length in reversed(MONTHS_IN.items()) if apart % length == 0)


@dataclass(frozen=True)
class Periods:
    """Numbers the periods of one length. They are made of ticks: days for weeks, else months."""

    name: ChartPeriod
    offset: int = 0
    """The tick at which period 0 begins."""
    end: date | None = None
    """The day on which the records end, if that may cut the last period short."""

    @classmethod
    def holding(cls, name: ChartPeriod, labels: Iterable[Label], ending: bool) -> Self:
        """Dates mark the start of their periods, unless they are `ending`, or look like ends."""
        days, plain = [label.day for label in labels], cls(name)
        tick = plain._tick(days[0].date)
        closes_the_calendars = (tick + 1) % plain._length == 0 and days[0].is_month
        month_ends = all(is_month_end(day.date) for day in days)
        if ending or (name != "week" and (month_ends or closes_the_calendars)):
            return cls(name, (tick + 1) % plain._length)
        starts = name == "week" or all(day.date.day == 1 for day in days)
        return cls(name, tick % plain._length) if starts else plain

    def of(self, day: date) -> int:
        return (self._tick(day) - self.offset) // self._length

    def first_day(self, period: int) -> date:
        tick = period * self._length + self.offset
        return date.fromordinal(tick) if self.name == "week" else date(tick // 12, tick % 12 + 1, 1)

    def last_day(self, period: int) -> date:
        return min(self.first_day(period + 1) - timedelta(1), self.end or date.max)

    def label(self, period: int) -> str:
        first = self.first_day(period)
        if self.name == "week":
            return str(first)
        if self.name == "month" or self.offset:
            return str(first)[:7]
        part = f"{self.name[0].upper()}{first.month // self._length + 1}"
        return str(first.year) if self.name == "year" else f"{first.year}-{part}"

    @property
    def _length(self) -> int:
        return MONTHS_IN.get(self.name, DAYS_IN_WEEK)

    def _tick(self, day: date) -> int:
        return day.toordinal() if self.name == "week" else _month(day)


def _month(day: date) -> int:
    return 12 * day.year + day.month - 1
