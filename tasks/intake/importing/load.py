"""Files into the source: all or nothing, and the same file twice changes nothing."""

from collections.abc import Sequence

from lifecore.errors import InputError
from tasks.database import database_errors, database_file, open_engine, reading, writing
from tasks.dialects import adapter_for
from tasks.intake.database.snapshot import SOURCE
from tasks.intake.exchange import workspace_rates
from tasks.intake.files.upload import Upload
from tasks.intake.importing.plan import Plan
from tasks.intake.importing.planning import plan_import
from tasks.intake.importing.queries import StoredTables
from tasks.intake.importing.rates import RatesImport
from tasks.intake.importing.tables import ImportedTables
from tasks.intake.importing.window import Mode
from tasks.intake.schema import BY_COHORT, BY_UNIT, ENDS_ARE_DATES, EXCHANGE_RATES
from tasks.settings import Settings

LOCK = 0x6C696665


def import_uploads(
    uploads: Sequence[Upload],
    settings: Settings,
    mode: Mode = "update",
    *,
    same_units: bool | None = None,
    dry_run: bool = False,
) -> Plan:
    """Import the files, or with `dry_run` only work out what that would do.

    `same_units` says whether a serial or cohort that is stored under another name is the same one.
    """
    given = {upload.table for upload in uploads}
    related = given | {t for group in (BY_COHORT, BY_UNIT) if given & {*group} for t in group}
    for table in sorted(related & settings.tables.keys()):
        raise InputError(
            f"lifecore.toml maps {table} to your own database, which an import never changes. "
            f"Load the rows there yourself, or remove [tables.{table}]."
        )
    engine = open_engine(settings.source_url, settings.workspace, "source_url", writes=not dry_run)
    if not adapter_for(engine.name).was_run:
        raise InputError(
            f"An import writes only to SQLite, PostgreSQL, MariaDB or DuckDB, and source_url names "
            f"{engine.name}. Load the rows there yourself and map them under [tables] in "
            "lifecore.toml, or import into another source_url."
        )
    records = [upload for upload in uploads if upload.table != EXCHANGE_RATES]
    of_rates = next((upload for upload in uploads if upload.table == EXCHANGE_RATES), None)

    def planned(source: ImportedTables | None, stored: StoredTables) -> Plan:
        # Beside other files, --replace is about their products.
        rates = RatesImport.of(of_rates, source, settings, mode == "replace" and not records)
        plan = Plan(set(), {})
        if records:
            after = workspace_rates(settings, rates.after)
            plan = plan_import(records, stored, settings, mode, same_units, after)
        rates.add_to(plan, source, settings)
        return plan

    plan = None
    if (file := database_file(engine)) and not file.exists():
        # Connecting would leave an empty file behind a refused import.
        plan = planned(None, StoredTables())
        if dry_run:
            return plan
    transaction = reading(engine) if dry_run else writing(engine, LOCK)
    with database_errors(engine, SOURCE), transaction as connection:
        source = ImportedTables(connection)
        source.refuse_foreign(related)
        if plan is None or source.imported:
            stored = source.stored(given)
            plan = planned(source, stored)
            has_ends = any("warranty_end" in names for names in stored.columns.values())
            if has_ends and ENDS_ARE_DATES not in source.tables:
                plan.notes.append("Warning: from now on, the stored warranty_end ends the cover.")
        if not dry_run:
            source.write(plan, plan.products if mode == "replace" else ())
    return plan
