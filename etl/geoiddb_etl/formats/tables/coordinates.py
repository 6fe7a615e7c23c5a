"""Pairs of columns that make a position: checked together, and unprojected."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats, Integers
from geoiddb.notices import warn
from geoiddb_etl.formats.tables.matching import PLANE_PAIRS, Field, column_option
from geoiddb_etl.formats.tables.problems import Problems

if TYPE_CHECKING:
    from geoiddb_etl.formats.tables.projection import Projection

_SAMPLE = 2000


class Position:
    """Gives lon and lat with one suffix. The first rows that have both settle the axes' order."""

    def __init__(
        self, path: object, suffix: str, pair: tuple[Field, Field], projection: "Projection | None"
    ) -> None:
        self.path, self.suffix, self.pair, self.projection = path, suffix, pair, projection
        self.is_plane = pair[0].column.type != "longitude"
        self._settled = False

    @classmethod
    def among(
        cls, path: object, suffix: str, fields: dict[str, Field], projection: "Projection | None"
    ) -> "Position | None":
        for east, north in (("lon", "lat"), *(PLANE_PAIRS if projection else ())):
            if east + suffix in fields and north + suffix in fields:
                return cls(
                    path, suffix, (fields[east + suffix], fields[north + suffix]), projection
                )
        return None

    def place(self, columns: dict[str, NDArray[Any]], rows: Integers, problems: Problems) -> None:
        """Replace the pair in `columns` by longitude and latitude."""
        if not self._settled:
            east, north = self._values(columns)
            stated = np.flatnonzero(~np.isnan(east + north))
            if len(stated):
                sample = stated[:: len(stated) // _SAMPLE + 1]
                self._settle(east[sample], north[sample])
                self._settled = True
        east, north = self._values(columns)
        subject = " and ".join(field.heading for field in self.pair)
        for row in set(rows[np.isnan(east) != np.isnan(north)].tolist()) - problems.rows:
            problems.add(row, subject, "must both be given, or neither")
        if self.projection and self.is_plane:
            lon, lat = self.projection.to_degrees(east, north)
            cause = f"lie far outside the area of {self.projection.name}: is a decimal point lost?"
        else:
            on_globe = (np.abs(north) <= 90) & (east >= -180) & (east <= 360)
            lon, lat = (np.where(on_globe, angle, np.nan) for angle in (east, north))
            cause = "are not on the globe: latitude runs to ±90°, longitude from -180° to 360°"
        for i in np.flatnonzero(np.isnan(lon) & ~np.isnan(east + north)):
            problems.add(rows[i], subject, cause, f"({east[i]:.12g}, {north[i]:.12g})")
        for field in self.pair:
            del columns[field.column.name]
        columns[f"lon{self.suffix}"], columns[f"lat{self.suffix}"] = lon, lat

    def _values(self, columns: dict[str, NDArray[Any]]) -> list[Floats]:
        """The pair in the system's own unit, which is also theirs unless a heading gives one."""
        unit = self.projection.unit if self.projection and self.is_plane else None
        values = [(columns[field.column.name], field.unit) for field in self.pair]
        return [value / unit if unit and stated else value for value, stated in values]

    def _settle(self, east: Floats, north: Floats) -> None:
        projection = self.projection
        if projection is None or not self.is_plane:
            swapped = np.mean((np.abs(north) > 90) & (np.abs(north) <= 360) & (np.abs(east) <= 90))
            if swapped > 0.5 or (
                projection and projection.holds(north, east) and not projection.holds(east, north)
            ):
                raise self._refusal("look swapped. If they are, give", "lat", "lon")
            return
        if self.pair[0].column.name.startswith("x"):
            x_is_northing = projection.x_is_northing(east, north)
            if x_is_northing is None:
                verdict = "fit" if projection.fits(east, north) else "do not fit"
                cause = f"{verdict} the area of {projection.name} in either order. Check `crs=`, "
                raise self._refusal(
                    cause + "and say which is which, as with", "northing", "easting"
                )
            if x_is_northing:
                self.pair, east, north = self.pair[::-1], north, east
        if not projection.fits(east, north):
            if projection.fits(north, east):
                raise self._refusal("look swapped. If they are, give", "northing", "easting")
            sentence = "{file}: most points lie outside the area of {crs}. Is it the right zone?"
            warn("points-outside-zone", sentence, file=self.path, crs=projection.name)

    def _refusal(self, cause: str, *names: str) -> BadInput:
        headings = [field.heading for field in self.pair]
        options = map(column_option, (name + self.suffix for name in names), headings)
        return BadInput(f"{self.path}: {' and '.join(headings)} {cause} {' '.join(options)}")

    def describe(self, field: Field) -> str | None:
        """How a plane coordinate was understood; None for any other column."""
        if not (self.projection and self.is_plane and field in self.pair):
            return None
        axis = ("easting", "northing")[self.pair.index(field)]
        unit = f" in {field.unit.name}" if field.unit else ""
        return f"{axis}{unit} of {self.projection.name}, to degrees in {self.projection.datum}"
