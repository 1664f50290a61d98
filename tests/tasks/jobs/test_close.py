"""The reserve and what goes with it, on simulated books whose future is known."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from lifecore.records.product import Records
from lifecore.simulated.cohorts import Book, simulate_book
from tasks.jobs.job import SharedInput
from tasks.jobs.request import Request, ReserveOptions
from tests.jobs import AS_OF, frames, product

ADAPTIVE = {"methods": ["adaptive"], "levels": [0.9], "replicates": 400}
BOOK = Book(units=4_000)


def book(name="book", seed=0, truth=BOOK, as_of=AS_OF):
    """Its records, and all its claims. They are reported 40 days late."""
    rng = np.random.default_rng(seed)
    made = simulate_book(rng, truth, str(AS_OF), name)
    claims = made.failures.assign(
        reported_date=made.failures["failure_date"] + pd.Timedelta(days=40)
    )
    claims["part_number"] = np.where(rng.random(len(claims)) < 0.25, "dear", "cheap")
    claims["cost"] = (claims["cost"] * np.where(claims["part_number"] == "dear", 5, 1)).round(2)
    return Records.from_tables(made.cohorts, claims, as_of=as_of), claims


def total(found, table="warranty_reserve", product=None):
    rows = found[table].query("part == 'total'")
    return rows[rows["product"].isna() if product is None else rows["product"] == product].iloc[0]


def still_to_post(claims):
    return claims.loc[claims["reported_date"] > str(AS_OF)]


@pytest.fixture
def closed(job_for):
    records, claims = book()
    return frames(job_for([records], **ADAPTIVE)), claims


def test_the_reserve_holds_all_that_is_still_to_be_posted_and_its_parts_add_up(closed):
    found, claims = closed
    reserve, later = total(found), still_to_post(claims)
    assert reserve["cost_lower"] < later["cost"].sum() < reserve["cost_upper"]
    assert reserve["cost_expected"] == pytest.approx(later["cost"].sum(), rel=0.1)
    parts = found["warranty_reserve"].query("product == 'book'").set_index("part")["cost_expected"]
    assert parts["unreported"] + parts["future"] == pytest.approx(parts["total"], abs=1e-6)
    unreported = later.loc[later["failure_date"] <= str(AS_OF), "cost"].sum()
    assert parts["unreported"] == pytest.approx(unreported, rel=0.3)

    cash = found["reserve_cash"]
    assert cash["cost"].sum() == pytest.approx(parts["total"], abs=1e-6)
    posted = later.groupby(later["reported_date"].dt.to_period("M")).size()
    assert cash["claims"][:6].sum() == pytest.approx(posted.iloc[:6].sum(), rel=0.1)

    [rate] = found["accrual_rates"].to_dict("records")
    per_unit = -np.expm1(-BOOK.yearly_rate * 2**BOOK.shape)
    assert rate["claims_per_unit"] == pytest.approx(per_unit, rel=0.1)
    assert rate["cost_lower"] < 200 * per_unit < rate["cost_upper"]

    by_part = found["parts"].set_index("part_number")
    so_far = claims.drop(later.index).groupby("part_number")["cost"]
    assert list(by_part.index) == ["dear", "cheap"]
    assert by_part["claims"].to_dict() == so_far.size().to_dict()
    assert by_part["cost"].to_dict() == pytest.approx(so_far.sum().to_dict())
    assert by_part["cost_to_come"].sum() == pytest.approx(parts["total"], abs=0.02)
    to_come = later.groupby("part_number")["cost"].sum().to_dict()
    assert by_part["cost_to_come"].to_dict() == pytest.approx(to_come, rel=0.15)


def test_mature_claim_rates_are_the_records_and_the_others_are_projected(closed):
    found, claims = closed
    rates = found["claim_rates"].query("months_in_service == 12").set_index("built")
    first = claims[(claims["cohort"] == "2021-01") & (claims["failure_date"] < "2022-01-01")]
    mature = rates.loc[date(2021, 1, 1)]
    assert mature["claims_per_1000"] == pytest.approx(len(first) / 4)
    assert mature["cost_per_unit"] == pytest.approx(first["cost"].sum() / 4_000)
    # The claims of the last 40 days are not yet known.
    assert rates.index[rates["is_projected"]].min() == date(2022, 12, 1)
    assert rates["claims_per_1000"].iloc[-6:].mean() == pytest.approx(17.8, rel=0.15)


def test_the_reserve_is_the_same_for_any_horizon_plan_or_way_of_asking(job_for):
    records, _ = book()
    plan = pd.DataFrame({"month": ["2024-02-01"], "units": [50_000]})
    planned = Records.from_tables(records.cohorts, records.failures, None, plan, product="book")
    alone = Request(as_of=AS_OF, options=ReserveOptions())
    jobs = (
        job_for([records], horizon=3, **ADAPTIVE),
        job_for([records], horizon="warranty", **ADAPTIVE),
        job_for([planned], **ADAPTIVE),
        job_for([records], alone, **ADAPTIVE),
    )
    first, *others = (total(frames(job))[["cost_expected", "cost_upper"]].tolist() for job in jobs)
    assert others == [first] * 3


def test_another_seed_hardly_moves_the_reserve(job_for):
    records, alone = book()[0], Request(as_of=AS_OF, options=ReserveOptions())
    jobs = (job_for([records], alone, seed=seed, replicates=2_000) for seed in range(4))
    costs = np.array([total(frames(job))["cost_expected"] for job in jobs])
    # Two closes make a change in estimate.
    assert np.sqrt(2) * costs.std(ddof=1) < 0.002 * costs.mean()


def test_the_company_adds_joint_draws_and_names_what_it_leaves_out(job_for):
    portfolio = [book("a")[0], book("b", 1)[0], product("no cover"), product("no cost")]
    toml = 'currency = "CHF"\n[products."no cost"]\nwarranty_months = 24'
    found = frames(job_for(portfolio, toml=toml, **ADAPTIVE))
    company, a, b = (total(found, product=name) for name in (None, "a", "b"))
    assert company["cost_expected"] == pytest.approx(a["cost_expected"] + b["cost_expected"])
    assert a["cost_upper"] < company["cost_upper"] < a["cost_upper"] + b["cost_upper"]
    assert (company["left_out"], company["currency"]) == ("no cost, no cover", "CHF")
    reasons = found["reserve_basis"].set_index("product")["reason"].dropna()
    assert "warranty_months" in reasons["no cover"]
    assert "cost_per_claim" in reasons["no cost"]


def test_a_what_if_gives_the_cost_of_a_longer_cover_from_now_on(job_for):
    asked = Request(as_of=AS_OF, options=ReserveOptions(warranty_months=36))
    found = frames(job_for([book()[0]], asked, **ADAPTIVE))
    ages = np.arange(1, 37.0)

    def hazard(age):
        return BOOK.yearly_rate * (age / 12) ** BOOK.shape

    alive = BOOK.units * np.exp(-hazard(np.minimum(ages, 24)))
    truth = alive @ -np.expm1(hazard(ages) - hazard(36))
    future = found["what_if"].query("part == 'future' and product == 'book'").iloc[0]
    assert future["expected"] == pytest.approx(truth, rel=0.12)
    beyond = alive @ (hazard(36) - hazard(np.maximum(ages, 24))) / truth
    assert future["extrapolated_share"] == pytest.approx(beyond, abs=0.05)
    assert total(found)["cost_expected"] < total(found, "what_if")["cost_expected"] / 2


def test_a_usage_limit_cannot_be_supposed_without_any_usage(job_for):
    asked = Request(as_of=AS_OF, options=ReserveOptions(warranty_usage=500))
    found = frames(job_for([book()[0]], asked, **ADAPTIVE))
    assert "what_if" not in found
    assert "usage_per_month" in found["notes"].query("kind == 'withheld'")["message"].item()


@pytest.mark.parametrize(
    ("stored", "read"), [((3, 9.0, 2), (3, 9.0, 2)), ((3, 9.0), (3, 9.0, 0)), ((3, 0), (3, 0, 3))]
)
def test_stored_repeats_are_read_with_or_without_the_number_that_state_no_cost(stored, read):
    text = SharedInput({}, (), (), repeats={"P": stored}).to_json()
    assert SharedInput.from_json(text).repeats == {"P": read}
