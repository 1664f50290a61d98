"""The list of runs: which there are, which one a user means, and which one a new result repeats."""

import re
import uuid
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, func, insert, select

from lifecore.errors import InputError
from lifecore.reserving.timing import is_month_end
from tasks.store.run_tables import Identity
from tasks.store.schema import SQL

RUNS = SQL["runs"]
REFERENCE = re.compile(
    r"(?P<kind>forecast|recall|backtest)?:?(?:(?P<as_of>\d{4}-\d\d-\d\d)(?::v?(?P<version>\d+))?)?"
)
# Two runs of a kind compete for a place in the latest views if they share such a subject.
SUBJECTS = {
    "forecast": (("products", "life"), ("product",)),
    "recall": (("recall_answers",), ("product", "selection", "threshold", "horizon")),
    "backtest": (("backtest_scores", "reserve_backtest_scores"), ("product",)),
}


@dataclass(frozen=True)
class Run:
    run_id: int
    version: int
    created_at: datetime
    identity: Identity
    uid: str

    def __str__(self) -> str:
        kind, as_of = self.identity.kind, self.identity.as_of
        return f"run {self.run_id} ({kind} as of {as_of}, version {self.version})"

    def row(self) -> dict[str, Any]:
        """Its row of the `runs` table."""
        values = asdict(self)
        identity = values.pop("identity")
        return {**values, **identity, "is_month_end": is_month_end(self.identity.as_of)}


@dataclass(frozen=True)
class Publication:
    run: Run
    is_new: bool
    """False if the store already had these results, as `run`."""
    warnings: tuple[str, ...] = ()
    """What it changed in the closes of later months."""


def in_utc(moment: datetime) -> datetime:
    """SQLite gives back UTC without saying so, and PostgreSQL the session's zone."""
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def list_runs(connection: Connection, *conditions: ColumnElement[bool]) -> list[Run]:
    """In the order of publication."""
    runs = []
    for row in connection.execute(select(RUNS).where(*conditions).order_by(RUNS.c.run_id)):
        identity = Identity(**{field.name: getattr(row, field.name) for field in fields(Identity)})
        runs.append(Run(row.run_id, row.version, in_utc(row.created_at), identity, row.uid))
    return runs


def find_run(connection: Connection, identity: Identity) -> Run | None:
    """The run with this identity, unless a later version has displaced any of its results."""
    versions = list_runs(connection, RUNS.c.kind == identity.kind, RUNS.c.as_of == identity.as_of)
    equal = [run for run in versions if run.identity == identity]
    if not equal:
        return None
    run = equal[-1]
    alike = (one for one in versions if one.identity.replays_reserve == identity.replays_reserve)
    later = [other for other in alike if other.version > run.version]
    if not later:
        return run
    if identity.kind != "recall" and any(other.identity.all_products for other in later):
        return None
    displaced = _subjects(connection, [run]) & _subjects(connection, later)
    return None if displaced else run


def _subjects(connection: Connection, runs: Sequence[Run]) -> set[tuple[object, ...]]:
    names, columns = SUBJECTS[runs[0].identity.kind]
    numbers, subjects = [run.run_id for run in runs], set[tuple[object, ...]]()
    for table in (SQL[name] for name in names):
        query = select(*(table.c[column] for column in columns)).where(table.c.run_id.in_(numbers))
        subjects.update(map(tuple, connection.execute(query.distinct())))
    return subjects


def add_run(connection: Connection, identity: Identity) -> Run:
    """Take the next number and version. The connection must hold the writer's lock."""
    last_id = connection.scalar(select(func.max(RUNS.c.run_id)))
    query = select(func.max(RUNS.c.version)).filter_by(kind=identity.kind, as_of=identity.as_of)
    last_version = connection.scalar(query)
    now = datetime.now(UTC)
    run = Run((last_id or 0) + 1, (last_version or 0) + 1, now, identity, uuid.uuid4().hex)
    connection.execute(insert(RUNS).values(run.row()))
    return run


def names_one_run(reference: str | None) -> bool:
    """Tell whether a reference is a number or has a version, so that no later run can fit it."""
    words = (reference or "").strip()
    parts = REFERENCE.fullmatch(words)
    return words.isdecimal() or bool(parts and parts["version"])


def choose_run(runs: Sequence[Run], reference: str | None) -> Run:
    """The run that a number or `[kind:][as-of date[:version]]` names.

    Of several that fit, a forecast comes first, then the newest as-of date and highest version.
    """
    if not runs:
        raise InputError("No run is stored yet. Run `lifecore forecast` first.")
    words = "" if reference in (None, "latest") else str(reference).strip()
    if words.isdecimal():
        fitting = [run for run in runs if run.run_id == int(words)]
    elif parts := REFERENCE.fullmatch(words):
        fitting = [
            run
            for run in runs
            if parts["kind"] in (None, run.identity.kind)
            and parts["as_of"] in (None, str(run.identity.as_of))
            and parts["version"] in (None, str(run.version))
        ]
    else:
        fitting = []
    if not fitting:
        newest = runs[-1]
        raise InputError(
            f"No stored run matches {reference!r}. Give a number from `lifecore runs` "
            f"({newest.run_id}), a kind ({newest.identity.kind}), an as-of date "
            f"({newest.identity.as_of}), or all of kind, date and version "
            f"({newest.identity.kind}:{newest.identity.as_of}:{newest.version})."
        )
    return max(fitting, key=lambda r: (r.identity.kind == "forecast", r.identity.as_of, r.run_id))
