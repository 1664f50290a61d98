"""The risk of a suspect batch, on demand."""

from datetime import date

from flows.flow_decorator import pipeline_flow
from flows.parameters import Options, ask
from flows.pipeline import Pipeline
from lifecore.names import Horizon
from tasks.jobs.request import RecallOptions, Request


@pipeline_flow("recall-risk", "recall")
def recall(
    pipeline: Pipeline,
    product: str,
    threshold: int | None = None,
    threshold_share: float | None = None,
    where: dict[str, str | list[str]] | None = None,
    in_service_from: date | None = None,
    in_service_to: date | None = None,
    mode: str | None = None,
    scan: bool = False,
    recall_cost: float | None = None,
    failure_cost: float | None = None,
    as_of: date | None = None,
    horizon: Horizon | None = None,
    options: Options | None = None,
    built_from: date | None = None,
    built_to: date | None = None,
    part_number: str | None = None,
    take_up: float | None = None,
) -> None:
    """How likely a product, or a batch of it, is to pass a number of failures.

    Args:
        product: The product.
        threshold: Give the risk of more failures than this within the horizon.
        threshold_share: The same as a share of the units, such as 0.02.
        where: Only cohorts with these attributes, such as {"lot": "B7"}.
        in_service_from: Only units that entered service on or after this day.
        in_service_to: Only units that entered service on or before this day.
        mode: Count only this failure mode.
        scan: Search for the worst batch. The threshold is then optional.
        recall_cost: Cost of recalling one unit.
        failure_cost: Cost of one field failure.
        as_of: Use what was known on this day. Default: the end of last month.
        horizon: Periods ahead, or "warranty" for all remaining claims. Without it, the costs
            look to the end of cover.
        options: Other settings for this run only.
        built_from: Only units built on or after this day.
        built_to: Only units built on or before this day.
        part_number: Count only the failures of this part.
        take_up: The share of the units that a recall would bring in, such as 0.6. Default: all.
    """
    as_of = pipeline.settle(as_of, options, horizon=horizon)
    lists = {key: [v] if isinstance(v, str) else v for key, v in (where or {}).items()}
    asked = ask(RecallOptions, locals(), where=lists)
    pipeline.carry_out(Request(as_of=as_of, options=asked))
