"""Running a request's flow in this process, for a command that waits for the outcome."""

from typing import Any

from prefect import State

from flows.backtest import backtest
from flows.monthly import monthly
from flows.pipeline import HANDOVER, Handover
from flows.recall import recall
from lifecore.errors import InputError
from tasks.database import scrub
from tasks.errors import RunFailedError
from tasks.jobs.job import Job
from tasks.jobs.request import BacktestQuestion, RecallQuestion, Request
from tasks.outcome import Outcome
from tasks.settings import Settings


def run_flow(settings: Settings, request: Request, job: Job | None) -> Outcome:
    handover = Handover(settings, job)
    token = HANDOVER.set(handover)
    try:
        result = _call(request).result(raise_on_failure=False)
    except Exception as error:
        result = error
    finally:
        HANDOVER.reset(token)
    # Whatever then befell Prefect, a run that is in the store was published.
    if handover.outcome:
        return handover.outcome
    if isinstance(result, InputError | RunFailedError):
        raise result
    raise RunFailedError(scrub(f"Prefect could not run the flow: {result!r}", settings))


def _call(request: Request) -> State[Any]:
    as_of, products, question = request.as_of, list(request.products), request.question
    if isinstance(question, RecallQuestion):
        return recall(**question.model_dump(), as_of=as_of, return_state=True)
    if isinstance(question, BacktestQuestion):
        return backtest(as_of, products, **question.model_dump(), return_state=True)
    return monthly(as_of, products, return_state=True)
