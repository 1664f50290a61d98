"""What there is to say about each product's place in its group."""

from tasks.report import words
from tasks.report.output import Figure
from tasks.report.results import Results
from tasks.report.tables.table import ReportTable

RATIOS = (
    "A ratio of 1.2 is 20% more than in the group or pool whose model the product shares. With few "
    "claims of its own, a product's ratios are drawn towards 1."
)


def members(results: Results) -> ReportTable:
    """Return each product's group, with its ratios where it shares a model."""
    rows = [
        {
            "product": name,
            "group": row["product_group"],
            "shares the model of": row["shared_model"],
            "claim rate ratio": _ratio(row["rate_ratio"]),
            "90% interval": words.ends(row, "rate_ratio_", _ratio),
            "cost per claim ratio": _ratio(row["price_ratio"]),
        }
        for name, row in results.product_groups.items()
    ]
    remarks = [RATIOS] * has_ratios(results)
    return ReportTable("Each product beside its group", rows, remarks, wide=True)


def has_ratios(results: Results) -> bool:
    rows = results.product_groups.values()
    return any(row["rate_ratio"] or row["price_ratio"] for row in rows)


def membership(results: Results, product: str) -> list[str]:
    """Return a product's group and its ratios as sentences."""
    if not (row := results.product_groups.get(product)):
        return []
    group, model = row["product_group"], row["shared_model"]
    sentences = [f"It is in the group {group}."] * bool(group)
    whose = "the group's" if model in (None, group) else f"that of {model}"
    if row["rate_ratio"] is not None:
        ends = words.ends(row, "rate_ratio_", _ratio)
        interval = f" (90% interval {ends})" * bool(ends)
        sentences.append(f"Its claim rate is {_ratio(row['rate_ratio'])} times {whose}{interval}.")
    if row["price_ratio"] is not None:
        sentences.append(f"Its cost of a claim is {_ratio(row['price_ratio'])} times {whose}.")
    return sentences


def _ratio(value: float | None) -> Figure | None:
    return None if value is None else Figure(f"{value:.2f}")
