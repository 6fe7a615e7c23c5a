"""Loading a million benchmarks, beside bare COPYs of the same file, and look-ups among them."""

import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.harness import GEOIDDB, QUICK, run, scratch
from geoiddb.store.server.connection import reach
from geoiddb.store.session import Connection

COLUMNS = "name, lon, lat, ellipsoidal_height, normal_height"
LOOK_UPS = {
    "by name": "SELECT * FROM geoid.benchmarks WHERE name = 'BM0004242'",
    "in a box": "SELECT * FROM geoid.benchmarks"
    " WHERE geom && ST_MakeEnvelope(105, 20, 105.05, 20.05, 4326)",
    "history": "SELECT * FROM geoid.benchmark_history('BM0004242')",
    "as of a date": "SELECT * FROM geoid.benchmarks_at(now()) WHERE name = 'BM0004242'",
    "five nearest": "SELECT * FROM geoid.nearest_benchmarks(105.85, 21.03)",
}


def write_table(path: Path, count: int) -> None:
    random = np.random.default_rng(1)
    height = random.uniform(0, 900, count).round(4)
    columns = [
        [f"BM{number:07d}" for number in random.permutation(count)],
        random.uniform(102, 110, count).round(9),
        random.uniform(8, 23, count).round(9),
        height,
        (height + 12).round(4),
    ]
    options = pyarrow.csv.WriteOptions(quoting_style="none", quoting_header="none")
    pyarrow.csv.write_csv(pa.table(columns, COLUMNS.split(", ")), path, options)


def timed_copy(conn: Connection, definition: str, path: Path) -> float:
    conn.execute(f"CREATE TABLE bare {definition}; CHECKPOINT")
    start = time.perf_counter()
    with conn.cursor().copy(f"COPY bare ({COLUMNS}) FROM STDIN (FORMAT csv, HEADER)") as copy:
        copy.write(path.read_bytes())
    taken = time.perf_counter() - start
    conn.execute("DROP TABLE bare; CHECKPOINT")
    return taken


def measure(conn: Connection, path: Path) -> None:
    plain = "(name text, lon float8, lat float8, ellipsoidal_height float8, normal_height float8)"
    alike = "(LIKE geoid_survey.benchmark_records INCLUDING ALL); ALTER TABLE bare DROP run_id"
    peers = {
        "COPY into a table like ours, with its indexes": timed_copy(conn, alike, path),
        "COPY into five columns with no index": timed_copy(conn, plain, path),
    }
    ours, _ = run(GEOIDDB, "load", path, "--campaign", "all")
    print("| Peer | `geoiddb load` (s) | Peer (s) | Ratio | Target |\n|---|---|---|---|---|")
    for peer, taken in peers.items():
        print(f"| {peer} | {ours:.2f} | {taken:.2f} | {ours / taken:.1f}× | within 5× |")

    print("\n| Look-up | Milliseconds | Scans of the whole table |\n|---|---|---|")
    scans = "SELECT pg_stat_get_xact_numscans('geoid_survey.benchmark_records'::regclass)"
    for name, query in LOOK_UPS.items():
        conn.execute(query)
        with conn.transaction():
            [(before,)] = conn.execute(scans)
            start = time.perf_counter()
            conn.execute(query).fetchall()
            taken = time.perf_counter() - start
            [(after,)] = conn.execute(scans)
        print(f"| {name} | {taken * 1000:.1f} | {after - before} |")


def main() -> None:
    with scratch() as cluster, reach(cluster.url()) as conn:
        path = cluster.home / "benchmarks.csv"
        write_table(path, 100_000 if QUICK else 1_000_000)
        measure(conn, path)


if __name__ == "__main__":
    main()
