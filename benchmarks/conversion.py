"""Converting heights on both engines and in NumPy, beside ST_Transform, ST_Value and pyproj.

Every figure is the best of several turns, which ours and the peer take alternately, on one core
and without JIT. A way is timed only after its plan and its answer have been checked.
"""

import statistics
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
import pyproj

from benchmarks.harness import QUICK, race, scratch, seconds
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.geodesy.release import Release
from geoiddb.store import engine, releases, runs, schema
from geoiddb.store.cluster import Cluster
from geoiddb.store.connection import reach
from geoiddb.store.session import Connection, scalar
from geoiddb_etl.formats.grids import GridFile, write_grid_file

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
RASTER = """SELECT avg(height - ST_Value(rast, 1, geom, true, 'bilinear'))
            FROM few JOIN tiled ON ST_ConvexHull(rast) && geom"""


def terrain(west: float, south: float, step: float, rows: int, columns: int) -> Grid:
    """A made-up geoid: waves of tens of metres, and centimetres of noise that do not compress."""
    random = np.random.default_rng(0)
    along = 30 * np.sin(np.arange(columns) * step / 9) + random.normal(0, 0.02, columns)
    across = 30 * np.cos(np.arange(rows) * step / 7) + random.normal(0, 0.02, rows)
    return Grid(west, south, step, step, np.add.outer(across.astype("f4"), along.astype("f4")))


def publish(conn: Connection, name: str, grid: Grid) -> None:
    with conn.transaction():
        run_id = runs.start(conn, "import", inputs={}, settings={})
        draft = releases.create_draft(conn, name, grid, run_id=run_id, reference=Reference())
        conn.execute("SELECT geoid_model.publish_release(%s)", [draft.id])


def switch(conn: Connection, name: engine.Engine) -> None:
    with conn.transaction():
        schema.install(conn, name)


def race_queries(conn: Connection, ours: str, peer: str, within: float) -> list[float]:
    for query in (ours, peer):
        plan = "\n".join(line for (line,) in conn.execute(f"EXPLAIN (VERBOSE) {query}"))
        assert "geoid." not in plan, f"a public function was not inlined:\n{plan}"
        assert "Gather" not in plan and "JIT" not in plan, plan
        assert query != RASTER or "Index Scan" in plan, f"the raster's index is unused:\n{plan}"
    assert abs(scalar(conn, ours) - scalar(conn, peer)) <= within, f"{ours} and {peer} differ"
    return race(partial(scalar, conn, ours), partial(scalar, conn, peer), turns=11)


def row(task: str, peer: str, times: list[float], count: int, least: float | None) -> None:
    ours, theirs = (1e9 * taken / count for taken in times)
    verdict = (
        "none" if least is None else f"{least:g}×{'' if theirs / ours >= least else ': missed'}"
    )
    print(f"| {task} | {ours:,.0f} | {peer} | {theirs:,.0f} | {theirs / ours:.2f}× | {verdict} |")


def throughput(conn: Connection, count: int, engines: list[engine.Engine]) -> None:
    print("| Task | ns a point | Peer | ns a point | Our speed ÷ peer's | Target |")
    print("|---|---|---|---|---|---|")
    if "native" in engines:
        switch(conn, "native")
        for task, ours, peer, least in (
            ("`normal_height`", SCALAR.format("points"), PROJ_POINTS, 3),
            ("`convert`", CONVERT.format("points"), PROJ_POINTS, None),
            ("`to_normal`, points", OURS_POINTS, PROJ_POINTS, 3),
            ("`to_normal`, lines of 1,000", OURS_LINES, PROJ_LINES, 3),
        ):
            times = race_queries(conn, ours, peer, within=1e-4)
            row(f"native {task}", "`ST_Transform`", times, count, least)
        times = race_queries(conn, SCALAR.format("points"), FLOOR, within=np.inf)
        row("native `normal_height`", "a plain scan", times, count, 0.5)
    switch(conn, "portable")
    for task, ours, least in (("convert", CONVERT, 10), ("normal_height", SCALAR, 2)):
        # ST_Value does not interpolate across the seams of its tiles.
        times = race_queries(conn, ours.format("few"), RASTER, within=0.01)
        row(f"portable `{task}`", "`ST_Value`", times, count // 10, least)


def arrays(grid: Grid, model: Path, count: int) -> None:
    lon, lat, height = (
        np.random.default_rng(0).uniform((102, 8, 0), (110, 24, 900), (count, 3)).T.copy()
    )
    proj = pyproj.Transformer.from_pipeline(f"+proj=vgridshift +grids={model}")
    turn = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    ring = np.c_[106 + 10 * np.cos(turn), 16 + 10 * np.sin(turn)]
    for task, coverage in (("NumPy `Release`", None), ("the same with a 64-sided coverage", ring)):
        ours = partial(Release("model@1", grid, coverage).normal_height, lon, lat, height)
        peer = partial(proj.transform, lon, lat, height)
        assert np.abs(ours() - peer()[2]).max() < 1e-4
        row(task, "pyproj", race(ours, peer), count, 1)


def first_query(url: str, query: str) -> float:
    """Milliseconds on a new connection: the median of several."""
    times = []
    for _ in range(11):
        with reach(url) as conn:
            times.append(1000 * seconds(partial(scalar, conn, query)))
    return statistics.median(times)


def latency(conn: Connection, url: str, step: float, engines: list[engine.Engine]) -> None:
    globe = terrain(-180, -90, step, round(180 / step) + 1, round(360 / step))
    publish(conn, "globe", globe)
    conn.execute("CHECKPOINT")
    print(f"\n| First query, {globe.values.size:,} nodes | ms more than `SELECT 1` | Target |")
    print("|---|---|---|")
    for name in engines:
        switch(conn, name)
        for function in ("normal_height", "convert"):
            query = f"SELECT * FROM geoid.{function}(105.85, 21.03, 0, 'globe')"
            more = first_query(url, query) - first_query(url, "SELECT 1")
            print(f"| {name} `{function}` | {more:.1f} | under 20{': missed' * (more >= 20)} |")


def scattered(conn: Connection, count: int, engines: list[engine.Engine]) -> None:
    """The worst case for any cache: each point in another tile of the global grid."""
    conn.execute("""CREATE TABLE worldwide AS
                    SELECT (lon - 106) * 45 AS lon, (lat - 16) * 11 AS lat, height FROM few;
                    ANALYZE worldwide; SET geoid.release = globe""")
    print("\n| Points scattered over that whole grid | ns a point |\n|---|---|")
    for name in engines:
        switch(conn, name)
        for function, query in (("normal_height", SCALAR), ("convert", CONVERT)):
            [taken] = race(partial(scalar, conn, query.format("worldwide")), turns=2)
            print(f"| {name} `{function}` | {1e9 * taken / count:,.0f} |")


def measure(cluster: Cluster, count: int, globe_step: float) -> None:
    grid, model = terrain(102, 8, 1 / 60, 961, 481), cluster.home / "model.gtx"
    write_grid_file(model, GridFile(grid))
    model.chmod(0o644)
    with reach(cluster.url()) as conn:
        engines: list[engine.Engine] = ["native", "portable"][not engine.available(conn) :]
        if "native" not in engines:
            print("The native kernel is not installed, so it is left out.\n")
        publish(conn, "model", grid)
        conn.execute(TABLES.format(count=count, model=model))
        loader = ["raster2pgsql", "-s", "4326", "-t", "32x32", "-I", model, "tiled"]
        conn.execute(subprocess.check_output(loader, stderr=subprocess.DEVNULL))
        for statement in ("VACUUM (FREEZE, ANALYZE)", "CHECKPOINT"):
            conn.execute(statement)
        conn.execute("SET jit = off; SET max_parallel_workers_per_gather = 0")
        throughput(conn, count, engines)
        arrays(grid, model, count)
        latency(conn, cluster.url(), globe_step, engines)
        scattered(conn, count // 10, engines)


def main() -> None:
    count, globe_step = (100_000, 1 / 4) if QUICK else (1_000_000, 1 / 60)
    with scratch() as cluster:
        cluster.home.chmod(0o755)  # The server reads the peer's grid file from here.
        measure(cluster, count, globe_step)


if __name__ == "__main__":
    main()
