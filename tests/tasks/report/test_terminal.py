import csv
import io
import json
import re
from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pytest

from tasks.report.results import TableResults
from tasks.report.stored import StoredResults
from tasks.report.terminal import print_results
from tasks.store.tables import TABLES
from tests.report_runs import AGES, BAD_LOT, MODE, OLD, SAMPLES, UNFAILED, publish, steady

KINDS = {"forecast": "forecasts", "recall": "recall_risk", "backtest": "backtest_scores"}


@pytest.fixture
def printed(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def run(computed, form="table", history=None):
        print_results(TableResults(computed.identity, computed.tables, history), form)
        return capsys.readouterr()

    return run


def line_of(text, start):
    return next(line for line in text.splitlines() if line.startswith(start))


@pytest.mark.parametrize("kind", KINDS)
def test_csv_and_json_hold_the_whole_long_table(stored, printed, kind):
    computed = stored.computed[kind]
    table = computed.tables[KINDS[kind]]
    column = "score" if kind == "backtest" else "expected"
    as_csv = list(csv.DictReader(io.StringIO(printed(computed, "csv").out)))
    as_json = json.loads(printed(computed, "json").out)
    for rows in (as_csv, as_json):
        assert [float(row[column]) for row in rows] == table[column].to_pylist()
        assert set(rows[0]) >= {*table.column_names, "as_of"}


def test_the_long_table_names_the_convention_and_leaves_notes_to_stderr(stored, printed):
    out, err = printed(stored.computed["forecast"], "csv")
    conventions = {row["product"]: row["convention"] for row in csv.DictReader(io.StringIO(out))}
    assert (conventions[BAD_LOT], conventions["'" + AGES]) == ("interval", "ages")
    assert f"Withheld: {UNFAILED}: There are no failures" in err


def test_a_header_is_printed_with_no_rows(stored, printed):
    computed = stored.computed["forecast"]
    empty = replace(
        computed, tables={name: one.slice(0, 0) for name, one in computed.tables.items()}
    )
    assert printed(empty, "csv").out.startswith("product,method,family,")
    assert json.loads(printed(empty, "json").out) == []


def test_the_overview_gives_the_headline_over_the_whole_horizon(stored, printed):
    computed = stored.computed["forecast"]
    rows = computed.tables["forecasts"].to_pandas()
    [row] = rows.query(
        "product == @BAD_LOT and is_headline and scope == 'cumulative' "
        "and step == 12 and level == 0.9"
    ).itertuples()
    out = printed(computed).out
    assert re.search(rf"{row.expected:,.0f} +{row.lower:,} to {row.upper:,}", line_of(out, BAD_LOT))
    assert f"{row.cost_lower:,.0f} to {row.cost_upper:,.0f}" in out
    assert "withheld" in line_of(out, UNFAILED)
    for words in ("Portfolio", "Convention: interval", "unsold units", "Alert:", SAMPLES):
        assert words in out


def test_without_90_percent_the_nearest_level_is_shown(tmp_path, printed):
    computed, _ = publish(tmp_path, {"a": steady("a")}, levels=[0.5, 0.8], methods=["direct"])
    out = printed(computed).out
    assert "80% interval" in out
    assert "90% interval" not in out


@pytest.mark.parametrize("kind", KINDS)
def test_tables_fit_80_columns_and_carry_no_control_code(stored, printed, kind):
    out, err = printed(stored.computed[kind])
    assert max(map(len, out.splitlines())) <= 80
    assert "\x1b" not in out + err


def test_markup_and_control_codes_in_a_name_are_shown_as_text(stored, capsys):
    print_results(StoredResults(stored.store, stored.runs["forecast"], [OLD]), "table")
    assert r"[bold]Old\x1b[2J" in capsys.readouterr().out


def test_one_product_gets_its_details(stored, capsys):
    print_results(StoredResults(stored.store, stored.runs["forecast"], [BAD_LOT]), "table")
    out = capsys.readouterr().out
    assert [f"2024-{month:02}" for month in range(1, 13)] == re.findall(r"^2024-\d\d", out, re.M)
    for words in ("plug-in", "/200", MODE, "shape", "extrapolated", "drift", "sold units"):
        assert words in out
    assert "Portfolio" not in out


@pytest.mark.parametrize("kind", KINDS)
def test_a_stored_run_prints_as_it_did_when_it_was_made(stored, printed, capsys, kind):
    for form in ("table", "csv"):
        results = StoredResults(stored.store, stored.runs[kind])
        print_results(results, form)
        assert capsys.readouterr() == printed(stored.computed[kind], form, results.history)


def test_a_recall_answer_opens_with_its_summary_and_claims_no_certainty(stored, printed):
    computed = stored.computed["recall"]
    summary = computed.tables["recall_answers"]["summary"][0].as_py()
    assert max(computed.tables["recall_risk"]["probability"].to_pylist()) > 0.9995
    out = printed(computed).out
    assert " ".join(out.split()).startswith(summary)
    assert "> 99.9%" in out
    assert "< 0.1%" in out
    assert not re.search(r"(?<![\d.])(100|0)(\.0)?%", out)
    assert summary in printed(computed, "csv").err


def test_a_backtest_gives_the_coverage_of_its_cases(stored, printed):
    computed = stored.computed["backtest"]
    cases = (
        computed.tables["backtest_cases"].to_pandas().query("method == 'run-rate' & level == 0.9")
    )
    held = cases["actual"].between(cases["lower"], cases["upper"]).mean()
    words = line_of(printed(computed).out, "run-rate").split()
    assert words[2:4] == [str(len(cases)), f"{held:.0%}"]


def test_a_note_that_many_products_share_is_given_once(stored, printed):
    computed = stored.computed["forecast"]
    notes = pd.DataFrame({"product": map(str, range(500)), "kind": "note", "message": "Same."})
    notes = pa.table(notes[[column.name for column in TABLES["notes"].columns]])
    err = printed(replace(computed, tables={**computed.tables, "notes": notes})).err
    assert err == "Note: 0, 1, 2 and 497 more: Same.\n"
