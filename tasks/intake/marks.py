"""What the mapping's `pending`, `goodwill` and `recoveries` make of claims and failures.

Files and the user's own tables both leave their verdict in the columns of `MARKS`. From those, each
row gets the kind and the status that `Records` go by.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, Self, TypeVar

import numpy as np
import pandas as pd

from lifecore.arrays import Flags
from lifecore.records.kinds import (
    APPROVED,
    GOODWILL,
    KIND,
    PENDING,
    RECOVERY,
    REJECTED,
    STATUS,
)
from lifecore.records.tables import COST_COLUMN, FAULT
from lifecore.records.wording import ABSENT
from tasks.intake.schema import COST_PART, FILTERED, MARKS, NO, YES, cost_part, is_marked
from tasks.settings import ColumnMapping, Settings

Place = TypeVar("Place")
NO_STAGES = (
    "submitted_date has no effect, since the mapping does not say which claims are pending. To "
    'reserve for those, add a rule like pending.Status = ["Pending"].'
)
_STATUSES = {YES: PENDING, NO: APPROVED, REJECTED: REJECTED}


@dataclass(frozen=True)
class RowRules(Generic[Place]):
    """The rules of a mapping. Each has some values, for the place of a column in the source."""

    keep: Mapping[Place, Sequence[str]]
    """With the values that the other rules name in the same columns, since those count too."""
    marking: Mapping[str, Mapping[Place, Sequence[str]]]
    """Those of `MARKS` that the mapping has. One of its columns is enough to mark a row."""

    @classmethod
    def of(cls, mapping: ColumnMapping, place: Callable[[str, str], Place]) -> Self:
        """`place` finds a column, given its name and that of the rule."""
        keep, *others = (
            {place(name, rule): values for name, values in getattr(mapping, rule).items()}
            for rule in ("keep", *MARKS)
        )
        keep = {at: sum((rule.get(at, ()) for rule in others), keep[at]) for at in keep}
        return cls(keep, {name: rule for name, rule in zip(MARKS, others, strict=True) if rule})

    @property
    def places(self) -> set[Place]:
        return {*self.keep}.union(*self.marking.values())

    @property
    def statuses(self) -> dict[Place, Sequence[str]]:
        """The part of `keep` whose columns `pending` names. What only it leaves out is rejected."""
        return {at: self.keep[at] for at in self.marking.get("pending", ()) if at in self.keep}

    @property
    def beside_status(self) -> dict[Place, Sequence[str]]:
        return {at: values for at, values in self.keep.items() if at not in self.statuses}


def with_kinds(rows: pd.DataFrame) -> pd.DataFrame:
    """Put each typed row's kind and status in the place of its marks, unless that has been done.

    A recovery has no status, unless it is pending and so has not been repaid yet.
    """
    if KIND in rows:
        return rows
    kind, status = np.full(len(rows), None), np.full(len(rows), None)
    kind[is_marked(rows, "goodwill")] = GOODWILL
    kind[recovery := is_marked(rows, "recoveries")] = RECOVERY
    for mark, name in _STATUSES.items():
        status[is_marked(rows, "pending", mark) & (~recovery | (name == PENDING))] = name
    codes = rows["campaign"].dropna().unique()
    no_codes = [code for code in codes if code.casefold().strip("0.,") in ABSENT]
    # A credit note is known from its posting, even if it repeats the day on which its claim came.
    is_staged = pd.notna(status) & ~((status == APPROVED) & (rows["cost"] < 0))
    columns: dict[str, pd.Series] = {
        KIND: pd.Series(kind, rows.index, dtype=object),
        STATUS: pd.Series(status, rows.index, dtype=object),
        "campaign": rows["campaign"].where(~rows["campaign"].isin(no_codes), None),
        "submitted_date": rows["submitted_date"].where(is_staged, None),
    }
    return rows.drop(columns=[*MARKS.values()], errors="ignore").assign(**columns)


def is_ordinary(claims: pd.DataFrame) -> Flags:
    """Flag the claims under the warranty, of any status."""
    return np.asarray(claims[KIND].isna() & claims["campaign"].isna())


def without_bad_rejections(checked: pd.DataFrame) -> pd.DataFrame:
    """Drop the rejected claims that have a fault. As `keep` leaves them out, none is a bad row."""
    if FILTERED not in checked:
        return checked
    return checked[checked[FILTERED].isna() | checked[FAULT].isna()].drop(columns=FILTERED)


def mapping_of(settings: Settings, table: str) -> ColumnMapping:
    """Return the section by which the rows of a table are read, or were imported."""
    mapped = (mapping for name, mapping in settings.tables.items() if name == table)
    return next(mapped, None) or settings.for_file(table)


def has_unasked_campaign(table: str, rows: pd.DataFrame, settings: Settings) -> bool:
    """A column that only bears the name may mean anything, until the settings know of campaigns."""
    is_mapped = "campaign" in {*mapping_of(settings, table).columns, *settings.file_columns}
    is_declared = any(own.campaigns for own in settings.all_terms)
    return not (is_mapped or is_declared) and bool(rows.filter(["campaign"]).notna().any(axis=None))


def with_cost_names(rows: pd.DataFrame, mapping: ColumnMapping) -> pd.DataFrame:
    """Call the parts of the cost by the user's names. One that is empty beside others is 0."""
    spelt = {cost_part(name): name for name in mapping.columns.get("cost", ())}
    stored = [name for name in rows.columns if name.startswith(COST_PART)]
    stated = rows[stored].notna().any(axis=1)
    parts = {
        COST_COLUMN + spelt.get(name, name.removeprefix(COST_PART)): (
            rows[name].mask(stated & rows[name].isna(), 0.0)
        )
        for name in stored
    }
    return rows.drop(columns=stored).assign(**parts) if stored else rows


def on_unmarked(
    table: str, fetched: pd.DataFrame, columns: Collection[str], settings: Settings
) -> Iterator[str]:
    """Warn where the settings ask for more than these rows and `columns` of the source tell."""
    mapping, is_imported = mapping_of(settings, table), table not in settings.tables
    if fetched.empty:
        return
    if "submitted_date" in mapping.columns and not mapping.pending:
        yield NO_STAGES
    rules = (rule for rule in MARKS if getattr(mapping, rule))
    lacking = {rule: fetched.filter([MARKS[rule]]).isna().all(axis=1) for rule in rules}
    lacking |= {
        f"columns.{name}": pd.Series(name not in columns)
        for name in ("submitted_date", "campaign")
        if name in mapping.columns
    }
    if any(rule.pays for own in settings.all_terms for rule in own.cover) and "cost" in fetched:
        no_parts = fetched.filter(like=COST_PART).isna().all(axis=1) & fetched["cost"].notna()
        lacking["its list of costs"] = no_parts & (len(mapping.columns.get("cost", ())) > 1)
    if is_imported and (missed := [name for name, rows in lacking.items() if rows.any()]):
        yield (
            f"Warning: stored {table} were imported before files.{table} had "
            f"{', '.join(missed)}, and are taken as they were then. Import their files again."
        )


def on_unmatched(table: str, fetched: pd.DataFrame, settings: Settings) -> Iterator[str]:
    """Name the rules that mark no row of the user's own table, as when a value is misspelt."""
    for rule in MARKS if table in settings.tables else ():
        if MARKS[rule] in fetched and not is_marked(fetched, rule).any():
            yield f"No row of {table} has a value that tables.{table}.{rule} names."
