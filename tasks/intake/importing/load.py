"""Files into the source: all or nothing, and the same file twice changes nothing."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from lifecore.errors import InputError
from lifecore.records.bad_rows import bad_rows_error
from lifecore.records.tables import known_from, positions
from tasks.database import database_errors, open_engine, sqlite_file, writing
from tasks.intake.database.source import GO_ON, SOURCE
from tasks.intake.files.upload import Upload
from tasks.intake.importing.checks import find_faults, with_products
from tasks.intake.importing.merging import EVENT_DATES, ImportCounts, Mode, compare, covered, key_of
from tasks.intake.importing.tables import ImportedTables
from tasks.intake.nevada.chart import continuing
from tasks.intake.schema import BY_COHORT, BY_UNIT, COLUMNS, rules_of, typed_table
from tasks.settings import Settings

Reader = Callable[[str, Collection[str]], pd.DataFrame]


@dataclass
class Plan:
    """What an import does to the source."""

    products: set[str]
    tables: dict[str, tuple[pd.DataFrame, Collection[str]]] = field(default_factory=dict)
    """Each table's rows after the import, and the products whose rows differ."""
    changes: list[ImportCounts] = field(default_factory=list)
    set_aside: list[dict[str, object]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def import_uploads(uploads: Sequence[Upload], settings: Settings, mode: Mode = "update") -> Plan:
    files = {upload.table: upload.file for upload in uploads}
    related = {t for group in (BY_COHORT, BY_UNIT) if files.keys() & group for t in group}
    for table in sorted((related | files.keys()) & settings.tables.keys()):
        raise InputError(
            f"lifecore.toml maps {table} to your own database, which an import never changes. "
            f"Load the rows there yourself, or remove [tables.{table}]."
        )
    engine = open_engine(settings.source_url, settings.workspace, "source_url")
    plan = None
    if (file := sqlite_file(engine.url)) and not file.exists():
        # Connecting would leave an empty file behind a refused import.
        plan = _plan(uploads, lambda table, _: typed_table(table), settings, mode)
    with database_errors(engine, SOURCE), writing(engine) as connection:
        source = ImportedTables(connection)
        source.refuse_foreign(related | files.keys())
        if plan is None or source.own:
            plan = _plan(uploads, source.read, settings, mode)
        source.write(plan.tables, files, plan.set_aside, plan.products if mode == "replace" else ())
    return plan


def _plan(uploads: Sequence[Upload], read: Reader, settings: Settings, mode: Mode) -> Plan:
    given = {upload.table: upload for upload in uploads}
    if (claims := given.get("claims")) and claims.rows["product"].isna().any():
        units = [read("units", ()), *([given["units"].rows] if "units" in given else [])]
        given["claims"] = replace(claims, rows=with_products(claims.rows, pd.concat(units)))
    if not any(len(upload.rows) for upload in uploads):
        raise InputError(f"{uploads[0].file} has a header but no rows. Export it again.")
    plan = Plan({name for upload in given.values() for name in upload.rows["product"].dropna()})
    stored = {t: read(t, plan.products) if plan.products else typed_table(t) for t in COLUMNS}
    for frame in stored.values():
        frame.index = -1 - frame.index
    if (chart := given.get("cohorts")) and chart.from_chart and mode != "replace":
        given["cohorts"] = continuing(chart, stored["cohorts"])
    _leave_one_form(given, stored, mode, plan)

    gone = {table: covered(upload, stored[table], mode) for table, upload in given.items()}
    merged = stored | {t: pd.concat([given[t].rows, stored[t][~gone[t]]]) for t in given}
    rules = rules_of(settings, pd.DataFrame({"product": sorted(plan.products)}))
    faults = {table: found.dropna() for table, found in find_faults(merged, rules).items()}
    bad = [
        (given[t].origin(row)[0] if row >= 0 else _stored_place(t, stored[t].loc[row]), reason)
        for t, found in faults.items()
        for row, reason in zip(found.index, found, strict=True)
    ]
    if bad and settings.on_bad_rows == "stop":
        raise bad_rows_error(bad, f"Nothing was imported. {GO_ON}")
    for table, upload in given.items():
        found = faults[table][faults[table].index >= 0]
        _plan_table(upload, stored[table], gone[table], found, plan)
    if not any(change.added + change.changed + change.unchanged for change in plan.changes):
        raise bad_rows_error(bad, "No good row is left, so nothing was imported.")
    return plan


def _plan_table(
    upload: Upload, stored: pd.DataFrame, gone: np.ndarray, faults: pd.Series, plan: Plan
) -> None:
    key = key_of(upload)
    good, bad = upload.rows.drop(index=faults.index), upload.rows.loc[faults.index]
    # A bad row never takes the place of a good one that is stored.
    gone = gone & (
        (positions(bad[key], stored[key]) < 0) | (positions(good[key], stored[key]) >= 0)
    )
    counts, products = compare(stored[gone], good, key)
    kept = stored[~gone]
    plan.tables[upload.table] = pd.concat([kept, good], ignore_index=True), products
    plan.changes.append(ImportCounts(upload.table, *counts, kept=len(kept), set_aside=len(bad)))
    outside = kept["product"].isin(stored["product"][gone]).sum()
    if outside and upload.table in EVENT_DATES and not upload.from_chart:
        plan.notes.append(
            f"{outside:,} stored {upload.table} that {upload.file} does not cover were kept. "
            "If the file is the whole record, import it with --replace."
        )
    dated = bad.drop(columns="removal_date") if upload.table == "units" else bad
    days: list[date | None] = known_from(dated).astype("M8[D]").tolist()
    for row, product, reason, day in zip(bad.index, bad["product"], faults, days, strict=True):
        place, content = upload.origin(row)
        plan.set_aside.append(
            {
                "source_table": upload.table,
                "file": upload.file,
                "product": product,
                "place": place,
                "reason": reason,
                "content": content,
                "known_from": day,
            }
        )


def _leave_one_form(
    given: Mapping[str, Upload], stored: dict[str, pd.DataFrame], mode: Mode, plan: Plan
) -> None:
    """A product is held as cohorts or as units: in both, it would be counted twice."""
    for new, old in ((BY_COHORT, BY_UNIT), (BY_UNIT, BY_COHORT)):
        if new[0] not in given:
            continue
        twice = set(given[new[0]].rows["product"]) & set(stored[old[0]]["product"])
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
