"""Runs whose products share models, and the scan across a group."""

import numpy as np
import pandas as pd
import pytest

from tasks.jobs.from_stored import recompute
from tasks.jobs.request import BacktestOptions, Request, ReserveBacktestOptions, ReserveOptions
from tasks.jobs.run import assemble, compute
from tasks.workers import chunks_of
from tests.catalogue import Sku, sku, skus, unclaimed
from tests.jobs import AS_OF, frames


def records(made):
    return [one.records() for one in made.values()]


def catalogue():
    return (
        skus(3, 1, "A")
        | skus(3, 2, "B")
        | {"new": unclaimed("new", "A"), "big": sku("big", 3, units=400)}
    )


def reserves(tables, table="warranty_reserve"):
    rows = tables[table].query("part == 'total' and product.notna()")
    return rows.groupby("product")["cost_expected"].first()


def test_chunks_and_recomputing_change_nothing_and_a_pool_stays_in_one_chunk(job_for):
    job = job_for(records(catalogue()))
    chunks = [[one.product for one in chunk.jobs] for chunk in chunks_of(job.products, 2)]
    assert chunks == [["A00", "A01", "A02", "new"], ["B00", "B01", "B02"], ["big"]]
    whole = assemble(job, [compute(job.products)])
    for other in (
        assemble(job, [compute([one]) for one in reversed(job.products)]),
        recompute(job.identity, whole.tables["inputs"]),
    ):
        assert all(table.equals(other.tables[name]) for name, table in whole.tables.items())
    places = whole.tables["product_groups"].to_pandas().set_index("product")
    assert places["shared_model"].to_dict() == {
        n: n[0] if n != "new" else "A" for n in places.index
    }
    assert places.eval("rate_ratio_lower < rate_ratio < rate_ratio_upper").all()


def test_a_product_that_is_run_alone_still_learns_from_its_group_and_can_be_recomputed(job_for):
    portfolio = records(catalogue())
    job = job_for(portfolio, Request(as_of=AS_OF, products=("new",)))
    alone = assemble(job, [compute(job.products)]).tables
    [reserve] = reserves({"warranty_reserve": alone["warranty_reserve"].to_pandas()})
    assert reserve == reserves(frames(job_for(portfolio)))["new"] > 0
    assert recompute(job.identity, alone["inputs"]).tables["forecasts"].equals(alone["forecasts"])


def test_a_what_if_and_a_fixed_price_act_on_a_product_that_shares_a_model(job_for):
    asked = Request(as_of=AS_OF, options=ReserveOptions(warranty_months=12))
    tables = frames(job_for(records(catalogue()), asked, products={"new": {"cost_per_claim": 7}}))
    basis = tables["reserve_basis"].set_index("product").loc["new"]
    assert basis["reserve"] == pytest.approx(7 * basis["reserve_claims"], abs=0.01)
    shorter = reserves(tables, "what_if")["new"] / basis["reserve"]
    assert shorter == pytest.approx(2**-1.2, rel=0.2)


@pytest.mark.parametrize(
    ("options", "table"),
    [
        (BacktestOptions(every=12, min_failures=0, min_at_risk=1), "backtest_cases"),
        (ReserveBacktestOptions(every=12), "reserve_backtest_cases"),
    ],
)
def test_a_backtest_replays_the_shared_model_from_what_was_known_then(job_for, options, table):
    def past(made):
        cases = frames(job_for(records(made), Request(as_of=AS_OF, options=options)))[table]
        return cases.query("product == 'tiny' and is_headline").filter(like="expected")

    made = skus(3, 1, "A", units=150)
    tiny = {"tiny": Sku(sku("tiny", 0, "A", units=3).cohorts, made["A00"].failures[:0])}
    later = made["A00"].failures.query("failure_date > '2023-01-01'")
    more = {"A00": Sku(made["A00"].cohorts, pd.concat([made["A00"].failures, later]))}
    assert len(past(made | tiny))
    pd.testing.assert_frame_equal(past(made | tiny), past(made | more | tiny))


def with_parts(made, parts=("fan", "seal", "board", "pump")):
    rng = np.random.default_rng(0)
    for one in made.values():
        one.failures["part_number"] = rng.choice(parts, len(one.failures))
    return made


def alerts(job_for, made):
    return frames(job_for(records(made)))["alert_details"]


def test_a_bad_part_that_many_skus_share_is_found_once_across_its_group(job_for):
    def with_bad_seals(group):
        made = with_parts(skus(16, 1, group, units=20))
        for number, (name, one) in enumerate(made.items()):
            bad = sku(name, 500 + number, units=20, rate=1.5).failures.assign(part_number="seal")
            bad = bad.query("'2022-03' <= cohort <= '2022-05'")
            made[name] = Sku(one.cohorts, pd.concat([one.failures, bad]))
        return made

    assert not alerts(job_for, with_bad_seals(None))["summary"].str.contains("across").any()
    [found] = alerts(job_for, with_bad_seals("A")).itertuples()
    assert (found.part_number, str(found.window_from)[:7]) == ("seal", "2022-03")
    assert found.summary.startswith("A batch across the group A (in service from 2022-03-01")


def test_the_skus_that_are_worse_than_their_group_are_named(job_for):
    bad = {name: sku(name, seed, "A", rate=3.5) for seed, name in enumerate(["bad", "worse"])}
    found = alerts(job_for, skus(12, 1, "A", spread=0.15) | bad)
    assert found["product"].tolist() == ["bad", "worse"]
    assert "times as often as the rest of the group A" in found["summary"][0]
    excess = 2.5 / 3.5 * (bad["bad"].to_come + bad["worse"].to_come)
    assert found["excess_cost"].sum() == pytest.approx(excess, rel=0.25)


def test_a_part_that_only_the_newer_skus_have_marks_no_build_month_as_bad(job_for):
    older, newer = with_parts(skus(4, 1, "A", units=100)), skus(4, 2, "A", units=400, months=9)
    newer = {
        f"new {name}": Sku(*(t.assign(product=f"new {name}") for t in (s.cohorts, s.failures)))
        for name, s in newer.items()
    }
    assert alerts(job_for, older | with_parts(newer, ("chip", "fan"))).empty


def test_a_product_that_cannot_be_built_leaves_its_pool_and_the_others_keep_theirs(job_for):
    tables = frames(job_for(records(catalogue()), products={"A00": {"warranty_usage": 50_000}}))
    assert tables["products"].query("status != 'ok'")["product"].tolist() == ["A00"]
    assert reserves(tables)["new"] > 0


def test_the_migration_of_one_small_product_is_no_report_delay_of_its_group(job_for):
    made = skus(3, 1, "A", units=300) | {"moved": sku("moved", 9, "A", units=100)}
    for one in made.values():
        one.failures["reported_date"] = one.failures["failure_date"] + pd.Timedelta(days=20)
    before = reserves(frames(job_for(records(made))))
    posted = made["moved"].failures["reported_date"]
    made["moved"].failures["reported_date"] = posted.clip(lower=pd.Timestamp("2023-11-15"))
    after = reserves(frames(job_for(records(made))))
    assert after.tolist() == pytest.approx(before.tolist(), rel=0.05)
