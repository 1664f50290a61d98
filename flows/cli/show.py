"""`lifecore show`: print a stored run."""

import typer

from flows.cli.options import FORMAT, PRODUCTS, flag
from tasks.report.output import Format, say

RUN_HELP = (
    "A run's number from `lifecore runs`, its as-of date, its kind (forecast, recall or backtest), "
    "or kind:date:version."
)


def command(
    run: str | None = typer.Argument(None, help=f"{RUN_HELP} Default: the newest run."),
    products: list[str] | None = PRODUCTS,
    table: str | None = flag("Print this stored table, such as fits.", metavar="NAME"),
    form: Format = FORMAT,
) -> None:
    """Print a stored run."""
    from tasks.report.stored import StoredResults, newest_with
    from tasks.report.terminal import print_results, print_stored_table
    from tasks.settings_loading import load_settings
    from tasks.store.store import open_store

    products = products or []
    with open_store(load_settings(), create=False) as store:
        chosen = newest_with(store, products) if run is None else store.resolve(run)
        StoredResults(store, chosen).require(products)
        results = StoredResults(store, chosen, products)
        say(f"Showing {chosen}.")
        if table is None:
            print_results(results, form)
        else:
            print_stored_table(results, table, form)
