"""A pandas DataFrame or a GeoDataFrame as one more sheet, whose cells are text without loss."""

import hashlib
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Booleans, Floats
from geoiddb.geodesy.frames.ellipsoid import WGS84
from geoiddb.geodesy.reference import Reference
from geoiddb.notices import note, warn
from geoiddb_etl.formats.kinds.spec import Column, Kind, columns
from geoiddb_etl.formats.read_options import ReadOptions
from geoiddb_etl.formats.tables.cells import (
    HEAD_ROWS,
    MAX_COLUMNS,
    Block,
    Extent,
    Row,
    is_blank,
    matches,
    trimmed,
)
from geoiddb_etl.formats.tables.headings import fold
from geoiddb_etl.formats.tables.layout import Layout, most_specific
from geoiddb_etl.formats.tables.matching import (
    HEIGHTS,
    PLANE_PAIRS,
    Field,
    Match,
    Matcher,
    column_option,
    find_heading,
    ignored_columns,
    position_suffixes,
)
from geoiddb_etl.formats.tables.numbers import MARKS, Notation, decimal_mark_shown
from geoiddb_etl.formats.tables.problems import RowList
from geoiddb_etl.formats.tables.surroundings import Surroundings
from geoiddb_etl.formats.tables.values import TEXT_TYPES, field_cells, read_values

if TYPE_CHECKING:
    from pandas import DataFrame, Series
    from pyproj import CRS

    from geoiddb_etl.formats.tables.projection import Projection

_NAME = "DataFrame"
#: Metres by which a column may differ from the geometry: a position rounded to six decimals of a
#: degree, and a height to millimetres.
_SAME_PLACE, _SAME_HEIGHT = 0.1, 0.001
#: Metres from the ellipsoid, beyond which coordinates were not meant as geocentric.
_OFF_THE_EARTH = 100_000
_SAMPLE = 2000
#: A system that takes more characters to spell is called by its name.
_LONGEST_NAME = 100
#: Every column that says again what a geometry says.
_PLACE = Kind(
    "place",
    (
        Column("lon", "longitude"),
        Column("lat", "latitude"),
        *columns("length", "x y z ellipsoidal_height normal_height"),
    ),
    signatures=((),),
)


class MemoryTable:
    """A DataFrame or a GeoDataFrame, to be read in place of a file. It is never changed."""

    name = _NAME

    def __init__(self, frame: "DataFrame") -> None:
        import pandas

        if not isinstance(frame, pandas.DataFrame):
            advice = ": call its to_frame()" if isinstance(frame, pandas.Series) else ""
            raise BadInput(f"a table must be a DataFrame, not a {type(frame).__name__}{advice}")
        self.frame = frame

    def __str__(self) -> str:
        return self.name

    def __len__(self) -> int:
        return len(self.frame)

    def digest(self) -> str:
        """The SHA-256 of the headings, the cells, the geometry and its coordinate system."""
        parts = [pa.array([str(len(self))])]
        for heading, values in _columns(self.frame):
            parts += [pa.array([heading]), _cells(values, ".")]
        if (geometry := _geometry(self.frame)) is not None:
            shapes = pa.array(geometry.to_wkb(byte_order=1), pa.binary()).fill_null(b"")
            parts += [shapes, pa.array([geometry.crs.to_wkt() if geometry.crs else ""])]
        digest = hashlib.sha256()
        for part in parts:
            digest.update(pc.binary_length(part).to_numpy().astype("<i8").tobytes())
            whole = pa.ListArray.from_arrays([0, len(part)], part.cast(pa.binary()))
            digest.update(pc.binary_join(whole, b"")[0].as_py())
        return digest.hexdigest()


TableSource = Path | MemoryTable


def _geometry(frame: "DataFrame") -> Any:
    """The active geometry of a GeoDataFrame, else None."""
    active = hasattr(type(frame), "active_geometry_name") and frame.active_geometry_name
    return frame.geometry if active and active in frame.columns else None


def _columns(frame: "DataFrame") -> list[tuple[str, "Series"]]:
    """The named levels of the index, then the columns but for the active geometry."""
    if frame.columns.nlevels > 1:
        raise BadInput(f"{_NAME} has column labels of several levels: join them into one")
    if len(frame.columns) > MAX_COLUMNS:
        raise BadInput(f"{_NAME} has more than {MAX_COLUMNS:,} columns")
    geometry = _geometry(frame)
    own = [each for each in frame.items() if geometry is None or each[0] != geometry.name]
    levels = []
    for level, label in enumerate(frame.index.names):
        if label is not None:
            values = frame.index.get_level_values(level).to_series()
            if not any(label == other and _cells(values) == _cells(kept) for other, kept in own):
                levels.append((label, values))
    return [(" ".join(str(label).split()), values) for label, values in levels + own]


def _holds_numbers(values: "Series") -> bool:
    dtype = values.dtype
    return (dtype.categories.dtype if dtype.name == "category" else dtype).kind in "iuf"


def _cells(values: "Series", mark: str | None = None) -> pa.Array:
    """A column as text. Numbers that stand among text get `mark`, and leave no doubt about it."""
    import pandas

    if values.dtype.name == "category":
        codes = values.cat.codes.to_numpy()
        kinds = _cells(values.cat.categories.to_series(), mark)
        return kinds.take(pa.array(codes, mask=codes < 0)).fill_null("")
    try:
        if _holds_numbers(values):
            return _number_cells(pa.chunked_array(pa.array(values)).combine_chunks())
        if values.dtype.kind == "M" or pandas.api.types.infer_dtype(values) == "string":
            cells = pa.chunked_array(pa.array(values)).combine_chunks().cast(pa.string())
            if values.dtype.kind == "M":
                cells = pc.replace_substring_regex(cells, r" 00:00:00(\.0+)?$", "")
            return cells.fill_null("")
    except (pa.ArrowException, TypeError, ValueError):
        pass  # What Arrow has no type for, such as a sparse column, is taken cell by cell.
    pairs = zip(values.tolist(), values.isna().tolist(), strict=True)
    return pa.array([b"" if blank else _cell(value, mark) for value, blank in pairs], pa.string())


def _number_cells(numbers: pa.Array) -> pa.Array:
    """The shortest decimals that give the same bits again, with no exponent and no `.0`."""
    cells = pc.replace_substring(numbers.cast(pa.string()), "nan", "").fill_null("")
    if (powers := matches(cells, "e")).any():
        plain = [f"{Decimal(cell):f}" for cell in cells.filter(powers).to_pylist()]
        cells = pc.replace_with_mask(cells, pa.array(powers), pa.array(plain))
    return cells


def _cell(value: object, mark: str | None) -> bytes:
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    text = str(value)
    if isinstance(value, float | np.floating | Decimal):
        text = (f"{Decimal(text):f}" if "e" in text.lower() else text).removesuffix(".0")
        if mark:
            # With a fourth decimal, 1.234 cannot be taken for thousands.
            text = re.sub(r"\.\d{3}$", r"\g<0>0", text).replace(".", mark)
    return text.encode(errors="backslashreplace")


class _FrameSheet:
    format, name, separator, encoding = "dataframe", "", "", ""

    def __init__(self, cells: Sequence[pa.Array], count: int) -> None:
        filled = np.zeros(count, bool)
        for column in cells:
            filled |= ~is_blank(trimmed(column))
        block = Block(np.arange(1, count + 1), cells)
        self._block = block if filled.all() else block.only(filled)
        top = zip(*(column[:HEAD_ROWS].to_pylist() for column in self._block.columns), strict=True)
        numbers = self._block.rows[:HEAD_ROWS].tolist()
        self.head = [Row(number, list(row)) for number, row in zip(numbers, top, strict=True)]

    def blocks(self, extent: Extent) -> Iterator[Block]:
        yield self._block


class Reading(NamedTuple):
    """All that is settled about a table before its rows are read."""

    layout: Layout
    projection: "Projection | None"
    #: Of the positions, where their coordinate system tells it.
    datum: str | None
    #: The frame or vertical datum of the height in a geometry, where its system tells that.
    stated: Reference = Reference()


def frame_reading(
    table: MemoryTable, matchers: Sequence[Matcher], projection: "Projection | None"
) -> Reading:
    """How a frame is to be read. `projection` is the user's, and the geometry may bring its own."""
    import pandas

    options, geometry = matchers[0].options, _geometry(table.frame)
    named = _columns(table.frame)
    headings, data = [heading for heading, _ in named], [values for _, values in named]
    match = most_specific([matcher.match(headings) for matcher in matchers])
    datum, stated = projection.datum if projection else None, Reference()
    if geometry is not None and not _is_ignored(str(geometry.name), options):
        kinds = [matcher.kind for matcher in matchers if "" in position_suffixes(matcher.kind)]
        if match.kind in kinds or (kinds and not match.signatures):
            points = _points(geometry, options.crs)
            match, added = _Placing(points, headings, data, options).best_match(kinds)
            headings = [*headings, *added]
            data = [*data, *map(pandas.Series, added.values())]
            projection = points.projection if "easting" in match.fields else None
            datum = points.projection.datum
            if points.geocentric or (len(added) == 3 and len(headings) - 1 not in match.ignored):
                stated = points.reference()
        else:
            sentence = "{file}: the geometry is not read, in a table of {kind}"
            warn("geometry-not-read", sentence, file=_NAME, kind=match.kind.name)
    if not headings:
        raise BadInput(f"{_NAME} is empty")
    fields = match.fields.values()
    numeric = {i for field in fields if field.column.type not in TEXT_TYPES for i in field.indexes}
    mark = MARKS[options.decimal or "point"]
    cells = [_cells(values, mark if i in numeric else None) for i, values in enumerate(data)]
    sheet = _FrameSheet(cells, len(table))
    Surroundings(match, headings, [], sheet.head).examine()
    typed = frozenset(index for index, values in enumerate(data) if _holds_numbers(values))
    return Reading(Layout(sheet, headings, match, [], sheet.head, typed), projection, datum, stated)


def _is_ignored(label: str, options: ReadOptions) -> bool:
    """By its label alone: the geometry has no number among the columns."""
    entries = [entry for entry in options.ignore if fold(label) in fold(entry)]
    return bool(ignored_columns([label], entries))


def _refuse_rows(bad: Booleans, cause: str) -> None:
    if bad.any():
        rows = RowList(limit=20)
        rows.extend((np.flatnonzero(bad) + 1).tolist())
        raise BadInput(f"{_NAME}, {rows}: {cause}")


@dataclass(frozen=True, eq=False)
class _Points:
    """A geometry's coordinates, with NaN for a blank."""

    label: str
    crs: "CRS"
    #: What takes `east` and `north` to degrees.
    projection: "Projection"
    east: Floats
    north: Floats
    #: Metres upwards if the system says which `height` it is, else as the geometry has it.
    z: Floats
    height: str | None
    #: In metres, where the system is geocentric. The coordinates above are then geodetic.
    geocentric: Sequence[Floats] = ()

    def reference(self) -> Reference:
        """What the system says that `z` is measured from."""
        if self.height == "normal_height" and (datum := self.crs.sub_crs_list[-1].datum):
            return Reference(vertical_datum=datum.name)
        return Reference(self.projection.datum if self.height else None)


def _points(geometry: Any, given: str | None) -> _Points:
    import shapely

    from geoiddb_etl.formats.tables.projection import Projection

    label, shapes = str(geometry.name), np.array(geometry.array)
    shapes[shapely.is_empty(shapes)] = None
    _refuse_rows(
        shapely.get_type_id(shapes) > shapely.GeometryType.POINT,
        f"the geometry is not a point. Give one for each row, or give `ignore={label}`",
    )
    crs = _agreed_crs(geometry.crs, given)
    projection = Projection(text := crs.to_string())
    if len(text) > _LONGEST_NAME:
        projection.name = crs.name
    x, y, z = shapely.get_x(shapes), shapely.get_y(shapes), shapely.get_z(shapes)
    if projection.is_geocentric:
        xyz = [axis * crs.axis_info[0].unit_conversion_factor for axis in (x, y, z)]
        lon, lat, z = _geodetic(crs, xyz)
        cause = f"the geometry is no x, y and z on the Earth, as those of {projection.name} must be"
        _refuse_rows(np.isnan(lon) & ~np.isnan(x), cause)
        degrees = Projection("EPSG:4326")
        degrees.name, degrees.datum = projection.name, projection.datum
        return _Points(label, crs, degrees, lon, lat, z, "ellipsoidal_height", xyz)
    if len(stated := np.flatnonzero(np.isfinite(x) & np.isfinite(y))):
        some = stated[:: len(stated) // _SAMPLE + 1]
        if not projection.fits(x[some], y[some]) and projection.fits(y[some], x[some]):
            raise BadInput(
                f"{_NAME}: the geometry's x and y look swapped. Whatever the order of the axes of "
                f"{projection.name}, x must be the easting or the longitude"
            )
    height = None
    for axis in (axis for axis in crs.axis_info if axis.direction in ("up", "down")):
        above_geoid = crs.is_compound and "ellipsoid" not in axis.name.lower()
        height = "normal_height" if above_geoid else "ellipsoidal_height"
        z = z * axis.unit_conversion_factor * (1 if axis.direction == "up" else -1)
    return _Points(label, crs, projection, x, y, z, height)


def _geodetic(crs: "CRS", xyz: Sequence[Floats]) -> list[Floats]:
    """Longitude, latitude and height on a system's ellipsoid; NaN far from its surface."""
    import pyproj

    shape, meridian = crs.ellipsoid, crs.prime_meridian
    assert shape and meridian
    axes = f"+a={shape.semi_major_metre} +b={shape.semi_minor_metre}"
    cartesian = pyproj.Transformer.from_pipeline(f"+proj=cart {axes}")
    lon, lat, height = cartesian.transform(xyz[0], xyz[1], xyz[2], direction="INVERSE")
    lon = lon + math.degrees(meridian.longitude * float(meridian.unit_conversion_factor))
    return [np.where(np.abs(height) < _OFF_THE_EARTH, each, np.nan) for each in (lon, lat, height)]


def _agreed_crs(own: "CRS | None", given: str | None) -> "CRS":
    """The geometry's system or the user's. Where one adds a height to the other, that one."""
    import pyproj

    systems = [pyproj.CRS.from_user_input(crs) for crs in (own, given) if crs is not None]
    if not systems:
        raise BadInput(
            f"{_NAME}: the geometry has no coordinate system. Give it one with set_crs, or give "
            "`crs=`, such as `crs=EPSG:4326` for degrees"
        )
    first, last = systems[0], systems[-1]
    fuller = max(systems, key=lambda crs: len(crs.axis_info))
    if len(first.axis_info) != len(last.axis_info):
        first, last = first.to_2d(), last.to_2d()
    same = first.equals(last, ignore_axis_order=True)
    if not (same or first.to_epsg(90) == last.to_epsg(90) is not None):
        raise BadInput(
            f"{_NAME}: `crs={given}` contradicts the geometry's own system, {systems[0].name}. "
            "Leave it out, or correct the frame with set_crs"
        )
    if fuller.is_geographic and fuller.to_2d().is_derived:
        raise BadInput(f"{_NAME}: {fuller.name} has no true latitudes: convert it with to_crs")
    return fuller


class _Placing:
    """Matches a table whose position, and perhaps a height, is in its geometry.

    The geometry's axes follow the table's own columns. Those of its own that say the same are
    compared with the geometry, and then hidden from the matcher.
    """

    def __init__(
        self, points: _Points, headings: list[str], data: list["Series"], options: ReadOptions
    ) -> None:
        self.points, self.data, self.options = points, data, options
        self.headings = list(headings)
        self.hidden: set[int] = set()
        #: The table's own x, y and z, which the kinds that have such columns still read.
        self.geocentric: dict[str, Field] = {}
        # A bare z is one of the headings that draw the question which height it is.
        self.z_heading = "geometry.z" if points.height or find_heading("z", headings) else "z"
        self.axes = ["geometry.x", "geometry.y"]
        if not np.isnan(points.z).all():
            self.axes.append(self.z_heading)
        self.z_index = len(headings) + 2
        ignored = ignored_columns([*headings, *self.axes], options.ignore)
        self.has_z = len(self.axes) == 3 and self.z_index not in ignored
        if self.has_z and points.height:
            self._check_mapping_of_z()
        with np.errstate(invalid="ignore", over="ignore"):
            while self._compare_position(own := self._own_fields()):
                pass
            if self.has_z and (field := own.get(points.height or "")):
                values = self._read(field)
                differing = ~np.isnan(values) & ~(np.abs(values - points.z) <= _SAME_HEIGHT)
                self._hide([field], differing, self.z_heading)

    def best_match(self, kinds: Sequence[Kind]) -> tuple[Match, dict[str, Floats]]:
        """The match, and the geometry's axes by their headings."""
        points = self.points
        match = most_specific([self._match(kind, points.height) for kind in kinds])
        signatures = match.kind.signatures
        needed = next((name for name in HEIGHTS if all(name in each for each in signatures)), None)
        if needed and needed not in match.fields and self.has_z:
            match = self._with_z_as(needed, match)
        as_stored = points.geocentric and "z" in match.fields
        values = points.geocentric if as_stored else (points.east, points.north, points.z)
        return match, dict(zip(self.axes, values, strict=False))

    def _match(self, kind: Kind, height: str | None) -> Match:
        """The table as this kind, with Z as `height` if the kind has that."""
        names = {column.name for column in kind.columns}
        spatial = bool(self.points.geocentric) and "z" in names
        mapped = dict(zip("xyz" if spatial else PLANE_PAIRS[0], self.axes, strict=False))
        if height and height in names and self.has_z and not spatial:
            mapped[f"{height} (m)" if self.points.height else height] = self.z_heading
        options = replace(self.options, columns={**self.options.columns, **mapped})
        match = Matcher(kind, options, plane=not spatial).match([*self.headings, *self.axes])
        match.ignored |= self.hidden
        if "z" in names and not spatial:
            match.fields |= self.geocentric
            match.provided |= self.geocentric.keys()
        return match

    def _with_z_as(self, needed: str, match: Match) -> Match:
        """Take Z for the one height that the table lacks, unless anything speaks against it."""
        own, source = self._own_fields(), self.points.crs.name
        stated = self.points.height
        for name in (name for name in HEIGHTS if name in own and not stated):
            apart = np.abs(self._read(own[name]) - self.points.z)
            if np.sum(apart <= _SAME_HEIGHT) > np.sum(apart > _SAME_HEIGHT):
                stated, source = name, f"the column {own[name].heading}"
        if stated:
            hint = f"; {match.kind.hint}" if match.kind.hint else ""
            raise BadInput(
                f"{_NAME}: a table of {match.kind.name} needs {needed}, but by {source} the "
                f"geometry's Z is {stated}{hint}"
            )
        without_geometry = Matcher(match.kind, self.options, plane=True).match(self.headings)
        if without_geometry.doubts or self._mapped_to({self.z_index}):
            return match
        sentence = "{file}: the geometry's Z is read as {column}, in metres"
        note("z-read-as-height", sentence, file=_NAME, column=needed)
        return self._match(match.kind, needed)

    def _check_mapping_of_z(self) -> None:
        """Where the system says what Z is, the user may only say the same."""
        for name in self._mapped_to({self.z_index}):
            if name != self.points.height:
                raise BadInput(
                    f"{_NAME}: {column_option(name, self.options.columns[name])} contradicts "
                    f"{self.points.crs.name}, which gives Z its unit and says that it is "
                    f"{self.points.height}. Leave it out, or correct the frame with set_crs"
                )
        self._unmap({self.z_index})

    def _mapped_to(self, indexes: set[int]) -> list[str]:
        """The names to which the user mapped these columns."""
        headings, mapping = [*self.headings, *self.axes], self.options.columns.items()
        return [name for name, text in mapping if indexes & set(find_heading(text, headings))]

    def _unmap(self, indexes: set[int]) -> None:
        gone = self._mapped_to(indexes)
        kept = {name: text for name, text in self.options.columns.items() if name not in gone}
        self.options = replace(self.options, columns=kept)

    def _hide(self, fields: Sequence[Field], differing: Booleans, other: str) -> None:
        names = [field.heading for field in fields]
        _refuse_rows(
            differing,
            f"{' and '.join(names)} must agree with {other}. Correct one, or leave one out with "
            f"`ignore={','.join(names)}` or `ignore={other}`",
        )
        indexes = {index for field in fields for index in field.indexes}
        self._unmap(indexes)
        self.hidden |= indexes
        self.headings = ["" if i in indexes else text for i, text in enumerate(self.headings)]

    def _own_fields(self) -> dict[str, Field]:
        match = Matcher(_PLACE, self.options, plane=False).match(self.headings)
        match.ignored |= self.hidden
        top = [_cells(values.iloc[:HEAD_ROWS]) for values in self.data]
        head = _FrameSheet(top, len(self.points.z[:HEAD_ROWS])).head
        Surroundings(match, self.headings, [], head).examine()
        return match.fields

    def _read(self, field: Field) -> Floats:
        """One of the table's own columns, with infinity for a cell that cannot be read."""
        mark = MARKS.get(self.options.decimal or "")
        parts = [_cells(self.data[index], mark or ".") for index in field.indexes]
        block = Block(np.arange(len(self.points.z)), parts)
        cells = field_cells(replace(field, indexes=tuple(range(len(parts)))), block)
        notation = Notation(".")
        if not _holds_numbers(self.data[field.indexes[0]]):
            notation = Notation(mark or decimal_mark_shown([cells]) or ".", declared=bool(mark))
        values, faults = read_values(field, cells, notation, self.options)
        values[list(faults)] = np.inf
        return values

    def _compare_position(self, own: dict[str, Field]) -> bool:
        """Hide one set of position columns, which must agree. False if there is none left."""
        pair = next((p for p in (("lon", "lat"), *PLANE_PAIRS) if own.keys() >= set(p)), None)
        if pair is None:
            return False
        points, fields = self.points, [own[name] for name in pair]
        values = [self._read(field) for field in fields]
        spatial = pair[0] == "x" and "z" in own
        geodetic = _geodetic(points.crs, [*values, self._read(own["z"])]) if spatial else []
        if pair[0] == "lon":
            agrees = self._is_at(*values)
        elif geodetic and not np.isnan(geodetic[0]).all():
            self.geocentric = {name: own[name] for name in "xyz"}
            fields, agrees = list(self.geocentric.values()), self._is_at(*geodetic[:2])
            if self.has_z and points.height == "ellipsoidal_height":
                agrees &= np.abs(geodetic[2] - points.z) <= 2 * _SAME_HEIGHT
        else:
            unit = points.projection.unit
            values = [
                v / unit if unit and f.unit else v for v, f in zip(values, fields, strict=True)
            ]
            orders = (values, values[::-1]) if pair[0] == "x" else (values,)
            tried = (self._is_at(*points.projection.to_degrees(*order)) for order in orders)
            agrees = max(tried, key=np.sum)
        self._hide(fields, ~agrees & ~np.isnan(values).all(axis=0), points.label)
        return True

    def _is_at(self, lon: Floats, lat: Floats) -> Booleans:
        points = self.points
        own_lon, own_lat = points.projection.to_degrees(points.east, points.north)
        apart = WGS84.to_geocentric(lon, lat, 0) - WGS84.to_geocentric(own_lon, own_lat, 0)
        # A point that its system cannot hold is a bad row, and is reported with the others.
        unsound = np.isnan(own_lon) & ~np.isnan(points.east)
        return (np.linalg.norm(apart, axis=1) <= _SAME_PLACE) | unsound
