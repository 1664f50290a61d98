"""What the ages of claims say of usage, where no claim has a reading.

As heavy users pass the limit, the claims of the older units fall short of the life curve that the
young ones show. They do so sooner where usage varies more, and where it drives the failures. So
each mode's claims by band of age are set against a curve that is most likely a Weibull, times the
share w of `lifecore.fleet.usage`. The curve is integrated out, with the log counts taken as normal.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from lifecore.adaptive.age_curve import AgeTerms
from lifecore.adaptive.prior import Prior
from lifecore.arrays import Floats, square_root, total_by
from lifecore.fleet.exposure import Exposure
from lifecore.fleet.fleet import Fleet
from lifecore.fleet.tables import LAST_MONTHS
from lifecore.fleet.usage import Usage
from lifecore.imputation.posterior import posterior

_FEWEST_IN_A_BAND, _MOST_BANDS, _FEWEST_BANDS = 10, 24, 4
_LEVEL_SPREAD = 10.0
_MISFIT = 0.03  # No band of a real product follows a curve more closely than this.


def updated_by_ages(usage: Usage, fleet: Fleet) -> Usage:
    """Update a model of usage, whose errors are independent, by the ages of a fleet's claims."""
    # The commonest limit stands for all. A rush before cover ends would hide the shortfall.
    limits, limit = np.unique(fleet.cohorts.usage_limit, return_inverse=True)
    commonest = np.argmax(total_by(limit, fleet.cohorts.units, 0) * np.isfinite(limits))
    fleet = fleet.select(limit == commonest)
    oldest = min(fleet.oldest_age, float(np.median(fleet.cohorts.cover)) - LAST_MONTHS)
    edges = np.arange(1.0, max(oldest, 2))
    ages, time = edges[1:] - 0.5, np.diff(Exposure.of(fleet).time_up_to(edges))
    by_group = [list(_curves(fleet, modes, edges, time)) for modes in usage.groups]

    def log_likelihood(theta: Floats) -> Floats:
        trial, total = replace(usage, theta=theta), np.zeros(theta.shape[1])
        room, spread = np.log(limits[commonest] / ages)[:, None], trial.spread_at(ages[:, None])
        for curves, rate in zip(by_group, trial.log_rates, strict=True):
            within, logs = special.ndtr((room - rate) / spread) + 1e-9, []
            for log_weight, bands, residual, precision in curves:
                gap = residual[:, None] - np.log(bands @ within)
                logs.append(log_weight - np.sum(gap * (precision @ gap), axis=0) / 2)
            total += special.logsumexp(logs, axis=0) if logs else 0
        return total

    if np.isinf(limits[commonest]) or not any(by_group):
        return usage
    fit = posterior(log_likelihood, usage.theta, usage.errors.diagonal(), usage.theta)
    return replace(usage, theta=fit.mean, errors=square_root(fit.covariance))


def _curves(
    fleet: Fleet, modes: tuple[str, ...], edges: Floats, time: Floats
) -> Iterator[tuple[float, Floats, Floats, Floats]]:
    """Yield, for each family of curves, the normal distribution of the bands' log rates.

    That is its log weight, each band's shares of its time by month of age, the log rates less their
    mean, and their precision.
    """
    claims, prior = fleet.failures.take(fleet.failures.of_modes(modes)), Prior()
    counts = np.histogram(claims.age, edges, weights=claims.count)[0] * (time > 0)
    size = min(counts.sum() // _FEWEST_IN_A_BAND, _MOST_BANDS)
    band = np.floor(size * (np.cumsum(counts) - counts / 2) / max(counts.sum(), 1)).clip(
        0, size - 1
    )
    inside = band == np.unique(band[counts > 0])[:, None]
    if len(inside) < _FEWEST_BANDS:
        return
    seen, shares = inside @ counts, inside * time / (inside @ time)[:, None]
    terms = AgeTerms.up_to(edges[-1])
    design = shares @ terms(edges[1:] - 0.5)
    log_rates = np.log(seen / (inside @ time))
    for bend, weight in prior.bends:
        curve = terms.bending_prior(prior.slope, prior.steep_spread, bend)
        covariance = design @ curve.covariance @ design.T + _LEVEL_SPREAD**2
        covariance += np.diag(1 / seen + _MISFIT**2)
        log_weight = np.log(weight) - np.linalg.slogdet(covariance)[1] / 2
        residual = log_rates - log_rates.mean() - design @ curve.mean
        yield log_weight, shares, residual, np.linalg.inv(covariance)
