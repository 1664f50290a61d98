"""`lifecore demo`: a simulated company, start to finish."""

import os
from pathlib import Path

from tasks.dates import as_of_date
from tasks.report.output import say

QUERY = """\
SELECT product, lower, expected, upper FROM latest_forecast
WHERE scope = 'cumulative' AND step = 12 AND level = 0.9"""


def command() -> None:
    """Forecast a simulated company, and find its bad batch. It works in a new folder."""
    from flows import launch
    from tasks.demo import PUMP, new_folder, write_company
    from tasks.intake.importing.load import import_uploads
    from tasks.intake.importing.request import ImportRequest, read_uploads
    from tasks.jobs.request import RecallOptions, Request
    from tasks.report.terminal import print_run
    from tasks.settings import load_settings

    # The environment may name the user's real databases, which simulated rows must never reach.
    for name in [name for name in os.environ if name.upper().startswith("LIFECORE_")]:
        if name != "LIFECORE_WORKERS":
            del os.environ[name]
    as_of, folder = as_of_date(None), new_folder(Path.cwd())
    say(f"Simulating a company with four products in {folder.name}/. All its data are simulated.")
    files = write_company(folder, as_of)
    settings = load_settings(folder)
    import_uploads(read_uploads(ImportRequest(files), settings), settings)

    suspicion = RecallOptions(product=PUMP, scan=True, recall_cost=12.0)
    requests = Request(as_of=as_of), Request(as_of=as_of, options=suspicion)
    for outcome in launch.publish(settings, requests):
        print_run(outcome.identity, outcome.tables, "table")
        for message in outcome.messages():
            say(message)
    print(f"\nThe simulated forecasts are in {folder.name}/forecasts.db (SQLite). Try:\n")
    print(f"{QUERY};\n")
    print(f"Or go on with: cd {folder.name} && lifecore show forecast --product '{PUMP}'")
