"""Where a flow's chunks are computed: in its own process, on worker processes, or on Dask."""

from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from importlib.util import find_spec
from typing import Any

from prefect.task_runners import TaskRunner

from lifecore.errors import InputError
from tasks import steps
from tasks.jobs.job import Job, code_version
from tasks.jobs.run import ChunkResult
from tasks.settings import Settings
from tasks.store.run_tables import RunTables
from tasks.workers import Chunk, chunks_of, compute_locally, gather

DASK_CONNECT_SECONDS = 10
DASK_WORKER_SECONDS = 120


def compute_job(job: Job, settings: Settings) -> RunTables:
    """Compute a job, one task for each chunk. Local workers never import Prefect."""
    if not settings.dask_scheduler:
        return compute_locally(job, settings.workers, steps.compute)
    with ExitStack() as stack:
        runner, workers = _dask(settings.dask_scheduler, stack)
        chunks = chunks_of(job.products, workers)
        return gather(job, chunks, _submit(runner, chunks))


def _submit(runner: TaskRunner[Any], chunks: list[Chunk]) -> Iterator[ChunkResult]:
    """A failed chunk raises its error. A result is let go once it has been handed on."""
    futures = deque(runner.submit(steps.compute, {"chunk": chunk}) for chunk in chunks)
    while futures:
        yield futures.popleft().result()


def _dask(address: str, stack: ExitStack) -> tuple[TaskRunner[Any], int]:
    """Return a runner on the scheduler, and the number of threads that its workers have."""
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise InputError(
            'dask_scheduler is set, but Dask is not installed. Install lifecore with its "dask" '
            'extra: pip install ".[dask]" in its folder.'
        ) from None
    runner = DaskTaskRunner(address=address, client_kwargs={"timeout": DASK_CONNECT_SECONDS})
    stack.enter_context(runner)
    try:
        runner.client.wait_for_workers(1, timeout=DASK_WORKER_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"dask_scheduler: no scheduler with a worker answers at {address} ({error}). "
            "Start them, or remove the setting to compute on this machine."
        ) from None
    try:
        # This also imports our package there, which turns analytics off before Prefect arrives.
        runner.client.run(find_spec, "flows.dispatch")
        versions = set(runner.client.run(code_version).values())
    except ImportError:
        versions = {"none"}
    if others := versions - {code_version()}:
        raise InputError(
            f"dask_scheduler: a worker has lifecore {others.pop()}, and this machine has "
            f"{code_version()}. Install the same on every worker, and restart them."
        )
    return runner, max(1, runner.client.scheduler_info()["total_threads"])
