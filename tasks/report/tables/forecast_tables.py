"""What there is to say about a forecast: over all products, and for one."""

from collections.abc import Callable
from functools import partial

from lifecore.records.wording import plural
from tasks.report import words
from tasks.report.output import Figure
from tasks.report.results import Record, Results, at_usual_level
from tasks.report.tables.prominent import IN_CSV, few_rows, has_many_products
from tasks.report.tables.table import ReportTable

NO_TOTAL = "There is no total: it needs products with dates, and a method that simulates them."
_PARTS = {
    "unreported": "unreported",
    "sold": "sold units",
    "unsold": "unsold units",
    "total": "total",
}
_PARTS_TITLE = "Up to the horizon, with unreported failures and planned sales"
_PARTS_KEY = (
    "Here sold means shipped, even if the unit is still at a dealer, and unsold means only "
    "planned. Unreported failures have already happened, so they come on top of the forecast."
)
_ESTIMATES: dict[str, tuple[str, Callable[[float], object]]] = {
    "sales lag": ("mean months from shipment to sale", words.rough),
    "registered share": ("sales that are registered", words.percent),
    "unsold units": ("units shipped and not yet sold", words.count),
    "usage per month": ("median usage a month", words.rough),
    "usage spread": ("standard deviation of its logarithm", words.rough),
    "driven by usage": ("chance that usage drives it, not age", words.percent),
}
_SOURCES_KEY = (
    "Chance is which units happen to fail. Parameters and family are doubt about the fitted curve "
    "and about its kind. Drift is how the failure rate may move from now on."
)
_IN_REPORT = "The report has them all."
_MOST_PERIODS, _MOST_REASONS = 36, 3


def overview(results: Results, *, whole: bool = False) -> ReportTable:
    """Each product's headline over its horizon.

    The `whole` table has the costs and every product, and so is too large for a terminal.
    """
    products = results.products.values()
    spans = {words.span(one) for one in products if one["clock"]}
    methods = {one["headline_method"] for one in products} - {None}
    cells = partial(words.bounds, currency=results.currency) if whole else words.count_cells
    blank = {column: None for row in results.headlines.values() for column in cells(row)}
    no_forecast = dict.fromkeys(("level", "lower", "expected", "upper"))
    found = [one | results.headlines.get(one["product"], no_forecast) for one in products]
    summed = "expected", "at_risk", "failures"
    found, rest = (found, []) if whole else few_rows(results, found, summed, IN_CSV)
    rows = [
        {"product": one["product"], **blank}
        | (cells(one) if one["expected"] is not None else {"expected": Figure("withheld")})
        | {
            "next": words.span(one) if len(spans) > 1 and one["upper"] is not None else None,
            "method": one["headline_method"] if len(methods) > 1 else None,
            "at risk": one["at_risk"],
            "failed": one["failures"],
        }
        for one in found
    ]
    within = f"in the next {spans.pop()}" if len(spans) == 1 else "within the horizon"
    title = f"Failures {within}, as of {results.identity.as_of}"
    return ReportTable(title, rows, basis(results) + rest)


def costs(results: Results) -> ReportTable:
    priced = (row for row in results.headlines.values() if row["cost_expected"] is not None)
    found, rest = few_rows(results, priced, ["cost_expected"], IN_CSV)
    rows = [{"product": row["product"]} | words.cost_cells(row) for row in found]
    return ReportTable(f"Cost of those failures{words.in_currency(results.currency)}", rows, rest)


def basis(results: Results) -> list[str]:
    """Why each headline is the headline, and how dates became ages."""
    products = results.products.items()
    reasons = [(name, one["headline_reason"]) for name, one in products if one["headline_reason"]]
    clocks = [
        (name, f"Convention: {words.convention(one)}.") for name, one in products if one["clock"]
    ]
    why = words.per_group(reasons, len(reasons))
    if has_many_products(results) and len(why) > _MOST_REASONS:
        why = ["`lifecore show --table products` says why each product has its method."]
    return [*why, *words.per_group(clocks, len(clocks))]


def portfolio(results: Results) -> ReportTable:
    total = results.total
    if total is None or len(results.products) < 2:
        return ReportTable("Portfolio")
    row = {"products": total["products"], "until": str(total["period_end"])}
    row |= words.bounds(total, results.currency)
    remarks = [
        "The interval comes from simulating the products together, since bounds cannot be added."
    ]
    if left_out := len(results.products) - total["products"]:
        remarks.append(
            f"The total leaves out {plural(left_out, 'product')}: "
            "withheld, without dates, or with a method that cannot be simulated with the others."
        )
    if 0 < total["costed_products"] < total["products"]:
        remarks.append(f"The cost covers {plural(total['costed_products'], 'product')}.")
    return ReportTable("Portfolio", [row], remarks)


def all_parts(results: Results, *, whole: bool = False) -> ReportTable:
    """The expected parts of each product that has more than its sold units.

    Unless it is `whole`, it has only the few products that matter.
    """
    found: list[Record] = [
        {"product": name}
        | {
            f"{column} {part}": own.get(part, {}).get(column)
            for column in ("expected", "cost_expected")
            for part in _PARTS
        }
        for name, own in results.by_part("reserves").items()
        if _has_parts(list(own.values()))
    ]
    summed = list(found[0])[1:] if found else []
    found, rest = (found, []) if whole else few_rows(results, found, summed, _IN_REPORT)
    rows = [
        {"product": row["product"], "of": measure}
        | {label: word(row[f"{column} {part}"]) for part, label in _PARTS.items()}
        for row in found
        for measure, column, word in (
            ("failures", "expected", words.count),
            (f"cost{words.in_currency(results.currency)}", "cost_expected", words.money),
        )
        if row[f"{column} total"] is not None
    ]
    return ReportTable(_PARTS_TITLE, rows, [_PARTS_KEY] * bool(rows) + rest)


def parts_of(results: Results, product: str) -> ReportTable:
    parts = results.at_usual_level("reserves", product=product)
    if not _has_parts(parts):
        return ReportTable(_PARTS_TITLE)
    rows = [
        {"part": _PARTS[row["part"]]} | words.bounds(row, results.currency)
        for row in parts
        if row["expected"]
    ]
    return ReportTable(_PARTS_TITLE, rows, [_PARTS_KEY])


def periods(results: Results, product: str) -> ReportTable:
    """Each period of the headline. A long horizon is shown at even steps."""
    own = results.products[product]
    single, running = (
        results.at_usual_level("forecasts", product=product, is_headline=True, scope=scope)
        for scope in ("period", "cumulative")
    )
    unit = "month" if own["clock"] == "dates" else "age gained"
    cost = f"cumulative cost{words.in_currency(results.currency)}"
    every = -(-len(single) // _MOST_PERIODS)
    rows = [
        {
            unit: words.period(one, own),
            "expected": words.count(one["expected"]),
            f"{words.level_name(one['level'])} interval": words.ends(one),
            "cumulative": words.count(total["expected"]),
            f"its {words.level_name(one['level'])} interval": words.ends(total),
            cost: words.money(total["cost_expected"]),
        }
        for one, total in zip(single, running, strict=True)
        if one["step"] % every == 0 or one["step"] in (1, len(single))
    ]
    remarks = [f"One period in {every} is shown. The CSV has them all."] * (every > 1)
    return ReportTable("By month" if own["clock"] == "dates" else "By period", rows, remarks)


def methods(results: Results, product: str) -> ReportTable:
    own = results.products[product]
    tried = {
        (row["method"], row["family"]): row for row in results.rows("methods", product=product)
    }
    last = results.at_end("forecasts", product=product, scope="cumulative")
    usual = at_usual_level(last)
    rows = []
    for row in usual:
        made = tried[row["method"], row["family"]]
        dropped = Figure(f"{made['dropped']:,}/{made['replicates']:,}")
        cells = method_cells(row) | words.bounds(row | {"cost_lower": None}, results.currency)
        rows.append(cells | {"dropped": dropped if made["replicates"] else None})
    other_levels = ", ".join(
        f"{words.ends(row)} at {words.level_name(row['level'])}"
        for row in last
        if row["is_headline"] and row not in usual
    )
    refused = [
        (" ".join(filter(None, (method, words.families(family)))), row["reason"])
        for (method, family), row in tried.items()
        if row["status"] == "withheld"
    ]
    remarks = [
        "* marks the headline, the forecast that the other tables use. Dropped counts the "
        "simulations in which no curve could be fitted."
    ]
    remarks += [f"The headline at other levels: {other_levels}."] * bool(other_levels)
    remarks += [f"Not given: {text}" for text in words.per_group(refused, of=0)]
    return ReportTable(f"Each method over the next {words.span(own)}", rows, remarks)


def method_cells(row: Record) -> dict[str, object]:
    return {
        "method": row["method"] + " *" * row["is_headline"],
        "family": words.families(row["family"]),
    }


def modes(results: Results, product: str) -> ReportTable:
    rows = at_usual_level(results.at_end("mode_forecasts", product=product, scope="cumulative"))
    return ReportTable(
        f"By failure mode, in the next {words.span(results.products[product])}",
        [{"mode": row["mode"]} | words.bounds(row) for row in rows],
    )


def effects(results: Results, product: str) -> ReportTable:
    """A month of the rush is left out unless it shows one."""
    rows = [
        {
            "factor": f"{row['kind']}, {row['label']}",
            "mode": row["mode"],
            "ratio": Figure(f"{row['ratio']:.2f}"),
            "90% interval": Figure(f"{row['lower']:.2f} to {row['upper']:.2f}"),
        }
        for row in results.rows("effects", product=product)
        if row["kind"] != "rush" or not row["lower"] <= 1 <= row["upper"]
    ]
    key = "A ratio of 1 is no effect. 2 is twice as many claims, and a trend of 1.04 is 4% a year."
    return ReportTable("Factors on the rate and cost of claims", rows, [key] * bool(rows))


def factors(results: Results, product: str) -> ReportTable:
    rows = [
        {name: row[name] for name in ("factor", "value", "units", "failures")}
        | {
            "hazard ratio": Figure(f"{row['ratio']:.2f}"),
            "90% interval": Figure(f"{row['ratio_lower']:.2f} to {row['ratio_upper']:.2f}"),
        }
        for row in results.rows("factors", product=product)
    ]
    key = (
        "A ratio of 1.2 means 20% more failures than the product's average unit. The ratio of a "
        "value with few failures is drawn toward 1."
    )
    return ReportTable("Hazard by attribute", rows, [key] * bool(rows))


def estimates(results: Results, product: str) -> ReportTable:
    rows = []
    for row in results.rows("estimates", product=product):
        label, word = _ESTIMATES[row["name"]]
        bounds = None if row["lower"] is None else words.ends(row, word=word)
        own = {"estimate": word(row["estimate"]), "90% interval": bounds}
        rows.append({"quantity": label, "mode": row["mode"], **own})
    return ReportTable("Sales and usage, as estimated", rows)


def variance(results: Results, product: str) -> ReportTable:
    rows = results.at_end("variance", product=product)
    shares = ", ".join(f"{row['source']} {row['share']:.0%}" for row in rows)
    known = any(row["variance"] for row in rows)
    remarks = [f"Share of the variance: {shares}.", _SOURCES_KEY]
    return ReportTable("Where the doubt comes from", (), remarks * known)


def _has_parts(parts: list[Record]) -> bool:
    return any(row["expected"] for row in parts if row["part"] in ("unreported", "unsold"))
