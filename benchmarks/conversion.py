"""Converting heights on both engines and in NumPy, beside ST_Transform, ST_Value and pyproj.

Ours and the peer run back to back several times, on one core and without JIT, and the turn with
the median ratio is given. A way is timed only after its plan and its answer have been checked.
"""

import statistics
import subprocess
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyproj

from benchmarks.harness import QUICK, Race, race, scratch, seconds
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.geodesy.release import Release
from geoiddb.store import releases, runs
from geoiddb.store.server import engine, schema
from geoiddb.store.server.cluster import Cluster
from geoiddb.store.server.connection import reach
from geoiddb.store.session import Connection, scalar
from geoiddb_etl.formats.grids import GridFile, write_grid_file

COUNT, GLOBE_STEP = (100_000, 1 / 4) if QUICK else (1_000_000, 1 / 60)
TABLES = """
    SELECT setseed(0);
    CREATE TABLE points AS
    SELECT 102 + 8 * random() AS lon, 8 + 16 * random() AS lat, 900 * random() AS height
    FROM generate_series(1, {count});
    -- A 3D SRID: from 4326, ST_Transform leaves Z as it is.
    CREATE TABLE shapes AS
    SELECT ST_SetSRID(ST_MakePoint(lon, lat, height), 4979) AS geom FROM points;
    CREATE TABLE few AS
    SELECT *, ST_SetSRID(ST_Point(lon, lat), 4326) AS geom FROM points LIMIT {count} / 10;
    CREATE TABLE lines (geom geometry);
    ALTER TABLE lines ALTER geom SET STORAGE EXTERNAL;
    INSERT INTO lines
    SELECT ST_SetSRID(ST_MakeLine(ARRAY(
        SELECT ST_MakePoint(least(lon, 109) + step * 3e-4, least(lat, 23) + random() * 1e-3, height)
        FROM generate_series(1, 1000) step)), 4979)
    FROM points LIMIT {count} / 1000;
    INSERT INTO spatial_ref_sys (srid, proj4text)
    VALUES (990001, '+proj=longlat +datum=WGS84 +geoidgrids={model} +vunits=m');
    CREATE EXTENSION postgis_raster"""
FLOOR = "SELECT avg(lon + lat + height) FROM points"
SCALAR = "SELECT avg(geoid.normal_height(lon, lat, height)) FROM {}"
CONVERT = "SELECT avg(normal_height) FROM {}, geoid.convert(lon, lat, height)"
OURS_POINTS = "SELECT avg(ST_Z(geoid.to_normal(geom))) FROM shapes"
PROJ_POINTS = "SELECT avg(ST_Z(ST_Transform(geom, 990001))) FROM shapes"
OURS_LINES = "SELECT avg(ST_Z(ST_EndPoint(geoid.to_normal(geom)))) FROM lines"
PROJ_LINES = "SELECT avg(ST_Z(ST_EndPoint(ST_Transform(geom, 990001)))) FROM lines"
RASTER = "SELECT avg(height - ST_Value(rast, 1, geom, true, 'bilinear')) FROM few JOIN tiled ON {}"
#: The join of PostGIS's manual; and a faster one, which finds two tiles for some points.
RASTER_EXACT = RASTER.format("ST_Intersects(rast, geom)")
RASTER_BOXES = RASTER.format("ST_ConvexHull(rast) && geom")
#: Each peer's name, and how near our mean must be to its mean. ST_Value is off at its tiles' seams.
PEERS = {
    PROJ_POINTS: ("`ST_Transform`", 1e-4),
    PROJ_LINES: ("`ST_Transform`", 1e-4),
    FLOOR: ("a plain scan", np.inf),
    RASTER_EXACT: ("`ST_Value`", 0.01),
    RASTER_BOXES: ("`ST_Value`, boxes only", 0.01),
}
#: For each engine: the task, our query, the peer's, and the least ratio that we aim for.
RACES: dict[engine.Engine, list[tuple[str, str, str, float | None]]] = {
    "native": [
        ("`normal_height`", SCALAR.format("points"), PROJ_POINTS, 3),
        ("`normal_height`", SCALAR.format("points"), FLOOR, 0.5),
        ("`to_normal`, points", OURS_POINTS, PROJ_POINTS, 3),
        ("`to_normal`, lines of 1,000", OURS_LINES, PROJ_LINES, 3),
        ("`convert`", CONVERT.format("points"), PROJ_POINTS, None),
    ],
    "portable": [
        ("`convert`", CONVERT.format("few"), RASTER_EXACT, 10),
        ("`convert`", CONVERT.format("few"), RASTER_BOXES, 10),
        ("`normal_height`", SCALAR.format("few"), RASTER_EXACT, 2),
        ("`normal_height`", SCALAR.format("few"), RASTER_BOXES, 2),
    ],
}
_TURN = np.linspace(0, 2 * np.pi, 64, endpoint=False)
#: A coverage of 64 sides around all the points.
RING = np.c_[106 + 10 * np.cos(_TURN), 16 + 10 * np.sin(_TURN)]


def terrain(west: float, south: float, step: float, rows: int, columns: int) -> Grid:
    """A made-up geoid: waves of tens of metres, and centimetres of noise that do not compress."""
    random = np.random.default_rng(0)
    along = 30 * np.sin(np.arange(columns) * step / 9) + random.normal(0, 0.02, columns)
    across = 30 * np.cos(np.arange(rows) * step / 7) + random.normal(0, 0.02, rows)
    return Grid(west, south, step, step, np.add.outer(across.astype("f4"), along.astype("f4")))


def publish(conn: Connection, name: str, grid: Grid, coverage: Floats | None = None) -> None:
    with conn.transaction():
        run_id = runs.start(conn, "import", inputs={}, settings={})
        draft = releases.create_draft(
            conn, name, grid, run_id=run_id, reference=Reference(), coverage=coverage
        )
        conn.execute("SELECT geoid_model.publish_release(%s)", [draft.id])


def switch(conn: Connection, name: engine.Engine) -> None:
    with conn.transaction():
        schema.install(conn, name)


def race_queries(conn: Connection, ours: str, peer: str) -> Race:
    for query in (ours, peer):
        plan = "\n".join(line for (line,) in conn.execute(f"EXPLAIN (VERBOSE) {query}"))
        assert "geoid." not in plan, f"a public function was not inlined:\n{plan}"
        assert "Gather" not in plan and "JIT" not in plan, plan
        assert "tiled" not in query or "Index Scan" in plan, f"the index is unused:\n{plan}"
    _, within = PEERS[peer]
    assert abs(scalar(conn, ours) - scalar(conn, peer)) <= within, f"{ours} and {peer} differ"
    return race(partial(scalar, conn, ours), partial(scalar, conn, peer), turns=11)


def row(task: str, peer: str, times: Race, count: int, least: float | None) -> None:
    ours, theirs = 1e9 * times.ours / count, 1e9 * times.peer / count
    ratio = f"{theirs / ours:.2f}× | {times.lowest:.2f}–{times.highest:.2f}"
    verdict = "none" if least is None else f"{least:g}×{': missed' * (theirs / ours < least)}"
    print(f"| {task} | {ours:,.0f} | {peer} | {theirs:,.0f} | {ratio} | {verdict} |", flush=True)


def throughput(
    conn: Connection, title: str, release: Release, model: Path, engines: list[engine.Engine]
) -> None:
    """Publish a release whose anomalies are those of the file `model`, and time every way to it."""
    publish(conn, "model", release.grid, release.coverage)
    for statement in ("VACUUM (FREEZE, ANALYZE)", "CHECKPOINT"):
        conn.execute(statement)
    print(f"| {title} | ns a point | Peer | ns a point | Our speed ÷ peer's | Range | Target |")
    print("|---|---|---|---|---|---|---|")
    for name in engines:
        switch(conn, name)
        for task, ours, peer, least in RACES[name]:
            count = COUNT if name == "native" else COUNT // 10
            row(f"{name} {task}", PEERS[peer][0], race_queries(conn, ours, peer), count, least)
    row("NumPy `Release`", "pyproj", race_arrays(release, model), COUNT, 1)
    print()


def race_arrays(release: Release, model: Path) -> Race:
    lon, lat, height = (
        np.random.default_rng(0).uniform((102, 8, 0), (110, 24, 900), (COUNT, 3)).T.copy()
    )
    proj = pyproj.Transformer.from_pipeline(f"+proj=vgridshift +grids={model}")
    ours = partial(release.normal_height, lon, lat, height)
    peer = partial(proj.transform, lon, lat, height)
    assert np.abs(ours() - peer()[2]).max() < 1e-4
    return race(ours, peer)


def first_query(url: str, query: str) -> float:
    """Milliseconds on a new connection: the median of several."""
    times = []
    for _ in range(11):
        with reach(url) as conn:
            times.append(1000 * seconds(partial(scalar, conn, query)))
    return statistics.median(times)


def latency(conn: Connection, url: str, engines: list[engine.Engine]) -> None:
    globe = terrain(-180, -90, GLOBE_STEP, round(180 / GLOBE_STEP) + 1, round(360 / GLOBE_STEP))
    publish(conn, "globe", globe)
    conn.execute("CHECKPOINT")
    print(f"| First query, {globe.values.size:,} nodes | ms more than `SELECT 1` | Target |")
    print("|---|---|---|")
    for name in engines:
        switch(conn, name)
        for function in ("normal_height", "convert"):
            query = f"SELECT * FROM geoid.{function}(105.85, 21.03, 0, 'globe')"
            more = first_query(url, query) - first_query(url, "SELECT 1")
            print(f"| {name} `{function}` | {more:.1f} | under 20{': missed' * (more >= 20)} |")


def scattered(conn: Connection, engines: list[engine.Engine]) -> None:
    """The worst case for any cache: each point in another tile of the global grid."""
    conn.execute("""CREATE TABLE worldwide AS
                    SELECT (lon - 106) * 45 AS lon, (lat - 16) * 11 AS lat, height FROM few;
                    ANALYZE worldwide; SET geoid.release = globe""")
    print("\n| Points scattered over that whole grid | ns a point |\n|---|---|")
    for name in engines:
        switch(conn, name)
        for function, query in (("normal_height", SCALAR), ("convert", CONVERT)):
            work = partial(scalar, conn, query.format("worldwide"))
            taken = statistics.median(seconds(work) for _ in range(3))
            print(f"| {name} `{function}` | {1e9 * taken / (COUNT // 10):,.0f} |")


def measure(cluster: Cluster) -> None:
    grid, model = terrain(102, 8, 1 / 60, 961, 481), cluster.home / "model.gtx"
    write_grid_file(model, GridFile(grid))
    model.chmod(0o644)
    with reach(cluster.url()) as conn:
        engines: list[engine.Engine] = ["native", "portable"][not engine.available(conn) :]
        if "native" not in engines:
            print("The native kernel is not installed, so it is left out.\n")
        conn.execute(TABLES.format(count=COUNT, model=model))
        loader = ["raster2pgsql", "-s", "4326", "-t", "32x32", "-I", model, "tiled"]
        conn.execute(subprocess.check_output(loader, stderr=subprocess.DEVNULL))
        conn.execute("SET jit = off; SET max_parallel_workers_per_gather = 0")
        throughput(conn, "A bare grid", Release("model@1", grid), model, engines)
        fitted = Release("model@2", replace(grid, sigma=np.abs(grid.values)), RING)
        throughput(conn, "With sigmas and a coverage", fitted, model, engines)
        latency(conn, cluster.url(), engines)
        scattered(conn, engines)


def main() -> None:
    with scratch() as cluster:
        cluster.home.chmod(0o755)  # The server reads the peer's grid file from here.
        measure(cluster)


if __name__ == "__main__":
    main()
