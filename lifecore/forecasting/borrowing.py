"""What other products can teach a launch: their age curves, modes, levels and calendars."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lifecore.adaptive.model import AdaptiveModel
from lifecore.adaptive.prior import Prior
from lifecore.adaptive.reference_curve import AGES, ReferenceCurve, ReferenceCurves
from lifecore.errors import WithheldError
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Failures, Fleet
from lifecore.fleet.modes import in_modes, mode_groups
from lifecore.forecasting.cost_trend import CostTrend
from lifecore.forecasting.costs import ClaimCost

FAILURES_TO_LEND = 10
FEWEST_PEERS = 3
"""So many teachers can carry a product that has no failures."""
# How far a product may differ from its predecessor, and from any other, in level and in slope.
_LIKE, _UNLIKE = (0.5, 0.1), (1.0, 0.4)
_OWN_TREND = 0.04
_RECENT_BUILDS = 12


def can_lend(fleet: Fleet) -> bool:
    return fleet.calendar is not None and fleet.failure_count >= FAILURES_TO_LEND


def too_little_to_lend(product: str) -> str:
    return f"Nothing is borrowed from {product}: that needs dates and {FAILURES_TO_LEND} failures."


def from_predecessor(fleet: Fleet) -> ReferenceCurves | None:
    """None if it has too little to teach."""
    found = from_peers([fleet])
    if found is None:
        return None
    claims = fleet.failures
    trend = CostTrend.seen_in(claims)

    def close(one: ReferenceCurve) -> ReferenceCurve:
        cost = ClaimCost.seen_in(trend.today(in_modes(claims, one.modes) if one.modes else claims))
        one = replace(one, level_spread=_LIKE[0], slope_spread=_LIKE[1])
        return replace(one, cost=cost.mean, cost_variance=cost.variance) if cost else one

    rise = (trend.rate, float(np.hypot(trend.error, _OWN_TREND))) if trend.error else ()
    by_mode = tuple(map(close, found.by_mode))
    return ReferenceCurves(found.products, True, close(found.whole), by_mode, rise)


def from_peers(fleets: Iterable[Fleet]) -> ReferenceCurves | None:
    """Their mean. Its modes are those that all of them have, and then the rest together."""
    wholes, exposures = [], []
    for exposure in (Exposure.of(fleet.sold()) for fleet in fleets if can_lend(fleet)):
        with suppress(WithheldError):
            wholes.append(_shown(exposure, exposure.fleet.failures))
            exposures.append(exposure)
    if not wholes:
        return None
    groups = [mode_groups(one.fleet.failures) for one in exposures]
    seen = Counter(group for own in groups for group in own)
    common = [group for group in groups[0] if seen[group] == len(groups) and len(group) == 1]
    rests = [tuple(m for group in own if group not in common for m in group) for own in groups]
    splits = [[group] * len(groups) for group in common] + [rests] * any(rests)
    by_mode = []
    with suppress(WithheldError):
        for split in splits if len(splits) > 1 else ():
            pairs = [(one, modes) for one, modes in zip(exposures, split, strict=True) if modes]
            shown = [_shown(one, in_modes(one.fleet.failures, modes)) for one, modes in pairs]
            by_mode.append(_mean(shown, tuple(dict.fromkeys(sum(split, ())))))
    names = tuple(one.fleet.product for one in exposures)
    whole = _mean(wholes, ())
    modes = _adding_up(by_mode, whole) if len(by_mode) == len(splits) else ()
    return ReferenceCurves(names, len(names) >= FEWEST_PEERS, whole, modes)


def _shown(exposure: Exposure, claims: Failures) -> ReferenceCurve:
    fleet = exposure.fleet
    assert fleet.calendar is not None
    model = AdaptiveModel.fit(exposure, claims, Prior())
    coefficients = model.posterior()[0]
    of_age, rush, _, builds = model.split(coefficients)
    level, season = model.calendar_effect.trend_and_season()
    level += builds[-_RECENT_BUILDS:].mean() - coefficients[: model.centre.size] @ model.centre
    return ReferenceCurve(
        (),
        tuple(np.minimum(level + model.terms(AGES) @ of_age, 0).tolist()),
        fleet.oldest_age,
        *_UNLIKE,
        tuple(rush.tolist()),
        tuple(np.roll(season, fleet.calendar.first_day_ahead.month - 1).tolist()),
        model.calendar_effect.moves(),
    )


def _mean(shown: Sequence[ReferenceCurve], modes: tuple[str, ...]) -> ReferenceCurve:
    """Each spread is that between the products, pooled with the default as if from two more, and
    widened for the error of the mean."""

    def mean(rows: Sequence[Sequence[float]]) -> tuple[float, ...]:
        return tuple(np.mean(rows, axis=0).tolist()) if rows else ()

    count, first_year = len(shown), np.array([1.2, 6.0, 12.0])
    young, middle, old = np.array([one.log_rate(first_year) for one in shown]).T
    squares = count * np.var([middle, (old - young) / np.log(10)], axis=1) + 2 * np.square(_UNLIKE)
    level_spread, slope_spread = np.sqrt(squares / (count + 1) * (1 + 1 / count)).tolist()
    return ReferenceCurve(
        modes,
        mean([one.log_rates for one in shown]),
        float(np.median([one.oldest for one in shown])),
        level_spread,
        slope_spread,
        mean([one.rush for one in shown if one.rush]),
        mean([one.season for one in shown]),
        tuple(map(mean, zip(*(one.moves for one in shown), strict=True))),
    )


def _adding_up(
    by_mode: Sequence[ReferenceCurve], whole: ReferenceCurve
) -> tuple[ReferenceCurve, ...]:
    """Scaled so that together they give the whole, over the ages that were seen."""
    ages = np.linspace(0, whole.oldest, 50)[1:]
    total = sum(np.exp(one.log_rate(ages)).sum() for one in by_mode)
    return tuple(
        one.scaled(np.exp(whole.log_rate(ages)).sum() / total, one.level_spread) for one in by_mode
    )
