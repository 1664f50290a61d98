"""`lifecore db`: look after the store."""

from dataclasses import asdict

import typer

from flows.cli.options import FORMAT, flag, switch
from tasks.report.output import Format, print_rows, say

command = typer.Typer(
    help="Upgrade the store, or verify it.", no_args_is_help=True, rich_markup_mode=None
)


@command.command()
def upgrade() -> None:
    """Create the store, or bring its schema up to this release."""
    from tasks.settings_loading import load_settings
    from tasks.store import migrate
    from tasks.store.connection import Database

    database = Database(load_settings())
    before, head = migrate.upgrade(database), migrate.revisions()[-1]
    if before is None:
        say(f"Created the store {database.place}, with schema {head}.")
    elif before == head:
        say(f"The store {database.place} is up to date, with schema {head}.")
    else:
        say(f"Upgraded the store {database.place} from schema {before} to {head}.")


@command.command()
def verify(
    repair: bool = switch("Mend a damaged copy from the intact one.", "--repair"),
    reference: str | None = flag(
        "Only this run: a number, kind or as-of date. "
        "Default: compare all runs, and recompute the last one published.",
        "--run",
        metavar="RUN",
    ),
    recomputing: bool = flag(
        "Recompute from the stored input.", "--recompute/--no-recompute", default=True
    ),
    form: Format = FORMAT,
) -> None:
    """Check the runs and the booked closes in SQL and Parquet, and recompute a run.

    The exit status is 1 if a problem remains.
    """
    from tasks.jobs.from_stored import recompute
    from tasks.jobs.job import code_version
    from tasks.jobs.libraries import libraries
    from tasks.settings_loading import load_settings
    from tasks.store.books.verify import verify_books
    from tasks.store.recompute import verify_recomputed
    from tasks.store.store import open_store
    from tasks.store.verify import verify_copies

    with open_store(load_settings(), create=False) as store:
        runs = store.runs() if reference is None else [store.resolve(reference)]
        findings = verify_copies(store.database, store.folder, runs, repair=repair)
        findings += verify_books(store.database, store.folder, repair=repair)
        mendable = not repair and any(finding.status == "problem" for finding in findings)
        if runs and recomputing:
            say(f"Recomputing {runs[-1]}.")
            findings += verify_recomputed(store, runs[-1], recompute, code_version(), libraries())
    if findings or form != "table":
        print_rows(list(map(asdict, findings)), ("run_id", "table", "status", "detail"), form)
    if problems := sum(finding.status == "problem" for finding in findings):
        cure = " Run `lifecore db verify --repair`." if mendable else ""
        say(f"{problems} {'problem remains' if problems == 1 else 'problems remain'}.{cure}")
        raise typer.Exit(1)
    say("The store is sound." if runs else "The store holds no run yet.")
