"""`lifecore report`: write a stored run as one HTML file, or as a workbook."""

from pathlib import Path

import typer

from flows.cli.options import flag
from flows.cli.show import RUN_HELP
from tasks.dates import parse_date
from tasks.report.output import say


def command(
    run: str | None = typer.Argument(None, help=f"{RUN_HELP} Default: the latest forecast."),
    products: list[str] | None = flag(
        "Draw this product, or keep only it in a workbook. May be repeated.", "--product"
    ),
    since: str | None = flag(
        "Add the note for the accounts, for the closes after this date.", metavar="DATE"
    ),
    output: Path | None = flag(
        "An .html or .xlsx file. Default: HTML in report_dir.", metavar="FILE"
    ),
) -> None:
    """Write a stored run as an HTML page or an Excel workbook.

    For the workbook of the month-end close: lifecore report --output close.xlsx

    A date that is booked is shown from the booked run, unless you name a number or a version.
    """
    from tasks.report.stored import booked_run_of
    from tasks.settings_loading import load_settings
    from tasks.store.runs import names_one_run
    from tasks.store.store import open_store

    settings, start = load_settings(), None if since is None else parse_date(since, "--since")
    with open_store(settings, create=False) as store:
        named = store.resolve(run)
        chosen = named if names_one_run(run) else booked_run_of(store, named) or named
        if chosen != named:
            say(f"Showing {chosen}, which is booked. For the later one, name run {named.run_id}.")
        if output and output.suffix.lower() == ".xlsx":
            from tasks.report.workbook import write_workbook

            print(write_workbook(store, chosen, output, products or (), start))
        else:
            from tasks.report.html.write import write_report

            only = products or ()
            print(write_report(settings, store, chosen, path=output, products=only, since=start))
