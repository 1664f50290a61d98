"""The triangles of costs, and the additive method worked out on them in live formulas."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from openpyxl.utils import get_column_letter

from lifecore.adaptive.additive import TAIL_MONTHS
from tasks.report import words
from tasks.report.output import Row
from tasks.report.results import Record, Results
from tasks.report.xlsx.sheet import FORMAT, IS_TOTAL, MONEY, NUMBER, TEXT, Formula, Sheet

_TRIANGLES = "Triangles"
_LABELS = {"product": ("Product", TEXT), "cover": ("Cover", TEXT), "row": ("Row", TEXT)}
_FIRST_MONTH_COLUMN = len(_LABELS) + 2
_AMOUNT, _RATE = "#,##0.00;-#,##0.00;0", "0.000000"
_MOST_PRODUCTS = 20
_SUMMARY = {
    "product": ("Product", TEXT),
    "triangles": ("From the triangles", MONEY),
    "beside": ("Held beside them", MONEY),
    "factor": ("Discount factor", _RATE),
    "additive": ("Additive method", MONEY),
    "printed": ("As lifecore gives it", MONEY),
    "difference": ("Difference", MONEY),
    "reserve": ("The model's reserve", MONEY),
}
_ON_SUMMARY = (
    "The additive method is a check on the reserve, and not a figure to book. Its cells are "
    "formulas on the sheet Triangles. If they are empty, let the spreadsheet calculate.",
    "Beside the triangles stand pending claims, goodwill, campaigns, claims not yet invoiced, and "
    "covers with too few claims for a triangle. They are taken from the reserve as they are.",
)
_ON_TRIANGLES = (
    "A row is a month of entry into service, and a column counts the months from then to the "
    "failure. The unit-months are those under cover: on record as far as their claims would have "
    "been posted by now, and otherwise still to be posted.",
    "Claims that are pending count as they are expected to be approved, and those that state no "
    "cost at the mean of the others. A cost_per_claim replaces every cost.",
    f"A month past the oldest on record has the rate of the oldest {TAIL_MONTHS}. Any other that "
    "was never seen has that of its neighbours.",
)


def triangle_sheets(results: Results) -> list[Sheet]:
    """Return no sheet if the run stored no triangle. Of many products, the largest are shown."""
    printed = {row["product"]: row for row in results.each("simple_reserves", method="additive")}
    company = printed.pop(None, None)
    names = sorted(printed.keys() & results.products_in("cost_triangles"))
    names.sort(key=lambda name: -printed[name]["reserve"])
    shown, grid, summary = names[: len(results.only) or _MOST_PRODUCTS], _Grid(), list[Row]()
    for line, name in enumerate(shown, 2):
        totals = [grid.add(row) for row in results.rows("cost_triangles", product=name)]
        [details], reserve = results.rows("reserve_details", product=name), printed[name]["reserve"]
        summary.append(
            {"product": words.product_label(name), "triangles": Formula("+".join(totals))}
            | {"beside": details["beside_triangles"], "reserve": reserve}
            | {"factor": reserve / details["undiscounted"] if details["undiscounted"] else 1.0}
            | {"additive": Formula(f"ROUND((B{line}+C{line})*D{line},2)")}
            | _beside_printed(printed[name], line)
        )
    if company and shown == names and not company["left_out"]:
        line = len(summary) + 2
        summary.append(
            dict.fromkeys(_SUMMARY)
            | {"product": words.COMPANY, "reserve": company["reserve"], IS_TOTAL: True}
            | {"additive": Formula(f"SUM(E2:E{line - 1})")}
            | _beside_printed(company, line)
        )
    more = f"These are the {len(shown)} largest of {len(names):,} products. --product gives others."
    months = {str(month): (str(month), _AMOUNT) for month in range(grid.width)}
    sheets = [
        Sheet("Additive method", _SUMMARY, summary, [*_ON_SUMMARY, *[more] * (shown != names)]),
        Sheet(_TRIANGLES, _LABELS | {"total": ("Total", MONEY)} | months, grid.rows, _ON_TRIANGLES),
    ]
    return sheets if shown else []


def _beside_printed(printed: Record, line: int) -> Record:
    return {"printed": printed["cost_expected"], "difference": Formula(f"ROUND(E{line}-F{line},2)")}


@dataclass
class _Grid:
    """The rows of the sheet of triangles. Each formula must know the lines of the others."""

    rows: list[Row] = field(default_factory=list)
    width: int = 0

    def add(self, stored: Record) -> str:
        """Lay out one cover's triangle, and return the address of its cost still to be posted."""
        triangle = json.loads(stored["triangle"])
        labels = {"product": words.product_label(stored["product"]), "cover": stored["cover"]}
        columns = [_column(month) for month in range(len(triangle["recorded"]))]
        self.width = max(self.width, len(columns))

        def put(label: str, cells: Sequence[object] | Record, form: str = "") -> int:
            line = len(self.rows) + 2
            values = cells if isinstance(cells, dict) else dict(enumerate(cells))
            total = (
                None if form == _RATE else Formula(f"SUM({columns[0]}{line}:{columns[-1]}{line})")
            )
            row = {str(month): value for month, value in values.items()} | labels
            self.rows.append(
                defaultdict(lambda: None, row, row=label, total=total, **{FORMAT: form})
            )
            return line

        lines = [put(month, costs) for month, costs in triangle["paid"].items()]
        paid = put("Paid", [Formula(f"SUM({at}{lines[0]}:{at}{lines[-1]})") for at in columns])
        recorded = put("Unit-months on record", triangle["recorded"], NUMBER)
        rate = put("Cost per unit-month", _rates(triangle["recorded"], paid, recorded), _RATE)
        ahead = put("Unit-months still to be posted", triangle["outstanding"], NUMBER)
        cost = put(
            "Cost still to be posted", [Formula(f"{at}{rate}*{at}{ahead}") for at in columns]
        )
        self.rows.append(defaultdict(lambda: None))
        return f"{_TRIANGLES}!{_column(-1)}{cost}"


def _rates(unit_months: Sequence[float], paid: int, recorded: int) -> list[Formula]:
    """Write `rates_by_age` as formulas, for the line that follows `paid` and `recorded`."""
    seen, line = [month for month, time in enumerate(unit_months) if time], recorded + 1

    def formula(month: int) -> str:
        if month in seen:
            return f"{_column(month)}{paid}/{_column(month)}{recorded}"
        if month > seen[-1]:
            oldest = [_column(one) for one in seen[-TAIL_MONTHS:]]
            sums = ("+".join(f"{at}{row}" for at in oldest) for row in (paid, recorded))
            return "({})/({})".format(*sums)
        after = min(one for one in seen if one > month)
        before = max((one for one in seen if one < month), default=None)
        if before is None:
            return f"{_column(after)}{line}"
        low, high = (f"{_column(one)}{line}" for one in (before, after))
        return f"{low}+({high}-{low})*{month - before}/{after - before}"

    return [Formula(formula(month)) for month in range(len(unit_months))]


def _column(month: int) -> str:
    return str(get_column_letter(_FIRST_MONTH_COLUMN + month))
