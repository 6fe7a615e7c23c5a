"""`geoid.transform` from VN-2000 to WGS 84, beside `ST_Transform` on the same geometries."""

import sys
import tempfile
from pathlib import Path

from benchmarks.tables import seconds
from geoiddb.store.cluster import Cluster
from geoiddb.store.connection import reach
from geoiddb.store.schema import install
from geoiddb.store.session import Connection, scalar

TABLES = """
SET jit = off; SET max_parallel_workers_per_gather = 0; SELECT setseed(0);
CREATE TABLE points AS
SELECT n, ST_SetSRID(
    ST_MakePoint(103 + 6 * random(), 11 + 12 * random(), 900 * random()), 4756) geom
FROM generate_series(0, {count} - 1) n;
CREATE TABLE lines AS SELECT ST_MakeLine(geom) geom FROM points GROUP BY n / 1000;
CREATE TABLE projected AS SELECT ST_Transform(geom, 3405) geom FROM points;
CREATE TABLE few AS SELECT geom FROM points WHERE n < {count} / 50;
"""
OURS, PEER = "geoid.transform(geom, 'vn2000-to-wgs84')", "ST_Transform(geom, 4326)"
NATIVE = {
    "points": "points",
    "lines": "lines of 1,000 vertices",
    "projected": "points in UTM",
}


def compare(conn: Connection, name: str, table: str, what: str, target: str) -> None:
    def timed(call: str) -> float:
        return seconds(lambda: conn.execute(f"SELECT count({call}) FROM {table}"))

    count = scalar(conn, f"SELECT count(*) FROM {table}")
    ours, peer = timed(OURS), timed(PEER)
    print(
        f"| {name} | {count:,} {what} | {ours:.3f} | {peer:.3f} | {peer / ours:.2f}× | {target} |"
    )


def measure(conn: Connection, count: int) -> None:
    with conn.transaction():
        install(conn)
    conn.execute(TABLES.format(count=count))
    conn.execute("VACUUM ANALYZE")
    print("| Engine | Geometries | Ours (s) | `ST_Transform` (s) | Times as fast | Target |")
    print("|---|---|---|---|---|---|")
    compare(conn, "portable", "few", "points", "none")
    with conn.transaction():
        install(conn, "native")
    for table, what in NATIVE.items():
        compare(conn, "native", table, what, "at least 1×")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        cluster = Cluster(Path(folder))
        cluster.start()
        try:
            with reach(cluster.url()) as conn:
                measure(conn, 100_000 if "--quick" in sys.argv else 1_000_000)
        finally:
            cluster.stop()


if __name__ == "__main__":
    main()
