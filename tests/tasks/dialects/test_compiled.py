"""The databases that cannot run here. Their queries are compiled by their own SQLAlchemy dialects,
parsed by SQLGlot as those dialects, and carried out in its translation on DuckDB."""

import re
from contextlib import contextmanager

import pytest
import sqlalchemy as sa
import sqlglot
from sqlglot import exp

from lifecore.errors import InputError
from tasks.dialects import ADAPTERS
from tasks.dialects.adapter import Typed
from tasks.intake.database import snapshot
from tests.erp_tables import MAPPING, all_that_is_read, make_tables
from tests.intake import load, read

REJECTED = {
    "mssql": r"\bsubstr\(|AS N?TEXT\b|\(max\)|regexp|char_length|\bLIMIT\b|\|\||\btrue\b|\bfalse\b",
    "oracle": r"CLOB|char_length|substring|\bLIMIT\b|\btrue\b|\bfalse\b",
    "snowflake": r"char_length|\bhex\(",
    "bigquery": r"AS TEXT\b|VARCHAR|AS DOUBLE|\bhex\(|AS `[^`]*[().][^`]*`",
}
"""What each one's manual rules out, though SQLGlot lets it pass."""
pytestmark = pytest.mark.parametrize("name", REJECTED)


class Translator:
    """Stands in for a connection to such a database, and keeps the SQL that it was given."""

    def __init__(self, name, duckdb, refuses=None):
        self.dialect = sa.make_url(f"{name}://").get_dialect()(paramstyle="named")
        self.engine, self.said = duckdb.engine, []
        self._duckdb, self._refuses = duckdb, refuses
        self._language = {"mssql": "tsql"}.get(name, name)

    def execute(self, query, execution_options=None):
        options = {"dialect": self.dialect}
        bound = query.compile(**options, compile_kwargs={"render_postcompile": True}).binds
        # Oracle would be sent such a parameter as a CLOB, with which nothing can be compared.
        assert not any(isinstance(one.type, sa.Text) for one in bound.values())
        sql = str(query.compile(**options, compile_kwargs={"literal_binds": True}))
        self.said.append(sql)
        if self._refuses and self._refuses in sql:
            raise sa.exc.ProgrammingError(sql, None, Exception("not here"))
        tree = sqlglot.parse_one(sql, self._language)
        for node in reversed(list(tree.find_all(exp.Collate, exp.ToChar, exp.Convert))):
            node.replace(self._as_duckdb(node))
        for node in list(tree.find_all(exp.NumberToStr, exp.TimeToStr)):
            node.replace(node.this)
        for node in list(tree.find_all(exp.Add)):
            if node.this.is_string or isinstance(node.this, exp.National):
                node.replace(exp.DPipe(**node.args))
        return self._duckdb.exec_driver_sql(tree.sql("duckdb"))

    def scalar(self, query):
        return self.execute(query).scalar()

    def scalars(self, query):
        return self.execute(query).scalars()

    @staticmethod
    def _as_duckdb(node):
        """DuckDB compares bytes and writes ISO dates without being told."""
        value = node.expression if isinstance(node, exp.Convert) else node.this
        return exp.cast(value, "text")


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    make_tables(url := f"duckdb:///{tmp_path_factory.mktemp('compiled')}/own.db")
    return url


@pytest.fixture(scope="module")
def expected(url, tmp_path_factory):
    """What DuckDB gives under its own name, for all products and for one."""
    folder = tmp_path_factory.mktemp("expected")
    return {products: all_that_is_read(folder, url, products) for products in [(), ("Saw",)]}


@pytest.fixture
def pretend(name, monkeypatch):
    """From the call on, the DuckDB file is read as a database of this name."""

    def start(refuses=None):
        real, adapter, connections = snapshot.reading, ADAPTERS[name], []

        @contextmanager
        def reading(engine):
            with real(engine) as duckdb:
                connections.append(Translator(name, duckdb, refuses))
                yield connections[-1]

        monkeypatch.setattr(snapshot, "reading", reading)
        monkeypatch.setattr(snapshot, "ADAPTERS", {"duckdb": adapter})
        monkeypatch.setattr(adapter, "table_names", lambda _: [])
        return connections

    return start


@pytest.mark.parametrize("products", [(), ("Saw",)], ids=["all", "one"])
def test_its_queries_are_in_its_own_words_and_give_the_same_records(
    name, products, url, tmp_path, pretend, expected
):
    connections = pretend()
    assert all_that_is_read(tmp_path, url, products) == expected[products]
    [connection] = connections
    assert any("GROUP BY" in sql for sql in connection.said)
    assert re.findall(REJECTED[name], "\n".join(connection.said), re.IGNORECASE) == []
    assert name != "mssql" or not re.search("(?<!N)'Saw'", "\n".join(connection.said))


def test_a_binary_serial_is_asked_for_in_hexadecimal(name):
    dialect = sa.make_url(f"{name}://").get_dialect()()
    sql = str(ADAPTERS[name].name(Typed(sa.column("nr"), "binary")).compile(dialect=dialect))
    assert re.search(r"rawtohex|hex_encode|to_hex|VARBINARY\(2000\)\), 2\)", sql)
    assert not re.search(REJECTED[name], sql, re.IGNORECASE)


def test_if_it_refuses_to_group_the_rows_are_grouped_here(url, tmp_path, pretend, expected):
    connections = pretend(refuses="GROUP BY")
    assert all_that_is_read(tmp_path, url) == expected[()]
    assert not re.search("CAST|CASE|JOIN|GROUP", "\n".join(connections[1].said))
    source = read(tmp_path, source_url=url, tables=MAPPING, on_bad_rows="set_aside")
    assert "group_in_database = false" in source.remarks[0]
    assert "its rows (not here), so" in source.remarks[0]


def test_an_import_does_not_write_to_it(name, tmp_path, monkeypatch):
    engine = sa.create_mock_engine(f"{name}://", None)
    monkeypatch.setattr("tasks.intake.importing.load.open_engine", lambda *_, **__: engine)
    with pytest.raises(InputError, match=f"An import writes only to .* names {name}"):
        load(tmp_path, {"cohorts": "product,cohort,units,age\nP,a,5,10"})
