"""A user's columns as SQL expressions that all engines compare, add and group alike."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import starmap
from operator import add

import sqlalchemy as sa

from lifecore.records.kinds import REJECTED
from tasks.dialects.adapter import Column, Typed
from tasks.dialects.grouping import BLANK, GroupingAdapter
from tasks.intake.marks import RowRules
from tasks.intake.schema import EMPTY, MARKS, NO, YES

KEY_LENGTH = 190
"""MySQL indexes a joined column only if it is bounded."""
SAME_TRUTH = {"1": "true", "true": "1", "0": "false", "false": "0"}


@dataclass(frozen=True)
class Columns:
    adapter: GroupingAdapter
    origin: sa.FromClause
    typed: Mapping[str, Typed]
    """The columns, by the user's names."""

    def rows(self, columns: Mapping[str, Column]) -> sa.Subquery:
        labelled = (column.label(name) for name, column in columns.items())
        return self.adapter.subquery(sa.select(*labelled).select_from(self.origin))

    def plain(self, name: str) -> Column:
        """Return a column for Python to read as a number. Text is cast, so that it groups."""
        column, kind = self.typed[name]
        return self.text(name) if kind in ("text", "binary") else column

    def text(self, name: str) -> Column:
        return self.adapter.text(self.typed[name])

    def constant(self, text: str) -> Column:
        return self.adapter.text(Typed(sa.literal(text), "text"))

    def name(self, name: str) -> Column:
        return self.adapter.name(self.typed[name])

    def key(self, names: Sequence[str], spelt: bool = False) -> Column:
        """Return the first filled column as a key to join on. If `spelt`, numbers keep zeros."""

        def as_key(value: Typed) -> Column:
            text = (self.adapter.text if spelt else self.adapter.name)(value, KEY_LENGTH)
            if value.kind in ("text", "binary", "any"):
                text = self.adapter.trimmed(text)
            return sa.func.nullif(text, BLANK, type_=self.adapter.text_type)

        return _first([as_key(self.typed[name]) for name in names])

    def day(self, names: Sequence[str], none: Collection[str]) -> Column:
        """Return the first day that is filled, and is not one of the placeholders in `none`."""
        if self.adapter.groups_dates and all(self.typed[name].kind == "date" for name in names):
            days = [sa.cast(self.plain(name), sa.Date) for name in names]
            real = [day for day in none if "-00" not in day and "-99" not in day]
            return _first([_unless(day, day, real) for day in days])
        # Cutting a timestamp's text leaves its day, and leaves text that is no date to be seen.
        cut = [self.adapter.start(self.text(name), 10) for name in names]
        return _first([_unless(day, day, ("", *none)) for day in cut])

    def day_or_text(self, names: Sequence[str], none: Collection[str], cut: bool) -> Column:
        """Return the first filled text. If `cut`, a timestamp loses its time of day."""

        def as_day(text: Column) -> Column:
            day = self.adapter.start(text, 10)
            value = sa.case((text.like("____-__-__%:%"), day), else_=text) if cut else text
            return _unless(value, day, ("", *none))

        return _first([as_day(self.text(name)) for name in names])

    def amount(self, names: Sequence[str]) -> tuple[Column, Column | None]:
        """Return the columns' sum, empty only if all are, and any text that is no number."""
        numbers, texts = zip(*(self.adapter.number(self.typed[n]) for n in names), strict=True)
        total: Column = reduce(add, (sa.func.coalesce(number, 0) for number in numbers))
        total = sa.case((_first(numbers).is_not(None), total)) if len(names) > 1 else numbers[0]
        unread = [text for text in texts if text is not None]
        return total, _first(unread) if unread else None

    def filtered_by(self, keep: Mapping[str, Collection[str]]) -> Column:
        """Name a row's first column and value that `keep` does not list, ignoring case."""
        return sa.case(*((~self.holds(n, v), f"{n} = " + self._shown(n)) for n, v in keep.items()))

    def holds(self, name: str, values: Collection[str]) -> Column:
        """Tell whether a column has one of these values, ignoring case."""
        wanted = {value.strip() or EMPTY for value in values}
        if self.typed[name].kind == "boolean":
            wanted |= {SAME_TRUTH.get(value.lower(), value) for value in wanted}
        if self.typed[name].kind != "text":
            wanted |= {re.sub(r"^(-?\d+)\.0+$", r"\1", value) for value in wanted}
        # Most engines lower only the letters of ASCII.
        cases = str.strip, str.lower, str.upper, str.title
        spelt = sorted({case(value) for value in wanted for case in cases})
        listed = [sa.func.lower(self.constant(value)) for value in spelt]
        return sa.func.lower(self._shown(name)).in_(listed)

    def marks(self, rules: RowRules[str]) -> dict[str, Column]:
        """Return the column of `MARKS` for each rule that the mapping has."""
        columns: dict[str, Column] = {}
        for rule, values in rules.marking.items():
            cases = [(sa.or_(*starmap(self.holds, values.items())), self.constant(YES))]
            if rule == "pending" and rules.statuses:
                others = [self.holds(*pair) for pair in rules.beside_status.items()]
                refused = sa.or_(*(~self.holds(*pair) for pair in rules.statuses.items()))
                cases.insert(0, (sa.and_(refused, *others), self.constant(REJECTED)))
            columns[MARKS[rule]] = sa.case(*cases, else_=self.constant(NO))
        return columns

    def _shown(self, name: str) -> Column:
        text = sa.func.nullif(sa.func.trim(self.name(name)), BLANK)
        return sa.func.coalesce(text, EMPTY, type_=self.adapter.text_type)


def _unless(value: Column, day: Column, none: Collection[str]) -> Column:
    if not none:
        return value
    if list(none) == [""]:
        return sa.func.nullif(value, BLANK, type_=value.type)
    listed = [sa.literal_column(f"'{text}'", day.type) if text else BLANK for text in none]
    return sa.type_coerce(sa.case((day.in_(listed), sa.null()), else_=value), value.type)


def _first(values: Sequence[Column]) -> Column:
    return sa.func.coalesce(*values) if len(values) > 1 else values[0]
