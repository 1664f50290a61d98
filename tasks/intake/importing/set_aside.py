"""The bad rows that an import goes on without, as they are kept in the source."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifecore.arrays import Flags
from lifecore.records.as_of import known_from
from lifecore.records.joins import positions
from tasks.intake.files.cells import plain_number
from tasks.intake.files.upload import Upload
from tasks.intake.ledger import row_items
from tasks.intake.schema import NAMES, SET_ASIDE_COLUMNS


@dataclass(frozen=True)
class Aside:
    upload: Upload
    rows: pd.DataFrame
    """Its bad rows, in `SET_ASIDE_COLUMNS`."""
    partial: bool
    """Most of the stored rows are not in the file, as with a month's new postings."""

    def supersedes(self, earlier: pd.DataFrame, cleared: Collection[str]) -> Flags:
        """Flag the earlier rows that the file has again, good or bad, and all those of a file of
        its name, unless this one only adds to that."""
        of_table = earlier["source_table"] == self.upload.table
        gone = earlier["product"].isin(cleared) | earlier["content"].isin(self.rows["content"])
        gone |= (earlier["file"] == self.upload.file) & (not self.partial)
        if of_table.any():
            gone |= earlier.index.isin(self._found_again(earlier[of_table].dropna(subset="name")))
        return (of_table & gone).to_numpy(bool)

    def _found_again(self, earlier: pd.DataFrame) -> list[int]:
        """Where several rows go by one name and day, the file must have as many, or their cost."""
        rows, labels = self.upload.rows, []
        again = _named(self.upload.table, rows).assign(cost=rows.get("cost", np.nan))
        if len(earlier):
            again, earlier = (side.assign(name=_plainly(side["name"])) for side in (again, earlier))
        unique = self.upload.table in NAMES or ("line" in rows and rows["line"].notna().all())
        for owned, part in earlier.groupby(earlier["product"].notna()):
            key = ["name"] if unique else ["name", "known_from"]
            key += ["product"] if owned else []
            group = positions(part[key], part[key])
            now = np.bincount(positions(part[key], again[key]) + 1, minlength=len(part) + 1)[1:]
            same = positions(again[[*key, "cost"]], part[[*key, "cost"]]) >= 0
            labels += part.index[(now[group] >= np.bincount(group)[group]) | same].tolist()
        return labels


def set_aside(upload: Upload, faults: pd.Series, partial: bool) -> Aside:
    bad = upload.rows.loc[faults.index]
    sized = row_items("units" if upload.table == "claims" else upload.table, bad, "")
    if upload.table == "claims":
        further = bad["claim"].notna() & bad.duplicated(["claim", "serial"])
        sized["count"] = 1.0 - further.to_numpy()
    origins = [upload.origin(row) for row in bad.index]
    rows = _named(upload.table, bad).assign(
        source_table=upload.table,
        file=upload.file,
        place=[place for place, _ in origins],
        reason=[fault.reason for fault in faults],
        code=[fault.code for fault in faults],
        content=[content for _, content in origins],
        size=sized["count"].to_numpy(),
        cost=sized["cost"].to_numpy(),
        currency=bad.get("currency"),
    )
    rows[["size", "cost"]] = rows[["size", "cost"]].replace([np.inf, -np.inf], np.nan)
    return Aside(upload, rows[[*SET_ASIDE_COLUMNS]], partial)


def _plainly(names: pd.Series) -> pd.Series:
    """Spell the numbers in the rows' names alike, so that "007 line 1.0" is "7 line 1"."""
    return names.map(lambda name: " ".join(map(plain_number, name.split())), na_action="ignore")


def _named(table: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the product, name and day by which a row is recognised after it is corrected."""
    name = pd.Series([None] * len(rows), rows.index, dtype=object)
    for column in (column for column in ("claim", "serial", "cohort") if column in rows):
        name = name.where(name.notna(), rows[column])
    if "line" in rows and (numbered := rows["claim"].notna() & rows["line"].notna()).any():
        name[numbered] += " line " + rows["line"][numbered]
    dated = rows.drop(columns="removal_date") if table == "units" else rows
    return pd.DataFrame({"product": rows["product"], "name": name, "known_from": known_from(dated)})
