"""What a file of exchange rates does to the stored ones, and to the lines that use them."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd
import sqlalchemy as sa

from lifecore.records.conversion import CURRENCY, Conversion
from lifecore.records.exchange_rates import RATE_COLUMNS, ExchangeRates
from lifecore.records.values import typed
from lifecore.records.wording import plural, some
from tasks.database import database_errors, database_file, open_engine, reading
from tasks.dialects import ADAPTERS
from tasks.intake.claims import with_dates
from tasks.intake.database.rates import read_rates
from tasks.intake.database.reader import Reader, fetch
from tasks.intake.database.relations import find_relations, kept
from tasks.intake.database.snapshot import SOURCE
from tasks.intake.exchange import workspace_rates
from tasks.intake.files.upload import Upload
from tasks.intake.importing.plan import ImportCounts, NewTable, Plan
from tasks.intake.marks import with_kinds
from tasks.intake.schema import CLAIMS_OF, EXCHANGE_RATES, typed_table
from tasks.settings import Settings

_KEY = ["currency", "month"]
_MOST_LISTED = 6


def has_rates(settings: Settings) -> bool:
    """Tell whether the workspace has exchange rates, in its settings or in its source."""
    if settings.exchange_rates or EXCHANGE_RATES in settings.tables:
        return True
    engine = open_engine(settings.source_url, settings.workspace, "source_url")
    if engine.name not in ADAPTERS or ((file := database_file(engine)) and not file.exists()):
        return False
    with database_errors(engine, SOURCE), reading(engine) as connection:
        return EXCHANGE_RATES in Reader(connection).imported


@dataclass(frozen=True)
class RatesImport:
    """The table of rates `before` and `after` an import, with or without a file of them."""

    before: pd.DataFrame
    after: pd.DataFrame
    file: Upload | None

    @classmethod
    def of(
        cls, file: Upload | None, source: Reader | None, settings: Settings, replace: bool
    ) -> "RatesImport":
        """The file adds months and corrects rates. With `replace`, it is the whole table."""
        before = read_rates(source, settings, unasked=False) if source else None
        if before is None:
            before = typed(pd.DataFrame(), RATE_COLUMNS)[[*RATE_COLUMNS]]
        if file is None:
            return cls(before, before, None)
        after = file.rows if replace else pd.concat([file.rows, before]).drop_duplicates(_KEY)
        return cls(before, after.sort_values(_KEY), file)

    def add_to(self, plan: Plan, source: Reader | None, settings: Settings) -> None:
        if self.file is None:
            return
        both = self.after.merge(self.before, "outer", _KEY, suffixes=("", " was"))
        now, was = both["rate"], both["rate was"]
        added, removed = int(was.isna().sum()), int(now.isna().sum())
        changed = int((now != was).sum()) - added - removed
        unchanged = len(self.file.rows) - added - changed
        others = len(self.after) - len(self.file.rows)
        plan.changes += [ImportCounts(EXCHANGE_RATES, added, changed, removed, unchanged, others)]
        differing = set(both["currency"][now != was])
        plan.tables[EXCHANGE_RATES] = NewTable(self.after, differing, None)
        if source and differing:
            rates = (workspace_rates(settings, table) for table in (self.before, self.after))
            plan.notes += _on_restated(source, settings, *rates)


def _on_restated(
    source: Reader, settings: Settings, old: ExchangeRates, new: ExchangeRates
) -> Iterator[str]:
    """Warn of the stored lines that were paid at one rate, and now take another or have none."""
    for table, found in find_relations(source, settings).items():
        if table not in CLAIMS_OF.values() or CURRENCY not in found.rows.c:
            continue
        lines = typed_table(table, fetch(source.grouper, sa.select(kept(found.rows))))
        lines = with_dates(lines) if table == "claims" else with_kinds(lines)
        was, now = (Conversion.of(lines, rates).totals for rates in (old, new))
        if was.empty:
            continue
        paid = was["needed"] & ~was["pending"] & was["rate"].notna()
        now = now.reindex(was.index).assign(change=now["converted"] - was["converted"])
        for code, own in now[paid & (now["rate"] != was["rate"])].groupby("code"):
            months = some(sorted(set(own["month"])), _MOST_LISTED)
            effect = f"That restates what was paid by {own['change'].sum():+,.2f} {new.currency}."
            yield (
                f"Warning: this changes the rate of {code} for {months}, which "
                f"{plural(len(own), 'paid line uses', 'paid lines use')}. "
                + ("Some are left without a rate." if own["rate"].isna().any() else effect)
            )
