"""Draws of the adaptive model's hazard, for the exposure to come.

Draws come in mirrored pairs, which have the same variant of the calendar filter and opposite
errors. That keeps the noise of simulation out of their centre.
"""

from collections.abc import Set
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lifecore.adaptive.model import AdaptiveModel
from lifecore.adaptive.terms_ahead import TermsAhead, draw_unchecked
from lifecore.arrays import TINY, Floats, Ints, Sampler, at_most, contract, total_by
from lifecore.fleet.exposure import Exposure
from lifecore.sampling import fill_mirrored, mirrored_normals, normals
from lifecore.streams import RandomStreams

_LARGEST_LOG, _LOG_OF_NOTHING = 30.0, -200.0
_JITTER = 1e-10
SETTLED_DRAWS = 2_000


@dataclass(frozen=True)
class AdaptiveHazard:
    """One mode's `central` hazard, and single-precision draws of how its log departs from that."""

    central: Floats
    terms: TermsAhead
    family: Ints
    """Each draw's family of age curves."""
    coefficients: Floats
    build: Ints
    """Each pool's row of `build_ratios`."""
    build_ratios: Floats
    calendar: Floats
    """The calendar effect, as columns × draws."""
    settled_calendar: Floats
    """The same for the first `SETTLED_DRAWS`, with future surprises held at their mean."""
    precise = False

    @classmethod
    def draw(
        cls,
        model: AdaptiveModel,
        exposure: Exposure,
        modes: Set[str],
        draws: int,
        shocks: RandomStreams,
    ) -> Self:
        """Draw the hazard. Models that share `shocks` meet the same calendar, and move together."""
        # 1. Draw the filter's present state. Column 0, the unreported failures, is the last month.
        effect, rng = model.calendar_effect, shocks("adaptive", model.mode)
        draws += draws % 2
        months = np.arange(-1, exposure.periods)
        variant, calendar, filtered = effect.draw_present(months, draws, rng)
        family, dense = effect.family[variant], model.centre.size
        sizes = np.bincount(family, minlength=len(model.seasons))
        calendar += model.seasons.T[months % 12].astype("f4").repeat(sizes, axis=1)

        # 2. Draw the coefficients, but of the build effects only those with units still at risk.
        built = exposure.fleet.cohorts.build[exposure.pools]
        block = np.maximum(np.searchsorted(model.first_build_months, built, side="right") - 1, 0)
        at_risk = exposure.time_ahead.sum(axis=1) > 0
        blocks, build = np.unique(np.where(at_risk, block, block[0]), return_inverse=True)
        rows = np.append(np.arange(dense), dense + blocks)
        theta = _draw_coefficients(model, rows, sizes, filtered, rng)
        theta[dense:] *= not model.lent

        # 3. Work out the central hazard at the mean of the draws, and keep their departures.
        # The coefficients of what no claim can check, such as ages never seen, join them.
        mean_theta, mean_calendar = theta.mean(axis=1), calendar.mean(axis=1)
        theta -= mean_theta[:, None]
        calendar -= mean_calendar[:, None]
        typical, builds = np.split(mean_theta.astype(float), [dense])
        month_effects = mean_calendar.astype(float)
        terms = TermsAhead.of(model, exposure, modes, typical, builds[build], month_effects)
        central = terms.central()
        unchecked = draw_unchecked(effect.prior, draws, shocks("unchecked"))
        theta, dense = np.insert(theta, dense, unchecked, axis=0), dense + len(unchecked)

        # 4. Order the draws by their error in the total, so that products are misjudged together.
        (hazard,), (means,) = terms.by_group(np.ones((1, build.size)), central)
        total = max(hazard.sum(), 1e-300)
        leverage = np.append(hazard @ means, total_by(build, central.sum(axis=1), blocks.size))
        error = (leverage / total).astype("f4") @ theta + (hazard / total).astype("f4") @ calendar
        order = shocks.lined_up(error, variant, "present", model.mode)
        variant, theta, calendar = variant[order], theta.take(order, 1), calendar.take(order, 1)
        if model.shared_level_error:
            calendar += float(model.shared_level_error) * mirrored_normals(shocks("launch"), draws)

        # 5. Add the calendar's surprises, with opposite signs within each pair of draws.
        unreported = effect.noise.astype("f4")[variant[::2]] * normals(rng, draws // 2)
        ahead = effect.draw_surprises(variant[::2], exposure.periods, shocks)
        surprises = np.vstack([unreported, ahead])
        up = np.exp(surprises.clip(-_LARGEST_LOG, _LARGEST_LOG))
        mean_surprise = np.log((up + 1 / up).mean(axis=1, keepdims=True) / 2)
        settled = calendar[:, :SETTLED_DRAWS] + mean_surprise
        calendar[:, ::2] += surprises
        calendar[:, 1::2] -= surprises
        ratios = np.exp(at_most(theta[dense:], _LARGEST_LOG), out=theta[dense:])
        return cls(central, terms, family[order], theta[:dense], build, ratios, calendar, settled)

    def settled(self) -> Self:
        """Return the first `SETTLED_DRAWS` draws, without the calendar's future surprises."""
        return replace(self, calendar=self.settled_calendar)

    def sampler(self, shares: Floats) -> Sampler:
        base, terms = self.terms.by_group(shares, self.central)
        weights = shares * self.central.sum(axis=1) / np.maximum(base.sum(axis=1), 1e-300)[:, None]
        weights = np.array([total_by(self.build, row, len(self.build_ratios)) for row in weights])
        # The base and each group's build effect are further terms, so one product gives them all.
        log_base = np.where(base > 0, np.log(base + 1e-300), _LOG_OF_NOTHING)[:, :, None]
        in_group = np.broadcast_to(np.eye(len(base))[:, None], (*base.shape, len(base)))
        terms = np.concatenate([terms, in_group, log_base], axis=-1, dtype="f4")
        weights = weights.astype("f4")

        def sample(draws: slice) -> Floats:
            builds = np.log(weights @ self.build_ratios[:, draws] + TINY)
            ones = np.ones_like(builds[:1])
            logs = contract(terms, np.vstack([self.coefficients[:, draws], builds, ones]))
            logs += self.calendar[:, draws]
            return np.exp(at_most(logs, _LARGEST_LOG), out=logs)

        return sample


def _draw_coefficients(
    model: AdaptiveModel, rows: Ints, sizes: Ints, filtered: Floats, rng: np.random.Generator
) -> Floats:
    """Draw these `rows` of the coefficients, with `sizes` draws of each family in turn. Their
    first errors are given, as drawn from the filter, and the rest are drawn here."""
    ends = np.cumsum(sizes)
    normal = np.empty((len(filtered) + rows.size + 1, ends[-1]), "f4")
    normal[: len(filtered)], normal[-1] = filtered, 1
    fill_mirrored(rng, normal[len(filtered) : -1])
    drawn = np.empty((rows.size, ends[-1]), "f4")
    for family in np.flatnonzero(sizes):
        draws = slice(ends[family] - sizes[family], ends[family])
        first, rest = np.hsplit(model.errors[family, rows], [len(filtered)])
        root = np.linalg.cholesky(rest @ rest.T + _JITTER * np.eye(rows.size))
        matrix = np.hstack([first, root, model.coefficients[family, rows, None]], dtype="f4")
        np.matmul(matrix, normal[:, draws], out=drawn[:, draws])
    return drawn
