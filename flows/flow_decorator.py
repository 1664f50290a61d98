"""A flow from a function whose first argument is its `Pipeline`.

The others are the flow's parameters. Prefect stores those in clear and limits their size, so
settings and data reach a flow only through its pipeline.
"""

import inspect
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, Concatenate, ParamSpec

from prefect import Flow, State, flow
from prefect.client.schemas.objects import FlowRun

from flows.failures import announce_crash
from flows.pipeline import Pipeline, flow_workspace
from tasks.settings_loading import load_settings
from tasks.store.run_tables import RunKind

P = ParamSpec("P")
Body = Callable[Concatenate[Pipeline, P], None]


def pipeline_flow(name: str, kind: RunKind) -> Callable[[Body[P]], Flow[P, State[Any]]]:
    """Make a flow whose every run gets a new pipeline, which finds its own settings.

    If a run's process dies, the worker that started it calls the flow's hook.
    """

    def crashed(flow: object, flow_run: FlowRun, state: State[Any]) -> None:
        announce_crash(load_settings(flow_workspace()), kind, flow_run, state.message or "")

    start = partial(Pipeline, kind)
    return lambda body: _bind(name, body, start).with_options(on_crashed=[crashed])


def with_pipeline(made: Flow[P, State[Any]], start: Callable[[], Pipeline]) -> Flow[P, State[Any]]:
    """Return the same flow, with the pipeline that `start` gives and with no hook."""
    return _bind(made.name, inspect.unwrap(made.fn), start)


def _bind(name: str, body: Body[P], start: Callable[[], Pipeline]) -> Flow[P, State[Any]]:
    @wraps(body)
    def run(*arguments: P.args, **named: P.kwargs) -> State[Any]:
        with start() as pipeline:
            body(pipeline, *arguments, **named)
        return pipeline.final_state

    _, *parameters = inspect.signature(body).parameters.values()
    vars(run)["__signature__"] = inspect.Signature(parameters)
    return flow(name=name, persist_result=False, retries=0)(run)
