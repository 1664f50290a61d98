"""The sections of the company and of each group: the reserve, and what lies behind it."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import chain, islice

from lifecore.records.wording import amount, plural, some
from lifecore.reserving.by_group import By
from tasks.report import words
from tasks.report.charts.canvas import Chart
from tasks.report.charts.reserve_charts import cash_chart, largest_chart
from tasks.report.html import balance
from tasks.report.html.breakdown import build_topic, cause_topic
from tasks.report.html.figures import Figures, Scope
from tasks.report.html.page import Notice, Panel, Section, Topic, more_tables
from tasks.report.tables import booking_tables, close_tables, movement_tables, other_claims_tables

COMPANY = Scope()
_ON_THE_FIRST_SCREEN = 2


def company_section(figures: Figures, flags: Mapping[str, str], since: date | None) -> Section:
    """`flags` says of some products why they need attention."""
    results = figures.results
    by: By = "product_group" if figures.groups else "product"
    if figures.groups:
        counts = {group: sum(n in flags for n in own) for group, own in figures.groups.items()}
        flags = {group: plural(count, "product") for group, count in counts.items() if count}
    every = chain(balance.balance_charts(figures, COMPANY), _largest(figures, by, COMPANY))
    every = chain(every, cash_chart(results.cash, results.currency))
    first = list(islice(every, _ON_THE_FIRST_SCREEN))
    moved = [
        *movement_tables.movement(results, "product_group")[1:],
        *movement_tables.movement(results)[1:],
        movement_tables.drivers(results),
    ]
    held: list[Panel] = [
        close_tables.reserve(results, "product_group", explained=False),
        close_tables.reserve(results),
        *every,
        other_claims_tables.cost_columns(results),
        other_claims_tables.campaigns(results),
        other_claims_tables.recoveries(results),
    ]
    note = booking_tables.note_tables(results.period(since), since) if since else ()
    return Section(
        "Warranty reserve",
        tiles=list(balance.balance_tiles(figures, COMPANY)),
        lead=" ".join(_lead(figures)),
        charts=first,
        tables=[balance.balance_table(figures, by, COMPANY, flags)],
        topics=[
            Topic("In the books", [*booking_tables.of_run(results), *note]),
            Topic("Why the estimate changed", moved),
            Topic("What the reserve holds", held),
            cause_topic(figures, COMPANY),
            more_tables(close_tables.simple_reserves(results), close_tables.accruals(results)),
        ],
    )


def group_section(
    figures: Figures, name: str, flags: Mapping[str, str], notices: Sequence[Notice]
) -> Section:
    """`flags` and `notices` are those of its products."""
    scope = Scope("product_group", name)
    row, products = figures.balance(scope), plural(len(figures.groups[name]), "product")
    lead = f"It has {products}, and this run gives no reserve for just these."
    if row["cost_expected"] is not None:
        cost = amount(row["cost_expected"], figures.results.currency)
        lead = (
            f"It has {products}. The model's reserve is {cost}{balance.left_out(figures, scope)}."
        )
    charts = chain(balance.balance_charts(figures, scope), _largest(figures, "product", scope))
    return Section(
        name,
        tiles=list(balance.balance_tiles(figures, scope)),
        attention=notices or None,
        lead=lead,
        charts=list(islice(charts, _ON_THE_FIRST_SCREEN)),
        tables=[balance.balance_table(figures, "product", scope, flags)],
        topics=[cause_topic(figures, scope), build_topic(figures, scope)],
    )


def _largest(figures: Figures, by: By, total: Scope) -> Iterator[Chart]:
    names = figures.groups if by == "product_group" else figures.products(total)
    amounts = {name: figures.balance(Scope(by, name))["balance"] for name in names}
    if len(known := {name: amount for name, amount in amounts.items() if amount}) > 1:
        currency = words.in_currency(figures.results.currency)
        yield from largest_chart(f"Reserve by {close_tables.HEADINGS[by]}{currency}", known)


def _lead(figures: Figures) -> Iterator[str]:
    results, row = figures.results, figures.balance(COMPANY)
    close, currency = results.close, results.currency
    if row["cost_expected"] is None:
        yield "The model gives no product a reserve."
    else:
        whose = "The" if balance.is_the_models(row) else "The model's"
        alone = f", for {some(results.names)} alone" * (not results.identity.all_products)
        yield (
            f"{whose} reserve is {amount(row['cost_expected'], currency)} ({balance.interval(row)})"
            f"{balance.left_out(figures, COMPANY)}{alone}."
        )
    if close and not balance.is_the_models(row):
        parts = [f"adjustments of {words.money(row['adjustment'])}"] * bool(row["adjustment"])
        parts += [f"{words.money(row['carried'])} carried forward"] * bool(row["carried"])
        state = f"is booked from run {close.run_id} at" if close.booking else "comes to"
        holding = f", with {' and '.join(parts)}" * bool(parts)
        yield f"The close {state} {amount(row['balance'], currency)}{holding}."
