"""The source's table of exchange rates."""

import pandas as pd
import sqlalchemy as sa

from lifecore.records.exchange_rates import RATE_COLUMNS, checked_rates
from lifecore.records.wording import column_key
from tasks.intake.database.reader import Reader, fetch
from tasks.intake.database.relations import kept, relation
from tasks.intake.schema import EXCHANGE_RATES
from tasks.settings import Settings, TableMapping


def read_rates(reader: Reader, settings: Settings, unasked: bool = True) -> pd.DataFrame | None:
    """Read and check the table that is mapped or imported, if there is one.

    With `unasked`, one of the user's counts too if it has our name and our columns.
    """
    mapping = settings.tables.get("exchange_rates")
    if mapping is None and EXCHANGE_RATES not in reader.imported:
        if not (unasked and settings.currency and (name := reader.tables.get(EXCHANGE_RATES))):
            return None
        if RATE_COLUMNS.keys() - set(map(column_key, reader.type_codes(sa.table(name)))):
            return None
        mapping = TableMapping(table=name)
    table = relation(reader, EXCHANGE_RATES, mapping)
    rows = fetch(reader.grouper, sa.select(kept(table.rows)))

    def place(at: int) -> str:
        return f"{table.label}, {rows['currency'][at]} in {rows['month'][at]}"

    return checked_rates(rows, settings.currency, place)
