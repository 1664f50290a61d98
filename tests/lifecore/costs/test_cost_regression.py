"""The regression of costs, against plain matrices and against numerical integration."""

import numpy as np
import pytest

from lifecore.costs.regression import Variants, regress_costs
from lifecore.costs.terms import CostTerms, Design


def test_the_tables_of_terms_act_as_the_matrix_that_they_stand_for():
    rng = np.random.default_rng(0)
    mode, age, build = rng.integers(3, size=50), rng.uniform(0, 24, 50), rng.integers(-36, 0, 50)
    time, weights, group = rng.uniform(-30, 6, 50), rng.random(50), rng.integers(4, size=50)
    terms = CostTerms.spanning(3, age, build, time, 50)
    design = terms.design(mode, age, build, time)
    matrix = np.column_stack([design.times(unit) for unit in np.eye(len(terms.names))])
    assert matrix[:, terms.names.index("trend")] == pytest.approx(time / 12, abs=0.011)
    assert design.squares(weights) == pytest.approx(matrix.T * weights @ matrix)
    assert design.totals(weights, group, 4) == pytest.approx(np.eye(4)[group].T * weights @ matrix)


def test_the_variants_are_weighed_as_integration_would_weigh_them():
    x = np.linspace(-1, 1, 6_400)
    costs = np.random.default_rng(0).gamma(4, np.exp(0.025 * x) / 4)
    rows, nothing = np.zeros(x.size, dtype=np.int64), np.zeros((1, 1))
    design = Design((x[:, None], nothing, nothing), (np.arange(x.size), rows, rows))
    variants = Variants.of({"slope": ((0.003, 0.8), (0.08, 0.2))}, ["slope"])
    fit = regress_costs(design, costs, np.full(x.size, 4.0), variants, np.zeros(1))

    slopes = np.linspace(-0.1, 0.1, 401)
    logs = -4 * (costs * np.exp(-np.outer(slopes, x)) + np.outer(slopes, x)).sum(axis=1)
    sizes = np.array([[0.003], [0.08]])
    joint = [[0.8], [0.2]] / sizes * np.exp(logs - logs.max() - (slopes / sizes) ** 2 / 2)
    joint /= joint.sum()
    mean = joint.sum(axis=0) @ slopes
    assert 0.1 < joint[0].sum() < 0.9  # So the weighing is what is tested.
    assert fit.variants.weights == pytest.approx(joint.sum(axis=1), abs=0.02)
    assert fit.coefficients[0] == pytest.approx(mean, abs=0.0005)
    assert fit.covariance[0, 0] == pytest.approx(joint.sum(axis=0) @ (slopes - mean) ** 2, rel=0.06)
