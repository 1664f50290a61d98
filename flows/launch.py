"""Carrying out requests from a command or a script: as dry runs, or as flows that publish."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from flows.parameters import settings_for
from flows.runtime.client import runtime_for_runs
from flows.runtime.importing import importing
from lifecore.errors import InputError
from tasks.jobs.request import Request
from tasks.settings import Settings

if TYPE_CHECKING:
    from tasks.jobs.job import Job
    from tasks.outcome import Outcome


def dry_run(settings: Settings, request: Request) -> "Outcome":
    """Compute on this machine, store nothing, and never import Prefect."""
    settings = settings_for(request, settings)
    with importing():
        from tasks.jobs.run import prepare, read_for
        from tasks.outcome import Outcome
        from tasks.workers import compute_locally

    job = prepare(request, settings, read_for(request, settings))
    computed = compute_locally(job, settings.workers)
    return Outcome(computed.identity, computed.tables, remarks=job.remarks)


def publish(settings: Settings, requests: Iterable[Request]) -> Iterator["Outcome"]:
    """Run each request through its flow, in order and on one server, and yield its outcome.

    A request is taken only after the outcome before it, so it may depend on that. Bad input raises
    `InputError`, and any other failure `RunFailedError`.
    """
    with runtime_for_runs(settings.workspace) as runtime:
        for request in requests:
            run_settings = settings_for(request, settings)
            report = ["tasks.report.html.write"] if request.kind == "forecast" else []
            with _announcing_failure(run_settings, request):
                job = _read_early(run_settings, request)
                runtime.connect("flows.run_from_cli", "tasks.store.publish", *report)
            from flows.run_from_cli import run_flow

            yield run_flow(run_settings, request, job, runtime.server)


@contextmanager
def _announcing_failure(settings: Settings, request: Request) -> Iterator[None]:
    """Record and tell a failure that comes before the flow, which would otherwise do so."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        from flows.failures import announce_failure, in_words

        announce_failure(settings, request.kind, request.as_of, in_words(error))
        raise


def _read_early(settings: Settings, request: Request) -> "Job | None":
    """Find bad input without waiting for Prefect. The flow tries a lost connection again."""
    with importing():
        from tasks.database import UnreachableError
        from tasks.jobs.run import prepare, read_for
        from tasks.store.connection import Database

    Database(settings)  # It checks the URL of the store, without connecting.
    try:
        return prepare(request, settings, read_for(request, settings))
    except UnreachableError:
        return None
