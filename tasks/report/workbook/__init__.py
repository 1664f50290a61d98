"""Write a stored forecast as the workbook of the month-end close."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from itertools import chain
from pathlib import Path

from lifecore.errors import InputError
from tasks.report.audit.sheets import audit_sheets
from tasks.report.files import replace_file
from tasks.report.stored import StoredResults
from tasks.report.workbook.close_sheets import close_sheets
from tasks.report.workbook.summary import summary_of
from tasks.report.xlsx.book import write_sheets
from tasks.report.xlsx.seal import is_ours
from tasks.store.runs import Run
from tasks.store.store import Store


def write_workbook(
    store: Store, run: Run, path: Path, products: Sequence[str] = (), since: date | None = None
) -> Path:
    """With `products` it holds only those, and no total. `since` starts the period of the note."""
    StoredResults(store, run).require(products)
    if run.identity.kind != "forecast":
        raise InputError(
            f"Only a forecast has a workbook, and this is {run}. Give --output an .html file."
        )
    results = StoredResults(store, run, products)
    write = partial(
        write_sheets,
        sheets=chain(close_sheets(results), list(audit_sheets(results, since))),
        currency=results.currency,
        stamp=f"As of {run.identity.as_of}, from run {run.run_id}",
        summary=summary_of(results),
    )
    replace_file(path, write, is_ours, "a workbook as lifecore wrote it")
    return path
