"""The filter against the slow way: every path of a tiny history, weighted by its likelihood."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from lifecore import Prior
from lifecore.adaptive.calendar_effect import TREND, CalendarEffect


@pytest.mark.parametrize("count", [0, 3, 400])
def test_one_step_of_the_filter_matches_numerical_integration(count):
    one_way = {"drifts": ((0.1, 1),), "swings": ((0, 1),), "noises": ((0.2, 1),), "steady": 0}
    prior = Prior(jump_chance=0.2, spike_chance=0.1, smooth=0, **one_way)
    exposure = 0.6 * count + 2
    found = CalendarEffect.initial(prior, 1, np.array([[0, 0, 0.5]]), 0).filtered(
        np.array([-1]), np.array([count]), np.array([[exposure]]), np.zeros((1, 0, 1))
    )

    trend, whole = np.linspace(-6, 6, 801)[:, None], np.linspace(-9, 7, 2401)
    cases = [
        (0.7, 0.26, 0.04),
        (0.1, 0.26, 0.04 + prior.spike**2),
        (0.2, 0.26 + prior.jump**2, 0.04),
    ]
    joint = sum(
        chance
        * stats.norm.pdf(trend, 0, np.sqrt(own))
        * stats.norm.pdf(whole, trend, np.sqrt(noise))
        for chance, own, noise in cases
    )
    density = integrate.trapezoid(joint * stats.poisson.pmf(count, exposure * np.exp(whole)), whole)
    mean = np.average(trend[:, 0], weights=density)
    assert found.mean[TREND, 0] == pytest.approx(mean, abs=2e-3)
    assert found.covariance[TREND, TREND, 0] == pytest.approx(
        np.average((trend[:, 0] - mean) ** 2, weights=density), rel=0.01
    )


def paths(rng, size, drift, swing, noise, season, months, terms):
    """The module's equations, run forward: η of each month, and the last state."""
    trend, swung = rng.normal(0, 0.4, size), rng.normal(0, swing, size)
    waves, error = rng.normal(0, season, (4, size)), rng.normal(size=size)
    etas = []
    for month, term in zip(months, terms, strict=True):
        event, angle = rng.random(size), 2 * np.pi * month / 12
        jump, spike = event < 0.2 * drift, event > 1 - 0.2 * drift
        trend = trend + rng.normal(0, drift, size) + jump * rng.normal(0, 0.7, size)
        swung = 0.8 * swung + rng.normal(0, 0.6 * swing, size)
        shape = [np.cos(angle), np.sin(angle), np.cos(2 * angle) / 2, np.sin(2 * angle) / 2]
        passing = rng.normal(0, noise, size) + spike * rng.normal(0, 1.2, size)
        etas.append(trend + swung + shape @ waves + 0.3 * term * error + passing)
    return np.array(etas), np.vstack([trend, swung, waves, error])


@pytest.mark.parametrize("counts", [(9, 11, 8, 12), (5, 8, 14, 21)], ids=["steady", "rising"])
def test_four_months_of_the_filter_match_brute_force(counts):
    sizes = {"drifts": ((0.05, 0.5), (0.25, 0.5)), "swings": ((0.2, 1),), "noises": ((0.1, 1),)}
    sizes |= {"steady": 0.4, "smooth": 0, "swing_memory": 0.8, "spike_chance": 0.02}
    prior = Prior(seasons=((0.15, 1),), **sizes)
    months, terms, counts = np.arange(-4, 0), np.array([-1, -0.3, 0.4, 1]), np.array(counts)
    found = CalendarEffect.initial(prior, 24, np.array([[0, 0, 0.4]]), 1).filtered(
        months, counts, np.full((4, 1), 10.0), 0.3 * terms[:, None, None]
    )

    rng, evidence = np.random.default_rng(0), []
    variants = [(0.4, 0, 0, 0), (0.3, 0.05, 0.2, 0.1), (0.3, 0.25, 0.2, 0.1)]
    for number, (weight, *moves) in enumerate(variants):
        etas, state = paths(rng, 300_000, *moves, 0.15, months, terms)
        likelihood = np.exp(counts @ etas - 10 * np.exp(etas).sum(axis=0) + 40)
        evidence.append(weight * likelihood.mean())
        unit = np.append(np.ones(6), 0.3)  # The curve's error, as a coefficient.
        state, mean = unit[:, None] * state, unit * found.mean[:, number]
        covariance = np.outer(unit, unit) * found.covariance[:, :, number]
        assert mean == pytest.approx(np.average(state, 1, likelihood), abs=0.015)
        assert covariance == pytest.approx(np.cov(state, aweights=likelihood), rel=0.06, abs=0.002)
    assert special.softmax(found.log_weight) == pytest.approx(evidence / sum(evidence), abs=0.01)
