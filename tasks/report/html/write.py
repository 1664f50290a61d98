"""Write a stored run as one self-contained HTML file."""

import os
import uuid
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from lifecore.errors import InputError
from tasks.report.html.backtest_page import backtest_page
from tasks.report.html.forecast_page import forecast_page
from tasks.report.html.page import render
from tasks.report.html.recall_page import recall_page
from tasks.report.stored import StoredResults
from tasks.settings import Settings
from tasks.store.runs import Run
from tasks.store.store import Store


def write_report(
    settings: Settings,
    store: Store,
    run: Run,
    *,
    path: Path | None = None,
    products: Sequence[str] = (),
) -> Path:
    """`products` get the charts, in place of the `report_products` most urgent."""
    results, kind = StoredResults(store, run), run.identity.kind
    results.require(products)
    if path is None:
        name = f"{kind}-{run.identity.as_of}-v{run.version}{'-selected' * bool(products)}.html"
        path = settings.workspace / settings.report_dir.expanduser() / name
    if kind == "recall":
        page = recall_page(results)
    else:
        make = forecast_page if kind == "forecast" else backtest_page
        page = make(results, products, settings.report_products)
    try:
        _replace(Path(os.path.realpath(path.expanduser())), render(page, run))
    except OSError as error:
        raise InputError(
            f"Cannot write the report {path}: {error.strerror}. "
            "Give another place with --output or report_dir."
        ) from None
    return path


def _replace(path: Path, text: Iterable[str]) -> None:
    """A reader sees the old file or the whole new one."""
    if path.exists() and not (path.is_file() and _is_page(path)):
        raise InputError(f"{path} exists and is not an HTML file. Give --output a new file's name.")
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with unfinished.open("x", encoding="utf-8", errors="replace") as file:
            file.writelines(text)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        with suppress(OSError):
            unfinished.unlink()


def _is_page(path: Path) -> bool:
    """A slip of the hand must not put a report in the place of a database."""
    with path.open("rb") as file:
        start = file.read(100).strip().lower()
    return (
        path.suffix.lower() in (".html", ".htm") or not start or start.startswith(b"<!doctype html")
    )
