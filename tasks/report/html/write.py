"""Write a stored run as one self-contained HTML file."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from lifecore.errors import InputError
from tasks.report.files import replace_file
from tasks.report.html.backtest_page import backtest_page
from tasks.report.html.forecast_page import forecast_page
from tasks.report.html.notices import warnings_of
from tasks.report.html.page import Page, render
from tasks.report.html.recall_page import recall_page
from tasks.report.html.reserve_backtest_page import reserve_backtest_page
from tasks.report.stored import StoredResults
from tasks.settings import Settings
from tasks.store.runs import Run
from tasks.store.store import Store

_SUFFIXES = (".html", ".htm")


def write_report(
    settings: Settings,
    store: Store,
    run: Run,
    *,
    path: Path | None = None,
    products: Sequence[str] = (),
    since: date | None = None,
) -> Path:
    """If `products` are given, they alone get a section, in place of the most urgent.

    With `since`, the page has the note for the accounts from that date on.
    """
    results, kind = StoredResults(store, run), run.identity.kind
    results.require(products)
    if path is None:
        name = f"{kind}-{run.identity.as_of}-v{run.version}{'-selected' * bool(products)}.html"
        path = settings.workspace / settings.report_dir.expanduser() / name
    if path.suffix.lower() not in ("", *_SUFFIXES):
        raise InputError(
            f"{path} is not an HTML file or a workbook. Give --output a name that ends in .html "
            "or .xlsx."
        )
    if since and kind != "forecast":
        raise InputError(f"--since is for a close, and this is {run}. Name a forecast.")
    with store.database.snapshot():
        page = _page(results, products, settings.report_products, since)
    text = (part.encode(errors="replace") for part in render(page, run, results.currency))
    replace_file(path, lambda file: file.writelines(text), _is_page, "an HTML file")
    return path


def _page(results: StoredResults, products: Sequence[str], most: int, since: date | None) -> Page:
    if results.identity.kind == "forecast":
        return forecast_page(results, products, most, since)
    if results.identity.kind == "recall":
        page = recall_page(results)
    elif results.identity.replays_reserve:
        page = reserve_backtest_page(results, products, most)
    else:
        page = backtest_page(results, products, most)
    return replace(page, warnings=warnings_of(results))


def _is_page(path: Path) -> bool:
    """A slip of the hand must not put a report in the place of a database."""
    with path.open("rb") as file:
        start = file.read(100).strip().lower()
    return path.suffix.lower() in _SUFFIXES or not start or start.startswith(b"<!doctype html")
