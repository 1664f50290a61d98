"""The column that gives the currency of each line, and whether the rest of its file agrees."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lifecore.arrays import Flags
from lifecore.errors import InputError
from lifecore.records.conversion import CURRENCY
from lifecore.records.currency_names import are_unlike, names_in, names_in_header
from lifecore.records.wording import column_key, plural
from tasks.intake.files.cells import as_text, is_absent, is_error
from tasks.intake.files.choices import Choices
from tasks.intake.files.currencies import Currencies, has_amount, require_one_currency
from tasks.intake.files.file_table import FileTable, Places
from tasks.intake.files.typed_columns import converted


def currency_of_lines(
    file: FileTable, places: Places, free: Sequence[int], kept: Flags, choices: Choices
) -> tuple[int | None, pd.Series, list[str]]:
    """Return the position of the column that is in use, each line's currency, and notes.

    A column that nobody mapped is in use if it has our name, the workspace has rates, and the
    costs are not converted already. Without such a column, all costs must be in one currency.
    """
    costs, mapped = places["cost"], places.get(CURRENCY, ())
    found = Currencies.of(choices.file, file, costs, [*mapped, *free], kept)
    named = [
        file.headers.index(one.header)
        for one in found.mentions
        if choices.has_rates and one.place == "column" and column_key(one.header) == CURRENCY
    ]
    at = next(iter([*mapped, *named]), None)
    if at is None:
        notes = require_one_currency(found, file.name, choices.currency)
        return None, pd.Series([None] * kept.size, dtype=object), notes
    names = converted(file, at, lambda cell: None if is_absent(cell) else as_text(cell))
    for row in np.flatnonzero(kept & file.converted(at, is_error).astype(bool))[:1]:
        raise InputError(
            f"{file.origin(row)[0]}: the currency {as_text(file.columns[at][row])!r} is a "
            "spreadsheet's error. Correct it.\nNothing was imported."
        )
    notes = []
    if not choices.currency:
        notes = require_one_currency(replace(found, of_documents=()), file.name, None)
    stated = names.fillna(choices.currency or "").to_numpy()
    for objection in _contradictions(file, costs, at, stated, kept):
        raise InputError(f"{objection}\nNothing was imported.")
    return at, names, notes


def _contradictions(
    file: FileTable, costs: Sequence[int], column: int, stated: np.ndarray, kept: Flags
) -> Iterator[str]:
    """Find the costs whose header, cell or number format names another currency than `stated`."""
    for at in costs:
        header = file.headers[at]
        rows: list[int] = np.flatnonzero(kept & file.converted(at, has_amount)).tolist()
        above = (*names_in_header(header), *names_in(file.with_unit(at).removeprefix(header)))
        written = file.converted(at, lambda cell: tuple(names_in(str(cell))))[rows].tolist()
        if file.signs:
            formats = (file.signs.get((file.row_numbers[row], at), "") for row in rows)
            written = [own or tuple(names_in(f)) for own, f in zip(written, formats, strict=True)]
        pairs = list(zip(written, stated[rows], strict=True))
        unlike = {
            (own, line): [name for name in (*own, *above) if are_unlike(name, line)]
            for own, line in set(pairs)
        }
        if wrong := [(row, p) for row, p in zip(rows, pairs, strict=True) if unlike[p]]:
            row, pair = wrong[0]
            yield (
                f"{file.origin(row)[0]}: {header!r} is in {unlike[pair][0]}, but by "
                f"{file.headers[column]!r} the line is in {pair[1]}. The file has "
                f"{plural(len(wrong), 'such line')}. Make them agree. If the costs are converted "
                f'already, map no currency, and add ignore = ["{file.headers[column]}"] instead.'
            )
