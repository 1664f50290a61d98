"""Each campaign's figures, added up over the products that it reaches."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import Ints
from lifecore.forecasting.distributions import Bounds
from lifecore.reserving.campaigns import CampaignOutlook

_SUMS = ["units", "done", "cost_to_date", "cost_pending", "cost_expected"]
_LEVEL = 0.9


@dataclass(frozen=True)
class CampaignTotals:
    hundredths: Mapping[str, Ints] = field(default_factory=dict)
    """By code: the `_SUMS`, and then the draws of the cost to come. Whole numbers add up alike in
    any order."""

    @classmethod
    def of(cls, outlooks: Iterable[CampaignOutlook], draws: int) -> Self:
        def figures(one: CampaignOutlook) -> Ints:
            sums = one.units, one.done, one.cost_to_date, one.cost_pending, one.outlay.cost.sum()
            values = np.append(sums, np.resize(one.outlay.cost_draws, draws))
            return np.asarray(np.round(100 * values).astype(np.int64))

        return cls({one.code: figures(one) for one in outlooks})

    def __add__(self, other: "CampaignTotals") -> "CampaignTotals":
        both = self.hundredths.keys() & other.hundredths.keys()
        sums = {code: self.hundredths[code] + other.hundredths[code] for code in both}
        return CampaignTotals({**self.hundredths, **other.hundredths, **sums})

    def to_frame(self) -> pd.DataFrame:
        rows = []
        for code in sorted(self.hundredths):
            sums, draws = np.split(self.hundredths[code] / 100, [len(_SUMS)])
            bounds = Bounds.of_draws(draws, sums[-1], (_LEVEL,))
            rows.append([code, *sums, bounds.lower.item(), bounds.upper.item()])
        frame = pd.DataFrame(rows, columns=["code", *_SUMS, "cost_lower", "cost_upper"])
        return frame.astype({"units": np.int64, "done": np.int64})
