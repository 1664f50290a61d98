"""One product's rows of the source tables, typed and checked."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecore.arrays import Memo
from lifecore.errors import InputError
from lifecore.names import GROUP, ChartPeriod
from lifecore.records import stored_form
from lifecore.records.approval import as_failures
from lifecore.records.as_of import dispatched, known_from, known_rows
from lifecore.records.bad_rows import bad_rows_error
from lifecore.records.checks import Rules, check_rows
from lifecore.records.conversion import CURRENCY, Conversion
from lifecore.records.exchange_rates import ExchangeRates
from lifecore.records.kinds import KIND, STATUS
from lifecore.records.rules import CoverRule
from lifecore.records.tables import (
    ALSO_ATTRIBUTES,
    COLUMNS,
    FAULT,
    REQUIRED,
    Tables,
    column_kinds,
    given_name,
    require_columns,
)
from lifecore.records.undiagnosed import with_diagnoses
from lifecore.records.values import typed
from lifecore.records.wording import choices, suggestion


@dataclass(frozen=True)
class Records:
    """One product's tables, each with every column of `COLUMNS` and none for the product.

    Counts are int64, numbers float64 (NaN if absent), dates datetime64[s] (NaT if absent) and text
    is object (None if absent). Further columns of `cohorts` are attributes, held as text. Rows are
    sorted, and failures or removals that differ only in their count are one row.

    `claims` holds every row of the source's failures, of whatever kind and status. `failures` holds
    those that a model learns from, which are all of them unless some state a kind or a status.
    """

    product: str
    cohorts: pd.DataFrame
    failures: pd.DataFrame
    removals: pd.DataFrame
    sales_plan: pd.DataFrame
    lifetimes: pd.DataFrame
    _claims: pd.DataFrame | None = None
    _as_stated: pd.DataFrame | None = None
    memo: Memo = field(default_factory=Memo, init=False, repr=False, compare=False)

    @classmethod
    def of(cls, product: str, tables: Tables) -> Self:
        """Take checked tables in their canonical order."""
        claims = tables["failures"]
        if not (_stated(claims, KIND).size or _stated(claims, STATUS).size):
            return cls(product, **tables)
        diagnosed = with_diagnoses(claims, tables["cohorts"])
        tables = {**tables, "failures": as_failures(diagnosed)}
        return cls(product, **tables, _claims=diagnosed, _as_stated=claims)

    @classmethod
    def from_tables(
        cls,
        cohorts: pd.DataFrame | None = None,
        failures: pd.DataFrame | None = None,
        removals: pd.DataFrame | None = None,
        sales_plan: pd.DataFrame | None = None,
        lifetimes: pd.DataFrame | None = None,
        *,
        product: str | None = None,
        as_of: date | None = None,
        repeat_claims: bool = False,
        cover: Sequence[CoverRule] = (),
        rates: ExchangeRates | None = None,
    ) -> Self:
        """Type and check tables in the source's columns; keep what was known on `as_of`.

        An `InputError` lists the bad rows by their index labels. `rates` convert the costs.
        """
        given = zip(COLUMNS, (cohorts, failures, removals, sales_plan, lifetimes), strict=True)
        frames = {table: _with_columns(table, frame) for table, frame in given}
        tables = {
            t: typed(f, column_kinds(t, f.columns), t == "cohorts") for t, f in frames.items()
        }
        tables["failures"][CURRENCY] = typed(frames["failures"], {CURRENCY: "text"})[CURRENCY].array
        if as_of:
            tables = {table: known_rows(frame, as_of) for table, frame in tables.items()}
        when = f" known on {as_of}" if as_of else ""
        name = _choose_product(tables, product, when)
        for table, frame in tables.items():
            if "product" not in frames[table]:
                frame["product"] = pd.Series(name, frame.index, dtype=object)
            elif product is not None:
                tables[table] = frame[(frame["product"] == name) | frame["product"].isna()]
        conversion = Conversion.of(tables["failures"], rates or ExchangeRates(), as_of)
        tables["failures"] = conversion.complete().rows
        covers = {rule: rule.products or [name] for rule in cover}
        checked = check_rows(tables, Rules(as_of, [name] if repeat_claims else [], covers=covers))
        bad = [
            (f"{table} row {label}", fault)
            for table, frame in checked.items()
            for label, fault in frame[FAULT].dropna().items()
        ]
        if bad:
            raise bad_rows_error(bad)
        records = by_product(checked)
        if name not in records:
            raise InputError(f"There are no cohorts or lifetimes{when}. Give at least one row.")
        return cls.of(name, records[name].tables)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The rows as the source states them."""
        tables = {table: getattr(self, table) for table in COLUMNS}
        return tables if self._as_stated is None else tables | {"failures": self._as_stated}

    @property
    def claims(self) -> pd.DataFrame:
        return self.failures if self._claims is None else self._claims

    def known_at(self, as_of: date) -> Self:
        """Return the records without anything dated, reported or first observed after `as_of`."""
        tables = self.tables
        for table in ("cohorts", "failures", "removals"):
            frame = known_rows(tables[table], as_of)
            if table != "cohorts" and len(tables["cohorts"]) < len(self.cohorts):
                named = frame["cohort"]
                frame = frame[named.isin(tables["cohorts"]["cohort"]) | named.isna()]
            tables[table] = _renumbered(table, frame)
        return self.of(self.product, tables)

    def to_json(self) -> str:
        return stored_form.to_json(self.product, self.tables)

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Read the records that `to_json` wrote, in any release. They are not checked again."""
        product, tables = stored_form.from_json(text)
        return cls.of(product, tables)

    @property
    def attributes(self) -> dict[str, NDArray[Any]]:
        """The columns of `cohorts` that a batch may go by, under the names that the user gave."""
        names = self.cohorts.columns.tolist()[len(COLUMNS["cohorts"]) :]
        names += [name for name in ALSO_ATTRIBUTES if _stated(self.cohorts, name).size]
        return {given_name(name): self.cohorts[name].to_numpy(object) for name in names}

    @cached_property
    def groups(self) -> list[str]:
        """The product groups that its cohorts name. More than one is a fault in the records."""
        return sorted(set(_stated(self.cohorts, GROUP))) if GROUP in self.cohorts else []

    @property
    def group(self) -> str | None:
        """The group that the product belongs to, if its cohorts name just one."""
        return self.groups[0] if len(self.groups) == 1 else None

    @cached_property
    def dated(self) -> bool:
        return not np.isnat(dispatched(self.cohorts)).all()

    @cached_property
    def chart_period(self) -> ChartPeriod | None:
        """The period by which the failures are counted, unless they go by day or month."""
        stated = _stated(self.cohorts, "chart_period")
        return stated[0] if stated.size and stated[0] != "month" else None

    @cached_property
    def first_seen(self) -> NDArray[np.datetime64]:
        """The day on which each cohort came on record."""
        return known_from(self.cohorts)

    @property
    def totals_only(self) -> bool:
        """Whether the failures name no cohort."""
        return bool(pd.isna(self.failures["cohort"].to_numpy()).any())


def by_product(checked: Tables) -> dict[str, Records]:
    """Split the good rows of `check_rows` among the products that have cohorts or lifetimes."""
    frames: dict[str, pd.DataFrame] = {}
    slices: dict[str, dict[str, slice]] = {}
    for table, frame in checked.items():
        frame = _canonical(table, frame[frame[FAULT].isna()].drop(columns=FAULT))
        codes, names = pd.factorize(frame.pop("product"))
        ends = np.searchsorted(codes, np.arange(len(names) + 1))
        frames[table] = frame.copy()  # That joins the columns of a type, which makes cuts quick.
        slices[table] = dict(zip(names, map(slice, ends, ends[1:]), strict=True))

    def rows_of(table: str, name: str) -> pd.DataFrame:
        if name not in slices[table]:
            return stored_form.no_rows(table)
        return _renumbered(table, frames[table].iloc[slices[table][name]])

    return {
        name: Records.of(name, {table: rows_of(table, name) for table in COLUMNS})
        for name in sorted({*slices["cohorts"], *slices["lifetimes"]})
    }


def unknown_product(name: str, known: list[str], when: str = "") -> InputError:
    nearest = f" {suggestion(name, known)}" if known else ""
    return InputError(
        f"There is no product {name!r}{when}. Choose from: {choices(known)}.{nearest}"
    )


def _stated(frame: pd.DataFrame, column: str) -> NDArray[Any]:
    """Return the values of a column, without its empty cells."""
    values = frame[column].to_numpy()
    return values[pd.notna(values)]


def _with_columns(table: str, frame: pd.DataFrame | None) -> pd.DataFrame:
    if frame is None or frame.shape == (0, 0):
        return pd.DataFrame()
    frame = frame.rename(columns=str)
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"{table} has two columns called {twice}. Drop one.")
    cure = f"Add it, or rename one of: {', '.join(frame.columns)}."
    require_columns(REQUIRED[table], frame.columns, table, cure)
    return frame


def _choose_product(tables: Tables, product: str | None, when: str) -> str:
    named = [tables[table]["product"].dropna() for table in ("cohorts", "lifetimes")]
    if not any(map(len, named)):
        if product is not None:
            return product
        named = [frame["product"].dropna() for frame in tables.values()]
    known: list[str] = sorted({name for names in named for name in names.unique()})
    if product is None and len(known) > 1:
        cure = f"Choose one, like product={known[0]!r}."
        raise InputError(f"The tables hold {len(known):,} products. {cure}")
    if product is not None and product not in known:
        raise unknown_product(product, known, when)
    return product or (known[0] if known else "product")


def _canonical(table: str, frame: pd.DataFrame) -> pd.DataFrame:
    """Sort the rows by every column in turn, with equal events pooled and counts as integers."""
    if table == "failures":
        frame = frame[["product", *column_kinds(table, frame.columns)]]
    if table in ("failures", "removals"):
        frame = frame[frame["count"] > 0]
        keys = [name for name in frame.columns if name != "count"]
        groups = frame.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
        counts = np.bincount(groups, frame["count"].to_numpy())
        frame = frame.iloc[np.unique(groups, return_index=True)[1]].assign(count=counts)
    frame = frame.astype({name: "i8" for name, kind in COLUMNS[table].items() if kind == "count"})
    sort_keys = [stored_form.sort_key(frame[name])[0] for name in frame.columns[::-1]]
    return frame.iloc[np.lexsort(sort_keys)]


def _renumbered(table: str, frame: pd.DataFrame) -> pd.DataFrame:
    """Label the rows from 0, and drop the attributes that none of them has."""
    attributes = frame.columns.tolist()[len(COLUMNS[table]) :]
    unused = [name for name in attributes if not _stated(frame, name).size]
    return (frame.drop(columns=unused) if unused else frame).reset_index(drop=True)
