"""Geoid grid files, in and out. Each format has a module; `catalogue` lists them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from geoiddb.errors import BadInput, GeoidError, OutsideCoverage
from geoiddb.geodesy.grid import Bounds
from geoiddb_etl.formats.atomic import is_out_of_room, written_whole
from geoiddb_etl.formats.grids.catalogue import FORMATS, Format, format_to_read, format_to_write
from geoiddb_etl.formats.grids.contents import METRES_PER_UNIT, GridFile
from geoiddb_etl.formats.grids.lattice import conventional
from geoiddb_etl.formats.grids.plausibility import in_metres, warn_if_steep
from geoiddb_etl.formats.read_options import GridOptions
from geoiddb_etl.formats.text import file_fault

__all__ = ["GridFile", "naming", "read_grid_file", "write_grid_file"]


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before whatever goes wrong with it."""
    try:
        yield
    except GeoidError as error:
        raise error.at(path) from None
    except OSError as error:
        if is_out_of_room(error):
            raise
        raise file_fault(path, error) from None


def read_grid_file(path: Path, options: GridOptions | None = None) -> GridFile:
    """The grid in a file of any known format: float32 metres, with NaN for nodata."""
    options = options or GridOptions()
    bounds = Bounds.parse(options.bounds) if options.bounds else None
    # Damaged bytes overflow on their way to the check that refuses them.
    with naming(path), np.errstate(over="ignore", invalid="ignore"):
        file_format = format_to_read(path, options.format)
        _check_options(options, file_format)
        contents = in_metres(file_format.read(path, options), options)
        grid = conventional(contents.grid)
        if bounds:
            grid = conventional(grid.crop(bounds))
            if np.isnan(grid.values).all():
                raise OutsideCoverage("every node within the bounds is nodata")
    warn_if_steep(grid, str(path))
    return replace(contents, grid=grid)


def _check_options(options: GridOptions, file_format: Format) -> None:
    if options.unit not in (None, *METRES_PER_UNIT):
        raise BadInput(f"`unit=` takes {' or '.join(METRES_PER_UNIT)}")
    for other in FORMATS:
        for option in other.options:
            if option not in file_format.options and getattr(options, option) is not None:
                raise BadInput(f"`{option}=` is for {other.name} files; this is {file_format.name}")


def write_grid_file(path: Path, contents: GridFile, format_name: str | None = None) -> None:
    """Write a grid of metres whole or not at all, in the format named or the extension's."""
    with written_whole(path) as partial, naming(path):
        write = format_to_write(path, format_name).write
        assert write is not None
        if np.isnan(contents.grid.values).all():
            raise OutsideCoverage("every node would be nodata")
        write(partial, replace(contents, grid=conventional(contents.grid)))
