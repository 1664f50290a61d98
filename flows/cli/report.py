"""`lifecore report`: write a stored run as one HTML file."""

from pathlib import Path
from typing import Annotated

import typer

from flows.cli.show import RUN_HELP


def command(
    run: Annotated[
        str | None, typer.Argument(help=f"{RUN_HELP} Default: the latest forecast.")
    ] = None,
    products: Annotated[
        list[str] | None,
        typer.Option("--product", help="Draw the charts of this product. May be repeated."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: a file in report_dir.")
    ] = None,
) -> None:
    """Write a stored run as one self-contained HTML file, and print its path."""
    from tasks.report.html.write import write_report
    from tasks.settings import load_settings
    from tasks.store.store import open_store

    settings = load_settings()
    with open_store(settings, create=False) as store:
        print(
            write_report(settings, store, store.resolve(run), path=output, products=products or ())
        )
