"""`lifecore runs`: list the stored runs."""

from flows.cli.options import FORMAT, flag, switch
from tasks.report.output import Format, print_rows, say
from tasks.store.run_tables import RunKind

PUBLISHED = (
    *("run_id", "kind", "as_of", "version", "created_at"),
    *("all_products", "products", "withheld", "alerts", "warnings"),
)
FAILED = ("kind", "as_of", "failed_at", "message")


def command(
    kind: RunKind | None = flag("Only runs of this kind."),
    failed: bool = switch("List the failed runs instead.", "--failed"),
    form: Format = FORMAT,
) -> None:
    """List the stored runs, oldest first."""
    from tasks.settings_loading import load_settings
    from tasks.store.migrate import NoStoreError
    from tasks.store.store import open_store

    try:
        with open_store(load_settings(), create=False) as store:
            health = [row for row in store.health() if kind in (None, row["kind"])]
    except NoStoreError as absence:
        say(str(absence))
        health = None
    status, columns = ("failed", FAILED) if failed else ("published", PUBLISHED)
    rows = [
        row | dict.fromkeys(("created_at", "failed_at"), row["ended_at"].replace(microsecond=0))
        for row in health or []
        if row["status"] == status
    ]
    if rows or form != "table":
        print_rows(rows, columns, form)
    if health is not None and not rows:
        say(f"There is no {status} {kind + ' ' if kind else ''}run.")
    if health and not failed and health[-1]["status"] == "failed":
        say("The last run failed. `lifecore runs --failed` says why.")
