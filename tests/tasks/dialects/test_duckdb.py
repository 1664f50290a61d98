"""DuckDB files, which other programs may have open."""

import subprocess
import sys
from contextlib import contextmanager

import pandas as pd
import pytest

from lifecore.errors import InputError
from tests.databases import execute
from tests.intake import read

RELATIVE = "duckdb:///own.duckdb"
COHORTS = "SELECT 'P' AS product, 'a' AS cohort, 5 AS units, 9 AS age"


@pytest.fixture
def file(tmp_path):
    execute(f"duckdb:///{tmp_path}/own.duckdb", f"CREATE TABLE cohorts AS {COHORTS}")
    return tmp_path / "own.duckdb"


@contextmanager
def opened_elsewhere(file, read_only):
    script = f"import duckdb; held = duckdb.connect({str(file)!r}, {read_only}); input('open\\n')"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-u", "-c", script], **pipes) as other:
        assert other.stdout.readline() == "open\n"
        try:
            yield
        finally:
            other.communicate("\n")


def test_a_missing_file_is_not_created(tmp_path):
    with pytest.raises(InputError, match=r"own.duckdb does not exist"):
        read(tmp_path, source_url=RELATIVE)
    assert not list(tmp_path.iterdir())


def test_it_is_read_beside_another_reader_and_left_as_it_was(file, tmp_path):
    before = file.read_bytes()
    with opened_elsewhere(file, read_only=True):
        assert list(read(tmp_path, source_url=RELATIVE).records) == ["P"]
    assert (file.read_bytes(), list(tmp_path.iterdir())) == (before, [file])


def test_a_writer_that_holds_it_is_explained(file, tmp_path):
    with (
        opened_elsewhere(file, read_only=False),
        pytest.raises(InputError, match="Close the program that holds it"),
    ):
        read(tmp_path, source_url=RELATIVE)


def test_a_file_of_another_kind_is_explained(tmp_path):
    (tmp_path / "own.duckdb").write_text("no database")
    with pytest.raises(InputError, match=r"not a valid DuckDB.*Check the path"):
        read(tmp_path, source_url=RELATIVE)


def test_a_table_of_another_schema_is_not_ours(file, tmp_path):
    execute(f"duckdb:///{file}", "CREATE SCHEMA hr", "CREATE TABLE hr.removals (name TEXT)")
    assert read(tmp_path, source_url=RELATIVE).records["P"].removals.empty


def test_without_a_file_it_can_select_from_parquet(tmp_path):
    path = tmp_path / "cohorts.parquet"
    pd.DataFrame({"product": ["P"], "cohort": "a", "units": 5, "age": 9}).to_parquet(path)
    tables = {"cohorts": {"select": f"SELECT * FROM '{path}'"}}
    assert list(read(tmp_path, source_url="duckdb:///:memory:", tables=tables).records) == ["P"]
    assert list(read(tmp_path, source_url="duckdb:///cohorts.parquet").records) == ["P"]
