"""A run at the terminal: tables for people, or its one long table for programs."""

import sys
from collections.abc import Iterator
from itertools import islice

from lifecore.errors import InputError
from lifecore.records.wording import plural, some, suggestion
from lifecore.reserving.by_group import By
from tasks.report import words
from tasks.report.output import Format, Row, print_rows, print_text, say
from tasks.report.results import Results
from tasks.report.tables import (
    backtest_tables,
    booking_tables,
    close_tables,
    forecast_tables,
    group_tables,
    life_tables,
    movement_tables,
    other_claims_tables,
    recall_tables,
    reserve_backtest_tables,
    spares_tables,
    what_if_tables,
)
from tasks.report.tables.prominent import has_many_products
from tasks.report.tables.table import ReportTable, print_tables
from tasks.store.tables import TABLES

LONG_TABLES = {"forecast": "forecasts", "recall": "recall_risk", "backtest": "backtest_scores"}
_IN_DETAIL = 3
_MOST_NOTES, _MOST_OF_MANY_PRODUCTS = 20, 10
_MOST_COHORTS = 12
_MOST_ROWS = 1_000
_LONGEST_CELL = 600
_STORED, _NOT_STORED = "`lifecore show --table notes`", "--format csv prints them all"


def print_results(results: Results, form: Format) -> None:
    """Results go to stdout, and notes to stderr. People get the alerts among the results."""
    identity = results.identity
    _print_warnings(results, form)
    if form == "table":
        show = {"forecast": _print_forecast, "recall": _print_recall, "backtest": _print_backtest}
        (_print_reserve_backtest if identity.replays_reserve else show[identity.kind])(results)
        print_tables([_attention(results)])
        messages = _first_notes(results, "note")
    elif identity.replays_reserve:
        cases = reserve_backtest_tables.CASES
        columns = ["as_of" if name == "origin" else name for name in _columns(cases)]
        print_rows((row | {"as_of": row["origin"]} for row in results.each(cases)), columns, form)
        messages = [
            *reserve_backtest_tables.verdicts(results),
            *words.notes(results, "withheld", "note"),
        ]
    else:
        table = LONG_TABLES[identity.kind]
        added = ["as_of"] if identity.kind == "backtest" else ["as_of", "convention"]
        print_rows(_long_rows(results, table), [*_columns(table), *added], form)
        messages = [answer["summary"] for answer in results.rows("recall_answers")]
        messages += [backtest_tables.scope(results)] if identity.kind == "backtest" else []
        messages += words.notes(results, "alert", "withheld", "note")
    _say_all(messages)


def print_reserve(results: Results, form: Format, what_if: bool, by: By = "product") -> bool:
    """False if a product is left out of what was asked for."""
    _print_warnings(results, form)
    if form == "table":
        tables = _reserve_and_movement(results, by)
        if what_if:
            tables += what_if_tables.what_if(results, by)
        else:
            tables += [close_tables.accruals(results)] * (by == "product")
            tables += (
                other_claims_tables.campaigns(results),
                other_claims_tables.recoveries(results),
            )
            tables += [close_tables.simple_reserves(results)] * (by == "product")
        where = _NOT_STORED if what_if else _STORED
        print_tables([*tables, _attention(results, where)])
        _say_all(_first_notes(results, "note", where))
    else:
        stored = close_tables.RESERVE_TABLES[by]
        rows, columns, assumed = results.each(stored), [*_columns(stored), "as_of"], []
        if what_if:
            rows, assumed = what_if_tables.rows(results, by), what_if_tables.assumptions(results)
            columns = [*_columns(stored), *what_if_tables.FURTHER_COLUMNS]
        print_rows((row | {"as_of": results.identity.as_of} for row in rows), columns, form)
        notes = words.notes(results, "alert", "withheld", "note")
        _say_all([*assumed, *close_tables.caveats(results), *notes])
    costed = close_tables.costed(results, "what_if" if what_if else "warranty_reserve")
    return bool(costed) and costed.keys() >= results.reserve_basis.keys()


def print_spares(results: Results, form: Format) -> bool:
    """Print the demand for parts. Returns False if a product is left out of it."""
    _print_warnings(results, form)
    if form == "table":
        print_tables([*spares_tables.spares(results), _attention(results, _NOT_STORED)])
        _say_all(_first_notes(results, "note", _NOT_STORED))
    else:
        print_rows(spares_tables.rows(results), spares_tables.COLUMNS, form)
        _say_all([*spares_tables.caveats(results), *words.notes(results, "withheld", "note")])
    return not results.rows("notes", kind="withheld")


def _reserve_and_movement(results: Results, by: By = "product") -> list[ReportTable]:
    """By product, any groups lead each table. By group, they stand alone."""
    if by == "product_group":
        booked = booking_tables.of_run(results)
        return [close_tables.reserve(results, by), *booked, *movement_tables.movement(results, by)]
    return [
        close_tables.reserve(results, "product_group", explained=False),
        close_tables.reserve(results),
        *booking_tables.of_run(results),
        *movement_tables.movement(results, "product_group")[:1],
        *movement_tables.movement(results),
        movement_tables.drivers(results),
    ]


def _attention(results: Results, where: str = _STORED) -> ReportTable:
    lines = [*_first_notes(results, "alert", where), *_first_notes(results, "withheld", where)]
    return ReportTable("Needs attention", (), lines)


def _print_warnings(results: Results, form: Format) -> None:
    """Print the warnings. Above a table they go to stdout, so that a saved copy has them too."""
    for warning in results.warnings:
        if form == "table":
            print_text(f"Warning: {warning}\n")
        else:
            say(f"Warning: {warning}")


def _first_notes(results: Results, kind: str, where: str = _STORED) -> list[str]:
    """Return the messages of a kind, or if they are many the first and `where` to see them all.

    Alerts stay in order of cost.
    """
    many = has_many_products(results)
    messages = words.notes(results, kind, widest_first=many and kind != "alert")
    most = _MOST_OF_MANY_PRODUCTS if many else _MOST_NOTES if kind == "note" else len(messages)
    if (more := len(messages) - most) > 0:
        what = plural(more, "more alert" if kind == "alert" else "more note")
        messages[most:] = [f"{what}: {where}."]
    return messages


def _say_all(messages: list[str]) -> None:
    sys.stdout.flush()
    for message in messages:
        say(message)


def print_stored_table(results: Results, table: str, form: Format) -> None:
    if table not in TABLES:
        raise InputError(
            f"--table: there is no table {table!r}. {suggestion(table, TABLES)} "
            f"Choose from: {', '.join(TABLES)}."
        )
    if form != "table":
        print_rows(results.each(table), _columns(table), form)
        return
    rows = [
        {name: _cut(value) for name, value in row.items()}
        for row in islice(results.each(table), _MOST_ROWS + 1)
    ]
    remarks = [] if rows else ["This run has no such rows."]
    if len(rows) > _MOST_ROWS:
        remarks.append(f"These are the first {_MOST_ROWS:,} rows. --format csv gives them all.")
    print_tables([ReportTable(table, rows[:_MOST_ROWS], remarks)])


def _cut(value: object) -> object:
    too_long = isinstance(value, str) and len(value) > _LONGEST_CELL
    return f"{str(value)[:_LONGEST_CELL]}..." if too_long else value


def _columns(table: str) -> list[str]:
    return [column.name for column in TABLES[table].columns]


def _long_rows(results: Results, table: str) -> Iterator[Row]:
    conventions = {name: one["convention"] or "ages" for name, one in results.products.items()}
    as_of = results.identity.as_of
    for row in results.each(table):
        yield row | {"as_of": as_of, "convention": conventions.get(row["product"])}


def _print_forecast(results: Results) -> None:
    print_tables(_reserve_and_movement(results))
    of_all = forecast_tables.overview, forecast_tables.costs, forecast_tables.portfolio
    print_tables(make(results) for make in of_all)
    if len(results.names) > _IN_DETAIL:
        print_tables([forecast_tables.all_parts(results)])
        if samples_only := [name for name in results.names if name not in results.products]:
            print_text(f"Only lifetimes, and no forecast: {some(samples_only)}.")
        print_text("Add --product NAME for its months, other methods, fits and life.\n")
        return
    print_tables([group_tables.members(results)])
    of_forecast = (
        *(forecast_tables.parts_of, forecast_tables.periods, forecast_tables.methods),
        *(forecast_tables.modes, forecast_tables.effects, forecast_tables.factors),
        *(forecast_tables.estimates, forecast_tables.variance),
    )
    of_life = life_tables.fits, life_tables.life, life_tables.samples
    for name in results.names:
        makers = (*of_forecast * (name in results.headlines), *of_life)
        tables = *close_tables.causes(results, name), *(make(results, name) for make in makers)
        print_tables(ReportTable(f"{name}: {one.title}", one.rows, one.remarks) for one in tables)


def _print_recall(results: Results) -> None:
    for answer in results.rows("recall_answers"):
        print_text(answer["summary"] + "\n")
        print_tables(
            [
                recall_tables.risk(results, answer),
                recall_tables.timing(results, answer),
                recall_tables.curve(results),
                recall_tables.comparison(answer),
                recall_tables.batches(results, answer["product"]),
                recall_tables.cohorts(results, _MOST_COHORTS),
                recall_tables.decision(results, answer),
                recall_tables.campaign(results),
            ]
        )


def _print_reserve_backtest(results: Results) -> None:
    tables, title = reserve_backtest_tables, f"Backtest of the reserve to {results.identity.as_of}"
    opening = ReportTable(title, (), [*tables.verdicts(results), *tables.scope(results)])
    print_tables([opening, tables.methods(results), tables.by_product(results)])
    if len(results.names) > _IN_DETAIL:
        print_text("Add --product NAME for each of its dates.\n")
    else:
        print_tables(tables.by_date(results, name) for name in results.names)


def _print_backtest(results: Results) -> None:
    title = f"Backtest to {results.identity.as_of}"
    print_tables([ReportTable(title, (), [backtest_tables.scope(results)])])
    print_tables(backtest_tables.scores(results, backtest_tables.subject(results)))
    if len(results.names) > 1:
        print_tables([backtest_tables.by_product(results)])
