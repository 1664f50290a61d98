"""The scan across a product group: for a bad batch in many products, and for a bad product.

A run's chance of a false alarm is shared equally among its products. A product of a group gives a
third of its share to each of these two searches, and keeps a third for the scan of its own units.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lifecore.arrays import TINY, Floats, total_by
from lifecore.fleet.fleet import Fleet
from lifecore.groups.joined import JoinedFleet
from lifecore.groups.model import SharedModel
from lifecore.groups.rates import ClaimRates
from lifecore.groups.shrinkage import Ratios, chances_of_as_many
from lifecore.recall.batch import Batch
from lifecore.recall.cause import Cause
from lifecore.recall.comparison import Comparison
from lifecore.recall.excess import excess_to_come
from lifecore.recall.scan import FALSE_ALARM, SMALLEST_RATIO, Alert, scan_covers
from lifecore.records.members import MEMBER

SEARCHES = 3
CLAIMS_TO_SCAN = 30
"""A product of a group with fewer could show no batch that the search across the group misses."""
_USUAL_SPREAD = 0.3  # A group's products differ by about so much, without any of them being bad.
_OF_A_PART = 1.0  # Products may differ by this much in one part or mode, which some may not have.
_MOST_BAD_PRODUCTS = 3


@dataclass(frozen=True)
class GroupAlert:
    """A batch across a group, or with an empty batch one product that is worse than the rest."""

    alert: Alert
    products: tuple[str, ...]
    """Those that have had the failures, the one with the most first."""

    def explains(self, other: Alert) -> bool:
        """Tell whether a batch that one product shows by itself is only its part of this one."""
        mine, theirs = (Cause(one.mode, one.part_number) for one in (self.alert, other))
        same_mode = mine.mode is not None and mine.mode == theirs.mode
        same_cause = mine == theirs or not (mine and theirs) or same_mode
        return same_cause and self.alert.batch.overlaps(other.batch)


def scan_group(model: SharedModel, products_in_run: int) -> list[GroupAlert]:
    """Return the alerts of a group's model. Raises `WithheldError` as `scan_batches` does."""
    # Where products truly differ, their spread is mostly put too low. So that test gets only half.
    chance = FALSE_ALARM / products_in_run / SEARCHES / 2
    return [*_across_products(model, products_in_run), *_bad_products(model, chance)]


def _across_products(model: SharedModel, products_in_run: int) -> Iterator[GroupAlert]:
    """Search the products that share the model as one fleet, each at its own claim rate."""
    joined, rates = model.joined, model.rates
    options, size = model.forecaster(with_plan=False).fits.options, len(joined.products)
    covers = [
        replace(
            cover,
            weights=rates.ratios.means[joined.member_of_parent],
            attributes={name: own for name, own in cover.attributes.items() if name != MEMBER},
        )
        for cover in model.fleet(with_plan=False).covers
    ]

    def claims_of(cause: Cause, cover: Fleet, inside: Batch = Batch()) -> Floats:  # noqa: B008
        failures = cover.failures
        counted = cause.matches(failures) & inside.members(cover)[failures.cohort]
        return total_by(joined.members(cover)[failures.cohort], failures.count * counted, size)

    def weights_of(cause: Cause, cover: Fleet) -> Floats:
        """A part that only some products have must not mark their build months as bad."""
        claims, usual = claims_of(cause, cover), rates.by_member(rates.typical) * rates.ratios.means
        own = Ratios.of_counts(claims, usual * claims.sum() / usual.sum(), _OF_A_PART).means
        return np.asarray((rates.ratios.means * own)[joined.member_of_parent])

    share = SEARCHES * products_in_run / size
    for alert, cover in scan_covers(
        covers, options.changes, options.cost_per_claim, share, weights_of
    ):
        claims = claims_of(Cause(alert.mode, alert.part_number), cover, alert.batch)
        ranked = np.argsort(-claims, kind="stable")[: np.count_nonzero(claims)]
        yield GroupAlert(alert, tuple(joined.products[member].name for member in ranked))


def _bad_products(model: SharedModel, chance: float) -> Iterator[GroupAlert]:
    """Name the products whose claims neither chance nor the spread among the others explains.

    Two bad products would hide each other. So the few worst are taken out in turn, and those up to
    the last that stands out are named.
    """
    assert model.all_products is not None
    joined, tally = model.all_products, model.tally_of_all
    rates = ClaimRates.fit(tally, len(joined.products))
    claims, expected = rates.by_member(tally.claims), rates.by_member(rates.typical)
    rest, suspects = np.arange(claims.size), list[tuple[int, float]]()
    for _ in range(int(np.clip(claims.size // 4, 1, _MOST_BAD_PRODUCTS))):
        chances = chances_of_as_many(claims[rest], expected[rest], _USUAL_SPREAD)
        suspects.append((int(rest[chances.argmin()]), float(chances.min())))
        rest = np.delete(rest, chances.argmin())
    while suspects and suspects[-1][1] > chance:
        rest = np.append(rest, suspects.pop()[0])
    for member, _ in suspects:
        others = claims[rest].sum() + 0.5
        typical = expected[member] * others / (expected[rest].sum() + TINY)
        comparison = Comparison(int(claims[member]), float(typical), float(others**-0.5))
        among = np.append(rest, member)
        own = chances_of_as_many(claims[among], expected[among], _USUAL_SPREAD)[-1]
        if comparison.ratio >= SMALLEST_RATIO and own <= chance:
            yield _of_product(joined, member, comparison, float(own * FALSE_ALARM / chance))


def _of_product(
    joined: JoinedFleet, member: int, compared: Comparison, p_value: float
) -> GroupAlert:
    product, fleet = joined.products[member], joined.fleet_of(member, joined.fleet.sold())
    how = compared.ratio, product.options.cost_per_claim
    each = [excess_to_come(c, Batch().members(c), *how) for c in fleet.covers if c.failure_count]
    costs = [cost for _, cost in each if cost is not None]
    excess = sum(claims for claims, _ in each), sum(costs) if costs else None
    alert = Alert(Batch(), int(fleet.cohorts.units.sum()), compared, p_value, None, None, *excess)
    return GroupAlert(alert, (product.name,))
