"""Requests that have no meaning for the data at hand, refused before any work is done."""

from collections.abc import Iterable, Mapping

from lifecore.errors import InputError
from lifecore.forecasting.factors import require_factors
from lifecore.recall.decision import check_take_up
from lifecore.records.product import Records
from lifecore.reserving.by_group import NONE_HAS_A_GROUP
from tasks.jobs.product_job import fleet_of, forecast_options
from tasks.jobs.recall import batch_of
from tasks.jobs.request import RecallOptions, Request
from tasks.settings import Settings


def refuse_meaningless(
    request: Request, settings: Settings, products: Mapping[str, Records]
) -> None:
    if not products:
        raise InputError(f"No product was in service on {request.as_of}. Give a later --as-of.")
    if request.by_group and not any(records.group for records in products.values()):
        raise InputError(f"--by product_group: {NONE_HAS_A_GROUP} that you import, or drop --by.")
    _refuse_options_that_suit_none(settings, products)
    attributes = {name for records in products.values() for name in records.attributes}
    for product in products:
        require_factors(settings.for_product(product).factors, attributes)
    on_age_clock = any(records.cohorts["age"].notna().any() for records in products.values())
    if settings.step != 1 and not on_age_clock:
        raise InputError(
            "A step has no meaning on the date clock, where periods are calendar months. "
            "Drop the step, and set the horizon in months."
        )
    if isinstance(asked := request.options, RecallOptions):
        check_take_up(asked.take_up, asked.recall_cost)
        records = products[asked.product]
        if records.cohorts.empty:
            raise InputError(f"{asked.product} has no cohorts in service on {request.as_of}.")
        fleet = fleet_of(records, settings.for_product(asked.product), request.as_of)
        batch_of(asked).members(fleet.sold())


def _refuse_options_that_suit_none(settings: Settings, products: Iterable[str]) -> None:
    """Options that suit any product are accepted, and the other products are then withheld."""
    errors = []
    for name in products:
        try:
            forecast_options(settings.for_product(name))
            return
        except InputError as error:
            errors.append(error)
    raise errors[0]
