"""Files into the source: all or nothing, and the same file twice changes nothing."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lifecore.arrays import Flags
from lifecore.errors import InputError
from lifecore.records.bad_rows import bad_rows_error
from lifecore.records.joins import positions
from lifecore.records.wording import plural
from tasks.database import database_errors, database_file, open_engine, writing
from tasks.dialects import adapter_for
from tasks.intake import schema
from tasks.intake.claims import lacks_owner, with_dates, with_owners
from tasks.intake.database.snapshot import SOURCE
from tasks.intake.database.source import GO_ON
from tasks.intake.files.upload import Upload
from tasks.intake.importing.accounting import file_items
from tasks.intake.importing.checks import find_faults, with_products
from tasks.intake.importing.keys import Keys, match_rows, possibly_reposted
from tasks.intake.importing.merging import EVENT_DATES, ImportCounts, Mode, compare, covered
from tasks.intake.importing.set_aside import Aside, set_aside
from tasks.intake.importing.tables import ImportedTables
from tasks.intake.ledger import Entry, reconcile
from tasks.intake.nevada.chart import continuing
from tasks.intake.schema import BY_COHORT, BY_UNIT, COLUMNS, is_kept, kept_rows, only, typed_table
from tasks.settings import Settings

ReadTable = Callable[[str, Collection[str], Collection[str]], pd.DataFrame]
"""`ImportedTables.read`, or its like for a source that does not exist yet."""
LOCK = 0x6C696665


@dataclass
class Plan:
    """What an import does to the source."""

    products: set[str]
    tables: dict[str, tuple[pd.DataFrame, Collection[str | None]]] = field(default_factory=dict)
    """Each table's rows after the import, and the products whose rows differ."""
    changes: list[ImportCounts] = field(default_factory=list)
    aside: dict[str, Aside] = field(default_factory=dict)
    ledger: Sequence[Entry] = ()
    notes: list[str] = field(default_factory=list)

    @property
    def set_aside(self) -> list[dict[Hashable, Any]]:
        return [row for aside in self.aside.values() for row in aside.rows.to_dict("records")]


def import_uploads(uploads: Sequence[Upload], settings: Settings, mode: Mode = "update") -> Plan:
    related = {upload.table for upload in uploads}
    related |= {t for group in (BY_COHORT, BY_UNIT) if related & {*group} for t in group}
    for table in sorted(related & settings.tables.keys()):
        raise InputError(
            f"lifecore.toml maps {table} to your own database, which an import never changes. "
            f"Load the rows there yourself, or remove [tables.{table}]."
        )
    engine = open_engine(settings.source_url, settings.workspace, "source_url", writes=True)
    if not adapter_for(engine.name).was_run:
        raise InputError(
            f"An import writes only to SQLite, PostgreSQL, MariaDB or DuckDB, and source_url names "
            f"{engine.name}. Load the rows there yourself and map them under [tables] in "
            "lifecore.toml, or import into another source_url."
        )
    plan = None
    if (file := database_file(engine)) and not file.exists():
        # Connecting would leave an empty file behind a refused import.
        plan = _plan(uploads, lambda table, *_: typed_table(table), settings, mode)
    with database_errors(engine, SOURCE), writing(engine, LOCK) as connection:
        source = ImportedTables(connection)
        source.refuse_foreign(related)
        if plan is None or source.imported:
            plan = _plan(uploads, source.read, settings, mode)
        source.write(plan.tables, plan.aside.values(), plan.products if mode == "replace" else ())
    return plan


def _plan(uploads: Sequence[Upload], read: ReadTable, settings: Settings, mode: Mode) -> Plan:
    given = {upload.table: upload for upload in uploads}
    if "claims" in given:
        given["claims"] = _owned_claims(given, read)
    if not any(len(upload.rows) for upload in uploads):
        raise InputError(f"{uploads[0].file} has a header but no rows. Export it again.")
    plan = Plan({name for upload in given.values() for name in upload.rows["product"].dropna()})
    if (claims := given.get("claims")) and claims.by_serial and mode != "replace":
        plan.products |= _former_products(claims.rows, read, plan.products)
    stored = {t: read(t, plan.products, ()) if plan.products else typed_table(t) for t in COLUMNS}
    for frame in stored.values():
        frame.index = -1 - frame.index
    if (chart := given.get("cohorts")) and chart.from_chart and mode != "replace":
        given["cohorts"] = continuing(chart, stored["cohorts"])
    _leave_one_form(given, stored, mode, plan)

    keys = {table: match_rows(upload, stored[table]) for table, upload in given.items()}
    gone = {t: covered(upload, stored[t], keys[t], mode) for t, upload in given.items()}
    merged = stored | {t: _joined(given[t].rows, stored[t][~gone[t]]) for t in given}
    merged["claims"] = with_dates(merged["claims"])
    rules = schema.rules_of(settings, pd.DataFrame({"product": sorted(plan.products)}))
    faults = {t: rows.dropna() for t, rows in find_faults(kept_rows(merged), rules).items()}
    bad = (
        (given[t].origin(row)[0] if row >= 0 else _stored_place(t, stored[t].loc[row]), fault)
        for t in faults
        for row, fault in zip(faults[t].index, faults[t], strict=True)
    )
    if any(map(len, faults.values())) and settings.on_bad_rows == "stop":
        raise bad_rows_error(bad, f"Nothing was imported. {GO_ON}")
    for table, upload in given.items():
        of_file = faults[table][faults[table].index >= 0]
        _plan_table(upload, stored[table], keys[table], gone[table], of_file, plan)
    if not any(change.added + change.changed + change.unchanged for change in plan.changes):
        raise bad_rows_error(bad, "No good row is left, so nothing was imported.")
    stored |= {table: rows for table, (rows, _) in plan.tables.items()}
    plan.ledger = reconcile(file_items(stored, plan.aside, settings))
    return plan


def _owned_claims(given: Mapping[str, Upload], read: ReadTable) -> Upload:
    claims = given["claims"]
    rows = claims.rows
    if lacks_owner(rows).any():
        rows = with_owners(rows, read("claims", (), ("product", "claim", "serial")))
    if rows["product"].isna().any():
        units = read("units", (), ("product", "serial", schema.FILTERED))
        if "units" in given:
            new, key = given["units"].rows, ["product", "serial"]
            units = _joined(new, units[positions(new[key], units[key]) < 0])
        rows = with_products(rows, units, claims.part_may_be_product)
    return replace(claims, rows=rows, by_serial=bool(claims.rows["product"].isna().all()))


def _former_products(lines: pd.DataFrame, read: ReadTable, products: set[str]) -> set[str]:
    """Find the other products under which some of these claim numbers are stored."""
    if (numbers := lines["claim"].dropna()).empty:
        return set()
    if not (others := set(read("units", (), ("product",))["product"].dropna()) - products):
        return set()
    stored = read("claims", others, ("product", "claim"))
    return set(stored["product"][stored["claim"].isin(numbers)].dropna())


def _plan_table(
    upload: Upload, stored: pd.DataFrame, keys: Keys, gone: Flags, faults: pd.Series, plan: Plan
) -> None:
    is_good = ~upload.rows.index.isin(faults.index)
    good = only(upload.rows, is_good)
    # A bad row never takes the place of a good one that is stored.
    only_bad = np.isin(keys.stored, keys.new[~is_good]) & ~np.isin(keys.stored, keys.new[is_good])
    gone = gone & ~(only_bad & (not upload.whole))
    counts, products = compare(only(stored, gone), good, Keys(keys.new[is_good], keys.stored[gone]))
    kept = stored[~gone]
    plan.tables[upload.table] = _joined(kept, good), products
    plan.changes.append(ImportCounts(upload.table, *counts, kept=len(kept), set_aside=len(faults)))
    plan.aside[upload.table] = set_aside(upload, faults, np.sum(~gone & ~only_bad) > gone.sum())
    if again := possibly_reposted(upload, keys, kept):
        plan.notes.append(
            f"Warning: {plural(again, 'new line has', 'new lines have')} the amount of an earlier "
            "line of the same claim, and both count. If they are the same line, import the whole "
            "record with --replace."
        )
    outside = kept["product"].isin(stored["product"][gone]).sum()
    if outside and upload.table in EVENT_DATES and not upload.from_chart:
        plan.notes.append(
            f"{outside:,} stored {upload.table} that {upload.file} does not cover were kept. "
            "If the file is the whole record, import it with --replace."
        )


def _joined(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """Join two frames, without a copy of a large file when nothing is stored yet."""
    for rows, other in ((first, second), (second, first)):
        if other.empty and set(other.columns) <= set(rows.columns):
            return rows
    return pd.concat([first, second])


def _leave_one_form(
    given: Mapping[str, Upload], stored: dict[str, pd.DataFrame], mode: Mode, plan: Plan
) -> None:
    """A product is held as cohorts or as units: in both, it would be counted twice."""
    for new, old in ((BY_COHORT, BY_UNIT), (BY_UNIT, BY_COHORT)):
        if new[0] not in given:
            continue
        both = given[new[0]].rows, stored[old[0]]
        twice = set.intersection(*(set(rows["product"][is_kept(rows)].dropna()) for rows in both))
        if twice and mode != "replace":
            raise InputError(
                f"The source holds {min(twice)} as {old[0]}, and {new[0]} would count it twice. "
                "Import with --replace, or under another product name."
            )
        for table in old:
            goes = stored[table]["product"].isin(twice)
            if goes.any():
                stored[table] = stored[table][~goes]
                plan.tables[table] = stored[table], twice
                plan.changes.append(ImportCounts(table, 0, 0, int(goes.sum()), 0, 0, 0))


def _stored_place(table: str, row: pd.Series) -> str:
    names = [f"{key} {row[key]}" for key in ("product", "cohort", "serial") if key in row]
    return ", ".join([f"Stored {table}", *names])
