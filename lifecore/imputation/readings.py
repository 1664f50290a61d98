"""The rate of usage, from the meters' readings on claims.

A claim is on record only if it came within the limit, so each reading is a draw from its mode's
lognormal, cut off there. Heavy users fail sooner of a mode that usage drives, and its readings lie
higher by γ·σ². So modes can be told from each other, or from a stated median. One mode alone, with
no stated median, cannot show what drives it; nor does the forecast need that.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np
from scipy import special

from lifecore.arrays import Flags, Floats, Ints, number_columns, square_root, total_by
from lifecore.errors import InputError
from lifecore.fleet.cover import past_usage_limit
from lifecore.fleet.estimate import Estimate
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.modes import group_name
from lifecore.fleet.usage import Usage
from lifecore.imputation.monthly_summary import rounded_ages
from lifecore.imputation.posterior import posterior, spread_out
from lifecore.records.unit_history import falling_readings
from lifecore.records.wording import plural

FEWEST_READINGS, _ENOUGH_AT_KNOWN_AGES = 5, 30
# Standard deviations of the log of the rate of usage, and the further spread among young units.
_USUAL_SPREAD, _LEAST_SPREAD, _USUAL_EARLY_SPREAD = 0.6, 0.3, 0.2
_SPREAD_PER_MEDIAN_DEVIATION = 1.48  # As in a normal distribution.
# In standard deviations: for any reading, and for one that would put its claim out of cover.
_ABSURD, _ABSURD_BEYOND = 4.5, 3.0
# Readings may differ from a stated median fourfold, and lie higher still by γ·σ² for this γ.
_LOG_MOST_RATIO, _STEEPEST_WEAR = np.log(4), 3.0
# The spread of γ over the shape: round a half before any reading, and round 0 or 1 if a mode is
# driven either by time or by usage.
_WIDE_PRIOR, _NARROW_PRIOR = 0.5, 0.15


@dataclass(frozen=True)
class Readings:
    """Which of a fleet's failures have a reading to go by, and which came past the limit."""

    fleet: Fleet
    sound: Flags
    beyond: Flags
    notes: tuple[str, ...]

    @classmethod
    def screened(cls, fleet: Fleet, median: float | None) -> Self:
        """Sort out a fleet's readings. `median` is the usage per month, if the user states it."""
        claims, count = fleet.failures, fleet.failures.count
        falls, read = _falls(fleet), claims.usage > 0
        # A guessed age makes the rates look more spread than they are.
        vague = claims.guessed & (
            fleet.totals_only or count[read & ~claims.guessed].sum() >= _ENOUGH_AT_KNOWN_AGES
        )
        used = read & ~vague
        with np.errstate(all="ignore"):
            rates = np.log(claims.usage / claims.age)
        centre, spread = np.log(median or 1.0), _USUAL_SPREAD if median else np.inf
        if count[used].sum() >= FEWEST_READINGS:
            centre = _median(rates[used], count[used])
            deviation = _median(np.abs(rates - centre)[used], count[used])
            spread = max(_SPREAD_PER_MEDIAN_DEVIATION * deviation, _LEAST_SPREAD)
            _require_agreement(fleet.product, median, centre, spread)
        far = np.abs(np.where(read, rates - centre, 0)) / np.sqrt(spread**2 + 0.1 / claims.age)
        over = claims.usage > fleet.cohorts.usage_limit[claims.cohort]
        absurd = (claims.usage < 0) | ((claims.usage == 0) & (claims.age > 1))
        absurd |= far > np.where(over, _ABSURD_BEYOND, _ABSURD)
        over &= ~absurd
        if count[over].sum() > max(count[read].sum() / 2, FEWEST_READINGS):
            raise InputError(
                f"{fleet.product}: most readings lie past warranty_usage. "
                "Give the limit in the unit of the usage column."
            )
        beyond = past_usage_limit(over, claims.usage, count, np.zeros(count.size, dtype=np.int64))
        unused = {
            "no usage reading": np.isnan(claims.usage),
            "a usage reading that is lower than the unit's last": falls & ~absurd & ~over,
            "a usage reading that is absurd for the unit's age": absurd,
            "a usage reading past the limit": over & ~beyond,
            "a usage reading at an age that is not known": read & vague & ~falls & ~absurd & ~over,
        }
        parts = [
            f"{plural(count[rows].sum(), 'claim has', 'claims have')} {what}"
            for what, rows in unused.items()
            if rows.any()
        ]
        still = "Such claims still count as failures, but not toward the estimate of usage."
        notes = [f"{'; '.join(parts)}. {still}"] * bool(parts)
        if beyond.any():
            late = plural(count[beyond].sum(), "failure was", "failures were")
            notes.append(f"{late} past the usage limit, and so left out.")
        return cls(fleet, used & ~falls & ~absurd & ~over, beyond, tuple(notes))

    @property
    def count(self) -> int:
        return int(self.fleet.failures.count[self.sound].sum())

    def usage(
        self, groups: Sequence[tuple[str, ...]], median: float | None, shapes: Floats
    ) -> Usage:
        """Fit the rate of usage to the sound readings, given each group's Weibull shape."""
        claims, size = self.fleet.failures, len(groups)
        number = {mode: at for at, modes in enumerate(groups) for mode in modes}
        group = np.array([number[mode] for mode in claims.labels], dtype=np.int64)
        limits = self.fleet.cohorts.usage_limit[claims.cohort]
        weights, rates = claims.count[self.sound], np.log((claims.usage / claims.age)[self.sound])
        ages, at = rounded_ages(claims.age[self.sound])
        room = np.log(limits[self.sound] / ages[at])
        cell = number_columns(np.array([group[self.sound], at, room]))
        first = np.unique(cell, return_index=True)[1]
        count, total, squares = (total_by(cell, weights * rates**k, first.size) for k in range(3))
        ages, room, of_cell = ages[at][first, None], room[first, None], group[self.sound][first]

        centre = np.log(median) if median else total.sum() / count.sum()
        mean = np.array([centre, np.log(_USUAL_SPREAD), np.log(_USUAL_EARLY_SPREAD), *[0.5] * size])
        spreads = np.array([0.05 if median else 2.0, 0.3, 1.0, *[_WIDE_PRIOR] * size])
        usage = Usage(tuple(groups), np.full(size, 1 / size), shapes, mean, np.diag(spreads))

        def log_likelihood(theta: Floats) -> Floats:
            trial = replace(usage, theta=theta)
            rate, spread = trial.log_rates[of_cell], trial.spread_at(ages)
            misses = squares[:, None] - 2 * total[:, None] * rate + count[:, None] * rate**2
            within = np.log(spread) + special.log_ndtr(np.minimum((room - rate) / spread, 40))
            return np.asarray(-count @ within - np.sum(misses / spread**2, axis=0) / 2)

        fit = posterior(log_likelihood, mean, spreads, mean)
        usage = replace(usage, theta=fit.mean, errors=square_root(fit.covariance))
        # A claim stands also for those of its mode that came past the limit.
        covered = np.ones(group.size)
        for at_group, modes in enumerate(groups):
            rows = group == at_group
            covered[rows] = usage.of_modes(set(modes)).covered(claims.age[rows], limits[rows])
        mix = total_by(group, claims.count * ~self.beyond / covered.clip(0.1), size) + 1e-9
        return replace(usage, mix=mix / mix.sum())


def usage_estimates(usage: Usage) -> list[Estimate]:
    """Estimate the median and spread of usage, and the chance that it drives each group of modes.

    Each group is taken to be driven either by usage or by time.
    """
    covariance, size = usage.errors @ usage.errors.T, len(usage.groups)
    choices = np.array(list(product((0.0, 1.0), repeat=size)))
    # Trading the wide prior of γ for a narrow one is like observing γ once more.
    noise = 1 / (_NARROW_PRIOR**-2 - _WIDE_PRIOR**-2)
    seen = noise * (choices / _NARROW_PRIOR**2 - 0.5 / _WIDE_PRIOR**2) - usage.theta[3:]
    inverse = np.linalg.inv(covariance[3:, 3:] + noise * np.eye(size))
    weights = special.softmax(-np.sum(seen @ inverse * seen, axis=1) / 2)
    gain = covariance[0, 3:] @ inverse
    centres = usage.theta[0] + seen @ gain
    centre = weights @ centres
    variance = covariance[0, 0] - gain @ covariance[0, 3:] + weights @ (centres - centre) ** 2
    logs = {
        "usage per month": (centre, np.sqrt(variance)),
        "usage spread": (usage.theta[1], np.sqrt(covariance[1, 1])),
    }
    estimates = []
    for name, (log, error) in logs.items():
        draws = np.exp(spread_out(np.array([log]), error * np.eye(1)))
        estimates.append(Estimate.of_draws(name, float(np.exp(log)), draws))
    for modes, chance in zip(usage.groups, weights @ choices, strict=True):
        group = group_name(modes) if size > 1 else None
        estimates.append(Estimate("driven by usage", group, float(chance)))
    return estimates


def _require_agreement(product: str, median: float | None, centre: float, spread: float) -> None:
    """Refuse a stated median that the readings contradict, as when it is in another unit."""
    highest = _LOG_MOST_RATIO + _STEEPEST_WEAR * spread**2
    if median and not -_LOG_MOST_RATIO < centre - np.log(median) < highest:
        raise InputError(
            f"{product}: usage_per_month is {median:,g}, but the readings show about "
            f"{np.exp(centre):,.3g} a month. Give it for one month, in the unit of the readings."
        )


def _falls(fleet: Fleet) -> Flags:
    """Flag the readings below the one before, in the cohorts that are a single unit."""
    claims, parent = fleet.failures, fleet.parents[1][fleet.failures.cohort]
    single = (fleet.by_parent(fleet.cohorts.units * 1.0) == 1)[parent]
    usage = np.where(single & (claims.usage >= 0), claims.usage, np.nan)
    return falling_readings(parent, claims.time, usage)


def _median(values: Floats, counts: Ints) -> float:
    return float(np.quantile(values, 0.5, weights=counts, method="inverted_cdf"))
