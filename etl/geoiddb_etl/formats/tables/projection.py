"""Coordinates in the system that the user names, to longitude and latitude in its own datum."""

import math

import numpy as np
import pyproj

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Booleans, Floats
from geoiddb_etl.formats.named_systems import described

#: Degrees beyond a system's area of use: as far as counts for the order of its axes, and as far
#: as a point may lie at all (the width of a UTM zone).
_NEAR, _FAR = 1.0, 6.0
#: West, south, east and north, in degrees.
Area = tuple[float, float, float, float]
_GLOBE: Area = (-180, -90, 180, 90)


class Projection:
    def __init__(self, text: str) -> None:
        try:
            crs = pyproj.CRS.from_user_input(text)
            self.system = described(crs)
            crs = crs.sub_crs_list[0] if crs.is_compound else crs
            crs = crs.source_crs if crs.is_bound and crs.source_crs else crs
            geodetic, meridian = crs.geodetic_crs, crs.prime_meridian
            if geodetic is None or meridian is None:
                raise BadInput(f"`crs={text}` ({crs.name}) gives no horizontal positions")
            self._inverse = pyproj.Transformer.from_crs(crs, geodetic, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise BadInput(f"`crs={text}` is unknown: give a code such as EPSG:9210") from None
        self.name = f"{text} ({crs.name})" if crs.name != "unknown" else text
        self.datum = geodetic.name
        self.is_geocentric: bool = crs.is_geocentric
        #: Metres in a unit of the coordinates; None where they are angles.
        self.unit = crs.axis_info[0].unit_conversion_factor if crs.is_projected else None
        parameters = crs.coordinate_operation.params if crs.coordinate_operation else []
        origins = (each for each in parameters if each.name == "Longitude of natural origin")
        self.central_meridian: float | None = next(
            (math.degrees(float(each.value) * each.unit_conversion_factor) for each in origins),
            None,
        )
        self._x_is_east = any(a.abbrev == "X" and a.direction == "east" for a in crs.axis_info)
        self._area = crs.area_of_use.bounds if crs.area_of_use else _GLOBE
        # A provincial zone is often used beyond its province, wherever its national datum is.
        wider = geodetic.area_of_use
        national = wider and wider.north - wider.south < 30
        self._country = wider.bounds if wider and national else self._area
        self._degrees = math.degrees(geodetic.axis_info[0].unit_conversion_factor)
        self._meridian = math.degrees(meridian.longitude * float(meridian.unit_conversion_factor))

    def to_degrees(self, easting: Floats, northing: Floats) -> tuple[Floats, Floats]:
        """Longitude from Greenwich, and latitude; NaN for a point that the system cannot hold."""
        lon, lat = self._inverse.transform(easting, northing)
        # Far outside its zone, an inverse projection may wrap round to a place that looks right.
        back = self._inverse.transform(lon, lat, direction="INVERSE")
        with np.errstate(invalid="ignore", over="ignore"):
            sound = np.hypot(back[0] - easting, back[1] - northing) < 1
            lon, lat = lon * self._degrees + self._meridian, lat * self._degrees
        sound &= _within(self._area, lon, lat, _FAR) | _within(self._country, lon, lat, 0)
        sound &= (np.abs(lat) <= 90) & (np.abs(lon) <= 360)
        return np.where(sound, lon, np.nan), np.where(sound, lat, np.nan)

    def holds(self, lon: Floats, lat: Floats) -> bool:
        """Whether most of the points lie in the area that the system is for."""
        return _mostly(_within(self._area, lon, lat, _NEAR))

    def fits(self, easting: Floats, northing: Floats) -> bool:
        return self.holds(*self.to_degrees(easting, northing))

    def x_is_northing(self, x: Floats, y: Floats) -> bool | None:
        """What the area of use says of columns called X and Y: None if it does not tell."""
        orders = self.to_degrees(y, x), self.to_degrees(x, y)
        for area in (self._area, self._country):
            as_northing, as_easting = (_mostly(_within(area, *order, _NEAR)) for order in orders)
            if as_northing != as_easting:
                return as_northing
            if as_easting:
                # GIS software puts east in X. Only where the system agrees is that beyond doubt.
                return False if self._x_is_east or self.unit is None else None
        return None


def _mostly(flags: Booleans) -> bool:
    return bool(flags.mean() >= 0.5)


def _within(area: Area, lon: Floats, lat: Floats, margin: float) -> Booleans:
    west, south, east, north = area
    span = east - west if east > west else east - west + 360
    with np.errstate(invalid="ignore"):
        across = (lon - west + margin) % 360 <= span + 2 * margin
    return across & (lat >= south - margin) & (lat <= north + margin)
