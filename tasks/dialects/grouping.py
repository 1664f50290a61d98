"""The expressions with which a database converts, joins and groups a user's rows for us."""

from typing import Any, ClassVar

import sqlalchemy as sa

from tasks.dialects.adapter import Adapter, Column, Kind, Typed

NUMBER = r"^[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?0?[0-9]{1,2})?$"
_VISIBLE = (
    "(2[1-9a-f]|[3-6][0-9a-f]|7[0-9a-e]|c2[ab][0-9a-f]|"
    "(c[3-9a-f]|d[0-9a-f]|e0[ab][0-9a-f]|ed[89][0-9a-f]|e[1-9abcef][89ab][0-9a-f])[89ab][0-9a-f])"
)
TEXT_IN_HEX = f"^((20|09|0a|0d|{_VISIBLE})+|{_VISIBLE}((20)*{_VISIBLE})*(00)+)$"
"""UTF-8 without control codes. If zero bytes follow, a space at either end is rather a byte of a
number, which trimming would lose."""
LARGEST_INTEGER = 9e18
BLANK = sa.func.trim(sa.literal_column("' '"), type_=sa.String)
"""Empty text. MariaDB can be set to take the literal for null, though its rows hold such text."""


class GroupingAdapter(Adapter):
    """Standard SQL. A dialect replaces the parts that it spells otherwise."""

    groups_dates = False
    """Whether dates stay dates until they are fetched. If not, they are compared as ISO text."""
    text_type: ClassVar[type[sa.String]] = sa.String
    """The type of our text expressions, and so of the parameters that they are compared with."""
    exact_numbers: ClassVar[tuple[Kind, ...]] = ("integer", "decimal", "float")
    """The kinds that are cast straight to a number. Others go by their text."""

    def tune(self, connection: sa.Connection) -> None:
        """Set up the current transaction for large joins."""

    def text(self, value: Typed, length: int | None = None) -> Column:
        """Return text that compares byte by byte, whatever the column's own type and collation.

        Binary values give the text that they hold, or else lower-case hexadecimal.
        """
        if value.kind != "binary":
            return self.cast_text(value, length)
        digits = self.cast_text(Typed(sa.func.lower(self.hex(value.column)), "text"), None)
        if (held := self.unhex(digits.regexp_replace("(00)+$", ""))) is not None:
            held = self.cast_text(Typed(held, "text"), None)
            digits = sa.case((digits.regexp_match(TEXT_IN_HEX), held), else_=digits)
        return self.cast_text(Typed(digits, "text"), length)

    def name(self, value: Typed, length: int | None = None) -> Column:
        """Return text in which equal whole numbers are equal: 7, 7.0 and 7.00 all give "7"."""
        text, column = self.text(value, length), value.column
        if value.kind == "decimal":
            # Not every RTRIM takes a character to trim.
            bare = sa.func.replace(sa.func.rtrim(sa.func.replace(text, "0", " ")), " ", "0")
            text = sa.case((bare.like("%."), sa.func.replace(bare, ".", BLANK)), else_=text)
            return self.cast_text(Typed(text, "text"), length)
        if value.kind == "float":
            whole = sa.case((sa.func.abs(column) < LARGEST_INTEGER, sa.cast(column, sa.BigInteger)))
            digits = self.cast_text(Typed(whole, "integer"), length)
            return sa.case((column == whole, digits), else_=text)
        return text

    def number(self, value: Typed) -> tuple[Column, Column | None]:
        """Return the number, and the text of a value that is none, if it can be anything else.

        Left to themselves, some databases take such text for 0, and others stop the query.
        """
        if value.kind in self.exact_numbers:
            return sa.cast(value.column, sa.Double), None
        text = self.text(value)
        for blank in "\t\r\n\N{NO-BREAK SPACE}" * (value.kind in ("text", "any")):
            text = sa.func.replace(text, blank, " ")
        text = sa.func.nullif(sa.func.trim(text), BLANK, type_=self.text_type)
        number = self.parse(value, text)
        # Tools that load frames into a database write NaN for an empty cell.
        return number, sa.case((number.is_(None) & (sa.func.lower(text) != "nan"), text))

    def parse(self, value: Typed, text: Column) -> Column:
        """Return the number that the value's trimmed text spells, or null."""
        return sa.case((text.regexp_match(NUMBER), sa.cast(text, sa.Double)))

    def cast_text(self, value: Typed, length: int | None) -> Column:
        """Cast to exact text, with dates in ISO form. `length` bounds a key of a join."""
        raise NotImplementedError

    def hex(self, column: Column) -> Column:
        return sa.func.hex(column)

    def unhex(self, digits: Column) -> Column | None:
        """Decode digits as text, or return None if binary values always stay hexadecimal."""
        return None

    def trimmed(self, text: Column) -> Column:
        """Trim the values that need it. On the servers, trimming every row is slow."""
        return sa.case((text.like("% ") | text.like(" %"), sa.func.trim(text)), else_=text)

    def start(self, text: Column, length: int) -> Column:
        return sa.func.substr(text, 1, length, type_=self.text_type)

    def subquery(self, rows: sa.Select[*tuple[Any, ...]]) -> sa.Subquery:
        """Wrap a table's converted columns, on which all other queries are built."""
        return rows.subquery()
