"""A run at the terminal: tables for people, or its one long table for programs."""

import sys
from collections.abc import Iterator
from itertools import islice

from lifecore.errors import InputError
from lifecore.records.wording import plural, some, suggestion
from tasks.report import words
from tasks.report.output import Format, Row, print_rows, print_text, say
from tasks.report.results import Results
from tasks.report.tables import (
    backtest_tables,
    close_tables,
    forecast_tables,
    life_tables,
    other_claims_tables,
    recall_tables,
    reserve_backtest_tables,
)
from tasks.report.tables.table import ReportTable, print_tables
from tasks.store.tables import TABLES

LONG_TABLES = {"forecast": "forecasts", "recall": "recall_risk", "backtest": "backtest_scores"}
_IN_DETAIL = 3
_MOST_NOTES = 20
_MOST_COHORTS = 12
_MOST_ROWS = 1_000
_LONGEST_CELL = 600


def print_results(results: Results, form: Format) -> None:
    """Results go to stdout, and notes to stderr. People get the alerts among the results."""
    identity = results.identity
    _print_warnings(results, form)
    if form == "table":
        show = {"forecast": _print_forecast, "recall": _print_recall, "backtest": _print_backtest}
        (_print_reserve_backtest if identity.replays_reserve else show[identity.kind])(results)
        print_tables(
            [ReportTable("Needs attention", (), words.notes(results, "alert", "withheld"))]
        )
        messages = _first_notes(results)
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


def print_reserve(results: Results, form: Format, what_if: bool) -> bool:
    """False if a product is left out of what was asked for."""
    table = "what_if" if what_if else "warranty_reserve"
    _print_warnings(results, form)
    if form == "table":
        tables = [close_tables.reserve(results), *close_tables.movement(results)]
        tables.append(close_tables.what_if(results) if what_if else close_tables.accruals(results))
        beside = other_claims_tables.campaigns, other_claims_tables.recoveries
        tables += (make(results) for make in (*beside, close_tables.simple_reserves) if not what_if)
        tables.append(ReportTable("Needs attention", (), words.notes(results, "alert", "withheld")))
        print_tables(tables)
        _say_all(_first_notes(results))
    else:
        rows = close_tables.what_if_rows(results) if what_if else results.each(table)
        columns = [*_columns("warranty_reserve"), *close_tables.BESIDE * what_if, "as_of"]
        print_rows((row | {"as_of": results.identity.as_of} for row in rows), columns, form)
        _say_all(
            [*close_tables.caveats(results), *words.notes(results, "alert", "withheld", "note")]
        )
    costed = {row["product"] for row in results.each(table) if row["cost_expected"] is not None}
    return bool(costed) and costed >= results.reserve_basis.keys()


def _print_warnings(results: Results, form: Format) -> None:
    """Print the warnings. Above a table they go to stdout, so that a saved copy has them too."""
    for warning in results.warnings:
        if form == "table":
            print_text(f"Warning: {warning}\n")
        else:
            say(f"Warning: {warning}")


def _first_notes(results: Results) -> list[str]:
    messages = words.notes(results, "note")
    if (more := len(messages) - _MOST_NOTES) > 0:
        messages[_MOST_NOTES:] = [f"{plural(more, 'more note')}: `lifecore show --table notes`."]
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
    print_tables([close_tables.reserve(results), *close_tables.movement(results)])
    of_all = forecast_tables.overview, forecast_tables.costs, forecast_tables.portfolio
    print_tables(make(results) for make in of_all)
    if len(results.names) > _IN_DETAIL:
        print_tables([forecast_tables.all_parts(results)])
        if samples_only := [name for name in results.names if name not in results.products]:
            print_text(f"Only lifetimes, and no forecast: {some(samples_only)}.")
        print_text("Add --product NAME for its months, other methods, fits and life.\n")
        return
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
