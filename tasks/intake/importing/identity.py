"""Which units and cohorts of a file are stored under another product, or in another spelling."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from lifecore.errors import InputError
from lifecore.records.joins import look_up, positions
from lifecore.records.wording import plural, some
from tasks.intake.files.upload import Upload
from tasks.intake.importing.numbers import plain_numbers, with_spellings
from tasks.intake.importing.stored import Stored
from tasks.intake.schema import NAMES, OWNERS, is_kept

Verdict = Literal["same", "others", "probably others", "unsure"]
DATES = ("in_service", "shipped", "built", "age")
ENOUGH = 3
"""So many different dates or sizes do not all agree by chance, and are not all mistyped."""
FEW = 0.1
"""The share of a product's units that may differ, or be missing, for other reasons."""


@dataclass(frozen=True)
class Moves:
    """The stored units or cohorts that pass to another product."""

    table: str = "units"
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The `product` and name of each, and the product that it `becomes`."""
    renamed: Mapping[str, str] = field(default_factory=dict)
    """The new names of the products that pass with all their rows, in every table."""

    def applied(self, table: str, rows: pd.DataFrame) -> pd.DataFrame:
        """Return rows of any table under the products that they have after the moves."""
        if self.rows.empty:
            return rows
        product = rows["product"].map(self.renamed).to_numpy(object)
        if self.table in (table, OWNERS.get(table)):
            moved = look_up(self.rows, "becomes", rows[["product", NAMES[self.table]]])
            product = np.where(pd.isna(moved), product, moved)
        return rows.assign(product=rows["product"].mask(pd.notna(product), product))


def recognise(upload: Upload, stored: Stored, same: bool | None) -> tuple[Upload, Moves]:
    """Find the stored unit or cohort that each seemingly new row of a file stands for.

    Return the file in the stored spellings, and the moves. `same` is the user's word on whether
    they are the same. Without it the dates decide, and if they do not the import is refused.
    """
    table, name = upload.table, NAMES[upload.table]
    if stored.tables[table].empty or same is False:
        return upload, Moves()
    _refuse_merged_spellings(upload, stored.tables[table])
    pairs = _namesakes(upload, stored.tables[table])
    if pairs.empty:
        return upload, Moves()
    evidence, found, notes = _Evidence(upload, stored), [pairs[:0]], []
    for _, group in pairs.groupby(["was", "product"]):
        verdict = evidence.verdict(group, same)
        if verdict == "unsure":
            raise _unsure(upload, group, "Their dates do not settle whether they are the same.")
        if verdict == "same":
            found.append(group[group["alike"]] if evidence.share_names(group) else group)
        elif verdict == "probably others":
            notes.append(
                f"Warning: {_clash(upload, group)} They were taken for other {table}, and both "
                f"count. If they are the same, import with --same-units."
            )
    pairs = pd.concat(found)
    if len(twice := pairs[pairs.duplicated("row") | pairs.duplicated(["was", "spelt"])]):
        raise _unsure(upload, twice[:1], "More than one would fit.", could_be_same=False)
    upload = with_spellings(
        upload, name, pairs[pairs[name] != pairs["spelt"]].set_index("row")["spelt"]
    )
    moved, renamed = pairs[pairs["was"] != pairs["product"]], {}
    for _, group in moved.groupby(["was", "product"]):
        was, now = group.iloc[0][["was", "product"]]
        if evidence.is_renaming(group, moved, same):
            stored.require_whole_products()
            renamed[was] = now
            notes.append(f"{was} is now {now}: it has the same {table}. All its rows follow.")
        else:
            notes.append(
                f"Moved from {was} to {now}, with all their rows: {table} {some(group['spelt'])}."
            )
    rows = pd.DataFrame(
        {"product": moved["was"], name: moved["spelt"], "becomes": moved["product"]}
    )
    return replace(upload, notes=(*upload.notes, *notes)), Moves(table, rows, renamed)


def _namesakes(upload: Upload, stored: pd.DataFrame) -> pd.DataFrame:
    """Pair the rows that only the file has with those of the same number that only the source has.

    A pair is `alike` if its dates and size agree. The stored product `was`, with the name `spelt`.
    """
    name, rows = NAMES[upload.table], upload.rows
    key, size = ["product", name], ["units"] * (upload.table == "cohorts")
    new, old = (
        side.loc[positions(other[key], side[key]) < 0, [*key, *DATES, *size]]
        .dropna(subset=key)
        .drop_duplicates(key)
        for side, other in ((rows, stored), (stored, rows))
    )
    new = new.assign(row=new.index, number=plain_numbers(new[name]))
    old = old.assign(number=plain_numbers(old[name])).rename(
        columns={"product": "was", name: "spelt"}
    )
    # Most products have cohorts of the same names, so only those with one of the same size compare.
    related = new.merge(old, on=["number", *size])[["product", "was"]]
    itself = new[["product"]].assign(was=new["product"])
    pairs = new.merge(pd.concat([related, itself]).drop_duplicates())
    pairs = pairs.merge(old, on=["was", "number"], suffixes=("", " stored"))
    alike = _same_dates(pairs[[*DATES]], pairs[[f"{date} stored" for date in DATES]])
    if size:
        alike &= (pairs["units"] == pairs["units stored"]) | (pairs["was"] == pairs["product"])
    return pairs.assign(alike=alike)


def _same_dates(first: pd.DataFrame, second: pd.DataFrame) -> Any:
    """Flag the rows in which some date agrees and none differs."""
    agree, differ = np.zeros((2, len(first)), dtype=bool)
    for ours, theirs in zip(first, second, strict=True):
        both = first[ours].notna().to_numpy() & second[theirs].notna().to_numpy()
        equal = first[ours].to_numpy() == second[theirs].to_numpy()
        agree, differ = agree | (both & equal), differ | (both & ~equal)
    return agree & ~differ


@dataclass
class _Evidence:
    """Judges the namesakes that one stored product has in one product of the file."""

    upload: Upload
    stored: Stored
    _sharing: dict[tuple[str, str], bool] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.table, self.name = self.upload.table, NAMES[self.upload.table]
        self.products = {*self.upload.rows["product"].dropna()}

    def verdict(self, pairs: pd.DataFrame, same: bool | None) -> Verdict:
        was, now = pairs.iloc[0][["was", "product"]]
        alike, of_units = pairs["alike"].mean(), self.table == "units"
        if same:
            return "same"
        if alike <= 0.5 and not of_units:
            return "others"
        if was == now:
            return "same" if alike > 0.5 else "unsure"
        if alike <= FEW and len(pairs) >= ENOUGH:
            return "others" if self.held(now) else "probably others"
        if self.share_names(pairs):
            return "unsure" if alike > 0.5 and of_units else "others"
        if self.upload.from_chart or self.upload.whole:
            return "probably others"  # The user has just said what to call it.
        if alike > 0.5:
            return "same" if self._beyond_chance(pairs) else "unsure"
        return "unsure" if alike or self.held(*self.products) else "probably others"

    def _beyond_chance(self, pairs: pd.DataFrame) -> bool:
        """Two products in files of their own could have the same names and one date by chance."""
        alike = pairs[pairs["alike"]]
        if self.table == "units":
            return len(alike.drop_duplicates([*DATES])) >= ENOUGH or self.held(*self.products) > 0
        key = ["product", "cohort"]
        repeats = positions(self.stored.tables["cohorts"][key], self.upload.rows[key]) >= 0
        return bool(alike["units"].nunique() >= ENOUGH or repeats.any())

    def share_names(self, pairs: pd.DataFrame) -> bool:
        """Tell whether the two products are known to use the same names for different things."""
        was, now = pairs.iloc[0][["was", "product"]]
        if was != now and (was, now) not in self._sharing:
            known = (
                rows[rows["product"].isin([was, now]) & is_kept(rows)][["product", self.name]]
                for rows in (self.upload.rows, self.stored.tables[self.table])
            )
            self._sharing[was, now] = any(
                rows.dropna().drop_duplicates()[self.name].duplicated().any() for rows in known
            ) or self.stored.source.share_a_name(self.table, (was, now))
        return self._sharing.get((was, now), False)

    def is_renaming(self, pairs: pd.DataFrame, moved: pd.DataFrame, same: bool | None) -> bool:
        """Tell whether a product has gone from the file, and a new one has taken its place."""
        was, now = pairs.iloc[0][["was", "product"]]
        leaving = int((moved["was"] == was).sum())
        if was in self.products or len(pairs) <= leaving / 2 or self.held(now):
            return False
        left = self.held(was) - leaving
        if left > FEW * len(pairs) and len(pairs) >= ENOUGH and not same:
            raise InputError(
                f"{_clash(self.upload, pairs)} They seem to be the same, but the file lacks "
                f"{left:,} others of {was}. Nothing was imported. If {was} was renamed, import all "
                f"its {self.table} under the new name. To move only these, give --same-units."
            )
        return left <= FEW * len(pairs)

    def held(self, *products: str) -> int:
        return self.stored.source.count(self.table, products)


def _refuse_merged_spellings(upload: Upload, stored: pd.DataFrame) -> None:
    """Refuse a row that would overwrite a stored 7, though it has the dates of a stored 007."""
    name, rows = NAMES[upload.table], upload.rows
    key = ["product", name]
    lacking = stored[positions(rows[key], stored[key]) < 0]
    if lacking.empty:
        return
    numbers = [side[key].assign(**{name: plain_numbers(side[name])}) for side in (lacking, rows)]
    other, own = positions(*numbers), positions(stored[key], rows[key])
    both = (other >= 0) & (own >= 0) & rows[name].notna().to_numpy()
    dates, others = rows.loc[both, [*DATES]], lacking.iloc[other[both]]
    wrong = _same_dates(dates, others[[*DATES]])
    wrong &= ~_same_dates(dates, stored.iloc[own[both]][[*DATES]])
    for row, meant in zip(dates.index[wrong], others[name][wrong], strict=True):
        raise InputError(
            f"{upload.origin(row)[0]}: {name} {rows[name][row]} has the dates of the stored "
            f"{meant}, and the source holds both. Nothing was imported. Import the file as it was "
            "exported, or open that column as text. If the row is right, give --other-units."
        )


def _clash(upload: Upload, pairs: pd.DataFrame) -> str:
    first, name = pairs.iloc[0], NAMES[upload.table]
    more = f" The same goes for {plural(len(pairs) - 1, 'more row')}." * (len(pairs) > 1)
    return (
        f"{upload.origin(first['row'])[0]} has {name} {first[name]} of {first['product']}, and "
        f"the source has {first['spelt']} of {first['was']}.{more}"
    )


def _unsure(
    upload: Upload, pairs: pd.DataFrame, why: str, could_be_same: bool = True
) -> InputError:
    cure = "give --same-units" if could_be_same else "import a file that has the others too"
    return InputError(
        f"{_clash(upload, pairs)} {why} Nothing was imported. If a name was changed, {cure}. "
        "If both exist, give --other-units."
    )
