"""Alembic's entry point. `geoiddb init` hands it an open connection."""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"], version_table_schema="geoid_model"
)
context.run_migrations()
