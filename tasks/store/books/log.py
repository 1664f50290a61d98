"""The log of the books. Each entry is sealed with a checksum, which the next entry repeats."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, date, datetime
from typing import Any, Literal

from sqlalchemy import Connection, delete, insert, select

from tasks.store.book_tables import BOOK_LOG, ENTRY_TABLES
from tasks.store.columns import Table
from tasks.store.runs import in_utc
from tasks.store.schema import SQL

Row = dict[str, Any]
Action = Literal["book", "reopen", "adjust", "take back"]
Contents = Mapping[str, list[Row]]
"""An entry's rows in each of the `ENTRY_TABLES`."""


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A row of the table `book_log`."""

    entry_id: int = 0
    action: Action
    as_of: date
    author: str
    recorded_at: datetime = field(default_factory=lambda: datetime.now(UTC).replace(microsecond=0))
    reason: str | None = None
    run_id: int | None = None
    product: str | None = None
    amount: float
    undoes: int | None = None
    accepted: str | None = None
    provision: str | None = None
    last_run_id: int | None = None
    previous_digest: str | None = None
    digest: str | None = None

    @property
    def signature(self) -> str:
        return f"by {self.author} on {self.recorded_at:%Y-%m-%d at %H:%M} UTC"

    def undoing(self, as_of: date, author: str, reason: str) -> "Entry":
        """Return the entry that reopens this booking, or takes back this adjustment."""
        return Entry(
            action="reopen" if self.action == "book" else "take back",
            as_of=as_of,
            author=author,
            reason=reason,
            run_id=self.run_id,
            product=self.product,
            amount=-self.amount,
            undoes=self.entry_id,
        )


def read_log(connection: Connection) -> list[Entry]:
    return [Entry(**row) for row in select_all(connection, BOOK_LOG)]


def append(connection: Connection, entry: Entry, **rows: Sequence[Mapping[str, Any]]) -> Entry:
    """Number and seal an entry, and store it with its rows. The writer's lock must be held."""
    log = SQL[BOOK_LOG.name].c
    newest = select(log.entry_id, log.digest).order_by(log.entry_id.desc()).limit(1)
    number, previous = connection.execute(newest).first() or (0, None)
    entry = replace(entry, entry_id=number + 1, previous_digest=previous)
    given = {**rows, BOOK_LOG.name: [asdict(entry)]}
    contents = {
        table.name: as_stored(table, given.get(table.name, ()), entry_id=entry.entry_id)
        for table in ENTRY_TABLES
    }
    contents[BOOK_LOG.name][0]["digest"] = digest_of(contents)
    write_contents(connection, entry.entry_id, contents)
    return Entry(**contents[BOOK_LOG.name][0])


def read_contents(connection: Connection, entry_id: int) -> Contents:
    return {table.name: select_all(connection, table, entry_id=entry_id) for table in ENTRY_TABLES}


def write_contents(connection: Connection, entry_id: int, contents: Contents) -> None:
    """Store an entry's rows, in place of any that are there under its number."""
    for name, rows in contents.items():
        connection.execute(delete(SQL[name]).filter_by(entry_id=entry_id))
        if rows:
            connection.execute(insert(SQL[name]), rows)


def digest_of(contents: Contents) -> str:
    """Hash an entry's values. A null does not count, so a migration may add a column."""
    values = {
        name: [{k: v for k, v in row.items() if v is not None and k != "digest"} for row in rows]
        for name, rows in contents.items()
        if rows
    }
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=str).encode()).hexdigest()


def is_intact(contents: Contents) -> bool:
    """Tell whether an entry is there, and is still as it was sealed."""
    return [row["digest"] for row in contents[BOOK_LOG.name]] == [digest_of(contents)]


def select_all(connection: Connection, table: Table, **equal: object) -> list[Row]:
    """Return the rows of a stored table that have these values, in their order."""
    stored = SQL[table.name]
    result = connection.execute(select(stored).filter_by(**equal).order_by(*stored.primary_key))
    names = list(result.keys())
    rows = [dict(zip(names, row, strict=True)) for row in result.all()]
    has_times = any(column.kind == "timestamp" for column in table.columns)
    return list(map(with_utc, rows)) if has_times else rows


def with_utc(row: Mapping[Any, Any]) -> Row:
    return {name: in_utc(v) if isinstance(v, datetime) else v for name, v in row.items()}


def as_stored(table: Table, rows: Sequence[Mapping[str, Any]], **key: int) -> list[Row]:
    """Return the table's columns of the rows, with just the values that every store gives back."""
    return [
        {column.name: _storable(values.get(column.name), column.kind) for column in table.columns}
        for place, row in enumerate(rows, 1)
        for values in [{**row, **key, "row_order": place}]
    ]


def _storable(value: Any, kind: str) -> Any:
    """SQLite drops the sign of -0.0, and PostgreSQL has no NUL in text."""
    if value is not None and kind == "real":
        return float(value) + 0.0
    if value is not None and kind == "text":
        return value.replace("\0", "\ufffd").encode(errors="replace").decode()
    return value
