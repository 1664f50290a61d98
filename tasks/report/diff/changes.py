"""How the settings, models and numbers of one run differ from those of another."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from tasks.report import words
from tasks.report.output import Figure, Row
from tasks.report.results import Record, Results
from tasks.report.tables.backtest_tables import LEADING, subject
from tasks.settings import ProductSettings


@dataclass(frozen=True)
class Difference:
    product: str | None
    item: str
    before: Any
    after: Any


@dataclass(frozen=True)
class Shift:
    """Two headline forecasts of a product, over the periods that both cover."""

    product: str
    periods: str
    before: float
    after: float
    cost_before: float | None
    cost_after: float | None
    same_window: bool
    """True if those are all the periods of both, so that their intervals can be compared too."""

    @property
    def change(self) -> Figure:
        if self.before < 0.005:
            return Figure("none" if self.after < 0.005 else "from 0")
        share = self.after / self.before - 1
        return Figure(f"{share:+.1%}" if abs(share) >= 0.0005 else "none")

    def of_cost(self) -> "Shift | None":
        if self.cost_before is None or self.cost_after is None:
            return None
        return replace(self, before=self.cost_before, after=self.cost_after)

    def cells(self) -> Row:
        return {
            "periods": self.periods,
            "before": words.count(self.before),
            "after": words.count(self.after),
            "change": self.change,
        }


def setting_changes(before: Results, after: Results) -> Iterator[Difference]:
    old, new = before.identity, after.identity
    names = {"as_of": "as-of date", "seed": "seed", "code_version": "code version"}
    yield from _differences(
        None, *({label: getattr(one, name) for name, label in names.items()} for one in (old, new))
    )
    yield from _differences(
        None,
        *(
            {name: one.settings.get(name) for name in ("currency", "discount_rate")}
            for one in (before, after)
        ),
    )
    # A setting that an earlier release lacked was at its default.
    usual = ProductSettings().model_dump(mode="json")
    was, now = (
        one.settings | {"defaults": usual | one.settings["defaults"]} for one in (before, after)
    )
    for part in ("defaults", "question"):
        yield from _differences(None, was[part] or {}, now[part] or {})
    for product in sorted(set(before.names) & set(after.names)):
        own = [one["products"].get(product, {}) for one in (was, now)]
        keys = own[0].keys() | own[1].keys()
        chosen = (one["defaults"] | its_own for one, its_own in zip((was, now), own, strict=True))
        yield from _differences(product, *({key: one.get(key) for key in keys} for one in chosen))


def model_changes(before: Results, after: Results) -> Iterator[Difference]:
    was, now = _models(before), _models(after)
    for product in sorted(was.keys() & now.keys()):
        yield from _differences(product, was[product], now[product])


def shifts(before: Results, after: Results) -> dict[str, Shift]:
    """Months are matched by the calendar. A month that one run covers only in part is left out."""
    was, now = _periods(before), _periods(after)
    found = {}
    for product in sorted(was.keys() & now.keys()):
        if shared := [key for key in now[product] if key in was[product]]:
            old, new = ([one[product][key] for key in shared] for one in (was, now))
            names = (words.period(new[end], after.products[product]) for end in (0, -1))
            found[product] = Shift(
                product,
                " to ".join(dict.fromkeys(names)),
                sum(row["expected"] for row in old),
                sum(row["expected"] for row in new),
                _cost(old),
                _cost(new),
                same_window=len(shared) == len(was[product]) == len(now[product]),
            )
    return found


def answer_changes(before: Results, after: Results) -> Iterator[Difference]:
    """The numbers of two recall runs or two backtests, changed or not."""
    was, now = _answers(before), _answers(after)
    return (Difference(None, name, was.get(name), now.get(name)) for name in was | now)


def _differences(product: str | None, was: Record, now: Record) -> Iterator[Difference]:
    for name in sorted(was.keys() | now.keys()):
        values = was.get(name), now.get(name)
        if values[0] != values[1]:
            flat = (json.dumps(one) if isinstance(one, list | dict) else one for one in values)
            yield Difference(product, name, *flat)


def _models(results: Results) -> dict[str, Record]:
    chosen = ("status", "convention", "headline_method", "headline_family")
    models = {
        name: {column.replace("_", " "): one[column] for column in chosen}
        for name, one in results.products.items()
    }
    for row in results.each("fits", is_best=True):
        of_mode = f" for {row['mode']}" if row["mode"] else ""
        models[row["product"]][f"best family{of_mode}"] = row["family"]
    return models


def _periods(results: Results) -> dict[str, dict[object, Record]]:
    periods: dict[str, dict[object, Record]] = {}
    for row in results.each("forecasts", is_headline=True, scope="period"):
        dates, length = (row["period_start"], row["period_end"]), "period_length"
        key = dates if dates[0] else (row["step"], results.products[row["product"]][length])
        kept = ("step", "period_end", "expected", "cost_expected")
        periods.setdefault(row["product"], {})[key] = {name: row[name] for name in kept}
    return periods


def _cost(rows: list[Record]) -> float | None:
    costs = [row["cost_expected"] for row in rows]
    return None if None in costs else sum(costs)


def _answers(results: Results) -> Record:
    found: Record = {}
    for row in results.each("recall_answers"):
        kept = ("product", "selection", "threshold", "horizon", "at_risk", "failures", "ratio")
        found |= {name: row[name] for name in (*kept, "recall_cost", "wait_cost", "recall_cheaper")}
    for row in results.each("recall_risk", is_headline=True):
        found |= {name: row[name] for name in ("probability", "expected", "upper_95")}
    for row in results.at_usual_level("backtest_scores", product=subject(results), horizon=None):
        if row["family"] in LEADING:
            method = f"{row['method']} at {words.level_name(row['level'])}"
            found |= {f"{method}: {name}": row[name] for name in ("cases", "coverage", "score")}
    for row in results.each("reserve_backtest_scores", product=subject(results)):
        found |= {f"{row['method']}: {n}": row[n] for n in ("cases", "held", "bias", "error")}
    return {name: value for name, value in found.items() if value is not None}
