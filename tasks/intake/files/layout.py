"""One pass that tells the records of a printed report from its frames, headings and totals."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

import numpy as np

from lifecore.arrays import Ints
from lifecore.errors import InputError
from lifecore.records.wording import some
from tasks.intake.files import margins
from tasks.intake.files.cells import as_text, is_total
from tasks.intake.files.grid import Grid, Row
from tasks.intake.files.likeness import Likeness, cell_at, filled, has_date, is_lone_text, lead
from tasks.intake.files.number_cells import is_number, parse_number, shown_mark
from tasks.intake.files.totals import (
    SkippedRow,
    is_label,
    is_plain_total,
    may_be_total,
    sums_a_group,
)

FRAME = "part of the frame of a page"
DESCRIPTION = "a description of the columns"
HEADING = "a heading"
TOTAL = "a total"
FOOTNOTE = "a footnote"
_RULE = re.compile(r"[-=_+|~:─═┼│ ]{3,}|\W*(page|seite|p[aá]gina)\W*\d+( ?\S+ ?\d+)?\W*", re.I)


class Layout:
    """Sorts the rows below the header. Each is a record, or is in `skipped` with what it is."""

    def __init__(self, grid: Grid, top: int) -> None:
        self.grid, self.top, self.end = grid, top, margins.footnotes_start(grid, top)
        self.skipped = dict.fromkeys(range(self.end, len(grid.rows)), FOOTNOTE)
        """The keys are indices of the grid's rows."""
        self.likeness = Likeness(grid.rows[top + 1 : self.end])
        suspects = self._suspects()
        margins.refuse_cut_short(grid, (i for i in suspects if is_lone_text(grid.rows[i])))
        for step in (self._frames, self._descriptions, self._totals, self._headings):
            step({index: grid.rows[index] for index in suspects if index not in self.skipped})

    def records(self, without: Collection[int] = ()) -> Ints:
        indices = np.arange(self.top + 1, self.end)
        return indices[~np.isin(indices, [*self.skipped, *without])]

    def rows_of(self, *kinds: str) -> list[SkippedRow]:
        """List the skipped rows of these kinds, each with its place among the records."""
        return [
            SkippedRow(
                self.grid.row_numbers[index], self.grid.rows[index], index - self.top - 1 - above
            )
            for above, index in enumerate(sorted(self.skipped))
            if self.skipped[index] in kinds
        ]

    def notes(self) -> Iterator[str]:
        for kind in (FRAME, DESCRIPTION, HEADING, TOTAL, FOOTNOTE):
            if len(numbers := [str(row.number) for row in self.rows_of(kind)]) > 1:
                yield f"{self.grid.name}: skipped rows {some(numbers, 8)}. Each is {kind}."
            elif numbers:
                yield f"{self.grid.name} row {numbers[0]} is {kind}, and was skipped."

    def _suspects(self) -> list[int]:
        """List the few rows that may be no records, so that a clean file is not slowed."""
        rows, first = self.grid.rows[self.top + 1 : self.end], self.top + 1
        leads = {*map(lead, self.grid.rows[:first]), *("*" * stars for stars in range(1, 9))}
        if not self.likeness.is_dated:
            leads.update(filter(is_label, set(map(lead, rows))))
        at = self.likeness.anchor
        anchors = [row[at] if at < len(row) else "" for row in rows]
        odd = self.likeness.odd_anchors(set(anchors))
        found = {first, self.end - 1} if rows else set()
        for at in (at for at, cells in self.likeness.cells.items() if any(map(is_total, cells))):
            found.update(i for i, row in enumerate(rows, first) if is_total(cell_at(row, at)))
        pairs = enumerate(zip(rows, anchors, strict=True), first)
        return sorted(found | {i for i, (row, cell) in pairs if cell in odd or lead(row) in leads})

    def _frames(self, suspects: dict[int, Row]) -> None:
        """Skip ruled lines, page numbers, and the titles and header where a page repeats them."""
        above = (row for row in self.grid.rows[: self.top + 1] if not all(map(is_number, row)))
        titles = (re.escape("\t".join(map(as_text, row))) for row in above)
        # Only the number of the page and the time of day may differ from those of the first page.
        title = re.compile(re.sub(r"\b(1|\d\d:\d\d(:\d\d)?)\b", r"[0-9:]+", "|".join(titles)))
        for index, row in suspects.items():
            texts = [*map(as_text, row)]
            if title.fullmatch("\t".join(texts)) or all(map(_RULE.fullmatch, filter(None, texts))):
                self.skipped[index] = FRAME

    def _descriptions(self, suspects: dict[int, Row]) -> None:
        """Skip what stands between the header and the first record, there and on later pages."""
        rows, found = self.grid.rows, list[Row]()
        lone = {row for row in suspects.values() if is_lone_text(row)}
        for index, below in pairwise(map(int, self.records() if self.top >= 0 else ())):
            cells = filled(row := rows[index])
            fitting = sum(self.likeness.fits(at, cell) for at, cell in cells.items())
            in_words = 2 * fitting < len(cells) and not any(map(is_number, row))
            labelled = not self.likeness.fills(min(cells)) and as_text(lead(row)).endswith(":")
            of_units = not found and margins.is_units_row(row, rows[below])
            is_heading = row in lone and not found and not (of_units and len(lone) == 1)
            if is_heading or has_date(row) or not (of_units or labelled or in_words):
                break
            self.skipped[index] = DESCRIPTION
            found.append(row)
        self.skipped = {i: FRAME for i, row in suspects.items() if row in found} | self.skipped

    def _totals(self, suspects: dict[int, Row]) -> None:
        """Skip the rows that are labelled as totals, and those that prove so by their sums."""
        for index, row in suspects.items():
            is_last = index == self.end - 1
            if is_plain_total(row, self.likeness) or (is_last and margins.is_total_row(row)):
                self.skipped[index] = TOTAL
        rows = {i: row for i, row in suspects.items() if i not in self.skipped}
        rows = {i: row for i, row in rows.items() if may_be_total(row, self.likeness)}
        # Totals are tried all together, by the cells that they fill, and by their first cell.
        tried = set[tuple[tuple[int, ...], int]]()
        for kind in (lambda row: "any", lambda row: [*filled(row)], lead):
            # Totals start or end the table, so only the kinds of its outermost rows can be such.
            for outer in [*rows][:2] + [*rows][-3:]:
                wanted = kind(rows[outer])
                own = tuple(index for index, row in rows.items() if kind(row) == wanted)
                attempt = own, len(self.skipped)  # Each reads whole columns, so none is repeated.
                is_new = attempt not in tried and self.skipped.keys().isdisjoint(own)
                if is_new and self._are_totals(own):
                    self.skipped |= dict.fromkeys(own, TOTAL)
                tried.add(attempt)

    def _are_totals(self, indices: Sequence[int]) -> bool:
        """Tell by their sums whether rows are totals. Stop if they could be claim lines too."""
        rows, (share, longest) = [self.grid.rows[i] for i in indices], self._share_proven(indices)
        unlabelled = [row for row in rows if not any(map(is_total, row))]
        worded = [lead(row) for row in unlabelled if self.likeness.holds_words(min(filled(row)))]
        if not (worded or any(is_number(lead(row)) for row in unlabelled)):
            return share >= 0.5
        if longest < 2 or share < 0.5 or (worded and share == 0.5):
            return False
        if share == 1 and len(set(worded)) == len(worded):
            return True
        raise InputError(
            f"{self.grid.name}: row {self.grid.row_numbers[indices[0]]} and others like it may be "
            f"totals, since {share:.0%} of them are the sum of the rows beside them. If they are, "
            "check that no row is missing, and write Total in them. If they are lines of a claim, "
            "give them its number."
        )

    def _share_proven(self, indices: Sequence[int]) -> tuple[float, int]:
        """Split the records at these rows. Return the share of the splits at which the sum of a
        group is stated, and the size of the largest such group."""
        rows, records = self.grid.rows, self.records(without=indices)
        totals = [*indices, *(index for index, kind in self.skipped.items() if kind == TOTAL)]
        positions, summed = np.searchsorted(records, totals), np.zeros(len(records) + 1, int)
        splits = np.unique(positions[: len(indices)])
        if splits[0] > 0 and splits[-1] < len(records):  # Some records would have no total.
            return 0.0, 0
        for at in (at for at, cell in enumerate(rows[indices[0]]) if is_number(cell)):
            cells = [cell_at(rows[index], at) for index in (*totals, *records)]
            mark = shown_mark(cells) or "."
            stated, values = np.split([parse_number(c, mark) or 0.0 for c in cells], [len(totals)])
            np.maximum.at(summed, positions, sums_a_group(values, positions.tolist(), stated))
        return float(np.mean(summed[splits] > 0)), int(summed[splits].max())

    def _headings(self, suspects: dict[int, Row]) -> None:
        """Skip the headings of groups. A file has them only if its first record is under one."""
        rows, first = self.grid.rows, min(self.records()[:1], default=0)
        lone = [i for i in suspects if is_lone_text(rows[i]) and self.likeness.is_foreign(rows[i])]
        totals = (index for index, kind in self.skipped.items() if kind == TOTAL)
        named = [i for i in totals if not (is_number(lead(rows[i])) or is_label(lead(rows[i])))]
        for headings in (lone, named):
            if headings and min(headings) <= first:
                self.skipped |= dict.fromkeys(headings, HEADING)
