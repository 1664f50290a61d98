"""What keeps a close from being booked, unless someone accepts it with a reason."""

import json
from collections.abc import Iterator

from lifecore.records.finding import Finding
from lifecore.records.wording import some
from lifecore.reserving.payments import on_shrinking
from lifecore.reserving.roll_forward import GONE, SHRUNK
from tasks.checks.merging import merged
from tasks.database import database_file, open_engine
from tasks.settings import NOT_OF_THE_RESERVE, ProductSettings, Settings
from tasks.store.books.closes import Books, Statement
from tasks.store.books.run_balances import Reader, reader_of
from tasks.store.runs import Run

_OF_ESTIMATING = {"methods", "families", "resampling", "replicates"}
"""These are often given as flags for one run. They say how to estimate, and not what is owed."""


def open_points(
    books: Books, settings: Settings, run: Run, close: Statement
) -> tuple[list[str], list[str]]:
    """Return the run's warnings, the products without a reserve, and what else looks wrong.

    The second list has notes on the settings, which need no acceptance.
    """
    read = reader_of(books.connection, run.run_id)
    findings = list(map(Finding.of_row, read("warnings")))
    points = [finding.message for finding in merged(findings, close.company["currency"])]
    warned_of = {finding.product for finding in findings if finding.withholds}
    reasons: dict[str, list[str]] = {}
    for row in read("reserve_basis"):
        if row["reserve"] is None and row["product"] not in warned_of:
            reasons.setdefault(row["reason"], []).append(row["product"])
    points += [f"There is no reserve for {some(names)}. {why}" for why, names in reasons.items()]
    points += _of_balances(close)
    changed, notes = _changed_settings(settings, run, read), list[str]()
    for names, remarks in ((changed - _OF_ESTIMATING, points), (changed & _OF_ESTIMATING, notes)):
        if names:
            remarks.append(f"The settings differ from those of {run} in {some(sorted(names))}.")
    return points, notes


def on_a_newer_source(settings: Settings, run: Run) -> Iterator[str]:
    """Say if a SQLite source is newer than the run. To read a source would take too long."""
    if not settings.source_url.get_secret_value().startswith("sqlite"):
        return
    source, store = (
        database_file(open_engine(url, settings.workspace, "source_url"))
        for url in (settings.source_url, settings.store_url)
    )
    if source is None or source == store or not source.exists():
        return
    if source.stat().st_mtime > run.created_at.timestamp():
        yield (
            f"The source was written to after {run} was made. What has changed in it is not in "
            "this close, and comes into the next."
        )


def _changed_settings(settings: Settings, run: Run, read: Reader) -> set[str]:
    """Return the settings of the reserve that are now other than they were for the run."""
    stored = json.loads(run.identity.settings)
    if "defaults" not in stored:
        return set()
    groups = {row["product"]: row["product_group"] for row in read("product_groups")}
    products = [row["product"] for row in read("reserve_basis")]
    defaults, differing = settings.in_groups(groups).as_stored(products)
    changed = {
        name
        for name in ("currency", "discount_rate")
        if stored.get(name) != (getattr(settings, name) or None)
    }
    for product in (None, *{*differing, *stored["products"]}.intersection(products)):
        # Read as settings, those of an earlier release get the defaults that they lack.
        then = ProductSettings(**stored["defaults"] | stored["products"].get(product, {}))
        now = defaults | differing.get(product or "", {})
        changed |= {name for name, was in then.model_dump(mode="json").items() if was != now[name]}
    return changed.difference(NOT_OF_THE_RESERVE)


def _of_balances(close: Statement) -> Iterator[str]:
    products = close.rows[:-1]
    if gone := [row["product"] for row in products if row["scope"] == GONE and row["closing"]]:
        yield (
            f"The records no longer hold {some(gone)}, whose balance is carried forward. Import "
            "the units again, or release it with `lifecore adjust --product`."
        )
    if shrunk := [row["product"] for row in products if row["scope"] == SHRUNK]:
        yield on_shrinking(shrunk)
    if (paid := close.company["paid"]) < 0:
        yield f"What was paid is {paid:,.2f}, since earlier claims have been reduced or removed."
    negative = [row["product"] for row in products if row["closing"] < 0 and row["is_counted"]]
    if negative or close.company["closing"] < 0:
        yield f"Adjustments take the balance of {some(negative) or 'the company'} below 0."
