"""The simulation of a forecast: from drawn hazards to claims and their cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from lifecore.arrays import Floats, Ints
from lifecore.fleet.exposure import PERIODS, Exposure
from lifecore.forecasting.calibration import calibrate
from lifecore.forecasting.distributions import Distribution, Exact, with_running_totals
from lifecore.forecasting.hazard_draws import HazardDraws
from lifecore.forecasting.hazards import Hazard, central_total
from lifecore.forecasting.simulator import CountSimulator
from lifecore.sampling import normals


@dataclass(frozen=True)
class Outcomes:
    """What may happen. The draws have the axes (sold units, then any planned) × columns × draws."""

    expected: Floats
    """The expected claims, as modes × pools × columns."""
    counts: Ints | None = None
    """Calibration has no draws."""
    costs: Floats | None = None
    mode_means: Floats | None = None
    """Each mode's mean count given each draw. It is large, so only the adaptive method keeps it."""
    exact: Sequence[Distribution] | None = None
    """The distribution of each period and running total, if the method needs no draws for it."""

    @classmethod
    def simulate(cls, drawn: HazardDraws, draws: int, levels: tuple[float, ...]) -> Self:
        """Simulate the first so many draws. Raises `WithheldError` if calibration breaks down."""
        model, exposure = drawn.model, drawn.exposure
        if model.method.calibrates:
            return cls(drawn.expected_claims(), exact=_calibrated(drawn, levels))
        counts, means = drawn.simulate(draws)
        costs = None
        if model.costs:
            rng = drawn.stream("cost")
            at_todays_prices = model.costs.draw(counts, means, rng)
            costs = at_todays_prices * model.costs.trend.price_factors(
                exposure, normals(rng, draws)
            )
        return cls(
            drawn.expected_claims(means),
            counts,
            costs,
            mode_means=means if model.method.adapts else None,
            exact=_exact(exposure, drawn.hazards) if model.method.plugs_in else None,
        )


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
