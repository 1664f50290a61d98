"""The priors that products with few failures learn from the others, as of the same date."""

from collections.abc import Iterable, Mapping
from datetime import date

from lifecore.adaptive.prior import Prior
from lifecore.errors import InputError
from lifecore.fleet.fleet import Fleet
from lifecore.portfolio.prior import can_teach, learn_prior, needs_prior
from lifecore.records.product import Records
from tasks.jobs.product_job import fleet_of
from tasks.settings import Settings

_MOST_PEERS = 50


def has_to_learn(records: Records, settings: Settings, as_of: date) -> bool:
    fleet = _fleet(records, settings, as_of)
    return fleet is not None and needs_prior(fleet)


def learn_priors(
    portfolio: Mapping[str, Records], settings: Settings, forecasts: Iterable[tuple[Records, date]]
) -> dict[date, Prior]:
    """For each date on which one of the products that are forecast has to learn."""
    dates: set[date] = set()
    for records, as_of in forecasts:
        if as_of not in dates and has_to_learn(records, settings, as_of):
            dates.add(as_of)
    priors = {}
    for as_of in sorted(dates):
        fleets = (_fleet(portfolio[name], settings, as_of) for name in sorted(portfolio))
        able = [fleet for fleet in fleets if fleet and can_teach(fleet)]
        if prior := learn_prior(able[:: len(able) // _MOST_PEERS + 1]):
            priors[as_of] = prior
    return priors


def _fleet(records: Records, settings: Settings, as_of: date) -> Fleet | None:
    """None unless it has dated cohorts by then."""
    records = records.known_at(as_of)
    if records.cohorts["in_service"].isna().all():
        return None
    try:
        return fleet_of(records, settings.for_product(records.product), as_of)
    except InputError:
        # Its own run will report the fault; here it only has nothing to teach or learn.
        return None
