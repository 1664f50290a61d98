"""Check the books in SQL and in Parquet against their checksums, and mend either from the other."""

from collections.abc import Iterator

from sqlalchemy import Connection

from tasks.store.book_tables import BOOK_LOG, ENTRY_TABLES, PREPARED_BALANCES
from tasks.store.books import copies
from tasks.store.books.log import Contents, Row, is_intact, read_contents, write_contents
from tasks.store.books.prepared import are_outdated, prepare_closes
from tasks.store.connection import Database
from tasks.store.folder import Folder
from tasks.store.runs import list_runs
from tasks.store.verify import Finding, Status

_WAITING = "Its Parquet copy was interrupted. The next run or booking finishes it."
_WRONG_TYPES = TypeError, ValueError, AttributeError, IndexError
"""What reading ends in, if SQLite was given a value of another type or rows were deleted."""


def verify_books(database: Database, folder: Folder, *, repair: bool) -> list[Finding]:
    """Without `repair`, nothing is changed. There is no finding for books that were never used."""
    with folder.errors(), (database.write if repair else database.read)() as connection:
        check = _Check(connection, folder, repair)
        numbers = copies.stored_entries(connection) | copies.copied_entries(folder)
        findings = list(check.entries(numbers))
        if not any(finding.status == "problem" for finding in findings):
            findings += check.derived_tables()
    if numbers and not findings:
        return [
            Finding(None, BOOK_LOG.name, "ok", "Every booking and adjustment is as it was made.")
        ]
    return findings


class _Check:
    """One look at the books, which mends what it can if `repair` is set."""

    def __init__(self, connection: Connection, folder: Folder, repair: bool) -> None:
        self._connection, self._folder, self._repair = connection, folder, repair
        self._mended: Status = "repaired" if repair else "problem"

    def entries(self, numbers: set[int]) -> Iterator[Finding]:
        """Check both copies of every entry, and that each entry follows the one before it."""
        previous: Row | None = {"digest": None}
        for number in range(1, max(numbers, default=0) + 1):
            in_sql, in_parquet = self._from_sql(number), copies.read_entry(self._folder, number)
            is_copied = in_parquet is not None
            in_parquet = in_parquet if in_parquet and is_intact(in_parquet) else None
            sound = in_sql or in_parquet
            entry = sound[BOOK_LOG.name][0] if sound else None
            faults = [self._compare(number, in_sql, in_parquet, is_copied)]
            if entry and previous and entry["previous_digest"] != previous["digest"]:
                faults.append(("problem", "It was not made after the entry before it."))
            what = f" ({entry['action']} {entry['as_of']})" if entry else ""
            for status, detail in filter(None, faults):
                detail = f"Entry {number}{what}: {detail}"
                yield Finding((entry or {}).get("run_id"), BOOK_LOG.name, status, detail)
            previous = entry

    def derived_tables(self) -> Iterator[Finding]:
        """Check the closes that are not booked, and the copies of the views."""
        try:
            is_outdated = are_outdated(self._connection)
        except _WRONG_TYPES:
            is_outdated = True
        if is_outdated:
            detail = "The closes that are not booked differ from what the runs and the log give."
            if self._repair:
                prepare_closes(self._connection)
            yield Finding(None, PREPARED_BALANCES.name, self._mended, detail)
        names = ", ".join(copies.outdated_views(self._connection, self._folder))
        if names and copies.is_waiting(self._folder) and not self._repair:
            yield Finding(None, names, "note", _WAITING)
        elif names:
            yield Finding(None, names, self._mended, "The Parquet file differs from the view.")
        if self._repair:
            copies.write_views(self._connection, self._folder)

    def _compare(
        self, number: int, in_sql: Contents | None, in_parquet: Contents | None, is_copied: bool
    ) -> tuple[Status, str] | None:
        """Return what is wrong with an entry, if anything. A copy that is not intact is None."""
        if in_sql and in_parquet:
            if in_sql == in_parquet:
                return None
            return "problem", "SQL and Parquet differ. Restore the altered one from a backup."
        if in_parquet:
            return self._mend_sql(number, in_parquet)
        if not in_sql:
            return "problem", "Both its copies are altered or missing. Restore one from a backup."
        if self._repair:
            copies.write_entry(self._folder, number, in_sql)
            return "repaired", "A Parquet file was altered or missing. Copied it from SQL."
        if not is_copied and copies.is_waiting(self._folder):
            return "note", _WAITING
        return "problem", "A Parquet file is altered or missing. SQL is intact."

    def _mend_sql(self, number: int, copy: Contents) -> tuple[Status, str]:
        if not self._repair:
            return "problem", "Its SQL rows are altered or missing. The Parquet files are intact."
        [entry] = copy[BOOK_LOG.name]
        runs = {(run.run_id, run.identity.as_of) for run in list_runs(self._connection)}
        follows = number == 1 or number - 1 in copies.stored_entries(self._connection)
        if follows and (entry["run_id"] is None or (entry["run_id"], entry["as_of"]) in runs):
            write_contents(self._connection, number, copy)
            return "repaired", "Its SQL rows were altered or missing. Restored them from Parquet."
        for table in ENTRY_TABLES:
            self._folder.set_aside(copies.entry_file(self._folder, table.name, number))
        return "repaired", "SQL lacks it, and what it rests on. Moved its files to _set_aside."

    def _from_sql(self, number: int) -> Contents | None:
        try:
            contents = read_contents(self._connection, number)
        except _WRONG_TYPES:
            return None
        return contents if is_intact(contents) else None
