"""Which units and cohorts of a file are stored under another product, or in another spelling."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pandas as pd

from lifecore.errors import InputError
from lifecore.records.joins import look_up, positions
from lifecore.records.wording import plural, some
from tasks.intake.files.upload import Upload
from tasks.intake.importing.namesakes import DATES, namesakes
from tasks.intake.importing.numbers import plain_numbers, with_spellings
from tasks.intake.importing.stored import Stored
from tasks.intake.schema import NAMES, OWNERS, is_kept

ENOUGH = 3
"""So many different dates or sizes do not all agree by chance, and are not all mistyped."""
FEW = 0.1
"""The share of a product's units that may agree by chance, or be missing for other reasons."""
PRODUCTS = ["was", "product"]
_UNDO = "If they are the same, import the whole record with --same-units --replace."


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


def recognise(
    upload: Upload, stored: Stored, same: bool | None, undo: bool
) -> tuple[Upload, Moves]:
    """Find the stored unit or cohort that each seemingly new row of a file stands for.

    Return the file in the stored spellings, and the moves. `same` is the user's word on whether
    they are the same. Without it the dates decide, and if they do not the import is refused. With
    `undo`, one that is stored under two products is left under the file's.
    """
    table, name = upload.table, NAMES[upload.table]
    if same is False or stored.tables[table].empty:
        return upload, Moves()
    if (pairs := namesakes(upload, stored.tables[table])).empty:
        return upload, Moves()
    judge, twice = _Judge(upload, stored, same), pairs[pairs["held"]]
    pairs = judge.same_ones(pairs[~pairs["held"]])
    if undo:
        pairs = pd.concat([pairs, twice[twice["alike"]]])
    else:
        judge.warn_of_copies(twice)
    if len(rivals := pairs[pairs.duplicated("row") | pairs.duplicated(["was", "spelt"])]):
        cure = "If a name was changed, import the whole record."
        raise judge.refusal(rivals[:1], f"Another row fits as well. {cure}")

    moved, renamed = pairs[pairs["was"] != pairs["product"]], {}
    for (was, now), group in moved.groupby(PRODUCTS):
        if judge.is_renaming(group, leaving=int((moved["was"] == was).sum())):
            stored.require_whole_products()
            renamed[str(was)] = str(now)
            judge.notes.append(f"{was} is now {now}: it has the same {table}. All its rows follow.")
        else:
            names = some(group["spelt"])
            judge.notes.append(f"Moved from {was} to {now}, with their rows: {table} {names}.")
    spellings = pairs[pairs[name] != pairs["spelt"]].set_index("row")["spelt"]
    upload = with_spellings(replace(upload, notes=(*upload.notes, *judge.notes)), name, spellings)
    rows = moved[["was", "spelt", "product"]].set_axis(["product", name, "becomes"], axis=1)
    return upload, Moves(table, rows, renamed)


class _Judge:
    """Weighs the `namesakes` that one stored product has in one product of the file."""

    def __init__(self, upload: Upload, stored: Stored, same: bool | None) -> None:
        self.upload, self.stored, self.same = upload, stored, same
        self.table, self.name = upload.table, NAMES[upload.table]
        self.products = {*upload.rows["product"].dropna().unique()}
        self.sides = [
            rows.loc[is_kept(rows), ["product", self.name]].dropna().drop_duplicates()
            for rows in (upload.rows, stored.tables[self.table])
        ]
        self.notes: list[str] = []
        self._count = cache(lambda *products: stored.source.count(self.table, products))

    def same_ones(self, pairs: pd.DataFrame) -> pd.DataFrame:
        """Return the pairs that are one unit or cohort."""
        if not self.same:
            # It is no news that dates differ between products that are known to share names.
            sharing = {p for s in self.sides for p in s["product"][s.duplicated(self.name, False)]}
            known = pairs[PRODUCTS].isin(sharing).all(axis=1) & (pairs["was"] != pairs["product"])
            differing = pairs.groupby(PRODUCTS)["differs"].transform("mean") >= 0.5
            pairs = pairs[~(differing & (known | (self.table == "cohorts")))]
        groups = (self._same_ones(group) for _, group in pairs.groupby(PRODUCTS))
        return pd.concat([pairs[:0], *groups])

    def _same_ones(self, pairs: pd.DataFrame) -> pd.DataFrame:
        was, now = pairs.iloc[0][PRODUCTS]
        alike, differs = pairs["alike"].mean(), pairs["differs"]
        if self.same:
            return pairs[pairs["alike"]] if was != now and self._share_names(was, now) else pairs
        if was == now:
            return pairs if alike > 0.5 else self._unsure(pairs)
        if self.upload.from_chart or self.upload.whole:
            self.warn_of_copies(pairs)  # The user has just said what to call it.
            return pairs[:0]
        if alike <= FEW and differs.sum() >= ENOUGH:
            return self._others(pairs)
        if self._share_names(was, now):
            return self._unsure(pairs) if alike > 0.5 and self.table == "units" else pairs[:0]
        if alike > 0.5:
            return pairs if self._varied(pairs) or self._continues() else self._unsure(pairs)
        if differs.all() and not self._continues():
            return self._others(pairs)
        return self._unsure(pairs)

    def _others(self, pairs: pd.DataFrame) -> pd.DataFrame:
        if not self.notes and not self._count(pairs["product"].iloc[0]):
            self.notes.append(
                f"{self._clash(pairs)} Their dates differ, so they count as other {self.table}."
            )
        return pairs[:0]

    def _unsure(self, pairs: pd.DataFrame) -> pd.DataFrame:
        cure = "If a name was changed, give --same-units."
        raise self.refusal(pairs, f"Their dates do not settle whether they are the same. {cure}")

    def _varied(self, pairs: pd.DataFrame) -> bool:
        """Tell whether so many different dates, or sizes of cohorts, agree that it is no chance."""
        facts = DATES if self.table == "units" else ["units"]
        return len(pairs[pairs["alike"]].drop_duplicates(facts)) >= ENOUGH

    def _continues(self) -> bool:
        """Tell whether the file goes on with the stored record, and is not a new product's own."""
        if self.table == "units":
            return self._count(*sorted(self.products)) > 0
        file, stored = (s.assign(cohort=plain_numbers(s["cohort"])) for s in self.sides)
        return bool((positions(stored, file) >= 0).any())

    def _share_names(self, *products: str) -> bool:
        """Tell whether two products are known to use the same names for different things."""
        names = (side[self.name][side["product"].isin(products)] for side in self.sides)
        shown = any(side.duplicated().any() for side in names)
        return shown or self.stored.source.share_a_name(self.table, products)

    def warn_of_copies(self, pairs: pd.DataFrame) -> None:
        """Warn if a product of the file has the very units or cohorts of another, and both stay."""
        copies = pairs[pairs.groupby(PRODUCTS)["alike"].transform("mean") > 0.9]
        for _, group in copies.groupby(PRODUCTS):
            if self._varied(group):
                self.notes.append(f"Warning: {self._clash(group)} Both count. {_UNDO}")
                return

    def is_renaming(self, pairs: pd.DataFrame, leaving: int) -> bool:
        """Tell whether a product has gone from the file, and a new one has taken its place.

        Of the old product, so many units or cohorts are `leaving` for any other.
        """
        was, now = pairs.iloc[0][PRODUCTS]
        if was in self.products or len(pairs) <= leaving / 2 or self._count(now):
            return False
        left = self._count(was) - leaving
        if left > FEW * len(pairs) and len(pairs) >= ENOUGH and not self.same:
            raise self.refusal(
                pairs,
                f"They seem to be the same, but the file lacks {left:,} more of {was}. If that was "
                f"renamed, import all its {self.table}. To move only these, give --same-units.",
            )
        return bool(left <= FEW * len(pairs))

    def refusal(self, pairs: pd.DataFrame, why: str) -> InputError:
        return InputError(
            f"{self._clash(pairs)} {why} If both exist, give --other-units. Nothing was imported."
        )

    def _clash(self, pairs: pd.DataFrame) -> str:
        first = pairs.iloc[0]
        more = f" The same goes for {plural(len(pairs) - 1, 'more row')}." if len(pairs) > 1 else ""
        return (
            f"{self.upload.origin(first['row'])[0]} has {self.name} {first[self.name]} of "
            f"{first['product']}, and the source has {first['spelt']} of {first['was']}.{more}"
        )
