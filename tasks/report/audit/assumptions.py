"""The assumptions behind a reserve, stated and estimated, beside those of an earlier close."""

import json

from tasks.report import words
from tasks.report.results import Record, Results
from tasks.report.xlsx.sheet import FORMAT, MONEY, NUMBER, PERCENT, TEXT, Sheet
from tasks.settings import NOT_OF_THE_RESERVE, ProductSettings, Settings

Assumptions = dict[tuple[str | None, str], object]
"""By product, or None for all, and name."""
_ESTIMATED = {
    "method": (TEXT, "The method that forecasts its claims."),
    "claims per 1,000 new units": (NUMBER, "Over their whole cover."),
    "cost per new unit": (MONEY, "The accrual rate."),
    "cost of a claim to come": (MONEY, "The reserve, over the claims that it is for."),
    "yearly trend in costs": (PERCENT, "As the model carries it on."),
    "share at ages never seen": (PERCENT, "That share of the reserve rests on the fitted curve."),
}
_RELEASE = "release of lifecore"


def assumptions_sheet(results: Results, earlier: Results | None) -> Sheet:
    """The stated assumptions that have changed come first, and the estimated ones last."""
    rows = []
    for kind, find in (("stated", _stated), ("estimated", _estimated)):
        now, before = find(results), find(earlier) if earlier else {}
        keys = dict.fromkeys([*now, *before] if kind == "stated" else now)
        own = [_row(key, now, before, kind) for key in keys]
        rows += sorted(own, key=lambda row: kind == "stated" and not row["changed"])
    columns = {"product": ("Product", TEXT), "kind": ("Kind", TEXT), "name": ("Assumption", TEXT)}
    columns["now"] = f"At {results.identity.as_of}", TEXT
    if earlier:
        columns |= {"before": (f"At {earlier.identity.as_of}", TEXT), "changed": ("Changed", TEXT)}
    remark = "A stated assumption without a product holds for all that have none of their own."
    return Sheet("Assumptions", columns | {"meaning": ("Meaning", TEXT)}, rows, [remark])


def _row(key: tuple[str | None, str], now: Assumptions, before: Assumptions, kind: str) -> Record:
    product, name = key
    # A product that has no setting of its own at one close had that of all products.
    values = [one.get(key, one.get((None, name))) for one in (now, before)]
    described = Settings.model_fields.get(name)
    form, meaning = _ESTIMATED.get(name, (TEXT, described and described.description))
    return {
        "product": product and words.product_label(product),
        "kind": kind,
        "name": name,
        **dict(zip(("now", "before"), map(_in_a_cell, values), strict=True)),
        "changed": "yes" if before and values[0] != values[1] else None,
        "meaning": meaning,
        FORMAT: form,
    }


def _in_a_cell(value: object) -> object:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False) if value else None
    return value


def _stated(results: Results) -> Assumptions:
    """A setting that an earlier release lacked was at its default."""
    stored = results.settings
    shared = {name: stored.get(name) for name in ("currency", "discount_rate")}
    shared |= ProductSettings().model_dump(mode="json") | stored.get("defaults", {})
    shared |= {"seed": results.identity.seed, _RELEASE: results.identity.code_version}
    own = {name: one for name, one in stored.get("products", {}).items() if name in results.names}
    sections: dict[str | None, Record] = {None: shared, **own}
    return {
        (product, name): value
        for product, section in sections.items()
        for name, value in section.items()
        if name not in NOT_OF_THE_RESERVE
    }


def _estimated(results: Results) -> Assumptions:
    rates = {row["product"]: row for row in results.each("accrual_rates")}
    trends: dict[str, float] = {}
    for row in results.each("effects", kind="cost trend"):
        trends.setdefault(row["product"], row["ratio"] - 1)
    found: Assumptions = {}
    for name, basis in results.reserve_basis.items():
        if basis["reserve"] and basis["reserve_claims"]:
            rate = rates.get(name, {})
            values = (
                results.products.get(name, {}).get("headline_method"),
                rate.get("claims_per_unit") and 1_000 * rate["claims_per_unit"],
                rate.get("cost_per_unit"),
                basis["reserve"] / basis["reserve_claims"],
                trends.get(name),
                basis["extrapolated_share"],
            )
            found |= {(name, label): v for label, v in zip(_ESTIMATED, values, strict=True)}
    return found
