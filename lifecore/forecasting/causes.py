"""The claims to come, shared out among the parts or the recorded modes that cause them.

A model forecasts each of its modes as a whole. A cause takes the share that it has had of that
mode, times a factor for the build month and one for the age. With d of its claims there, where its
share would give e, a factor is (d + k)/(e + k). So a part that wears out, or that is bad in some
months, gets its due. Its price is its own mean, drawn toward the mode's by k claims.
"""

from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import TINY, Columns, Floats, Ints, total_by
from lifecore.fleet.fleet import Fleet

CAUSES = {"part_number": "part_number", "recorded_mode": "mode"}
"""The axes that can be joined onto a projection, each with its column among the failures."""
UNNAMED = ""
_AGE_BANDS = 6
_PRIOR_CLAIMS = 5.0  # The k above.
_ROUNDS = 30


@dataclass(frozen=True)
class ClaimsOnRecord:
    """A fleet's claims so far, which tell how each forecast mode divides among its causes."""

    fleet: Fleet
    recorded_modes: Sequence[Set[str]]
    """For each mode of the projection, the modes that its claims name."""

    @cached_property
    def age_bands(self) -> Floats:
        """The ages that divide the claims into bands of like size."""
        return np.unique(self.fleet.failures.dividing_ages(_AGE_BANDS))

    def share_out(
        self, cells: Columns, cause: str, costs: Floats | None = None
    ) -> dict[str, Floats]:
        """Return the claims and the cost of a projection's cells that go to each `cause`.

        `costs` may give several rows of costs, each with a value for every cell, in place of the
        cells' own. What is to come in a mode that has had no claim yet is `UNNAMED`.
        """
        columns = [cells["claims"], *([cells["cost"]] if costs is None else costs)]
        is_cost = np.arange(len(columns)).clip(max=1)
        bands = self.age_bands.size + 1
        places = cells["build_month"] * bands + np.searchsorted(self.age_bands, cells["age_to"])
        to_come: dict[str, Floats] = {}
        for mode, recorded in enumerate(self.recorded_modes):
            if (ahead := cells["mode"] == mode).any():
                place, distinct = pd.factorize(places[ahead])
                amounts = [total_by(place, column[ahead], 0) for column in columns]
                for name, shares in self._shares(recorded, cause, *np.divmod(distinct, bands)):
                    shared = np.sum(shares[is_cost] * amounts, axis=1)
                    to_come[name] = to_come.get(name, 0.0) + shared
        return to_come

    def _shares(
        self, modes: Set[str], cause: str, builds: Ints, bands: Ints
    ) -> Iterable[tuple[str, Floats]]:
        """Name each cause, with its share of a mode's claims and cost in these builds and bands."""
        seen = self.fleet.failures.take(self.fleet.failures.of_modes(modes))
        if not seen.count.size:
            return [(UNNAMED, np.ones((2, 1)))]
        number, names = pd.factorize(or_unnamed(getattr(seen, CAUSES[cause])))
        band = np.searchsorted(self.age_bands, seen.upper)
        by_age = Pattern.of(number, band, seen.count)
        build = self.fleet.cohorts.build[seen.cohort]
        by_build = Pattern.of(number, build, seen.count, beside=(by_age, band))
        every = np.arange(len(names))
        claims = total_by(number, seen.count, 0)[:, None] * by_build.factors(every, builds)
        claims *= by_age.factors(every, bands)
        cost = claims * relative_prices(number, seen.cost, seen.count)[:, None]
        weights = np.stack([claims, cost], axis=1)
        return zip(names, weights / weights.sum(axis=0), strict=True)


def or_unnamed(names: np.ndarray) -> np.ndarray:
    """Return the names of parts or modes, with `UNNAMED` where there is none."""
    return np.where(pd.isna(names), UNNAMED, names.astype(object))


def or_null(names: np.ndarray) -> np.ndarray:
    """Return the names of parts or modes, with None for the `UNNAMED`."""
    return np.array([name or None for name in names], dtype=object)


@dataclass(frozen=True)
class Pattern:
    """How the causes' claims have fallen among some *places*: build months, or bands of age.

    The tables are causes × places. Their last row and column are empty, for any that is new.
    """

    places: Ints
    seen: Floats
    usual: Floats
    """The claims that a cause would have had if its share were the same in every place."""

    @classmethod
    def of(
        cls,
        cause: Ints,
        place: Ints,
        counts: Ints,
        product: Ints | int = 0,
        beside: "tuple[Pattern, Ints] | None" = None,
    ) -> Self:
        """Tally claims. If they are of several products, a cause has its own share in each.

        `beside` gives another pattern, and each claim's place in it. What that explains is then
        no part of this one: new builds have had only early failures, but will have late ones too.
        """
        places, place = np.unique(place, return_inverse=True)
        product = np.broadcast_to(product, cause.shape)
        causes, products, columns = cause.max() + 2, product.max() + 1, places.size + 1

        def table(row: Ints, rows: int, column: Ints, columns: int, claims: Ints) -> Floats:
            return total_by(row * columns + column, claims, rows * columns).reshape(rows, columns)

        other, stratum = beside or (None, 0 * place)
        of_causes = table(cause, causes, product, products, counts)
        usual = np.zeros((causes, columns))
        for one in np.unique(stratum)[:, None]:
            shares = of_causes * (other.factors(np.arange(causes), one) if other else 1)
            claims = table(product, products, place, columns, counts * (stratum == one))
            usual += shares / (shares.sum(axis=0) + TINY) @ claims
        return cls(places, table(cause, causes, place, columns, counts), usual)

    def factors(self, causes: Ints, places: Ints) -> Floats:
        """Return the factor of each of these causes in each of these places."""
        at = np.ix_(causes, self._columns(places))
        return np.asarray((self.seen[at] + _PRIOR_CLAIMS) / (self.usual[at] + _PRIOR_CLAIMS))

    def variances(self, causes: Ints, places: Ints, weights: Floats) -> Floats:
        """Return the variance of the log of each cause's mean factor, over weighted places ahead.

        It is 0 if they weigh as in the past, where the errors of the factors cancel.
        """
        usual = self.usual[causes]
        past = self.seen.sum(axis=0) / (self.seen.sum() + TINY)
        shift = total_by(self._columns(places), weights, past.size) - past
        return np.asarray(np.sum(shift**2 / (usual + _PRIOR_CLAIMS), axis=1))

    def slopes(self, values: Floats, spread: float) -> Floats:
        """Return how the log of each cause's share rises with a value that each place has.

        It is a multinomial logit with a normal prior of this `spread`. Each round matches the
        totals of the places and of the causes, and then takes a step of scoring.
        """
        seen, fitted = self.seen[:, :-1], self.usual[:, :-1].copy()
        slopes = np.zeros(len(seen))
        for _ in range(_ROUNDS):
            for axis in (0, 1):
                fitted *= seen.sum(axis, keepdims=True) / (fitted.sum(axis, keepdims=True) + TINY)
            centred = values - (fitted @ values / (fitted.sum(axis=1) + TINY))[:, None]
            score = np.sum(seen * centred, axis=1) - slopes / spread**2
            step = (score / (np.sum(fitted * centred**2, axis=1) + spread**-2)).clip(-0.5, 0.5)
            slopes += step
            fitted *= np.exp(step[:, None] * centred)
        return slopes

    def _columns(self, places: Ints) -> Ints:
        return np.where(
            np.isin(places, self.places), np.searchsorted(self.places, places), self.places.size
        )


def relative_prices(cause: Ints, cost: Floats, counts: Ints) -> Floats:
    """Return the cost of a claim of each cause, as a multiple of that of the whole mode."""
    priced = counts * np.isfinite(cost)
    claims, paid = total_by(cause, priced, 0), total_by(cause, priced * np.nan_to_num(cost), 0)
    if paid.sum() <= 0:
        return np.ones(claims.size)
    return np.asarray((paid * claims.sum() / paid.sum() + _PRIOR_CLAIMS) / (claims + _PRIOR_CLAIMS))
