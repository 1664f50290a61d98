"""A file of exchange rates as checked rows."""

import pandas as pd

from lifecore.errors import InputError
from lifecore.records.exchange_rates import RATE_COLUMNS, checked_rates
from lifecore.records.tables import require_columns
from tasks.intake.files.choices import Choices
from tasks.intake.files.file_table import table_of
from tasks.intake.files.grid import Grid
from tasks.intake.files.headers import Headers
from tasks.intake.files.row_rules import filtered_by
from tasks.intake.files.typed_columns import TypedColumns
from tasks.intake.files.upload import Upload, on_unused
from tasks.intake.schema import EXCHANGE_RATES


def read_rates_file(grid: Grid, choices: Choices) -> Upload:
    """A bad rate always stops the import, since the lines of its month would go wrong with it."""
    headers, mapping, section = Headers(choices), choices.mapping, f"[files.{EXCHANGE_RATES}]"
    file = table_of(grid, mapping, lambda header: bool(headers.meaning(header)))
    match = headers.match(file)
    cure = f'It has {file.listed_headers}. Rename one, or name it with --column "NAME=Your header".'
    require_columns([*RATE_COLUMNS], match.places, file.name, cure)
    keep = {file.require(header, section): values for header, values in mapping.keep.items()}
    scales = {file.require(header, section): scale for header, scale in mapping.scale.items()}
    typing = TypedColumns(EXCHANGE_RATES, file, match.places, scales)
    rows = pd.DataFrame(typing.all())[filtered_by(file, keep).isna()]
    if rows.empty:
        raise InputError(f"{file.name} has no rate that counts. Export it again, or correct keep.")
    checked = checked_rates(rows, choices.currency, lambda at: file.origin(rows.index[at])[0])
    unused = on_unused(file, [at for at in headers.free(file, match) if at not in keep], {})
    notes = (*file.notes, *match.notes(file), *typing.notes, *unused)
    return Upload(EXCHANGE_RATES, grid.file, checked, file.origin, notes)
