"""Write the migration that takes the newest revision to the declared tables and views.

python -m migrations.write "Add the region"      a new revision
python -m migrations.write --replace             rewrite the newest, if it was never released
"""

import argparse
import ast
import re
import subprocess
import sys

from alembic.autogenerate import produce_migrations, render_python_code
from alembic.migration import MigrationContext
from sqlalchemy import Connection, create_engine

from tasks.store.migrate import MIGRATIONS, VERSION_TABLE, revisions, run_migrations
from tasks.store.schema import METADATA
from tasks.store.views import VIEWS

TEMPLATE = '''"""{title}."""

import sqlalchemy as sa
from alembic import op

revision = "{revision}"
down_revision = {previous!r}


def upgrade() -> None:
{body}
'''
IN_PLACE = """\
    # Replaced in place, a view keeps its grants and the user's own views that rest on it.
    create = "CREATE OR REPLACE "
    if op.get_bind().dialect.name != "postgresql":
        create = "CREATE "
        for name in {names}:
            op.execute(f"DROP VIEW {{name}}")
"""


def changes(connection: Connection) -> list[str]:
    """The statements that take a SQLite store to the declarations."""
    rows = connection.exec_driver_sql("SELECT name, sql FROM sqlite_master WHERE type = 'view'")
    stored = {row.name: row.sql for row in rows}
    declared = {name: f"CREATE VIEW {name} AS\n{view.query}" for name, view in VIEWS.items()}
    context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
    tables = produce_migrations(context, METADATA).upgrade_ops
    steps = [f'    op.execute("DROP VIEW {name}")' for name in stored if name not in declared]
    same = {name for name in stored if _terms(stored[name]) == _terms(declared.get(name, ""))}
    if changed := [name for name in stored if name in declared and name not in same]:
        steps.append(IN_PLACE.format(names=changed))
    if tables and not tables.is_empty():
        steps.append(re.sub(r" *# ###.*\n?", "", render_python_code(tables)))
    return steps + [
        f'    op.execute({"create + " * (name in changed)}"""\\\n'
        f'{sql.removeprefix("CREATE " * (name in changed))}""")'
        for name, sql in declared.items()
        if name not in same
    ]


def _terms(sql: str) -> list[str]:
    """Split SQL into its words, quoted texts and signs, so that its layout is no change."""
    return re.findall(r"'[^']*'|\w+|\S", sql)


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the next migration.")
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("title", nargs="?", help="what the migration does")
    what.add_argument("--replace", action="store_true", help="rewrite the newest migration")
    arguments = parser.parse_args()
    known, title = revisions(), arguments.title
    if arguments.replace:
        (newest,) = (MIGRATIONS / "versions").glob(f"{known.pop()}_*.py")
        title = str(ast.get_docstring(ast.parse(newest.read_text()))).rstrip(".")
    previous = known[-1] if known else None
    with create_engine("sqlite://").begin() as connection:
        run_migrations(connection, target=previous or "base")
        steps = changes(connection)
    if not steps:
        sys.exit("The migrations already match the declarations.")
    revision = f"{len(known) + 1:04}"
    path = MIGRATIONS / "versions" / f"{revision}_{re.sub('[^a-z0-9]+', '_', title.lower())}.py"
    code = TEMPLATE.format(title=title, revision=revision, previous=previous, body="\n".join(steps))
    path.write_text(code)
    for tidy in (["format"], ["check", "--fix"]):
        subprocess.run([sys.executable, "-m", "ruff", *tidy, "--quiet", path], check=True)
    print(path)


if __name__ == "__main__":
    main()
