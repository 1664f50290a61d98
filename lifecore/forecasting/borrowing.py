"""The reference curves that a launch borrows: the age curves, modes and seasons of others."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from lifecore.adaptive.model import AdaptiveModel
from lifecore.adaptive.prior import Prior
from lifecore.adaptive.reference_curve import AGES, ReferenceCurve, ReferenceCurves
from lifecore.arrays import Floats
from lifecore.costs.invoices import Invoices, mean_cost
from lifecore.costs.model import BorrowedCosts, Claims, CostModel
from lifecore.costs.terms import USUAL_AGE
from lifecore.errors import WithheldError
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.modes import in_modes, mode_groups
from lifecore.fleet.tables import Failures

FAILURES_TO_LEND = 10
FEWEST_PEERS = 3
"""So many lenders can carry a product that has no failures."""
# How far a launch may differ from its predecessor, and from any other product, in level and slope.
_PREDECESSOR_SPREADS, _PEER_SPREADS = (0.5, 0.1), (1.0, 0.4)
_TREND_SPREAD = 0.04  # How far its yearly rise in cost may differ from its predecessor's.
_COST_SPREAD = 0.7  # How far the cost of its claims may differ from any other product's.
_COST_VARIANCE = 0.5  # Of one claim's cost, over its mean.
_RECENT_BUILDS = 12


def can_lend(fleet: Fleet) -> bool:
    return fleet.calendar is not None and fleet.failure_count >= FAILURES_TO_LEND


def too_little_to_lend(product: str) -> str:
    return f"Nothing is borrowed from {product}: that needs dates and {FAILURES_TO_LEND} failures."


def from_predecessor(fleet: Fleet) -> ReferenceCurves | None:
    """Return a predecessor's reference curves and costs, or None if it has too little to lend."""
    lent = map(_of_predecessor, fleet.covers)
    return fleet.memo.once("lent", lambda: ReferenceCurves.joined(lent))


def _of_predecessor(fleet: Fleet) -> ReferenceCurves | None:
    if (curves := _of_one_cover([fleet])) is None:
        return None
    curves, (level_spread, slope_spread) = replace(curves, enough=True), _PREDECESSOR_SPREADS
    whole, *by_mode = (
        replace(curve, level_spread=level_spread, slope_spread=slope_spread)
        for curve in (curves.whole, *curves.by_mode)
    )
    if (of_all := CostModel.fit(fleet, [fleet.failures.modes])) is None:
        return replace(curves, whole=whole, by_mode=tuple(by_mode))

    def today(model: CostModel, ages: Floats) -> Floats:
        mode, now = np.arange(model.base_prices.size)[:, None], np.zeros(ages.size)
        return model.prices(Claims(mode, ages, np.full(ages.size, -1), now))

    def with_costs(lent: Sequence[ReferenceCurve], model: CostModel) -> list[ReferenceCurve]:
        prices = today(model, np.array([USUAL_AGE]))[:, 0].tolist()
        return [
            replace(curve, cost=price, cost_variance=size.variance * price**2)
            for curve, price, size in zip(lent, prices, model.sizes, strict=True)
        ]

    # With modes apart, their changing mix must not be lent again as an effect of age.
    of_each = CostModel.fit(fleet, [set(curve.modes) for curve in by_mode]) if by_mode else None
    model = of_each or of_all
    rate, error = model.trend
    logs = np.log(today(model, np.append(USUAL_AGE, AGES)) + 1e-300)
    return replace(
        curves,
        whole=with_costs([whole], of_all)[0],
        by_mode=tuple(with_costs(by_mode, of_each) if of_each else ()),
        cost_trend=(rate, float(np.hypot(error, _TREND_SPREAD))) if error else (),
        cost_by_age=tuple((logs[:, 1:] - logs[:, :1]).mean(axis=0).tolist()),
    )


def takes_usual_cost(fleet: Fleet, lent: ReferenceCurves) -> bool:
    """Tell whether a product lacks a price only because it has had hardly a claim."""
    unpriced = fleet.failure_count < FAILURES_TO_LEND and not Invoices.of(fleet).priced.any()
    return unpriced and bool(lent.usual_cost) and not lent.whole.cost


def borrowed_costs(
    fleet: Fleet, lent: ReferenceCurves, curves: Sequence[ReferenceCurve | None]
) -> BorrowedCosts | None:
    """Return the costs for modes that borrow these `curves`, or None if no cost was lent."""
    if takes_usual_cost(fleet, lent):
        mean, spread = lent.usual_cost
        return BorrowedCosts((mean,) * len(curves), _COST_VARIANCE, (0.0,), (0.0,), (), spread)
    if not (usual := lent.whole.cost):
        return None
    priced = [curve if curve and curve.cost else lent.whole for curve in curves]
    prices = tuple(curve.cost or usual for curve in priced)
    variance = float(np.mean([curve.cost_variance for curve in priced] / np.square(prices)))
    by_age = (tuple(AGES.tolist()), lent.cost_by_age) if lent.cost_by_age else ((0.0,), (0.0,))
    return BorrowedCosts(prices, variance, *by_age, lent.cost_trend)


def from_peers(fleets: Iterable[Fleet]) -> ReferenceCurves | None:
    """Return the curves of the units' own cover, and of each part's from those that have it."""
    by_part: dict[str, list[Fleet]] = {"": []}
    for cover in chain.from_iterable(fleet.covers for fleet in fleets):
        by_part.setdefault(cover.part, []).append(cover)
    return ReferenceCurves.joined(map(_of_one_cover, by_part.values()))


def _of_one_cover(fleets: Iterable[Fleet]) -> ReferenceCurves | None:
    """Average the lenders' curves: for all claims, each mode that all of them fit, and the rest."""
    wholes, lenders = [], []
    for exposure in (Exposure.of(fleet.sold()) for fleet in fleets if can_lend(fleet)):
        with suppress(WithheldError):
            wholes.append(_fitted_curve(exposure, exposure.fleet.failures))
            lenders.append(exposure)
    if not wholes:
        return None
    groups = [mode_groups(lender.fleet.failures) for lender in lenders]
    seen = Counter(chain(*groups))
    common = [group for group in groups[0] if seen[group] == len(groups) and len(group) == 1]
    rests = [tuple(chain(*(group for group in each if group not in common))) for each in groups]
    # A split holds, for each lender, the modes that go into one of the curves.
    splits = [[group] * len(groups) for group in common] + [rests] * any(rests)
    by_mode = []
    with suppress(WithheldError):
        for split in splits if len(splits) > 1 else ():
            pairs = [(lender, modes) for lender, modes in zip(lenders, split, strict=True) if modes]
            curves = [_fitted_curve(e, in_modes(e.fleet.failures, modes)) for e, modes in pairs]
            by_mode.append(_mean_curve(curves, tuple(dict.fromkeys(chain(*split)))))
    names = tuple(lender.fleet.product for lender in lenders)
    part = lenders[0].fleet.part
    whole = _mean_curve(wholes, tuple(dict.fromkeys(chain(*chain(*groups)))) if part else ())
    modes = _adding_up(by_mode, whole) if len(by_mode) == len(splits) else ()
    return ReferenceCurves(
        names,
        len(names) >= FEWEST_PEERS,
        whole,
        modes,
        part=part,
        usual_cost=_usual_cost([one.fleet for one in lenders]),
    )


def _usual_cost(lenders: Iterable[Fleet]) -> tuple[float, ...]:
    """Return the `usual_cost`. Its spread is pooled with the default, as if from two more."""
    if not (costs := [cost for cost in map(mean_cost, lenders) if cost]):
        return ()
    squares = len(costs) * np.var(np.log(costs)) + 2 * _COST_SPREAD**2
    return float(np.mean(costs)), float(np.sqrt(squares / (len(costs) + 1)))


def _fitted_curve(exposure: Exposure, claims: Failures) -> ReferenceCurve:
    fleet = exposure.fleet
    assert fleet.calendar is not None
    model = AdaptiveModel.fit(exposure, claims, Prior())
    coefficients = model.posterior()[0]
    of_age, rush, _, builds = model.split(coefficients)
    level, season = model.calendar_effect.trend_and_season()
    level += builds[-_RECENT_BUILDS:].mean() - coefficients[: model.centre.size] @ model.centre
    return ReferenceCurve(
        modes=(),
        log_rates=tuple(np.minimum(level + model.terms(AGES) @ of_age, 0).tolist()),
        oldest=fleet.oldest_age,
        level_spread=_PEER_SPREADS[0],
        slope_spread=_PEER_SPREADS[1],
        rush=tuple(rush.tolist()),
        season=tuple(np.roll(season, fleet.calendar.first_day_ahead.month - 1).tolist()),
        moves=model.calendar_effect.moves(),
    )


def _mean_curve(curves: Sequence[ReferenceCurve], modes: tuple[str, ...]) -> ReferenceCurve:
    """Average the curves of several products.

    Each spread is that between the products, pooled with the default as if from two more products,
    and widened for the error of the mean.
    """

    def mean(rows: Sequence[Sequence[float]]) -> tuple[float, ...]:
        return tuple(np.mean(rows, axis=0).tolist()) if rows else ()

    count, first_year = len(curves), np.array([1.2, 6.0, 12.0])
    young, middle, old = np.array([curve.log_rate(first_year) for curve in curves]).T
    slopes = (old - young) / np.log(10)
    squares = count * np.var([middle, slopes], axis=1) + 2 * np.square(_PEER_SPREADS)
    level_spread, slope_spread = np.sqrt(squares / (count + 1) * (1 + 1 / count)).tolist()
    return ReferenceCurve(
        modes=modes,
        log_rates=mean([curve.log_rates for curve in curves]),
        oldest=float(np.median([curve.oldest for curve in curves])),
        level_spread=level_spread,
        slope_spread=slope_spread,
        rush=mean([curve.rush for curve in curves if curve.rush]),
        season=mean([curve.season for curve in curves]),
        moves=tuple(map(mean, zip(*(curve.moves for curve in curves), strict=True))),
    )


def _adding_up(modes: list[ReferenceCurve], whole: ReferenceCurve) -> tuple[ReferenceCurve, ...]:
    """Scale the modes' curves so that they add up to the whole, over the ages that were seen."""
    ages = np.linspace(0, whole.oldest, 50)[1:]
    total = sum(np.exp(curve.log_rate(ages)).sum() for curve in modes)
    ratio = np.exp(whole.log_rate(ages)).sum() / total
    return tuple(curve.scaled(ratio, curve.level_spread) for curve in modes)
