from dataclasses import replace
from datetime import date, datetime

from sqlalchemy import inspect

from tasks.store.views import VIEWS
from tests.run_tables import AUGUST, JULY, JUNE, forecast_run, full_run, run_tables, view_rows

SEPTEMBER, OCTOBER = date(2025, 9, 30), date(2025, 10, 31)
ONE_ROW = {"step": 1, "scope": "period", "level": 0.9}
BY_PRODUCT = (
    *("latest_status", "latest_life", "latest_reserves", "latest_batch_alerts"),
    *("latest_cohort_forecast", "latest_mode_forecast"),
)


def latest(store):
    return view_rows(store, "latest_forecast", "product", "as_of", "version", "median", **ONE_ROW)


def actuals(*rows):
    return [
        dict(zip(("product", "joined", "period_end", "failures"), row, strict=True)) for row in rows
    ]


def test_every_view_has_its_declared_columns_and_types(store):
    python = {"text": str, "integer": int, "real": float, "boolean": bool, "date": date}
    python["timestamp"] = datetime
    with store.database.read() as connection:
        for name, view in VIEWS.items():
            found = inspect(connection).get_columns(name)
            assert [column["name"] for column in found] == [column.name for column in view.columns]
            assert [column["name"] for column in found[:3]] == ["run_id", "as_of", "version"]
            for column, declared in zip(found, view.columns, strict=True):
                # SQLite gives a computed column no type, but BI tools need it for dates.
                if not store.database.file or declared.kind in ("date", "timestamp"):
                    assert column["type"].python_type is python[declared.kind], (name, column)


def test_latest_is_the_newest_as_of_date_then_the_highest_version_for_each_product(store):
    store.publish(forecast_run({"a": 1, "b": 2}, JULY))
    store.publish(forecast_run({"a": 3}, JULY, all_products=False))
    assert latest(store) == [("a", JULY, 2, 3), ("b", JULY, 1, 2)]
    for rate in (4, 5, 6):
        store.publish(forecast_run({"a": rate, "b": rate}, JUNE))
    store.publish(forecast_run({"a": 7}, AUGUST, kind="recall"))
    store.publish(forecast_run({"b": 8}, AUGUST, kind="backtest"))
    assert latest(store) == [("a", JULY, 2, 3), ("b", JULY, 1, 2)]
    described = view_rows(store, "latest_forecast", "method", "clock", "convention")
    assert described == [("adaptive", "dates", "dated")] * 24
    history = view_rows(
        store, "forecast_history", "as_of", "median", "is_last_version", product="b", **ONE_ROW
    )
    assert history == [(JUNE, 4, False), (JUNE, 5, False), (JUNE, 6, True), (JULY, 2, True)]


def test_a_rerun_of_one_product_or_an_old_date_hides_nothing_in_any_view(store):
    store.publish(full_run("A", ("a", "b"), as_of=JULY))
    store.publish(full_run("B", ("a",), as_of=JULY, all_products=False))
    store.publish(full_run("C", ("a", "b"), as_of=JUNE))
    store.publish(full_run("D", ("a", "b"), as_of=AUGUST, kind="recall"))
    for name in BY_PRODUCT:
        assert set(view_rows(store, name, "product", "run_id")) - {(None, 1), (None, 2)} == {
            ("a", 2),
            ("b", 1),
        }, name
    assert view_rows(store, "latest_portfolio", "run_id") == [(1,)] * 4


def test_a_withheld_product_does_not_pass_off_its_older_forecast(store):
    store.publish(forecast_run({"a": 1, "b": 2, "gone": 3}, JUNE))
    store.publish(forecast_run({"a": 4}, JULY, withheld=["b"]))
    assert latest(store) == [("a", JULY, 1, 4), ("gone", JUNE, 1, 3)]
    assert view_rows(store, "latest_status", "product", "status", "reason", "is_current") == [
        ("a", "ok", None, True),
        ("b", "withheld", "No failures.", True),
        ("gone", "ok", None, False),
    ]


def test_the_monthly_view_has_one_row_for_each_product_and_month(store):
    store.publish(forecast_run({"a": 1, "b": 2}))
    on_ages = {"product": "c", "is_headline": True, "scope": "period", "step": 1, "expected": 9.0}
    store.publish(
        run_tables(
            "ages",
            all_products=False,
            products=[{"product": "c", "status": "ok"}],
            forecasts=[on_ages],
        )
    )
    found = view_rows(
        store, "latest_monthly_expected", "product", "period_end", "expected", "cost_expected"
    )
    assert found == [
        (product, month, rate, 10 * rate)
        for product, rate in (("a", 1), ("b", 2))
        for month in (JULY, AUGUST, SEPTEMBER)
    ]


def test_forecasts_stand_beside_the_failures_of_the_units_they_were_about(store):
    def scored(product, scope, as_of=JUNE):
        chosen = {"product": product, "scope": scope, "as_of": as_of, "level": 0.9}
        return view_rows(store, "forecast_vs_actual", "step", "actual", "held", **chosen)

    store.publish(forecast_run({"a": 5}, JUNE))
    assert scored("a", "period") == [(1, None, None), (2, None, None), (3, None, None)]
    store.publish(forecast_run({"planned": 5}, JUNE, planned=100, all_products=False))
    store.publish(forecast_run({"a": 5}, date(2025, 7, 15)))
    history = [(date(2025, 5, 31), JUNE, 50), (date(2025, 5, 31), JULY, 3), (JUNE, JULY, 4)]
    history += [(JULY, JULY, 20), (JULY, AUGUST, 10), (JUNE, SEPTEMBER, 1)]
    counted = actuals(*((product, *row) for product in ("a", "planned") for row in history))
    store.publish(forecast_run({"a": 5, "planned": 5}, date(2025, 9, 15), actuals=counted))

    # The bounds are 5 ± 2 for a month, and 5, 10 and 15 ± 2 cumulatively.
    assert scored("a", "period") == [(1, 7, True), (2, 0, False), (3, None, None)]
    assert scored("a", "cumulative") == [(1, 7, True), (2, 7, False), (3, None, None)]
    assert scored("planned", "cumulative") == [(1, 27, False), (2, 37, False), (3, None, None)]
    assert set(view_rows(store, "forecast_vs_actual", "as_of")) == {(JUNE,)}

    store.publish(forecast_run({}, OCTOBER, withheld=["a"]))
    assert scored("a", "period") == [(1, 7, True), (2, 0, False), (3, None, None)]
    corrected = actuals(("a", JUNE, JULY, 2), ("a", JUNE, SEPTEMBER, 11))
    store.publish(forecast_run({}, OCTOBER, withheld=["a"], actuals=corrected))
    assert scored("a", "cumulative") == [(1, 2, False), (2, 2, False), (3, 13, True)]


def test_a_month_is_scored_only_once_it_is_nearly_all_reported(store):
    def scored_as_of(day, reported_to, july):
        dates = [{"product": "a", "reported_to": reported_to}]
        counted = actuals(("a", JUNE, JULY, july))
        store.publish(forecast_run({"a": 5}, day, actuals=counted, reporting_dates=dates))
        chosen = {"as_of": JUNE, "step": 1, "level": 0.9}
        return view_rows(store, "forecast_vs_actual", "actual", "held", **chosen)

    store.publish(forecast_run({"a": 5}, JUNE))
    assert scored_as_of(JULY, date(2025, 5, 31), 1) == [(1, None)] * 2
    assert scored_as_of(AUGUST, JUNE, 4) == [(4, None)] * 2
    assert scored_as_of(SEPTEMBER, JULY, 6) == [(6, True)] * 2


def test_each_recall_question_keeps_its_latest_answer(store):
    def ask(probability, as_of=JULY, **changes):
        question = {"product": "a", "selection": "lot=B7", "threshold": 5, "horizon": 12} | changes
        risks = [
            question | {"is_headline": True, "probability": probability},
            question | {"is_headline": False, "probability": 0.99},
        ]
        tables = {"recall_answers": [question], "recall_risk": risks}
        store.publish(run_tables(str(probability), as_of, "recall", False, **tables))

    ask(0.1)
    ask(0.2)
    ask(0.3, JUNE)
    for probability, change in enumerate(
        ({"product": "b"}, {"selection": "lot=B8"}, {"threshold": 6}, {"horizon": 6}), 4
    ):
        ask(probability / 10, **change)
    found = view_rows(store, "latest_recall_risk", "probability")
    assert found == [(0.2,), (0.4,), (0.5,), (0.6,), (0.7,)]


def test_a_backtest_of_one_product_does_not_replace_the_overall_score(store):
    def scores(*products):
        return [
            {"product": product, "level": level} for product in products for level in (0.8, 0.9)
        ]

    store.publish(run_tables("A", kind="backtest", backtest_scores=scores("a", "b", None)))
    store.publish(run_tables("B", JUNE, "backtest", False, backtest_scores=scores("a", None)))
    found = view_rows(store, "latest_backtest_scores", "product", "run_id")
    assert found == [("a", 2), ("a", 2), ("b", 1), ("b", 1), (None, 1), (None, 1)]


def test_run_health_counts_what_needs_attention_and_shows_failures(store):
    notes = [{"kind": kind} for kind in ("withheld", "withheld", "alert", "note")]
    store.publish(forecast_run({"a": 1}, withheld=["b"], notes=notes, set_aside_rows=[{}] * 3))
    store.record_failure("forecast", JULY, "The source is down.")
    names = ("as_of", "status", "run_id", "products", "withheld_products", "withheld", "alerts")
    assert view_rows(store, "run_health", *names, "set_aside_rows", "message") == [
        (JUNE, "published", 1, 2, 1, 2, 1, 3, None),
        (JULY, "failed", None, None, None, None, None, None, "The source is down."),
    ]


def test_the_latest_warnings_are_ranked_and_summed_in_run_health(store):
    def warning(product, cost, withholds=False):
        return {"product": product, "message": "Look.", "cost": cost, "withholds": withholds}

    store.publish(forecast_run({"a": 1, "b": 1}, warnings=[warning("a", 900.0)]))
    rows = [warning(None, 30.0), warning("a", 5.0), warning("b", None, withholds=True)]
    store.publish(forecast_run({"a": 1, "b": 1}, JULY, warnings=rows))
    with store.database.read() as connection:
        ranked = connection.exec_driver_sql("SELECT product, cost FROM latest_warnings").all()
    assert ranked == [("b", None), (None, 30), ("a", 5)]
    health = view_rows(store, "run_health", "warnings", "cost_at_stake", "first_warning")
    assert health == [(1, 900, "a: Look."), (3, 35, "b: Look.")]


def test_a_product_with_only_complete_samples_has_its_latest_life(store):
    def tested(estimate):
        life = [{"product": "seal", "sample": "rig", "estimate": estimate}] * 2
        return run_tables(str(estimate), all_products=False, life=life)

    store.publish(forecast_run({"a": 1}, life=[{"product": "a", "estimate": 9.0}]))
    assert [store.publish(tested(estimate)).is_new for estimate in (1.0, 2.0, 1.0)] == [True] * 3
    assert view_rows(store, "latest_life", "run_id", "estimate") == [(1, 9), (4, 1), (4, 1)]
    store.publish(forecast_run({}, JULY, withheld=["a"]))
    assert view_rows(store, "latest_life", "product") == [("seal",)] * 2


def test_every_latest_view_of_products_marks_one_that_a_newer_run_lacks(store):
    def with_every_row(products, as_of, kind):
        made = full_run(str(as_of), products, as_of=as_of, kind=kind)
        shown = forecast_run(dict.fromkeys(products, 1), as_of).tables
        backtests = {name for name in made.tables if "backtest" in name}
        tables = made.tables | {name: shown[name] for name in ("products", "forecasts")}
        for name in backtests if kind == "forecast" else ():
            tables[name] = tables[name][:0]
        return replace(made, tables=tables)

    for kind in ("forecast", "backtest"):
        store.publish(with_every_row(("kept", "old"), JUNE, kind))
        store.publish(with_every_row(("kept", "new"), JULY, kind))
    # Neither a later backtest of one product nor one of another sort displaces anything.
    store.publish(run_tables("one", AUGUST, "backtest", False, backtest_scores=[{}]))
    store.publish(run_tables("empty", AUGUST, "backtest"))
    of_products = {name for name in VIEWS if name.startswith("latest_")}
    of_products -= {"latest_campaigns", "latest_group_reserve"}
    for name in of_products - {"latest_portfolio", "latest_recall_risk"}:
        old = {("old", False)} if name != "latest_reserve_cash" else set()
        found = set(view_rows(store, name, "product", "is_current"))
        assert found == {("kept", True), ("new", True), *old}, name
