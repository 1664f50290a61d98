"""`lifecore demo`: a simulated company, start to finish."""

import os
from dataclasses import replace
from pathlib import Path

from tasks.dates import as_of_date, end_of_last_month
from tasks.report.output import print_text, say

QUERY = """\
SELECT product, cost_lower, cost_expected, cost_upper FROM latest_warranty_reserve
WHERE part = 'total' AND level = 0.9"""
ACCEPTED = "The company is simulated, and its few bad rows are there on purpose."


def command() -> None:
    """Try lifecore on a simulated company, in a new folder.

    It works out the reserve for two months, finds the part that fails too often, books both
    closes, and writes the report and the workbook. One part has a longer cover, and some claims
    wait for approval.
    """
    from flows import launch
    from tasks.demo import PUMP, RECALL_COST, new_folder, write_company
    from tasks.intake.importing.load import import_uploads
    from tasks.intake.importing.request import ImportRequest, read_uploads
    from tasks.jobs.request import RecallOptions, Request
    from tasks.report.html.write import write_report
    from tasks.report.tables.booking_tables import balance, journal
    from tasks.report.tables.table import print_tables
    from tasks.report.terminal import print_reserve
    from tasks.report.workbook import write_workbook
    from tasks.settings_loading import load_settings
    from tasks.store.books.booking import book
    from tasks.store.store import open_store

    # The environment may name the user's real databases, which simulated rows must never reach.
    for name in [name for name in os.environ if name.upper().startswith("LIFECORE_")]:
        if name != "LIFECORE_WORKERS":
            del os.environ[name]
    as_of, folder = as_of_date(None), new_folder(Path.cwd())
    say(f"Simulating a company with three products in {folder.name}/. All its data are simulated.")
    files = write_company(folder, as_of)
    settings = load_settings(folder)
    import_uploads(read_uploads(ImportRequest(files), settings), settings)

    suspicion = RecallOptions(product=PUMP, scan=True, recall_cost=RECALL_COST)
    days = end_of_last_month(as_of), as_of
    closes = (Request(as_of=day) for day in days)
    for outcome in launch.publish(settings, [*closes, Request(as_of=as_of, options=suspicion)]):
        with outcome.results(settings) as results:
            if outcome.identity.kind == "recall":
                print_text(results.rows("recall_answers")[0]["summary"])
            elif outcome.identity.as_of == as_of:
                print_reserve(results, "table", what_if=False)
        for message in replace(outcome, remarks=()).messages():
            say(message)
    with open_store(settings, create=False) as store:
        *_, booked = (book(store, settings, day, "demo", ACCEPTED) for day in days)
        print()
        print_tables([balance(booked.close), journal(booked.journal, "Journal", settings.currency)])
        run = store.resolve(None)
        write_report(settings, store, run)  # It now shows the close as booked.
        say(f"Workbook: {write_workbook(store, run, folder / 'close.xlsx')}")
    print(f"\nThe simulated forecasts are in {folder.name}/forecasts.db (SQLite). Try:\n")
    print(f"{QUERY};\n")
    print(f"Or go on with: cd {folder.name} && lifecore show forecast --product '{PUMP}'")
