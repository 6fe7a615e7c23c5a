"""Simulated input for `geoiddb orient`: nothing here was measured.

    python examples/simulate_vietnam.py [FOLDER]

The coordinates of VIGAC2017's 164 benchmarks are not public. This makes up as many, with a global
model to match, from the parameters that Ha Minh Hoa (2017) published. PROJ applies those
parameters, so that geoiddb has no part in the answer that it is to find.
"""

import struct
import sys
from pathlib import Path

import numpy as np
import pyproj
import shapely

PUBLISHED = pyproj.Transformer.from_pipeline(
    "+proj=pipeline +step +proj=cart +ellps=WGS84"
    " +step +proj=helmert +x=204.511083 +y=42.192468 +z=111.417880"
    " +rx=-0.011168229 +ry=0.085600577 +rz=-0.400462723 +convention=coordinate_frame"
    " +step +inv +proj=cart +ellps=WGS84"
)
D0, C = 0.890, -0.023
#: The noise of a misfit, which is the paper's RMS, and of a national position, in metres.
HEIGHT_NOISE, POSITION_NOISE = 0.0878, 0.05
#: Marks that sank by this many metres after they were levelled.
SUNK = {"S007": 0.6, "S058": 0.8, "S131": 1.5}
#: A rough sketch of the mainland.
OUTLINE = shapely.from_wkt(
    "POLYGON((102.4 22.4, 105.3 23.2, 107.8 21.5, 105.7 19.2, 108.4 16, 109.3 13, 108.9 11.4,"
    " 104.9 8.7, 104.8 10.3, 107.5 12.3, 107.4 15.6, 104.1 19.2, 104.4 20.6, 102.4 22.4))"
)
WEST, SOUTH, STEP, COLUMNS, ROWS = 101, 7, 1 / 24, 241, 433


def normals(lon, lat):
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)


def national_quasigeoid(random, at_lon, at_lat):
    """Waves of about 1 m. No shift of the ellipsoid fits them better at the benchmarks, since
    that is what defines the published shift."""
    waves = random.uniform([-8, -8, 0], [8, 8, 2 * np.pi], (20, 3))

    def raw(lon, lat):
        return sum(0.3 * np.cos(east * lon + north * lat + phase) for east, north, phase in waves)

    tilt = np.linalg.lstsq(normals(at_lon, at_lat), raw(at_lon, at_lat))[0]
    return lambda lon, lat: raw(lon, lat) - normals(lon, lat) @ tilt


def write_table(path, heading, names, columns, digits):
    lines = [
        ",".join([name, *(f"{value:.{n}f}" for value, n in zip(row, digits, strict=True))])
        for name, *row in zip(names, *columns, strict=True)
    ]
    path.write_text("\n".join([heading, *lines, ""]))


def simulate(folder, seed=2017):
    """Write the three files, and return the true global height anomaly as a function."""
    random = np.random.default_rng(seed)
    lon, lat = random.uniform([102, 8], [110, 24], (2000, 2)).T
    inside = np.flatnonzero(shapely.contains_xy(OUTLINE, lon, lat))[:164]
    lon, lat = lon[inside], lat[inside]
    names = [f"S{number:03}" for number in range(1, 165)]
    quasigeoid = national_quasigeoid(random, lon, lat)

    def anomaly(lon, lat):
        return quasigeoid(lon, lat) - PUBLISHED.transform(lon, lat, 0 * lon)[2]

    nodes = np.meshgrid(WEST + STEP * np.arange(COLUMNS), SOUTH + STEP * np.arange(ROWS))
    (folder / "simulated_global.gtx").write_bytes(
        struct.pack(">4d2i", SOUTH, WEST, STEP, STEP, ROWS, COLUMNS)
        + (anomaly(*nodes) - D0 - C).astype(">f4").tobytes()
    )

    normal = 2 + random.exponential(200, 164)
    ellipsoidal = normal + anomaly(lon, lat) + random.normal(0, HEIGHT_NOISE, 164)
    ellipsoidal -= [SUNK.get(name, 0) for name in names]
    write_table(
        folder / "simulated_benchmarks.csv",
        "name,lon,lat,ellipsoidal_height,normal_height",
        names,
        (lon, lat, ellipsoidal, normal),
        (9, 9, 3, 3),
    )

    national = np.array(PUBLISHED.transform(lon, lat, ellipsoidal)[:2])
    national += random.normal(0, POSITION_NOISE / 111e3, national.shape)
    write_table(folder / "simulated_national.csv", "name,lon,lat", names, national, (9, 9))
    return anomaly


if __name__ == "__main__":
    simulate(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
