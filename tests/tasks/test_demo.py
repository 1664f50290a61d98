"""The demo's company: what its extract shows, and what is still to be paid."""

from datetime import date

import numpy as np
import pytest

from tasks.demo import LONG_MODE, PUMP, demo_company, write_company
from tasks.intake import ledger
from tests.intake import load, read, steps

DAY = date(2025, 12, 31)


@pytest.fixture(scope="module")
def company():
    return demo_company(np.random.default_rng(0), DAY)


def test_past_two_years_only_the_parts_of_one_mode_of_the_pump_are_paid(company):
    lines = company.claims.merge(company.units[["Serial", "Model"]])
    late = lines[(lines["Failed"] - lines["Sold"]).dt.days > 731]
    assert set(zip(late["Model"], late["Fault"], late["Labour"], strict=True)) == {
        (PUMP, LONG_MODE, 0)
    }


def test_its_rules_count_all_that_was_paid_and_keep_the_pending_claims_apart(company, tmp_path):
    load(tmp_path, write_company(tmp_path, DAY, company))
    found, lines = steps(read(tmp_path, DAY).ledger), company.extract["claims"]
    assert found[ledger.COUNTED][2] == pytest.approx(company.net_cost(date.min, DAY))
    waiting = lines[(lines["Status"] == "Pending") & lines["Serial"].isin(company.units["Serial"])]
    assert waiting["Posted"].isna().all()
    assert found[ledger.PENDING][1] == waiting["Claim"].nunique() > 0
