"""The one way in which a job makes a release: record its run and store the draft, or neither."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import psycopg

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.store import releases, runs
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection

if TYPE_CHECKING:
    from geoiddb.geodesy.territory import Territory


@dataclass(frozen=True, kw_only=True)
class Drafted:
    #: `name@version`
    release: str
    state: str
    #: False if that version was there already, with this content.
    created: bool


@dataclass(frozen=True, eq=False)
class Draft:
    name: str
    grid: Grid
    reference: Reference
    coverage: Floats | None = None
    base: ReleaseInfo | None = None
    #: By default, the next.
    version: int | None = None
    territory: "Territory | None" = None

    def store(
        self,
        conn: Connection,
        kind: str,
        inputs: object,
        settings: object,
        finish: Callable[[ReleaseInfo], None],
    ) -> Drafted:
        """`finish` stores the rest of the run of a new release.

        Nothing is kept if that fails, or if the newest version already has this content.
        """
        with conn.transaction():
            run_id = runs.start(conn, kind, inputs=inputs, settings=settings)
            release = releases.create_draft(conn, run_id=run_id, **vars(self))
            if release.run_id != run_id:
                raise psycopg.Rollback
            finish(release)
        return Drafted(release=release.label, state=release.state, created=release.run_id == run_id)
