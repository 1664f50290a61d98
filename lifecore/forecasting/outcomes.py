"""The simulation of a forecast: from drawn hazards to claims and their cost."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lifecore.adaptive.hazard import SETTLED_DRAWS, AdaptiveHazard
from lifecore.arrays import TINY, Floats, Ints, running_totals
from lifecore.costs.pricing import Pricing, Uninvoiced
from lifecore.fleet.exposure import PERIODS, Exposure
from lifecore.forecasting.calibration import calibrate
from lifecore.forecasting.distributions import Distribution, Exact, with_running_totals
from lifecore.forecasting.hazard_draws import HazardDraws
from lifecore.forecasting.hazards import Hazard, central_total
from lifecore.forecasting.simulator import CountSimulator


@dataclass(frozen=True)
class Outcomes:
    """What may happen. The draws have the axes (sold units, then any planned) × columns × draws."""

    expected: Floats
    """The expected claims, as modes × pools × columns."""
    expected_costs: Floats | None = None
    """Their cost, for all modes together."""
    counts: Ints | None = None
    """Calibration has no draws."""
    costs: Floats | None = None
    uninvoiced: Uninvoiced | None = None
    """The claims on record whose cost is still to be paid. They are in none of the columns."""
    uninvoiced_costs: Floats | None = None
    mode_means: Floats | None = None
    """Each mode's mean count given each draw. It is large, so only the adaptive method keeps it."""
    pricing: Pricing | None = None
    """The price of every cell. It is large too, so only the adaptive method keeps it."""
    price_factors: Floats | None = None
    """Each draw's prices over the expected ones. Again only the adaptive method keeps them."""
    exact: Sequence[Distribution] | None = None
    """The distribution of each period and running total, if the method needs no draws for it."""

    @classmethod
    def simulate(cls, drawn: HazardDraws, draws: int, levels: tuple[float, ...]) -> Self:
        """Simulate the first so many draws. Raises `WithheldError` if calibration breaks down."""
        model, exposure = drawn.model, drawn.exposure
        if model.method.calibrates:
            return cls(drawn.expected_claims(), exact=_calibrated(drawn, levels))
        counts, means, expected = drawn.simulate(draws)
        exact = _exact(exposure, drawn.hazards) if model.method.plugs_in else None
        outcomes = cls(expected, counts=counts, mode_means=means, exact=exact)._with_costs(drawn)
        if model.method.adapts:
            return outcomes
        return replace(outcomes, mode_means=None, price_factors=None, pricing=None)

    @classmethod
    def on_average(cls, drawn: HazardDraws, draws: int) -> Self:
        """Leave out the luck of single units and claims, so that the `counts` are means."""
        means, expected = drawn.means(draws)
        return cls(expected, counts=means.sum(axis=0), mode_means=means)._with_costs(drawn)

    def _with_costs(self, drawn: HazardDraws) -> Self:
        model, exposure, rng = drawn.model, drawn.exposure, drawn.stream("cost")
        if model.costs is None or self.counts is None:
            return self
        pricing = Pricing.of(model.costs, exposure, self.expected)
        factors = pricing.draw_factors(self.counts.shape[-1], rng)
        uninvoiced = Uninvoiced.of(model.costs, exposure.fleet, model.recorded_modes)
        return self.priced(pricing, factors, uninvoiced, rng)

    def priced(
        self,
        pricing: Pricing,
        factors: Floats,
        uninvoiced: Uninvoiced,
        rng: np.random.Generator,
    ) -> Self:
        """Add the costs, at prices times these `factors`. Uninvoiced ones get the first month's."""
        assert self.counts is not None
        assert self.mode_means is not None
        if self.counts.dtype.kind == "i":
            costs = pricing.draw(
                self.counts.astype(np.int64, copy=False), self.mode_means, factors, rng
            )
        else:
            costs = pricing.of_means(self.mode_means, factors)
        return replace(
            self,
            expected_costs=pricing.expected.sum(axis=0, keepdims=True),
            costs=costs,
            pricing=pricing,
            price_factors=factors,
            uninvoiced=uninvoiced,
            uninvoiced_costs=uninvoiced.draw(pricing.model, factors[0, 1], rng),
        )

    def costs_with_uninvoiced(self, column: int) -> tuple[Floats, Floats]:
        """Return the draws of the cost and its expected value, with uninvoiced claims in a column.

        The expected cost is for all modes together, and those claims are in its first pool.
        """
        assert self.expected_costs is not None
        assert self.uninvoiced
        assert self.costs is not None
        draws, expected = self.costs.copy(), self.expected_costs.copy()
        draws[0, column] += self.uninvoiced_costs
        expected[0, 0, column] += self.uninvoiced.costs.sum()
        return draws, expected

    def variance_by_source(self, drawn: HazardDraws) -> dict[str, Floats]:
        """Split the variance of each running total, if the method is the adaptive one."""
        counts, means = self.counts, self.mode_means
        hazards = [hazard for hazard in drawn.hazards if isinstance(hazard, AdaptiveHazard)]
        if counts is None or means is None or not hazards:
            return {}
        # The family of curves is taken from the mode with the most claims to come.
        main_mode = np.argmax(self.expected.sum(axis=(1, 2)))
        draws = min(SETTLED_DRAWS, counts.shape[-1])
        no_surprises = [hazard.settled() for hazard in hazards]
        settled = CountSimulator(drawn.exposure, no_surprises, drawn.error_factors).means(draws)
        # Running totals of each draw: its count and its mean; and before its skew was mended, its
        # mean with and without future surprises. The sources keep the shares that they had then.
        count, mean, skewed, settled = (
            running_totals(values[..., PERIODS, :draws].sum(axis=(0, 1), dtype=float))
            for values in (counts[None], means, drawn.simulator().means(draws), settled)
        )
        kept = (mean.var(axis=1) + TINY) / (skewed.var(axis=1) + TINY)
        family = hazards[main_mode].family[:draws]
        between_families = sum(
            members.mean() * (settled[:, members].mean(axis=1) - settled.mean(axis=1)) ** 2
            for members in family == np.unique(family)[:, None]
        )
        return {
            "chance": np.mean((count - mean) ** 2, axis=1),
            "parameters": kept * np.maximum(settled.var(axis=1) - between_families, 0),
            "family": kept * between_families,
            "drift": kept * np.mean((skewed - settled) ** 2, axis=1),
        }


def _exact(exposure: Exposure, hazards: Sequence[Hazard]) -> list[Exact]:
    failing = exposure.failure_probabilities(central_total(hazards))
    return [
        Exact.poisson_binomial(exposure.survivors, target, exposure.fleet.repaired)
        for target in with_running_totals(failing.T[PERIODS])
    ]


def _calibrated(drawn: HazardDraws, levels: tuple[float, ...]) -> list[Distribution]:
    model, exposure = drawn.model, drawn.exposure
    assert model.survivors is not None
    estimates = model.at_estimate().hazards(exposure, drawn.size, drawn.streams)
    simulators = CountSimulator(exposure, estimates), drawn.simulator()
    rng = drawn.streams("calibration", model.family)
    return calibrate(_exact(exposure, estimates), *simulators, model.survivors, levels, rng)
