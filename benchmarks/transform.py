"""`geoid.transform` from VN-2000 to WGS 84, beside `ST_Transform` on the same geometries."""

from functools import partial

from benchmarks.harness import QUICK, race, scratch
from geoiddb.store.server.connection import reach
from geoiddb.store.server.schema import install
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
    count = scalar(conn, f"SELECT count(*) FROM {table}")
    our_query, peer_query = (f"SELECT count({call}) FROM {table}" for call in (OURS, PEER))
    ours, peer, *_ = race(partial(scalar, conn, our_query), partial(scalar, conn, peer_query))
    print(
        f"| {name} | {count:,} {what} | {ours:.3f} | {peer:.3f} | {peer / ours:.2f}× | {target} |"
    )


def measure(conn: Connection, count: int) -> None:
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
    with scratch() as cluster, reach(cluster.url()) as conn:
        measure(conn, 100_000 if QUICK else 1_000_000)


if __name__ == "__main__":
    main()
