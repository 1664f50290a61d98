"""The demand for spare parts: the repairs that the maker will pay for, by the part that they use.

They are the ordinary claims under each cover, goodwill, and the work of announced campaigns.
Failures that have already happened have had their part, whether or not they are reported.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from lifecore.arrays import TINY, Flags, Floats
from lifecore.errors import InputError, WithheldError
from lifecore.fleet.exposure import PERIODS, UNREPORTED
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.naming import about_cover
from lifecore.fleet.scenarios import CoverLimits
from lifecore.fleet.tables import Failures, Labels
from lifecore.forecasting.causes import or_unnamed
from lifecore.forecasting.forecaster import Forecaster
from lifecore.names import Horizon
from lifecore.records.kinds import CAMPAIGN, GOODWILL, KIND, is_ordinary
from lifecore.records.rules import is_among
from lifecore.reserving.campaigns import campaign_outlooks
from lifecore.reserving.demand import Demand
from lifecore.reserving.experience import Experience
from lifecore.reserving.goodwill import Goodwill
from lifecore.reserving.part_shares import PartRecord
from lifecore.reserving.segment import is_run_off
from lifecore.sampling import multinomials

_WORTH_OF_ORDINARY_MIX = 10.0
"""Goodwill starts from the parts of the ordinary claims, as if on so many of its own."""
_SURENESS_OF_PACE = 6.0
"""The share of a campaign's work that falls within a horizon is a beta of this concentration."""


def spares_demand(
    forecaster: Forecaster, horizon: Horizon, draws: int, up_to_age: float | None = None
) -> Demand:
    """Return one product's demand over a horizon, with so many joint draws.

    With `up_to_age`, every part is followed to that age, or to the end of a longer cover of its
    own, and there is no goodwill. Raises `WithheldError` if a cover has no forecast.
    """
    limits = CoverLimits(up_to_age, scope="every part") if up_to_age else None
    demands = [_of_failures(cover, horizon, limits, draws) for cover in forecaster.covers]
    fleet, known = forecaster.fleet, Experience.of(forecaster)
    until = np.inf if horizon == "warranty" else horizon * forecaster.fits.options.step
    if fleet.calendar and horizon != "warranty":
        until = float(fleet.calendar.start_of(np.array(horizon)))
    if fleet.records is not None:
        demands += [] if limits else _of_goodwill(forecaster, known, until, draws)
        demands += _of_campaigns(forecaster, known, until, draws)
    return sum(demands, Demand())


def _part_numbers(failures: Failures) -> Labels:
    return or_unnamed(failures.part_number)


def _of_failures(
    forecaster: Forecaster, horizon: Horizon, limits: CoverLimits | None, draws: int
) -> Demand:
    """Share each draw's claims under one cover out among the parts."""
    try:
        prediction = forecaster.over(horizon, limits)
    except (InputError, WithheldError) as error:
        if is_run_off(forecaster, limits):
            return Demand()
        raise WithheldError(about_cover(forecaster.fleet, str(error))) from None
    projection = prediction.projection
    if projection.claim_draws is None:
        raise WithheldError(
            f"The {prediction.method} method gives no joint draws. Choose another in methods."
        )
    modes = list(PartRecord.of(forecaster).by_mode(projection, _part_numbers, draws))
    claims = projection.cells["claims"] * (projection.cells["month"] != UNREPORTED)
    never_seen = claims * (projection.cells["age_from"] >= projection.oldest_age)
    pairs = zip(modes, prediction.mode_draws, strict=True)
    weights = np.vstack([mode.draws * (np.resize(means, draws) + TINY) for mode, means in pairs])
    counts = np.resize(projection.claim_draws[PERIODS].sum(axis=0), draws)
    return Demand.of(
        np.concatenate([mode.names for mode in modes]),
        multinomials(forecaster.fits.streams("spares"), counts, weights / weights.sum(axis=0)),
        expected=np.concatenate([mode.of(claims) for mode in modes]),
        never_seen=np.concatenate([mode.of(never_seen) for mode in modes]),
    )


def _of_goodwill(
    forecaster: Forecaster, known: Experience, until: float, draws: int
) -> Iterator[Demand]:
    """Yield the goodwill under each cover, for the failures up to the time `until`."""
    fit = partial(Goodwill.fit, known.fleet.covers, np.zeros(len(known.fleet.covers)), 0.0)
    if not (goodwill := known.fleet.memo.once("goodwill without prices", fit)):
        return
    goodwill = goodwill.scaled(known.rate_ratio, 1.0)
    for at, cover in enumerate(forecaster.covers):
        record, rng = PartRecord.of(cover), cover.fits.streams("spares", GOODWILL)
        (names, shares, claims), (usual_names, usual, _) = (
            record.among(kind, partial(_under_cover, record.fleet, kind), draws)
            for kind in (GOODWILL, None)
        )
        # What the goodwill so far cannot tell goes by the parts of the ordinary claims.
        told = shares[:-1] * claims / (claims + _WORTH_OF_ORDINARY_MIX)
        shares = np.vstack([told, usual * (1 - told.sum(axis=0))])
        expected = goodwill.failures_until(at, cover.fleet, until)
        policy = known.streams("goodwill policy", cover.fleet.part)
        counts = goodwill.draw_claims(at, expected, draws, policy, rng)
        means = expected * shares[:, 0]
        drawn = multinomials(rng, counts, shares[:, 1:])
        yield Demand.of(np.append(names[:-1], usual_names), drawn, expected=means, goodwill=means)


def _under_cover(cover: Fleet, kind: str | None, claims: pd.DataFrame) -> Flags:
    """Flag a cover's claims of one kind, or with None its ordinary ones."""
    of_kind = claims[KIND].to_numpy() == kind if kind else is_ordinary(claims)
    return np.asarray(of_kind & (cover.segment.claims if cover.segment else True))


def _of_campaigns(
    forecaster: Forecaster, known: Experience, until: float, draws: int
) -> Iterator[Demand]:
    """Yield the work of each campaign up to the time `until`, by the parts of its claims so far."""
    fleet, streams, record = forecaster.fleet, forecaster.fits.streams, PartRecord.of(forecaster)
    for outlook in campaign_outlooks(fleet, draws, streams, known):
        outlay, key = outlook.outlay, (CAMPAIGN, outlook.code.casefold())
        expected = _work_until(fleet, outlay.claims, until)
        share = np.clip(expected / (outlay.claims.sum() + TINY), 1e-6, 1 - 1e-6)
        within, later = _SURENESS_OF_PACE * share, _SURENESS_OF_PACE * (1 - share)
        pace, rng = streams.shared("pace", *key).beta(within, later, draws), streams("spares", *key)
        counts = rng.binomial(outlay.claim_draws.astype(np.int64), pace)
        names, shares, _ = record.among(key, partial(_of_campaign, outlook.code), draws)
        means, drawn = expected * shares[:, 0], multinomials(rng, counts, shares[:, 1:])
        yield Demand.of(names, drawn, expected=means, campaigns=means)


def _of_campaign(code: str, claims: pd.DataFrame) -> Flags:
    return np.asarray(is_among(claims["campaign"], [code]) & (claims[KIND] == CAMPAIGN))


def _work_until(fleet: Fleet, arriving: Floats, until: float) -> float:
    """Return the work from now `until` then, given the claims `arriving` in each month ahead.

    Those that arrive within the mean report delay are for work that has been done.
    """
    assert fleet.calendar is not None
    edges = fleet.calendar.start_of(np.arange(arriving.size + 1)).clip(0)
    times = np.array([0, until]) + fleet.delay.so_far.mean
    return float(np.ptp(np.interp(times, edges, np.append(0, arriving.cumsum()))))
