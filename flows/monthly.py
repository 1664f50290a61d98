"""The monthly forecast."""

from datetime import date
from typing import Any

from prefect import State, flow

from flows.parameters import Options
from flows.pipeline import Pipeline
from lifecore.names import Horizon


@flow(name="monthly-forecast", persist_result=False, retries=0)
def monthly(
    as_of: date | None = None,
    products: list[str] | None = None,
    horizon: Horizon | None = None,
    options: Options | None = None,
) -> State[Any]:
    """Forecast each product's failures, publish a version, and write the report.

    Args:
        as_of: Use what was known on this day. Default: the end of the month before the run's
            scheduled time.
        products: Only these products. Default: all.
        horizon: Periods to forecast, or "warranty" for all remaining claims.
        options: Other settings for this run only.
    """
    with Pipeline("forecast") as pipeline:
        pipeline.settle(as_of, horizon, options)
        job = pipeline.read(products)
        outcome = pipeline.find(job) or pipeline.publish(pipeline.compute(job))
        outcome = pipeline.report(outcome)
        pipeline.announce(outcome)
    return pipeline.final_state
