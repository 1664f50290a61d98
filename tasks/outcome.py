"""What a run came to, and how to say it in a few lines."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import pyarrow as pa

from lifecore.errors import InputError
from lifecore.records.wording import plural
from tasks.report import words
from tasks.report.output import say
from tasks.report.results import Results, TableResults
from tasks.report.stored import StoredHistory, StoredResults
from tasks.report.tables.booking_tables import summary
from tasks.settings import Settings
from tasks.store.books.closes import Books
from tasks.store.books.open_points import open_points
from tasks.store.migrate import NoStoreError
from tasks.store.run_tables import Identity
from tasks.store.runs import Run
from tasks.store.store import open_store
from tasks.store.tables import TABLES


@dataclass(frozen=True)
class Outcome:
    identity: Identity
    tables: Mapping[str, pa.Table] = field(repr=False)
    run: Run | None = None
    """None for a dry run."""
    is_new: bool = False
    report: Path | None = None
    report_error: str | None = None
    remarks: Sequence[str] = ()
    """On the source."""
    changes: Sequence[str] = ()
    """What the run changed in the closes of later months."""

    @contextmanager
    def results(self, settings: Settings | None = None) -> Iterator[Results]:
        """With the `settings` of its store, a forecast is also set against the earlier ones."""
        if not settings or self.identity.kind != "forecast":
            yield TableResults(self.identity, self.tables)
        elif self.run:
            with open_store(settings, create=False) as store:
                yield StoredResults(store, self.run)
        else:
            with _history(settings, self.identity.as_of) as history:
                yield TableResults(self.identity, self.tables, history)

    def attention(self, settings: Settings) -> list[str]:
        """Its warnings, what else it withheld, and its alerts."""
        with self.results() as results:
            lines = [f"Warning: {message}" for message in results.warnings]
            lines += words.notes(results, "withheld")
            alerts = words.notes(results, "alert")
        if alerts:
            with suppress(InputError), self.results(settings) as results:
                alerts = words.notes(results, "alert")  # Only the store knows which are new.
        return lines + alerts

    def beside_the_model(self, settings: Settings) -> list[str]:
        """Say what is booked or to be booked, if that is not simply the run's reserve."""
        if run := self._run_of_a_close:
            with (
                _only_warning(),
                open_store(settings, create=False) as store,
                store.books() as books,
            ):
                if (close := books.close_for(run)) and close.differs_from_the_model:
                    return [summary(close)]
        return []

    def ready_to_book(self, settings: Settings) -> list[str]:
        """Say that the run's close can be booked, if it has a reserve and its date is open."""
        if run := self._run_of_a_close:
            with (
                _only_warning(),
                open_store(settings, create=False) as store,
                store.books() as books,
            ):
                return _on_readiness(books, settings, run)
        return []

    @property
    def _run_of_a_close(self) -> Run | None:
        """The stored run, if it is a forecast of all products."""
        return self.run if self.identity.kind == "forecast" and self.identity.all_products else None

    def messages(self) -> list[str]:
        """What was stored, and where the report is."""
        if self.run is None:
            return [*self.remarks, "Dry run: nothing was stored."]
        unchanged = f"No new version: the input, settings and code are unchanged since {self.run}."
        lines = [*self.remarks, f"Published {self.run}." if self.is_new else unchanged]
        lines += (f"Warning: {change}" for change in self.changes)
        if self.report:
            lines.append(f"Report: {self.report}")
        if self.report_error:
            lines.append(
                f"Warning: the run is stored, but its report was not written: {self.report_error} "
                f"Write it with `lifecore report {self.run.run_id}`."
            )
        return lines


def _on_readiness(books: Books, settings: Settings, run: Run) -> list[str]:
    close = books.close_for(run)
    if close is None or close.as_of <= books.booked_to or not close.company["is_listed"]:
        return []
    step = f"It is not booked. Review it, and run `lifecore book --as-of {close.as_of}`."
    if points := open_points(books, settings, run, close)[0]:
        step += f" It has {plural(len(points), 'open point')}, to resolve or to --accept."
    return [summary(close), step]


@contextmanager
def _only_warning() -> Iterator[None]:
    """Warn if the store cannot be read. The run is already published, and must not fail now."""
    try:
        yield
    except InputError as error:
        say(f"Warning: the run is stored, but its close could not be read. {error}")


@contextmanager
def _history(settings: Settings, as_of: date) -> Iterator[StoredHistory | None]:
    """Look into the store for a dry run, which must also work where that cannot be done."""
    try:
        store = open_store(settings, create=False)
    except NoStoreError:
        yield StoredHistory(None, as_of)
    except InputError as error:
        say(f"Note: The dry run is not set against earlier months. {error}")
        yield None
    else:
        with store:
            yield StoredHistory(store, as_of)


class StoredTables(Mapping[str, pa.Table]):
    """The tables of a stored run, each read when it is first asked for."""

    def __init__(self, settings: Settings, run: Run) -> None:
        self._settings, self._run = settings, run
        self._read: dict[str, pa.Table] = {}

    def __getitem__(self, name: str) -> pa.Table:
        if name in TABLES and name not in self._read:
            with open_store(self._settings, create=False) as store:
                self._read[name] = store.read(self._run, name)
        return self._read[name]

    def __iter__(self) -> Iterator[str]:
        return iter(TABLES)

    def __len__(self) -> int:
        return len(TABLES)
