"""The SQL that makes an installation: Alembic's for the tables, and the files of `sql/`."""

import hashlib
import io
import re
from collections.abc import Container
from functools import cache

from geoiddb.store.server.resources import locate

#: The file that drops what older versions installed. It is not run with the rest.
RETIRED = "999_retired.sql"
_VIEW = re.compile(r"^CREATE OR REPLACE VIEW (\S+) AS\b.*?;$", re.MULTILINE | re.DOTALL)


def revisions() -> list[str]:
    """The revisions that we ship, oldest first. File names give them: Alembic is slow to import."""
    return sorted(p.name.split("_")[0] for p in (locate("migrations") / "versions").glob("0*.py"))


@cache
def migration(start: str | None, end: str = "head") -> str:
    """The statements that take the tables from one revision, or from nothing, to another."""
    from alembic import command
    from alembic.config import Config

    text = io.StringIO()
    config = Config(output_buffer=text)
    config.set_main_option("script_location", str(locate("migrations")).replace("%", "%%"))
    command.upgrade(config, f"{start}:{end}" if start else end, sql=True)
    schema = "" if start else "CREATE SCHEMA IF NOT EXISTS geoid_model;\n\n"
    return schema + text.getvalue().replace(";;\n", ";\n")


def made_by(revision: str) -> list[str]:
    """The tables and types that one revision creates."""
    before = dict(zip(revisions(), [None, *revisions()], strict=False))[revision]
    return re.findall(r"CREATE (?:TABLE|TYPE) (\S+)", migration(before, revision))


def file(name: str, postgis: str = "@postgis@") -> str:
    """One file of `sql/`, in which `@postgis@` stands for the schema of PostGIS."""
    return (locate("sql") / name).read_text("utf-8").replace("@postgis@", postgis)


def definitions(postgis: str = "@postgis@", but_views: Container[str] = ()) -> str:
    """The functions, views, triggers and grants. To replace a view is to lock its readers out."""
    names = sorted(path.name for path in locate("sql").glob("*.sql") if path.name != RETIRED)
    text = "\n".join(f"-- sql/{name}\n{file(name, postgis)}\n" for name in names)
    return _VIEW.sub(lambda view: "" if view[1] in but_views else view[0], text)


def digest() -> str:
    """The same on every system, whatever ends the lines of its checkout."""
    return hashlib.sha256((definitions() + file(RETIRED)).encode()).hexdigest()
