from datetime import date

import numpy as np
import pandas as pd
import pytest

from lifecore.records.product import Records
from tasks.checks.every import check_data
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
    return [finding.message for finding in checked(records, **settings)]


def checked(*products, as_of=AS_OF, **settings):
    source = SourceData({records.product: records for records in products})
    return check_data(source, Settings(**settings), as_of)


def ongoing(shipped_to, claims_to, name="P", every="D", claims=1, shipping="MS", without=()):
    """100 units at each shipment since 2023, and so many claims of 50 on each day of `every`."""
    shipped = pd.date_range("2023-01-01", shipped_to, freq=shipping)
    cohorts = pd.DataFrame({"cohort": shipped.astype(str), "units": 100, "in_service": shipped})
    days = pd.date_range("2023-01-01", claims_to, freq=every).difference(without)
    failures = pd.DataFrame({"cohort": "2023-01-01", "failure_date": days, "count": claims})
    return Records.from_tables(cohorts, failures.assign(cost=50), product=name, repeat_claims=True)


def found(*products, **settings):
    findings = checked(*products, **{"repeat_claims": "all"} | settings)
    return [(finding.kind, finding.product, finding.withholds) for finding in findings]


def test_a_month_far_below_its_neighbours_is_named():
    (warning,) = warnings([30] * 10 + [2] + [30] * 13)
    assert warning.startswith(
        "It has 2 failures in 2023-11, where the months around it give about 30"
    )


def test_records_that_stop_early_are_stale():
    (warning,) = warnings([30] * 22)
    assert "nothing is recorded after 2024-10-31" in warning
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
    assert ["2024-12" in finding.message for finding in checked(records)] == [True] * thin


def test_a_month_that_was_not_imported_withholds_each_product_and_is_priced():
    products = ongoing("2024-11-30", "2024-11-28"), ongoing("2024-11-30", "2024-11-28", "Q", "7D")
    first, second = checked(*products, repeat_claims="all")
    assert (first.kind, first.withholds, second.withholds) == ("records_end", True, True)
    assert "after 2024-11-28" in first.message
    assert "--as-of 2024-11-30" in first.message
    assert (first.product, first.cost) == ("P", 33 * 50)
    assert found(*products, as_of=date(2024, 11, 30)) == []
    assert found(products[0], withhold_stale=False) == [("records_end", "P", False)]


def test_an_extract_from_the_middle_of_the_month_withholds_but_a_long_weekend_does_not():
    (finding,) = checked(ongoing(AS_OF, "2024-12-15"), repeat_claims="all")
    assert finding.withholds
    assert "--as-of 2024-12-15" in finding.message
    assert found(ongoing(AS_OF, "2024-12-26", claims=20)) == []


def test_a_holiday_that_was_kept_last_year_is_no_fault():
    last_year = pd.date_range("2023-12-19", "2023-12-31")
    assert found(ongoing(AS_OF, "2024-12-18", without=last_year)) == []
    assert found(ongoing(AS_OF, "2024-12-18")) == [("claims_end", "P", True)]


@pytest.mark.parametrize("every", ["MS", "ME"])
def test_monthly_records_stop_only_when_a_whole_month_is_missing(every):
    def on(as_of, imported_to):
        return found(ongoing(imported_to, imported_to, every=every, claims=30), as_of=as_of)

    assert on(AS_OF, AS_OF) == []
    assert on(date(2024, 12, 20), date(2024, 12, 20)) == []
    assert on(date(2025, 2, 28), "2025-01-31") == [("records_end", "P", True)]


def test_few_claims_prove_a_stop_only_if_steady_shipments_stop_with_them():
    assert found(ongoing("2024-11-30", "2024-11-30", every="7D")) == [("records_end", "P", True)]
    assert found(ongoing("2023-06-30", "2024-11-30", every="7D")) == []


def test_one_product_or_one_file_that_stops_is_named():
    sound = ongoing(AS_OF, AS_OF, "Q", claims=9)
    assert found(ongoing("2024-11-30", "2024-11-30"), sound) == [("claims_end", "P", True)]
    assert found(ongoing(AS_OF, "2024-11-30", shipping="3D")) == [("claims_end", "P", True)]
    assert found(ongoing("2024-11-30", AS_OF)) == [("shipments_end", None, False)]


def test_claims_that_fade_out_never_withhold():
    findings = checked(ongoing("2023-01-31", "2024-03-31", every="ME"), repeat_claims="all")
    assert [(finding.kind, finding.withholds) for finding in findings] == [("records_end", False)]


def test_a_month_that_is_thin_for_all_products_is_one_finding():
    lost = pd.date_range("2024-03-02", "2024-03-31")
    products = [ongoing(AS_OF, AS_OF, name, without=lost) for name in "PQ"]
    (finding,) = checked(*products, repeat_claims="all")
    assert (finding.kind, finding.product) == ("thin_month", None)
    assert finding.cost == pytest.approx(2 * 30 * 50, rel=0.15)
