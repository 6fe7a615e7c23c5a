"""A release as one checksummed file. It is a zip archive of

manifest.json    the format's number, and the SHA-256 of each other member
release.json     the placing of the grid, the coverage and the release's records
anomaly.f32      little-endian float32 metres, row by row from the south-west; NaN is nodata
sigma.f32        the same, if the release has sigmas
territory.wkb    the polygons to which the coverage is cut, if it is
report.html      the accuracy report
"""

import hashlib
import json
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from geoiddb.documents import Document
from geoiddb.errors import BadInput, GeoidError
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.geodesy.release import Release
from geoiddb.notices import warn
from geoiddb_etl.formats.atomic import written_whole
from geoiddb_etl.formats.grids.lattice import MAX_NODES

if TYPE_CHECKING:
    from geoiddb.geodesy.territory import Territory

#: The second has a territory, which software that reads only the first would serve uncut.
FORMAT, CUT_FORMAT = 1, "1+territory"
MAX_TEXT_BYTES = 256 << 20
_PLACING = ("west", "south", "lon_step", "lat_step")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError)
_NONSENSE = (LookupError, TypeError, ValueError)


@dataclass(frozen=True, eq=False)
class Bundle:
    grid: Grid
    coverage: Floats | None
    #: Anything that JSON can hold.
    records: Document
    report: str
    territory: "Territory | None" = None


def write_bundle(path: Path, bundle: Bundle) -> None:
    grid = bundle.grid
    description = {
        **{name: getattr(grid, name) for name in (*_PLACING, "rows", "columns")},
        "coverage": None if bundle.coverage is None else bundle.coverage.tolist(),
        "records": bundle.records,
    }
    members: dict[str, bytes | memoryview] = {
        "release.json": json.dumps(description, indent=1, ensure_ascii=False).encode(),
        "report.html": bundle.report.encode(),
    }
    for name, nodes in (("anomaly.f32", grid.values), ("sigma.f32", grid.sigma)):
        if nodes is not None:
            members[name] = np.ascontiguousarray(nodes, "<f4").data.cast("B")
    if bundle.territory is not None:
        members["territory.wkb"] = bundle.territory.wkb
    number = FORMAT if bundle.territory is None else CUT_FORMAT
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in members.items()}
    manifest = json.dumps({"geoiddb_release": number, "sha256": digests}, indent=1)
    with written_whole(path) as partial, zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED) as out:
        for name, content in {"manifest.json": manifest.encode(), **members}.items():
            out.writestr(name, content)


def read_bundle(path: Path) -> Bundle:
    with path.open("rb") as stream:
        try:
            with zipfile.ZipFile(stream) as archive:
                return _read(archive)
        except (*_DAMAGE, *_NONSENSE) as error:
            cause = f"it is damaged, or was not written by `geoiddb pack` ({error})"
        except GeoidError as error:
            cause = str(error)
    raise BadInput(f"{path}: {cause}")


def _read(archive: zipfile.ZipFile) -> Bundle:
    def member(name: str, most_bytes: int) -> bytes:
        if archive.getinfo(name).file_size > most_bytes:
            raise BadInput(f"{name} is larger than the {most_bytes:,} bytes that it may be")
        with archive.open(name) as stream:
            return stream.read(most_bytes)

    manifest = json.loads(member("manifest.json", 1 << 16))
    if manifest["geoiddb_release"] not in (FORMAT, CUT_FORMAT):
        raise BadInput("it was packed by a newer geoiddb: upgrade the software")

    def verified(name: str, most_bytes: int = MAX_TEXT_BYTES) -> bytes:
        content = member(name, most_bytes)
        if hashlib.sha256(content).hexdigest() != manifest["sha256"][name]:
            raise BadInput(f"{name} does not match its checksum: the file was changed")
        return content

    description = json.loads(verified("release.json"))
    rows, columns = int(description["rows"]), int(description["columns"])
    if not (min(rows, columns) > 1 and rows * columns <= MAX_NODES):
        raise BadInput(f"it claims {rows:,} by {columns:,} nodes; the limit is {MAX_NODES:,}")

    def nodes(name: str) -> Floats:
        return np.frombuffer(verified(name, 4 * rows * columns), "<f4").reshape(rows, columns)

    west, south, lon_step, lat_step = (float(description[name]) for name in _PLACING)
    sigma = nodes("sigma.f32") if "sigma.f32" in manifest["sha256"] else None
    ring = description["coverage"]
    is_cut = manifest["geoiddb_release"] == CUT_FORMAT or "territory.wkb" in manifest["sha256"]
    return Bundle(
        Grid(west, south, lon_step, lat_step, nodes("anomaly.f32"), sigma),
        None if ring is None else np.array(ring, float),
        dict(description["records"]),
        verified("report.html").decode(),
        _territory(verified("territory.wkb")) if is_cut else None,
    )


def _territory(wkb: bytes) -> "Territory":
    import shapely

    from geoiddb.geodesy.territory import Territory

    shape = shapely.from_wkb(wkb, on_invalid="ignore")
    if not isinstance(shape, shapely.MultiPolygon) or shape.is_empty or not shape.is_valid:
        raise BadInput("territory.wkb holds no valid polygons")
    return Territory(wkb)


def read_release(path: Path) -> Release:
    """The release in a packed file, under the label that it was packed with."""
    bundle = read_bundle(path)
    label = f"{bundle.records['name']}@{bundle.records['version']}"
    if not bundle.records["origin"]["published_at"]:
        warn("packed-as-draft", "{release} was a draft when it was first packed", release=label)
    reference = Reference(**bundle.records["reference"])
    return Release(label, bundle.grid, bundle.coverage, reference, bundle.territory)
