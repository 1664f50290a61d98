"""`lifecore diff`: what changed between two runs."""

import typer

from flows.cli.options import FORMAT, PRODUCTS
from flows.cli.show import RUN_HELP
from tasks.report.output import Format


def command(
    first: str | None = typer.Argument(None, metavar="[RUN]", help=RUN_HELP),
    second: str | None = typer.Argument(None, metavar="[RUN]", help="The run to compare it with."),
    products: list[str] | None = PRODUCTS,
    form: Format = FORMAT,
) -> None:
    """Show what changed between two runs.

    It compares their data, settings, code, fitted curves and figures. If you name one run, it is
    compared with the one before it. If you name none, the newest two forecasts are compared.
    """
    from tasks.report.diff.runs import choose_pair, print_diff
    from tasks.settings_loading import load_settings
    from tasks.store.store import open_store

    with open_store(load_settings(), create=False) as store:
        print_diff(*choose_pair(store, first, second, products or []), form)
