"""Several products forecast together."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

from lifecore.adaptive.prior import Prior
from lifecore.arrays import as_tuple
from lifecore.errors import InputError
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.borrowing import can_lend
from lifecore.forecasting.factors import require_factors
from lifecore.forecasting.forecast import Forecast, run_methods
from lifecore.forecasting.forecaster import Forecaster
from lifecore.forecasting.options import ForecastOptions
from lifecore.groups.member import MemberForecaster
from lifecore.groups.model import SharedModel
from lifecore.groups.pools import fellows_of_the_largest, find_pools, notes_on_outsiders
from lifecore.groups.product import Product
from lifecore.names import DEFAULT_LEVELS, Horizon, Resampling
from lifecore.portfolio.common_share import common_share
from lifecore.portfolio.prior import is_launch, portfolio_prior, prior_for
from lifecore.records.groups import groups_of
from lifecore.records.product import unknown_product
from lifecore.streams import CommonShocks, RandomStreams, Seed, generator, named_stream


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

    The products of a `product_group` share one model, and so do small products that have no group,
    if there are ten or more. Each has its own claim rate and price, as far as its claims tell.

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
    >>> sum(result.headline.count_draws.sum(axis=0) for result in results.values()).shape
    (1000,)
    """
    forecasts = map(run_methods, joint_forecasters(locals()))
    return {result.fleet.product: result for result in forecasts}


def joint_forecasters(
    arguments: Mapping[str, Any], for_reserve: bool = False
) -> Iterator[Forecaster]:
    """Yield a forecaster for each fleet, from the arguments of `forecast_portfolio`.

    A reserve leaves out planned sales, and has no use for the horizon and the step.
    """
    changes, like = arguments["changes"], arguments["like"]
    by_product = isinstance(changes, Mapping) and "built_from" not in changes
    for_all = {"like": None, "changes": () if by_product else changes}
    options = ForecastOptions.of_call({**arguments, **for_all})
    fleets = _by_name(arguments["fleets"])
    attributes = {name for fleet in fleets.values() for name in fleet.attributes}
    require_factors(options.factors, attributes)
    changes = changes if by_product else {}
    if not isinstance(like, Mapping):
        like = dict.fromkeys(fleets, like or options.like)
    for name in (*changes, *like, *(older for older in like.values() if isinstance(older, str))):
        if name not in fleets:
            raise unknown_product(name, sorted(fleets))
    if for_reserve:
        options = replace(options, horizon=1, step=1.0)

    chosen = {}
    for name, fleet in fleets.items():
        older = like.get(name)
        older = fleets[older] if isinstance(older, str) else older
        is_itself = isinstance(older, Fleet) and older.cohorts is fleet.cohorts
        declared = changes.get(name, options.changes)
        chosen[name] = replace(options, changes=declared, like=None if is_itself else older)
    yield from _forecasters(fleets, chosen, arguments["rng"], with_plan=not for_reserve)


def _forecasters(
    fleets: Mapping[str, Fleet], options: Mapping[str, ForecastOptions], rng: Seed, with_plan: bool
) -> Iterator[Forecaster]:
    """Let the products of a pool share a model, and a launch borrow from the other products."""
    seed = int(generator(rng).integers(2**63))
    products = _products(fleets, options)
    pools = find_pools(products.values())
    fellows = fellows_of_the_largest(pools, {name: one.claims for name, one in products.items()})
    common = CommonShocks(seed, common_share(fleets[n] for n in fleets if n not in fellows))
    of_portfolio = cache(partial(portfolio_prior, fleets.values()))

    def prior_of(name: str, fleet: Fleet) -> Prior | None:
        own = options[name]
        if own.prior or (own.like and can_lend(own.like)) or not is_launch(fleet):
            return own.prior
        return prior_for(fleet, of_portfolio())

    notes, models = notes_on_outsiders([*products.values()], pools), dict[str, SharedModel]()
    for pool in pools:
        streams = RandomStreams(named_stream(seed, "pool", str(pool)), common)
        own = [products[name] for name in pool.products]
        model = SharedModel(pool, own, partial(prior_of, pool.products[0]), streams)
        models |= {name: model for name in pool.products if name not in model.alone}
        notes |= model.alone
    for name, fleet in fleets.items():
        streams = RandomStreams(named_stream(seed, name), common)
        if name in models:
            yield MemberForecaster.of(models[name], name, options[name], streams, with_plan)
            continue
        chosen = replace(options[name], prior=prior_of(name, fleet))
        units = replace(fleet, notes=(*fleet.notes, notes[name])) if name in notes else fleet
        yield Forecaster(units if with_plan else units.sold(), chosen, streams)


def _products(
    fleets: Mapping[str, Fleet], options: Mapping[str, ForecastOptions]
) -> dict[str, Product]:
    """Return the products that can be built again from their records, as a pool needs."""
    records = {name: fleet.records for name, fleet in fleets.items() if fleet.records}
    groups, products = groups_of(records), {}
    for name, own in records.items():
        fleet, like = fleets[name], options[name].like
        if len(own.sales_plan) and not fleet.cohorts.planned.any():
            own = replace(own, sales_plan=own.sales_plan[:0])
        if fleet.recipe:
            how = groups.get(name), like.product if like else None, fleet.currency
            products[name] = Product(name, own, fleet.recipe, options[name], *how)
    return products


def _by_name(fleets: Iterable[Fleet] | Mapping[str, Fleet]) -> dict[str, Fleet]:
    given = as_tuple(fleets.values() if isinstance(fleets, Mapping) else fleets)
    if fleets is None or not all(isinstance(fleet, Fleet) for fleet in given):
        raise InputError("Give a list of fleets, each from make_fleet.")
    if isinstance(fleets, Mapping):
        given = tuple(fleet.with_all_covers(product=name) for name, fleet in fleets.items())
    for name, count in Counter(fleet.product for fleet in given).items():
        if count > 1:
            raise InputError(
                f"{count} fleets are called {name!r}. Give each its own product in make_fleet."
            )
    if len(days := sorted({fleet.calendar.as_of for fleet in given if fleet.calendar})) > 1:
        raise InputError(
            f"The fleets are as of {days[0]} and {days[-1]}, so their months would not line up. "
            "Make them all with the same as_of."
        )
    return {fleet.product: fleet for fleet in given}
