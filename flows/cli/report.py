"""`lifecore report`: write a stored run as one HTML file, or as a workbook."""

from pathlib import Path

import typer

from flows.cli.options import flag
from flows.cli.show import RUN_HELP


def command(
    run: str | None = typer.Argument(None, help=f"{RUN_HELP} Default: the latest forecast."),
    products: list[str] | None = flag(
        "Draw this product, or keep only it in a workbook. May be repeated.", "--product"
    ),
    output: Path | None = flag(
        "An .html or .xlsx file. Default: HTML in report_dir.", metavar="FILE"
    ),
) -> None:
    """Write a stored run as an HTML page or an Excel workbook.

    For the workbook of the month-end close: lifecore report --output close.xlsx
    """
    from tasks.settings_loading import load_settings
    from tasks.store.store import open_store

    settings = load_settings()
    with open_store(settings, create=False) as store:
        chosen = store.resolve(run)
        if output and output.suffix.lower() == ".xlsx":
            from tasks.report.workbook import write_workbook

            print(write_workbook(store, chosen, output, products or ()))
        else:
            from tasks.report.html.write import write_report

            print(write_report(settings, store, chosen, path=output, products=products or ()))
