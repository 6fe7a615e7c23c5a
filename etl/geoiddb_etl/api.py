"""The Python API: the main jobs, for notebooks and scripts."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from geoiddb.geodesy.fitting.figures import Assessment
from geoiddb.geodesy.grid import Bounds
from geoiddb.geodesy.reference import Reference
from geoiddb.geodesy.release import Release
from geoiddb.store import releases
from geoiddb.store.connection import open_database
from geoiddb.store.session import Connection
from geoiddb_etl.formats.records import ReadOptions
from geoiddb_etl.jobs import fit, grid_import, lifecycle, load

__all__ = ["Assessment", "Database", "Release", "connect"]

File = str | os.PathLike[str]


def connect(url: str | None = None) -> "Database":
    """Connect to `url`, else to GEOIDDB_URL, else to the private server, which is started."""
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
        paths = [Path(f) for f in ([files] if isinstance(files, str | os.PathLike) else files)]
        reading = ReadOptions(columns=dict(columns or {}), crs=crs)
        reference = Reference(frame, vertical_datum, tide_system)
        with self._conn.transaction():
            return load.load(self._conn, paths, campaign, reading, reference)

    def import_grid(self, file: File, name: str, *, bounds: str | None = None) -> str:
        """Store a grid file, cropped to `west,south,east,north`, as a draft; give its label."""
        settings = grid_import.ImportSettings(name=name, bounds=bounds)
        with self._conn.transaction():
            return grid_import.import_grid(self._conn, Path(file), settings).release.label

    def assess(
        self,
        campaign: str | Sequence[str],
        *,
        base: str | None = None,
        method: str = "auto",
        **options: Any,
    ) -> Assessment:
        """Fit and judge, and store no release. `options` are the command's, with underscores."""
        settings = fit.FitSettings.from_json({"method": method, **options})
        with self._conn.transaction():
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
        settings = fit.FitSettings.from_json({"method": method, **options})
        with self._conn.transaction():
            return fit.fit(self._conn, name, _names(campaign), base, settings).assessment

    def publish(self, name: str, *, max_rms: float | None = None) -> str:
        """Publish the newest draft of a name, or `name@version`, and give its label."""
        with self._conn.transaction():
            return lifecycle.publish(self._conn, name, max_rms).release

    def release(self, name: str | None = None, *, bounds: str | None = None) -> Release:
        """A published release in memory, or its part in `west,south,east,north`."""
        with self._conn.transaction():
            info = releases.resolve_published(self._conn, name)
            return releases.open_release(self._conn, info, Bounds.parse(bounds) if bounds else None)


def _names(campaign: str | Sequence[str]) -> list[str]:
    return [campaign] if isinstance(campaign, str) else list(campaign)
