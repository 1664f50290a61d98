"""Several products forecast together."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from lifecore.adaptive.prior import Prior
from lifecore.arrays import listed
from lifecore.errors import InputError
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.borrowing import can_lend
from lifecore.forecasting.factors import require_factors
from lifecore.forecasting.forecast import Forecast, run_methods
from lifecore.forecasting.forecaster import Forecaster
from lifecore.forecasting.options import ForecastOptions
from lifecore.names import DEFAULT_LEVELS, Horizon, Resampling
from lifecore.portfolio.common_share import common_share
from lifecore.portfolio.prior import is_launch, portfolio_prior, prior_for
from lifecore.records.product import unknown_product
from lifecore.streams import CommonShocks, Seed, generator, named_stream


def forecast_portfolio(
    fleets: Iterable[Fleet] | Mapping[str, Fleet],
    *,
    horizon: Horizon = 12,
    step: float = 1.0,
    methods: str | Iterable[str] = (),
    families: str | Iterable[str] = (),
    levels: float | Iterable[float] = DEFAULT_LEVELS,
    replicates: int = 10_000,
    resampling: Resampling = "auto",
    shape: float | None = None,
    by_mode: bool = True,
    cost_per_claim: float | None = None,
    withhold_stale: bool = True,
    prior: Prior | None = None,
    cost_trend: float | None = None,
    changes: Iterable[Mapping[str, Any]] | Mapping[str, Any] = (),
    like: Mapping[str, str | Fleet] | str | Fleet | None = None,
    withhold_absurd: bool = True,
    rng: Seed = None,
    options: ForecastOptions | None = None,
    factors: str | Iterable[str] = (),
) -> dict[str, Forecast]:
    """Forecast several products so that their draws can be added up.

    A bad winter or a change in how claims are handled hits many products at once, so a total of
    separate forecasts is too narrow. Here the products meet the same shocks as often as their
    histories show that they do. A launch borrows from the other products.

    Parameters
    ----------
    fleets : list of Fleet, or dict of Fleet by product
        With distinct names and the same as-of date. Their order changes nothing.
    horizon, step, methods, families, levels, replicates, resampling, shape, by_mode
        As in `forecast`.
    cost_per_claim, withhold_stale, prior, cost_trend
        As in `forecast`.
    changes : dict of list of dict, or list of dict
        As in `forecast`, by product; or one list for all products.
    like : dict, str or Fleet, optional
        Each product's predecessor, or one for all: the name of one of the fleets, or a fleet.
    withhold_absurd, rng, options, factors
        As in `forecast`. A factor acts in the products that have it.

    Returns
    -------
    dict of Forecast
        By product. The `count_draws` and `cost_draws` of their headlines are aligned, draw for
        draw, so that any sum of them is a valid total.

    Examples
    --------
    >>> both = {"East": fleet, "West": fleet}
    >>> results = lifecore.forecast_portfolio(both, methods="adaptive", replicates=1_000)
    >>> sum(one.headline.count_draws.sum(axis=0) for one in results.values()).shape
    (1000,)
    """
    by_product = isinstance(changes, Mapping) and "built_from" not in changes
    shared = {"like": None, "changes": () if by_product else changes}
    options = ForecastOptions.of_call(locals() | shared)
    named = _by_name(fleets)
    require_factors(options.factors, {name for one in named.values() for name in one.attributes})
    own_changes: Mapping[str, Any] = changes if isinstance(changes, Mapping) and by_product else {}
    if not isinstance(like, Mapping):
        for_all = like or options.like
        like = dict.fromkeys(named, for_all) if for_all else {}
    for name in (*own_changes, *like, *(one for one in like.values() if isinstance(one, str))):
        if name not in named:
            raise unknown_product(name, sorted(named))

    learns = options.prior is None and any(map(is_launch, named.values()))
    learnt = portfolio_prior(named.values()) if learns else None
    seed = int(generator(rng).integers(2**63))
    common, results = CommonShocks(seed, common_share(named.values())), {}
    for name, fleet in named.items():
        older = like.get(name)
        older = named[older] if isinstance(older, str) else older
        own = replace(
            options,
            changes=own_changes.get(name, options.changes),
            like=None if isinstance(older, Fleet) and older.cohorts is fleet.cohorts else older,
        )
        if not (own.prior or (own.like and can_lend(own.like))):
            own = replace(own, prior=prior_for(fleet, learnt))
        results[name] = run_methods(Forecaster(fleet, own, named_stream(seed, name), common=common))
    return results


def _by_name(fleets: Iterable[Fleet] | Mapping[str, Fleet]) -> dict[str, Fleet]:
    given = listed(fleets.values() if isinstance(fleets, Mapping) else fleets)
    if fleets is None or not all(isinstance(one, Fleet) for one in given):
        raise InputError("Give a list of fleets, each from make_fleet.")
    if isinstance(fleets, Mapping):
        given = tuple(replace(fleet, product=name) for name, fleet in fleets.items())
    for name, count in Counter(fleet.product for fleet in given).items():
        if count > 1:
            raise InputError(
                f"{count} fleets are called {name!r}. Give each its own product in make_fleet."
            )
    if len(days := sorted({one.calendar.as_of for one in given if one.calendar})) > 1:
        raise InputError(
            f"The fleets are as of {days[0]} and {days[-1]}, so their months would not line up. "
            "Make them all with the same as_of."
        )
    return {fleet.product: fleet for fleet in given}
