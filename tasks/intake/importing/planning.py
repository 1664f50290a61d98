"""Working out what files do to the stored rows, before anything is written."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lifecore.arrays import Flags
from lifecore.errors import InputError
from lifecore.records.bad_rows import bad_rows_error
from lifecore.records.exchange_rates import ExchangeRates
from lifecore.records.tables import Fault, Tables
from tasks.intake.claims import with_dates
from tasks.intake.database.source import GO_ON
from tasks.intake.files.upload import Upload
from tasks.intake.importing.accounting import file_items, moved_outside, stored_cost
from tasks.intake.importing.checks import find_faults
from tasks.intake.importing.converted import in_one_currency, on_rates
from tasks.intake.importing.doubles import check_new_lines
from tasks.intake.importing.keys import Keys, compare, match_rows
from tasks.intake.importing.numbers import written_out
from tasks.intake.importing.owners import aligned
from tasks.intake.importing.plan import ImportCounts, NewTable, Plan
from tasks.intake.importing.product_groups import ImportedGroups
from tasks.intake.importing.queries import StoredTables
from tasks.intake.importing.set_aside import set_aside
from tasks.intake.importing.stored import (
    ReadTooLittleError,
    Stored,
    products_of,
    read_stored,
    serials_to_read,
)
from tasks.intake.importing.window import EVENT_DATES, Mode, covered
from tasks.intake.ledger import reconcile
from tasks.intake.marks import with_kinds
from tasks.intake.nevada.chart import continuing
from tasks.intake.schema import (
    BY_COHORT,
    BY_UNIT,
    HAS_ATTRIBUTES,
    is_kept,
    joined,
    kept_rows,
    only,
    rules_of,
)
from tasks.settings import Settings


def plan_import(
    uploads: Sequence[Upload],
    source: StoredTables,
    settings: Settings,
    mode: Mode,
    same_units: bool | None,
    rates: ExchangeRates,
) -> Plan:
    """Plan on as few stored rows as may do, and start again with more whenever those do not."""
    if not any(len(upload.rows) for upload in uploads):
        raise InputError(f"{uploads[0].file} has a header but no rows. Export it again.")
    # Their notes so far have been shown. Those that they gain from here on go into the plan.
    given = {upload.table: replace(written_out(upload), notes=()) for upload in uploads}
    serials: Collection[str] | None = None if mode == "replace" else serials_to_read(source, given)
    while True:
        try:
            stored = read_stored(source, given, serials)
            return _Planner(given, stored, settings, mode, same_units, rates).finished()
        except ReadTooLittleError as more:
            serials = more.serials


class _Planner:
    """Holds the stored rows as they were `before`, and as `rows` under their new products."""

    def __init__(
        self,
        files: Mapping[str, Upload],
        stored: Stored,
        settings: Settings,
        mode: Mode,
        same_units: bool | None,
        rates: ExchangeRates,
    ) -> None:
        self.stored, self.settings, self.mode, self.rates = stored, settings, mode, rates
        self.given, moves = aligned(files, stored, same_units, mode == "replace")
        self.plan = Plan(products_of(self.given), moves.renamed)
        self.plan.notes += (note for upload in self.given.values() for note in upload.notes)
        self.plan.notes += (
            f'Warning: the settings under [products."{was}"] do not apply to {now}. Rename them.'
            for was, now in moves.renamed.items()
            if was in settings.products and now not in settings.products
        )
        self.before = stored.tables
        self.rows = {table: moves.applied(table, rows) for table, rows in self.before.items()}
        self.unread = {table: stored.unread(table, self.plan.products) for table in self.rows}

    def finished(self) -> Plan:
        given, rows, plan = self.given, self.rows, self.plan
        if (chart := given.get("cohorts")) and chart.from_chart and self.mode != "replace":
            given["cohorts"] = continuing(chart, rows["cohorts"])
        self._leave_one_form()
        keys = {table: match_rows(upload, rows[table]) for table, upload in given.items()}
        gone = {table: self._covered(table, keys[table]) for table in given}
        groups = ImportedGroups.of(self.stored, given, self.settings)
        staying = {t: rows[t][~gone[t]] if t in gone else rows[t] for t in rows}
        of_files = {table: upload.rows for table, upload in given.items()}
        self.settings = self.settings.in_groups(groups.by_product(staying, of_files))
        faults = self._faults(gone, staying)
        if any(map(len, faults.values())) and self.settings.on_bad_rows == "stop":
            raise bad_rows_error(self._placed(faults), f"Nothing was imported. {GO_ON}")
        plan.notes += self._on_bad_stored_rows(faults)
        for table in given:
            of_file = faults[table][faults[table].index >= 0]
            self._merge(table, keys[table], gone[table], of_file)
        if not any(change.added + change.changed + change.unchanged for change in plan.changes):
            advice = "No good row is left, so nothing was imported."
            raise bad_rows_error(self._placed(faults), advice)
        for table in (table for table in rows if table not in plan.tables):
            was, now = self._moved(table, rows[table])
            if len(now):
                self._store(table, rows[table], [was, now])
                kept = int(self._is_ours(rows[table]).sum()) + self.unread[table] - len(now)
                plan.changes.append(ImportCounts(table, changed=len(now), kept=kept))
        after = rows | {table: new.rows for table, new in plan.tables.items()}
        if given.keys() & HAS_ATTRIBUTES:
            plan.notes += groups.checked(after, plan.products)
        plan.notes += on_rates(after, plan.aside, self.rates)
        after, before = (in_one_currency(tables, self.rates) for tables in (after, self.before))
        plan.removed = {table: before[table].loc[old.index] for table, old in plan.removed.items()}
        plan.ledger = reconcile(file_items(after, plan.aside, self.settings, self.rates))
        for owner in {one.table for one in plan.changes if one.changed} & {"cohorts", "units"}:
            plan.notes += moved_outside(rows, after, owner, self.settings)
        plan.cost_change = round(stored_cost(after) - stored_cost(before), 2) + 0.0
        return plan

    def _covered(self, table: str, keys: Keys) -> Flags:
        """Flag the stored rows that go. Of another product, they are only those that it repeats."""
        rows = self.rows[table]
        wanted = self._is_ours(rows) | (keys.stored >= 0)
        gone, keys = wanted.copy(), Keys(keys.new, keys.stored[wanted])
        gone[wanted] = covered(self.given[table], only(rows, wanted), keys, self.mode, self.stored)
        return gone

    def _faults(self, gone: Mapping[str, Flags], staying: Tables) -> dict[str, pd.Series]:
        """Check the tables as the import would leave them, for the products that it touches."""
        touched = (self.rows[table]["product"][gone[table]].dropna() for table in gone)
        products, merged, stand_ins = self.plan.products.union(*touched), {}, {}
        for table, rows in staying.items():
            merged[table] = only(rows, rows["product"].isin(products).to_numpy())
            if self.unread[table]:
                stand_ins[table] = self.stored.stand_ins(table, self.plan.products, merged[table])
        merged |= {table: joined(file.rows, merged[table]) for table, file in self.given.items()}
        merged["claims"] = with_dates(merged["claims"])
        merged["failures"] = with_kinds(merged["failures"])
        merged |= {table: joined(merged[table], rows) for table, rows in stand_ins.items()}
        rules = rules_of(self.settings, pd.DataFrame({"product": sorted(products)}))
        counting = in_one_currency(kept_rows(merged), self.rates)
        faults = {table: rows.dropna() for table, rows in find_faults(counting, rules).items()}
        # A claim that stands in for others has no unit, so its faults mean nothing.
        faults["claims"] = faults["claims"][faults["claims"].index >= -len(self.before["claims"])]
        # Only unread rows can show a stored unit to be in the minority, or date a stored line.
        lines = merged["claims"].loc[faults["claims"].index[faults["claims"].index < 0]]
        undated = lines["failure_date"].isna() & lines["age"].isna()
        if undated.any() or (faults["units"].index < 0).any():
            self.stored.require_whole_products()
        return faults

    def _placed(self, faults: Mapping[str, pd.Series]) -> Iterator[tuple[str, Fault]]:
        for table in faults:
            for label, fault in zip(faults[table].index, faults[table], strict=True):
                if label >= 0:
                    yield self.given[table].origin(label)[0], fault
                else:
                    row = self.rows[table].loc[label]
                    names = [f"{k} {row[k]}" for k in ("product", "cohort", "serial") if k in row]
                    yield ", ".join([f"Stored {table}", *names]), fault

    def _on_bad_stored_rows(self, faults: Mapping[str, pd.Series]) -> Iterator[str]:
        """Warn of the stored rows that are bad as the import leaves them."""
        for table, found in faults.items():
            stored = self._placed({table: found[found.index < 0]})
            if bad := [f"{at}: {why}" for at, why in stored if why.code in ("invalid", "orphan")]:
                yield f"Warning: {len(bad):,} of the stored {table} can no longer count. {bad[0]}."

    def _merge(self, table: str, keys: Keys, gone: Flags, faults: pd.Series) -> None:
        """Put a file's good rows in the place of the stored ones that it covers."""
        upload, rows, plan = self.given[table], self.rows[table], self.plan
        is_good = ~upload.rows.index.isin(faults.index)
        good = only(upload.rows, is_good)
        # A bad row never takes the place of a good one that is stored.
        only_bad = np.isin(keys.stored, keys.new[~is_good])
        only_bad &= ~np.isin(keys.stored, keys.new[is_good])
        gone = gone & ~(only_bad & (not upload.whole))
        old = self.before[table].loc[rows.index[gone]]
        paired = Keys(keys.new[is_good], keys.stored[gone])
        counts, differing, plan.removed[table] = compare(table, old, good, paired)
        staying = rows[~gone]
        if table == "claims":
            added = is_good & ~np.isin(keys.new, keys.stored)
            others = rows[~gone & (keys.stored < 0)]
            plan.notes += check_new_lines(upload, added, others, self.mode != "update")
        self._store(table, joined(staying, good), [*differing, *self._moved(table, staying)])
        kept = int(self._is_ours(staying).sum()) + self.unread[table]
        plan.changes.append(replace(counts, kept=kept, set_aside=len(faults)))
        plan.aside[table] = set_aside(upload, faults, kept - only_bad.sum() > gone.sum())
        if table in EVENT_DATES and not upload.from_chart and gone.any():
            overlapping = {*rows["product"][gone].dropna()} & plan.products
            outside = staying["product"].isin(overlapping).sum()
            outside += self.stored.unread(table, overlapping) if self.unread[table] else 0
            if outside:
                plan.notes.append(
                    f"{outside:,} stored {table} that {upload.file} does not cover were kept. "
                    "If the file is the whole record, import it with --replace."
                )

    def _is_ours(self, rows: pd.DataFrame) -> Flags:
        """Flag the rows of the files' products, and those without a product."""
        return (rows["product"].isin(self.plan.products) | rows["product"].isna()).to_numpy()

    def _moved(self, table: str, rows: pd.DataFrame) -> list[pd.DataFrame]:
        """Return those of the stored rows that have another product now, as they were and are."""
        before = self.before[table].loc[rows.index]
        moved = rows["product"].notna() & (before["product"] != rows["product"])
        return [before[moved], rows[moved]]

    def _store(self, table: str, rows: pd.DataFrame, differing: Sequence[pd.DataFrame]) -> None:
        products = {name for part in differing for name in part["product"].unique()}
        in_part = table in BY_UNIT and self.stored.serials is not None
        serials = {serial for part in differing for serial in part["serial"]} if in_part else None
        self.plan.tables[table] = NewTable(rows, products, serials)

    def _leave_one_form(self) -> None:
        """A product is held as cohorts or as units: in both, it would be counted twice."""
        for new, old in ((BY_COHORT, BY_UNIT), (BY_UNIT, BY_COHORT)):
            if new[0] not in self.given:
                continue
            both = self.given[new[0]].rows, self.rows[old[0]]
            in_file, stored = (rows["product"][is_kept(rows)].dropna().unique() for rows in both)
            twice = {*in_file} & {*stored}
            if twice and self.mode != "replace":
                raise InputError(
                    f"The source holds {min(twice)} as {old[0]}, and {new[0]} would count it "
                    "twice. Import with --replace, or under another product name."
                )
            for table in old:
                goes = self.rows[table]["product"].isin(twice)
                if goes.any():
                    self.plan.removed[table] = self.before[table][goes]
                    self.rows[table] = self.rows[table][~goes]
                    self._store(table, self.rows[table], [self.before[table][goes]])
                    self.plan.changes.append(ImportCounts(table, removed=int(goes.sum())))
