import re
import shutil
from types import SimpleNamespace

import pytest
from playwright.sync_api import sync_playwright

from tasks.jobs.request import BacktestOptions, RecallOptions
from tasks.settings_loading import load_settings
from tasks.store.store import open_store
from tests.report_runs import BAD_LOT, EARLIER, company, publish
from tests.shared_data import unavailable


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """The awkward company's store, with the tables and the run of each kind."""
    folder, products = tmp_path_factory.mktemp("company"), company()
    one = {BAD_LOT: products[BAD_LOT]}
    recall = RecallOptions(product=BAD_LOT, threshold=5, scan=True, recall_cost=1_000)
    made = {
        "earlier": publish(folder, one, EARLIER),
        "backtest": publish(folder, one, options=BacktestOptions(every=6), methods=["adaptive"]),
        "forecast": publish(folder, products),
        "recall": publish(folder, one, options=recall),
    }
    settings = load_settings(folder)
    with open_store(settings, create=False) as store:
        yield SimpleNamespace(
            settings=settings,
            store=store,
            computed={name: computed for name, (computed, _) in made.items()},
            runs={name: run for name, (_, run) in made.items()},
        )


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        unavailable("chromium is not on the PATH")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium)
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    """A page that fails its test if it asks for anything but a report, or logs anything."""
    opened, requests, complaints = browser.new_page(offline=True), [], []
    opened.on("request", lambda request: requests.append(request.url))
    opened.on("console", lambda message: complaints.append(message.text))
    opened.on("pageerror", complaints.append)
    yield opened
    opened.close()
    assert [url for url in requests if not re.match(r"data:|file:.*\.html(#|$)", url)] == []
    assert complaints == []
