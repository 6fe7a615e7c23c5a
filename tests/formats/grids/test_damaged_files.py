"""A seeded fuzz: whatever the damage, a reader gives a sound grid or one clear error."""

import random
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import rasterio.shutil

from geoiddb.errors import GeoidError
from geoiddb.geodesy.grid import Grid

ROUNDS = 150
INSERTS = [b"-", b"1e999", b"nan", b"\0", b"\n", b" ", b"9" * 30, b"\xff\xff\xff\x7f", b"0", b","]
WRITTEN = [f"a.{end}" for end in "gtx tif ggf byn bin grd isg gri xyz".split()]  # noqa: SIM905
NAMES = [*WRITTEN, "GSBG.grd", "GS7BG.grd", "a.pgm", "a.gdf", "a.gfc"]
GRID = Grid(100, 10, 0.5, 0.25, np.add.outer([1.1234, 2, 3, 4], [10, 11, 12.5, 13, 14]))


@pytest.fixture
def sound(written, name):
    if name in WRITTEN:
        return written(name, replace(GRID, sigma=GRID.values / 100))
    if name.startswith("GS"):
        source = written("source.gtx", GRID)
        rasterio.shutil.copy(source, source.with_name(name), driver=name.removesuffix(".grd"))
        return source.with_name(name)
    if name == "a.pgm":
        return written(name, b"P5\n# Offset -108\n# Scale 0.003\n4 3\n65535\n" + bytes(range(24)))
    if name == "a.gdf":
        header = "functional geoid\nlatitude_parallels 4\nlongitude_parallels 5\nend_of_head\n"
        return written(name, header + written("a.xyz", GRID).read_text().partition("\n")[2])
    pytest.importorskip("pyharm")
    header = "earth_gravity_constant 3.986004415e14\nradius 6378136.3\nmax_degree 2\nend_of_head\n"
    terms = "gfc 2 0 -4.8416e-4 0.0000e-0\ngfc 2 1 0.0 1.3844e-9\ngfc 2 2 2.4393e-6 -1.4002e-6\n"
    return written(name, header + terms)


def options(name):
    return {"bounds": "100,10,101,11", "spacing": 1.0} if name == "a.gfc" else {}


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(data))
        patch = chance.choice([chance.randbytes(chance.randint(1, 8)), chance.choice(INSERTS)])
        data[at : at + chance.choice([len(patch), len(patch), 0, 9])] = patch
    return data


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", NAMES)
def test_damage(sound, read, name):
    chance, data, refused = random.Random(name), sound.read_bytes(), 0
    for _ in range(ROUNDS):
        sound.write_bytes(damaged(data, chance))
        try:
            grid = read(sound, **options(name))
        except GeoidError as error:
            assert str(error).startswith(f"{sound}: ")
            refused += 1
        else:
            assert np.nanmax(np.abs(grid.values)) <= 150
            assert -90.01 <= grid.south < grid.north <= 90.01
            assert -180 <= grid.west < grid.east < 560
    assert refused > ROUNDS / 4


@pytest.mark.parametrize("name", NAMES)
def test_a_truncated_file_never_gives_another_height(sound, read, name):
    data, whole = sound.read_bytes(), read(sound, **options(name))
    lengths = random.Random(name).sample(range(len(data)), 40)
    for length in {*lengths, *range(len(data) - 15, len(data))}:
        sound.write_bytes(data[:length])
        try:
            grid = read(sound, **options(name))
        except GeoidError:
            continue
        # XYZ announces no size, so a cut between two lines only leaves a smaller grid.
        assert name == "a.xyz" or grid.values.shape == whole.values.shape
        expected = whole.sample(grid.lons(), grid.lats()[:, np.newaxis])
        listed = ~np.isnan(grid.values) if name == "a.xyz" else ...
        np.testing.assert_allclose(grid.values[listed], expected[listed], 0, 1e-5)


def test_a_geotiff_that_has_lost_its_scale_is_refused(written, read, refusal):
    path = written("a.tif", GRID)
    # GDAL puts changed tags at the end of the file, where a cut takes them first.
    with rasterio.open(path, "r+") as file:
        file.scales = [0.5]
    assert read(path).sample(100, 10) == pytest.approx(11.1234 / 2)
    assert "damaged" in refusal(written("b.tif", path.read_bytes()[:-5]))
    assert "damaged" in refusal(written("c.tif", path.read_bytes()[:-300]))


def test_damaged_geotiff_text_brings_no_traceback(written):
    data = written("a.tif", GRID).read_bytes().replace(b"<Item name", b"<Item \xff\xff\xff ", 1)
    program = (
        "import pathlib, sys, geoiddb.errors, geoiddb_etl.formats.grids as grids\n"
        "try: grids.read_grid_file(pathlib.Path(sys.argv[1]))\n"
        "except geoiddb.errors.GeoidError as error: print(error)"
    )
    command = [sys.executable, "-c", program, written("b.tif", data)]
    outcome = subprocess.run(command, capture_output=True, text=True, check=True)
    assert (outcome.stderr, "damaged" in outcome.stdout) == ("", True)
