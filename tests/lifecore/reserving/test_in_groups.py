"""The reserve of a maker whose units are dealt out to many SKUs is that of the one product."""

import numpy as np
import pandas as pd
import pytest

import lifecore
from tests import maker

SKUS = 12
CAMPAIGN = {"code": "C1", "announced": "2025-06-01", "take_up": 0.3, "cost_per_unit": 50}
RULES = {"cover": [maker.LONG_MOTOR], "campaigns": [CAMPAIGN | {"built_from": "2024-01-01"}]}


@pytest.fixture(scope="module")
def tables():
    """The first SKU has the build months 0, 12, 24 and so on. Only the last has had recoveries."""
    fans = maker.fans(claim_status="approved")
    fans = fans.assign(submitted_date=fans["failure_date"], reported_date=fans["failure_date"])
    waiting = fans.query("failure_date > '2025-11-01'")
    fans.loc[waiting.index, ["claim_status", "reported_date"]] = "pending", pd.NaT
    rejected = fans.query("'2025-01-01' < failure_date < '2025-07-01'").assign(
        claim_status="rejected"
    )
    goodwill = maker.claims("fan", maker.FAN / 4, 24, 36, 60.0, 40.0, claim_kind="goodwill")
    repaid = maker.motors().query("cohort.str.endswith('12')").assign(claim_kind="recovery")
    repaid = repaid.assign(**{"cost": 150.0, "cost: Parts": 150.0, "cost: Labour": 0.0})
    visits = pd.DataFrame({"cohort": np.resize(maker.cohorts()["cohort"][48:65], 2_400)})
    days = pd.Timestamp("2025-06-01") + pd.to_timedelta(np.arange(2_400) ** 2 * 200 / 2_400**2, "D")
    visits = visits.assign(failure_date=days.floor("D"), campaign="C1", cost=80.0, count=1)
    visits = visits.assign(**{"cost: Parts": 80.0, "cost: Labour": 0.0})
    claims = pd.concat(
        [fans, rejected, maker.motors(), goodwill, repaid, visits], ignore_index=True
    )
    return maker.cohorts(), claims


@pytest.fixture(scope="module")
def closes(tables):
    def closed(names):
        cohorts, claims = (rows.assign(product=names(rows["cohort"])) for rows in tables)
        given = cohorts.assign(product_group="All"), claims
        fleets = [
            lifecore.make_fleet(*given, product=name, as_of=maker.AS_OF, repaired=True, **RULES)
            for name in cohorts["product"].unique()
        ]
        return lifecore.reserve(fleets, levels=0.9, replicates=1_000)

    return closed(lambda _: "one"), closed(lambda cohort: "sku" + cohort.str[-2:])


def test_every_part_of_the_reserve_is_that_of_the_one_product(closes):
    as_one, by_sku = map(maker.parts_of, closes)
    assert not closes[1].left_out
    assert set(as_one.index) == {
        "unreported",
        "future",
        "pending",
        "goodwill",
        "campaigns",
        "total",
    }
    assert by_sku.to_dict() == pytest.approx(as_one.to_dict(), rel=0.02, abs=1)


def test_so_are_the_bounds_the_recoveries_the_campaign_and_the_cost_columns(closes):
    def figures(close):
        bounds = close.to_frame().iloc[-1][["cost_lower", "cost_upper"]]
        recoveries = close.recoveries().iloc[-1][["cost_to_date", "cost_expected"]]
        campaign = close.campaigns().iloc[0][["units", "done", "cost_expected", "cost_upper"]]
        columns = close.cost_columns().groupby("cost_column")[["cost", "cost_to_come"]].sum()
        return [*bounds, *recoveries, *campaign, *columns.to_numpy().ravel()]

    assert figures(closes[1]) == pytest.approx(figures(closes[0]), rel=0.04)


def test_each_sku_has_the_accrual_rate_of_the_whole(closes):
    as_one, by_sku = (close.accruals()["cost_per_unit"].tolist() for close in closes)
    assert by_sku == pytest.approx(as_one * SKUS, rel=0.05)


def test_a_rule_for_one_sku_of_a_group_covers_that_skus_part_alone():
    cohorts = maker.cohorts().assign(product=["long", "short"] * 36, product_group="All")
    claims = pd.concat([maker.fans(), maker.motors()]).merge(cohorts[["cohort", "product"]])
    rule = maker.LONG_MOTOR | {"products": ["long"]}
    fleets = [
        lifecore.make_fleet(
            cohorts, claims, product=name, as_of=maker.AS_OF, repaired=True, cover=[rule]
        )
        for name in ("long", "short")
    ]
    rows = lifecore.reserve(fleets, levels=0.9, replicates=500).basis().set_index("product")
    long, short = slice(0, None, 2), slice(1, None, 2)
    usual = maker.FAN * 100 + maker.MOTOR * 400
    later = maker.MOTOR * 300 * maker.unit_months(24, 60, long)
    truth = [
        usual * maker.unit_months(0, 24, long) + later,
        usual * maker.unit_months(0, 24, short),
    ]
    assert rows["reserve"].tolist() == pytest.approx(truth, rel=0.06)
