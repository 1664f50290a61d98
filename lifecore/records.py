"""One product's rows of the source tables, typed and checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal, Self

import numpy as np
import pandas as pd

Kind = Literal["text", "count", "number", "date"]

COLUMNS: Mapping[str, Mapping[str, Kind]] = {
    "cohorts": {
        "cohort": "text",
        "units": "count",
        "in_service": "date",
        "age": "number",
        "observed_from": "date",
        "observed_to": "date",
        "warranty_months": "number",
        "convention": "text",
    },
    "failures": {
        "cohort": "text",
        "failure_date": "date",
        "age": "number",
        "age_from": "number",
        "count": "count",
        "reported_date": "date",
        "mode": "text",
        "cost": "number",
    },
    "removals": {"cohort": "text", "removal_date": "date", "age": "number", "count": "count"},
    "sales_plan": {"month": "date", "units": "count"},
    "lifetimes": {"sample": "text", "lifetime": "number"},
}


@dataclass(frozen=True)
class Records:
    """One product's tables, each with every column of `COLUMNS` and none for the product.

    Counts are int64, numbers float64 (NaN if absent), dates datetime64[s] (NaT if absent) and text
    is object (None if absent). Further columns of `cohorts` are attributes, held as text.
    """

    product: str
    cohorts: pd.DataFrame
    failures: pd.DataFrame
    removals: pd.DataFrame
    sales_plan: pd.DataFrame
    lifetimes: pd.DataFrame

    @classmethod
    def from_tables(
        cls,
        cohorts: pd.DataFrame,
        failures: pd.DataFrame | None = None,
        removals: pd.DataFrame | None = None,
        sales_plan: pd.DataFrame | None = None,
        lifetimes: pd.DataFrame | None = None,
        *,
        product: str | None = None,
        as_of: date | None = None,
        repeat_claims: bool = False,
    ) -> Self:
        """Type and check tables in the source's columns; keep what was known on `as_of`."""
        given = dict(
            zip(COLUMNS, (cohorts, failures, removals, sales_plan, lifetimes), strict=True)
        )
        name = product or (str(cohorts["product"].iloc[0]) if "product" in cohorts else "product")
        typed = {table: _typed(table, frame, name) for table, frame in given.items()}
        records = cls(name, **typed)
        return records if as_of is None else records.known_at(as_of)

    def known_at(self, as_of: date) -> Self:
        """The records without anything dated, reported or first observed after `as_of`."""
        day = np.datetime64(as_of)

        def known(frame: pd.DataFrame, *columns: str) -> pd.DataFrame:
            late = np.any([frame[column].to_numpy() > day for column in columns], axis=0)
            return frame[~late]

        return type(self)(
            self.product,
            known(self.cohorts, "in_service", "observed_from"),
            known(self.failures, "failure_date", "reported_date"),
            known(self.removals, "removal_date"),
            self.sales_plan,
            self.lifetimes,
        )


def _typed(table: str, frame: pd.DataFrame | None, product: str) -> pd.DataFrame:
    frame = pd.DataFrame() if frame is None else frame
    if "product" in frame:
        frame = frame[frame["product"] == product].drop(columns="product")
    kinds = dict(COLUMNS[table])
    if table == "cohorts":
        kinds |= {name: "text" for name in frame if name not in kinds}
    columns = {}
    for name, kind in kinds.items():
        values = frame[name] if name in frame else pd.Series(None, frame.index, dtype=object)
        if kind == "date":
            columns[name] = pd.to_datetime(values).astype("datetime64[s]")
        elif kind == "text":
            columns[name] = values.astype(str).astype(object).where(values.notna(), None)
        elif kind == "count":
            columns[name] = values.astype(float).fillna(1).astype("int64")
        else:
            columns[name] = values.astype(float)
    return pd.DataFrame(columns)
