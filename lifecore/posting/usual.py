"""The postings that were to be expected from some cycle on, going by those before it.

The failures of a cycle follow a Gaussian process on the scale of their square root, where a count's
noise does not depend on its size. It has a level, a part that goes with the units under cover, a
drifting trend, a season and some noise of its own. The sizes of the last three are tried on a small
grid, and the results are weighted by their marginal likelihood.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import Self, TypeVar

import numpy as np
from scipy import special

from lifecore.arrays import Flags, Floats
from lifecore.fleet.delay_triangle import DelayTriangle
from lifecore.fleet.disruptions import Disruption

Cause = TypeVar("Cause", bound=Disruption)
_MONTHS_FITTED, _MONTHS_OF_SCATTER = 42, 24
_WOBBLE, _NEGLIGIBLE, _LARGEST_ERROR = 0.07, 0.02, 0.5
_SIZES = np.array(list(product((0.002, 0.01, 0.05), (0.0, 0.04, 0.15), (0.0, 0.04, 0.12))))
"""The monthly drift, the season and the noise, each as a share of the root's recent level."""
_UPPER_QUARTILE = 1.15  # Of the absolute value of a standard normal.


@dataclass(frozen=True)
class UsualPostings:
    triangle: DelayTriangle
    cells: Floats
    """The claims expected in each cell of the triangle. Those still ahead have none."""
    covariance: Floats
    """The covariance of the logs of the cycles' failures."""
    dispersion: float
    """The variance of a cycle's postings over that of a Poisson count."""

    @classmethod
    def before(cls, triangle: DelayTriangle, under_cover: Floats, start: int) -> Self:
        """Learn from the postings before the cycle `start`, which must be above 0."""
        earlier = triangle.posted_in < start
        known = triangle.without(~earlier)
        shares = np.diff(known.within, prepend=0.0) * (triangle.posted_in < triangle.size)
        counts, seen = (np.sum(cells * earlier, axis=1) for cells in (triangle.reports, shares))
        failures, covariance = _failures(counts[:start], seen[:start], under_cover, triangle)
        cells = failures[:, None] * shares

        # A robust scale, since an earlier backlog may have gone unnoticed.
        shown = earlier & np.logical_not(triangle.unusual)
        observed, expected = (triangle.by_posting(c * shown) for c in (triangle.reports, cells))
        recent = np.flatnonzero(expected > 0)[-_MONTHS_OF_SCATTER // triangle.cycle :]
        residuals = np.abs(observed - expected)[recent] / np.sqrt(expected[recent])
        scale = np.quantile(residuals, 0.75) / _UPPER_QUARTILE if recent.size else 1.0
        return cls(triangle, cells, covariance, max(scale**2 * (1 + 2 / max(recent.size, 1)), 1))

    def error(self, cells: Flags) -> float:
        """Return the standard error of the claims that are expected in these cells."""
        by_failure = np.sum(self.cells * cells, axis=1)
        return float(np.sqrt(max(by_failure @ self.covariance @ by_failure, 0)))

    def chance_of_so_few(self, cells: Flags) -> float:
        """Return the chance of no more claims than these cells have, as a negative binomial's."""
        observed, expected = self.triangle.reports[cells].sum(), self.cells[cells].sum()
        if expected <= 0:
            return 1.0
        extra = max((self.dispersion - 1) * expected + self.error(cells) ** 2, 1e-6 * expected)
        return float(special.betainc(expected**2 / extra, observed + 1, 1 / (1 + extra / expected)))

    def holding(self, cause: Cause, owed: Flags) -> Cause:
        """Take the claims that each cycle of failure lacks in the cells `owed` as held up."""
        triangle = self.triangle
        on_record = triangle.reports.sum(axis=1)
        lacking = np.sum((self.cells - triangle.reports) * owed, axis=1)
        held = lacking.clip(0) * max(lacking.sum(), 0) / max(lacking.clip(0).sum(), 1e-9)
        held[held < 0.01 * on_record] = 0
        if not held.any():
            return cause
        posted = 1 - held / np.maximum(on_record + held, 1e-9)
        by_month = np.repeat(posted[np.argmax(held > 0) :][::-1], triangle.cycle)

        # A share that rests on the expected claims makes them look confirmed. So their error is
        # added to that of the fit, the more so the more of them the fit sees.
        cells = owed & (held > 0)[:, None]
        expected, seen = self.cells[cells].sum(), triangle.reports[cells].sum()
        level = float(self.error(cells) / expected * seen / expected)
        unreported = min(level * float(expected / held.sum()), _LARGEST_ERROR)
        return replace(
            cause,
            held=round(float(held.sum()), 1),
            posted=(1.0,) * triangle.last + tuple(by_month.round(3).tolist()),
            errors=(round(unreported, 3), round(level, 3)),
        )


def _failures(
    counts: Floats, seen: Floats, under_cover: Floats, triangle: DelayTriangle
) -> tuple[Floats, Floats]:
    """Return every cycle's expected failures, and the covariance of their logs.

    The first cycles have `counts` on record, which are the shares `seen` of their failures.
    """
    seen = np.maximum(seen, 1e-3)
    failures, covariance = np.zeros(triangle.size), np.zeros((triangle.size,) * 2)
    failures[: counts.size] = counts / seen
    first = max(counts.size - _MONTHS_FITTED // triangle.cycle, 0)
    counts, seen, fitted = counts[first:], seen[first:], counts.size - first
    roots = np.sqrt((counts + 0.25) / seen)
    level = np.average(roots[-12:], weights=seen[-12:])

    months = triangle.cycle * np.arange(triangle.size - first, dtype=float)
    low, apart = np.minimum.outer(months, months), np.abs(np.subtract.outer(months, months))
    centred = months - months[fitted - 1]
    drift = low + (low**3 / 3 + apart * low**2 / 2) / 12**2 + np.outer(centred, centred)
    size = np.sqrt(under_cover[first:] / max(under_cover[first : first + fitted].max(), 1e-9))
    season = np.exp(-((np.sin(np.pi * apart / 12) / 0.7) ** 2)) * np.outer(size, size)
    kernels = np.tensordot(_SIZES**2, [drift, season, apart == 0], 1)
    kernels = level**2 * (kernels + 1 + np.outer(size, size))
    # The share seen of a recent cycle varies too, with the pace of posting.
    noise = 0.25 / seen + (_WOBBLE * level * (1 - seen) / seen) ** 2
    of_data = kernels[:, :fitted, :fitted] + np.diag(noise)
    weights = np.linalg.solve(of_data, (roots - level)[None, :, None])[..., 0]
    belief = special.softmax(-(weights @ (roots - level) + np.linalg.slogdet(of_data)[1]) / 2)

    likely = belief > _NEGLIGIBLE
    belief, kernels = belief[likely] / belief[likely].sum(), kernels[likely]
    means = (kernels[..., :fitted] @ weights[likely, :, None])[..., 0]
    explained = kernels[..., :fitted] @ np.linalg.solve(of_data[likely], kernels[:, :fitted])
    spread = means - belief @ means
    left = np.tensordot(belief, kernels - explained, 1) + spread.T * belief @ spread
    roots = np.maximum(level + belief @ means, 0.1)
    failures[first:], covariance[first:, first:] = roots**2, 4 * left / np.outer(roots, roots)
    return failures, covariance
