"""How the flags of `recall` and `backtest` become a request."""

from datetime import date

import pytest
import typer
from typer.testing import CliRunner

from flows.cli.main import app
from flows.parameters import settings_for
from lifecore.errors import InputError
from tasks.jobs.request import BacktestOptions, RecallOptions
from tests.cli import csv_rows, lifecore
from tests.workspaces import AS_OF, files, workspace


@pytest.fixture
def asked(tmp_path, monkeypatch):
    """The settings and the question that a command line comes to."""
    monkeypatch.chdir(tmp_path)

    def ask(line):
        seen = []

        def stop_at(*arguments):
            seen.extend(arguments)
            raise typer.Exit

        monkeypatch.setattr("flows.cli.running.answered", stop_at)
        CliRunner().invoke(app, line, catch_exceptions=False)
        settings, request = seen[:2]
        return settings_for(request, settings), request.options

    return ask


def test_every_flag_of_recall_reaches_its_question(asked):
    settings, question = asked(
        "recall --product p --threshold 7 --where lot=B7 --where lot=B8 --where 'plant=a=b' "
        "--in-service-from 2021-01-01 --in-service-to 2021-03-31 --mode seal --scan "
        "--recall-cost 2 --failure-cost 30 --horizon 6 --shape 1.5 --resampling exact"
    )
    assert question == RecallOptions(
        product="p",
        threshold=7,
        where={"lot": ["B7", "B8"], "plant": ["a=b"]},
        in_service_from=date(2021, 1, 1),
        in_service_to=date(2021, 3, 31),
        mode="seal",
        scan=True,
        recall_cost=2,
        failure_cost=30,
    )
    assert (settings.horizon, settings.shape, settings.resampling) == (6, 1.5, "exact")


@pytest.mark.parametrize("flag", ["--threshold 0.7%", "--threshold-share 0.007"])
def test_a_share_may_be_written_in_either_way(asked, flag):
    _, question = asked(f"recall --product p {flag}")
    assert (question.threshold, question.threshold_share) == (None, 0.007)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("recall --product p --threshold 0.02", "like 50 or 2%"),
        ("recall --product p --threshold 100%", "like 50 or 2%"),
        ("recall --product p --threshold nan%", "like 50 or 2%"),
        ("recall --product p --threshold -1", "threshold: should be greater"),
        ("recall --product p --threshold 5 --threshold-share 0.1", "Keep one"),
        ("recall --product p --threshold 5 --where lot", "COLUMN=VALUE"),
        ("recall --product p --threshold 5 --recall-cost inf", "recall_cost"),
        ("recall --product p --scan --in-service-to May", "--in-service-to"),
        ("backtest --horizon 0", "horizons: should be greater"),
        ("backtest --max-removed 10", "max_removed: should be less"),
    ],
)
def test_a_bad_flag_is_named(asked, line, words):
    with pytest.raises(InputError, match=words):
        asked(line)


def test_every_flag_of_backtest_reaches_its_question(asked):
    _, question = asked(
        "backtest --horizon 9 --horizon 1 --every 2 --since 2021-01-31 --min-failures 0 "
        "--min-at-risk 50 --max-removed 0"
    )
    assert question == BacktestOptions(
        horizons=(1, 9),
        every=2,
        since=date(2021, 1, 31),
        min_failures=0,
        min_at_risk=50,
        max_removed=0,
    )


def test_a_backtest_has_its_own_defaults_unless_the_user_set_others(asked, tmp_path):
    settings, _ = asked("backtest")
    assert (settings.levels, settings.replicates) == ((0.5, 0.8, 0.9, 0.95), 2000)
    (tmp_path / "lifecore.toml").write_text("replicates = 10000\n")
    settings, _ = asked("backtest --level 0.7")
    assert (settings.levels, settings.replicates) == ((0.7,), 10_000)


def test_recall_and_backtest_print_their_results(tmp_path):
    workspace(tmp_path, products=1)
    quick = ["--as-of", AS_OF, "--dry-run"]
    risks = csv_rows(tmp_path, "recall", "--product", "p0", "--threshold", 0, *quick)
    assert {(row["product"], row["threshold"]) for row in risks} == {("p0", "0")}
    assert all(float(row["probability"]) > 0.99 for row in risks)
    scores = csv_rows(tmp_path, "backtest", "--horizon", 3, *quick)
    assert {row["level"] for row in scores} == {"0.5", "0.8", "0.9", "0.95"}


@pytest.mark.parametrize(
    ("flags", "words"),
    [([], "--threshold"), (["--threshold", 5, "--where", "lot=Z"], "A, B, C")],
    ids=["no threshold", "no such lot"],
)
def test_a_recall_that_cannot_be_asked_changes_nothing(tmp_path, flags, words):
    workspace(tmp_path)
    before = files(tmp_path)
    done = lifecore(tmp_path, "recall", "--product", "p0", "--as-of", AS_OF, *flags, status=2)
    assert words in done.stderr
    assert files(tmp_path) == before
