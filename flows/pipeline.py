"""The one mechanism behind the three flows: their steps in Prefect, and their final state."""

import os
import traceback
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, ParamSpec, Self, TypeVar

from prefect import State, Task, get_run_logger
from prefect.runtime import flow_run
from prefect.states import Completed, Failed
from prefect.utilities.annotations import quote

from flows.artifact import leave_summary
from flows.dispatch import compute_job
from flows.failures import announce_failure, in_words
from flows.parameters import Options, scheduled_as_of, settings_for, time_zone
from lifecore.errors import InputError
from tasks import steps
from tasks.database import scrub
from tasks.errors import RunFailedError
from tasks.jobs.job import Job
from tasks.jobs.request import Request
from tasks.jobs.run import read_for
from tasks.notify import notify
from tasks.outcome import Outcome
from tasks.report.output import say
from tasks.settings import Settings
from tasks.settings_loading import load_settings
from tasks.store.run_tables import RunKind

P = ParamSpec("P")
R = TypeVar("R")


def flow_workspace() -> Path:
    """Return the workspace of a flow that no command started."""
    return Path(os.environ.get("LIFECORE_FLOW_WORKSPACE", "."))


class Pipeline:
    """A flow's steps. An error inside the `with` block is recorded, and becomes `final_state`."""

    final_state: State[Any]
    _settings: Settings

    def __init__(
        self,
        kind: RunKind,
        settings: Settings | None = None,
        *,
        attended: bool = False,
        read_early: Job | None = None,
    ) -> None:
        """A run is `attended` if a command waits for its outcome. Its settings are then final.

        Otherwise `settings` only say whom to tell if those of the workspace cannot be read.
        """
        self.outcome: Outcome | None = None
        self._kind, self._attended, self._read_early = kind, attended, read_early
        self._as_of: date | None = None
        if settings:
            self._settings = settings

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> bool:
        if not isinstance(error, Exception):
            return False
        self.final_state = self._fail(error)
        return True

    def settle(self, as_of: date | None, options: Options | None, **flags: object) -> date:
        """Load the settings, and give the as-of date. Without one, the scheduled time decides."""
        self._as_of = as_of
        if not self._attended:
            folder = flow_workspace()
            self._settings = load_settings(folder)  # They say whom to tell of a bad option.
            self._settings = load_settings(folder, **flags, **dict(options or {}))
        zone = time_zone(self._settings)
        self._as_of = as_of or scheduled_as_of(flow_run.scheduled_start_time, zone)
        return self._as_of

    def carry_out(self, request: Request) -> None:
        """Read, prepare, compute, publish, report and tell."""
        self._settings = settings = settings_for(request, self._settings)
        if (job := self._read_early) is None:
            source = read_for(request, settings, lambda *asked: self._run(steps.read, *asked))
            job = self._run(steps.prepare, request, settings, source)
        if (outcome := self._run(steps.find, settings, job.identity)) is None:
            outcome = self._run(steps.publish, settings, compute_job(job, settings))
        self.outcome = replace(outcome, remarks=job.remarks)
        if request.kind == "forecast":
            self.outcome = self._with_report(self.outcome)
        self._announce(self.outcome)

    def _with_report(self, outcome: Outcome) -> Outcome:
        """A report that fails leaves the run published, and is told with it."""
        assert outcome.run is not None
        try:
            return replace(outcome, report=self._run(steps.report, self._settings, outcome.run))
        except Exception as error:
            return replace(outcome, report_error=self._describe(error).rstrip(".") + ".")

    def _announce(self, outcome: Outcome) -> None:
        """Tell the UI, and whoever should know of a withheld product, a warning or an alert.

        A run that nobody waits for also sends word that its close is ready. It never books.
        """
        attention = outcome.attention(self._settings)
        ready = [] if self._attended else outcome.ready_to_book(self._settings)
        message = " ".join([*outcome.messages(), *ready])
        if attention:
            message += f" Needing attention: {len(attention):,}."
        self.final_state = Completed(message=message)
        self._tell(message)
        lines = [*ready, *attention, *outcome.messages()]
        close = f"the close of {outcome.identity.as_of}"
        if outcome.is_new and (attention or outcome.report_error or outcome.changes):
            title = f"{outcome.run} needs attention" + f", and {close} is ready" * bool(ready)
            notify(self._settings, "warning", title, lines)
        elif outcome.is_new and ready:
            notify(self._settings, "info", f"{close} is ready to book", lines)
        try:
            leave_summary(outcome, attention)
        except Exception as error:
            say(f"Warning: Prefect did not take the run's summary: {self._describe(error)}")

    def _run(self, step: Task[P, R], *arguments: P.args, **_: P.kwargs) -> R:
        if self._attended and step.retries:
            step = step.with_options(retries=1, retry_delay_seconds=1)
        # Quoted, an argument is handed over as it is, and Prefect does not walk through it.
        result: R = step(*map(quote, arguments))  # type: ignore[call-overload]
        return result

    def _tell(self, message: str) -> None:
        get_run_logger().info(message)
        if not self._attended:
            say(message)

    def _describe(self, error: Exception) -> str:
        return self._scrub(in_words(error))

    def _scrub(self, text: str) -> str:
        return scrub(text, self._settings) if hasattr(self, "_settings") else text

    def _fail(self, error: Exception) -> State[Any]:
        message = self._describe(error)
        if not isinstance(error, InputError | RunFailedError):
            error = RunFailedError(self._scrub("".join(traceback.format_exception(error))).strip())
        self._tell(f"The {self._kind} failed: {error}")
        # Bad input on the command line is answered there, and changes nothing.
        if hasattr(self, "_settings") and not (self._attended and isinstance(error, InputError)):
            announce_failure(self._settings, self._kind, self._as_of, message)
        return Failed(message=message, data=error)
