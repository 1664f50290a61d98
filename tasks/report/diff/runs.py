"""Two runs side by side: data, settings and code, chosen models, and numbers."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict

from lifecore.errors import InputError
from lifecore.records.wording import some
from tasks.report import words
from tasks.report.diff import changes
from tasks.report.diff.changes import Difference
from tasks.report.diff.input_changes import input_changes
from tasks.report.output import Format, Row, print_rows, print_text, readable, say
from tasks.report.results import Record, Results
from tasks.report.stored import StoredResults, newest_first
from tasks.report.tables.recall_tables import odds
from tasks.report.tables.table import ReportTable, print_tables
from tasks.store.store import Store

COLUMNS = ("section", "product", "item", "before", "after")
_CHANCES = ("probability", "recall_cheaper")


class Diff:
    def __init__(self, before: Results, after: Results) -> None:
        self.before, self.after = before, after
        self.data = list(input_changes(before, after))
        self.settings = list(changes.setting_changes(before, after))
        self.models = list(changes.model_changes(before, after))
        is_forecast = after.identity.kind == "forecast"
        self.shifts = list(changes.shifts(before, after).values()) if is_forecast else []
        self.answers = list(changes.answer_changes(before, after))

    def tables(self) -> list[ReportTable]:
        numbers = self._forecasts() if self.after.identity.kind == "forecast" else [self._answers()]
        return [
            self._data(),
            _changes("Settings and code", self.settings),
            _changes("Chosen method and family", self.models),
            *numbers,
        ]

    def rows(self) -> Iterator[Row]:
        """One long table, in `COLUMNS`."""
        sections = {
            "data": self._data_changes(),
            "settings": self.settings,
            "model": self.models,
            "numbers": [*self._forecast_changes(), *self.answers],
        }
        for section, found in sections.items():
            yield from ({"section": section} | asdict(change) for change in found)

    def _one_sided(self) -> tuple[list[str], list[str]]:
        was, now = set(self.before.names), set(self.after.names)
        return sorted(was - now), sorted(now - was)

    def _data_changes(self) -> Iterator[Difference]:
        gone, new = self._one_sided()
        for name in gone + new:
            yield Difference(name, "in the run", name in gone, name in new)
        for one in self.data:
            for kind in ("added", "removed", "changed", "backdated"):
                if rows := getattr(one, kind):
                    yield Difference(one.product, f"{one.table}: rows {kind}", None, rows)
            yield Difference(one.product, f"{one.table}: total", one.total_before, one.total_after)

    def _data(self) -> ReportTable:
        rows = [asdict(change) for change in self.data]
        key = (
            "Counts are of rows; totals are of units, failures, removals or lifetimes. A backdated "
            f"row was added with dates up to {self.before.identity.as_of}."
        )
        remarks = [key if rows else "No row changed."]
        for side, names in zip(("first", "second"), self._one_sided(), strict=True):
            remarks += [f"Only in the {side} run: {some(names)}."] * bool(names)
        return ReportTable("Data", rows, remarks)

    def _reserves(self) -> Iterator[Difference]:
        was, now = self.before.reserve_basis, self.after.reserve_basis
        for name in sorted(was.keys() & now.keys()):
            if (values := (was[name]["reserve"], now[name]["reserve"])) != (None, None):
                yield Difference(name, "reserve", *values)

    def _forecast_changes(self) -> Iterator[Difference]:
        yield from self._reserves()
        for one in self.shifts:
            item = f"expected failures, {one.periods}"
            yield Difference(one.product, item, one.before, one.after)
            if (one.cost_before, one.cost_after) != (None, None):
                item = f"expected cost, {one.periods}"
                yield Difference(one.product, item, one.cost_before, one.cost_after)
            old, new = self.before.headlines[one.product], self.after.headlines[one.product]
            if one.same_window and old["level"] == new["level"]:
                for end in ("lower", "upper"):
                    item = f"{end} bound at {words.level_name(new['level'])}, {one.periods}"
                    yield Difference(one.product, item, old[end], new[end])

    def _forecasts(self) -> list[ReportTable]:
        was, now = self.before.headlines, self.after.headlines
        shared = was.keys() & now.keys()
        apart = sorted(shared - {one.product for one in self.shifts})
        remarks = [f"No period in common: {some(apart)}."] * bool(apart)
        periods = {one.periods for one in self.shifts}
        common = {"periods": None} if len(periods) == 1 else {}
        over = periods.pop() if common else "over the periods that both runs cover"
        failures = [{"product": one.product, **one.cells()} | common for one in self.shifts]
        costs = [
            {"product": one.product, **cost.cells()} | common
            for one in self.shifts
            if (cost := one.of_cost())
        ]
        whole = [
            {"product": name, "before": _in_words(was[name]), "after": _in_words(now[name])}
            for name in sorted(shared)
        ]
        reserves = [
            {"product": r.product, "before": words.money(r.before), "after": words.money(r.after)}
            for r in self._reserves()
        ]
        return [
            ReportTable(f"Reserve{words.in_currency(self.after.currency)}", reserves),
            ReportTable(f"Expected failures, {over}", failures, remarks),
            ReportTable(f"Expected cost{words.in_currency(self.after.currency)}, {over}", costs),
            ReportTable("Each run over its own horizon: expected failures and interval", whole),
        ]

    def _answers(self) -> ReportTable:
        def word(item: str, value: object) -> object:
            return odds(value) if item in _CHANCES and isinstance(value, float) else readable(value)

        currency = words.in_currency(self.after.currency)
        rows = [
            {"item": one.item.replace("_", " ") + currency * one.item.endswith("_cost")}
            | {"before": word(one.item, one.before), "after": word(one.item, one.after)}
            for one in self.answers
        ]
        return ReportTable("Numbers", rows)


def choose_pair(
    store: Store, first: str | None, second: str | None, products: Sequence[str]
) -> tuple[StoredResults, StoredResults]:
    after = store.resolve(second or first or "forecast")
    if second is not None:
        before = store.resolve(first)
    elif earlier := newest_first(store, after.identity.kind, after):
        before = earlier[0]
    else:
        raise InputError(
            f"No {after.identity.kind} run comes before {after}, so there is nothing to compare. "
            "Name two runs from `lifecore runs`."
        )
    if len({(run.identity.kind, run.identity.replays_reserve) for run in (before, after)}) > 1:
        raise InputError(f"{before} and {after} are of different kinds. Name two of one kind.")
    known = StoredResults(store, before).names
    StoredResults(store, after).require([name for name in products if name not in known])
    return StoredResults(store, before, products), StoredResults(store, after, products)


def print_diff(before: StoredResults, after: StoredResults, form: Format) -> None:
    diff, title = Diff(before, after), f"From {before.run} to {after.run}"
    if form == "table":
        print_text(title + "\n", bold=True)
        print_tables(diff.tables())
    else:
        say(f"{title}.")
        print_rows(diff.rows(), COLUMNS, form)


def _changes(title: str, found: Iterable[Difference]) -> ReportTable:
    def word(value: object) -> str:
        return "none" if value is None else str(value)

    rows = [asdict(one) | {"before": word(one.before), "after": word(one.after)} for one in found]
    return ReportTable(title, rows, [] if rows else ["No change."])


def _in_words(row: Record) -> str:
    return f"{words.count(row['expected'])} ({words.level_name(row['level'])}: {words.ends(row)})"
