import numpy as np
import pytest

from lifecore.forecasting.hazard_draws import _centre


def test_the_expected_count_does_not_rise_with_the_number_of_modes():
    """Each mode has 10 failures a month, or as likely a multiple or the same fraction of that."""
    errors = np.random.default_rng(0).normal(0, 0.6, (6, 1, 4_000))
    means = 10 * np.exp(np.concatenate([errors, -errors], axis=-1)) * np.ones((1, 4, 1))
    assert _centre(means) == pytest.approx(np.full((6, 4), 10))
    assert np.median(means.sum(axis=0)) > 67
