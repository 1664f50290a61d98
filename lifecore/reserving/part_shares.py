"""A forecast's claims by part, with draws of how uncertain each part's share is.

A product that shares a model learns those shares from its pool's claims too.
"""

from collections.abc import Callable, Hashable, Iterator, Set
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import Floats, Ints, total_by
from lifecore.fleet.exposure import UNREPORTED
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import Failures, Labels
from lifecore.forecasting.causes import UNNAMED, ClaimsOnRecord
from lifecore.forecasting.forecaster import Forecaster
from lifecore.forecasting.projection import Projection
from lifecore.groups.member import MemberForecaster
from lifecore.groups.part_mix import PartMix, chances_of_being_common, claims_by_product
from lifecore.records.approval import approval_chances
from lifecore.reserving.mode_parts import ModeParts
from lifecore.sampling import normals
from lifecore.streams import RandomStreams

Naming = Callable[[Failures], Labels]
"""It names the part of each claim. It must be hashable, since what it leads to is kept."""


@dataclass(frozen=True)
class ModeShares:
    """How one mode's cells of a projection divide. The last of the `names` is for new parts."""

    names: Labels
    cells: Ints
    place: Ints
    """Each cell's column in `shares`, which stands for a build month and an age."""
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
            names, fitted = self.fleet.memo.once(("parts", naming, recorded), fit)
            if fitted is None:
                shares, one = np.ones((1, cells[:1].size)), np.ones((1, draws))
                yield ModeShares(names[-1:], cells, 0 * cells, shares, np.ones(1), np.zeros(1), one)
                continue
            ahead = {name: values[cells] for name, values in projection.cells.items()}
            own = fitted.outlook(
                self.member, ahead, ahead["claims"] * (ahead["month"] != UNREPORTED)
            )
            names, rng = names[own.parts], self.own_streams("parts", mode)
            drawn = fitted.mix.draw(self.member, draws, self.streams, rng) * own.factors[:, None]
            drawn *= self.errors("share", names, own.variances, draws)
            prices = fitted.prices[own.parts], fitted.price_variances[own.parts]
            yield ModeShares(
                names, cells, own.place, own.shares, *prices, drawn / drawn.sum(axis=0)
            )

    def _fit(self, naming: Naming, modes: Set[str]) -> tuple[Labels, ModeParts | None]:
        """Return the names of a mode's parts, and what its claims show if it has any."""
        failures, once = self.fleet.failures, self.fleet.memo.once
        every, names, chances = once(("common parts", naming), partial(self._all_parts, naming))
        rows = failures.of_modes(modes)
        parts, part = np.unique(every[rows], return_inverse=True)
        names, seen = np.append(names[parts], UNNAMED), failures.take(rows)
        if not rows.any():
            return names, None
        labels = self.member_of_failure[rows], part, self.fleet.cohorts.build[seen.cohort]
        bands = ClaimsOnRecord(self.fleet, ()).age_bands
        return names, ModeParts.fit(seen, labels, self.members, chances[parts], bands)

    def _all_parts(self, naming: Naming) -> tuple[Ints, Labels, Floats]:
        """Return each failure's part as a number, the names, and each one's chance to be common."""
        failures = self.fleet.failures
        part, names = pd.factorize(naming(failures), sort=True)
        claims = claims_by_product(self.member_of_failure, part, failures.count, self.members)
        return part, np.asarray(names, object), chances_of_being_common(claims)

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
