"""Download a public global grid and import it."""

import http.client
import urllib.request
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

from geoiddb.errors import BadInput, GeoidError, NotFound, ServerError
from geoiddb.geodesy.grid import Bounds
from geoiddb.notices import log
from geoiddb.store import releases, runs
from geoiddb.store.server.cluster import default_home
from geoiddb.version import __version__
from geoiddb_etl.formats.atomic import is_out_of_room, scratch_folder
from geoiddb_etl.formats.digest import file_digest
from geoiddb_etl.jobs.execution import Session
from geoiddb_etl.jobs.models import FetchGrid
from geoiddb_etl.jobs.models.grid_import import Imported, store_file
from geoiddb_etl.jobs.models.model_options import ImportSettings

MAX_DOWNLOAD = 2 << 30
_TIMEOUT_SECONDS = 60


@dataclass(frozen=True)
class PublicModel:
    url: str
    settings: ImportSettings


def _nga(name: str, file: str) -> PublicModel:
    """A geoid of the US National Geospatial-Intelligence Agency, as PROJ distributes it."""
    settings = ImportSettings(
        name=name,
        frame="WGS 84",
        vertical_datum=name.upper(),
        tide_system="tide-free",
        kind="geoid",
    )
    return PublicModel(f"https://cdn.proj.org/{file}", settings)


PUBLIC_MODELS = {
    "egm2008": _nga("egm2008", "us_nga_egm08_25.tif"),
    "egm96": _nga("egm96", "us_nga_egm96_15.tif"),
}


def fetch(session: Session, request: FetchGrid) -> Imported:
    """The file stays under GEOIDDB_HOME, for `rebuild`."""
    public = PUBLIC_MODELS.get(request.model.lower())
    if public is None:
        known = " or ".join(PUBLIC_MODELS)
        raise NotFound(f"no public model is called {request.model!r}: use {known}")
    name = releases.check_name(request.name or public.settings.name)
    settings = replace(public.settings, name=name, bounds=request.bounds)
    if request.bounds:
        Bounds.parse(request.bounds)
    conn, url = session.conn, request.url or public.url
    path = _keep(url, default_home() / "grids", public.settings.name, request.sha256)
    try:
        return store_file(conn, path, settings, url=url.partition("?")[0])
    except GeoidError:
        if not runs.names_file(conn, path.name):
            path.unlink()
        raise


def _keep(url: str, folder: Path, stem: str, sha256: str | None) -> Path:
    """Download to a name made from the content, so that no earlier import's file is replaced."""
    folder.mkdir(parents=True, exist_ok=True)
    with scratch_folder(folder) as scratch:
        partial = scratch / stem
        try:
            _download(url, partial)
        except (OSError, http.client.HTTPException, ValueError) as error:
            if is_out_of_room(error):
                raise ServerError(f"{folder} has no room for {url}: {error}") from None
            raise ServerError(
                f"{url} could not be fetched: {getattr(error, 'reason', error)}. "
                "Name a mirror with `url=`, or get the file elsewhere and use `grid import`"
            ) from None
        digest = file_digest(partial)
        if sha256 and digest != sha256.lower():
            raise BadInput(f"{url} has the SHA-256 {digest}, not {sha256}")
        suffix = PurePosixPath(urlsplit(url).path).suffix
        return partial.replace(folder / f"{stem}-{digest[:12]}{suffix}")


def _download(url: str, path: Path) -> None:
    if urlsplit(url).scheme not in ("http", "https"):
        raise ValueError("it is not an http or https address")
    log.info("Fetching %s", url)
    request = urllib.request.Request(url, headers={"User-Agent": f"geoiddb/{__version__}"})
    with (
        urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS) as reply,
        path.open("wb") as file,
    ):
        announced = int(reply.headers.get("Content-Length", 0))
        while max(announced, file.tell()) <= MAX_DOWNLOAD:
            if not file.write(reply.read(1 << 20)):
                break
        else:
            raise ValueError(f"it is over the limit of {MAX_DOWNLOAD:,} bytes")
        if file.tell() < announced:
            raise ValueError(f"the transfer broke after {file.tell():,} of {announced:,} bytes")
