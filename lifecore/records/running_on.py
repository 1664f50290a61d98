"""The parts whose claims run on past the end of cover, while those on other parts stop.

Goodwill that is not marked as such, or a wrong length of cover, touches all parts alike. So each
part is compared with the others, by its claims just before and just after the end of cover.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import betainc

from lifecore.records.claim_ages import AGE, COVER
from lifecore.records.kinds import cost_columns

_GRACE, _WINDOW, _HALF_YEAR = 1.0, 12.0, 6  # Months. Dates may be a little off.
_FEWEST, _ENOUGH_TO_COMPARE, _TIMES, _LEAST_SHARE, _CHANCE = 3, 10, 3.0, 0.2, 1e-3
_SELDOM = 0.2
Column = Literal["mode", "part_number"]


@dataclass(frozen=True, eq=False)
class RunningOn:
    column: Column
    name: str
    claims: pd.DataFrame

    def __str__(self) -> str:
        return f"the {self.column.replace('_', ' ')} {self.name}"

    @property
    def late(self) -> pd.DataFrame:
        return self.claims[is_past(self.claims)]

    @property
    def months(self) -> int:
        """The age that its claims reach, rounded up to half a year. A stray date is left out."""
        oldest = float(self.late[AGE].quantile(0.98, interpolation="lower"))
        return _HALF_YEAR * ceil((oldest - _GRACE / 2) / _HALF_YEAR)

    @property
    def entry(self) -> dict[str, object]:
        """The entry of `cover` that its claims suggest.

        It pays no cost that is filled far less often past the cover than on all its claims.
        """
        columns = cost_columns(self.late.columns)
        late, every = ((rows[[*columns.values()]] > 0).mean() for rows in (self.late, self.claims))
        filled = [name for name, at in columns.items() if late[at] >= _SELDOM * every[at]]
        pays = {"pays": filled} if 0 < len(filled) < len(columns) else {}
        return {f"{self.column}s": [self.name], "months": self.months, **pays}


def is_past(claims: pd.DataFrame, cover: str = COVER) -> pd.Series:
    return claims[AGE] > claims[cover] + _GRACE


def running_on(claims: pd.DataFrame) -> list[RunningOn]:
    """Find them among ordinary claims with their ages and covers.

    A mode is named, unless only some of its part numbers run on.
    """
    if not is_past(claims).any():
        return []
    found, modes = [], list(_standing_out(claims, "mode"))
    for mode in modes:
        found += list(_standing_out(claims[claims["mode"] == mode.name], "part_number")) or [mode]
    others = claims[~claims["mode"].isin([mode.name for mode in modes])]
    return [*found, *_standing_out(others, "part_number")]


def _standing_out(claims: pd.DataFrame, column: Column) -> Iterator[RunningOn]:
    past, over = is_past(claims), claims[AGE] - claims[COVER]
    window = np.minimum(claims[COVER] / 2, _WINDOW)
    near = {"before": over.between(-window, 0), "after": past & (over <= window + _GRACE)}
    counts = (
        pd.DataFrame(near).mul(claims["count"], axis=0).groupby(claims[column].fillna("")).sum()
    )
    # Rare parts would seem to stop by chance alone, so they are compared with only as one.
    groups = counts.groupby(counts.index.where(counts["before"] >= _ENOUGH_TO_COMPARE, "")).sum()
    for name, before, after in counts[counts["after"] >= _FEWEST].itertuples():
        stop = _TIMES * groups["after"] * before < after * groups["before"]
        rest_before, rest_after = groups[stop].sum()
        if name and rest_before >= max(_LEAST_SHARE * (counts["before"].sum() - before), 1):
            share = (before + after) / (before + after + rest_before + rest_after)
            # The chance that it has so many of the late claims, were it like the rest.
            if betainc(after, rest_after + 1, share) * len(counts) < _CHANCE:
                yield RunningOn(column, name, claims[claims[column] == name])


def cover_shown(ages: pd.Series) -> float | None:
    """Return the first half-year, from a year on, at whose end the claims fall by half at once."""
    for end in range(2 * _HALF_YEAR, int(np.nan_to_num(ages.max())), _HALF_YEAR):
        before, after = (ages.between(a, a + 3).sum() for a in (end - 3, end + _GRACE))
        if before > 2 * after and betainc(before, after + 1, 0.5) < _CHANCE:
            return end
    return None
