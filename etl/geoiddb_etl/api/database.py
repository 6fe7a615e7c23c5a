"""A database, whose methods are the jobs; and a release that needs none."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from geoiddb.documents import plain
from geoiddb.errors import BadInput
from geoiddb.geodesy.grid import Bounds
from geoiddb.geodesy.release import Release
from geoiddb.options import Options, box_of_degrees, option
from geoiddb.store import releases
from geoiddb.store.server.connection import Address, open_database
from geoiddb.store.session import Connection
from geoiddb_etl.api.methods import method_of
from geoiddb_etl.commands import REQUESTS
from geoiddb_etl.jobs.convert import Convert
from geoiddb_etl.jobs.execution import Session, refusals

if TYPE_CHECKING:
    from geoiddb_etl.jobs.convert.points import Converted
    from geoiddb_etl.jobs.releases.lifecycle import Published

File = str | os.PathLike[str]
#: West, south, east and north, as numbers or as one text with commas.
Box = str | Sequence[float]


def connect(url: Address = None) -> "Database":
    """Connect by a URL or a SQLAlchemy Engine, else to GEOIDDB_URL, else to the private server.

    The private server is started and set up. Any other needs `init()`, once.
    """
    session = Session(url)
    with refusals():
        session.server()
    return Database(session)


def connect_to_current(url: Address = None) -> "Database":
    """As `geoiddb.connect`, but refuses at once a database that needs `init`."""
    with refusals():
        return Database(Session(url, open_database(url)))


def open_release(file: File) -> Release:
    """The release in a file that `pack` wrote. It converts heights with no database."""
    from geoiddb_etl.formats.bundle import read_release

    if not isinstance(file, str | os.PathLike):
        raise BadInput("give the name of a file that `pack` wrote")
    with refusals():
        return read_release(Path(file).expanduser())


class _Part(Options):
    name: str | None = option(None, "R", "The release.")
    bounds: str | None = box_of_degrees()


class Database:
    """There is a method for each command, with its words joined by `_`.

    Each is one transaction, raises a `GeoidError` over what it refuses, and gives a result whose
    fields are the keys of the command's JSON, with its `notices`.
    """

    def __init__(self, conn: Session | Connection) -> None:
        self._session = conn if isinstance(conn, Session) else Session(conn=conn)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._session.close()

    def import_grid(
        self, file: File, name: str, *, bounds: Box | None = None, **options: Any
    ) -> str:
        """As `grid_import`, but gives only the draft's label."""
        return self.grid_import(file, name, bounds=bounds, **options).release

    def release(self, name: str | None = None, *, bounds: Box | None = None) -> Release:
        """A published release in memory, or its part in west, south, east, north."""
        wanted = _Part(name=name, bounds=bounds)  # type: ignore[arg-type]
        with refusals(), self._session.transaction():
            conn = self._session.conn
            info = releases.resolve_published(conn, wanted.name)
            box = Bounds.parse(wanted.bounds) if wanted.bounds else None
            return releases.open_release(conn, info, box)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Callable[..., Any]: ...


class Label(str):
    """`name@version`, with the fields of the result that it stands for."""


def _labelled(result: "Published", _: object) -> Label:
    label = Label(result.release)
    vars(label).update(vars(result))
    return label


def _as_given(result: "Converted", request: Convert) -> object:
    """For a DataFrame, a copy with the columns added, and with the notices in its `attrs`."""
    if isinstance(request.file, Path) or result.points is None:
        return result
    frame = request.file.frame
    frame = frame.rename(columns=lambda own: result.renamed.get(" ".join(str(own).split()), own))
    names = request.added
    for name in (name for name in names if name in frame.columns):  # Only the geometry can be.
        frame = frame.rename_geometry(f"input_{name}")
    # An empty row is not read, and so has no result.
    added = result.points.to_pandas().set_index("row")
    added = added.reindex(range(1, len(frame) + 1), columns=names).astype(
        dict.fromkeys(names[3:], object)
    )
    added = added.fillna({"release": result.release, "status": "invalid"})
    frame = frame.assign(**{name: values.to_numpy() for name, values in added.items()})
    frame.attrs["notices"] = plain(result.notices)
    return frame


_SHAPES: dict[str, Callable[[Any, Any], object]] = {"publish": _labelled, "convert": _as_given}
for _request in REQUESTS:
    setattr(Database, _request.method_name(), method_of(_request, _SHAPES.get(_request.command)))
