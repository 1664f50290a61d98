"""The summary that a run leaves in Prefect's UI, as Markdown."""

import re
from collections.abc import Mapping, Sequence

import pyarrow.compute as pc
from prefect.artifacts import create_markdown_artifact

from tasks.outcome import Outcome
from tasks.report.output import readable
from tasks.report.results import Results, TableResults
from tasks.report.tables.close_tables import reserve
from tasks.report.tables.reserve_backtest_tables import verdicts

MOST_ROWS = 50


def leave_summary(outcome: Outcome, attention: Sequence[str]) -> None:
    kind = outcome.identity.kind
    parts = [f"# {kind.capitalize()} as of {outcome.identity.as_of}"]
    parts += map(_text, outcome.messages())
    if attention:
        parts += ["## Needs attention", "\n".join(f"- {_text(x)}" for x in attention[:MOST_ROWS])]
    parts += {"forecast": _forecast, "recall": _recall, "backtest": _backtest}[kind](outcome)
    create_markdown_artifact("\n\n".join(parts), f"{kind}-summary", str(outcome.run))


def _forecast(outcome: Outcome) -> list[str]:
    results = TableResults(outcome.identity, outcome.tables)
    totals = results.at_usual_level("reserves", part="total")
    largest = sorted(totals, key=lambda row: -row["expected"])
    columns = ("product", "level", "lower", "expected", "upper")
    return [*_reserve(results), "## Failures over the horizon", *_table(largest, columns)]


def _reserve(results: Results) -> list[str]:
    table = reserve(results)
    rows = [dict.fromkeys(table.columns) | dict(row) for row in table.rows]
    body = [*(_table(rows, table.columns) if rows else ()), *map(_text, table.remarks)]
    return [f"## {_text(table.title)}", *body] if table else []


def _recall(outcome: Outcome) -> list[str]:
    answers = outcome.tables["recall_answers"]["summary"].to_pylist()
    return ["## Answer", *map(_text, answers)]


def _backtest(outcome: Outcome) -> list[str]:
    if outcome.identity.replays_reserve:
        results = TableResults(outcome.identity, outcome.tables)
        return ["## The reserve in hindsight", *map(_text, verdicts(results)[:MOST_ROWS])]
    overall = pc.field("product").is_null() & pc.field("horizon").is_null()
    rows = outcome.tables["backtest_scores"].filter(overall).to_pylist()
    columns = ("method", "family", "level", "cases", "coverage", "score")
    return ["## Scores over all products and horizons", *_table(rows, columns)]


def _table(rows: Sequence[Mapping[str, object]], columns: Sequence[str]) -> list[str]:
    lines = [columns, ["---"] * len(columns)]
    lines += [[_text(readable(row[name])) for name in columns] for row in rows[:MOST_ROWS]]
    rest = [f"The first {MOST_ROWS} of {len(rows):,} rows."] if len(rows) > MOST_ROWS else []
    return ["\n".join(f"| {' | '.join(line)} |" for line in lines), *rest]


def _text(words: str) -> str:
    """Escape Markdown, so that users' text stays text."""
    return re.sub(r"([\\`*_\[\]<>|#!&~])", r"\\\1", " ".join(words.split()))
