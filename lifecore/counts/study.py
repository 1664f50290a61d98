"""The fits and bootstraps of one fleet, each made once and shared by every method."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifecore.arrays import Floats, total_by
from lifecore.bootstrap import TOO_LITTLE, Bootstrap, bootstrap
from lifecore.counts.costs import ClaimCost
from lifecore.counts.outlook import Outlook
from lifecore.counts.question import Question
from lifecore.curves import Curves
from lifecore.errors import InputError, WithheldError
from lifecore.families import FAMILIES, WITH_PIVOTS
from lifecore.fitting import Fit, fit_families
from lifecore.fleet import Fleet
from lifecore.life_table import LifeTable

Choice = tuple[Fit, ...]
"""One fit for each failure mode."""

AVERAGE = "average"
"""The family of a result that averages over several."""
NEARLY_AS_GOOD = 4.0
"""A family whose AIC is within this of the best fits nearly as well."""
_MOST_DRAWN_COUNTS = 25_000_000
_FEWEST_IN_A_MODE = 4
_MOST_MODES = 8
_FEWEST_TO_CHOOSE = 3
_FEWEST_COSTS = 5


@dataclass(frozen=True)
class Borrowing:
    """The hazard is that of another fleet, times a ratio that is known from these draws."""

    donor: Fleet
    ratio: float
    ratios: Floats


class Study:
    def __init__(
        self,
        fleet: Fleet,
        question: Question,
        rng: np.random.Generator,
        borrowing: Borrowing | None = None,
        other_modes: Curves | None = None,
    ) -> None:
        """`other_modes` takes units out of the fleet without their failures being counted."""
        self.other_modes = other_modes
        self.fleet, self.question, self.borrowing = fleet, question, borrowing
        self.outlook = Outlook.ahead_of(fleet, question.horizon, question.step)
        if self.outlook.horizon * question.replicates > _MOST_DRAWN_COUNTS:
            raise InputError(
                f"{fleet.product}: periods × replicates may not pass {_MOST_DRAWN_COUNTS:,}. "
                "Ask for fewer of one."
            )
        apart = question.by_mode and question.shape is None and borrowing is None
        self.modes = (
            _split_modes(fleet) if apart else {None: borrowing.donor if borrowing else fleet}
        )
        self._entropy = int(rng.integers(2**63))
        self._bootstraps: dict[tuple[int, str], Bootstrap] = {}

    def stream(self, *names: object) -> np.random.Generator:
        """A random stream of its own, so that no result depends on what else was asked for."""
        digest = hashlib.sha256(repr(names).encode()).digest()
        return np.random.default_rng([self._entropy, int.from_bytes(digest[:16])])

    @cached_property
    def tables(self) -> list[LifeTable]:
        return [LifeTable.from_fleet(fleet) for fleet in self.modes.values()]

    @cached_property
    def fits(self) -> list[tuple[Fit, ...]]:
        """For each mode, the best first."""
        if self.question.shape is not None:
            return [()]
        return [fit_families(table, self.question.families) for table in self.tables]

    def choose(self, family: str | None = None, among: tuple[str, ...] = ()) -> Choice:
        """That family for every mode, or else each mode's best, `among` some if given."""
        choice = []
        for fits in self.fits:
            fit = next(f for f in fits if f.family in ((family,) if family else among or FAMILIES))
            if not fit.ok:
                raise WithheldError(fit.reason)
            if not family and fit.aic > fits[0].aic + NEARLY_AS_GOOD:
                raise WithheldError(
                    f"The method does not apply to the {fits[0].family} family, and no family "
                    "that it applies to fits nearly as well."
                )
            choice.append(fit)
        shaped = any(f.ok and len(f.parameters) > 1 for fits in self.fits for f in fits)
        failures = sum(table.failure_count for table in self.tables)
        if not self.question.families and (failures < _FEWEST_TO_CHOOSE or not shaped):
            raise WithheldError(
                f"With {failures:g} failures at these ages, no finite estimate of how the risk "
                "changes with age can be trusted."
            )
        return tuple(choice)

    def rivals(self) -> list[Choice]:
        """The best choice again, with each other family in the modes where it is nearly as good."""
        best = self.choose()
        choices = {label(best): best}
        for name in dict.fromkeys(fit.family for fits in self.fits for fit in fits):
            own = [next(fit for fit in fits if fit.family == name) for fits in self.fits]
            rival = tuple(
                fit if fit.ok and fit.aic <= leader.aic + NEARLY_AS_GOOD else leader
                for fit, leader in zip(own, best, strict=True)
            )
            choices.setdefault(label(rival), rival)
        return list(choices.values())[1:]

    @cached_property
    def blend(self) -> tuple[list[Choice], Floats]:
        """The best choice and its rivals, where they have a bootstrap, and their Akaike weights.

        The exponential is a Weibull with no doubt about its shape, so it stands in only when alone.
        """
        usable = []
        for choice in (self.choose(), *self.rivals()):
            with suppress(WithheldError):
                self.bootstraps(choice)
                usable.append(choice)
        shaped = [choice for choice in usable if label(choice) != "exponential"]
        usable = shaped or (usable if self.question.families else [])
        if not usable:
            raise WithheldError(TOO_LITTLE)
        aic = np.array([sum(fit.aic for fit in choice) for choice in usable])
        weights = np.exp((aic.min() - aic) / 2)
        return usable, weights / weights.sum()

    def bootstraps(self, choice: Choice) -> list[Bootstrap]:
        """A family that only rivals the best gets a tenth of the replicates."""
        question = self.question
        for mode, fit in enumerate(choice):
            if (mode, fit.family) not in self._bootstraps:
                self._bootstraps[mode, fit.family] = bootstrap(
                    self.tables[mode],
                    fit.curve,
                    question.replicates if self._leads(mode, fit) else self.fewer_replicates,
                    self.stream("bootstrap", mode, fit.family),
                    question.resampling,
                )
        return [self._bootstraps[mode, fit.family] for mode, fit in enumerate(choice)]

    @property
    def fewer_replicates(self) -> int:
        return max(self.question.replicates // 10, min(self.question.replicates, 1_000))

    def _leads(self, mode: int, fit: Fit) -> bool:
        fits = self.fits[mode]
        for_gpq = next((f for f in fits if f.family in WITH_PIVOTS), None)
        return bool(self.question.families) or fit is fits[0] or fit is for_gpq

    @cached_property
    def costs(self) -> list[ClaimCost] | None:
        """For each mode. One with few costs of its own takes those of the whole product."""
        if self.question.cost_per_claim is not None:
            return [ClaimCost(self.question.cost_per_claim)] * len(self.modes)
        source = self.borrowing.donor if self.borrowing else self.fleet
        overall = ClaimCost.seen_in(source.failures)
        if overall is None:
            return None
        own = [ClaimCost.seen_in(fleet.failures) for fleet in self.modes.values()]
        return [cost if cost and cost.observed >= _FEWEST_COSTS else overall for cost in own]


def label(choice: Choice) -> str:
    return "+".join(dict.fromkeys(fit.family for fit in choice))


def _split_modes(fleet: Fleet) -> dict[str | None, Fleet]:
    """The fleet as each mode sees it. Modes that are too rare to fit are taken together."""
    labels = np.array([mode or "unknown" for mode in fleet.failures.mode], dtype=str)
    names, mode = np.unique(labels, return_inverse=True)
    counts = total_by(mode, fleet.failures.count, names.size)
    order = np.argsort(-counts, kind="stable")
    own = min(int(np.sum(counts >= _FEWEST_IN_A_MODE)), _MOST_MODES)
    if 0 < counts[order[own:]].sum() < _FEWEST_IN_A_MODE:
        own = max(own - 1, 0)
    sets = [order[place : place + 1] for place in range(own)] + [order[own:]] * (own < names.size)
    if len(sets) < 2:
        return {None: fleet}
    return {
        " + ".join(names[members[:3]]) + " + others" * (members.size > 3): fleet.counting(
            np.isin(mode, members)
        )
        for members in sets
    }
