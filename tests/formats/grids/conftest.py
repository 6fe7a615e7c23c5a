import numpy as np
import pyproj
import pytest

from geoiddb.errors import GeoidError
from geoiddb.geodesy.grid import Grid
from geoiddb_etl.cli.output import as_flags
from geoiddb_etl.formats.grids import GridFile, read_grid_file, write_grid_file
from geoiddb_etl.formats.read_options import GridOptions


@pytest.fixture
def small():
    """Nodes at lon 100, 101, 102 and lat 10, 11, 12, holding lon − 100 + 10·(lat − 10)."""
    return Grid(100, 10, 1, 1, np.add.outer([0, 10, 20], [0, 1, 2]).astype(np.float32))


@pytest.fixture
def written(tmp_path):
    """`written(name, content)`: the path of a file that holds a grid, a text or bytes."""

    def write(name, content, format_name=None):
        path = tmp_path / name
        if isinstance(content, Grid | GridFile):
            whole = GridFile(content) if isinstance(content, Grid) else content
            write_grid_file(path, whole, format_name)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def read():
    return lambda path, **options: read_grid_file(path, GridOptions(**options)).grid


@pytest.fixture(scope="session")
def refusal(read):
    """The message with which a file is refused. It must name the file."""

    def attempt(path, **options):
        with pytest.raises(GeoidError) as refused:
            read(path, **options)
        assert str(refused.value).startswith(f"{path}: ")
        return as_flags(str(refused.value)).removeprefix(f"{path}: ")

    return attempt


@pytest.fixture(scope="session")
def proj_anomaly():
    """What PROJ reads from a grid file."""

    def sample(path, lon, lat):
        shift = pyproj.Transformer.from_pipeline(f"+proj=vgridshift +grids={path} +multiplier=1")
        return shift.transform(lon, lat, np.zeros_like(lon))[2]

    return sample
