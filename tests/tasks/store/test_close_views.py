import itertools
from collections import Counter
from datetime import date

import numpy as np
import pytest

from tasks.report.stored import StoredResults
from tests.run_tables import AUGUST, JULY, JUNE, run_tables, view_rows

MOVED = ("opening", "paid", "new_units", "change_in_estimate", "closing")
SPLIT = ("change_in_claim_rate", "change_in_cost_per_claim", "change_in_scope")
SHIPPED = {1: None, 2: date(2025, 7, 2), 3: date(2020, 1, 1)}


def close(as_of, all_products=True, **products):
    """Each product has its reserve and the claims in it, its units, and its postings so far."""
    names = ("reserve", "reserve_claims", "units", "claims", "posted", "first_shipped")
    basis = [
        {"product": name, "unpriced_claims": 0} | dict(zip(names, own, strict=False))
        for name, own in products.items()
    ]
    rates = [{"product": name, "claims_per_unit": 0.1, "cost_per_unit": 10.0} for name in products]
    totals = {name: own[0] for name, own in products.items()}
    totals[None] = sum(filter(None, totals.values()))
    return run_tables(
        repr(products),
        as_of,
        all_products=all_products,
        products=[{"product": name} for name in products],
        reserve_basis=basis,
        accrual_rates=rates,
        warranty_reserve=[{"product": k, "cost_expected": v} for k, v in totals.items()],
    )


def moved(store, *names, **equal):
    return view_rows(store, "reserve_roll_forward", *names, **equal)


def test_the_movement_is_split_into_claim_rate_and_cost_per_claim(store):
    store.publish(close(JULY, pump=(1210.0, 11, 150, 9, 930.1)))
    assert moved(store, "product") == []
    store.publish(close(JUNE, pump=(1000.0, 10, 100, 3, 300.0)))
    assert moved(store, *MOVED, product="pump") == [(1000.0, 630.1, 500.0, 340.1, 1210.0)]
    # 10 - 6 + 5 claims were left to come, and now 11 are: 2 more, at 100 each.
    assert moved(store, *SPLIT, product="pump") == [(200.0, 140.1, 0.0)]


def test_products_that_come_and_go_are_named_and_the_company_adds_up(store):
    old, stays = date(2020, 1, 1), (0.3, 1, 10, 0, 0.0)
    store.publish(close(JUNE, stays=stays, goes=(70.07, 1, 9, 1, 5.0), comes=(None,)))
    store.publish(
        close(
            JULY,
            stays=(0.1, 1, 10, 1, 0.2),
            goes=(None, None, 9, 2, 9.0),
            comes=(50.0, 1, 7, 4, 44.0, old),
            launched=(38.0, 1, 4, 1, 3.0, date(2025, 7, 2)),
        )
    )
    assert moved(store, "product", "scope", *MOVED, "change_in_scope") == [
        ("comes", "brought in", 0, 0, 0, 50.0, 50.0, 50.0),
        ("goes", "left out", 70.07, 0, 0, -70.07, 0, -70.07),
        ("launched", None, 0, 3.0, 40.0, 1.0, 38.0, 0),
        ("stays", None, 0.3, 0.2, 0, 0, 0.1, 0),
        (None, None, 70.37, 3.2, 40.0, -19.07, 88.1, -20.07),
    ]


def test_only_the_last_run_of_all_products_at_a_months_end_is_a_close(store):
    for as_of, reserve, whole in (
        (JUNE, 1.0, True),
        (JUNE, 2.0, True),
        (JUNE, 3.0, False),
        (date(2025, 7, 15), 4.0, True),
        (AUGUST, 5.0, True),
        (AUGUST, 6.0, False),
    ):
        store.publish(close(as_of, whole, pump=(reserve, 1, 1, 0, 0.0)))
    found = moved(store, "opening_as_of", "as_of", "opening", "closing", product="pump")
    assert found == [(JUNE, AUGUST, 2.0, 5.0)]
    latest = view_rows(store, "latest_warranty_reserve", "product", "cost_expected")
    assert latest == [("pump", 6.0), (None, 5.0)]


@pytest.mark.parametrize("seed", range(3))
def test_the_view_and_the_reports_give_the_same_movement(store, seed):
    """Each close has a product in one of four states: absent, withheld, launched or old."""
    rng, states = np.random.default_rng(seed), list(itertools.product(range(4), repeat=2))

    def basis(state):
        totals = dict(
            zip(
                ("units", "claims", "unpriced_claims"), rng.integers(0, 99, 3).tolist(), strict=True
            )
        )
        posted = {"posted": round(rng.uniform(0, 999), 2), "claim_price": rng.choice([None, 7.77])}
        reserve = {"reserve": round(rng.uniform(0, 999), 2), "reserve_claims": rng.choice([0, 9.9])}
        return totals | posted | (reserve if state > 1 else {}) | {"first_shipped": SHIPPED[state]}

    for which, as_of in enumerate((JUNE, JULY)):
        rows = [{"product": str(s)} | basis(s[which]) for s in states if s[which]]
        rates = [
            {
                "product": row["product"],
                "claims_per_unit": rng.random(),
                "cost_per_unit": rng.random(),
            }
            for row in rows[::2]
        ]
        run = store.publish(
            run_tables(str(as_of), as_of, reserve_basis=rows, accrual_rates=rates)
        ).run
    names = "product", "scope", "opening_as_of", *MOVED, *SPLIT
    reported = [tuple(row[name] for name in names) for row in StoredResults(store, run).movement]
    assert len(reported) == 13
    assert reported == moved(store, *names)


def grouped(as_of, all_products=True, **products):
    """Each product has its group and its reserve."""
    sums = Counter()
    for group, reserve in products.values():
        sums.update({group or "(no group)": reserve, None: reserve})
    groups = [{"product": k, "product_group": group} for k, (group, _) in products.items() if group]
    totals = [{"product_group": k, "part": "total", "cost_expected": v} for k, v in sums.items()]
    posted = dict.fromkeys(("units", "claims", "posted", "unpriced_claims", "reserve_claims"), 0)
    return run_tables(
        repr(products),
        as_of,
        all_products=all_products,
        products=[{"product": name} for name in products],
        reserve_basis=[{"product": k, "reserve": v} | posted for k, (_, v) in products.items()],
        product_groups=groups,
        group_reserve=totals if groups else [],
    )


def test_the_groups_come_only_from_the_last_run_of_all_products(store):
    store.publish(grouped(JUNE, a=("old", 1.0), b=("old", 2.0)))
    store.publish(grouped(JULY, a=("fans", 10.0), c=("fans", 20.0)))
    store.publish(grouped(JULY, all_products=False, a=("fans", 11.0)))
    found = view_rows(store, "latest_group_reserve", "product_group", "cost_expected", "is_current")
    assert found == [("fans", 30.0, True), (None, 30.0, True)]
    found = view_rows(store, "latest_product_groups", "product", "product_group", "is_current")
    assert found == [("a", "fans", True), ("b", "old", False), ("c", "fans", True)]


def test_a_product_moves_in_the_group_that_it_had_last_in_the_view_as_in_the_reports(store):
    store.publish(grouped(JUNE, moves=("x", 1.1), gone=("x", 2.2), leaves=("y", 4.4)))
    july = grouped(JULY, moves=("y", 1.3), leaves=(None, 4.0), comes=("y", 8.0))
    run = store.publish(july).run
    names = "product_group", "opening", "closing", "change_in_scope"
    assert view_rows(store, "group_roll_forward", *names) == [
        ("(no group)", 4.4, 4.0, 0),
        ("x", 2.2, 0, -2.2),
        ("y", 1.1, 9.3, 8.0),
        (None, 7.7, 13.3, 5.8),
    ]
    names = "product_group", "opening_as_of", *MOVED, *SPLIT
    reported = {tuple(map(row.get, names)) for row in StoredResults(store, run).group_movement}
    assert reported == set(view_rows(store, "group_roll_forward", *names))
    store.publish(grouped(AUGUST, moves=(None, 1.0)))
    assert view_rows(store, "group_roll_forward", "as_of", as_of=AUGUST) == []
    assert view_rows(store, "latest_group_reserve", "as_of") == []


def alerted(as_of, *alerts):
    """Each is a part, the first and last of its months, and its excess cost."""
    rows = [
        {"product": "pump", "batch": f"{part} {first} {last}", "part_number": part}
        | {"window_from": date(2025, first, 1), "window_to": date(2025, last, 28)}
        | {"excess_cost": cost}
        for part, first, last, cost in alerts
    ]
    return run_tables(
        repr(alerts), as_of, products=[{"product": "pump"}], batch_alerts=rows, alert_details=rows
    )


@pytest.mark.parametrize(("before", "known"), [(JUNE, True), (date(2025, 7, 10), False)])
def test_alerts_go_by_cost_and_one_whose_window_has_moved_is_not_new(store, before, known):
    store.publish(alerted(before, ("A", 1, 2, 9.0)))
    run = store.publish(alerted(JULY, ("A", 2, 3, 5.0), ("B", 1, 2, None), ("A", 5, 5, 7.0))).run
    with store.database.read() as connection:
        query = "SELECT batch, is_new FROM latest_batch_alerts"
        found = [tuple(row) for row in connection.exec_driver_sql(query)]
    assert found == [("A 5 5", True), ("A 2 3", not known), ("B 1 2", True)]
    assert [(row["batch"], row["is_new"]) for row in StoredResults(store, run).alerts] == found


def with_cash(as_of, all_products=True, **reserves):
    """Each product's reserve is posted in two equal months, and falls on one part and one mode."""
    to_come = [{"product": name, "cost_to_come": cost} for name, cost in reserves.items()]
    return run_tables(
        repr(reserves),
        as_of,
        all_products=all_products,
        products=[{"product": name} for name in reserves],
        reserve_basis=[{"product": name, "reserve": cost} for name, cost in reserves.items()],
        reserve_cash=[{"product": name, "cost": cost / 2} for name, cost in reserves.items()] * 2,
        parts=to_come,
        modes=to_come,
    )


def test_a_renamed_product_is_counted_once_and_the_cash_needs_no_filter(store):
    def total(view, column, **equal):
        return sum(value for (value,) in view_rows(store, view, column, **equal))

    store.publish(with_cash(JUNE, pump=100.0, fan=30.0))
    store.publish(with_cash(JULY, pump=110.0, blower=40.0))
    store.publish(with_cash(JULY, all_products=False, pump=120.0))
    store.publish(with_cash(JUNE, pump=100.0, fan=31.0))
    assert total("latest_reserve_cash", "cost") == 160
    assert total("latest_reserve_basis", "reserve", is_current=True) == 160
    assert total("latest_parts", "cost_to_come", is_current=True) == 160
    assert total("latest_modes", "cost_to_come", is_current=True) == 160
    assert total("latest_modes", "cost_to_come", is_current=False) == 31
