"""The one mechanism behind the three flows: their steps in Prefect, and their final state."""

import os
import traceback
from collections.abc import Sequence
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from types import TracebackType
from typing import Any, ParamSpec, Self, TypeVar

from prefect import State, Task, get_run_logger
from prefect.runtime import flow_run
from prefect.states import Completed, Failed
from prefect.utilities.annotations import quote

from flows.artifact import leave_summary
from flows.dispatch import compute_job
from flows.parameters import Options, scheduled_as_of, settings_for, time_zone
from lifecore.errors import InputError
from lifecore.names import Horizon
from tasks import steps
from tasks.database import scrub
from tasks.errors import RunFailedError
from tasks.jobs.job import Job
from tasks.jobs.request import BacktestQuestion, RecallQuestion, Request
from tasks.notify import notify
from tasks.outcome import Outcome
from tasks.report.output import say
from tasks.settings import Settings, load_settings
from tasks.store.draft import Draft, RunKind
from tasks.store.store import open_store

P = ParamSpec("P")
R = TypeVar("R")


@dataclass
class Handover:
    """What passes between a command and its flow, and must not be a flow parameter."""

    settings: Settings
    job: Job | None
    outcome: Outcome | None = None


HANDOVER: ContextVar[Handover | None] = ContextVar("handover", default=None)
SERVED_SETTINGS: ContextVar[Settings | None] = ContextVar("served_settings", default=None)
"""Those that `serve` started with. They say whom to tell if lifecore.toml has since been broken."""


class Pipeline:
    """A flow's steps. An error inside the `with` block is recorded, and becomes `final_state`."""

    final_state: State[Any]
    _settings: Settings

    def __init__(self, kind: RunKind) -> None:
        self._kind = kind
        self._handover = HANDOVER.get()
        self._as_of: date | None = None
        if known := (self._handover.settings if self._handover else SERVED_SETTINGS.get()):
            self._settings = known

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, _kind: object, error: BaseException | None, _trace: TracebackType | None
    ) -> bool:
        if not isinstance(error, Exception):
            return False
        self.final_state = self._fail(error)
        return True

    def settle(self, as_of: date | None, horizon: Horizon | None, options: Options | None) -> None:
        """Load the settings. Without an as-of date, the scheduled time decides it."""
        self._as_of = as_of
        if not self._handover:
            folder = Path(os.environ.get("LIFECORE_FLOW_WORKSPACE", "."))
            self._settings = load_settings(folder)
            self._settings = load_settings(folder, horizon=horizon, **dict(options or {}))
        zone = time_zone(self._settings)
        self._as_of = as_of or scheduled_as_of(flow_run.scheduled_start_time, zone)

    def read(
        self,
        products: Sequence[str] | None = None,
        question: RecallQuestion | BacktestQuestion | None = None,
    ) -> Job:
        assert self._as_of is not None
        request = Request(as_of=self._as_of, products=tuple(products or ()), question=question)
        self._settings = settings_for(request, self._settings)
        early = self._handover.job if self._handover else None
        return self._run(steps.read, self._settings, request, early)

    def find(self, job: Job) -> Outcome | None:
        return self._keep(self._run(steps.find, self._settings, job.identity))

    def compute(self, job: Job) -> Draft:
        return compute_job(job, self._settings)

    def publish(self, draft: Draft) -> Outcome:
        return self._keep(self._run(steps.publish, self._settings, draft))

    def report(self, outcome: Outcome) -> Outcome:
        """A report that fails leaves the run published, and is told with it."""
        assert outcome.run is not None
        try:
            outcome = replace(outcome, report=self._run(steps.report, self._settings, outcome.run))
        except Exception as error:
            outcome = replace(outcome, report_error=self._describe(error).rstrip(".") + ".")
        return self._keep(outcome)

    def announce(self, outcome: Outcome) -> None:
        """Tell the UI, and whoever should know of a withheld product or an alert."""
        attention = [f"Withheld: {note}" for note in outcome.notes("withheld")]
        attention += [f"Alert: {note}" for note in outcome.notes("alert")]
        message = " ".join(outcome.messages())
        if attention:
            message += f" Needing attention: {len(attention):,}."
        self.final_state = Completed(message=message)
        self._tell(message)
        if outcome.is_new and (attention or outcome.report_error):
            lines = [*outcome.messages(), *attention]
            notify(self._settings, "warning", f"{outcome.run} needs attention", lines)
        try:
            leave_summary(outcome, attention)
        except Exception as error:
            say(f"Warning: Prefect did not take the run's summary: {self._describe(error)}")

    def _run(self, step: Task[P, R], *arguments: P.args, **_: P.kwargs) -> R:
        if self._handover and step.retries:
            step = step.with_options(retries=1, retry_delay_seconds=1)
        # Quoted, an argument is handed over as it is, and Prefect does not walk through it.
        result: R = step(*map(quote, arguments))  # type: ignore[call-overload]
        return result

    def _keep(self, outcome: R) -> R:
        if self._handover and isinstance(outcome, Outcome):
            self._handover.outcome = outcome
        return outcome

    def _tell(self, message: str) -> None:
        get_run_logger().info(message)
        if not self._handover:
            say(message)

    def _describe(self, error: Exception) -> str:
        ours = isinstance(error, InputError | RunFailedError)
        return self._scrub(str(error) if ours else f"{type(error).__name__}: {error}")

    def _scrub(self, text: str) -> str:
        return scrub(text, self._settings) if hasattr(self, "_settings") else text

    def _fail(self, error: Exception) -> State[Any]:
        message = self._describe(error)
        if not isinstance(error, InputError | RunFailedError):
            error = RunFailedError(self._scrub("".join(traceback.format_exception(error))).strip())
        self._tell(f"The {self._kind} failed: {error}")
        # Bad input on the command line is answered there, and changes nothing.
        if hasattr(self, "_settings") and not (self._handover and isinstance(error, InputError)):
            announce_failure(self._settings, self._kind, self._as_of, message)
        return Failed(message=message, data=error)


def announce_failure(settings: Settings, kind: RunKind, as_of: date | None, message: str) -> None:
    """Record a failed run in the store, unless the store is what failed, and notify."""
    with suppress(Exception), open_store(settings, create=True) as store:
        store.record_failure(kind, as_of, message)
    notify(settings, "failure", f"the {kind}{f' as of {as_of}' if as_of else ''} failed", [message])
