"""What there is to say about a backtest."""

from collections import Counter

from lifecore.records.product import Records
from lifecore.records.wording import plural
from tasks.report import words
from tasks.report.output import Figure
from tasks.report.results import Record, Results
from tasks.report.tables.table import ReportTable

LEADING = ("best", "average", "none")
"""The families that stand for a method as a whole."""
_KEY = (
    "Coverage is the share of intervals that held the actual count; it fell below or above the "
    "others. Width, score and bias are on the scale log(1 + count). A lower score is better, and a "
    "positive bias is a forecast that was too high. The family best is the one with the lowest AIC "
    "in each case. Scores compare fairly only over the same cases."
)


def scores(results: Results, product: str | None) -> list[ReportTable]:
    """The record of one product, or with None that of all together."""
    every_level = results.rows("backtest_scores", product=product)
    usual = results.at_usual_level("backtest_scores", product=product)
    if not usual:
        return []
    whole = sorted((row for row in usual if row["horizon"] is None), key=lambda row: row["score"])
    leading = [row for row in whole if row["family"] in LEADING]
    rank = {row["method"]: place for place, row in enumerate(leading)}

    def table(rows: list[Record], *keys: str) -> list[dict[str, object]]:
        rows = sorted(rows, key=lambda row: rank[row["method"]])
        return [{key: row[key] for key in keys} | measures(row) for row in rows]

    by_horizon = [row for row in usual if row["horizon"] and row["family"] in LEADING]
    by_level: dict[str, dict[str, object]] = {method: {"method": method} for method in rank}
    for row in every_level:
        if row["horizon"] is None and row["family"] in LEADING:
            by_level[row["method"]][words.level_name(row["level"])] = words.percent(row["coverage"])
    title = f"{words.level_name(usual[0]['level'])} intervals"
    return [
        ReportTable(
            f"How the {title} held, best first", table(leading, "method", "family"), [_KEY]
        ),
        ReportTable(f"{title} by months ahead", table(by_horizon, "method", "horizon")),
        ReportTable(
            f"{title} by family",
            table([row for row in whole if row["family"] not in LEADING], "method", "family"),
        ),
        ReportTable("Coverage at each level", list(by_level.values())),
    ]


def subject(results: Results) -> str | None:
    """Whose scores stand for the run: its only product's, or with None those of all together."""
    return results.names[0] if len(results.names) == 1 else None


def by_product(results: Results) -> ReportTable:
    """Each product's record by the method that was its headline most often."""
    cases = results.each("backtest_cases", is_headline=True)
    counted = Counter((row["product"], row["method"]) for row in cases)
    usual = dict(pair for pair, _ in reversed(counted.most_common()))
    rows = [
        {"product": row["product"], "method": row["method"]} | measures(row)
        for row in results.at_usual_level("backtest_scores", horizon=None)
        if usual.get(row["product"]) == row["method"] and row["family"] in LEADING
    ]
    return ReportTable("The headline method, by product", rows)


def scope(results: Results) -> str:
    """What was replayed, and under which convention."""
    origins = {row["origin"] for row in results.each("backtest_cases", is_headline=True)}
    if not origins:
        return "Nothing could be replayed."
    scored = results.products_in("backtest_scores")
    used = {_convention(results, row) for row in results.each("inputs") if row["product"] in scored}
    convention = ", ".join(sorted(used))
    return (
        f"{plural(len(scored), 'product')} replayed at "
        f"{plural(len(origins), 'past date')}, from {min(origins)} to {max(origins)}. "
        f"Convention: {convention}."
    )


def measures(row: Record) -> dict[str, object]:
    return {
        "cases": row["cases"],
        **{name: words.percent(row[name]) for name in ("coverage", "below", "above")},
        **{name: Figure(f"{row[name]:.2f}") for name in ("width", "score")},
        "bias": Figure(f"{row['bias']:+.2f}"),
    }


def _convention(results: Results, stored: Record) -> str:
    asked = results.settings["defaults"] | results.settings["products"].get(stored["product"], {})
    stated = Records.from_json(stored["records"]).cohorts["convention"].dropna()
    return str(asked["convention"] or next(iter(stated), "dated"))
