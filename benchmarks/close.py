"""The month-end close on simulated companies, from their raw extracts: alerts, and the reserve."""

import tempfile
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

import lifecore
from benchmarks.simulating import arguments, print_table, repeat
from lifecore.simulated.company import BuildEffect, Company, ProductModel, simulate_company
from tasks.demo import BAD_PART, MODELS, write_company
from tasks.intake.database.source import read_source
from tasks.intake.importing.load import import_uploads
from tasks.intake.importing.request import ImportRequest, read_uploads
from tasks.jobs.product_job import fleet_of
from tasks.jobs.request import Request
from tasks.jobs.run import assemble, compute, prepare, read_for
from tasks.settings import Settings
from tasks.settings_loading import load_settings

AS_OF = date(2025, 12, 31)
PUMP, FAN, NEW_FAN = (replace(model, parts=6) for model in MODELS)
HEALTHY = (replace(PUMP, months=42, effects=()), replace(FAN, months=42), NEW_FAN)
BAD = (replace(HEALTHY[0], effects=(BuildEffect(BAD_PART, 6, 10, 8),)), *HEALTHY[1:])


def imported(company: Company, folder: str) -> Settings:
    files = write_company(Path(folder), AS_OF, company)
    settings = load_settings(Path(folder))
    import_uploads(read_uploads(ImportRequest(files), settings), settings)
    return settings


def fleets_of(models: tuple[ProductModel, ...], rng: np.random.Generator) -> list[tuple]:
    """Each with its declared changes."""
    with tempfile.TemporaryDirectory() as folder:
        settings = imported(simulate_company(rng, models, AS_OF), folder)
        records = read_source(settings, AS_OF).records
    own = {name: settings.for_product(name) for name in records}
    return [
        (fleet_of(records[name], one, AS_OF), one.model_dump()["changes"])
        for name, one in own.items()
    ]


def first_alert(models: tuple[ProductModel, ...], rng: np.random.Generator) -> str | None:
    fleets = fleets_of(models, rng)
    alerts = [
        (alert.excess_cost, f"{fleet.product} {alert.part_number}")
        for fleet, changes in fleets
        for alert in lifecore.scan_batches(fleet, changes, products=len(fleets))
    ]
    return max(alerts)[1] if alerts else None


def report_alerts(trials: int) -> None:
    rows = []
    for name, models, size in (("healthy", HEALTHY, trials), ("a bad part", BAD, trials // 4)):
        found = repeat(partial(first_alert, models), name, size)
        first = found.count(f"{PUMP.name} {BAD_PART}") / size
        any_alert = f"{np.mean(list(map(bool, found))):.1%}"
        rows.append({"Company": name, "Runs": size, "Any alert": any_alert})
        rows[-1]["The bad part is first"] = f"{first:.0%}" * (models is BAD)
    print_table("The scan. The bad part fails 6 times as often in three build months", rows)


def reserve(settings: Settings) -> dict:
    request = Request(as_of=AS_OF)
    job = prepare(request, settings, read_for(request, settings))
    rows = assemble(job, [compute(job.products)]).tables["warranty_reserve"].to_pylist()
    return next(r for r in rows if (r["product"], r["part"], r["level"]) == (None, "total", 0.9))


def against_truth(rng: np.random.Generator) -> tuple[float, bool, float]:
    company = simulate_company(rng, MODELS, AS_OF)
    with tempfile.TemporaryDirectory() as folder:
        settings = imported(company, folder).model_copy(update={"methods": ("adaptive",)})
        found, again = (reserve(settings.model_copy(update={"seed": n})) for n in (0, 1))
    truth, expected = company.net_cost(AS_OF), found["cost_expected"]
    held = found["cost_lower"] <= truth <= found["cost_upper"]
    return expected / truth - 1, held, again["cost_expected"] / expected - 1


def report_reserve(trials: int) -> None:
    error, held, noise = np.array(repeat(against_truth, "reserve", trials // 10)).T
    row = {
        "Mean error": f"{error.mean():+.1%}",
        "Typical error": f"{np.sqrt(np.mean(error**2)):.1%}",
        "90% interval held": f"{held.mean():.0%}",
        "Typical change with another seed": f"{np.sqrt(np.mean(noise**2)):.3%}",
        "Largest": f"{np.abs(noise).max():.3%}",
    }
    print_table(f"The reserve of {trials // 10} companies like the demo's", [row])


def main() -> None:
    reports = {"alerts": report_alerts, "reserve": report_reserve}
    given = arguments(__doc__, 160, list(reports))
    for name in given.only:
        reports[name](given.trials)


if __name__ == "__main__":
    main()
