"""Which stored claim line each line of a file is another version of, where claims have numbers."""

from typing import Any

import numpy as np
import pandas as pd

from lifecore.arrays import Flags, Ints
from lifecore.records.joins import any_in_group, row_codes
from tasks.intake.files.upload import Upload
from tasks.intake.schema import DOCUMENT, MARKS, is_kept, is_marked


class _Lines:
    """The file's lines and then the stored ones, with a code for each value that they hold."""

    def __init__(self, rows: pd.DataFrame, stored: pd.DataFrame) -> None:
        self._sides = rows, stored
        self.is_new = np.arange(len(rows) + len(stored)) < len(rows)
        self.free = self.has("claim")
        self.partner = np.full(self.is_new.size, -1)

    def codes(self, *names: str) -> Ints:
        return row_codes(*(side.reindex(columns=names) for side in self._sides))

    def has(self, name: str) -> Flags:
        flags = [s[name].notna() if name in s else np.zeros(len(s), bool) for s in self._sides]
        return np.concatenate(flags)

    def alike(self, *key: Any) -> Ints:
        """Count for each line those of its own side that agree with it in `key`."""
        group = _combined(self.is_new, *key)
        return np.bincount(group)[group]

    def pair(self, key: list[Any], wanted: Any = True) -> None:
        """Pair, in order, the `wanted` lines that are still free and agree in `key`."""
        at = np.flatnonzero(self.free & wanted)
        is_new = self.is_new[at]
        if is_new.all() or not is_new.any():
            return
        group = _combined(*(column[at] for column in key))
        turn = pd.Series(group).groupby(group * 2 + is_new).cumcount().to_numpy()
        group, new_line = _combined(group, turn), np.full(at.size, -1)
        new_line[group[is_new]] = at[is_new]
        old, new = at[~is_new], new_line[group[~is_new]]
        self.partner[old] = new
        self.free[old[new >= 0]] = self.free[new[new >= 0]] = False


def match_lines(upload: Upload, stored: pd.DataFrame) -> Ints:
    """Return for each stored line the position of the file's line that replaces it, or -1.

    Each step pairs lines that the steps before have left, and asks for less agreement than those.
    """
    rows = upload.rows
    lines = _Lines(rows, stored)
    product, number, line, failed, posted, cost = map(
        lines.codes, ("product", "claim", "line", "failure_date", "reported_date", "cost")
    )
    claim = _combined(product, number, lines.codes("serial"))
    credit, is_posted = np.append(rows["cost"], stored["cost"]) < 0, lines.has("reported_date")
    # The documents of a claim are compared only if all are known.
    unknown = any_in_group(claim, ~lines.has(DOCUMENT))
    # Nor is a recovery told from a charge, unless all lines of the claim say which they are.
    recovery = np.append(is_marked(rows, "recoveries"), is_marked(stored, "recoveries"))
    side = credit + 2 * (recovery & ~any_in_group(claim, ~lines.has(MARKS["recoveries"])))
    document = np.where(unknown, 0, lines.codes(DOCUMENT) + 1) * 4 + side
    # Where a credit note has the line number of a charge, each credit note starts at line 1.
    place = _combined(claim, line)
    restarts = any_in_group(claim, any_in_group(place, credit) & any_in_group(place, ~credit))
    numbered = lines.has("line") & (lines.alike(place, document) == 1)
    numbered &= ~(credit & unknown & restarts)

    lines.pair([place, document, posted, cost])
    lines.pair([place, document], numbered)
    # Where line numbers do not tell lines apart, they go by their day and amount.
    unnumbered = any_in_group(_combined(claim, credit), ~numbered)
    lines.pair([claim, document, posted, cost], unnumbered)
    # Its amount was corrected, if the file has as many lines of that claim and day.
    of_day = lines.alike(claim, document, posted)
    lines.pair([claim, document, posted, of_day], unnumbered & is_posted)
    # A new status brought a new posting date.
    status = np.append(is_kept(rows), ~is_kept(stored))
    lines.pair([claim, document, cost, status], unnumbered)
    # A line that was pending may have been decided at another amount.
    may_change = unnumbered & np.append(np.ones(len(rows), bool), is_marked(stored, "pending"))
    lines.pair([claim, document, cost], may_change)
    lines.pair([claim, document], may_change)
    # Its date was corrected, if it is the one line of a credit note.
    lines.pair(
        [claim, document], unnumbered & credit & ~unknown & (lines.alike(claim, document) == 1)
    )

    # Its serial was corrected, unless the claim is for several units.
    one_unit = lines.alike(number, line, credit) == lines.alike(place, credit)
    # Products may number their claims alike, so it takes more to move a line to another.
    in_file = np.isin(product, product[lines.is_new]) | ~lines.has("product")
    may_move = one_unit & (in_file | upload.by_serial)
    if (unknown & lines.free).any():
        document = side
    key = [number, line, document]
    lines.pair([*key, failed, posted, cost], may_move)
    lines.pair([*key, posted, cost], may_move & is_posted)
    lines.pair([*key, failed, posted], may_move & is_posted & lines.has("line"))
    lines.pair([*key, failed, cost], may_move & numbered & upload.by_serial)
    lines.pair([*key, product, failed], one_unit & numbered)
    lines.pair([*key, product, posted], one_unit & numbered & is_posted)
    return lines.partner[~lines.is_new]


def _combined(*columns: Any) -> Ints:
    """Number the distinct rows of columns of codes or flags."""
    codes = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        codes = pd.factorize(codes * (int(column.max()) + 1) + column)[0]
    return codes
