"""The Parquet folder: whose it is, and how a run's files get to their places.

    TABLE/kind=KIND/run_id=N/UID.parquet    what readers see
    _staging/UID/TABLE.staged               files that wait for their run's commit
    _store-ID                               the mark of the store that owns the folder

Whoever changes the folder holds the database's writer lock.
"""

import os
import re
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from lifecore.errors import InputError
from tasks.store.book_tables import COPIED_VIEWS, ENTRY_TABLES
from tasks.store.connection import Database
from tasks.store.runs import Run, list_runs
from tasks.store.tables import TABLES

# `runs` is moved last, so a run that it lists is whole.
DATASETS = (*TABLES, "runs")
_OF_THE_BOOKS = (*(table.name for table in ENTRY_TABLES), *COPIED_VIEWS)
LITTER = re.compile(
    r"(^|/)(desktop\.ini|(eh)?thumbs\w*\.db|icon\r|~\$[^/]*|@eadir/.*)$|zone\.identifier$", re.I
)
"""What Windows, macOS, Office and file servers leave in a folder that someone has looked at."""
TRIPS_READERS = "Readers of Parquet stop at such a file."
HOW_TO_MOVE = "`lifecore db verify --repair` sets it aside."


class Folder:
    def __init__(self, root: Path, store_id: str) -> None:
        self.root = root
        self.staging = root / "_staging"
        self._mark = root / f"_store-{store_id}"

    def file(self, run: Run, name: str) -> Path:
        partition = f"kind={run.identity.kind}/run_id={run.run_id}"
        return self.root / name / partition / f"{run.uid}.parquet"

    def staged_file(self, run: Run, name: str) -> Path:
        return self.staging / run.uid / f"{name}.staged"

    @contextmanager
    def errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"parquet_dir ({self.root}) cannot be written: {error.strerror or error}. "
                "Check that it is a folder that you may write to, and that its disk has room."
            ) from None

    def refuse_if_foreign(self, runs: Sequence[Run]) -> None:
        """A folder without a mark is ours if it holds nothing but our runs."""
        # The marks are read last: a first run may be publishing, and it marks before it writes.
        unknown = not self._mark.exists() and not all(map(is_litter, self.strays(runs)))
        marks = {mark for mark in self.root.glob("_store-*") if not is_litter(mark)}
        if marks - {self._mark} or (unknown and not marks):
            raise InputError(
                f"parquet_dir ({self.root}) holds the files of another store, and was left "
                "untouched. Point store_url at that store, set parquet_dir to a new folder, "
                "or move this folder away."
            )

    def claim(self, runs: Sequence[Run]) -> None:
        self.refuse_if_foreign(runs)
        if self._mark.exists():
            return
        self.root.mkdir(parents=True, exist_ok=True)
        self._mark.touch()
        try:
            # Another store may have marked the folder in the same moment.
            self.refuse_if_foreign(runs)
        except InputError:
            self._mark.unlink()
            raise

    def waiting(self) -> list[Path]:
        """The staging folders: of a run being published, or left by an interrupted one."""
        return sorted(self.staging.glob("*/"))

    def lacking(self, runs: Sequence[Run]) -> list[Run]:
        return [run for run in runs if not self.file(run, "runs").exists()]

    def settle(self, runs: Sequence[Run]) -> None:
        """Move the staged files of published runs into place, and delete those of any other."""
        self.claim(runs)
        published = {run.uid: run for run in runs}
        for staged in self.waiting():
            if run := published.get(staged.name):
                self.place(run)
            else:
                shutil.rmtree(staged)

    def place(self, run: Run) -> None:
        for name in DATASETS:
            if self.staged_file(run, name).exists():
                _move(self.staged_file(run, name), self.file(run, name))
        shutil.rmtree(self.staging / run.uid)

    def strays(self, runs: Sequence[Run]) -> list[Path]:
        """Files that readers would take for part of a dataset, but that are of none of the runs."""
        known = {self.file(run, name) for run in runs for name in DATASETS}
        of_runs = {path for name in DATASETS for path in _visible(self.root / name)} - known
        of_books = (path for name in _OF_THE_BOOKS for path in _visible(self.root / name))
        return sorted(of_runs.union(path for path in of_books if not is_parquet(path)))

    def set_aside(self, stray: Path) -> Path:
        """Keep a stray file, where no reader looks."""
        target = self.root / "_set_aside" / stray.relative_to(self.root)
        target = target.with_name(f"{target.name}.{uuid.uuid4().hex[:8]}")
        _move(stray, target)
        return target


def recover(database: Database, folder: Folder) -> None:
    """Settle whatever waits in staging, once no one is publishing."""
    with folder.errors():
        if folder.waiting():
            with database.write() as connection:
                folder.settle(list_runs(connection))


def is_litter(path: Path) -> bool:
    return bool(LITTER.search("/".join(path.parts[-3:])))


def is_parquet(path: Path) -> bool:
    return path.suffix == ".parquet" and not is_litter(path)


def _visible(root: Path) -> Iterator[Path]:
    """Readers pass over the files and folders that start with a dot or an underscore."""
    for folder, folders, files in os.walk(root):
        folders[:] = (name for name in folders if name[0] not in "._")
        yield from (Path(folder, name) for name in files if name[0] not in "._")


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
