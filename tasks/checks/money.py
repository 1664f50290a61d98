"""Money that was paid and that the reserve does not allow for, or that alone moves it."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from lifecore.costs.large_claims import LARGE_CLAIM, at_usual_cost
from lifecore.records.finding import Finding
from lifecore.records.wording import amount, plural, some
from lifecore.reserving.postings import with_unpriced
from tasks.intake import ledger
from tasks.intake.database.source_data import SourceData
from tasks.settings import Settings

MATERIAL_SHARE, FEWEST_CLAIMS = 0.05, 3
_LEFT_OUT = {
    ledger.REPEAT: (
        "repeat_claims",
        "for repeat claims on a unit. The reserve holds nothing for such claims. To reserve for "
        'them, set repeat_claims = "all".',
    ),
    ledger.OUTSIDE: (
        "outside_cover",
        "outside cover. The reserve holds nothing for such claims, so it is too low if you go on "
        "paying them. Check the length of cover, mark goodwill as such in the mapping, or leave "
        "out with `keep` the claims that are no warranty cost.",
    ),
}
_LARGE = (
    "The reserve expects more such claims. Check the amount. If it is right and cannot recur, set "
    "the product's cost_per_claim to what the others cost."
)


def claims_left_out(source: SourceData, settings: Settings, as_of: date) -> Iterator[Finding]:
    """Find the products that pay much outside cover, or on repeat claims that are left out."""
    claims = source.claims.assign(unpriced=lambda rows: rows["count"] * rows["cost"].isna())
    sums = claims.groupby(["product", "step"])[["count", "cost", "unpriced"]].sum()
    by_product: dict[str, dict[str, list[float]]] = {}
    for (product, step), row in zip(sums.index, sums.to_numpy().tolist(), strict=True):
        by_product.setdefault(product, {})[step] = row
    for product in by_product.keys() & source.records.keys():
        price, steps = settings.for_product(product).cost_per_claim, by_product[product]
        costs = {
            step: with_unpriced(stated, unpriced, price)
            for step, (_, stated, unpriced) in steps.items()
        }
        paid = sum(costs.values())
        for step in steps.keys() & _LEFT_OUT.keys():
            (count, _, _), cost = steps[step], costs[step]
            if count >= FEWEST_CLAIMS and 0 < MATERIAL_SHARE * paid <= cost:
                kind, what = _LEFT_OUT[step]
                found = f"{cost / paid:.0%} of the money paid ({plural(count, 'claim')}) is {what}"
                yield Finding(kind, product, found, round(cost, 2))


def large_claims(source: SourceData, settings: Settings, as_of: date) -> Iterator[Finding]:
    """Name the claims that alone move the mean cost under their cover. A run says by how much.

    A product that takes its prices from a group must have them stand out in the group too.
    """
    counted = source.claims[source.claims["step"] == ledger.COUNTED]
    counts = counted["count"].to_numpy()
    costs = counted["cost"].to_numpy() / np.maximum(counts, 1)
    stands_out, groups = np.ones(costs.size, dtype=bool), source.groups
    by_group = [np.array([groups.get(name, "") for name in counted["product"]]), ledger.COVER]
    for rows in map(np.asarray, counted.groupby(by_group, dropna=False).indices.values()):
        if counted["product"].iloc[rows[0]] in groups:
            stands_out[rows] = at_usual_cost(costs[rows], counts[rows]) < costs[rows]
    for positions in counted.groupby(["product", ledger.COVER], dropna=False).indices.values():
        rows = np.asarray(positions)
        product = str(counted["product"].iloc[rows[0]])
        usual = at_usual_cost(costs[rows], counts[rows])
        is_large = (usual < costs[rows]) & stands_out[rows]
        if not is_large.any() or settings.for_product(product).cost_per_claim is not None:
            continue
        large, usual = rows[is_large], usual[is_large]
        named = sorted((-costs[row], _name(counted.iloc[row])) for row in large)
        listed = some(f"{name} cost {amount(-cost, settings.currency)}" for cost, name in named)
        others = f"where the others cost about {amount(usual[0], None)} each"
        message = f"{listed[0].upper()}{listed[1:]}, {others}. {_LARGE}"
        excess = round(float(counts[large] @ (costs[large] - usual)), 2)
        yield Finding(LARGE_CLAIM, product, message, excess)


def _name(claim: pd.Series) -> str:
    """Name a claim by its number, or else its date. Serials are kept out of the store."""
    if pd.notna(claim[ledger.NUMBER]):
        return f"claim {claim[ledger.NUMBER]}"
    return "a claim" + (f" of {claim[ledger.DAY]:%Y-%m-%d}" if pd.notna(claim[ledger.DAY]) else "")
