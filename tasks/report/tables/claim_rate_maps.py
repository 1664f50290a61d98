"""Claim rates as heat maps: a row for each build month, and a column for each age."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from tasks.report import words
from tasks.report.results import Record
from tasks.report.tables.table import ReportTable, Shaded

BRIEF_AGES = (3, 6, 12, 24)
_AGES = (1, 2, 3, 6, 9, 12, 18, 24, 36, 48, 60, 84, 120, 240)
_MOST_ROWS, _MOST_IN_BRIEF = 42, 10
_SHADE_FROM = (1 / 2, 1 / 1.5, 1 / 1.2, 1.2, 1.5, 2)
"""The ratios to the usual rate at which one shade gives way to the next."""
_CLAIMS_OF_CHANCE = 8.0
"""A cell's ratio is drawn towards 1 as if by so many claims, so that chance stays pale."""
_GUIDE = (
    "A row is the units built in one month, or in a longer time, and a column what they claimed in "
    "their first so many months in service. Red is more than the other rows at that age, and blue "
    "less, so a red row is a bad batch. A cell with few claims stays pale. A hatched cell is "
    f"projected: some of its claims are still to come. {words.BUILD_MONTH} To list a row's claims, "
    "give `lifecore claims` its --built-from and --built-to."
)


@dataclass
class _Cell:
    """The sums over some build months and products, up to one age."""

    units: int = 0
    claims: float = 0.0
    cost: float = 0.0
    priced_units: int = 0
    is_projected: bool = False

    def add(self, row: Record) -> None:
        self.units += row["units"]
        self.claims += row["units"] * row["claims_per_1000"] / 1_000
        self.is_projected |= row["is_projected"]
        if row["cost_per_unit"] is not None:
            self.priced_units += row["units"]
            self.cost += row["units"] * row["cost_per_unit"]

    def rate(self, of_cost: bool) -> float | None:
        """Return the cost per unit, or the claims per 1,000."""
        if of_cost:
            return self.cost / self.priced_units if self.priced_units else None
        return 1_000 * self.claims / self.units if self.units else None


def claim_rate_maps(
    rates: Iterable[Record], costs: Iterable[Record], currency: str | None, in_brief: bool
) -> list[ReportTable]:
    """Return the map of claims, and unless `in_brief` that of cost.

    The last map also has what each row has cost and will cost, from the rows of `costs`.
    """
    listed = list(rates)
    ages = {*_AGES, max((row["months_in_service"] for row in listed), default=0)}
    months = {built: f"{built:%Y-%m}" for built in sorted({row["built"] for row in listed})}
    period_of = _periods([*months.values()], _MOST_IN_BRIEF if in_brief else _MOST_ROWS)
    cells = {period: defaultdict[int, _Cell](_Cell) for period in reversed(period_of.values())}
    usual = defaultdict[int, _Cell](_Cell)
    for row in listed:
        if (age := row["months_in_service"]) in ages:
            cells[period_of[months[row["built"]]]][age].add(row)
            usual[age].add(row)
    if not any(cell.claims for cell in usual.values()):
        return []

    def rows(of_cost: bool) -> dict[str, dict[str, object]]:
        return {
            period: {"built": period}
            | ({} if of_cost else {"units": max(cell.units for cell in own.values())})
            | {f"{age} mo": _shaded(own.get(age), usual[age], of_cost) for age in sorted(usual)}
            for period, own in cells.items()
            if own
        }

    maps = {"Claims per 1,000": rows(of_cost=False)}
    if not in_brief and any(cell.cost for cell in usual.values()):
        maps[f"Cost per unit{f' ({currency})' * bool(currency)}"] = rows(of_cost=True)
    for period, sums in _costs_by_period(costs, period_of).items():
        [*maps.values()][-1].get(period, {}).update(sums)
    return [
        ReportTable(f"{title}, by build month", [*own.values()], guide=_GUIDE)
        for title, own in maps.items()
    ]


def _costs_by_period(
    costs: Iterable[Record], period_of: Mapping[str, str]
) -> dict[str, dict[str, object]]:
    paid, to_come = defaultdict[str, float](float), defaultdict[str, float](float)
    for row in (row for row in costs if row["label"] in period_of):
        paid[period_of[row["label"]]] += row["paid"]
        to_come[period_of[row["label"]]] += row["to_come"]
    return {
        period: {"paid": words.money(paid[period]), "cost to come": words.money(to_come[period])}
        for period in paid
    }


def _shaded(cell: _Cell | None, usual: _Cell, of_cost: bool) -> Shaded | None:
    if cell is None or (rate := cell.rate(of_cost)) is None:
        return None
    usual_rate, usual_claims = usual.rate(of_cost), usual.claims * cell.units / usual.units
    weight = usual_claims / (usual_claims + _CLAIMS_OF_CHANCE)
    ratio = 1 + weight * (rate / usual_rate - 1) if usual_rate else 1
    # A column has the same decimals in every row.
    decimals = sum((usual_rate or 0) < size for size in (100, 1))
    return Shaded(f"{rate:,.{decimals}f}", bisect(_SHADE_FROM, ratio), cell.is_projected)


def _periods(months: Sequence[str], most: int) -> dict[str, str]:
    """Return the row of each month. While the rows are too many, the oldest years are joined.

    The last two years keep their months for as long as they can, and then their quarters.
    """
    period_of = {month: month for month in months}
    years = list(dict.fromkeys(month[:4] for month in months))
    steps = (
        (year, in_quarters)
        for own in (years[:-2], years[-2:])
        for in_quarters in (True, False)
        for year in own
    )
    for year, in_quarters in steps:
        if len(set(period_of.values())) <= most:
            break
        for month in (month for month in months if month.startswith(year)):
            period_of[month] = f"{year} Q{(int(month[5:]) + 2) // 3}" if in_quarters else year
    return period_of
