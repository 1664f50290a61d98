"""Signs that a file of lifetimes comes from units that have not all failed."""

import re
from collections.abc import Collection, Iterator

from lifecore.errors import InputError
from lifecore.records.wording import column_key
from tasks.intake.files.cells import as_text, is_absent
from tasks.intake.files.file_table import FileTable
from tasks.intake.files.life_status import RUNNING, may_be_running, plain_key

FLEET_HEADER = re.compile(
    r"cohort|age_from|in_service(_date)?|observed_from|warranty_months|truncated(_at)?"
    r"|last_inspected|(failure|removal|reported|claim|return|ship)_(date|month)|date_of_failure"
    r"|shipped(_in)?"
)
INTERVAL_HEADERS = (("lower", "upper"), ("left", "right"), ("time1", "time2"), ("xl", "xr"))
BOUND = re.compile(
    r"[<>≤≥]=? ?\d.*|\d[\d.,' ]*(e[-+]?\d+)? ?([+*sc]|\([+sc]\)|\(?(cens|susp|running).*)"
    r"|\d[\d.,]* ?(-|–|to) ?\d[\d.,]*|inf(inity)?",
    re.IGNORECASE,
)


def refuse_censoring(table: FileTable, lifetime: int | None, grouping: Collection[int]) -> None:
    """Stop at the first sign. `grouping` holds the columns that name samples or count rows."""
    for sign in _signs(table, lifetime, grouping):
        raise InputError(
            f"{table.name} {sign}. `lifecore life` needs a sample in which every unit has failed; "
            "on censored data its answers would be far too short. Load it with "
            "`lifecore import` and its flag --life-data, then run `lifecore forecast`. If every "
            "unit did fail, give a file of the lifetimes alone."
        )


def _signs(table: FileTable, lifetime: int | None, grouping: Collection[int]) -> Iterator[str]:
    keys = [plain_key(header) for header in table.headers]
    for header, key in zip(table.headers, keys, strict=True):
        if FLEET_HEADER.fullmatch(key):
            yield f"has the column {header!r}, so it holds a fleet's records"
    words = {word for key in keys for word in key.split("_")}
    for pair in INTERVAL_HEADERS:
        if words.issuperset(pair):
            yield f"has {pair[0]} and {pair[1]} columns, so it holds censored lifetimes"
    for column, header in enumerate(table.headers):
        if column == lifetime:
            yield from _in_lifetimes(table, column)
        elif column not in grouping:
            texts, name = table.texts(column), header or column + 1
            for text in may_be_running(header, texts):
                row = table.row_numbers[texts.index(text)]
                yield f"row {row}: {text!r} in column {name!r} may mark a unit that has not failed"


def _in_lifetimes(table: FileTable, column: int) -> Iterator[str]:
    header = table.headers[column]
    # In a file without a header, a first value of 120+ is taken for one.
    if BOUND.fullmatch(header) or RUNNING.search(column_key(header).replace("uncensored", "")):
        yield f"starts with {header!r}, which marks censored lifetimes"
    if header and is_absent(header):
        yield f"has {header!r} for a lifetime, as if its unit were still running"
    for row, cell in zip(table.row_numbers, table.columns[column], strict=True):
        text = as_text(cell)
        if is_absent(cell):
            yield f"row {row} has no lifetime, as if its unit were still running"
        elif BOUND.fullmatch(text) or (text[0].isalpha() and RUNNING.fullmatch(column_key(text))):
            yield f"row {row}: {text!r} marks a censored lifetime"
