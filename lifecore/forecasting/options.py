"""What a forecast is asked for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from math import inf, isfinite
from numbers import Integral, Real
from typing import Any, Self, get_args

from lifecore import names
from lifecore.adaptive.changes import Change
from lifecore.adaptive.prior import Prior
from lifecore.arrays import as_tuple
from lifecore.errors import InputError
from lifecore.fitting.families import WITH_PIVOTS, family_named
from lifecore.fleet.fleet import Fleet
from lifecore.names import DEFAULT_LEVELS, MAX_HORIZON, Horizon, MethodName, Resampling


@dataclass(frozen=True)
class ForecastOptions:
    """The options of `forecast` and `recall_risk` as one object, to use for many fleets.

    Parameters
    ----------
    horizon, step, methods, families, levels, replicates, resampling
        As in `forecast`.
    shape, by_mode, cost_per_claim, withhold_stale, prior
        As in `forecast`.
    cost_trend, changes, like, withhold_absurd, factors
        As in `forecast`.

    Examples
    --------
    >>> options = lifecore.ForecastOptions(horizon=3, levels=0.9, replicates=500)
    >>> lifecore.forecast(fleet, options=options).levels
    (0.9,)
    """

    horizon: Horizon = 12
    step: float = 1.0
    methods: tuple[str, ...] = ()
    families: tuple[str, ...] = ()
    levels: tuple[float, ...] = DEFAULT_LEVELS
    replicates: int = 10_000
    resampling: Resampling = "auto"
    shape: float | None = None
    by_mode: bool = True
    cost_per_claim: float | None = None
    withhold_stale: bool = True
    prior: Prior | None = None
    cost_trend: float | None = None
    changes: tuple[Change, ...] = ()
    like: Fleet | None = None
    withhold_absurd: bool = True
    factors: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in ("methods", "families", "levels", "factors"):
            object.__setattr__(self, name, tuple(dict.fromkeys(as_tuple(getattr(self, name)))))
        object.__setattr__(self, "changes", Change.all_of(self.changes))
        for family in self.families:
            family_named(family)
        if faults := [*self._bad_values(), *self._conflicts()]:
            raise InputError(faults[0])
        object.__setattr__(self, "levels", tuple(sorted(self.levels)))

    @classmethod
    def of_call(cls, arguments: Mapping[str, Any]) -> Self:
        """Read the options from the arguments of a call: each by name, or all as `options`."""
        named, given = cls(**{f.name: arguments[f.name] for f in fields(cls)}), arguments["options"]
        if given is None:
            return named
        if named != cls() or not isinstance(given, cls):
            raise InputError("Give options as a ForecastOptions, or each by name, but not both.")
        return given

    def notes_for(self, fleet: Fleet) -> tuple[str, ...]:
        """Return a note on each option that has no effect on this fleet."""
        absent = (name for name in self.factors if name not in fleet.attributes)
        notes = [f"The factor {name} has no effect: no unit has a value of it." for name in absent]
        unused: tuple[str, ...] = ()
        cause = ""
        if fleet.calendar is None:
            unused, cause = ("cost_trend", "changes", "like"), "without dates"
        elif fleet.totals_only:
            unused, cause = ("changes", "factors"), "where failures name no cohort"
        else:
            notes += [note for change in self.changes for note in change.warnings(fleet)]
        notes += [f"{name} has no effect {cause}." for name in unused if getattr(self, name)]
        if self.step != 1 and fleet.calendar:
            cause = "with dates, periods are calendar months"
            notes.append(f"step = {self.step:g} has no effect: {cause}.")
        return tuple(notes)

    def _conflicts(self) -> Iterator[str]:
        if self.shape is not None and set(self.families) - {"weibull"}:
            yield (
                "A given shape is a Weibull shape, and has no meaning for another family. "
                "Drop the shape or the family."
            )
        if self.shape is not None and set(self.methods) - {"plug-in", "weibayes"}:
            yield (
                "With a given shape nothing is left to bootstrap or adapt: the methods are "
                "weibayes and plug-in. Drop the shape or the method."
            )
        if self.methods == ("gpq",) and self.families and not set(self.families) & set(WITH_PIVOTS):
            yield (
                f"GPQ does not apply to {' or '.join(self.families)}: it needs a "
                f"log-location-scale family ({', '.join(WITH_PIVOTS)}). Use the direct method."
            )
        if self.shape is None and "weibayes" in self.methods:
            yield "The weibayes method needs a known Weibull shape. Set shape (--shape)."

    def _bad_values(self) -> Iterator[str]:
        methods, cost, trend = get_args(MethodName), self.cost_per_claim, self.cost_trend
        if self.horizon != "warranty" and not _is_whole(self.horizon, 1, MAX_HORIZON):
            yield f'The horizon must be a whole number from 1 to {MAX_HORIZON}, or "warranty".'
        if not (isfinite(self.step) and self.step > 0):
            yield "The step must be a number above 0."
        if set(self.methods) - set(methods):
            yield f"Choose methods from {', '.join(methods)}."
        if not self.levels or any(isinstance(p, str) or not 0 < p < 1 for p in self.levels):
            yield "A level must lie between 0 and 1, like 0.9."
        fewest, most = names.MIN_REPLICATES, names.MAX_REPLICATES
        if not _is_whole(self.replicates, fewest, most):
            yield f"Replicates must be a whole number from {fewest} to {most:,}."
        if self.resampling not in get_args(Resampling):
            yield "Resampling is auto, exact or grouped."
        if cost is not None and (isinstance(cost, Mapping | str) or not 0 <= cost < inf):
            yield "A claim's cost must be 0 or more. Give one number."
        if trend is not None and not (isinstance(trend, Real) and -1 < trend < 1):
            yield "cost_trend is a share a year between -1 and 1, like 0.04 for a rise of 4%."
        if self.like is not None and not isinstance(self.like, Fleet):
            yield "like must be the fleet of the predecessor, from make_fleet."


def _is_whole(value: object, lowest: int, highest: int) -> bool:
    return isinstance(value, Integral) and lowest <= int(value) <= highest
