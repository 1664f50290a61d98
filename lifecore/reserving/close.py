"""The close: a pure function of projections, of what was posted, and of the close before."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from functools import reduce
from operator import add

import pandas as pd

from lifecore.errors import InputError, WithheldError
from lifecore.records.finding import Finding
from lifecore.reserving.campaign_totals import CampaignTotals
from lifecore.reserving.other_claims import OtherClaims
from lifecore.reserving.postings import Postings
from lifecore.reserving.product_close import ProductClose, close_product
from lifecore.reserving.recoveries import AMOUNTS
from lifecore.reserving.reserve import Reserve
from lifecore.reserving.roll_forward import LINES, Balance, roll_forward
from lifecore.reserving.segment import CoverProjections
from lifecore.reserving.simple_methods import SIMPLE_METHODS

_BOUNDS = ("lower", "median", "expected", "upper")
_COLUMNS = ["product", "part", "level", *_BOUNDS, *(f"cost_{name}" for name in _BOUNDS)]


@dataclass(frozen=True, repr=False)
class Close:
    """The reserve of some products on one day, and what finance needs with it.

    Attributes
    ----------
    total : float or None
        The figure to book: the expected cost of all claims still to be posted, to the cent.
    left_out : dict of str
        The products that the total does not hold, each with the reason.
    warnings : dict of str
        What to look into before booking, by product: a reserve that lies far outside all its
        `simple_reserves`, or a claim so large that it moves the reserve.
    notes : tuple of str
        Those warnings, what was assumed or left out, and what the reserve rests on.
    as_of : date or None
    currency : str or None

    Examples
    --------
    >>> close = lifecore.reserve(fleet, cost_per_claim=80)
    >>> close
    <Close as of 2023-12-31: no reserve, without simulated>
    >>> close.left_out["simulated"][:40]
    'The length of the warranty is not known.'
    """

    _products: Mapping[str, ProductClose]
    _company: Reserve | None
    """The sum of the products whose cost is known."""
    _levels: tuple[float, ...]
    as_of: date | None = None
    currency: str | None = None
    notes: tuple[str, ...] = ()
    _campaigns: CampaignTotals = field(default_factory=CampaignTotals)

    def __repr__(self) -> str:
        when = f" as of {self.as_of}" if self.as_of else ""
        reserve = "no reserve" if self.total is None else f"a reserve of {self.total:,.2f}"
        without = f", without {', '.join(self.left_out)}" if self.left_out else ""
        return f"<Close{when}: {reserve}{f' {self.currency}' if self.currency else ''}{without}>"

    def __add__(self, other: "Close") -> "Close":
        """Join the closes of other products, which a run computes apart."""
        unlike = (self.as_of, self.currency) != (other.as_of, other.currency)
        if unlike or self._products.keys() & other._products.keys():
            raise InputError("Closes add up only for other products, on one day, in one currency.")
        reserves = [reserve for reserve in (self._company, other._company) if reserve]
        products, notes = {**self._products, **other._products}, self.notes + other.notes
        company = reduce(add, reserves) if reserves else None
        campaigns = self._campaigns + other._campaigns
        return replace(
            self, _products=products, _company=company, notes=notes, _campaigns=campaigns
        )

    @property
    def total(self) -> float | None:
        return self._company.cost.total if self._company and self._company.cost else None

    @property
    def left_out(self) -> dict[str, str]:
        reasons = {name: product.basis["reason"] for name, product in self._in_order()}
        return {name: reason for name, reason in reasons.items() if reason}

    @property
    def warnings(self) -> dict[str, str]:
        messages = {name: product.warnings for name, product in self._in_order()}
        return {name: " ".join(texts) for name, texts in messages.items() if texts}

    @property
    def findings(self) -> list[Finding]:
        return [finding for _, product in self._in_order() for finding in product.findings]

    def to_frame(self) -> pd.DataFrame:
        """Return the rows of `lifecore reserve --format csv`. The company's have no product.

        Raises `WithheldError` if no product has a forecast to the end of its cover.
        """
        if (rows := self.bounds()).empty:
            raise WithheldError(" ".join(f"{name}: {why}" for name, why in self.left_out.items()))
        return rows.assign(as_of=pd.Timestamp(self.as_of or "NaT"))

    def bounds(self) -> pd.DataFrame:
        """Return each part of the reserve at each level, for each product and then the company."""
        frames = [product.bounds.assign(product=name) for name, product in self._in_order()]
        if self._company:
            left_out = ", ".join(self.left_out) or None
            frames.append(self._company.to_frame(self._levels).assign(left_out=left_out))
        return self._table(frames, [*_COLUMNS, "currency", "left_out"])

    def basis(self) -> pd.DataFrame:
        """Return each product's reserve or why it has none, and what was posted so far."""
        rows = [{"product": name} | product.basis for name, product in self._in_order()]
        return pd.DataFrame(rows).assign(currency=self.currency)

    def accruals(self) -> pd.DataFrame:
        """Return what a unit that is shipped now is expected to claim, with a 90% interval."""
        rows = [{"product": name} | p.accrual for name, p in self._in_order() if p.accrual]
        rates = ["claims_per_unit", "cost_per_unit", "cost_lower", "cost_upper"]
        return self._table([pd.DataFrame(rows)], ["product", *rates, "currency"])

    def cash(self) -> pd.DataFrame:
        """Return each product's reserve by the month in which it is expected to be posted."""
        frames = [product.cash.assign(product=name) for name, product in self._in_order()]
        return self._table(frames, ["product", "period_end", "claims", "cost", "currency"])

    def recoveries(self) -> pd.DataFrame:
        """Return what suppliers have repaid and will still repay, by product and for the company.

        It is no part of the reserve, and is never set against it.
        """
        rows = self.part_recoveries().groupby("product", as_index=False)[AMOUNTS].sum()
        company = rows[AMOUNTS].agg(["sum"]).head(len(rows))
        return self._table([rows, company], ["product", *AMOUNTS, "currency"]).round(2)

    def part_recoveries(self) -> pd.DataFrame:
        """Return the `recoveries` of each part, with the `rate` at which its claims are repaid."""
        frames = [product.recoveries.assign(product=name) for name, product in self._in_order()]
        return self._table(frames, ["product", "part_number", "mode", "rate", *AMOUNTS, "currency"])

    def campaigns(self) -> pd.DataFrame:
        """Return each announced campaign's progress, and its reserve with a 90% interval."""
        return self._campaigns.to_frame().assign(currency=self.currency)

    def campaign_basis(self) -> pd.DataFrame:
        """Return all work under each product's campaigns, which the roll-forward compares."""
        rows = [{"product": n} | p.of_campaigns for n, p in self._in_order() if p.of_campaigns]
        return pd.DataFrame(rows).assign(currency=self.currency)

    def cost_columns(self) -> pd.DataFrame:
        """Return each product's cost so far and its reserve by cost column, such as labour."""
        frames = [product.cost_columns.assign(product=name) for name, product in self._in_order()]
        return self._table(frames, ["product", "cost_column", "cost", "cost_to_come", "currency"])

    def simple_reserves(self) -> pd.DataFrame:
        """Return the reserve by each of four simple methods, with the `reserve` to book beside it.

        A method that cannot be worked out has no row. The company's rows have no product, and sum
        the products for which all four can be.
        """
        rows = [
            {"product": name, "method": method, "cost_expected": cost, **product.basis}
            for name, product in self._in_order()
            for method, cost in product.simple.items()
        ]
        summed = {n: p for n, p in self._in_order() if p.simple.keys() == SIMPLE_METHODS.keys()}
        company = {
            "reserve": round(sum(p.basis["reserve"] for p in summed.values()), 2),
            "left_out": ", ".join(sorted(self._products.keys() - summed.keys())) or None,
        }
        for method in SIMPLE_METHODS if summed else ():
            cost = round(sum(p.simple[method] for p in summed.values()), 2)
            rows.append({"method": method, "cost_expected": cost, **company})
        columns = ["product", "method", "cost_expected", "reserve", "currency", "left_out"]
        return self._table([pd.DataFrame(rows)], columns)

    def roll_forward(self, before: "Close") -> pd.DataFrame:
        """Return how each product's reserve, and the company's, moved since an earlier close."""
        if not (isinstance(before, Close) and before.as_of and self.as_of):
            raise InputError("A roll-forward needs two results of reserve, for fleets with dates.")
        if before.as_of >= self.as_of or before.currency != self.currency:
            raise InputError(
                f"A roll-forward starts from an earlier close in the same currency. {before} does "
                f"not lead to {self}."
            )
        rows = roll_forward(before._balances(), self._balances(), before.as_of)
        return self._table([pd.DataFrame(rows)], ["product", *LINES, "scope", "currency"])

    def _balances(self) -> dict[str, Balance]:
        return {
            name: Balance.of_row(p.basis | p.accrual | p.of_campaigns)
            for name, p in self._in_order()
        }

    def _in_order(self) -> list[tuple[str, ProductClose]]:
        return [(name, self._products[name]) for name in sorted(self._products)]

    def _table(self, frames: Iterable[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
        rows = pd.concat([frame for frame in frames if len(frame)] or [pd.DataFrame()])
        return rows.assign(currency=self.currency).reindex(columns=columns).reset_index(drop=True)


def close(
    projections: Iterable[CoverProjections],
    postings: Mapping[str, Postings],
    levels: tuple[float, ...],
    draws: int,
    other_claims: Mapping[str, OtherClaims] | None = None,
) -> Close:
    """Add up the covers of each product, and then the products, with so many joint draws."""
    covers_of: dict[str, list[CoverProjections]] = {}
    for cover in projections:
        covers_of.setdefault(cover.product, []).append(cover)
    whole = Close({}, None, levels)
    for name, covers in covers_of.items():
        posted = asdict(postings[name]) if name in postings else {}
        other = (other_claims or {}).get(name, OtherClaims())
        product, reserve = close_product(covers, other, posted, levels, draws)
        remarks = [*product.warnings, *(note for cover in covers for note in cover.notes)]
        notes = tuple(f"{name}: {note}" for note in dict.fromkeys([*remarks, *other.notes]))
        campaigns = CampaignTotals.of(other.campaigns if reserve else (), draws)
        whole += Close({name: product}, reserve, levels, notes=notes, _campaigns=campaigns)
    return whole
