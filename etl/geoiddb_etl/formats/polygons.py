"""The polygons of a GeoJSON file, a GeoPackage, a shapefile or a geometry in memory."""

import hashlib
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from geoiddb.errors import BadInput, NotFound
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames.rules import frame_key
from geoiddb.geodesy.territory import Territory, polygons
from geoiddb.notices import note, warn
from geoiddb.wording import listed
from geoiddb_etl.formats.links import named_in_utf8

_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp")
_BESIDE_A_SHAPEFILE = (".prj", ".shx", ".dbf")
#: A straight edge of a projection is followed in steps of this many metres.
_STEP = 200.0


@dataclass(frozen=True, eq=False)
class Polygons:
    """A valid area in the coordinates of its source."""

    source: str
    shape: shapely.Geometry
    crs: pyproj.CRS

    def is_in(self, frame: str | None) -> bool:
        """Whether its datum is the frame of that name."""
        return frame_key(_geodetic(self.crs).name) == frame_key(frame or "")

    def territory(self, *, own_datum: bool) -> Territory:
        """In longitudes and latitudes of WGS 84, or of its own datum."""
        target = pyproj.CRS(4326)
        if own_datum:
            datum = _geodetic(self.crs)
            meridian = datum.prime_meridian
            usual = datum.axis_info[0].unit_name == "degree" and not (
                meridian and meridian.longitude
            )
            target = datum if usual else target
        shape = self.shape
        if self.crs.is_projected:
            step = max(_STEP / self.crs.axis_info[0].unit_conversion_factor, shape.length / 1e6)
            shape = shapely.segmentize(shape, step)
        if not self.crs.equals(target, ignore_axis_order=True):
            move = pyproj.Transformer.from_crs(self.crs, target, always_xy=True).transform
            shape = shapely.transform(shape, lambda xy: np.column_stack(move(*xy.T)))
            if not np.isfinite(shapely.get_coordinates(shape)).all():
                raise BadInput(f"{self.source}: it does not fit its CRS, {self.crs.name}")
            shape = _joined([_unwrapped(part) for part in shapely.get_parts(shape)])
        return Territory.of(shape)


def source_name(source: object) -> str:
    return source.name if isinstance(source, Path) else f"a {type(source).__name__}"


def polygons_digest(path: Path) -> str:
    """The SHA-256 of a file; of a shapefile, with the files that belong to it."""
    suffixes = _BESIDE_A_SHAPEFILE if path.suffix.lower() == ".shp" else ()
    beside = (path.with_suffix(spelt) for each in suffixes for spelt in (each, each.upper()))
    digest = hashlib.sha256()
    for file in (path, *filter(Path.is_file, beside)):
        digest.update(file.read_bytes())
    return digest.hexdigest()


def read_polygons(source: Any, layer: str | None = None, crs: str | None = None) -> Polygons:
    """All the polygons of a file, a shapely geometry or a GeoDataFrame, as one area."""
    name = str(source) if isinstance(source, Path) else source_name(source)
    if isinstance(source, Path):
        shapes, stated = _read_file(source, layer)
    elif layer:
        raise BadInput(f"`coverage_layer=` is for files, not for {name}")
    elif isinstance(source, shapely.Geometry):
        shapes, stated = np.array([source], object), None if crs else "EPSG:4326"
    else:
        shapes, stated = np.array(source.geometry, object), source.crs
    parts = _polygons_among(name, shapes)
    system = _system(name, stated, crs, parts)
    if system.is_geographic:
        parts = np.array([_unwrapped(part) for part in parts], object)
    if (invalid := ~shapely.is_valid(parts)).any():
        sentence = "{file}: {count:of polygon} had to be mended, the first for: {reason}"
        reason = shapely.is_valid_reason(parts[invalid][0])
        warn("coverage-mended", sentence, file=name, count=int(invalid.sum()), reason=reason)
    shape = _joined(list(parts))
    if shape.is_empty:
        raise BadInput(f"{name}: its polygons enclose no area")
    return Polygons(name, shape, system)


def _read_file(path: Path, layer: str | None) -> tuple[Any, str | None]:
    from pyogrio import list_layers, raw

    if not path.is_file():
        raise NotFound(f"{path}: there is no such file")
    with _reading(path), named_in_utf8(path.resolve()) as file:
        layers = [(at, *each) for at in _places(file) for each in list_layers(at) if each[1]]
        areas = [each for each in layers if "Point" not in each[2] and "Line" not in each[2]]
        names = [name for _, name, _ in layers]
        chosen = [each for each in layers if each[1] == layer] if layer else areas or layers[:1]
        if not layers:
            raise BadInput(f"{path}: it holds no layer of polygons")
        if not chosen:
            raise NotFound(f"{path}: there is no layer {layer!r}; there are: {listed(names)}")
        if len(chosen) > 1:
            raise BadInput(
                f"{path}: it has several layers of polygons, {listed(e[1] for e in chosen)}: "
                "choose one with `coverage_layer=`"
            )
        [(at, name, _)] = chosen
        described, _, wkb, _ = raw.read(at, layer=name, columns=[], force_2d=True)
        return shapely.from_wkb(wkb, on_invalid="fix"), described["crs"]


def _places(path: Path) -> list[str]:
    """What GDAL is to open: the file, or the members of an archive in whatever folder."""
    if path.suffix.lower() != ".zip":
        return [str(path)]
    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if "__MACOSX" not in name]
    return [f"/vsizip/{path}/{m}" for m in members if m.lower().endswith(_SUFFIXES)]


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (RuntimeError, ValueError, zipfile.BadZipFile, shapely.errors.ShapelyError) as error:
        cause = str(error).partition(";")[0].partition(" Set SHAPE_")[0].strip()
        raise BadInput(
            f"{path}: it cannot be read as GeoJSON, a GeoPackage or a shapefile ({cause})"
        ) from None


def _polygons_among(name: str, shapes: Any) -> Any:
    parts = shapes[~shapely.is_missing(shapes)]
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts = shapely.get_parts(parts)
    parts = shapely.force_2d(parts[~shapely.is_empty(parts)])
    is_area = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    others = sorted({part.geom_type for part in parts[~is_area]})
    if not is_area.any():
        held = f"only {' and '.join(others)}" if others else "no geometry"
        raise BadInput(f"{name}: a coverage is made of polygons, and this holds {held}")
    if others:
        sentence = "{file}: only its polygons are used, not its {kinds}"
        note("coverage-shapes-ignored", sentence, file=name, kinds=others)
    if not np.isfinite(shapely.get_coordinates(parts[is_area])).all():
        raise BadInput(f"{name}: a polygon has a coordinate that is not a finite number")
    return parts[is_area]


def _system(name: str, stated: object, given: str | None, parts: Any) -> pyproj.CRS:
    """GeoJSON that names no CRS counts as WGS 84, so the user may overrule that one."""
    own, chosen = _crs(name, stated), _crs(name, given)
    if own is not None and own.name.lower().startswith("undefined"):
        own = None
    if own and chosen and own.name != "WGS 84" and not own.equals(chosen, ignore_axis_order=True):
        raise BadInput(f"{name}: `coverage_crs={given}` contradicts its own CRS, {own.name}")
    system = chosen or own or pyproj.CRS(4326)
    if not (system.is_geographic or system.is_projected):
        raise BadInput(f"{name}: its CRS, {system.name}, has no known place on the Earth")
    west, south, east, north = shapely.total_bounds(parts)
    if system.is_geographic and (max(-west, east) > 361 or max(-south, north) > 90.001):
        raise BadInput(
            f"{name}: its coordinates run from {west:g}, {south:g} to {east:g}, {north:g}, which "
            "are not longitude, latitude. If they are projected, name their CRS with "
            "`coverage_crs=`"
        )
    if not (own or chosen):
        sentence = (
            "{file} states no CRS, and is taken as longitude and latitude in WGS 84. "
            "`coverage_crs=` names another."
        )
        warn("coverage-crs-assumed", sentence, file=name)
    return system


def _crs(name: str, text: Any) -> pyproj.CRS | None:
    if text is None:
        return None
    try:
        crs = pyproj.CRS(f"EPSG:{text}" if str(text).isdigit() else text)
    except pyproj.exceptions.CRSError:
        raise BadInput(f"{name}: {str(text)[:80]!r} is no CRS that PROJ knows") from None
    return crs.to_2d()


def _geodetic(crs: pyproj.CRS) -> pyproj.CRS:
    return crs.geodetic_crs or crs


def _unwrapped(polygon: shapely.Polygon) -> shapely.Polygon:
    """An edge of over 180° of longitude goes the short way, across the antimeridian."""
    west, _, east, _ = polygon.bounds
    if east - west <= 180:
        return polygon
    shell, *holes = (_continuous(shapely.get_coordinates(r)) for r in shapely.get_rings(polygon))
    middle = (shell[:, 0].min() + shell[:, 0].max()) / 2
    turned = [hole - (360 * round((hole[:, 0].mean() - middle) / 360), 0) for hole in holes]
    return shapely.Polygon(shell, turned)


def _continuous(ring: Floats) -> Floats:
    steps = np.diff(ring[:, 0])
    turns = np.where(np.abs(steps) > 180, -np.sign(steps), 0)
    whole = np.isclose(np.abs(steps), 360, rtol=0, atol=1e-6)
    ring, drawn = ring.copy(), ring
    ring[1:, 0] += 360 * np.cumsum(turns)
    # An edge from −180 to 180 that is a side of a band, or runs along a pole, is meant as drawn.
    if whole.any() and (turns.sum() or np.ptp(ring[:, 0]) < 1e-6):
        return drawn
    if turns.sum():  # It goes round a pole.
        pole = np.copysign(90, ring[:, 1].mean())
        return np.vstack([ring, (ring[-1, 0], pole), (ring[0, 0], pole), ring[0]])
    return ring


def _joined(parts: list[shapely.Polygon]) -> shapely.Geometry:
    """One valid area. What a ring encloses twice is inside, and a hole never adds to it."""
    whole = shapely.MultiPolygon(parts)
    if whole.is_valid:
        return whole
    mended = [
        part
        if part.is_valid
        else _filled(part.exterior) - shapely.union_all([_filled(hole) for hole in part.interiors])
        for part in parts
    ]
    return polygons(shapely.union_all(mended))


def _filled(ring: shapely.LinearRing) -> shapely.Geometry:
    area = shapely.Polygon(ring)
    # A buffer of zero keeps what is enclosed twice, and `make_valid` both halves of a bow tie.
    return polygons(shapely.make_valid(area)) | area.buffer(0)
