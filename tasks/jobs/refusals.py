"""Requests that have no meaning for the data at hand, refused before any work is done."""

from collections.abc import Mapping

from lifecore.errors import InputError
from lifecore.records import Records
from tasks.jobs.recall import batch_of
from tasks.jobs.request import RecallQuestion, Request
from tasks.jobs.work import fleet_of, question_of
from tasks.settings import Settings


def refuse_meaningless(
    request: Request, settings: Settings, products: Mapping[str, Records]
) -> None:
    if not products:
        raise InputError(f"No product was in service on {request.as_of}. Give a later --as-of.")
    for name in (settings.products.keys() & products.keys()) | {next(iter(products))}:
        question_of(settings.for_product(name))
    if settings.step != 1 and not any(
        one.cohorts["age"].notna().any() for one in products.values()
    ):
        raise InputError(
            "A step has no meaning on the date clock, where periods are calendar months. "
            "Drop the step, and set the horizon in months."
        )
    if isinstance(asked := request.question, RecallQuestion):
        records = products[asked.product]
        if records.cohorts.empty:
            raise InputError(f"{asked.product} has no cohorts in service on {request.as_of}.")
        fleet = fleet_of(records, settings.for_product(asked.product), request.as_of)
        batch_of(asked).members(fleet.sold())
