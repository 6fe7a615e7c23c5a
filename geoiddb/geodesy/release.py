"""A release in memory: the SQL height functions, on NumPy arrays."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.ma import MaskedArray
from numpy.typing import ArrayLike, NDArray

from geoiddb.ceilings import MOST_HEIGHT
from geoiddb.errors import BadInput, GeoidError, OutsideCoverage
from geoiddb.geodesy.arrays import Floats, Texts
from geoiddb.geodesy.coverage import Outline
from geoiddb.geodesy.frames import tides
from geoiddb.geodesy.frames.rules import clash
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference

if TYPE_CHECKING:
    from pandas import DataFrame

    from geoiddb.geodesy.territory import Territory

#: An array, or a `float` where every argument is a scalar.
Metres = Floats | Any
STATUSES = ("ok", "outside", "nodata", "invalid")
_OK, _OUTSIDE, _NODATA, _INVALID = range(len(STATUSES))
#: Points are taken this many at a time, so that the intermediate arrays stay in the CPU's cache.
_BLOCK = 8192


@dataclass(frozen=True, eq=False)
class Conversion:
    """The columns of `geoid.convert`. The numbers are NaN wherever `status` is not `ok`."""

    normal_height: Metres
    height_anomaly: Metres
    sigma: Metres
    release: str
    status: Texts | Any

    def to_pandas(self) -> "DataFrame":
        """A row for each point, in the order of the flattened arguments."""
        import pandas

        columns = {name: np.ravel(values) for name, values in vars(self).items()}
        return pandas.DataFrame({**columns, "release": self.release})


@dataclass(frozen=True, eq=False)
class Release:
    """A model that converts heights with no database. It can be pickled and sent to workers.

    Arguments are degrees and metres, and broadcast against each other. NaN plays the part of
    SQL's NULL: NaN, a masked value or NA in a pandas Series gives NaN. Scalars give a `float`,
    and anything else an array. A point where the release has no value raises `OutsideCoverage`,
    and one that is no place on the globe `BadInput`, except in `convert`, which gives its status.

    >>> grid = Grid(100, 10, 1, 1, np.array([[0.0, 1.0], [10.0, 11.0]]))
    >>> Release("small@1", grid).normal_height(100.25, 10.5, 100)
    94.75
    """

    #: `name@version`
    label: str
    grid: Grid
    #: One ring of lon, lat (n × 2) in the grid's own longitudes; None is the whole grid.
    coverage: Floats | None = None
    reference: Reference = field(default_factory=Reference)
    #: The polygons within `coverage` to which it is cut, if it is.
    territory: "Territory | None" = None

    def __repr__(self) -> str:
        return f"<Release {self.label}, for heights in {self.frame or 'an unstated frame'}>"

    @property
    def frame(self) -> str | None:
        """The frame of the ellipsoidal heights that it expects, if stated."""
        return self.reference.frame

    def height_anomaly(self, lon: ArrayLike, lat: ArrayLike) -> Metres:
        """The height of the model above the ellipsoid in metres, read bilinearly."""
        return _bare(self._read_or_raise(lon, lat, 0.0)[0])

    def height_sigma(self, lon: ArrayLike, lat: ArrayLike) -> Metres:
        """The standard deviation of the anomaly in metres; NaN where the release has none."""
        return _bare(self._read_or_raise(lon, lat, 0.0, with_sigma=True)[1])

    def normal_height(
        self, lon: ArrayLike, lat: ArrayLike, ellipsoidal_height: ArrayLike
    ) -> Metres:
        """Ellipsoidal height − height anomaly, in metres."""
        height = _floats(ellipsoidal_height)
        return _bare(height - self._read_or_raise(lon, lat, height)[0])

    def ellipsoidal_height(
        self, lon: ArrayLike, lat: ArrayLike, normal_height: ArrayLike
    ) -> Metres:
        """Normal height + height anomaly, in metres."""
        height = _floats(normal_height)
        return _bare(height + self._read_or_raise(lon, lat, height)[0])

    def migrate_height(
        self, lon: ArrayLike, lat: ArrayLike, normal_height: ArrayLike, to_release: "Release"
    ) -> Metres:
        """Normal height + this release's anomaly − that of `to_release`, in metres.

        On the way, the ellipsoidal height goes from the one's tide system to the other's.
        """
        ours, theirs = self.frame, to_release.frame
        if clash(ours, theirs):
            raise BadInput(
                f"release {self.label} expects ellipsoidal heights in {ours} and release "
                f"{to_release.label} in {theirs}, so a height cannot pass straight between them"
            )
        height = self.ellipsoidal_height(lon, lat, normal_height)
        source, target = self.reference.tide_system, to_release.reference.tide_system
        if source and target:
            height = height + tides.ellipsoidal_change(_floats(lat), source, target)
        return to_release.normal_height(lon, lat, height)

    def convert(self, lon: ArrayLike, lat: ArrayLike, ellipsoidal_height: ArrayLike) -> Conversion:
        """Convert what can be converted, and give every point's status. Never raises over one."""
        height = _floats(ellipsoidal_height)
        anomaly, sigma, codes = self._read(lon, lat, height, with_sigma=True)
        status = np.array(STATUSES, object)[codes]
        return Conversion(_bare(height - anomaly), _bare(anomaly), _bare(sigma), self.label, status)

    @cached_property
    def _outline(self) -> Outline | None:
        if self.coverage is None:
            return None
        # A cropped grid may count its longitudes a whole turn from those of the coverage.
        lons = self.coverage[:, 0]
        turns = round((self.grid.west + self.grid.east - lons.min() - lons.max()) / 720)
        return Outline(self.coverage + np.array([360 * turns, 0]))

    def _read(
        self, lon: ArrayLike, lat: ArrayLike, height: ArrayLike, with_sigma: bool
    ) -> tuple[Floats, Floats, NDArray[np.uint8]]:
        """Anomaly, sigma and the index of the status, for every point."""
        points = _broadcast(lon, lat, height)
        shape, size = points[0].shape, points[0].size
        lons, lats, heights = (array.reshape(-1) for array in points)
        anomaly, sigma, codes = np.empty(size), np.full(size, np.nan), np.empty(size, np.uint8)
        for start in range(0, size, _BLOCK):
            block = slice(start, start + _BLOCK)
            cells = self.grid.locate(lons[block], lats[block])
            values = cells.read(self.grid.values)
            covered = cells.inside
            if self.territory is not None:
                covered = covered & self.territory.covers(lons[block], lats[block])
            elif self._outline is not None:
                covered = covered & self._outline.covers(cells.lon, lats[block])
            valid = (np.abs(lons[block]) <= 360) & (np.abs(lats[block]) <= 90)
            valid &= np.abs(heights[block]) <= MOST_HEIGHT
            codes[block] = np.select(
                [~valid, ~covered, ~np.isfinite(values)], [_INVALID, _OUTSIDE, _NODATA], _OK
            )
            ok = codes[block] == _OK
            anomaly[block] = np.where(ok, values, np.nan)
            if with_sigma and self.grid.sigma is not None:
                sigma[block] = np.where(ok, cells.read(self.grid.sigma), np.nan)
        return anomaly.reshape(shape), sigma.reshape(shape), codes.reshape(shape)

    def _read_or_raise(
        self, lon: ArrayLike, lat: ArrayLike, height: ArrayLike, with_sigma: bool = False
    ) -> tuple[Floats, Floats]:
        anomaly, sigma, codes = self._read(lon, lat, height, with_sigma)
        if codes.any():
            points = np.stack([array[codes != _OK] for array in _broadcast(lon, lat, height)], -1)
            refused = points[~np.isnan(points).any(axis=1)]
            if len(refused):
                raise self._refusal(lon=refused[0, 0], lat=refused[0, 1], height=refused[0, 2])
        return anomaly, sigma

    def _refusal(self, lon: float, lat: float, height: float) -> GeoidError:
        """Why a point has no height, in the words of the SQL functions."""
        status, swapped = self.convert([lon, lat], [lat, lon], height).status
        if status == "outside":
            reason = "it is outside the coverage"
        elif status == "nodata":
            reason = "it is beside a nodata node"
        elif abs(lon) <= 360 and abs(lat) <= 90:
            beyond = f"over {MOST_HEIGHT / 1000:,.0f} km from zero"
            reason = f"its height is {beyond if np.isfinite(height) else 'not a finite number'}"
        else:
            reason = "longitude must be within 360 degrees of zero and latitude within 90"
        if swapped == "ok":
            reason += "; lon and lat may be swapped: the order is lon, lat"
        place = f"lon {_shortest(lon)}, lat {_shortest(lat)}"
        kind = BadInput if status == "invalid" else OutsideCoverage
        return kind(f"release {self.label} has no height for the point at {place}: {reason}")


def _bare(values: Floats) -> Metres:
    return values if values.ndim else float(values)


def _floats(values: Any) -> Floats:
    """Masked values, as rasterio and netCDF give nodata, and pandas' NA become NaN."""
    try:
        if hasattr(values, "isna"):
            return values.to_numpy(float, na_value=np.nan)
        floats = np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise BadInput(f"lon, lat and height must be numbers: {error}") from None
    return np.where(values.mask, np.nan, floats) if isinstance(values, MaskedArray) else floats


def _broadcast(*arrays: ArrayLike) -> tuple[Floats, ...]:
    try:
        return np.broadcast_arrays(*map(_floats, arrays))
    except ValueError as error:
        raise BadInput(f"lon, lat and height must be numbers of one shape: {error}") from None


def _shortest(number: float) -> str:
    return repr(float(number)).removesuffix(".0").replace("inf", "Infinity")
