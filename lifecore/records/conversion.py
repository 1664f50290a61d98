"""Costs in the currency of the books: each line at the rate of the month in which it was posted."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Floats
from lifecore.errors import InputError
from lifecore.records.as_of import known_rows
from lifecore.records.currency_names import code_of, codes_of, common_codes
from lifecore.records.exchange_rates import ExchangeRates, months_of
from lifecore.records.kinds import PENDING, REJECTED, STATUS, cost_columns
from lifecore.records.tables import FAULT
from lifecore.records.wording import some

CURRENCY = "currency"
_MOST_MONTHS = 12
_NO_DATE = "lines without a date"


@dataclass(frozen=True)
class Conversion:
    """Typed claim lines or failures, and what becomes of their costs."""

    stated: pd.DataFrame
    """As they were given."""
    rows: pd.DataFrame
    """Converted, and with no `currency` left. A cost for which there is no rate is empty."""
    foreign: pd.DataFrame
    """The lines in other currencies, labelled by position. Each has its `code`, the `month` and
    `rate` that it goes by, its cost as `stated` and as `converted`, whether it is `pending`, and
    whether its rate is `needed`."""
    rates: ExchangeRates
    counted: Collection[str] = ()
    """The currencies of the lines that count."""

    @classmethod
    def of(
        cls,
        rows: pd.DataFrame,
        rates: ExchangeRates,
        as_of: date | None = None,
        counting: Flags | bool = True,
    ) -> Self:
        """Convert each line at the rate of its posting month, or else of its failure's month.

        One that is pending takes the rate of the as-of month, or the latest before it. A rate is
        `needed` for the lines that are `counting`, unless they are bad, rejected or not yet known.
        """
        at = np.flatnonzero(rows[CURRENCY].notna()) if CURRENCY in rows else np.zeros(0, int)
        if not at.size:
            return cls(rows, rows, pd.DataFrame(), rates)
        amounts = ["cost", *cost_columns(rows.columns).values()]
        pending, stands = _standing(rows, as_of)
        needed = counting & stands & (rows[amounts].abs() > 0).any(axis=1).to_numpy()
        names = rows[CURRENCY].iloc[at]
        codes = names.map({name: code_of(name) for name in names.unique()}).set_axis(at)
        counted = codes[needed[at]].unique().tolist()
        own = rates.own_codes(codes.unique().tolist(), counted)
        codes = codes[~codes.isin(own)]
        at = codes.index.to_numpy()

        month = months_of(rows["reported_date"].fillna(rows["failure_date"]).iloc[at])
        month[pending[at]] = as_of and f"{as_of:%Y-%m}"
        keys = list(zip(codes, month, pending[at], strict=True))
        found = {key: rates.rate(*key) for key in set(keys)}
        rate, costs = np.array([found[key] for key in keys]), rows[amounts].to_numpy(copy=True)
        foreign = pd.DataFrame({"code": codes, "rate": rate, "stated": costs[at, 0]})
        costs[at] = in_cents(costs[at], rate)
        foreign = foreign.assign(
            month=month, converted=costs[at, 0], needed=needed[at], pending=pending[at]
        )
        columns = dict(zip(amounts, costs.T, strict=True))
        return cls(rows, rows.assign(**columns, **{CURRENCY: None}), foreign, rates, counted)

    @property
    def totals(self) -> pd.DataFrame:
        """The `foreign` lines, with the cost of all the failures that each stands for."""
        if self.foreign.empty or "count" not in self.rows:
            return self.foreign
        count = self.rows["count"].to_numpy()[self.foreign.index]
        return self.foreign.assign(**{n: self.foreign[n] * count for n in ("stated", "converted")})

    @property
    def missing(self) -> str | None:
        """Name the currencies and months that lack a rate and need one, and give the cure."""
        lines = self.foreign
        if lines.empty or (lacking := lines[lines["needed"] & lines["rate"].isna()]).empty:
            return None
        months = lacking["month"].fillna(_NO_DATE).groupby(lacking["code"]).unique()
        listed = (f"{code} for {some(sorted(own), _MOST_MONTHS)}" for code, own in months.items())
        message = (
            f"There is no exchange rate to {self.rates.currency} from {'; from '.join(listed)}."
        )
        for name in (str(name) for name in months.index if len(codes_of(str(name))) > 1):
            message += f" {name} may be one of several currencies, so write its code in the lines."
        if lacking["month"].isna().any():
            message += " A line without a date needs a rate that holds for all months."
        return f"{message} {self.rates.cure}"

    def complete(self) -> Self:
        """Raise an `InputError` if a rate is missing."""
        if message := self.missing:
            raise InputError(message)
        return self


def in_cents(amounts: Floats, rates: Floats) -> Floats:
    """Convert lines × columns, the cost and then its parts. Parts that added up to it still do."""
    cents = np.where(amounts == 0, 0.0, np.round(amounts * rates[:, None], 2))
    if amounts.shape[1] > 1:
        rest = np.abs(amounts[:, 0] - np.nansum(amounts[:, 1:], axis=1))
        lines = np.flatnonzero(rest < 1e-6)
        largest = 1 + np.nan_to_num(np.abs(amounts[lines, 1:]), nan=-1).argmax(axis=1)
        cents[lines, largest] += cents[lines, 0] - np.nansum(cents[lines, 1:], axis=1)
    return np.asarray(np.round(cents, 2) + 0.0)


def only_currency(failures: pd.DataFrame | None, product: str) -> str | None:
    """Return the currency that a product's failures name, if they name just one."""
    if failures is None or CURRENCY not in failures:
        return None
    own = failures["product"].astype(str) == product if "product" in failures else slice(None)
    codes = sorted({code_of(str(name)) for name in failures[CURRENCY][own].dropna()} - {""})
    shared = common_codes(codes) if codes else frozenset()
    return min(shared) if len(shared) == 1 else codes[0] if shared else None


def _standing(rows: pd.DataFrame, as_of: date | None) -> tuple[Flags, Flags]:
    """Flag the lines that were pending on `as_of`, and those that were pending or approved."""
    then = rows.reset_index(drop=True)
    then = known_rows(then, as_of) if as_of else then
    status = then.reindex(index=range(len(rows)), columns=[STATUS])[STATUS]
    known = np.isin(np.arange(len(rows)), then.index) & rows[FAULT].isna().to_numpy()
    # Among dated lines, one without any date will be found to be bad.
    dated = rows[["reported_date", "failure_date"]].notna().any(axis=1).to_numpy()
    known &= dated | rows["age"].notna().any()
    return (status == PENDING).to_numpy(), known & (status != REJECTED).to_numpy()
