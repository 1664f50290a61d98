"""What there is to say about the close: the reserve, its movement, and where claims come from."""

from collections.abc import Iterable, Iterator, Sequence

from lifecore.names import RESERVE_PARTS
from lifecore.records.wording import amount, some
from lifecore.reserving.postings import Postings
from lifecore.reserving.simple_methods import SIMPLE_METHODS
from tasks.report import words
from tasks.report.output import Figure
from tasks.report.results import Record, Results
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
_CAUSES = (
    "A positive figure raises the reserve. Claim rate is the effect of more or fewer claims than "
    "were allowed for; cost per claim is that of prices and of the mix of failure modes."
)
MOVEMENT = {
    "opening": "opening",
    "paid": "paid",
    "new_units": "accrued for new units",
    "change_in_estimate": "change in estimate",
    "closing": "closing",
}
SPLIT = {
    "change_in_claim_rate": "claim rate",
    "change_in_cost_per_claim": "cost per claim",
    "change_in_scope": "products brought in or left out",
}
_PRESENT = ("expected", "cost_lower", "cost_expected", "cost_upper")
BESIDE = ("extrapolated_share", *(f"present_{name}" for name in _PRESENT))
"""The columns that a what-if has more."""
_MOST_PRODUCTS, _MOST_CAUSES = 20, 10
_WORTH_SHOWING = 0.005


def name_of(results: Results, row: Record) -> str:
    """Return the label of a row's product, or of the total if it has none."""
    total = words.COMPANY if results.identity.all_products else words.THESE_PRODUCTS
    return words.product_label(row["product"]) if row["product"] else total


def reserve(results: Results) -> ReportTable:
    """Empty for a run of a release that had none."""
    basis, parts = results.reserve_basis, results.by_part("warranty_reserve")
    shares = _with_company({name: one["extrapolated_share"] for name, one in basis.items()}, parts)
    totals, rest = largest([own["total"] for own in parts.values()], "cost_expected")
    rows = [
        {"product": name_of(results, row)}
        | {
            "reserve": words.money(row["cost_expected"]),
            f"{words.level_name(row['level'])} interval": words.ends(row, "cost_", words.money),
            **{part: words.money(own.get(part, {}).get("cost_expected")) for part in RESERVE_PARTS},
            "claims": words.count(row["expected"]),
            "at ages never seen": _share(shares.get(row["product"])),
        }
        for row in totals
        for own in [parts[row["product"]]]
    ]
    title = f"Reserve as of {results.identity.as_of}{words.in_currency(results.currency)}"
    key = [meaning(results)] * bool(rows) + [_NEVER_SEEN] * any(
        row["at ages never seen"] for row in rows
    )
    return ReportTable(title, rows, [*key, *caveats(results), *rest], wide=True)


def meaning(results: Results) -> str:
    """What the reserve is, and each of the parts that it has."""
    parts = {row["part"] for row in results.each("warranty_reserve")}
    return " ".join([_MEANING, *(text for part, text in _OTHER_PARTS.items() if part in parts)])


def caveats(results: Results) -> Iterator[str]:
    """All that the total of the reserve does not hold."""
    basis = results.reserve_basis.values()
    reasons: dict[str, list[str]] = {}
    for row in (row for row in basis if row["reason"]):
        warned_of = results.is_warned_of(row["product"], row["reason"])
        reasons.setdefault("The warnings say why." if warned_of else row["reason"], []).append(
            row["product"]
        )
    for reason, names in reasons.items():
        if any(row["reserve"] is not None for row in basis):
            yield f"Left out of the reserve: {', '.join(names)}. {reason}"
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
    found, rest = largest(simple_rows(results), "reserve")
    rows = [
        {"product": name_of(results, row)}
        | {name: words.money(row[name]) for name in ("reserve", *SIMPLE_METHODS)}
        for row in found
    ]
    left_out = [f"The total leaves out {row['left_out']}." for row in found if row["left_out"]]
    if results.by_part("warranty_reserve").get(None, {}).keys() & _OTHER_PARTS.keys():
        left_out.append(
            "Each also holds any pending claims, goodwill and campaigns of the reserve."
        )
    title = f"The reserve by simple methods{words.in_currency(results.currency)}"
    return ReportTable(title, rows, [SIMPLE] * bool(rows) + left_out + rest, wide=True)


def movement(results: Results) -> list[ReportTable]:
    if not results.movement:
        return []
    found, rest = largest(results.movement, "closing")
    currency = words.in_currency(results.currency)

    def cells(labels: dict[str, str]) -> list[dict[str, object]]:
        return [
            {"product": name_of(results, row) + f" ({row['scope']})" * bool(row["scope"])}
            | {label: words.cents(row[name]) for name, label in labels.items()}
            for row in found
        ]

    split = dict(list(SPLIT.items())[: 2 + any(row["scope"] for row in results.movement)])
    title = f"Movement since {found[0]['opening_as_of']}{currency}"
    key = "Opening − paid + accrued for new units + change in estimate = closing."
    return [
        ReportTable(title, cells(MOVEMENT), [key, *rest], wide=True),
        ReportTable(f"The change in estimate, by its cause{currency}", cells(split), [_CAUSES]),
    ]


def accruals(results: Results) -> ReportTable:
    found, rest = largest(results.rows("accrual_rates"), "cost_per_unit")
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


def what_if_rows(results: Results) -> Iterator[Record]:
    """Each with the present figure beside it, and its total's share at ages never seen."""
    present = {_key(row): row for row in results.each("warranty_reserve")}
    rows = results.rows("what_if")
    own = {row["product"]: row["extrapolated_share"] for row in rows if row["product"]}
    shares = _with_company(own, results.by_part("what_if"))
    for row in rows:
        now = present.get(_key(row), {})
        # A total of other products would be no yardstick.
        now = now if now.get("left_out") == row["left_out"] else {}
        beside = {f"present_{name}": now.get(name) for name in _PRESENT}
        yield row | {"extrapolated_share": shares[row["product"]]} | beside


def what_if(results: Results) -> ReportTable:
    asked = results.settings["question"]
    limits = [
        f"{asked[name]:,g} {unit}"
        for name, unit in (("warranty_months", "months"), ("warranty_usage", "units of usage"))
        if asked[name]
    ]
    usual = {_key(row) for row in results.at_usual_level("what_if", part="total")}
    found = [row for row in what_if_rows(results) if _key(row) in usual]
    rows = [
        {
            "product": name_of(results, row),
            "present": words.money(now),
            "what-if": words.money(cost),
            f"{words.level_name(row['level'])} interval": words.ends(row, "cost_", words.money),
            "change": None if None in (now, cost) else Figure(f"{cost - now:+,.0f}"),
            "claims": words.count(row["expected"]),
            "at ages never seen": words.percent(row["extrapolated_share"]),
        }
        for row in found
        for now, cost in [(row["present_cost_expected"], row["cost_expected"])]
    ]
    remarks = ["Every unit shipped has this cover from the as-of date on."] * bool(rows)
    if rows and any(
        own.get("cover")
        for own in (results.settings["defaults"], *results.settings["products"].values())
    ):
        remarks.append("A part with its own cover keeps it, but a longer one never ends first.")
    remarks += [f"The total leaves out {row['left_out']}." for row in found if row["left_out"]]
    title = f"What if cover ended at {' or '.join(limits)}{words.in_currency(results.currency)}"
    return ReportTable(title, rows, remarks)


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


def _key(row: Record) -> tuple[object, ...]:
    return row["product"], row["part"], row["level"]


def _with_company(
    shares: dict[str, float], parts: dict[str | None, dict[str, Record]]
) -> dict[str | None, float]:
    """The company's share is that of its products, weighted by their costs."""
    costs = {name: own["total"]["cost_expected"] or 0 for name, own in parts.items() if name}
    never_seen = sum(shares[name] * cost for name, cost in costs.items())
    of_company = never_seen / max(sum(costs.values()), 0.01)
    return {None: of_company} | {name: shares[name] for name in costs}


def _share(share: float | None) -> Figure | None:
    return words.percent(share) if (share or 0) >= _WORTH_SHOWING else None


def largest(rows: Iterable[Record], size: str) -> tuple[Sequence[Record], list[str]]:
    """The largest products and then the company; and a remark if that is not all."""
    listed = list(rows)
    own = sorted((row for row in listed if row["product"]), key=lambda row: -(row[size] or 0))
    rest = f"The largest {_MOST_PRODUCTS} of {len(own):,} products. The workbook has them all."
    company = [row for row in listed if not row["product"]]
    return own[:_MOST_PRODUCTS] + company, [rest] * (len(own) > _MOST_PRODUCTS)
