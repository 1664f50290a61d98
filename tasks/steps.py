"""The Prefect tasks. Each is a thin wrapper, is safe to repeat, and lets no password out."""

import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

from prefect import State, task
from prefect.cache_policies import NO_CACHE

from lifecore.errors import InputError
from tasks.database import UnreachableError, scrub
from tasks.errors import RunFailedError
from tasks.intake.database.source import read_source
from tasks.intake.database.source_data import SourceData
from tasks.jobs import run as stages
from tasks.jobs.job import Job
from tasks.jobs.request import Request
from tasks.outcome import Outcome, StoredTables
from tasks.settings import Settings
from tasks.store.connection import Database
from tasks.store.migrate import NoStoreError, require_current
from tasks.store.run_tables import Identity, RunTables
from tasks.store.runs import Run
from tasks.store.store import open_store
from tasks.workers import Chunk, Compute, compute_here

RETRY_SECONDS: list[float] = [10, 60, 300]


def _is_unreachable(_task: Any, _task_run: Any, state: State[Any]) -> bool:
    return isinstance(state.result(raise_on_failure=False), UnreachableError)


step = task(cache_policy=NO_CACHE, persist_result=False, retries=0)
database_step = task(
    cache_policy=NO_CACHE,
    persist_result=False,
    retries=len(RETRY_SECONDS),
    retry_delay_seconds=RETRY_SECONDS,
    retry_condition_fn=_is_unreachable,
)


@database_step
def read(settings: Settings, as_of: date, products: Sequence[str] = ()) -> SourceData:
    with without_passwords(settings):
        return read_source(settings, as_of, products)


@step
def prepare(request: Request, settings: Settings, source: SourceData) -> Job:
    return stages.prepare(request, settings, source)


@database_step
def find(settings: Settings, identity: Identity) -> Outcome | None:
    """The stored run with this identity. No store is made here, since bad input may yet show."""
    with without_passwords(settings):
        try:
            require_current(Database(settings))
        except NoStoreError:
            return None
        except UnreachableError:
            raise
        except InputError:
            pass  # Opening the store upgrades it, or says why it cannot.
        with open_store(settings, create=True) as store:
            run = store.find(identity)
        return Outcome(identity, StoredTables(settings, run), run) if run else None


@step
def compute(chunk: Chunk, where: Compute = compute_here) -> stages.ChunkResult:
    return where(chunk)


@database_step
def publish(settings: Settings, computed: RunTables) -> Outcome:
    with without_passwords(settings), open_store(settings, create=True) as store:
        publication = store.publish(computed)
    run, is_new = publication.run, publication.is_new
    return Outcome(computed.identity, computed.tables, run, is_new, changes=publication.warnings)


@step
def report(settings: Settings, run: Run) -> Path:
    from tasks.report.html.write import write_report

    with without_passwords(settings), open_store(settings, create=False) as store:
        return write_report(settings, store, run)


@contextmanager
def without_passwords(settings: Settings) -> Iterator[None]:
    """Prefect records an error with its causes. If any of them shows a password, replace them."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        text = "".join(traceback.format_exception(error))
        if scrub(text, settings) == text:
            raise
        raise RunFailedError(scrub(text, settings)) from None
