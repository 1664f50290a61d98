"""What there is to say about a what-if: the reserve and the cost of a new unit, beside today's."""

from collections.abc import Iterator

from lifecore.reserving.by_group import By
from tasks.report import words
from tasks.report.output import Figure
from tasks.report.results import Record, Results, at_usual_level
from tasks.report.tables.close_tables import (
    HEADINGS,
    IN_TITLE,
    RESERVE_TABLES,
    costed,
    groups_not_whole,
    name_of,
    shares_never_seen,
    total_not_whole,
)
from tasks.report.tables.prominent import IN_CSV, few_rows
from tasks.report.tables.table import ReportTable
from tasks.store.close_tables import PER_NEW_UNIT

_PRESENT = ("expected", "cost_lower", "cost_expected", "cost_upper")
FURTHER_COLUMNS = (
    *("extrapolated_share", *(f"present_{name}" for name in _PRESENT), "as_of"),
    *PER_NEW_UNIT,
)
"""The columns that follow those of the reserve."""
_PREFIX: dict[By, str] = {"product": "", "product_group": "group_"}
_PER_UNIT = (
    "This is what a unit shipped now is expected to claim in all its cover, and present is today's "
    "accrual rate. The interval is for the mean of many units. A total is the mean over the units "
    "of its latest month of shipments."
)


def rows(results: Results, by: By = "product") -> Iterator[Record]:
    """Yield the rows of the reserve under the other cover, each with today's figures beside it.

    All of a product's rows have its share at ages never seen, and its cost per new unit.
    """

    def key(row: Record) -> tuple[object, ...]:
        return row[by], row["part"], row["level"]

    present = {key(row): row for row in results.each(RESERVE_TABLES[by])}
    prices = {(row[by], row["level"]): row for row in results.each(f"{_PREFIX[by]}cover_price")}
    own = {row["product"]: row["extrapolated_share"] for row in results.each("what_if")}
    shares = shares_never_seen(results, own, "what_if", by)
    for row in results.each(f"{_PREFIX[by]}what_if"):
        now, price = present.get(key(row), {}), prices.get((row[by], row["level"]), {})
        # A total of other products would be no yardstick.
        now = now if now.get("left_out") == row["left_out"] else {}
        beside = {f"present_{name}": now.get(name) for name in _PRESENT}
        beside |= {name: price.get(name) for name in PER_NEW_UNIT}
        yield row | {"extrapolated_share": shares.get(row[by])} | beside


def what_if(results: Results, by: By = "product") -> list[ReportTable]:
    """Return the reserve, and then the cost of a new unit. By product, any groups lead each."""
    each: list[By] = ["product_group", "product"] if by == "product" else [by]
    totals = {
        one: at_usual_level(row for row in rows(results, one) if row["part"] == "total")
        for one in each
    }
    return [
        make(results, totals[one], one, one == by)
        for make in (_reserve, _per_new_unit)
        for one in each
    ]


def assumptions(results: Results) -> list[str]:
    """Say which units and parts get the other cover, and which of their costs are then paid."""
    asked, settings = results.settings["question"], results.settings
    sections = settings["defaults"], *settings["products"].values()
    rules = [rule for own in sections for rule in own.get("cover") or ()]
    some_costs = any(rule.get("pays") for rule in rules)
    if parts := _parts(asked):
        changed = (
            f"On every unit shipped, claims on {parts} have this cover from the as-of date on. All "
            "other cover stays as it is, and so does a limit that was not given."
        )
        paid = "They are paid in full, labour too, for as long as that cover lasts."
        if some_costs:
            paid = (
                "They are paid in full, labour too, unless the part's [[cover]] rule lists what it "
                "pays: then only that is paid once the unit's cover has ended."
            )
        return [f"{changed} {paid}"]
    sentences = ["Every unit shipped has this cover from the as-of date on, with all costs paid."]
    if rules:
        sentences.append("A part with its own cover keeps it, but a longer one never ends first.")
    if some_costs:
        sentences.append("Where its rule lists what it pays, only that is paid after the unit's.")
    return [" ".join(sentences)]


def _parts(asked: Record) -> str:
    return " and ".join([*asked["modes"], *asked["part_numbers"]])


def _reserve(results: Results, totals: list[Record], by: By, explained: bool) -> ReportTable:
    summed = "present_cost_expected", "cost_expected", "expected"
    found, rest = (totals, []) if by != "product" else few_rows(results, totals, summed, IN_CSV)
    shown = [
        {
            HEADINGS[by]: name_of(results, row, by),
            "present": words.money(now),
            "what-if": words.money(cost),
            f"{words.level_name(row['level'])} interval": words.ends(row, "cost_", words.money),
            "change": None if None in (now, cost) else words.signed(cost - now),
            "claims": words.count(row["expected"]),
            "at ages never seen": words.percent(row["extrapolated_share"]),
        }
        for row in found
        for now, cost in [(row["present_cost_expected"], row["cost_expected"])]
    ]
    remarks = assumptions(results) if shown and explained else []
    left_out = results.reserve_basis.keys() - costed(results, "what_if")
    if by == "product":
        remarks += total_not_whole(results, found, left_out)
    elif shown:
        remarks += groups_not_whole(results, left_out)
    asked = results.settings["question"]
    limits = [
        f"{asked[name]:,g} {unit}"
        for name, unit in (("warranty_months", "months"), ("warranty_usage", "units of usage"))
        if asked[name]
    ]
    cover = f"the cover of {parts}" if (parts := _parts(asked)) else "cover"
    title = f"What if {cover} ended at {' or '.join(limits)}{IN_TITLE[by] and ', by group'}"
    return ReportTable(f"{title}{words.in_currency(results.currency)}", shown, remarks + rest)


def _per_new_unit(results: Results, totals: list[Record], by: By, explained: bool) -> ReportTable:
    priced = [row for row in totals if row["cost_per_new_unit"] is not None]
    found, rest = (priced, []) if by != "product" else few_rows(results, priced, where=IN_CSV)
    shown = [
        {
            HEADINGS[by]: name_of(results, row, by),
            "present": words.cents(now),
            "what-if": words.cents(cost),
            f"{words.level_name(row['level'])} interval": words.ends(
                row, "cost_per_new_unit_", words.cents
            ),
            "change": None if now is None else Figure(f"{round(cost - now, 2) + 0.0:+,.2f}"),
            "at ages never seen": words.percent(row["new_unit_extrapolated_share"]),
        }
        for row in found
        for now, cost in [(row["present_cost_per_new_unit"], row["cost_per_new_unit"])]
    ]
    remarks = []
    if shown and explained:
        left_out = results.reserve_basis.keys() - costed(results, "what_if")
        remarks = [_PER_UNIT, *total_not_whole(results, found[-1:], left_out)]
    title = f"Cost per new unit{IN_TITLE[by] and ', by group'}"
    return ReportTable(f"{title}{words.in_currency(results.currency)}", shown, remarks + rest)
