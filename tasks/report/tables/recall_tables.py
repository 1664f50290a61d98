"""What there is to say about a recall run."""

from collections import Counter
from collections.abc import Sequence

from lifecore.records.wording import chance, plural
from tasks.report import words
from tasks.report.output import Figure
from tasks.report.results import Record, Results
from tasks.report.tables.forecast_tables import basis, method_cells
from tasks.report.tables.table import ReportTable

_MOST_PERIODS = 24


def odds(probability: float | None) -> Figure | None:
    """`chance`, short enough for a cell."""
    if probability is None:
        return None
    return Figure(chance(probability).replace("less than ", "< ").replace("more than ", "> "))


def by_method(rows: Sequence[Record]) -> dict[str, list[Record]]:
    """Each method's rows for its first family, which is its best. The headline comes first."""
    found: dict[str, list[Record]] = {}
    for row in rows:
        own = found.setdefault(row["method"], [])
        if not own or own[0]["family"] == row["family"]:
            own.append(row)
    return found


def risk(results: Results, answer: Record) -> ReportTable:
    rows = [
        method_cells(row)
        | {
            "chance": odds(row["probability"]),
            "MC error": _error(row["monte_carlo_error"]),
            "expected": words.count(row["expected"]),
        }
        | {f"{level}% bound": row[f"upper_{level}"] for level in (90, 95, 99)}
        for row in results.rows("recall_risk")
    ]
    key = (
        "* is the headline. MC error is the standard error due to simulation, in percentage "
        "points. The bounds are one-sided upper bounds of the failures."
    )
    own = results.products[answer["product"]]
    failures = plural(answer["threshold"], "failure")
    title = f"Chance of more than {failures} in the next {words.span(own)}"
    return ReportTable(title, rows, [key] * bool(rows) + basis(results))


def timing(results: Results, answer: Record) -> ReportTable:
    own = results.products[answer["product"]]
    every = -(-own["horizon"] // _MOST_PERIODS)
    rows: dict[int, dict[str, object]] = {}
    for found in by_method(results.rows("recall_timing")).values():
        for row in found:
            if row["step"] % every == 0 or row["step"] == own["horizon"]:
                cells = rows.setdefault(row["step"], {"by the end of": words.period(row, own)})
                cells[str(method_cells(row)["method"])] = odds(row["probability"])
    title = f"Chance of having passed {plural(answer['threshold'], 'failure')}"
    return ReportTable(title, list(rows.values()))


def curve(results: Results) -> ReportTable:
    """Points of the headline's curve, at even steps of probability."""
    points = results.rows("recall_curve", is_headline=True)
    aims = (0.99, 0.9, 0.75, 0.5, 0.25, 0.1, 0.05, 0.01) if points else ()
    nearest = [min(points, key=lambda row: abs(row["probability"] - aim)) for aim in aims]
    chosen = {row["threshold"]: row["probability"] for row in nearest}
    rows = [{"more failures than": n, "chance": odds(chosen[n])} for n in sorted(chosen)]
    return ReportTable("Exceedance curve of the headline", rows)


def cohorts(results: Results, most: int) -> ReportTable:
    expected: Counter[tuple[str, int]] = Counter()
    for row in results.rows("cohort_forecasts"):
        expected[row["cohort"], row["at_risk"]] += row["expected"]
    rows = [
        {"cohort": name, "at risk": at_risk, "expected failures": words.count(float(failures))}
        for (name, at_risk), failures in expected.most_common(most)
    ]
    remark = (
        f"These are the {most} with most failures to come, of {len(expected):,}. "
        "`lifecore show recall --table cohort_forecasts` lists them all."
    )
    return ReportTable("Affected cohorts", rows, [remark] * (len(expected) > most))


def comparison(answer: Record) -> ReportTable:
    rows = [] if answer["ratio"] is None else [{"batch": answer["selection"]} | _ratio(answer)]
    return ReportTable("Against the rest of the product, at equal ages and months", rows)


def batches(results: Results, product: str) -> ReportTable:
    rows = [
        {"batch": row["batch"], "units": row["units"]}
        | _ratio(row)
        | {"p-value": Figure("< 0.001" if row["p_value"] < 0.001 else f"{row['p_value']:.3f}")}
        | {f"excess to come{words.in_currency(results.currency)}": words.money(row["excess_cost"])}
        for row in results.alerts
        if row["product"] == product
    ]
    remarks = ["The p-value is corrected for the number of batches searched."] * bool(rows)
    return ReportTable("Batches with excess failures", rows, remarks)


def decision(results: Results, answer: Record) -> ReportTable:
    if answer["recall_cheaper"] is None:
        return ReportTable("Decision")
    choices = (
        ("recall now", cost_with_recall(results, answer), answer["recall_cheaper"]),
        ("wait", answer["wait_cost"], 1 - answer["recall_cheaper"]),
    )
    rows = [
        {"choice": name, "expected cost": words.money(cost), "chance it is cheaper": odds(cheaper)}
        for name, cost, cheaper in choices
    ]
    whole = results.rows("recall_decisions", to_end_of_cover=True)
    span = (
        "for all failures to the end of cover" if whole else "only for failures within the horizon"
    )
    title = f"Decision{words.in_currency(results.currency)}"
    remarks = [f"Waiting is charged {span}."]
    if missed := 1 - _take_up(results):
        remarks.append(
            f"A recall is also charged for the {100 * missed:g}% of them that it misses."
        )
    return ReportTable(title, rows, remarks)


def cost_with_recall(results: Results, answer: Record) -> float:
    """The cost of the recall, and of the failures of the units that do not come in."""
    return float(answer["recall_cost"] + (1 - _take_up(results)) * answer["wait_cost"])


def campaign(results: Results) -> ReportTable:
    """The section that reserves the recall. It is stored as TOML, with its remarks as comments."""
    stored = results.rows("notes", kind="campaign")
    lines = [line for row in stored for line in row["message"].split("\n")]
    return ReportTable(
        "If the recall goes ahead, add to lifecore.toml",
        remarks=[line.removeprefix("# ") for line in lines if line.startswith("# ")],
        listing="\n".join(line for line in lines if not line.startswith("# ")),
    )


def _take_up(results: Results) -> float:
    return float(results.settings["question"].get("take_up") or 1)


def _ratio(row: Record) -> dict[str, object]:
    return {
        "failures": row["failures"],
        "if typical": words.count(row["expected_if_typical"]),
        "rate ratio": words.rough(row["ratio"]),
        "90% interval": words.ends(row, "ratio_", words.rough),
    }


def _error(error: float | None) -> Figure | None:
    if not error:
        return Figure("none")
    return Figure("< 0.01" if error < 0.0001 else f"{100 * error:.2f}")
