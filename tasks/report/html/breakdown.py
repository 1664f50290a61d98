"""Where the claims of the company, a group or a product come from: mode, part and build month."""

from collections.abc import Iterable, Iterator

from lifecore.names import BY_BUILD_MONTH
from lifecore.records.wording import some
from tasks.report import words
from tasks.report.html.commands import claims_command, flags_of_scope
from tasks.report.html.figures import Figures, Scope
from tasks.report.html.page import Topic
from tasks.report.results import Record
from tasks.report.tables.claim_rate_maps import BRIEF_AGES, claim_rate_maps
from tasks.report.tables.prominent import column_sums
from tasks.report.tables.table import ReportTable, WithCommand

_MOST_CAUSES, _MOST_IN_BRIEF = 40, 6
_CAUSES = (("modes", "mode", "--mode"), ("parts", "part_number", "--part-number"))
_AMOUNTS = ("claims", "cost", "claims_to_come", "cost_to_come")
_GUIDE = (
    "Claims and cost are those approved so far. What is to come is the share of the model's "
    "reserve for ordinary claims, before any discount. It has no name where a product has not yet "
    "had a claim to go by. Open a name for the command that lists its claims."
)


def cause_topic(figures: Figures, scope: Scope, in_brief: bool = False) -> Topic:
    most = _MOST_IN_BRIEF if in_brief else _MOST_CAUSES
    tables = [_causes(figures, scope, *cause, most) for cause in _CAUSES]
    return Topic("By failure mode and part", tables)


def build_topic(figures: Figures, scope: Scope, in_brief: bool = False) -> Topic:
    """A product that has its charts gets more ages and months, which take more time and room."""
    results = figures.results
    rates: Iterable[Record]
    if scope.by == "product" and not in_brief:
        rates = results.each("claim_rates", product=scope.name)
    else:
        rates = _at_brief_ages(figures, scope)
    costs = figures.rows("cost_by_origin", scope, origin=BY_BUILD_MONTH)
    return Topic("By build month", claim_rate_maps(rates, costs, results.currency, in_brief))


def _at_brief_ages(figures: Figures, scope: Scope) -> Iterator[Record]:
    for age in BRIEF_AGES:
        yield from figures.rows("claim_rates", scope, months_in_service=age)


def _causes(
    figures: Figures, scope: Scope, table: str, column: str, flag: str, most: int
) -> ReportTable:
    """Add up each mode or part over the scope's products, and list the most costly."""
    results, by_name = figures.results, dict[str | None, list[Record]]()
    for row in figures.rows(table, scope):
        by_name.setdefault(row[column], []).append(row)
    sums: list[Record] = [
        column_sums(own, _AMOUNTS) | {"name": name} for name, own in by_name.items()
    ]
    sums.sort(key=lambda row: (-(row["cost"] or 0) - (row["cost_to_come"] or 0), -row["claims"]))
    within = flags_of_scope(results, scope)
    rows = [
        {
            table[:-1]: WithCommand(name, claims_command(results, *within, flag, name))
            if name
            else "(none named)"
        }
        | _cells(row)
        for row in sums[:most]
        for name in [row["name"]]
    ]
    if rest := sums[most:]:
        rows.append({table[:-1]: f"{len(rest):,} more"} | _cells(column_sums(rest, _AMOUNTS)))
    title = f"{table.capitalize()} by cost{words.in_currency(results.currency)}"
    listed = {row["product"] for own in by_name.values() for row in own}
    without = [name for name in _with_claims(figures, scope) if name not in listed]
    remark = f"It leaves out {some(without)}: withheld, or with claims that name no {table[:-1]}."
    return ReportTable(title, rows, [remark] * bool(rows and without), guide=_GUIDE)


def _with_claims(figures: Figures, scope: Scope) -> Iterator[str]:
    """Yield the products that have had claims, and those for which that is not known."""
    products = figures.results.products
    return (n for n in figures.products(scope) if n in products and products[n]["failures"] != 0)


def _cells(row: Record) -> dict[str, object]:
    to_come = row["claims_to_come"]
    return {
        "claims": row["claims"],
        "cost": words.money(row["cost"]),
        "claims to come": to_come if to_come is None else round(to_come),
        "cost to come": words.money(row["cost_to_come"]),
    }
