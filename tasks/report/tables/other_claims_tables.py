"""What stands beside the reserve where a book has it: campaigns, recoveries and cost columns."""

from collections import Counter

from lifecore.records.wording import some
from tasks.report import words
from tasks.report.results import Results
from tasks.report.tables.close_tables import name_of
from tasks.report.tables.table import ReportTable

RECOVERIES = "This is an asset of its own. The reserve is before it, and is never lowered by it."
_MOST_PARTS = 10


def campaigns(results: Results) -> ReportTable:
    rows = [
        {
            "campaign": row["code"],
            "units": row["units"],
            "done": row["done"],
            "cost to date": words.money(row["cost_to_date"]),
            "pending": words.money(row["cost_pending"] or None),
            "to come": words.money(row["cost_expected"]),
            "90% interval": words.ends(row, "cost_", words.money),
        }
        for row in results.each("campaigns")
    ]
    left_out = [name for name, one in results.reserve_basis.items() if one["reason"]]
    remarks = [f"Any units of {some(left_out)} are left out, as they are of the reserve."]
    title = f"Campaigns{words.in_currency(results.currency)}"
    return ReportTable(title, rows, remarks * bool(rows and left_out), wide=True)


def recoveries(results: Results) -> ReportTable:
    """The parts with the most to be recovered, and then the total."""
    parts = sorted(results.each("part_recoveries"), key=lambda row: -(row["cost_expected"] or 0))
    count = len(parts)
    rows = [
        {
            "product": name_of(results, row),
            "part": row.get("part_number") or row.get("mode"),
            "recovered": words.money(row["cost_to_date"]),
            "on past claims": words.money(row["cost_on_past_claims"]),
            "on future claims": words.money(row["cost_on_future_claims"]),
            "to recover": words.money(row["cost_expected"]),
        }
        for row in (*parts[:_MOST_PARTS], *results.each("recoveries", product=None))
    ]
    rest = [f"The largest {_MOST_PARTS} of {count:,} parts. The workbook has them all."]
    title = f"To be recovered from suppliers{words.in_currency(results.currency)}"
    remarks = [RECOVERIES] * bool(rows) + rest * (count > _MOST_PARTS)
    return ReportTable(title, rows, remarks, wide=True)


def cost_columns(results: Results) -> ReportTable:
    """The sums over the products that have a reserve."""
    paid, to_come = Counter[str](), Counter[str]()
    for row in results.each("cost_columns"):
        paid[row["cost_column"]] += row["cost"]
        to_come[row["cost_column"]] += row["cost_to_come"]
    rows = [
        {"cost": name, "to date": words.money(paid[name]), "reserve": words.money(cost)}
        for name, cost in to_come.most_common()
    ]
    return ReportTable(f"The reserve by kind of cost{words.in_currency(results.currency)}", rows)
