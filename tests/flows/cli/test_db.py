"""`lifecore db` and `lifecore runs`, on a run that the real computation made."""

import json
from dataclasses import replace
from datetime import date

import pytest

from tasks.jobs.request import Request
from tasks.jobs.run import assemble, compute, prepare, read_for
from tasks.settings import load_settings
from tasks.store.store import open_store
from tests.cli import csv_rows, lifecore
from tests.databases import execute

AS_OF = date(2025, 6, 30)


@pytest.fixture(scope="module")
def computed(tmp_path_factory):
    settings = load_settings(tmp_path_factory.mktemp("source"), replicates=500, horizon=3)
    cohorts = [f"('pump', 'c{month}', 500, '2024-0{month}-01')" for month in range(1, 7)]
    failures = [
        f"('pump', 'c{cohort}', '2025-0{month}-10', {1 + (cohort + month) % 3})"
        for cohort in range(1, 7)
        for month in range(1, 7)
    ]
    execute(
        f"sqlite:///{settings.workspace / 'warranty.db'}",
        "CREATE TABLE cohorts (product TEXT, cohort TEXT, units INTEGER, in_service DATE)",
        "CREATE TABLE failures (product TEXT, cohort TEXT, failure_date DATE, count INTEGER)",
        f"INSERT INTO cohorts VALUES {', '.join(cohorts)}",
        f"INSERT INTO failures VALUES {', '.join(failures)}",
    )
    request = Request(as_of=AS_OF)
    job = prepare(request, settings, read_for(request, settings))
    computed = assemble(job, [compute(job.products)])
    assert computed.tables["forecasts"].num_rows
    return computed


@pytest.fixture
def store(tmp_path):
    with open_store(load_settings(tmp_path), create=True) as opened:
        yield opened


def test_only_upgrade_creates_a_store(tmp_path):
    listed = lifecore(tmp_path, "runs", "--format", "json")
    assert (json.loads(listed.stdout), "No run is stored" in listed.stderr) == ([], True)
    assert "No run is stored" in lifecore(tmp_path, "db", "verify", status=2).stderr
    assert list(tmp_path.iterdir()) == []
    assert "Created the store" in lifecore(tmp_path, "db", "upgrade").stderr
    assert "up to date" in lifecore(tmp_path, "db", "upgrade").stderr


def test_runs_lists_published_and_failed_runs_apart(tmp_path, store, computed):
    store.publish(computed)
    store.record_failure("forecast", AS_OF, "=No source.")
    [row] = csv_rows(tmp_path, "runs")
    expected = {"run_id": "1", "kind": "forecast", "as_of": "2025-06-30", "products": "1"}
    assert expected.items() <= row.items()
    assert [row["message"] for row in csv_rows(tmp_path, "runs", "--failed")] == ["'=No source."]
    assert "no published recall run" in lifecore(tmp_path, "runs", "--kind", "recall").stderr


def test_verify_repairs_the_copy_and_recomputes_from_the_stored_input(tmp_path, store, computed):
    run = store.publish(computed).run
    store.folder.file(run, "life").unlink()
    assert "--repair" in lifecore(tmp_path, "db", "verify", "--no-recompute", status=1).stderr
    found = csv_rows(tmp_path, "db", "verify", "--repair")
    assert [(row["table"], row["status"]) for row in found] == [("life", "repaired"), ("", "ok")]
    assert "Recomputing it gives the stored results" in found[1]["detail"]


def test_verify_finds_results_that_do_not_follow_from_their_input(tmp_path, store, computed):
    store.publish(replace(computed, identity=replace(computed.identity, seed=1)))
    store.publish(computed)
    found = csv_rows(tmp_path, "db", "verify", "--run", "1", status=1)
    assert ("forecasts", "problem") in {(row["table"], row["status"]) for row in found}
    assert {row["run_id"] for row in found} == {"1"}
