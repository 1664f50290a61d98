"""Alembic's entry point. The store passes in a connection that holds the writer's lock."""

from alembic import context

given = context.config.attributes
context.configure(
    connection=given["connection"],
    version_table=given["table"],
    version_table_schema=given["schema"],
)
context.run_migrations()
