"""Running a request's flow in this process, for a command that waits for the outcome."""

from collections.abc import Callable
from typing import Any

from prefect import State

from flows.backtest import backtest
from flows.failures import announce_failure
from flows.flow_decorator import with_pipeline
from flows.monthly import monthly
from flows.pipeline import Pipeline
from flows.recall import recall
from flows.runtime.server import Server
from lifecore.errors import InputError
from tasks.database import scrub
from tasks.errors import RunFailedError
from tasks.jobs.job import Job
from tasks.jobs.request import RecallOptions, ReplayOptions, Request
from tasks.outcome import Outcome
from tasks.settings import Settings


def run_flow(
    settings: Settings, request: Request, job: Job | None, server: Server | None
) -> Outcome:
    """Run the request's flow. `server` is None unless the command started one of its own."""
    pipeline = Pipeline(request.kind, settings, attended=True, read_early=job)
    try:
        result = _call(request, lambda: pipeline).result(raise_on_failure=False)
    except Exception as error:
        result = error
    # Whatever then befell Prefect, a run that is in the store was published.
    if pipeline.outcome:
        return pipeline.outcome
    if isinstance(result, InputError | RunFailedError):
        raise result
    if server:
        server.require_room()
    message = scrub(f"Prefect could not run the flow: {result!r}", settings)
    if not hasattr(pipeline, "final_state"):  # Otherwise the pipeline has dealt with its failure.
        announce_failure(settings, request.kind, request.as_of, message)
    raise RunFailedError(message)


def _call(request: Request, start: Callable[[], Pipeline]) -> State[Any]:
    as_of, products, asked = request.as_of, list(request.products), request.options
    if isinstance(asked, RecallOptions):
        return with_pipeline(recall, start)(**asked.model_dump(), as_of=as_of, return_state=True)
    if isinstance(asked, ReplayOptions):
        flow = with_pipeline(backtest, start)
        return flow(as_of, products, **asked.model_dump(), return_state=True)
    return with_pipeline(monthly, start)(as_of, products, return_state=True)
