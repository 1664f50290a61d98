"""Computing a job's products in chunks, here or on worker processes. No Prefect is involved."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, closing
from contextvars import copy_context
from math import ceil
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from tasks.errors import RunFailedError
from tasks.jobs.job import Job
from tasks.jobs.product_job import ProductJob
from tasks.jobs.run import ChunkResult, assemble, compute
from tasks.store.run_tables import RunTables

LARGEST_CHUNK = 10
MOST_ON_WINDOWS = 61
"""Python refuses a larger pool there."""
FEWEST_PRODUCTS_TO_SHARE = {"forecast": 8, "recall": 8, "backtest": 2}
"""With fewer, starting the workers takes longer than they save."""


class Chunk:
    """A plain object, since Prefect and Dask would walk through a collection and rebuild it."""

    def __init__(self, jobs: Sequence[ProductJob]) -> None:
        self.jobs = jobs


def worker_count(job: Job, wanted: int | None) -> int:
    """How many processes to compute on. One means this one."""
    products = len(job.products)
    if wanted is None and products < FEWEST_PRODUCTS_TO_SHARE[job.identity.kind]:
        return 1
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    most = MOST_ON_WINDOWS if sys.platform == "win32" else products
    return max(1, min(wanted or cores, products, most))


def chunks_of(jobs: Sequence[ProductJob], workers: int) -> list[Chunk]:
    """Give each pool a chunk, the largest first, and `split` the other products.

    Each chunk fits its pool anew, so a pool is cut only if it is more than a worker's share.
    """
    pools: dict[str, list[ProductJob]] = defaultdict(list)
    for job in jobs:
        pools[job.fellows.name].append(job)
    alone, chunks = pools.pop("", []), []
    for own in sorted(pools.values(), key=len, reverse=True):
        parts = ceil(len(own) / ceil(len(jobs) / workers))
        chunks += [Chunk(own[first::parts]) for first in range(parts)]
    return chunks + split(alone, workers)


def split(jobs: Sequence[ProductJob], workers: int) -> list[Chunk]:
    """Chunks that shrink toward the end, so that the workers finish together."""
    chunks, start = [], 0
    while start < len(jobs):
        size = min(LARGEST_CHUNK, max(1, (len(jobs) - start) // (4 * workers)))
        chunks.append(Chunk(jobs[start : start + size]))
        start += size
    return chunks


def compute_here(chunk: Chunk) -> ChunkResult:
    return compute(chunk.jobs)


Compute = Callable[[Chunk], ChunkResult]


def compute_locally(
    job: Job,
    wanted: int | None,
    step: Callable[[Chunk, Compute], ChunkResult] = lambda chunk, where: where(chunk),
) -> RunTables:
    """In this process, or on workers if that is faster. A flow passes its task as the `step`."""
    workers = worker_count(job, wanted)
    chunks = chunks_of(job.products, workers)
    if workers == 1:
        return gather(job, chunks, (step(chunk, compute_here) for chunk in chunks))
    with ExitStack() as stack:
        threads = ThreadPoolExecutor(workers)
        stack.callback(threads.shutdown, cancel_futures=True)
        pool = stack.enter_context(closing(Pool(workers)))
        # A task finds its flow in the context, which a new thread does not inherit.
        context = copy_context()
        computed = threads.map(lambda chunk: context.copy().run(step, chunk, pool.compute), chunks)
        return gather(job, chunks, computed)


class Pool:
    """Worker processes that end when they are closed, or when this process ends in any way."""

    def __init__(self, workers: int) -> None:
        context = multiprocessing.get_context("spawn")
        self._watched, self._lifeline = context.Pipe(duplex=False)
        self._executor = ProcessPoolExecutor(workers, context, end_when_closed, (self._watched,))

    def compute(self, chunk: Chunk) -> ChunkResult:
        """Call this from threads other than the main one, several at once."""
        keep_ctrl_c_from_children()
        try:
            return self._executor.submit(compute_here, chunk).result()
        except BrokenProcessPool:
            raise RunFailedError(
                "A worker process was killed, perhaps for lack of memory. Nothing was stored. "
                "Run again, with a lower `workers` or `replicates` if memory is short."
            ) from None

    def close(self) -> None:
        """Chunks that are still running are abandoned."""
        self._lifeline.close()
        self._executor.shutdown(cancel_futures=True)
        self._watched.close()


def keep_ctrl_c_from_children() -> None:
    """Ctrl-C reaches every process of a terminal, but the parent alone should act on it.

    This thread stops receiving it, and so do the processes that the thread starts.
    """
    if sys.platform != "win32":
        resource_tracker.ensure_running()  # Starting it later would undo the block.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def end_when_closed(lifeline: Connection | int) -> None:
    """End this process as soon as the other end of the pipe is closed."""

    def watch() -> None:
        wait([lifeline])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def gather(job: Job, chunks: Sequence[Chunk], chunk_results: Iterable[ChunkResult]) -> RunTables:
    """Assemble the results, in the order of their chunks. A terminal gets a progress bar."""
    progress = Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    )
    bar = progress.add_task("Products", total=sum(len(chunk.jobs) for chunk in chunks))

    def counted() -> Iterator[ChunkResult]:
        for chunk, result in zip(chunks, chunk_results, strict=True):
            progress.advance(bar, len(chunk.jobs))
            yield result

    with progress:
        return assemble(job, counted())
