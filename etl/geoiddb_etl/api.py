"""The Python API: the main jobs, for notebooks and scripts."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any, Self

from geoiddb.errors import GeoidError
from geoiddb.geodesy.assessment.figures import Assessment
from geoiddb.geodesy.grid import Bounds
from geoiddb.geodesy.reference import Reference
from geoiddb.geodesy.release import Release
from geoiddb.store import releases
from geoiddb.store.server.connection import open_database
from geoiddb.store.session import Connection
from geoiddb_etl.formats.records import ReadOptions
from geoiddb_etl.jobs.failures import explain
from geoiddb_etl.jobs.frames.routes import Systems
from geoiddb_etl.jobs.models import fit, grid_import
from geoiddb_etl.jobs.releases import lifecycle
from geoiddb_etl.jobs.survey import load

__all__ = ["Assessment", "Database", "Release", "connect"]

File = str | os.PathLike[str]
#: West, south, east and north, as numbers or as one text with commas.
Box = str | Sequence[float]


def connect(url: str | None = None) -> "Database":
    """Connect to `url`, else to GEOIDDB_URL, else to the private server, which is started."""
    with _refusals():
        return Database(open_database(url))


class Database:
    """Each method is one transaction, and raises `GeoidError` over input that it refuses."""

    def __init__(self, conn: Connection) -> None:
        self._conn = conn

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._conn.close()

    def load(
        self,
        files: File | Sequence[File],
        campaign: str,
        *,
        frame: str | None = None,
        vertical_datum: str | None = None,
        tide_system: str | None = None,
        crs: str | None = None,
        columns: Mapping[str, str] | None = None,
    ) -> load.Loaded:
        """Load survey files into a campaign. `columns` maps our names to the file's headings."""
        paths = [_path(f) for f in ([files] if isinstance(files, str | os.PathLike) else files)]
        reading = ReadOptions(columns=dict(columns or {}), crs=crs)
        reference = Reference(frame, vertical_datum, tide_system)
        with _refusals(), self._conn.transaction():
            return load.load(self._conn, paths, campaign, reading, reference)

    def import_grid(
        self, file: File, name: str, *, bounds: Box | None = None, **options: Any
    ) -> str:
        """Store a grid file as a draft, and give its label. `options` are the command's."""
        known = [each.name for each in fields(grid_import.ImportSettings)]
        if unknown := sorted(options.keys() - set(known)):
            raise GeoidError(
                f"an import has no setting {unknown[0]!r}: there are {', '.join(known)}"
            )
        settings = grid_import.ImportSettings(name=name, bounds=_box(bounds), **options)
        with _refusals(), self._conn.transaction():
            return grid_import.import_grid(self._conn, _path(file), settings).release.label

    def assess(
        self,
        campaign: str | Sequence[str],
        *,
        base: str | None = None,
        method: str = "auto",
        **options: Any,
    ) -> Assessment:
        """Fit and judge, and store no release. `options` are the command's, with underscores."""
        settings = _fit_settings(method, options)
        with _refusals(), self._conn.transaction():
            return fit.assess(self._conn, _names(campaign), base, settings)

    def fit(
        self,
        campaign: str | Sequence[str],
        name: str,
        *,
        base: str | None = None,
        method: str = "auto",
        **options: Any,
    ) -> Assessment:
        """As `assess`, and store the model as the next draft of `name`."""
        settings = _fit_settings(method, options)
        with _refusals(), self._conn.transaction():
            return fit.fit(self._conn, name, _names(campaign), base, settings).assessment

    def publish(self, name: str, *, max_rms: float | None = None) -> str:
        """Publish the newest draft of a name, or `name@version`, and give its label."""
        with _refusals(), self._conn.transaction():
            return lifecycle.publish(self._conn, name, max_rms).release

    def release(self, name: str | None = None, *, bounds: Box | None = None) -> Release:
        """A published release in memory, or its part in west, south, east, north."""
        box = _box(bounds)
        with _refusals(), self._conn.transaction():
            info = releases.resolve_published(self._conn, name)
            return releases.open_release(self._conn, info, Bounds.parse(box) if box else None)


@contextmanager
def _refusals() -> Iterator[None]:
    """Raise as `GeoidError` whatever the command line would report without a traceback."""
    try:
        yield
    except Exception as error:
        if isinstance(error, GeoidError) or (message := explain(error)) is None:
            raise
        raise GeoidError(message) from error


def _fit_settings(method: str, options: dict[str, Any]) -> fit.FitSettings:
    """The settings from keywords that are named, and may be written, as the command's options."""
    values = {**options, "method": method, "bounds": _box(options.get("bounds"))}
    for key in ("check", "keep", "exclude"):
        if isinstance(values.get(key), str):
            values[key] = [name.strip() for name in values[key].split(",")]
    if "transformation" in values:
        values["transformations"] = _names(values.pop("transformation"))
    systems = {each.name: values.pop(each.name) for each in fields(Systems) if each.name in values}
    return fit.FitSettings.from_json({**values, "systems": systems})


def _path(file: File) -> Path:
    return Path(file).expanduser()


def _box(bounds: Box | None) -> str | None:
    return bounds if bounds is None or isinstance(bounds, str) else ",".join(map(str, bounds))


def _names(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
