"""What there is to say about the close: the reserve, its accruals, and where claims come from."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from lifecore.names import RESERVE_PARTS
from lifecore.records.wording import amount, some
from lifecore.reserving.by_group import NO_GROUP, By
from lifecore.reserving.postings import Postings
from lifecore.reserving.simple_methods import SIMPLE_METHODS
from tasks.report import words
from tasks.report.output import Figure
from tasks.report.results import Record, Results
from tasks.report.tables.prominent import IN_WORKBOOK, few_rows, has_many_products
from tasks.report.tables.table import ReportTable

_MEANING = (
    "The reserve is the expected cost of all claims still to be posted on the units shipped, to "
    "the end of their cover. Unreported failures have happened but are not yet posted; future ones "
    "have yet to happen."
)
_OTHER_PARTS = {
    "pending": "Pending claims wait for approval, and count at the rate approved so far.",
    "goodwill": "Goodwill is what will be paid by choice, as it has been after cover ended.",
    "campaigns": "Campaigns are the work still to come under those that have been announced.",
}
_ACCRUAL = "This is what one more unit is expected to claim over the whole of its cover."
SIMPLE = (
    "These are a check on the reserve, and not figures to book. They work on the monthly triangle "
    "of costs, and know nothing of modes, changes or other products. A method has no figure where "
    "the claims are too few for it."
)
_NEVER_SEEN = (
    "At ages never seen is the share that falls at ages which no unit has reached yet. That share "
    "rests on the fitted curve, not on claims."
)
RESERVE_TABLES: dict[By, str] = {"product": "warranty_reserve", "product_group": "group_reserve"}
HEADINGS: dict[By, str] = {"product": "product", "product_group": "group"}
IN_TITLE: dict[By, str] = {"product": "", "product_group": " by group"}
_WHICH = (
    "They are the largest, and the first of those that moved most or need attention. `lifecore "
    "reserve --format csv` and the workbook have them all."
)
_MOST_CAUSES, _MOST_REASONS = 10, 3
_WORTH_SHOWING = 0.005


def name_of(results: Results, row: Record, by: By = "product") -> str:
    """Return the label of a row's product or group, or of the total if it has none."""
    total = words.COMPANY if results.identity.all_products else words.THESE_PRODUCTS
    return words.product_label(row[by], HEADINGS[by]) if row[by] else total


def reserve(results: Results, by: By = "product", *, explained: bool = True) -> ReportTable:
    """Empty for a run of a release that had none, and by group for a run without groups.

    One that is not `explained` leaves the key and the caveats to a table that follows it.
    """
    of_products = {name: one["extrapolated_share"] for name, one in results.reserve_basis.items()}
    shares = shares_never_seen(results, of_products, "warranty_reserve", by)
    totals: Sequence[Record] = [
        own["total"] | {part: own.get(part, {}).get("cost_expected") for part in RESERVE_PARTS}
        for own in results.by_part(RESERVE_TABLES[by], by).values()
    ]
    summed = "cost_expected", "expected", *RESERVE_PARTS
    totals, rest = largest(results, totals, "cost_expected", summed, by, _WHICH)
    rows = [
        {
            HEADINGS[by]: name_of(results, row, by),
            "reserve": words.money(row["cost_expected"]),
            f"{words.level_name(row['level'])} interval": words.ends(row, "cost_", words.money),
            **{part: words.money(row[part]) for part in RESERVE_PARTS},
            "claims": words.count(row["expected"]),
            "at ages never seen": _share(shares.get(row[by])),
        }
        for row in totals
    ]
    as_of, currency = results.identity.as_of, words.in_currency(results.currency)
    remarks = []
    if explained:
        remarks += [meaning(results)] * bool(rows)
        remarks += [_NEVER_SEEN] * any(row["at ages never seen"] for row in rows)
        remarks += caveats(results, brief=has_many_products(results))
    if by == "product_group":
        remarks += groups_not_whole(results, results.reserve_basis.keys() - costed(results))
    title = f"Reserve{IN_TITLE[by]} as of {as_of}{currency}"
    return ReportTable(title, rows, remarks * bool(rows or by == "product") + rest, wide=True)


def costed(results: Results, table: str = "warranty_reserve") -> dict[str, float]:
    """Return the reserve of each product that the totals hold."""
    rows = results.each(table, part="total")
    costs = {row["product"]: row["cost_expected"] for row in rows}
    return {name: cost for name, cost in costs.items() if name and cost is not None}


def groups_not_whole(results: Results, left_out: Iterable[str]) -> list[str]:
    by_group: dict[str, list[str]] = {}
    for name in sorted(left_out):
        by_group.setdefault(results.group_of(name) or NO_GROUP, []).append(name)
    return [f"{group} leaves out {some(names)}." for group, names in sorted(by_group.items())]


def meaning(results: Results) -> str:
    """What the reserve is, and each of the parts that it has."""
    parts = {row["part"] for row in results.each("warranty_reserve")}
    sentences = [_MEANING, *(text for part, text in _OTHER_PARTS.items() if part in parts)]
    if rate := results.discount_rate:
        sentences.append(f"It is a present value, discounted at {rate:.2%} a year.")
    return " ".join(sentences)


def caveats(results: Results, *, brief: bool = False) -> Iterator[str]:
    """All that the total of the reserve does not hold. If `brief`, long lists are cut short."""
    basis = results.reserve_basis.values()
    reasons: dict[str, list[str]] = {}
    for row in (row for row in basis if row["reason"]):
        warned_of = results.is_warned_of(row["product"], row["reason"])
        reasons.setdefault("The warnings say why." if warned_of else row["reason"], []).append(
            row["product"]
        )
    if brief and len(rest := list(reasons)[_MOST_REASONS:]) > 1:
        others = [name for reason in rest for name in reasons.pop(reason)]
        reasons["`lifecore show --table reserve_basis` gives the reasons."] = others
    for reason, names in reasons.items():
        if any(row["reserve"] is not None for row in basis):
            yield f"Left out of the reserve: {some(names) if brief else ', '.join(names)}. {reason}"
        else:
            yield f"There is no reserve for {some(names)}. {reason}"
    parts = results.by_part("warranty_reserve")
    without = [name for name, own in parts.items() if name and "goodwill" not in own]
    if without and "goodwill" in parts.get(None, {}):
        yield f"No goodwill is reserved for {some(without)}, on which none has been paid yet."
    repeating = [row for row in basis if row["repeat_claims"] and not row["reason"]]
    if repeating:
        claims = sum(row["repeat_claims"] for row in repeating)
        cost = sum(row["repeat_cost"] for row in repeating)
        whole = sum(Postings.of_row(row).paid for row in repeating)
        yield (
            "Repeat claims on a unit are left out of the reserve for "
            f"{some(row['product'] for row in repeating)}. So far they number {claims:,} and "
            f"have cost {amount(cost, results.currency)}, or {cost / max(whole, 0.01):.0%} "
            'of all that was posted. To reserve for them, set repeat_claims = "all".'
        )


def simple_rows(results: Results) -> list[Record]:
    """A row for each product and then the company, with a column for each simple method."""
    rows: dict[str | None, Record] = {}
    for row in results.each("simple_reserves"):
        cells = rows.setdefault(row["product"], row | dict.fromkeys(SIMPLE_METHODS))
        cells[row["method"]] = row["cost_expected"]
    return list(rows.values())


def simple_reserves(results: Results) -> ReportTable:
    found, rest = largest(results, simple_rows(results), "reserve")
    rows = [
        {"product": name_of(results, row)}
        | {name: words.money(row[name]) for name in ("reserve", *SIMPLE_METHODS)}
        for row in found
    ]
    whole = {
        row["product"] for row in simple_rows(results) if None not in map(row.get, SIMPLE_METHODS)
    }
    left_out = total_not_whole(results, found, results.reserve_basis.keys() - whole)
    if results.by_part("warranty_reserve").get(None, {}).keys() & _OTHER_PARTS.keys():
        left_out.append(
            "Each also holds any pending claims, goodwill and campaigns of the reserve."
        )
    title = f"The reserve by simple methods{words.in_currency(results.currency)}"
    return ReportTable(title, rows, [SIMPLE] * bool(rows) + left_out + rest, wide=True)


def accruals(results: Results) -> ReportTable:
    found, rest = largest(results, results.each("accrual_rates"), "cost_per_unit")
    rows = [
        {
            "product": name_of(results, row),
            "cost per unit": words.cents(row["cost_per_unit"]),
            "90% interval": words.ends(row, "cost_", words.cents),
            "claims per 1,000": words.count(1_000 * row["claims_per_unit"]),
        }
        for row in found
    ]
    title = f"Accrual for a unit shipped now{words.in_currency(results.currency)}"
    return ReportTable(title, rows, [_ACCRUAL] * bool(rows) + rest)


def causes(results: Results, product: str) -> list[ReportTable]:
    tables = []
    for table, column in (("parts", "part_number"), ("modes", "mode")):
        found = results.rows(table, product=product)
        rows = [
            {
                table[:-1]: row[column] or "(none named)",
                "claims": row["claims"],
                "cost": words.money(row["cost"]),
                "claims to come": words.count(row["claims_to_come"]),
                "cost to come": words.money(row["cost_to_come"]),
            }
            for row in found[:_MOST_CAUSES]
        ]
        rest = f"The first {_MOST_CAUSES} of {len(found):,}. The workbook has them all."
        title = f"{table.capitalize()} by cost{words.in_currency(results.currency)}"
        tables.append(ReportTable(title, rows, [rest] * (len(found) > _MOST_CAUSES)))
    return tables


def total_not_whole(results: Results, rows: Iterable[Record], left_out: Iterable[str]) -> list[str]:
    names = sorted(left_out)
    listed = some(names) if has_many_products(results) else ", ".join(names)
    return [f"The total leaves out {listed}." for row in rows if row["left_out"]]


def shares_never_seen(
    results: Results, of_products: Mapping[str, float], table: str, by: By
) -> dict[str | None, float]:
    """Return the shares at ages never seen. A sum's is that of its products, weighted by cost."""
    never_seen: dict[str | None, float] = defaultdict(float, {None: 0.0})
    whole: dict[str | None, float] = defaultdict(float)
    for name, cost in costed(results, table).items():
        for label in (None, results.group_of(name) or NO_GROUP):
            never_seen[label] += of_products[name] * cost
            whole[label] += cost
    of_sums = {label: never_seen[label] / max(whole[label], 0.01) for label in never_seen}
    return of_sums if by == "product_group" else dict(of_products.items()) | {None: of_sums[None]}


def _share(share: float | None) -> Figure | None:
    return words.percent(share) if (share or 0) >= _WORTH_SHOWING else None


def largest(
    results: Results,
    rows: Iterable[Record],
    size: str,
    summed: Sequence[str] = (),
    by: By = "product",
    where: str = IN_WORKBOOK,
) -> tuple[Sequence[Record], list[str]]:
    """Return the rows to show, the largest first; and a remark if they are not all."""
    ordered = sorted(rows, key=lambda row: (not row[by], row[by] == NO_GROUP, -(row[size] or 0)))
    return few_rows(results, ordered, summed, where) if by == "product" else (ordered, [])
