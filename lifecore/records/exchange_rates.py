"""What one unit of each other currency is worth in that of the books, month by month."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Self

import numpy as np
import pandas as pd

from lifecore.errors import InputError
from lifecore.records.bad_rows import Faults, bad_rows_error
from lifecore.records.currency_names import are_unlike, code_of, common_codes
from lifecore.records.tables import FAULT, Kind, require_columns
from lifecore.records.values import typed

RATE_COLUMNS: Mapping[str, Kind] = {"currency": "text", "month": "date", "rate": "amount"}


@dataclass(frozen=True)
class ExchangeRates:
    currency: str | None = None
    """That of the books, into which the others are converted."""
    fixed: Mapping[str, float] = field(default_factory=dict)
    """By code, the rate of every month that `monthly` lacks."""
    monthly: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """By code, and then by month as YYYY-MM."""
    cure: str = "Give it in exchange_rates."
    """How the user adds a rate."""

    @classmethod
    def of(cls, currency: str | None, given: Mapping[str, float] | pd.DataFrame | None) -> Self:
        """Check a rate for each currency, or a table of `currency`, `month` and `rate`."""
        if not isinstance(given, Mapping | pd.DataFrame | None):
            cure = 'Give a dict like {"SEK": 0.0885}, or a DataFrame of currency, month and rate.'
            raise InputError(f"exchange_rates is no table of rates. {cure}")
        if given is None or len(given) == 0:
            return cls(currency)
        if isinstance(given, pd.DataFrame):
            require_columns([*RATE_COLUMNS], given.columns, "exchange_rates", "Add it.")
            labels = given.index
            rows = checked_rates(given, currency, lambda at: f"exchange_rates row {labels[at]}")
            return cls(currency, monthly=by_month(rows))
        for name, rate in given.items():
            if not isinstance(rate, Real) or not np.isfinite(float(rate)):
                raise InputError(f"exchange_rates: the rate of {name} is not a number. Correct it.")
        rows = pd.DataFrame({"currency": [*given], "rate": [*given.values()]})
        rows = checked_rates(rows, currency, lambda _: "exchange_rates")
        return cls(currency, dict(zip(rows["currency"], rows["rate"], strict=True)))

    def rate(self, code: str, month: str | None, or_earlier: bool = False) -> float:
        """Return the rate of a month, or NaN. With `or_earlier`, the latest before it will do."""
        months = self.monthly.get(code, {})
        rate = months.get(month or "", self.fixed.get(code, np.nan))
        earlier = [one for one in months if month is None or one < month] if or_earlier else []
        return months[max(earlier)] if earlier and np.isnan(rate) else rate

    def own_codes(self, codes: Collection[str], counting: Collection[str]) -> set[str]:
        """Pick those of the `codes` that stand for the currency of the books.

        `counting` are those of the lines that count. Where these share one currency and there are
        no rates, it is that of the books under any name, unless it is known to be another.
        """
        own = {code for code in codes if self.currency and common_codes([code, self.currency])}
        if not self.fixed and not self.monthly:
            unlike = any(are_unlike(code, self.currency or "") for code in counting)
            if not unlike and (not counting or common_codes(counting)):
                alike = {code for code in codes if common_codes([code, *counting])}
                return own | ({*counting} if self.currency else alike)
        if not self.currency or (own and not common_codes(own)):
            raise InputError(
                f"The costs are in several currencies: {', '.join(sorted(own or counting))}. Set "
                f'currency to the code of the one to report in, like "{min(own or counting)}". '
                f"Each other needs a rate. {self.cure}"
            )
        return own


def checked_rates(
    frame: pd.DataFrame, currency: str | None, place: Callable[[int], str]
) -> pd.DataFrame:
    """Return rates with their codes and the first days of their months, each once.

    Without the column `month`, they hold for all months. `place` names a row by its position.
    """
    if not currency:
        raise InputError(
            "There are exchange rates, but no currency into which they convert. Set currency, "
            'like currency = "EUR".'
        )
    rows = typed(frame.reset_index(drop=True), RATE_COLUMNS).drop(columns="product")
    rows["currency"] = rows["currency"].map(code_of, na_action="ignore")
    rows["month"] = rows["month"].to_numpy().astype("M8[M]").astype("M8[s]")
    faults = Faults(rows)
    faults.require(*(name for name in RATE_COLUMNS if name in frame))
    faults.flag(faults["rate"] <= 0, "the rate of {currency}, {rate}, is not above 0. Correct it")
    faults.flag(
        (faults["currency"] == code_of(currency)) & (faults["rate"] != 1),
        "{currency} is the currency to report in, so its rate is 1 and not {rate}. A rate is what "
        "one unit of another currency is in {currency}",
    )
    first = rows.groupby(["currency", "month"], dropna=False)["rate"].transform("first").to_numpy()
    twice = "{currency} has two rates" + " for {when}" * ("month" in frame)
    faults.flag(
        faults["rate"] != first,
        twice + ": {first} and {rate}. Keep one",
        first=first,
        when=months_of(rows["month"]),
    )
    if len(bad := faults.marked()[FAULT].dropna()):
        raise bad_rows_error(zip(map(place, bad.index), bad, strict=True))
    return rows.drop(columns=FAULT).drop_duplicates()


def by_month(rows: pd.DataFrame) -> dict[str, dict[str, float]]:
    """Turn checked rates into the form of `ExchangeRates.monthly`."""
    return {
        str(code): dict(zip(months_of(own["month"]), own["rate"], strict=True))
        for code, own in rows.groupby("currency")
    }


def months_of(days: pd.Series) -> np.ndarray:
    """Write the month of each day as YYYY-MM, or None."""
    codes, months = pd.factorize(days.to_numpy().astype("M8[M]").astype("M8[s]"))
    return np.array([*(str(month)[:7] for month in months), None], object)[codes]
