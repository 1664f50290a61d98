"""The close: a pure function of projections, of what was posted, and of the close before."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from functools import cached_property, reduce
from operator import add
from typing import Any, get_args

import numpy as np
import pandas as pd

from lifecore.arrays import Columns
from lifecore.errors import InputError, WithheldError
from lifecore.records.finding import Finding
from lifecore.reserving.balances import Balances
from lifecore.reserving.by_group import NO_GROUP, NONE_HAS_A_GROUP, By, in_order, movement_by_group
from lifecore.reserving.campaign_totals import CampaignTotals
from lifecore.reserving.other_claims import OtherClaims
from lifecore.reserving.postings import Postings
from lifecore.reserving.product_close import ProductClose, close_product
from lifecore.reserving.recoveries import AMOUNTS
from lifecore.reserving.reserve import Reserve
from lifecore.reserving.roll_forward import LINES, roll_forward
from lifecore.reserving.segment import CoverProjections
from lifecore.reserving.simple_methods import SIMPLE_METHODS

_BOUNDS = ("lower", "median", "expected", "upper")
_COLUMNS = ["part", "level", *_BOUNDS, *(f"cost_{name}" for name in _BOUNDS)]
_BEFORE_SCOPE = LINES[: LINES.index("change_in_scope") + 1]
_LAST = LINES[len(_BEFORE_SCOPE) :]
"""These causes are the last columns of a roll-forward, so that released ones keep their place."""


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
    discount_rate : float
        The yearly rate at which the reserve and the accruals are discounted, or 0.

    Examples
    --------
    >>> close = lifecore.reserve(fleet, cost_per_claim=80)
    >>> close
    <Close as of 2023-12-31: no reserve, without simulated>
    >>> close.left_out["simulated"][:40]
    'The length of the warranty is not known.'
    """

    _products: Mapping[str, ProductClose]
    _groups: Mapping[str, Reserve]
    """The sum of each group's products whose cost is known. No other draws are kept."""
    _levels: tuple[float, ...]
    as_of: date | None = None
    currency: str | None = None
    notes: tuple[str, ...] = ()
    _campaigns: CampaignTotals = field(default_factory=CampaignTotals)
    discount_rate: float = 0.0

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
        if self.discount_rate != other.discount_rate:
            raise InputError("Closes add up only if they have the same discount_rate.")
        groups = dict(self._groups)
        for name, reserve in other._groups.items():
            groups[name] = groups[name] + reserve if name in groups else reserve
        products, notes = {**self._products, **other._products}, self.notes + other.notes
        campaigns = self._campaigns + other._campaigns
        return replace(self, _products=products, _groups=groups, notes=notes, _campaigns=campaigns)

    @cached_property
    def _company(self) -> Reserve | None:
        return reduce(add, self._groups.values()) if self._groups else None

    @property
    def has_groups(self) -> bool:
        return any(product.group for product in self._products.values())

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

    def to_frame(self, by: By = "product") -> pd.DataFrame:
        """Return the rows of `lifecore reserve --format csv`. The company's have no product.

        With `by="product_group"`, that column stands in place of `product`, and the products
        without a group stand together as "(no group)".

        Raises `WithheldError` if no product has a forecast to the end of its cover.
        """
        if (rows := self.bounds(by))["expected"].isna().all():
            raise WithheldError(" ".join(f"{name}: {why}" for name, why in self.left_out.items()))
        return rows.assign(as_of=pd.Timestamp(self.as_of or "NaT"))

    def bounds(self, by: By = "product") -> pd.DataFrame:
        """Return each part of the reserve at each level: by product or group, then in all."""
        self._require(by)
        left_out: dict[str | None, list[str]] = {None: list(self.left_out)}
        tables: dict[str | None, Columns] = {name: own.bounds for name, own in self._in_order()}
        if by == "product_group":
            for name in self.left_out:
                left_out.setdefault(self._products[name].group or NO_GROUP, []).append(name)
            groups = {product.group or NO_GROUP for product in self._products.values()}
            tables = {name: self._group_bounds(name) for name in sorted(groups, key=in_order)}
        if self._company:
            tables[None] = self._company.columns(self._levels)
        rows = _stacked(by, tables)
        named = {label: ", ".join(names) or None for label, names in left_out.items()}
        rows["left_out"] = [named.get(name if pd.notna(name) else None) for name in rows[by]]
        return self._table([rows], [by, *_COLUMNS, "currency", "left_out"])

    def basis(self) -> pd.DataFrame:
        """Return each product's reserve or why it has none, and what was posted so far."""
        rows = [{"product": name} | product.basis for name, product in self._in_order()]
        return pd.DataFrame(rows).assign(currency=self.currency)

    def details(self, product: str) -> dict[str, float]:
        """Return what an audit of a product's reserve needs, such as its undiscounted amount."""
        return self._products[product].details

    def accruals(self) -> pd.DataFrame:
        """Return what a unit that is shipped now is expected to claim, with a 90% interval."""
        rows = [{"product": name} | p.accrual for name, p in self._in_order() if p.accrual]
        rates = ["claims_per_unit", "cost_per_unit", "cost_lower", "cost_upper"]
        return self._table([pd.DataFrame(rows)], ["product", *rates, "currency"])

    def cash(self) -> pd.DataFrame:
        """Return each product's reserve by the month in which it is due. It is not discounted."""
        return self._of_products(lambda product: product.cash, "period_end", "claims", "cost")

    def recoveries(self) -> pd.DataFrame:
        """Return what suppliers have repaid and will still repay, by product and for the company.

        It is no part of the reserve, and is never set against it.
        """
        rows = self.part_recoveries().groupby("product", as_index=False)[AMOUNTS].sum()
        company = rows[AMOUNTS].agg(["sum"]).head(len(rows))
        return self._table([rows, company], ["product", *AMOUNTS, "currency"]).round(2)

    def part_recoveries(self) -> pd.DataFrame:
        """Return the `recoveries` of each part, with the `rate` at which its claims are repaid."""
        columns = "part_number", "mode", "rate", *AMOUNTS
        return self._of_products(lambda product: product.recoveries, *columns)

    def campaigns(self) -> pd.DataFrame:
        """Return each announced campaign's progress, and its reserve with a 90% interval."""
        return self._campaigns.to_frame().assign(currency=self.currency)

    def campaign_basis(self) -> pd.DataFrame:
        """Return all work under each product's campaigns, which the roll-forward compares."""
        rows = [{"product": n} | p.of_campaigns for n, p in self._in_order() if p.of_campaigns]
        return pd.DataFrame(rows).assign(currency=self.currency)

    def cost_columns(self) -> pd.DataFrame:
        """Return each product's cost so far and its reserve by cost column, such as labour."""
        columns = "cost_column", "cost", "cost_to_come"
        return self._of_products(lambda product: product.cost_columns, *columns)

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

    def roll_forward(self, before: "Close", by: By = "product") -> pd.DataFrame:
        """Return how each product's reserve, and the company's, moved since an earlier close.

        With `by="product_group"`, each product counts wholly in the group that it has now.
        """
        self._require(by)
        if not (isinstance(before, Close) and before.as_of and self.as_of):
            raise InputError("A roll-forward needs two results of reserve, for fleets with dates.")
        if before.as_of >= self.as_of or before.currency != self.currency:
            raise InputError(
                f"A roll-forward starts from an earlier close in the same currency. {before} does "
                f"not lead to {self}."
            )
        rows = roll_forward(before._balances(before.as_of), self._balances(self.as_of))
        rows = [row for row in rows if row["is_listed"]]
        if by == "product":
            return self._table(
                [pd.DataFrame(rows)], [by, *_BEFORE_SCOPE, "scope", "currency", *_LAST]
            )
        return self._table(
            [pd.DataFrame(movement_by_group(rows))], [by, *_BEFORE_SCOPE, "currency", *_LAST]
        )

    def _require(self, by: By) -> None:
        if by not in get_args(By):
            raise InputError(f'by must be "product" or "product_group", not {by!r}.')
        if by == "product_group" and not self.has_groups:
            raise InputError(f"{NONE_HAS_A_GROUP}, or leave out by.")

    def _group_bounds(self, group: str) -> Columns:
        """A group whose products are all left out still has a total, without figures."""
        if group in self._groups:
            return self._groups[group].columns(self._levels)
        return {"part": ["total"] * len(self._levels), "level": self._levels}

    def _of_products(self, table: Callable[[ProductClose], Columns], *names: str) -> pd.DataFrame:
        rows = _stacked("product", {name: table(own) for name, own in self._in_order()})
        return self._table([rows], ["product", *names, "currency"])

    def _balances(self, as_of: date) -> Balances:
        rows = (
            {"product": name, "product_group": p.group, **p.details}
            | (p.basis | p.accrual | p.of_campaigns)
            for name, p in self._in_order()
        )
        return Balances.of_run(as_of, rows, self.cash().to_dict("records"), self.discount_rate)

    def _in_order(self) -> list[tuple[str, ProductClose]]:
        return [(name, self._products[name]) for name in sorted(self._products)]

    def _table(self, frames: Iterable[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
        rows = pd.concat([frame for frame in frames if len(frame)] or [pd.DataFrame()])
        return rows.assign(currency=self.currency).reindex(columns=columns).reset_index(drop=True)


def _stacked(label: str, tables: Mapping[str | None, Columns]) -> pd.DataFrame:
    """Join small tables, with the name of each in the column `label`. What one lacks is null."""
    sized = [(name, own, len(next(iter(own.values())))) for name, own in tables.items() if own]
    columns: dict[str, Any] = {label: [name for name, _, size in sized for _ in range(size)]}
    for column in dict.fromkeys(column for _, own, _ in sized for column in own):
        pieces = [own[column] if column in own else [np.nan] * size for _, own, size in sized]
        columns[column] = np.concatenate(pieces)
    return pd.DataFrame(columns)


def close(
    projections: Iterable[CoverProjections],
    postings: Mapping[str, Postings],
    levels: tuple[float, ...],
    draws: int,
    other_claims: Mapping[str, OtherClaims] | None = None,
    groups: Mapping[str, str | None] | None = None,
    discount_rate: float = 0.0,
) -> Close:
    """Add up the covers of each product, and then the products, with so many joint draws."""
    covers_of: dict[str, list[CoverProjections]] = {}
    for cover in projections:
        covers_of.setdefault(cover.product, []).append(cover)
    whole = Close({}, {}, levels, discount_rate=discount_rate)
    for name, covers in covers_of.items():
        posted = asdict(postings[name]) if name in postings else {}
        other = (other_claims or {}).get(name, OtherClaims())
        product, reserve = close_product(covers, other, posted, levels, draws, discount_rate)
        remarks = [*product.warnings, *(note for cover in covers for note in cover.notes)]
        notes = tuple(f"{name}: {note}" for note in dict.fromkeys([*remarks, *other.notes]))
        campaigns = CampaignTotals.of(other.campaigns if reserve else (), draws)
        product = replace(product, group=(groups or {}).get(name))
        sums = {product.group or NO_GROUP: reserve} if reserve else {}
        whole += Close(
            {name: product},
            sums,
            levels,
            notes=notes,
            _campaigns=campaigns,
            discount_rate=discount_rate,
        )
    return whole
