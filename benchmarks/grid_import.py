"""Importing a global 2.5′ grid, beside raster2pgsql piped to psql."""

import shlex
from pathlib import Path

from benchmarks.conversion import terrain
from benchmarks.harness import GEOIDDB, QUICK, run, scratch
from geoiddb.store.server.cluster import Cluster
from geoiddb.store.server.connection import reach
from geoiddb.store.session import scalar
from geoiddb_etl.formats.grids import GridFile, write_grid_file

#: Large tiles are its fast way: with those of 32 × 32 it takes many times as long.
PEER = "raster2pgsql -Y -I -t 256x256"


def measure(cluster: Cluster, model: Path, step: float) -> None:
    grid = terrain(-180, -90, step, round(180 / step) + 1, round(360 / step))
    write_grid_file(model, GridFile(grid))
    psql = shlex.join([str(cluster.programs / "psql"), "-qXv", "ON_ERROR_STOP=1", cluster.url()])
    with reach(cluster.url()) as conn:
        conn.execute("CREATE EXTENSION postgis_raster; CHECKPOINT")
        ours, peak = run(GEOIDDB, "grid", "import", model, "--name", "globe")
        conn.execute("CHECKPOINT")
        loader = f"{PEER} {shlex.quote(str(model))} tiled 2>/dev/null | {psql}"
        peer, _ = run("bash", "-eo", "pipefail", "-c", loader)
        stored = scalar(conn, "SELECT pg_total_relation_size('geoid_model.tiles')") / 2**20
    print(f"| {grid.values.size:,} nodes | Ours (s) | Peer (s) | Ours ÷ peer | Target |")
    print("|---|---|---|---|---|")
    verdict = "within 3×" + ": missed" * (ours > 3 * peer)
    print(f"| `{PEER}` | {ours:.2f} | {peer:.2f} | {ours / peer:.2f}× | {verdict} |")
    print(f"\nPeak memory: {peak:.0f} MB (target: under 1 GB). Stored: {stored:.0f} MB.")


def main() -> None:
    with scratch() as cluster:
        measure(cluster, cluster.home / "globe.gtx", 1 / 6 if QUICK else 1 / 24)


if __name__ == "__main__":
    main()
