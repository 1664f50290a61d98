"""The error of the estimated report delay."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import lifecore
from lifecore.fleet.calendar import Calendar
from lifecore.fleet.delay import ReportDelay

AS_OF = date(2023, 12, 31)


def reports(at_once, a_month_late):
    """Give the days and counts of the failures of the last months, of which one is still hidden."""
    months = np.datetime64(AS_OF, "M") - np.arange(len(at_once))[::-1]
    failed, reported = np.append(months, months[:-1]), np.append(months, months[1:])
    return failed.astype("M8[D]"), reported.astype("M8[D]"), np.append(at_once, a_month_late)


def spreads(*counts):
    return np.hypot(*ReportDelay.from_dates(Calendar(AS_OF), *reports(*counts)).errors)


def test_the_error_is_greenwoods_where_every_month_is_reported_alike():
    # Of 200 failures old enough to show it, half came late: log G has the variance 1/200. A fifth
    # of the claims on record are of the last month, and as many again are unreported.
    assert spreads([50, 50, 50], [50, 50]) == pytest.approx(np.array([1.2, 0.2]) / np.sqrt(200))


def test_a_delay_that_varies_from_month_to_month_has_a_larger_error():
    assert np.all(spreads([20, 80, 50], [80, 20]) > 5 * spreads([50, 50, 50], [50, 50]))


def test_reports_that_are_never_late_add_no_error():
    assert ReportDelay.from_dates(Calendar(AS_OF), *reports([5], np.zeros(0, int))).errors.size == 0


def test_the_error_widens_the_unreported_part():
    def width(at_once):
        failed, reported, counts = reports([*at_once, 500], 1_000 - np.array(at_once))
        cohorts = pd.DataFrame({"cohort": ["a"], "units": 10**6, "in_service": "2023-07-01"})
        dates = {"failure_date": failed + 14, "reported_date": reported + 14}
        claims = pd.DataFrame({"cohort": "a", "count": counts, **dates})
        fleet = lifecore.make_fleet(cohorts, claims, as_of=AS_OF)
        options = {"families": "weibull", "levels": 0.9, "replicates": 500}
        counts, _ = lifecore.forecast(fleet, methods="direct", **options).headline.reserve
        return counts.upper[0, 0] - counts.lower[0, 0]

    assert width([400, 600, 500, 400, 600]) > 2 * width([500] * 5)
