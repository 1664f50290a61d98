"""The monthly forecast."""

from datetime import date

from flows.flow_decorator import pipeline_flow
from flows.parameters import Options
from flows.pipeline import Pipeline
from lifecore.names import Horizon
from tasks.jobs.request import Request


@pipeline_flow("monthly-forecast", "forecast")
def monthly(
    pipeline: Pipeline,
    as_of: date | None = None,
    products: list[str] | None = None,
    horizon: Horizon | None = None,
    options: Options | None = None,
) -> None:
    """Forecast each product's failures, publish a version, and write the report.

    It prepares the month's close and sends word that it is ready, but never books it.

    Args:
        as_of: Use what was known on this day. Default: the end of the month before the run's
            scheduled time.
        products: Only these products. Default: all.
        horizon: Periods to forecast, or "warranty" for all remaining claims.
        options: Other settings for this run only.
    """
    as_of = pipeline.settle(as_of, options, horizon=horizon)
    pipeline.carry_out(Request(as_of=as_of, products=tuple(products or ())))
