from datetime import date

import numpy as np
import pandas as pd
import pytest

from lifecore.records.product import Records
from tasks.intake.database.gaps import find_gaps
from tasks.intake.database.source_data import SourceData
from tasks.settings import Settings

AS_OF = date(2024, 12, 31)


def warnings(counts, removals=None, observed_to=None, **settings):
    """Of one cohort from January 2023, with these failures in each month."""
    cohorts = {
        "cohort": ["A"],
        "units": 10_000,
        "in_service": "2023-01-01",
        "observed_to": observed_to,
    }
    days = pd.date_range("2023-01-31", periods=len(counts), freq="ME")
    failures = pd.DataFrame({"cohort": "A", "failure_date": days, "count": counts})
    records = Records.from_tables(pd.DataFrame(cohorts), failures, removals, product="P")
    return find_gaps(SourceData({"P": records}), Settings(**settings), AS_OF)


def test_a_month_far_below_its_neighbours_is_named():
    (warning,) = warnings([30] * 10 + [2] + [30] * 13)
    assert warning.startswith(
        "P has 2 failures in 2023-11, where the months around it give about 30"
    )


def test_records_that_stop_early_are_stale():
    (warning,) = warnings([30] * 22)
    assert "P looks stale: it has no failure from 2024-10-31" in warning
    (warning,) = warnings([30] * 12)
    assert "nothing is recorded after 2023-12-31" in warning
    (warning,) = warnings([30] * 23, observed_to="2024-11-30")
    assert "--as-of 2024-11-30" in warning


def test_units_that_were_removed_or_are_out_of_cover_owe_no_failures():
    removed = pd.DataFrame({"cohort": ["A"], "removal_date": "2024-10-31", "count": 9340})
    assert warnings([30] * 22, removed) == []
    assert warnings([30] * 22, warranty_months=21) == []


@pytest.mark.parametrize("mean", [0.5, 5, 50])
def test_ordinary_chance_raises_no_warning_of_a_thin_month(mean):
    rng = np.random.default_rng(0)
    found = [own for _ in range(10) for own in warnings(rng.poisson(mean, 24))]
    assert [warning for warning in found if "months around" in warning] == []


@pytest.mark.parametrize(("last", "thin"), [(40, False), (4, True)])
def test_the_last_month_is_thin_only_if_the_report_delay_does_not_explain_it(last, thin):
    days = pd.date_range("2023-01-31", periods=24, freq="ME")
    failures = pd.concat(
        pd.DataFrame(
            {
                "failure_date": days,
                "reported_date": days + pd.offsets.MonthEnd(late),
                "count": count,
            }
        )
        for late, count in enumerate(([40] * 23 + [last], 120, 40))
    )
    cohorts = pd.DataFrame({"cohort": ["A"], "units": 100_000, "in_service": "2023-01-01"})
    records = Records.from_tables(cohorts, failures.assign(cohort="A"), product="P", as_of=AS_OF)
    found = find_gaps(SourceData({"P": records}), Settings(), AS_OF)
    assert ["in 2024-12" in warning for warning in found] == [True] * thin
