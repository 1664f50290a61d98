"""The cost model at work on one forecast: the expected cost of its claims, and draws of it."""

from collections.abc import Sequence, Set
from dataclasses import dataclass
from typing import Self

import numpy as np

from lifecore.arrays import Floats, Ints, running_totals, total_by
from lifecore.costs.claim_sizes import draw_totals
from lifecore.costs.invoices import Invoices
from lifecore.costs.model import Claims, CostModel
from lifecore.fleet.exposure import PERIODS, Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.sampling import normals
from lifecore.skew import mending_factors

_LARGEST_LOG_ERROR = 10.0


@dataclass(frozen=True)
class Uninvoiced:
    """The claims that are on record and still wait for their invoice, and their expected cost."""

    claims: Claims
    counts: Floats
    costs: Floats

    @classmethod
    def of(cls, model: CostModel, fleet: Fleet, modes: Sequence[Set[str]]) -> Self:
        """Price the waiting claims. At a price that the user set, an empty cost counts as paid."""
        waiting = Invoices.of(fleet).waiting * (model.is_estimated | (fleet.failures.cost == 0))
        rows = np.flatnonzero(waiting)
        claims = Claims.on_record(fleet, modes, rows)
        failures = fleet.failures.take(rows)
        paid = fleet.cohorts.share_paid(failures.cohort, failures.lower, failures.upper)
        prices = model.prices(claims) if rows.size else 0.0
        return cls(claims, waiting[rows], waiting[rows] * prices * paid)

    def draw(self, model: CostModel, factors: Floats, rng: np.random.Generator) -> Floats:
        """Draw their total cost, given each draw's factor on the prices."""
        modes, draws = model.base_prices.size, factors.size
        counts, costs = (total_by(self.claims.mode, v, modes) for v in (self.counts, self.costs))
        totals = np.zeros(draws)
        for mode in np.flatnonzero(costs):
            whole = np.full((1, draws), np.ceil(counts[mode]), dtype=np.int64)
            price = np.full((1, 1), costs[mode] / whole[0, 0])
            totals += draw_totals([model.sizes[mode]], whole, whole[None] * 1.0, price, rng)[0]
        return np.asarray(totals * factors)


@dataclass(frozen=True)
class Pricing:
    """The prices of a forecast's claims. A *part* is the sold units, and then any planned ones."""

    model: CostModel
    expected: Floats
    """The expected cost, as modes × pools × columns."""
    prices: Floats
    """The mean cost of a claim, as modes × parts × columns."""
    log_errors: Floats
    """Parts × columns × standard normals: how each of the model's errors moves a log price."""
    years: Floats
    """The time from now to the middle of each column."""
    whole_cost: float
    """The sum of `expected`, if a part's cover paid for everything."""

    @classmethod
    def of(
        cls, model: CostModel, exposure: Exposure, expected_claims: Floats, errors: bool = True
    ) -> Self:
        """Price expected claims, which are modes × pools × columns of the exposure.

        The model's `errors` are needed only to draw factors.
        """
        cohorts, (modes, _, columns) = exposure.fleet.cohorts, expected_claims.shape
        # The unreported failures are taken to have happened the mean report delay before now.
        edges = np.append(-2 * exposure.fleet.delay.so_far.mean, exposure.edges)
        times = (edges[1:] + edges[:-1]) / 2
        pool, column = np.nonzero(exposure.time_ahead)
        age, build = exposure.age_ahead[pool, column], cohorts.build[exposure.pools][pool]
        claims = Claims(np.arange(modes)[:, None], age, build, times[column])
        counts, prices = expected_claims[:, pool, column], model.prices(claims)
        whole_cost, half = float(np.sum(counts * prices)), np.diff(edges)[column] / 2
        prices *= cohorts.share_paid(exposure.pools[pool], age - half, age + half)
        expected = np.zeros(expected_claims.shape)
        expected[:, pool, column] = counts * prices

        # A cell that expects next to no claim needs a price too, for draws that put one there.
        counts += 1e-100
        row, costs = cohorts.planned[exposure.pools][pool] * columns + column, counts * prices
        rows = (1 + cohorts.planned.any()) * columns
        number = np.array([total_by(row, of_mode, rows) for of_mode in counts])
        cost = np.array([total_by(row, of_mode, rows) for of_mode in costs])
        means = (cost / np.maximum(number, 1e-300)).reshape(modes, -1, columns)
        logs = model.log_errors(claims, costs, row, rows) if errors else np.zeros((rows, 1))
        logs = logs.reshape(*means.shape[1:], -1)
        return cls(model, expected, means, logs, times / 12, whole_cost)

    def draw(
        self, counts: Ints, means: Floats, factors: Floats, rng: np.random.Generator
    ) -> Floats:
        """Draw the cost of `counts` (parts × columns × draws), given each mode's `means`."""
        parts, modes, draws = len(counts), len(means), counts.shape[-1]
        prices, shares = self.prices[:, :parts].reshape(modes, -1), means.reshape(modes, -1, draws)
        totals = draw_totals(self.model.sizes, counts.reshape(-1, draws), shares, prices, rng)
        return np.asarray(totals.reshape(counts.shape) * factors[:parts])

    def of_means(self, means: Floats, factors: Floats) -> Floats:
        """Return the cost of each mode's mean claims, without the luck of single claims."""
        parts = means.shape[1]
        totals = np.einsum("mpcd,mpc->pcd", means, self.prices[:, :parts])
        return np.asarray(totals * factors[:parts])

    def draw_factors(self, draws: int, rng: np.random.Generator) -> Floats:
        """Return parts × columns × draws: what the errors and future drift do to the prices."""
        logs = self.log_errors.astype("f4") @ normals(rng, self.log_errors.shape[-1], draws)
        if self.model.drift:
            steps = self.model.drift * np.sqrt(np.diff(self.years[PERIODS], prepend=0.0))
            walk = steps.astype("f4")[:, None] * normals(rng, steps.size, draws)
            logs[:, PERIODS] += running_totals(walk, in_place=True)
        rows = np.exp(logs.clip(-_LARGEST_LOG_ERROR, _LARGEST_LOG_ERROR)).reshape(
            -1, logs.shape[-1]
        )
        return np.asarray((rows * mending_factors(rows, 1.0)).reshape(logs.shape))
