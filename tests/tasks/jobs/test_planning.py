"""Runs for spare parts and for the price of cover, above all of products that share a model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lifecore.records.product import Records
from tasks.jobs.request import Request, ReserveOptions, SparesOptions
from tasks.jobs.run import assemble, compute
from tests.catalogue import skus, unclaimed
from tests.jobs import AS_OF, frames

ADAPTIVE = {"methods": ["adaptive"], "families": None, "levels": [0.9]}


def catalogue():
    """Half of the claims are on a fan that all share, and half on a product's own board."""
    made = skus(3, 1, "A", units=100)
    for name, one in made.items():
        parts = np.resize(["fan", f"board {name}"], len(one.failures))
        made[name] = replace(one, failures=one.failures.assign(part_number=parts))
    return [one.records() for one in (made | {"new": unclaimed("new", "A")}).values()]


def spares(products=(), **asked):
    return Request(as_of=AS_OF, products=products, options=SparesOptions(**{"horizon": 12} | asked))


def by_part(tables):
    return tables["spares"].fillna({"product": ""}).set_index(["product", "part_number"])


def test_a_new_product_borrows_the_common_part_and_no_board(job_for):
    rows = by_part(frames(job_for(catalogue(), spares(), **ADAPTIVE)))
    assert list(rows.loc["new"].index) == ["fan"]
    new = rows.loc["new", "fan"]
    assert new["expected"] == pytest.approx(new["unassigned"], rel=0.15)
    fans = rows.xs("fan", level="part_number")
    assert fans["expected"][""] == pytest.approx(fans["expected"].drop("").sum())
    assert fans["expected"][""] < fans["stock"][""] < fans["stock"].drop("").sum()
    assert rows["stock"]["", "board A00"] == rows["stock"]["A00", "board A00"]


def test_chunks_and_the_choice_of_parts_or_products_change_no_figure(job_for):
    job = job_for(catalogue(), spares(), **ADAPTIVE)
    whole = assemble(job, [compute(job.products)]).tables["spares"]
    assert whole.equals(
        assemble(job, [compute([one]) for one in job.products[::-1]]).tables["spares"]
    )
    rows = by_part({"spares": whole.to_pandas()})
    fans = by_part(frames(job_for(catalogue(), spares(part_numbers=["FAN"]), **ADAPTIVE)))
    pd.testing.assert_frame_equal(fans, rows.query("part_number == 'fan'"))
    alone = by_part(frames(job_for(catalogue(), spares(["new"]), **ADAPTIVE)))
    assert alone.loc["new"].equals(rows.loc["new"])


def test_a_sales_plan_adds_its_units_and_no_cover_or_cost_is_needed(job_for):
    # 1,000 units at a steady 10 claims a month, and 1,000 more from the first day ahead.
    days = pd.date_range("2021-01-15", periods=36, freq=pd.DateOffset(months=1))
    cohorts = pd.DataFrame({"product": "P", "cohort": ["a"], "units": 1_000})
    claims = pd.DataFrame({"product": "P", "cohort": "a", "failure_date": days, "count": 10})
    tables = cohorts.assign(in_service="2021-01-01"), claims.assign(part_number="X"), None
    plan = pd.DataFrame({"product": "P", "month": ["2024-01-01"], "units": 1_000})
    toml = 'repeat_claims = "all"\n[products.P]\nhorizon = "warranty"'
    for planned, units in ((None, 1), (plan, 2)):
        records = Records.from_tables(*tables, planned, as_of=AS_OF, repeat_claims=True)
        found = frames(
            job_for(
                [records], spares(horizon=6), toml, families=["exponential"], methods=["direct"]
            )
        )
        assert by_part(found)["expected"]["", "X"] == pytest.approx(60 * units, rel=0.03)
        assert found["spares_basis"]["planned_units"].item() == 1_000 * (planned is not None)


def test_on_the_age_clock_the_horizon_counts_in_steps(job_for):
    cohorts = pd.DataFrame({"product": "P", "cohort": ["a"], "units": 1_000, "age": 500.0})
    claims = pd.DataFrame({"product": "P", "cohort": "a", "age": np.arange(2.5, 500, 5)})
    records = Records.from_tables(cohorts, claims.assign(part_number="X"), repeat_claims=True)
    flags = {"families": ["exponential"], "step": 50, "repeat_claims": "all"}
    rows = by_part(frames(job_for([records], spares(horizon=4), **flags)))
    assert rows.loc[("", "X"), ["expected", "extrapolated_share"]].tolist() == pytest.approx(
        [40, 1]
    )


@pytest.mark.parametrize("months", [24, 12])
def test_one_products_own_part_is_priced_on_it_alone_and_discounted(job_for, months):
    asked = Request(
        as_of=AS_OF, options=ReserveOptions(warranty_months=months, part_numbers=["board A00"])
    )
    found = frames(job_for(catalogue(), asked, "discount_rate = 0.1", **ADAPTIVE))
    price = found["cover_price"].fillna({"product": ""}).set_index("product")
    accruals = found["accrual_rates"].set_index("product")
    present = price.drop("").filter(like="present_cost")
    assert (
        present.to_numpy().tolist()
        == accruals[["cost_per_unit", "cost_lower", "cost_upper"]].to_numpy().tolist()
    )
    ratios = price["cost_per_new_unit"] / price["present_cost_per_new_unit"]
    assert ratios[["A01", "A02", "new"]].tolist() == pytest.approx([1, 1, 1])
    if months == 24:
        pd.testing.assert_frame_equal(
            found["what_if"].iloc[:, :-1], found["warranty_reserve"], rtol=1e-5
        )
    else:  # Half of its claims lose the second year, which has between a third and two thirds.
        assert 1 - 1 / 3 < ratios["A00"] < 1 - 1 / 6
    group = found["group_cover_price"].query("product_group == 'A'")["cost_per_new_unit"].item()
    weights = {"A00": 100, "A01": 100, "A02": 100, "new": 400}
    mean = np.average(price["cost_per_new_unit"][[*weights]], weights=[*weights.values()])
    assert group == price["cost_per_new_unit"][""] == pytest.approx(mean)


def test_a_shared_parts_own_cover_at_todays_terms_gives_todays_bounds(job_for):
    toml = '[[cover]]\npart_numbers = ["fan"]\nmonths = 18'
    asked = Request(as_of=AS_OF, options=ReserveOptions(warranty_months=18, part_numbers=["fan"]))
    found = frames(job_for(catalogue(), asked, toml, **ADAPTIVE))
    pd.testing.assert_frame_equal(found["what_if"].iloc[:, :-1], found["warranty_reserve"])
