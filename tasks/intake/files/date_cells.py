"""Cells as dates, with the order of day and month that the file itself shows."""

import re
import unicodedata
from collections.abc import Collection
from datetime import date, timedelta
from typing import NamedTuple

from lifecore.errors import InputError
from tasks.intake.files.cells import Cell, as_text
from tasks.settings import DateOrder, Spelling

# English, German, French, Spanish, Italian, Dutch and Portuguese; any start of 3 letters will do.
MONTHS = (
    "january januar janvier enero gennaio januari janeiro",
    "february februar février febrero febbraio februari fevereiro",
    "march märz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
TIME = re.compile(
    r"(?:(?:t|,? )\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?"
    r"|(?<=\d)[- :]\d{1,2}[.:]\d\d[.:]\d\d(?:[.,]\d+)?"  # Oracle, Db2 and SAS
    r"|(?<=^\d{8})[t ]?(?:[01]\d|2[0-3])[0-5]\d[0-5]\d(?:\.\d+)?)"
    r" ?(?:[ap]m)? ?(?:z|utc|gmt)?(?:[-+]\d\d(?::?\d\d)?)?$"
)
WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
EXCEL_EPOCH = date(1899, 12, 30)
DAY_NUMBER = re.compile(r"(\d{5})([.,]\d+)?")
SERIALS = range(10_000, 80_000)
YEARS = range(1600, 2200)
LATE_EPOCH = timedelta(days=1462)
"""How much later the serial numbers of a workbook in the 1904 date system begin."""
SAS_SHIFT = date(1960, 1, 1) - EXCEL_EPOCH
SPREADSHEET_NO_DATES = (
    *("0", "00:00:00", "2958465", "00/00/00", "00.00.00", "00-00-00", "9999-12"),
    *("false", "#", "(blank)", "(leer)", "(vide)"),
)


class Day(NamedTuple):
    date: date
    is_month: bool = False
    """The cell names only a month, of which `date` is the first day."""


def parse_day(cell: Cell, order: DateOrder) -> Day | None:
    """The calendar day as written, whatever its time and zone; None if the cell holds none."""
    if isinstance(cell, date):
        return Day(cell)
    text = unicodedata.normalize("NFKC", as_text(cell)).casefold()
    text = WEEKDAY.sub("", TIME.sub("", text))
    if number := re.fullmatch(r"(\d{5,8})([.,]\d+)?", text):
        if re.fullmatch(r"[.,]?0*", number[2] or "") or len(number[1]) == 5:
            return _from_number(number[1])
        return None
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|[年月日]|(?<=\d{4})m(?=\d)", " ", text)
    if re.search(r"[^\w\s./,'’-]", text):
        return None
    parts = re.findall(r"[0-9]+|[^\W0-9]+", text)
    words = [part for part in parts if not part.isascii() or not part.isdigit()]
    if len(parts) not in (2, 3) or len(words) > 1:
        return None
    return _with_name(parts, words[0], order) if words else _numeric(parts, order)


def is_day(cell: Cell) -> bool:
    """Tell whether a cell is a date, with either the day or the month first."""
    return bool(parse_day(cell, "dmy") or parse_day(cell, "mdy"))


def means_no_date(cell: Cell, values: Collection[str]) -> bool:
    """Whether a cell spells one of these placeholders, in any order of day, month and year."""
    text = TIME.sub("", as_text(cell).casefold())
    if text in values or text in SPREADSHEET_NO_DATES:
        return True
    parts = re.findall(r"\d+|[^\W\d]+", text)
    if len(parts) == 1 and len(text) == 8:
        parts = [text[:4], text[4:6], text[6:]]
    years = [part for part in parts if len(part) == 4 and part.isdigit()]
    if len(parts) != 3 or len(years) != 1:
        return False
    one, other = (_month_named(part) or part.zfill(2) for part in parts if part != years[0])
    spelt = f"{years[0]}-{one}-{other}", f"{years[0]}-{other}-{one}"
    return "1900-01-00" in spelt or any(day in values for day in spelt)


def find_order(cells: Collection[Cell], place: str, monthly: bool = False) -> DateOrder:
    """The one order under which the cells are dates. If `monthly`, they differ in their months."""
    texts = sorted(
        cell
        for cell in cells
        if isinstance(cell, str) and re.match(r"\d\d?[-./ ]+\d\d?[-./ ]+\d", cell)
    )
    orders: list[DateOrder] = ["dmy", "mdy"]
    if any(re.match(r"\d\d-\d\d-\d\d\b", text) for text in texts):
        orders.append("ymd")
    readings = {order: [parse_day(text, order) for text in texts] for order in orders}
    read = {order: sum(day is not None for day in readings[order]) for order in orders}
    orders = [order for order in orders if read[order] == max(read.values())]
    if monthly:
        months = {o: len({day.date.replace(day=1) for day in readings[o] if day}) for o in orders}
        orders = [order for order in orders if months[order] == max(months.values())]
    for index, text in enumerate(texts):
        days = {day.date for order in orders if (day := readings[order][index])}
        unread = readings[orders[0]][index] is None
        if len(days) > 1 or (unread and any(found[index] for found in readings.values())):
            cause = (
                f"{text!r} has day and month in another order than other dates of the file"
                if unread
                else f"{text!r} may be {' or '.join(f'{day:%d %B %Y}' for day in sorted(days))}"
            )
            raise InputError(
                f"{place}: {cause}. Give the order with --date-order dmy, mdy or ymd "
                "(the date_order setting)."
            )
    return orders[0]


def read_days(
    cells: Collection[Cell], place: str, settings: Spelling, monthly: bool, from_1904: bool
) -> dict[Cell, Day | None]:
    """In the order of the settings, or else in the one that the cells show."""
    order = settings.date_order or find_order(cells, place, monthly)
    days = {cell: parse_day(cell, order) for cell in cells}
    numbered = {c: day.date for c, day in days.items() if day and DAY_NUMBER.fullmatch(as_text(c))}
    if numbered and not settings.day_numbers:
        _refuse_if_like_sas(sorted(numbered.values()), place)
    for cell, day in numbered.items():
        if settings.day_numbers == "sas":
            days[cell] = Day(day + SAS_SHIFT)
        elif from_1904 and not isinstance(cell, str):
            days[cell] = Day(day + LATE_EPOCH)
    return days


def _refuse_if_like_sas(days: list[date], place: str) -> None:
    """Excel's reading is odd if it starts before 1970 and, but for a tenth, ends before 2000."""
    if days[0].year < 1970 and days[(len(days) - 1) * 9 // 10].year < 2000:
        raise InputError(
            f"{place}: the number {(days[0] - EXCEL_EPOCH).days} is {days[0]} in Excel, and "
            f"{days[0] + SAS_SHIFT} in SAS or Stata. "
            "Give --day-numbers excel or sas (the day_numbers setting)."
        )


def _from_number(digits: str) -> Day | None:
    if len(digits) == 5:
        return Day(EXCEL_EPOCH + timedelta(days=int(digits))) if int(digits) in SERIALS else None
    if len(digits) == 7 or (len(digits) == 6 and digits < "19"):
        return None
    return _day(digits[:4], digits[4:6], digits[6:] or None)


def _numeric(parts: list[str], order: DateOrder) -> Day | None:
    if len(parts) == 2:
        month, year = sorted(parts, key=len)
        return _day(year, month, None) if len(year) == 4 else None
    fields = dict(zip("ymd" if len(parts[0]) == 4 else order, parts, strict=True))
    return _day(fields["y"], fields["m"], fields["d"])


def _month_named(word: str) -> str | None:
    months = [
        f"{number:02}"
        for number, names in enumerate(MONTHS, 1)
        if len(word) > 2 and any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(months) == 1 else None


def _with_name(parts: list[str], word: str, order: DateOrder) -> Day | None:
    if not (month := _month_named(word)):
        return None
    numbers = [part for part in parts if part != word]
    if len(numbers) == 1:
        # 24-Mar is what a spreadsheet shows for a day whose year is lost.
        known = parts[0] == word or len(numbers[0]) == 4 or order == "ymd"
        return _day(numbers[0], month, None) if known else None
    year_first = len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) < 4)
    year, day = numbers if year_first else reversed(numbers)
    return _day(year, month, day)


def _day(year: str, month: str, day: str | None) -> Day | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day or "") > 2:
        return None
    full = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 70 else 1900)
    try:
        return Day(date(full, int(month), int(day or 1)), day is None) if full in YEARS else None
    except ValueError:
        return None
