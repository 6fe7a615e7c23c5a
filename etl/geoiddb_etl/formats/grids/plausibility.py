"""From the numbers of a file to metres that can be a geoid."""

from dataclasses import replace

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.grid import Grid
from geoiddb.notices import warn
from geoiddb_etl.formats.grids.contents import METRES_PER_UNIT, GridFile
from geoiddb_etl.formats.grids.lattice import row_blocks
from geoiddb_etl.formats.read_options import GridOptions

#: The geoid keeps within 110 m of a geocentric ellipsoid.
MAX_HEIGHT = 150.0
#: Above an old local ellipsoid it can be further, so the user's word on the unit widens the limit.
MAX_HEIGHT_IN_GIVEN_UNIT = 1000.0
#: Metres a kilometre: a deflection of the vertical of 3.4′.
STEEP_SLOPE = 1.0
_KM_PER_DEGREE = 111.2
#: Markers small enough to pass for heights. Converters carry them into other formats undeclared.
_SMALL_MARKERS = np.array([-88.8888, -99, -99.9, -99.99, -99.999, -99.9999, 99.9999], np.float32)


def in_metres(contents: GridFile, options: GridOptions) -> GridFile:
    """Apply the nodata and unit options, in place, and refuse what cannot be a geoid."""
    if options.unit and contents.unit and options.unit != contents.unit:
        raise BadInput(f"it says that its unit is {contents.unit}, so leave out `unit=`")
    grid = contents.grid
    factor = METRES_PER_UNIT[options.unit or contents.unit or "m"]
    marker = np.float32(np.nan if options.nodata is None else options.nodata)
    for band in (grid.values,) if grid.sigma is None else (grid.values, grid.sigma):
        for block in (band[rows] for rows in row_blocks(grid.rows, grid.columns)):
            # A file's own NaNs may be of the signalling kind, which upsets NumPy.
            block[np.isnan(block) | (block == marker)] = np.nan
        if factor != 1:
            band *= factor
    _check_range(grid, factor, options)
    return replace(contents, unit="m")


def _check_range(grid: Grid, factor: float, options: GridOptions) -> None:
    limit = MAX_HEIGHT_IN_GIVEN_UNIT if options.unit else MAX_HEIGHT
    low, high = np.fmin.reduce(grid.values, axis=None), np.fmax.reduce(grid.values, axis=None)
    if np.isnan(low):
        raise BadInput("every node is nodata")
    if max(-low, high) > limit:
        extreme = (low if -low > high else high) / factor
        raise BadInput(
            f"values from {low:g} to {high:g} m are implausible for a geoid (the limit is "
            f"±{limit:g} m). Give their unit with `unit={'|'.join(METRES_PER_UNIT)}`, or "
            f"`nodata={extreme:.9g}` if that number marks missing nodes"
        )
    for extreme in (low, high):
        if options.nodata is None and extreme in _SMALL_MARKERS:
            raise BadInput(
                f"its extreme value, {extreme:g}, is a common marker of missing nodes. Give "
                f"`nodata={extreme:g}` if it is one here, or `nodata=9999` if it is a true height"
            )
    if grid.sigma is not None and ((grid.sigma < 0).any() or (grid.sigma > limit).any()):
        raise BadInput(f"its sigma band has values outside 0 to {limit:g} m")


def warn_if_steep(grid: Grid, source: str) -> None:
    """A cliff betrays an undeclared nodata value, a wrong unit or another quantity."""
    greatest_rise = STEEP_SLOPE * grid.lat_step * _KM_PER_DEGREE
    for rows in row_blocks(grid.rows - 1, grid.columns):
        rise = np.abs(np.diff(grid.values[rows.start : rows.stop + 1], axis=0))
        if (rise > greatest_rise).any():
            row, column = np.unravel_index(np.nanargmax(rise), rise.shape)
            warn(
                "surface-too-steep",
                "{file}: the surface changes by {rise:.3f} m from lon {lon:g}, lat {lat:g} to the "
                "next node north, steeper than any geoid. Check that it holds heights, and see "
                "`unit=` and `nodata=`",
                file=source,
                rise=rise[row, column],
                lon=grid.lons()[column],
                lat=grid.lats()[rows.start + row],
            )
            return
