"""Gives the probability that a forecast count passes a threshold."""

import numpy as np

from lifecore.arrays import Floats, Ints
from lifecore.fleet.fleet import Fleet
from lifecore.forecasting.prediction import Prediction


def exceedance(prediction: Prediction, target: int, thresholds: Ints, fleet: Fleet) -> Floats:
    """Return P(count > threshold) for the prediction's row `target`. −1 is the horizon's total."""
    share = prediction.distributions[target].exceedance(thresholds)
    draws = prediction.replicates - prediction.dropped
    possible = fleet.repaired | (thresholds < fleet.at_risk.sum())
    return np.where(possible, (share * draws + 0.5) / (draws + 1) if draws else share, 0.0)
