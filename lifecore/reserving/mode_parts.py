"""The parts of one failure mode: the share of each, and how that moves with age and build month.

A part has its share of the `PartMix`, times the factors of `lifecore.forecasting.causes`. From the
last band of age on, its trend with age is carried on, so a part that wears out gains on the others.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lifecore.arrays import TINY, Columns, Floats, Ints, first_indices, number_columns, total_by
from lifecore.fleet.tables import Failures
from lifecore.forecasting.causes import Pattern, relative_prices
from lifecore.groups.part_mix import PartMix, claims_by_product

_SLOPES_DIFFER = 0.4
"""By so much the parts of one mode are taken to differ in the slope of log-hazard on log-age."""
_PRICE_VARIANCE = 0.5  # That of a single claim's cost, over the square of its mean.


@dataclass(frozen=True)
class Outlook:
    """A product's shares of a mode's cells. The last of its `parts` is -1, for new ones."""

    parts: Ints
    place: Ints
    """Each cell's column in `shares`, which stands for a build month and an age."""
    shares: Floats
    factors: Floats
    """Each part's share of all failures to come, over its share of the mix."""
    variances: Floats
    """Those of the logs of the `factors`."""


@dataclass(frozen=True)
class ModeParts:
    """What the claims of one mode show. Prices and patterns have a last row for new parts."""

    mix: PartMix
    prices: Floats
    """The cost of a claim on each part, over that of the mode."""
    price_variances: Floats
    by_build: Pattern
    by_age: Pattern
    age_bands: Floats
    late_age: float
    """The typical age of the claims in the last band that has any."""
    slopes: Floats
    """How the log of each part's share moves with log-age."""

    @classmethod
    def fit(
        cls,
        claims: Failures,
        labels: tuple[Ints, Ints, Ints],
        products: int,
        chances: Floats,
        age_bands: Floats,
    ) -> Self:
        """Take the `labels` of each claim: the numbers of its product and part, and its build.

        `chances` holds each part's chance of being common to the products.
        """
        product, part, build = labels
        counts = claims_by_product(product, part, claims.count, products)
        age_band = np.searchsorted(age_bands, claims.upper)
        by_age = Pattern.of(part, age_band, claims.count, product)
        band = np.searchsorted(by_age.places, age_band)
        logs = np.log(claims.age.clip(claims.age.mean() / 100 + TINY))
        log_ages = total_by(band, claims.count * logs, 0) / (total_by(band, claims.count, 0) + TINY)
        return cls(
            mix=PartMix.fit(counts, chances),
            prices=np.append(relative_prices(part, claims.cost, claims.count), 1.0),
            price_variances=_PRICE_VARIANCE / (np.append(counts.sum(axis=0), 0) + 1),
            by_build=Pattern.of(part, build, claims.count, product, (by_age, age_band)),
            by_age=by_age,
            age_bands=age_bands,
            late_age=float(np.exp(log_ages[-1])),
            slopes=by_age.slopes(log_ages, _SLOPES_DIFFER),
        )

    def outlook(self, product: int, cells: Columns, claims: Floats) -> Outlook:
        """Divide a projection's cells of this mode, which have so many `claims` to come."""
        # 1. Gather the cells by build month, band of age, and how far they lie past `late_age`.
        start, end, last = cells["age_from"], cells["age_to"], self.by_age.places[-1]
        band = np.searchsorted(self.age_bands, end).clip(max=last)
        age = np.where(np.isinf(end), start, (start + end) / 2)
        older = np.log(age / self.late_age + TINY).clip(-1).round(1) * (band == last)
        place = number_columns(np.array([cells["build_month"], band, older]))
        first = first_indices(place)
        build, band, older = cells["build_month"][first], band[first], older[first]

        # 2. Work out the shares there.
        parts, mix = np.append(self.mix.parts_of(product), -1), self.mix.mean(product)
        shares = mix[:, None] * self.by_build.factors(parts, build)
        shares *= self.by_age.factors(parts, band) * np.exp(np.outer(self.slopes[parts], older))
        shares /= shares.sum(axis=0)

        # 3. The factors are uncertain, and a trend with age may not go on as it has.
        weights = total_by(place, claims + TINY, 0) / np.sum(claims + TINY)
        variances = self.by_build.variances(parts, build, weights)
        variances += self.by_age.variances(parts, band, weights)
        variances += (_SLOPES_DIFFER * older.clip(0) @ weights) ** 2
        return Outlook(parts, place, shares, (shares @ weights + TINY) / (mix + TINY), variances)
