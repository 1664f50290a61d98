"""How to connect to a database and find its tables. As it stands, it serves any dialect."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple

import sqlalchemy as sa

Column = sa.ColumnElement[Any]
Kind = Literal["text", "integer", "decimal", "float", "boolean", "date", "binary", "any"]
"""What a column holds. A timestamp is a date. Only SQLite has columns of any kind of value."""
CONNECT_SECONDS = 10


class Typed(NamedTuple):
    column: Column
    kind: Kind


class Adapter:
    was_run = False
    """Whether the tests run against such a database. Only then may an import write to it."""
    installing: str | None = None
    """What `pip install` needs for its driver."""
    imported_text: sa.types.TypeEngine[str] = sa.Text()
    """For the columns that an import makes. It holds any text, and tells upper from lower case."""
    takes_raw_rows = False
    """Whether an import hands the driver tuples, with dates as text and NaN for null."""
    error_lines = 1
    """How many lines of its driver's errors give the cause. The rest quote the query."""
    certificate_cure = (
        "Install the certificate of its issuer on this machine, and use the host name that the "
        "server's certificate holds."
    )
    """What to do when the driver does not trust the server's certificate."""

    def file(self, address: sa.URL) -> Path | None:
        """The file that is the database, if one is."""
        return None

    def connect_arguments(self, address: sa.URL, writes: bool) -> dict[str, object]:
        """For the driver. What the URL itself sets is left out afterwards."""
        return {}

    def prepare(self, engine: sa.Engine) -> None:
        """Called once, before the first connection."""

    def begin_reading(self, connection: sa.Connection) -> None:
        """Start a transaction that, where possible, sees one snapshot and cannot write."""

    def begin_writing(self, connection: sa.Connection) -> None:
        connection.begin()

    def lock(self, connection: sa.Connection, key: int) -> None:
        """Wait for other writers with this key, unless the database does so by itself."""

    def is_unreachable(self, error: BaseException) -> bool:
        """Whether the driver's error says that trying again may help."""
        return False

    def cure(self, words: str) -> str | None:
        """For an error of this database that a user would not know what to do about."""
        return None

    def table_names(self, connection: sa.Connection) -> Iterable[str]:
        """All that can be read without naming a schema: tables and views of every sort."""
        inspector = sa.inspect(connection)
        names = inspector.get_table_names()
        for views in (inspector.get_view_names, inspector.get_materialized_view_names):
            with suppress(NotImplementedError):
                names = [*names, *views()]
        return names

    def significant_digits(self, text: Column) -> Column:
        """Trim zeros, points and commas from both ends. Marks further in may turn into zeros."""
        return sa.func.trim(text, "0.,")

    def typed(self, column: Column, type_code: object) -> Typed | None:
        """The column as it is to be read. None if only its values can tell its kind."""
        return None
