"""What a forecast is asked for."""

from dataclasses import dataclass, field
from math import isfinite
from numbers import Integral
from typing import get_args

from lifecore.counts.adaptive.prior import Prior
from lifecore.errors import InputError
from lifecore.families import WITH_PIVOTS, family_named
from lifecore.names import (
    DEFAULT_LEVELS,
    MAX_HORIZON,
    MAX_REPLICATES,
    MIN_REPLICATES,
    Horizon,
    MethodName,
    Resampling,
)


@dataclass(frozen=True)
class Question:
    """The options of `forecast`, `recall_risk` and `backtest`, with their defaults."""

    horizon: Horizon = 12
    """A number of periods, or "warranty" for all claims that remain."""
    step: float = 1.0
    """The length of a period on the age clock."""
    methods: tuple[str, ...] = ()
    """Empty for adaptive, direct, GPQ and plug-in, as they apply."""
    families: tuple[str, ...] = ()
    """Empty to try all, and use the best by AIC and those that fit nearly as well."""
    levels: tuple[float, ...] = DEFAULT_LEVELS
    replicates: int = 10_000
    resampling: Resampling = "auto"
    shape: float | None = None
    """A known Weibull shape, which gives Weibayes bounds."""
    by_mode: bool = True
    cost_per_claim: float | None = None
    withhold_stale: bool = True
    prior: Prior = field(default_factory=Prior)

    def __post_init__(self) -> None:
        for name in ("methods", "families", "levels"):
            given = getattr(self, name)
            values = (given,) if isinstance(given, str | float) else given
            object.__setattr__(self, name, tuple(dict.fromkeys(values)))
        object.__setattr__(self, "levels", tuple(sorted(self.levels)))
        for family in self.families:
            family_named(family)
        for sound, cure in self._rules():
            if not sound:
                raise InputError(cure)

    def _rules(self) -> list[tuple[bool, str]]:
        methods, cost = get_args(MethodName), self.cost_per_claim
        whole = isinstance(self.horizon, Integral) and 1 <= int(self.horizon) <= MAX_HORIZON
        return [
            (
                whole or self.horizon == "warranty",
                f'The horizon must be a whole number from 1 to {MAX_HORIZON}, or "warranty".',
            ),
            (isfinite(self.step) and self.step > 0, "The step must be a number above 0."),
            (set(self.methods) <= set(methods), f"Choose methods from {', '.join(methods)}."),
            (
                bool(self.levels) and all(0 < level < 1 for level in self.levels),
                "A level must lie between 0 and 1, like 0.9.",
            ),
            (
                isinstance(self.replicates, Integral)
                and MIN_REPLICATES <= self.replicates <= MAX_REPLICATES,
                f"Replicates must be a whole number from {MIN_REPLICATES} to {MAX_REPLICATES:,}.",
            ),
            (self.resampling in get_args(Resampling), "Resampling is auto, exact or grouped."),
            (cost is None or (isfinite(cost) and cost >= 0), "A claim's cost must be 0 or more."),
            (
                self.shape is None or set(self.families) <= {"weibull"},
                "A given shape is a Weibull shape, and has no meaning for another family. "
                "Drop the shape or the family.",
            ),
            (
                self.shape is None or set(self.methods) <= {"plug-in", "weibayes"},
                "With a given shape nothing is left to bootstrap or adapt: the methods are "
                "weibayes and plug-in. Drop the shape or the method.",
            ),
            (
                self.methods != ("gpq",)
                or not self.families
                or bool(set(self.families) & set(WITH_PIVOTS)),
                f"GPQ does not apply to {' or '.join(self.families)}: it needs a "
                f"log-location-scale family ({', '.join(WITH_PIVOTS)}). Use the direct method.",
            ),
            (
                self.shape is not None or "weibayes" not in self.methods,
                "The weibayes method needs a known Weibull shape. Set shape (--shape).",
            ),
        ]
