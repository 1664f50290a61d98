"""The cells and age terms on which groups of cohorts are compared with each other."""

import numpy as np

from lifecore.adaptive.age_curve import AgeTerms
from lifecore.adaptive.regression import Normal, Regression, regress
from lifecore.arrays import Floats, Ints
from lifecore.fleet.cells import Cells
from lifecore.fleet.exposure import Exposure

# Loose on purpose: an age curve that cannot bend would blame its misfit on a group.
_SLOPE_SPREAD, _BEND_SPREAD = 2.0, 1.5
_AGE_BINS = 40


def cells_by_group(exposure: Exposure, group_of_cohort: Ints) -> tuple[Cells, Ints, Floats, Floats]:
    """Return cells that keep groups apart, their groups and age terms, and the prior spreads.

    On the age clock the periods are spans of age, and so stand in for the age curve.
    """
    fleet = exposure.fleet
    if fleet.calendar is None:
        cells = Cells.by_age(exposure, fleet.failures, group_of_cohort, _AGE_BINS)
        return cells, cells.group, np.empty((cells.group.size, 0)), np.empty(0)
    cohort, subgroup = fleet.entering_together(group_of_cohort)
    cells = Cells.by_month(exposure, fleet.failures, subgroup)
    terms = AgeTerms.up_to(fleet.oldest_age)
    spreads = np.sqrt(terms.bending_prior(0.0, _SLOPE_SPREAD, _BEND_SPREAD).covariance.diagonal())
    return cells, group_of_cohort[cohort[cells.group]], terms(cells.age), spreads


def regress_about_zero(cells: Cells, terms: Floats, spreads: Floats) -> Regression:
    """Fit the regression under independent priors with a mean of 0 and these `spreads`."""
    return regress(cells, terms, Normal.independent(np.zeros(spreads.size), spreads))
