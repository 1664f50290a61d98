"""A product's prediction as the sum of those for its covers, which is taken draw by draw."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lifecore.arrays import Columns, Floats
from lifecore.costs.by_age import over_covers
from lifecore.fleet.exposure import PERIODS
from lifecore.fleet.naming import mode_name
from lifecore.forecasting.distributions import Bounds, Distribution, Exact
from lifecore.forecasting.effects import Effect
from lifecore.forecasting.outcomes import Outcomes
from lifecore.forecasting.prediction import Prediction


def added(covers: Sequence[Prediction]) -> Prediction:
    """Add up one prediction for each of a product's covers. The first names the method."""
    first = covers[0]
    if len(covers) == 1:
        return first
    families = (one.family.split("+") for one in covers if one.method == first.method)
    family = "+".join(dict.fromkeys(name for names in families for name in names))
    return _Sum(first.method, family, first._drawn, _outcomes(covers), first._levels, tuple(covers))


@dataclass(frozen=True)
class _Sum(Prediction):
    """Each figure is the whole product's. A model and a projection are those of one of `covers`."""

    _covers: tuple[Prediction, ...] = field(repr=False)

    @property
    def covers(self) -> tuple[Prediction, ...]:
        return self._covers

    @property
    def expected_by_cohort(self) -> Floats:
        periods = self._outcomes.expected.shape[-1] - PERIODS.start
        each = [_filled(one.expected_by_cohort, periods) for one in self.covers]
        return np.asarray(self.fleet.side_by_side(each).sum(axis=0))

    @property
    def by_mode(self) -> Mapping[str, Bounds]:
        periods = self.counts.expected.size // 2
        by_mode: dict[str, Bounds] = {}
        for one in self.covers:
            named = {mode_name(one.fleet, mode): bounds for mode, bounds in one.by_mode.items()}
            by_mode |= named or {mode_name(one.fleet, None): one.counts}
        return {mode: bounds.lengthened(periods) for mode, bounds in by_mode.items()}

    @property
    def variance(self) -> Mapping[str, Floats]:
        """The covers meet the same shocks. What that adds to the variance counts as drift."""
        each = [one.variance for one in self.covers]
        if not all(each):
            return {}
        periods = np.arange(self.counts.expected.size // 2)
        variance = {
            source: np.sum([one[source].take(periods, mode="clip") for one in each], axis=0)
            for source in each[0]
        }
        together, *apart = (
            np.cumsum(counts.sum(axis=0)[PERIODS], axis=0).var(axis=1).take(periods, mode="clip")
            for one in (self, *self.covers)
            if (counts := one._outcomes.counts) is not None
        )
        return variance | {"drift": np.maximum(variance["drift"] + together - sum(apart), 0)}

    @cached_property
    def effects(self) -> tuple[Effect, ...]:
        return tuple(
            replace(effect, mode=mode_name(one.fleet, effect.mode))
            for one in self.covers
            for effect in one.effects
        )

    def cost_by_age_columns(self) -> Columns:
        oldest = max(one._drawn.exposure.oldest_age for one in self.covers)
        tables = [
            (one._cost_by_age(oldest), one._drawn.exposure, one._outcomes.expected)
            for one in self.covers
        ]
        return over_covers(tables)

    @property
    def _planned(self) -> np.ndarray:
        return np.array([False, True])

    def _costs(self, uninvoiced_in: int) -> tuple[Floats, Floats] | None:
        each = [costs for one in self.covers if (costs := one._costs(uninvoiced_in))]
        if len(each) < len(self.covers):
            return None
        draws, expected = zip(*each, strict=True)
        return _draw_by_draw(draws), _sold_and_planned(self.covers, expected)


def _outcomes(covers: Sequence[Prediction]) -> Outcomes:
    """Add the counts. Methods that go by no draws take the covers as independent."""
    each = [one._outcomes for one in covers]
    counts = [one.counts for one in each if one.counts is not None]
    return Outcomes(
        _sold_and_planned(covers, (one.expected for one in each)),
        counts=_draw_by_draw(counts) if len(counts) == len(each) else None,
        exact=_convolved(covers) if any(one.exact for one in each) else None,
    )


def _convolved(covers: Sequence[Prediction]) -> list[Distribution]:
    """Return the distribution of each target. A cover that ends sooner adds no later period."""
    each = [(one.distributions, len(one.distributions) // 2) for one in covers]
    steps = range(max(periods for _, periods in each))
    by_period = [[own[step] for own, periods in each if step < periods] for step in steps]
    running = [[own[periods + min(step, periods - 1)] for own, periods in each] for step in steps]
    return [Exact.of_sum(terms) for terms in by_period + running]


def _draw_by_draw(each: Sequence[np.ndarray]) -> np.ndarray:
    """Add arrays of (sold, planned) × columns × draws. One with fewer draws repeats them."""
    shape = np.max([draws.shape for draws in each], axis=0)
    total = np.zeros(shape, np.result_type(*each))
    for draws in each:
        parts, columns, size = draws.shape
        total[:parts, :columns] += draws[..., np.arange(shape[-1]) % size]
    return total


def _sold_and_planned(covers: Sequence[Prediction], expected: Iterable[Floats]) -> Floats:
    """Add arrays of modes × pools × columns into one of a single mode, and just these two pools."""
    each = [
        np.array([~one._planned, one._planned]) @ values.sum(axis=0)
        for one, values in zip(covers, expected, strict=True)
    ]
    columns = max(values.shape[-1] for values in each)
    return np.asarray(np.sum([_filled(values, columns) for values in each], axis=0)[None])


def _filled(values: Floats, length: int) -> Floats:
    """Lengthen the last axis with zeros."""
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, length - values.shape[-1])])
