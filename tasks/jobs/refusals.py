"""Requests that have no meaning for the data at hand, refused before any work is done."""

from collections.abc import Iterable, Mapping, Sequence

from lifecore.errors import InputError
from lifecore.forecasting.factors import require_factors
from lifecore.recall.decision import check_take_up
from lifecore.records.product import Records
from lifecore.records.wording import suggestion
from lifecore.reserving.by_group import NONE_HAS_A_GROUP
from tasks.jobs.product_job import fleet_of, forecast_options
from tasks.jobs.recall import batch_of
from tasks.jobs.request import RecallOptions, Request, ReserveOptions, SparesOptions
from tasks.settings import Settings

_USUAL_HEADERS = {"part_number": "Part No", "mode": "Fault Code"}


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


def refuse_unknown_parts(request: Request, products: Sequence[Records]) -> None:
    """Refuse a part or mode that no claim names, in the products or those that they learn from."""
    if not isinstance(asked := request.options, ReserveOptions | SparesOptions):
        return
    wanted = {"part_number": asked.part_numbers} if asked.part_numbers else {}
    if isinstance(asked, SparesOptions):
        wanted = {"part_number": asked.part_numbers}
    elif asked.modes:
        wanted["mode"] = asked.modes
    scope = f"{' of these products' * bool(request.products)} up to {request.as_of}"
    for column, names in wanted.items():
        known = {name for records in products for name in records.claims[column].dropna().unique()}
        what, flag = column.replace("_", " "), f"--{column.replace('_', '-')}"
        if not known:
            raise InputError(
                f"No claim{scope} has a {what}. Name the column that holds it under [files.claims] "
                f'in lifecore.toml, like columns.{column} = "{_USUAL_HEADERS[column]}", and import '
                f"the claims again. Failures, and the tables of a database, take {column} too."
            )
        folded = {name.casefold() for name in known}
        for name in (name for name in names if name.casefold() not in folded):
            nearest = suggestion(name, sorted(known))
            raise InputError(f"{flag}: no claim{scope} has the {what} {name!r}. {nearest}")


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
