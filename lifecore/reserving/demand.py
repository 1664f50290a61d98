"""The demand for each part, in a form that adds up over covers and products draw by draw."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from lifecore.arrays import Columns, Floats, Ints
from lifecore.fleet.tables import Labels
from lifecore.forecasting.causes import UNNAMED
from lifecore.forecasting.distributions import Simulated

_AMOUNTS = "expected", "goodwill", "campaigns", "never_seen"
_MILLIONTHS = 1_000_000


@dataclass(frozen=True)
class PartDemand:
    """One part's repairs. All are whole numbers, so a sum does not depend on its order."""

    amounts: Ints
    """The expected repairs in millionths: all, goodwill, campaigns, and at ages never seen."""
    draws: np.ndarray
    """They have the smallest type that holds them, since a catalogue has thousands of parts."""

    def __add__(self, other: "PartDemand") -> "PartDemand":
        draws = np.add(self.draws, other.draws, dtype=np.int64, casting="unsafe")
        return PartDemand(self.amounts + other.amounts, _compact(draws))


@dataclass(frozen=True)
class Demand:
    """The demand of a cover, a product or the company. That for no known part is `UNNAMED`."""

    parts: Mapping[str, PartDemand] = field(default_factory=dict)

    @classmethod
    def of(cls, names: Labels, draws: Ints, **amounts: Floats) -> Self:
        """Take rows of draws, and their `_AMOUNTS` by name. A part may have several rows."""
        columns = [amounts.get(name, np.zeros(len(names))) for name in _AMOUNTS]
        whole = np.round(np.column_stack(columns) * _MILLIONTHS).astype(np.int64)
        rows = {name: names == name for name in dict.fromkeys(names)}
        return cls(
            {
                name: PartDemand(whole[own].sum(axis=0), _compact(draws[own].sum(axis=0)))
                for name, own in rows.items()
            }
        )

    def __add__(self, other: "Demand") -> "Demand":
        parts = dict(self.parts)
        for name, demand in other.parts.items():
            parts[name] = parts[name] + demand if name in parts else demand
        return Demand(parts)

    @property
    def expected(self) -> float:
        """The expected repairs, whatever their part."""
        return sum(int(part.amounts[0]) for part in self.parts.values()) / _MILLIONTHS

    @property
    def unassigned(self) -> float:
        """The expected repairs that are in no part's figures."""
        return float(self.parts[UNNAMED].amounts[0] / _MILLIONTHS) if UNNAMED in self.parts else 0.0

    def only(self, part_numbers: Collection[str]) -> Self:
        """Keep these parts, in any case, and what is unassigned."""
        wanted = {UNNAMED, *(name.casefold() for name in part_numbers)}
        return replace(self, parts={k: v for k, v in self.parts.items() if k.casefold() in wanted})

    def columns(self, level: float) -> Columns:
        """Return a row for each part, with the least `stock` that is enough with this chance."""
        names = sorted(self.parts.keys() - {UNNAMED})
        parts, tail = [self.parts[name] for name in names], np.array(1 - level)
        amounts = np.reshape([part.amounts for part in parts], (-1, len(_AMOUNTS))).T
        expected, goodwill, campaigns, _ = amounts / _MILLIONTHS
        return {
            "part_number": np.array(names, object),
            "expected": expected,
            "stock": np.fromiter((Simulated.of(one.draws).upper(tail) for one in parts), np.int64),
            "goodwill": goodwill,
            "campaigns": campaigns,
            "extrapolated_share": amounts[-1] / np.maximum(amounts[0], 1),
        }


def _compact(draws: Ints) -> np.ndarray:
    return draws.astype(np.min_scalar_type(draws.max()))
