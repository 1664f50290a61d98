"""Draws of the adaptive model's hazard, for the exposure to come.

A draw takes one variant of the calendar filter, and from it the present level and the error of all
coefficients together. The calendar's surprises are then added, month by month. Draws come in
mirrored pairs, with the same variant and opposite errors, which keeps noise out of their centre.
"""

from collections.abc import Set
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lifecore.adaptive.model import AdaptiveModel
from lifecore.adaptive.terms_ahead import TermsAhead
from lifecore.arrays import TINY, Floats, Ints, Sampler, at_most, contract, total_by
from lifecore.fleet.exposure import Exposure
from lifecore.sampling import fill_mirrored, mirrored_normals, normals
from lifecore.streams import RandomStreams

_LARGEST_LOG, _LOG_OF_NOTHING = 30.0, -200.0
_JITTER = 1e-10
SETTLED_DRAWS = 2_000


@dataclass(frozen=True)
class AdaptiveHazard:
    """Departures of the log-hazard from `central`. The draws are in single precision."""

    central: Floats
    terms: TermsAhead
    curve: Ints
    """For each draw, the family of its age curve."""
    coefficients: Floats
    build: Ints
    """For each pool, its row of `build_ratios`."""
    build_ratios: Floats
    calendar: Floats
    """Columns × draws."""
    course: Floats
    """For the first draws: the calendar effect with its surprises held at their mean."""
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
        """Models that share `shocks` meet the same calendar, so their total is not too narrow."""
        calendar, rng = model.calendar_effect, shocks("adaptive", model.mode)
        draws += draws % 2
        # Column 0, the failures not yet reported, lies in the month just past.
        months = np.arange(-1, exposure.periods)
        variant, course, known = calendar.draw_present(months, draws, rng)
        curve, dense = calendar.curve[variant], model.centre.size
        sizes = np.bincount(curve, minlength=len(model.seasons))
        course += model.seasons.T[months % 12].astype("f4").repeat(sizes, axis=1)
        month = exposure.fleet.cohorts.build[exposure.pools]
        place = np.maximum(np.searchsorted(model.builds, month, side="right") - 1, 0)
        exposed = exposure.time_ahead.sum(axis=1) > 0
        used, build = np.unique(np.where(exposed, place, place[0]), return_inverse=True)
        drawn = _coefficients(model, np.append(np.arange(dense), dense + used), sizes, known, rng)
        drawn[dense:] *= not model.lent
        typical, usual = drawn.mean(axis=1), course.mean(axis=1)
        drawn -= typical[:, None]
        course -= usual[:, None]

        common, of_builds = np.split(typical.astype(float), [dense])
        terms = TermsAhead.of(model, exposure, modes, common, of_builds[build], usual.astype(float))
        central = terms.central()
        # Products that move together are also misjudged together, so the draws are lined up by it.
        by_column, means = terms.means(np.ones((1, build.size)), central)
        stake, total = by_column[0], max(by_column.sum(), 1e-300)
        leverage = np.append(stake @ means[0], total_by(build, central.sum(axis=1), used.size))
        misjudged = (leverage / total).astype("f4") @ drawn + (stake / total).astype("f4") @ course
        order = shocks.lined_up(misjudged, variant, "present", model.mode)
        variant, drawn, course = variant[order], drawn.take(order, 1), course.take(order, 1)
        if model.shared_level_error:
            course += float(model.shared_level_error) * mirrored_normals(shocks("launch"), draws)

        late = calendar.noise.astype("f4")[variant[::2]] * normals(rng, draws // 2)
        ahead = calendar.draw_surprises(variant[::2], exposure.periods, shocks)
        surprises = np.vstack([late, ahead])
        up = np.exp(surprises.clip(-_LARGEST_LOG, _LARGEST_LOG))
        settled = course[:, :SETTLED_DRAWS] + np.log((up + 1 / up).mean(axis=1, keepdims=True) / 2)
        course[:, ::2] += surprises
        course[:, 1::2] -= surprises
        ratios = np.exp(at_most(drawn[dense:], _LARGEST_LOG), out=drawn[dense:])
        own = drawn[:dense], build, ratios, course, settled
        return cls(central, terms, curve[order], *own)

    def settled(self) -> Self:
        """The first `SETTLED_DRAWS`, with no surprises."""
        return replace(self, calendar=self.course)

    def sampler(self, shares: Floats) -> Sampler:
        base, terms = self.terms.means(shares, self.central)
        stakes = shares * self.central.sum(axis=1) / np.maximum(base.sum(axis=1), 1e-300)[:, None]
        stakes = np.array([total_by(self.build, one, len(self.build_ratios)) for one in stakes])
        # The base and each group's build effect are further terms, so one product gives them all.
        log_base = np.where(base > 0, np.log(base + 1e-300), _LOG_OF_NOTHING)[:, :, None]
        in_group = np.broadcast_to(np.eye(len(base))[:, None], (*base.shape, len(base)))
        terms = np.concatenate([terms, in_group, log_base], axis=-1, dtype="f4")
        stakes = stakes.astype("f4")

        def sample(draws: slice) -> Floats:
            builds = np.log(stakes @ self.build_ratios[:, draws] + TINY)
            ones = np.ones_like(builds[:1])
            logs = contract(terms, np.vstack([self.coefficients[:, draws], builds, ones]))
            logs += self.calendar[:, draws]
            return np.exp(at_most(logs, _LARGEST_LOG), out=logs)

        return sample


def _coefficients(
    model: AdaptiveModel, rows: Ints, sizes: Ints, known: Floats, rng: np.random.Generator
) -> Floats:
    """Those `rows` × draws, with `sizes` draws of each family in turn. `known` holds the part of
    the error that the filter has learnt of."""
    ends = np.cumsum(sizes)
    normal = np.empty((len(known) + rows.size + 1, ends[-1]), "f4")
    normal[: len(known)], normal[-1] = known, 1
    fill_mirrored(rng, normal[len(known) : -1])
    drawn = np.empty((rows.size, ends[-1]), "f4")
    for family in np.flatnonzero(sizes):
        own, errors = slice(ends[family] - sizes[family], ends[family]), model.errors[family, rows]
        learnt, rest = errors[:, : len(known)], errors[:, len(known) :]
        root = np.linalg.cholesky(rest @ rest.T + _JITTER * np.eye(rows.size))
        matrix = np.hstack([learnt, root, model.coefficients[family, rows, None]], dtype="f4")
        np.matmul(matrix, normal[:, own], out=drawn[:, own])
    return drawn
