"""The three deployments, and the runners that carry out their runs."""

import asyncio
import multiprocessing
import re
import signal
import threading
from datetime import UTC, date, datetime, timedelta
from functools import partial
from typing import Any
from uuid import UUID

from prefect import Flow, State
from prefect.client.orchestration import PrefectClient, get_client
from prefect.client.schemas import filters
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.states import Crashed, Scheduled

from flows.backtest import backtest
from flows.catch_up import missed_runs
from flows.failures import announce_crash
from flows.flow_decorator import with_pipeline
from flows.monthly import monthly
from flows.parameters import time_zone
from flows.pipeline import Pipeline
from flows.recall import recall
from flows.runtime.server import Server
from tasks.errors import RunFailedError
from tasks.report.output import say
from tasks.settings import Settings
from tasks.store.run_tables import RunKind
from tasks.store.store import open_store
from tasks.workers import end_when_closed, keep_ctrl_c_from_children

CATCH_UP_TAG = "catch-up"
MOST_MONTHS_CAUGHT_UP = 24
POLL_SECONDS = 2
STOP_SECONDS = 15
SCHEDULER_LAG = timedelta(seconds=10)
"""Prefect needs a moment to notice a schedule, so a run due that soon counts as missed."""


async def serve(settings: Settings, server: Server | None) -> None:
    """Serve until SIGTERM or SIGINT. `server` is None on the user's own Prefect server."""
    schedule = Cron(settings.schedule, timezone=settings.timezone)
    with open_store(settings, create=True) as store:
        stored = {run.identity.as_of for run in store.runs("forecast") if run.identity.all_products}
    # A shared server may serve other workspaces too.
    suffix = "" if server else "-" + re.sub(r"\W+", "-", settings.workspace.name)
    # Forecasts run one at a time, oldest first. A recall does not wait behind them.
    in_order, on_demand = (
        Runner(query_seconds=POLL_SECONDS, prefetch_seconds=0, limit=limit) for limit in (1, 2)
    )
    forecasts = await in_order.aadd_flow(
        _served(monthly, "forecast", settings), f"monthly{suffix}", schedule=schedule
    )
    deployments: dict[UUID, RunKind] = {forecasts: "forecast"}
    asked: dict[RunKind, Flow[..., Any]] = {"recall": recall, "backtest": backtest}
    for kind, flow in asked.items():
        deployments[await on_demand.aadd_flow(_served(flow, kind, settings), kind + suffix)] = kind
    async with get_client() as client:
        for deployment, kind in deployments.items():
            await _clear_leftovers(client, deployment, kind, settings)
        await _catch_up(client, forecasts, settings, stored)
    place = f"UI is at {server.url.removesuffix('/api')}" if server else "server is PREFECT_API_URL"
    greeting = (
        f"Serving {settings.workspace}. Prefect's {place}\n"
        f"The forecast runs at `{settings.schedule}` ({settings.timezone}). Stop with Ctrl-C."
    )
    await _run_until_stopped([in_order, on_demand], server, greeting)


def _served(flow: Flow[..., Any], kind: RunKind, settings: Settings) -> Flow[..., Any]:
    """The runner is given the flow itself, since the user's own flows/ could shadow its path."""

    def crashed(flow: object, flow_run: FlowRun, state: State[Any]) -> None:
        announce_crash(settings, kind, flow_run, state.message or "")

    served = with_pipeline(flow, partial(Pipeline, kind, settings))
    served = served.with_options(on_crashed=[crashed])
    vars(served)["_adoption"] = _Adoption()
    return served


class _Adoption:
    """Acts as it is unpickled with the flow: the first moment in a run's process that is ours."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _adopt, ()


def _adopt() -> None:
    if parent := multiprocessing.parent_process():
        end_when_closed(parent.sentinel)


async def _clear_leftovers(
    client: PrefectClient, deployment: UUID, kind: RunKind, settings: Settings
) -> None:
    """Close the runs that a killed `serve` left open, and drop those that catching up replaces."""
    unfinished = [StateType.SCHEDULED, StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
    due = {"before_": datetime.now(UTC) + SCHEDULER_LAG}
    runs = await client.read_flow_runs(
        flow_run_filter=filters.FlowRunFilter(
            deployment_id=filters.FlowRunFilterDeploymentId(any_=[deployment]),
            state=filters.FlowRunFilterState(type=filters.FlowRunFilterStateType(any_=unfinished)),
            expected_start_time=filters.FlowRunFilterExpectedStartTime.model_validate(due),
        )
    )
    for run in runs:
        if run.state_type != StateType.SCHEDULED:
            cause = "`lifecore serve` ended while it was running."
            await client.set_flow_run_state(run.id, Crashed(message=cause), force=True)
            await asyncio.to_thread(announce_crash, settings, kind, run, cause)
        elif run.auto_scheduled or CATCH_UP_TAG in run.tags:
            await client.delete_flow_run(run.id)


async def _catch_up(
    client: PrefectClient, deployment: UUID, settings: Settings, stored: set[date]
) -> None:
    """Each missed run is scheduled at its own time in the past, which puts them in order."""
    now = datetime.now(UTC)
    began = (await client.read_deployment(deployment)).created or now
    zone = time_zone(settings)
    missed = await missed_runs(settings.schedule, zone, stored, began, now + SCHEDULER_LAG)
    recent = list(missed)[-MOST_MONTHS_CAUGHT_UP:]
    if len(missed) > len(recent):
        say(
            f"{len(missed)} forecasts are missing, and only the last {len(recent)} are caught up. "
            "Make older ones with `lifecore forecast --as-of DATE`."
        )
    if late := [str(as_of) for as_of in recent if missed[as_of] < now]:
        say(f"Catching up on the forecasts as of {', '.join(late)}.")
    for as_of in recent:
        await client.create_flow_run_from_deployment(
            deployment, state=Scheduled(scheduled_time=missed[as_of]), tags=[CATCH_UP_TAG]
        )


async def _run_until_stopped(runners: list[Runner], server: Server | None, greeting: str) -> None:
    """If a runner or the server ends, so does `serve`, and its supervisor can start it again."""
    # This thread starts the runs, so an idle one receives Ctrl-C in its place.
    threading.Thread(target=threading.Event().wait, daemon=True).start()
    keep_ctrl_c_from_children()
    running = [asyncio.create_task(runner.start()) for runner in runners]
    while not all(runner.started for runner in runners) and not any(t.done() for t in running):
        await asyncio.sleep(0.05)
    # Each runner has put in a handler of its own, which would stop only itself.
    signals: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda number, _: signals.append(number))
    say(greeting)
    while not signals:
        if any(task.done() for task in running) or (server and not server.is_running()):
            break
        await asyncio.sleep(0.2)
    stopping = [asyncio.create_task(runner.astop()) for runner in runners if runner.started]
    await asyncio.wait([*stopping, *running], timeout=STOP_SECONDS)
    for child in multiprocessing.active_children():
        child.kill()
    if not signals:
        raise RunFailedError("The Prefect server stopped answering. Start `lifecore serve` again.")
    say("Stopped.")
