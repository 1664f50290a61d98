"""The priors that products with few failures learn from the others, as of the same date."""

from collections.abc import Iterable, Mapping
from datetime import date

import numpy as np

from lifecore.counts.adaptive.portfolio import FAILURES_TO_STAND_ALONE, learn_prior
from lifecore.counts.adaptive.prior import Prior
from lifecore.errors import InputError
from lifecore.fleet import Fleet
from lifecore.records import Records
from tasks.jobs.work import fleet_of
from tasks.settings import Settings

_MOST_PEERS = 50


def has_few_failures(records: Records, as_of: date) -> bool:
    """Whether a product on the date clock should learn from the others."""
    in_service = records.cohorts["in_service"].to_numpy() <= np.datetime64(as_of)
    return bool(in_service.any()) and _failures(records, as_of) < FAILURES_TO_STAND_ALONE


def learn_priors(
    portfolio: Mapping[str, Records], settings: Settings, dates: Iterable[date]
) -> dict[date, Prior]:
    priors = {}
    for as_of in sorted(set(dates)):
        able = [
            name
            for name in sorted(portfolio)
            if _failures(portfolio[name], as_of) >= FAILURES_TO_STAND_ALONE
        ]
        chosen = able[:: len(able) // _MOST_PEERS + 1]
        fleets = (_fleet(portfolio[name], settings, as_of) for name in chosen)
        if prior := learn_prior(fleet for fleet in fleets if fleet):
            priors[as_of] = prior
    return priors


def _failures(records: Records, as_of: date) -> int:
    failures = records.failures
    known = np.fmax(failures["failure_date"].to_numpy(), failures["reported_date"].to_numpy())
    return int(failures["count"].to_numpy()[known <= np.datetime64(as_of)].sum())


def _fleet(records: Records, settings: Settings, as_of: date) -> Fleet | None:
    try:
        return fleet_of(records.known_at(as_of), settings.for_product(records.product), as_of)
    except InputError:
        # Its own run will report the fault; here it only has nothing to teach.
        return None
