"""Draws of the hazard ahead under the adaptive model, and where their variance comes from."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lifecore.arrays import Floats, Ints, contract, total_by
from lifecore.counts.adaptive.level import LEVEL, SEASON, SWING, future_moves, waves
from lifecore.counts.adaptive.posterior import Posterior
from lifecore.counts.groups import Groups
from lifecore.counts.hazards import Sampler
from lifecore.counts.outlook import Outlook

_LARGEST_LOG = 30.0


@dataclass(frozen=True)
class AdaptiveHazard:
    posterior: Posterior
    curve: Ints
    """For each draw, the family of its age curve."""
    coefficients: Floats
    """Terms × draws."""
    level: Floats
    """Columns × draws: where the log-level would go with no further surprises."""
    moves: Floats
    """Columns × draws: the surprises."""
    effects: Floats
    effect_errors: Floats
    seed: int
    tame = False

    @classmethod
    def draw(
        cls,
        posterior: Posterior,
        outlook: Outlook,
        survivors: Floats | None,
        draws: int,
        rng: np.random.Generator,
        calendar_rng: np.random.Generator,
    ) -> Self:
        """`survivors` is by cohort, or None if the outlook is not that of the fitted fleet.

        Failure modes that share `calendar_rng` move together, so their total is not too narrow.
        """
        models, state, prior = posterior.models, posterior.state, posterior.prior
        even = (np.arange(draws) + rng.random()) / draws
        chosen = np.searchsorted(np.cumsum(posterior.weights)[:-1], even)
        used, first = np.unique(chosen, return_index=True)
        covariance = state.covariance[:, :, used].T
        roots = np.linalg.cholesky(covariance + 1e-9 * np.eye(len(state.mean)))
        noise = np.split(rng.standard_normal((len(state.mean), draws)), first[1:], axis=1)
        drawn = state.mean[:, chosen] + np.hstack(
            [r @ z for r, z in zip(roots, noise, strict=True)]
        )
        order = rng.permutation(draws)
        chosen, drawn = chosen[order], drawn[:, order]

        # Column 0, the failures not yet reported, lies in the month just past.
        months = np.arange(-1, outlook.horizon)
        first_term = SEASON + models.seasonal_terms
        level = drawn[LEVEL] + prior.swing_memory ** (months[:, None] + 1) * drawn[SWING]
        level += waves(months, models.seasonal_terms) @ drawn[SEASON:first_term]
        ahead = future_moves(models, prior, chosen, outlook.horizon, calendar_rng)
        moves = np.vstack([models.noise[chosen] * rng.standard_normal(draws), ahead])
        curve = models.curve[chosen]
        return cls(
            posterior,
            curve,
            posterior.coefficients[:, curve] + drawn[first_term:],
            level,
            moves,
            *_effects_by_row(posterior, outlook, survivors),
            int(rng.integers(2**63)),
        )

    def __len__(self) -> int:
        return self.curve.size

    def settled(self) -> Self:
        """The same draws, with the calendar's future surprises held at their mean."""
        mean = np.log(np.exp(np.minimum(self.moves, _LARGEST_LOG)).mean(axis=1, keepdims=True))
        return replace(self, moves=np.broadcast_to(mean, self.moves.shape))

    def _terms(self, outlook: Outlook) -> Floats:
        ages = outlook.ages
        spans = ages[:, :1] - outlook.unseen_from
        back = (
            spans**2 @ outlook.delay_shares / np.maximum(2 * spans @ outlook.delay_shares, 1e-300)
        )
        middle = np.column_stack([ages[:, 0] - back, (ages[:, 1:] + ages[:, :-1]) / 2])
        return self.posterior.terms(middle)

    def central(self, outlook: Outlook) -> Floats:
        log_hazard = self._terms(outlook) @ self.coefficients.mean(axis=1) + self.level.mean(axis=1)
        return np.asarray(
            outlook.gains(lambda age: age) * self.effects[:, None] * np.exp(log_hazard)
        )

    def sampler(self, outlook: Outlook, groups: Groups) -> Sampler:
        central = self.central(outlook)
        base = groups.average(central)
        terms = groups.average(central[:, :, None] * self._terms(outlook))
        terms /= np.maximum(base, 1e-300)[:, :, None]
        coefficients = self.coefficients - self.coefficients.mean(axis=1, keepdims=True)
        level = self.level - self.level.mean(axis=1, keepdims=True) + self.moves
        # The cohorts of one build month share their error, and a month is the unit of age.
        stake = groups.share * central.sum(axis=1)
        months, month = np.unique(np.floor(outlook.age + 1e-9), return_inverse=True)
        size = base.shape[0], months.size
        place = groups.of_row * months.size + month
        errors = total_by(place, stake * np.sqrt(self.effect_errors), size[0] * size[1]).reshape(
            size
        )
        variance = np.log1p((errors**2).sum(axis=1) / np.maximum(base.sum(axis=1), 1e-100) ** 2)
        normal = np.random.default_rng(self.seed).standard_normal((len(self), size[0])).T
        effects = np.sqrt(variance)[:, None] * normal - variance[:, None] / 2

        def sample(numbers: Ints) -> Floats:
            log_ratio = contract(terms, coefficients[:, numbers])
            log_ratio += level[:, numbers]
            log_ratio += effects[:, None, numbers]
            return base[:, :, None] * np.exp(np.minimum(log_ratio, _LARGEST_LOG))

        return sample


def _effects_by_row(
    posterior: Posterior, outlook: Outlook, survivors: Floats | None
) -> tuple[Floats, Floats]:
    rows = outlook.units.size
    if survivors is None:
        return np.ones(rows), np.zeros(rows)
    effects, errors = (
        total_by(outlook.row_of_cohort, survivors * values, rows) / np.maximum(outlook.units, 1)
        for values in (posterior.effects, posterior.effect_errors)
    )
    return effects, errors


def split_variance(counts: Ints, means: Floats, settled: Floats, family: Ints) -> dict[str, Floats]:
    """The variance of each running total, by source. The arguments are periods × draws.

    `means` are the expected counts of each draw; `settled` the same without future surprises.
    """
    total, mean, still = (np.cumsum(values, axis=0) for values in (counts, means, settled))
    between = np.zeros(len(still))
    for one in np.unique(family):
        members = family == one
        between += members.mean() * (still[:, members].mean(axis=1) - still.mean(axis=1)) ** 2
    return {
        "chance": np.mean((total - mean) ** 2, axis=1),
        "parameters": np.maximum(still.var(axis=1) - between, 0),
        "family": between,
        "drift": np.mean((mean - still) ** 2, axis=1),
    }
