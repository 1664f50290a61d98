"""Publishing through the flows' own `Pipeline`, with its steps called as plain functions."""

from contextlib import contextmanager
from unittest.mock import patch

from flows import launch


@contextmanager
def publishing_without_prefect():
    """Make `launch.publish` read, compute, publish, report and notify with no Prefect server.

    Nothing is retried, no summary is left for Prefect's UI, and a failure is not recorded.
    """
    with patch.object(launch, "publish", _publish):
        yield


def _publish(settings, requests):
    from flows.pipeline import Pipeline
    from tasks import steps

    class PlainPipeline(Pipeline):
        def _run(self, step, *arguments):
            return step.fn(*arguments)

        def _tell(self, message):
            pass

    for request in requests:
        pipeline = PlainPipeline(request.kind, settings, attended=True)
        with (
            patch.object(steps, "compute", steps.compute.fn),
            patch("flows.pipeline.leave_summary"),
        ):
            pipeline.carry_out(request)
        yield pipeline.outcome
