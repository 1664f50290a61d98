"""A forecast's claims by part, with draws of how uncertain each part's share is.

Within each mode that is forecast, a part has its share of the `PartMix`, times the factors for age
and build month of `lifecore.forecasting.causes`. A product that shares a model learns all of that
from its pool's claims too.
"""

from collections.abc import Callable, Hashable, Iterator, Set
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import TINY, Floats, Ints, total_by
from lifecore.fleet.exposure import UNREPORTED
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import Failures, Labels
from lifecore.forecasting.causes import UNNAMED, ClaimsOnRecord, Pattern, relative_prices
from lifecore.forecasting.forecaster import Forecaster
from lifecore.forecasting.projection import Projection
from lifecore.groups.member import MemberForecaster
from lifecore.groups.part_mix import PartMix, chances_of_being_common, claims_by_product
from lifecore.records.approval import approval_chances
from lifecore.sampling import normals
from lifecore.streams import RandomStreams

Naming = Callable[[Failures], Labels]
"""It names the part of each claim. It must be hashable, since what it leads to is kept."""
_SLOPES_DIFFER = 0.4
"""By so much the parts of one mode are taken to differ in the slope of log-hazard on log-age."""
_PRICE_VARIANCE = 0.5  # That of a single claim's cost, over the square of its mean.


@dataclass(frozen=True)
class ModeShares:
    """How one mode's cells of a projection divide. The last of the `names` is for new parts."""

    names: Labels
    cells: Ints
    place: Ints
    """Each cell's column in `shares`, which stands for a build month and a band of age."""
    shares: Floats
    prices: Floats
    """The cost of a claim on each part, over that of the mode."""
    price_variances: Floats
    draws: Floats
    """Parts × draws: the shares of all failures to come."""

    def of(self, amounts: Floats) -> Floats:
        """Share out claims that are given for every cell of the projection."""
        return np.asarray(self.shares @ total_by(self.place, amounts[self.cells], 0))


@dataclass(frozen=True)
class _ModeRecord:
    """What the claims of one mode show. The `prices` and patterns have a row for new parts."""

    names: Labels
    mix: PartMix
    by_build: Pattern
    by_age: Pattern
    prices: Floats
    claims: Floats
    late_age: float
    """The mean age of the claims in the last band, whose factors stand for all later ages."""


@dataclass(frozen=True)
class PartRecord:
    """The claims that show which parts a product uses under one cover: its own, or its pool's."""

    fleet: Fleet
    streams: RandomStreams
    own_streams: RandomStreams
    member: int
    members: int
    member_of_failure: Ints
    member_of_claim: Ints
    """For each of the whole records' claims, of every kind and cover."""

    @classmethod
    def of(cls, forecaster: Forecaster) -> Self:
        fleet, own = forecaster.fleet, forecaster.fits.streams
        if not isinstance(forecaster, MemberForecaster):
            claims = len(fleet.records.claims) if fleet.records else 0
            return cls(fleet, own, own, 0, 1, 0 * fleet.failures.cohort, np.zeros(claims, np.int64))
        place, joined = forecaster.place, forecaster.place.model.joined
        pool = place.of_pool
        members = joined.members(pool.fleet)[pool.fleet.failures.cohort], joined.member_of_claim
        return cls(pool.fleet, pool.fits.streams, own, place.member, len(joined.products), *members)

    def by_mode(self, projection: Projection, naming: Naming, draws: int) -> Iterator[ModeShares]:
        """Divide each of a projection's modes. One without claims goes to new parts alone."""
        assert projection.on_record is not None
        for mode, recorded in enumerate(projection.on_record.recorded_modes):
            cells = np.flatnonzero(projection.cells["mode"] == mode)
            fit = partial(self._fit, naming, recorded)
            record = self.fleet.memo.once(("parts", naming, recorded), fit)
            if record is None or not cells.size:
                yield ModeShares(
                    *(np.array([UNNAMED], object), cells, 0 * cells, np.ones((1, cells[:1].size))),
                    *(np.ones(1), np.zeros(1), np.ones((1, draws))),
                )
            else:
                yield self._shares(record, projection, cells, mode, draws)

    def _fit(self, naming: Naming, modes: Set[str]) -> _ModeRecord | None:
        failures = self.fleet.failures
        if not (rows := failures.of_modes(modes)).any():
            return None
        every, names, chances = self.fleet.memo.once(("common parts", naming), self._common(naming))
        seen, member = failures.take(rows), self.member_of_failure[rows]
        parts, part = np.unique(every[rows], return_inverse=True)
        claims = claims_by_product(member, part, seen.count, self.members)
        band = np.searchsorted(self._age_bands, seen.upper)
        late = band == band.max()
        return _ModeRecord(
            np.append(names[parts], UNNAMED),
            PartMix.fit(claims, chances[parts]),
            Pattern.of(part, self.fleet.cohorts.build[seen.cohort], seen.count, member),
            Pattern.of(part, band, seen.count, member),
            np.append(relative_prices(part, seen.cost, seen.count), 1.0),
            np.append(claims.sum(axis=0), 0.0),
            float(np.average(seen.age[late], weights=seen.count[late] + TINY)),
        )

    def _common(self, naming: Naming) -> Callable[[], tuple[Ints, Labels, Floats]]:
        def fit() -> tuple[Ints, Labels, Floats]:
            part, names = pd.factorize(naming(self.fleet.failures), sort=True)
            counts = self.fleet.failures.count
            claims = claims_by_product(self.member_of_failure, part, counts, self.members)
            return part, np.asarray(names, object), chances_of_being_common(claims)

        return fit

    @property
    def _age_bands(self) -> Floats:
        return self.fleet.memo.once("age bands", lambda: ClaimsOnRecord(self.fleet, ()).age_bands)

    def _shares(
        self, record: _ModeRecord, projection: Projection, cells: Ints, mode: int, draws: int
    ) -> ModeShares:
        # 1. The expected shares, for each build month and band of age.
        ahead = {name: values[cells] for name, values in projection.cells.items()}
        bands, parts = self._age_bands, np.append(record.mix.parts_of(self.member), -1)
        place = ahead["build_month"] * (bands.size + 1) + np.searchsorted(bands, ahead["age_to"])
        place, distinct = pd.factorize(place)
        build, band = np.divmod(distinct, bands.size + 1)
        mean = record.mix.mean(self.member)
        shares = mean[:, None] * record.by_build.factors(parts, build)
        shares *= record.by_age.factors(parts, band)
        shares /= shares.sum(axis=0)

        # 2. How uncertain the factors are, and how far the shares may move on at higher ages.
        claims = ahead["claims"] * (ahead["month"] != UNREPORTED) + TINY
        weights = total_by(place, claims, 0) / claims.sum()
        variances = record.by_build.variances(parts, build, weights)
        variances += record.by_age.variances(parts, band, weights)
        older = np.log(np.maximum(ahead["age_from"] / max(record.late_age, TINY), 1))
        variances += (_SLOPES_DIFFER * np.average(older, weights=claims)) ** 2

        # 3. Draw them. A part is misjudged alike in every product that uses it.
        names, rng = record.names[parts], self.own_streams("parts", mode)
        drawn = record.mix.draw(self.member, draws, self.streams, rng)
        drawn *= (shares @ weights / (mean + TINY))[:, None]
        drawn *= self.errors("share", names, variances, draws)
        of_prices = _PRICE_VARIANCE / (record.claims[parts] + 1)
        drawn /= drawn.sum(axis=0)
        return ModeShares(names, cells, place, shares, record.prices[parts], of_prices, drawn)

    def errors(self, use: str, names: Labels, variances: Floats, draws: int) -> Floats:
        """Draw parts × draws factors with a mean of 1. They are the same in every product."""
        scores = np.array([normals(self.streams.shared(use, name), draws) for name in names])
        return np.asarray(np.exp(np.sqrt(variances)[:, None] * scores - variances[:, None] / 2))

    def among(
        self, key: Hashable, choose: Callable[[pd.DataFrame], np.ndarray], draws: int
    ) -> tuple[Labels, Floats, float]:
        """Return the parts of some claims of any kind, their shares, and the number of claims.

        The shares are parts × (the mean, and then each draw), with a last row for new parts.
        `choose` flags those among all claims, and the `key` tells such choices apart.
        """

        def fit() -> tuple[Labels, PartMix | None]:
            assert self.fleet.records is not None
            every = self.fleet.records.claims
            counts = every["count"].to_numpy() * approval_chances(every) * choose(every)
            named = every["part_number"].to_numpy(object, na_value=UNNAMED)[rows := counts > 0]
            part, names = pd.factorize(named, sort=True)
            claims = claims_by_product(self.member_of_claim[rows], part, counts[rows], self.members)
            mix = PartMix.fit(claims, chances_of_being_common(claims)) if rows.any() else None
            return np.append(np.asarray(names, object), UNNAMED), mix

        names, mix = self.fleet.memo.once(("parts among", key), fit)
        if mix is None:
            return names, np.ones((1, 1 + draws)), 0.0
        drawn = mix.draw(self.member, draws, self.streams, self.own_streams("parts", key))
        shares = np.column_stack([mix.mean(self.member), drawn])
        return names[np.append(mix.parts_of(self.member), -1)], shares, mix.of_classes.sum()
