"""The earlier name of `lifecore.simulated.cohorts`, which a released example imported."""

from lifecore.simulated.cohorts import *  # noqa: F403
