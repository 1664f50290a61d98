"""What there is to say about a backtest of the reserve."""

from collections import Counter
from collections.abc import Iterator

from lifecore.records.wording import plural
from tasks.report import words
from tasks.report.output import Figure
from tasks.report.results import Record, Results
from tasks.report.tables.backtest_tables import subject
from tasks.report.tables.table import ReportTable

CASES, SCORES = "reserve_backtest_cases", "reserve_backtest_scores"
_MEANING = (
    "Each past reserve is made from what was known then. The part of it that was due to be posted "
    "by now is set against what was posted since, on the units then shipped."
)
_KEY = (
    "Bias is the sum expected over the sum paid, so a positive one ran high. Error is the sum of "
    "the misses in either direction, over the sum paid. Methods compare fairly only over the same "
    "cases. Past reserves share many claims, so they tend to hold or miss together."
)


def verdicts(results: Results) -> list[str]:
    """Return a sentence on all products together, if there are several, and then one on each."""
    withheld = Counter(row["product"] for row in results.each("reserve_backtest_withheld"))
    withheld[None] = withheld.total()
    scores = {row["product"]: row for row in results.each(SCORES, is_headline=True)}
    together = [None] * (subject(results) is None and None in scores)
    return [
        f"{words.product_label(name) if name else words.ALL_PRODUCTS}: "
        f"{_verdict(scores.get(name), withheld[name])}"
        for name in (*together, *results.names)
    ]


def _verdict(score: Record | None, withheld: int) -> str:
    if score is None:
        dates = f", on any of {plural(withheld, 'date')}" * bool(withheld)
        return f"No past reserve could be scored{dates}."
    if (bias := score["bias"]) is None:
        ran = "Nothing has been paid against the reserve"
    elif round(bias, 2):
        ran = f"The reserve has run {abs(bias):.0%} {'high' if bias > 0 else 'low'}"
    else:
        ran = "The reserve has run neither high nor low"
    held = f"its 90% interval held in {score['held']:,} of {plural(score['cases'], 'case')}"
    rest = f"; {withheld:,} more could not be scored" * bool(withheld)
    return f"{ran}, and {held}{rest}."


def scope(results: Results) -> list[str]:
    """Return the sentences that say what was replayed, and what the payments lack."""
    if not (cases := results.rows(CASES, is_headline=True)):
        return []
    origins = {row["origin"] for row in cases}
    dates = f"{plural(len(origins), 'past date')}, from {min(origins)} to {max(origins)}"
    sentences = [f"The reserve was replayed at {dates}.", _MEANING]
    if any(row["unpriced_claims"] for row in cases):
        sentences.append(
            "Some claims still state no cost. They are reserved for but count as nothing paid, "
            "which makes every method look high."
        )
    return sentences


def methods(results: Results) -> ReportTable:
    """Return the record of each method, on the run's only product or on all together."""
    rows = [
        {"method": row["method"] + " (the reserve)" * row["is_headline"]} | _measures(row)
        for row in results.each(SCORES, product=subject(results))
    ]
    return ReportTable("Beside the simple methods", rows, [_KEY] * bool(rows))


def by_product(results: Results) -> ReportTable:
    """Return the record of each product's reserve, beside the error of each simple method."""
    rows: dict[str, dict[str, object]] = {}
    for row in (row for row in results.each(SCORES) if row["product"] and not subject(results)):
        error = {f"{row['method']} error": words.percent(row["error"])}
        cells = rows.setdefault(row["product"], {"product": row["product"]})
        cells |= _measures(row) if row["is_headline"] else error
    return ReportTable("By product", list(rows.values()))


def by_date(results: Results, product: str) -> ReportTable:
    rows: dict[object, dict[str, object]] = {}
    for row in results.each(CASES, product=product):
        cells = rows.setdefault(row["origin"], {"as of": row["origin"], "months": row["months"]})
        simple = {row["method"]: words.money(row["cost_expected"])}
        cells |= dict(_outcome(row)) if row["is_headline"] else simple
    title = f"{product}: due and paid since each date{words.in_currency(results.currency)}"
    return ReportTable(title, list(rows.values()), wide=True)


def _outcome(row: Record) -> Iterator[tuple[str, object]]:
    yield "paid", words.money(row["cost_actual"])
    yield "reserve due", words.money(row["cost_expected"])
    yield "90% interval", words.ends(row, "cost_", words.money)
    yield "held", row["cost_lower"] <= row["cost_actual"] <= row["cost_upper"]


def _measures(row: Record) -> dict[str, object]:
    return {
        "cases": row["cases"],
        "held": row["held"],
        "bias": None if row["bias"] is None else Figure(f"{round(row['bias'], 2) + 0.0:+.0%}"),
        "error": words.percent(row["error"]),
    }
