"""The forecasts of products that share a model, against the truth of simulated catalogues."""

import numpy as np
import pandas as pd
import pytest

import lifecore
from tests.catalogue import Sku, sku, skus, to_end_of_cover, unclaimed
from tests.fleets import AS_OF

PER_UNIT = 1 - np.exp(-0.018 * 2**1.2)
"""The share of the units that fail in all their cover."""


def claims(result):
    return result.headline.counts.expected[-1]


def cost(result):
    return result.headline.costs.expected[-1]


def test_many_small_products_give_a_total_that_lies_amid_its_draws_and_leaves_none_out():
    made = skus(60, spread=0.3, units=12) | {"new": unclaimed("new")}
    results = to_end_of_cover(made)
    total = sum(map(cost, results.values()))
    draws = sum(one.headline.cost_draws.sum(axis=0) for one in results.values())
    truth = sum(one.to_come for one in made.values()) + 400 * PER_UNIT * 100
    assert draws.mean() == pytest.approx(total, rel=0.01)
    assert 0.45 < np.mean(draws < total) < 0.65
    assert np.quantile(draws, 0.05) < truth < np.quantile(draws, 0.95)
    assert all("pooled with 60 other small products" in one.notes[0] for one in results.values())


def test_like_products_in_a_group_add_up_to_the_same_claims_fitted_as_one_product():
    made = skus(8, group="A", units=150)
    tables = (
        pd.concat(getattr(one, table) for one in made.values()) for table in ("cohorts", "failures")
    )
    whole = Sku(
        *(rows.assign(cohort=rows["product"] + rows["cohort"], product="A") for rows in tables)
    )
    [as_one], results = to_end_of_cover({"A": whole}).values(), to_end_of_cover(made).values()
    draws = sum(one.headline.cost_draws.sum(axis=0) for one in results)
    assert sum(map(cost, results)) == pytest.approx(cost(as_one), rel=0.02)
    assert draws.std() == pytest.approx(as_one.headline.cost_draws.sum(axis=0).std(), rel=0.15)


def test_a_product_gets_its_own_rate_and_price_as_far_as_its_claims_show_them():
    made = skus(8, group="A", units=150) | {
        "large": sku("large", 1, "A", rate=2, price=3, units=600),
        "tiny": sku("tiny", 2, "A", rate=2, price=3, units=2),
    }
    results = to_end_of_cover(made)
    usual = sum(claims(results[name]) for name in made if name.startswith("A")) / (8 * 150)
    assert claims(results["large"]) / 600 == pytest.approx(2 * usual, rel=0.1)
    assert cost(results["large"]) / claims(results["large"]) == pytest.approx(300, rel=0.06)
    assert cost(results["A00"]) / claims(results["A00"]) == pytest.approx(100, rel=0.1)
    own = len(made["tiny"].known) / 2 / (sum(len(made[f"A0{n}"].known) for n in range(8)) / 1_200)
    assert 1 < claims(results["tiny"]) / 2 / usual < 1 + 0.7 * (own - 1)


def test_a_product_keeps_its_own_mix_of_modes():
    made = skus(6, group="A", units=150)
    for number, one in enumerate(made.values()):
        modes = ["fan"] * 9 + ["seal"] if number == 0 else ["fan"] + ["seal"] * 9
        one.failures["mode"] = np.resize(modes, len(one.failures))
    results = to_end_of_cover(made)
    shares = [results[n].headline.by_mode["fan"].expected[-1] / claims(results[n]) for n in made]
    assert shares == pytest.approx([0.9] + [0.1] * 5, abs=0.06)


def test_a_product_with_many_claims_that_run_otherwise_keeps_its_own_curve():
    wearing = sku("wearing", 1, "A", units=400, shape=3.0, rate=0.3)
    results = to_end_of_cover(skus(6, group="A", units=150) | {"wearing": wearing})
    told = [
        name for name, one in results.items() if any("model of its own" in n for n in one.notes)
    ]
    assert told == ["wearing"]
    [alone] = to_end_of_cover({"wearing": wearing}).values()
    assert cost(results["wearing"]) == pytest.approx(cost(alone), rel=0.02)


def test_a_new_product_gets_its_groups_figures_with_bounds_as_wide_as_the_group_is_varied():
    widths = []
    for spread in (0.0, 0.6):
        made = skus(12, group="A", spread=spread, units=150)
        fleets = [one.fleet() for one in (*made.values(), unclaimed("new", "A"))]
        rates = lifecore.reserve(fleets, replicates=500).accruals().set_index("product")
        new, others = rates.loc["new"], rates["cost_per_unit"].drop("new")
        assert new["cost_per_unit"] == pytest.approx(others.mean(), rel=0.05)
        widths.append(np.log(new["cost_upper"] / new["cost_lower"]))
    assert widths[0] < 1
    assert 1.5 < widths[1] < 3


def test_each_product_of_a_group_keeps_its_own_cover_and_sales_plan():
    fleets = {name: one.fleet() for name, one in skus(4, group="A", units=200).items()}
    cohorts = unclaimed("", "A", 1_000).cohorts.drop(columns="warranty_months")
    plan = pd.DataFrame({"month": ["2024-02-01"], "units": 3_000})
    for name, months, planned in (("short", 12, None), ("long", 24, None), ("growing", 12, plan)):
        own = cohorts.assign(product=name), None, None, planned
        fleets[name] = lifecore.make_fleet(*own, as_of=AS_OF, warranty_months=months)
    results = to_end_of_cover(fleets)
    assert (results["short"].horizon, results["long"].horizon) == (12, 24)
    assert claims(results["long"]) / claims(results["short"]) == pytest.approx(2**1.2, rel=0.12)
    assert results["short"].headline.expected_unsold[-1] == 0
    unsold = results["growing"].headline.expected_unsold[-1]
    assert unsold == pytest.approx(3 * claims(results["short"]), rel=0.05)
    assert results["growing"].fleet.cohort_names.tolist() == ["new", "planned 2024-02"]


def test_the_report_delay_of_a_group_serves_a_product_that_has_had_no_claim():
    made = skus(5, group="A", units=150)
    for one in made.values():
        one.failures["reported_date"] = one.failures["failure_date"] + pd.Timedelta(days=90)
    quiet = Sku(sku("quiet", 9, "A", units=2).cohorts, made["A00"].failures[:0])
    unreported, _, _, total = (
        to_end_of_cover(made | {"quiet": quiet})["quiet"].headline.reserve[0].expected
    )
    assert unreported / total == pytest.approx(3 / (3 + 13), abs=0.03)


def test_a_groups_products_move_with_other_products_as_one_product_would(monkeypatch):
    monkeypatch.setattr("lifecore.portfolio.joint.common_share", lambda _: 0.5)
    made = skus(6, group="A", units=300) | {"big": sku("big", 7, units=2_000)}
    draws = {
        name: one.headline.count_draws.sum(axis=0)
        for name, one in to_end_of_cover(made, replicates=10_000).items()
    }
    big = draws.pop("big")
    assert big.shape == draws["A00"].shape == (10_000,)
    later = slice(2_000, None)  # Those past the products' own number of draws.
    assert 0.1 < np.corrcoef(sum(draws.values())[later], big[later])[0, 1] < 0.5


def test_records_that_stop_withhold_a_whole_group_though_no_product_could_show_it():
    made = skus(20, group="A", units=20)
    made = {
        n: Sku(s.cohorts, s.failures.query("failure_date < '2023-08-01'")) for n, s in made.items()
    }
    assert to_end_of_cover({"A00": made["A00"]})["A00"].headline
    for result in to_end_of_cover(made, methods=()).values():
        assert result.headline is None
        assert result.reason.startswith("For the group A: No failure is recorded after 2023-07-31")


def test_only_the_small_products_of_a_named_group_go_without_life_curves_unless_asked():
    def methods(made, **options):
        result = to_end_of_cover(made, replicates=200, **{"methods": ()} | options)
        return {one.method for one in next(iter(result.values())).predictions}

    assert methods(skus(3, group="A")) == {"adaptive"}
    assert methods(skus(3, group="A"), methods=("adaptive", "plug-in")) == {"adaptive", "plug-in"}
    assert methods(skus(10)) == {"adaptive", "direct", "gpq", "plug-in"}


def test_a_product_in_two_groups_is_refused():
    made = skus(3, group="A")
    made["A01"].cohorts.loc[0, "product_group"] = "B"
    with pytest.raises(lifecore.InputError, match="A01 is in more than one product group"):
        to_end_of_cover(made)


def test_a_launch_without_a_cost_is_priced_at_the_mean_of_the_products_that_lend_to_it():
    made = {name: sku(name, n, price=n, units=400) for n, name in enumerate("abc", 1)}
    new = to_end_of_cover(made | {"new": unclaimed("new")})["new"]
    assert cost(new) / claims(new) == pytest.approx(200, rel=0.06)
    assert any("the mean of those products" in note for note in new.notes)


def test_one_early_failure_among_the_first_few_units_is_no_sign_that_records_have_stopped():
    cohorts = sku("a", 0, units=8).cohorts
    cohorts.loc[0, "in_service"] += pd.Timedelta(days=28)
    failures = pd.DataFrame({"cohort": cohorts["cohort"][:1], "failure_date": "2021-01-30"})
    fleet = lifecore.make_fleet(cohorts, failures.assign(cost=90.0), as_of=AS_OF)
    assert to_end_of_cover(skus(10) | {"a": fleet})["a"].headline


def test_a_product_keeps_the_notes_on_its_own_arguments_and_gets_its_groups_once():
    made = skus(3, group="A")
    made["A00"].failures["campaign"] = "C1"
    made["A01"].failures.loc[0, ["cohort", "failure_date"]] = "2021-01", pd.Timestamp("2023-06-01")
    notes = {name: " ".join(one.notes) for name, one in to_end_of_cover(made).items()}
    assert ["no campaign is declared" in text for text in notes.values()] == [True, False, False]
    assert [text.count("For the group A: 1 failures outside") for text in notes.values()] == [1] * 3
