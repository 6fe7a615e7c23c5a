"""Alembic's entry point. It only writes SQL, which `geoiddb init` runs or prints."""

from alembic import context

context.configure(
    dialect_name="postgresql",
    version_table_schema="geoid_model",
    transactional_ddl=False,
    literal_binds=True,
)
context.run_migrations()
