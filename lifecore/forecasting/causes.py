"""The claims to come, shared out among the parts or the recorded modes that cause them.

A model forecasts each of its modes as a whole. A cause takes the share that it has had of that
mode, times a factor for the build month and one for the age. With d of its claims there, where its
share would give e, a factor is (d + k)/(e + k). So a part that wears out, or that is bad in some
months, gets its due. Its price is its own mean, drawn toward the mode's by k claims.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifecore.arrays import Floats, Ints, total_by
from lifecore.fleet.fleet import Fleet

CAUSES = {"part_number": "part_number", "recorded_mode": "mode"}
"""The axes that can be joined onto a projection, each with its column among the failures."""
UNNAMED = ""
_AGE_BANDS = 6
_PRIOR_CLAIMS = 5.0  # The k above.


@dataclass(frozen=True)
class ClaimsOnRecord:
    """A fleet's claims so far, which tell how each forecast mode divides among its causes."""

    fleet: Fleet
    recorded_modes: Mapping[str, frozenset[str]]
    """For each mode of the projection, the modes that its claims name."""

    @property
    def age_bands(self) -> Floats:
        """The ages that divide the claims into bands of like size."""
        return np.unique(self.fleet.failures.dividing_ages(_AGE_BANDS))

    def share_out(self, cells: pd.DataFrame, cause: str, axes: Sequence[str]) -> pd.DataFrame:
        """Return a projection's cells by `cause` and these other axes.

        What is to come in a mode that has had no claim yet is `UNNAMED`.
        """
        bands = self.age_bands
        cells = cells.assign(band=np.searchsorted(bands, cells["age_to"]))
        keys = list(dict.fromkeys(["mode", "build_month", "band", *axes]))
        cells = cells.groupby(keys, observed=True)[["claims", "cost"]].sum(min_count=1)
        cells, parts = cells.reset_index(), []
        for mode, recorded in self.recorded_modes.items():
            ahead = cells[cells["mode"] == mode]
            seen = self.fleet.failures.take(self.fleet.failures.of_modes(recorded))
            if not seen.count.size:
                parts.append(ahead.assign(**{cause: UNNAMED}))
                continue
            number, names = pd.factorize(pd.Series(getattr(seen, CAUSES[cause])).fillna(UNNAMED))
            build, band = self.fleet.cohorts.build[seen.cohort], np.searchsorted(bands, seen.upper)
            claims = (
                total_by(number, seen.count, names.size)[:, None]
                * _factors(number, build, seen.count, ahead["build_month"].to_numpy())
                * _factors(number, band, seen.count, ahead["band"].to_numpy())
            )
            cost = claims * _relative_prices(number, seen.cost, seen.count)[:, None]
            rows = ahead.iloc[np.tile(np.arange(len(ahead)), names.size)]
            rows = rows.assign(**{cause: names.repeat(len(ahead))})
            for name, weights in (("claims", claims), ("cost", cost)):
                rows[name] *= (weights / weights.sum(axis=0)).ravel()
            parts.append(rows)
        return pd.concat(parts)


def _factors(cause: Ints, place: Ints, counts: Ints, places_ahead: Ints) -> Floats:
    """Return each cause's factor in each of the build months or bands of age ahead."""
    places, place = np.unique(np.append(place, places_ahead), return_inverse=True)
    seen = np.zeros((cause.max() + 1, places.size))
    np.add.at(seen, (cause, place[: cause.size]), counts)
    usual = np.outer(seen.sum(axis=1), seen.sum(axis=0)) / seen.sum()
    return np.asarray((seen + _PRIOR_CLAIMS) / (usual + _PRIOR_CLAIMS))[:, place[cause.size :]]


def _relative_prices(cause: Ints, cost: Floats, counts: Ints) -> Floats:
    """Return the cost of a claim of each cause, as a multiple of that of the whole mode."""
    priced = counts * np.isfinite(cost)
    claims, paid = total_by(cause, priced, 0), total_by(cause, priced * np.nan_to_num(cost), 0)
    if paid.sum() <= 0:
        return np.ones(claims.size)
    return np.asarray((paid * claims.sum() / paid.sum() + _PRIOR_CLAIMS) / (claims + _PRIOR_CLAIMS))
