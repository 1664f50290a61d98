"""Which currencies a file's costs are in. Without a column for that, there must be one."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Literal, Self

import numpy as np
import pandas as pd

from lifecore.arrays import Flags
from lifecore.errors import InputError
from lifecore.records.currency_names import (
    codes_of,
    common_codes,
    is_unmistakable,
    known_codes,
    names_in,
    names_in_header,
)
from lifecore.records.wording import plural
from tasks.intake.files.cells import Cell, as_text, is_absent, is_error
from tasks.intake.files.date_cells import parse_day
from tasks.intake.files.file_table import FileTable
from tasks.intake.files.lookalikes import looks_like
from tasks.intake.files.number_cells import is_number

_MOST_CURRENCIES = 200
_ALIKE = 3.0  # Converted sums differ by no more than this factor between currencies.
_NO_FIGURE = re.compile("[^0-9 .,-]")
_NOT_ZERO = re.compile("[1-9]")
_IN_TITLE = re.compile(r"(?i)\b(?:in|en|currency|währung|devise|moneda|valuta)\b[: ]+(?=(\S+))")


@dataclass(frozen=True)
class Mention:
    """One place in which a file names the currency of its costs."""

    place: Literal["column", "amounts", "header", "title"]
    header: str
    lines: Counter[str]
    """For each name of a currency, the lines that count and have it."""
    unnamed: int = 0
    """The lines that have a cost, and name no currency here."""

    @property
    def is_mixed(self) -> bool:
        # Whoever writes CA$ on some lines means another dollar by $.
        names = ["USD" if name == "$" and len(self.lines) > 1 else name for name in self.lines]
        return len(names) > 1 and not common_codes(names)

    @property
    def has_gaps(self) -> bool:
        """Whether lines that name no currency may be in another, as when only foreign ones do.

        A bare sign on some amounts is just uneven typing.
        """
        return self.unnamed > 0 and (self.place == "column" or any(map(str.isalpha, self.lines)))

    def __str__(self) -> str:
        if self.place in ("header", "title"):
            where = f"the header {self.header!r}" if self.place == "header" else "the title"
            return f"{where} names {' and '.join(self.lines)}"
        if self.place == "amounts":
            signs = {codes_of(name): name for name in sorted(self.lines)}  # EUR and € are one.
            return f"{self.header!r} has sums in {' and '.join(signs.values())}"
        listed = [f"{name} ({plural(self.lines[name], 'line')})" for name in sorted(self.lines)]
        return f"{self.header!r} holds {' and '.join(listed)}"


@dataclass(frozen=True)
class Currencies:
    """All that a file says of the currency of its costs, on the rows that count."""

    table: str
    mentions: Sequence[Mention]
    of_documents: Sequence[str] = ()
    """The headers of currency columns from which the costs have been converted."""

    @classmethod
    def of(
        cls, table: str, file: FileTable, costs: Sequence[int], others: Collection[int], kept: Flags
    ) -> Self:
        """`costs` and `others` are positions: of the costs, and of possible currency columns."""
        filled = {at: kept & file.converted(at, has_amount).astype(bool) for at in costs}
        costed = np.logical_or.reduce([*filled.values()])
        columns = {
            at: _in_column(file, at, costed) for at in others if is_currency_column(file, at)
        }
        mixed = (at for at, mention in columns.items() if mention.is_mixed)
        converted = [at for at in mixed if _are_converted(file, costs, at, costed)]
        mentions = [mention for at, mention in columns.items() if at not in converted]
        for at in (at for at in costs if filled[at].any()):
            header = file.headers[at]
            below = file.with_unit(at).removeprefix(header)
            mentions.append(Mention("header", header, Counter(names_in_header(header))))
            mentions.append(Mention("header", header, Counter(names_in(below))))
            mentions.append(_in_amounts(file, at, filled[at]))
        # A title may speak of other sums, so it counts only where nothing else names a currency.
        if costed.any() and not any(mention.lines for mention in mentions):
            names = [name for word in _IN_TITLE.findall(file.title) for name in names_in(word)]
            if names and common_codes(names):
                mentions.append(Mention("title", "", Counter(names)))
        of_documents = [file.headers[at] for at in converted]
        return cls(table, [mention for mention in mentions if mention.lines], of_documents)

    @property
    def name(self) -> str | None:
        """The one currency: its ISO code, or a sign such as $ if the file says no more."""
        names = [name for mention in self.mentions for name in mention.lines]
        if not names or not all(map(codes_of, names)) or not (codes := common_codes(names)):
            return None
        return min(codes) if len(codes) == 1 else names[0]

    def objection(self, setting: str | None) -> str | None:
        """Say why the costs cannot join a source in the currency of the `setting`, and the cure."""
        mixed = [mention for mention in self.mentions if mention.is_mixed]
        named = [mention for mention in self.mentions if known_codes(mention.lines)]
        codes = [known_codes(mention.lines) for mention in named]
        wanted = known_codes([setting or ""])
        blank = [mention for mention in self.mentions if mention.has_gaps]
        cure = "Convert the costs to one currency, or map cost to a column that is in one."
        if mixed or (codes and not frozenset.intersection(*codes)):
            at_fault, cause = mixed or named, "the costs are in several currencies"
        elif wanted and (at_fault := [one for one in named if not wanted & known_codes(one.lines)]):
            cause = f'the settings have currency = "{setting}", but the costs are in another'
            cure = (
                f"Convert the costs to {setting}, or map cost to a column that is in {setting}. "
                "If the setting is wrong, correct it."
            )
        elif blank and len(blank) == len(self.mentions) and not setting:
            at_fault = blank
            cause = f"{plural(blank[0].unnamed, 'line names', 'lines name')} no currency"
            cure = f'If all are in one, set currency = "{min(blank[0].lines)}". If not: {cure}'
        else:
            return None
        headers = [f'"{one.header}"' for one in at_fault if one.place == "column"]
        cure += (
            f" Or have them converted: {'' if setting else 'set currency, '}map columns.currency = "
            f"{headers[0] if headers else 'a column that names it for each line'}, and give rates "
            "with the setting exchange_rates or with --exchange-rates FILE."
        )
        if columns := ", ".join(headers):
            cure += (
                " If cost is converted already, so that this is only the document's currency, add "
                f"ignore = [{columns}] to the mapping, files.{self.table}."
            )
        return f"{cause}: {'; '.join(map(str, at_fault))}. {cure}"

    def notes(self, setting: str | None) -> Iterator[str]:
        """Say what is assumed, and what cannot be checked while there is no `setting`."""
        for header in self.of_documents:
            yield f"the costs are in {self.name} by their header, whatever {header!r} holds."
        if setting or not self.name:
            return
        if all(mention.unnamed for mention in self.mentions):
            yield f"costs that name no currency are taken to be in {self.name}, like the others."
        yield f'set currency = "{self.name}", so that a later file in another currency is refused.'


def require_one_currency(currencies: Currencies, file: str, setting: str | None) -> list[str]:
    """Refuse costs that are in several currencies, or not in that of the `setting`. Give notes."""
    if objection := currencies.objection(setting):
        raise InputError(f"{file}: {objection}\nNothing was imported.")
    return [f"{file}: {note}" for note in currencies.notes(setting)]


def is_currency_column(file: FileTable, at: int) -> bool:
    """Tell by a column's values, and where they leave a doubt, by its header."""
    if len(set(file.columns[at][: 10 * _MOST_CURRENCIES])) > _MOST_CURRENCIES:
        return False
    header = file.headers[at]
    values = [as_text(cell) for cell in file.distinct(at) if _is_filled(cell)]
    if looks_like(header, "currency"):
        # A currency may go by a number, but Valuta is also a day, and Curr. a current or a sum.
        others = [v for v in values if len(v) > 3 and (is_number(v) or parse_day(v, "dmy"))]
        return 2 * len(others) <= len(values)
    known = [value for value in values if codes_of(value)]
    if looks_like(header, "of_currency"):
        return bool(known)
    return 2 * len(known) > len(values) and any(map(is_unmistakable, known))


def _are_converted(file: FileTable, costs: Sequence[int], column: int, rows: Flags) -> bool:
    """Tell whether each cost's header names a currency, and the sums are alike in all of them."""
    if not all(names_in_header(file.headers[at]) for at in costs):
        return False
    sums = pd.Series(np.abs([file.rough_numbers(at) for at in costs]).sum(axis=0)[rows])
    usual = sums.groupby(np.array(file.texts(column))[rows]).median()
    return bool(usual.max() <= _ALIKE * usual.min())


def has_amount(cell: Cell) -> bool:
    """Tell whether a cell has a sum other than 0, which is the same in any currency."""
    return _NOT_ZERO.search(str(cell)) is not None


def _is_filled(cell: Cell) -> bool:
    return not is_absent(cell) and not is_error(cell)


def _in_column(file: FileTable, at: int, rows: Flags) -> Mention:
    lines = Counter(file.converted(at, lambda cell: as_text(cell) * _is_filled(cell))[rows])
    unnamed = lines.pop("", 0)
    return Mention("column", file.headers[at], lines, unnamed)


def _in_amounts(file: FileTable, at: int, rows: Flags) -> Mention:
    lines, unnamed = Counter[str](), 0
    if file.signs or _NO_FIGURE.search("".join(map(str, file.distinct(at)))):
        written = file.converted(at, lambda cell: names_in(str(cell)))
        for number, own in compress(zip(file.row_numbers, written, strict=True), rows):
            names = own or names_in(file.signs.get((number, at), ""))
            lines.update(names)
            unnamed += not names
    return Mention("amounts", file.headers[at], lines, unnamed)
