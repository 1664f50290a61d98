"""The stored tables and the backtests add up a product's covers. See `tests/two_covers.py`."""

from datetime import date

import pandas as pd
import pytest

from lifecore.records.product import Records
from tasks.jobs.request import BacktestOptions, RecallOptions, Request, ReserveBacktestOptions
from tests import two_covers
from tests.jobs import AS_OF, frames
from tests.two_covers import TOML

# 37 cohorts have had all 12 months on the fan, and 13 all 36 on the compressor.
FAN, COMPRESSOR = 2 * (37 * 12 + 66), 13 * 36 + 630


def records(cohorts, claims):
    return Records.from_tables(cohorts, claims, as_of=AS_OF, repeat_claims=True)


def near(value, rel=0.05):
    return pytest.approx(value, rel=rel)


def with_other_kinds():
    """Add a pending claim and one of goodwill."""
    cohorts, claims = two_covers.tables()
    claims = claims.assign(claim_status="approved", submitted_date=claims["failure_date"])
    claims["reported_date"] = claims["failure_date"]
    last = claims.iloc[-1:]
    others = (
        last.assign(claim_status="pending", reported_date=pd.NaT),
        last.assign(claim_kind="goodwill"),
    )
    return records(cohorts, pd.concat([claims, *others], ignore_index=True))


def test_the_tables_of_a_forecast_hold_the_claims_of_both_covers(job_for):
    tables = frames(job_for([records(*two_covers.tables())], toml=TOML, methods=["adaptive"]))
    assert tables["products"].loc[0, ["failures", "at_risk"]].tolist() == [FAN + COMPRESSOR, 35_000]
    for name in ("actuals", "nevada_cells"):
        assert tables[name]["failures"].sum() == FAN + COMPRESSOR
    for name in ("modes", "parts"):
        assert tables[name]["claims"].tolist() == [COMPRESSOR, FAN]
        assert tables[name]["claims_to_come"].tolist() == near([630, 132], 0.1)
    assert tables["portfolio"]["expected"].iloc[0] == near(22 + 35)
    assert set(tables["probability_plots"]["mode"]) == {"fan", "compressor"}
    rates = tables["claim_rates"].set_index(["built", "months_in_service"])
    oldest, newest = rates.loc[date(2020, 1, 1)], rates.loc[date(2023, 12, 1)]
    assert oldest.loc[[6, 12, 36], "claims_per_1000"].tolist() == pytest.approx([18, 36, 24 + 36])
    assert oldest.loc[36, "cost_per_unit"] == pytest.approx((24 * 100 + 36 * 400) / 1_000)
    assert not oldest["is_projected"].any()
    assert newest.loc[36, ["claims_per_1000", "is_projected"]].tolist() == [near(60, 0.1), True]


def test_the_claims_of_a_mode_are_its_approved_ordinary_ones(job_for):
    tables = frames(job_for([with_other_kinds()], toml=TOML, methods=["adaptive"]))
    assert tables["modes"]["claims"].tolist() == [COMPRESSOR, FAN]


def test_a_recall_of_a_part_borrows_that_part_from_the_stored_predecessor(job_for):
    book = [records(*two_covers.tables()), records(*two_covers.tables("new", months=2))]
    request = Request(
        as_of=AS_OF, options=RecallOptions(product="new", mode="compressor", threshold=9)
    )
    tables = frames(job_for(book, request, f'{TOML}\n[products.new]\nlike = "P"'))
    assert tables["recall_risk"].query("is_headline")["expected"].item() == near(2 * 12, 0.15)
    assert tables["notes"]["message"].str.contains("modes seen in P").any()


def test_a_backtest_of_counts_forecasts_and_counts_both_covers(job_for):
    asked = BacktestOptions(horizons=(3,), since=date(2023, 9, 30))
    job = job_for([records(*two_covers.tables())], Request(as_of=AS_OF, options=asked), TOML)
    cases = frames(job)["backtest_cases"]
    assert set(cases["actual"]) == {2 * (11 + 10 + 9) + 35 + 34 + 33}
    assert cases["expected"].tolist() == near([162] * len(cases))
    assert cases["actual"].between(cases["lower"], cases["upper"]).all()


def test_a_backtest_of_the_reserve_adds_both_covers_and_names_what_it_leaves_out(job_for):
    request = Request(as_of=AS_OF, options=ReserveBacktestOptions(since=date(2023, 9, 30)))
    tables = frames(job_for([with_other_kinds()], request, TOML))
    cases, paid = tables["reserve_backtest_cases"], 60 * 100 + 102 * 400
    assert set(cases["cost_actual"]) == {paid}
    assert cases["cost_expected"].tolist() == near([paid] * 5)
    assert cases["reserve"].tolist() == near([132 * 100 + 630 * 400] * 5, 0.1)
    assert cases.loc[0, "cost_lower"] < paid < cases.loc[0, "cost_upper"]
    assert tables["notes"]["message"].str.endswith("Not scored: pending claims, goodwill.").any()
