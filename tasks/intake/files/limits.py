"""The largest files that are read. Larger records belong in a database, mapped in the settings."""

from lifecore.errors import InputError

MAX_BYTES = 500_000_000
MAX_ROWS = 3_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 30_000_000
MAX_CELL_LENGTH = 131_072


def refuse_past(limit: int, found: int, what: str, name: str) -> None:
    if found > limit:
        raise InputError(
            f"{name} has {found:,} {what}, and the limit is {limit:,}. Split the file, or load it "
            "into a database and map it under [tables] in lifecore.toml."
        )


def refuse_past_size(rows: int, columns: int, name: str) -> None:
    refuse_past(MAX_ROWS, rows, "rows", name)
    refuse_past(MAX_COLUMNS, columns, "columns", name)
    refuse_past(MAX_CELLS, rows * columns, "cells", name)
