"""What lies beneath a fit beside the base's anomalies: the base's own lineage, and the terrain."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from geoiddb.documents import Document
from geoiddb.errors import BadInput, OutsideCoverage
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.assessment import region
from geoiddb.geodesy.assessment.decisions import POINTS_FOR_TERRAIN
from geoiddb.geodesy.assessment.heritage import Ancestor, Lineage
from geoiddb.geodesy.assessment.judging import Fit
from geoiddb.geodesy.grid import Bounds, Grid
from geoiddb.geodesy.terrain import Terrain
from geoiddb.notices import Notice, note, warn
from geoiddb.store import fits, releases, runs, tiles
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection
from geoiddb.wording import listed
from geoiddb_etl.formats.digest import file_digest, same_file
from geoiddb_etl.formats.grids.terrain_model import read_terrain
from geoiddb_etl.formats.links import recorded_path
from geoiddb_etl.jobs.models.inputs import Inputs

#: The share of the benchmarks that may stand in holes of a terrain model, as on a coast.
MOST_WITHOUT_TERRAIN = 0.1
#: Errors left out that are smaller than this, in metres, are better than GNSS and levelling.
TOO_GOOD = 0.002
#: The most that writing a grid to a file rounds it by, in metres.
SAME_GRID = 0.0011


def _around(inputs: Inputs) -> Bounds:
    """A box about the benchmarks and any coverage that they may be given."""
    settings = inputs.settings
    ring = region.hull_with_margin(
        inputs.lon, inputs.lat, settings.margin and 1000 * settings.margin
    )
    if settings.box:
        asked = region.box(settings.box)
        asked[:, 0] += 360 * round((ring[:, 0].mean() - asked[:, 0].mean()) / 360)
        ring = np.vstack([ring, asked])
    box, pad = region.bounds_of(ring), 0.02 * float(np.ptp(ring, axis=0).max()) + 0.001
    return Bounds(box.west - pad, box.south - pad, box.east + pad, box.north + pad)


def _original(conn: Connection, imported: ReleaseInfo) -> ReleaseInfo | None:
    """The fitted release that a grid was exported from, if that was here before it."""
    steps = (imported.lon_step, imported.lat_step)
    for other in sorted(releases.every(conn), key=lambda release: -release.id):
        alike = other.id < imported.id and np.allclose((other.lon_step, other.lat_step), steps)
        if not (alike and (points := fits.fitted_points(conn, other.run_id))):
            continue
        lon, lat = np.array([(point.lon, point.lat) for point in points]).T
        try:
            one, two = (tiles.read_grid(conn, each.id, other.bounds) for each in (imported, other))
        except OutsideCoverage:
            continue
        apart = np.abs(one.sample(lon, lat) - two.sample(lon, lat))
        if np.isfinite(apart).any() and np.nanmax(apart) < SAME_GRID:
            return other
    return None


def lineage(conn: Connection, base: ReleaseInfo | None, inputs: Inputs) -> Lineage:
    ancestors: list[Ancestor] = []
    release, grid = base, None
    while release:
        if grid is None and release.has_sigma and not ancestors:
            grid = tiles.read_grid(conn, release.id, _around(inputs))
        if points := fits.fitted_points(conn, release.run_id):
            whole = fits.decisions(conn, runs.get(conn, release.run_id)).follows_base
            ancestors.append(Ancestor(release.label, points, whole))
        if release.base_id:
            release = releases.by_id(conn, release.base_id)
        else:
            release = None if points else _original(conn, release)
    return Lineage(ancestors, grid, bool(not ancestors and np.std(inputs.misfit) < TOO_GOOD))


def too_good(base: ReleaseInfo | None, loo_rms: float | None) -> list[Notice]:
    """A grid file does not say which benchmarks made it, so only its errors can show that."""
    if base and loo_rms is not None and loo_rms < TOO_GOOD:
        sentence = (
            "The error left out is {rms:mm.1f} mm, which is less than GNSS and levelling can do. "
            "If {base} was made from these benchmarks, that figure is far too small: "
            "fit over the model beneath it."
        )
        return [warn("accuracy-implausible", sentence, rms=loo_rms, base=base.label)]
    return []


def terrain(path: Path, inputs: Inputs) -> Terrain:
    if inputs.settings.method != "auto":
        raise BadInput(f"`dem=` goes with `method=auto`, not {inputs.settings.method}")
    found = Terrain(read_terrain(path, _around(inputs)), inputs.lon, inputs.lat)
    known = found.known(inputs.lon, inputs.lat)
    if np.mean(~known) > MOST_WITHOUT_TERRAIN:
        raise OutsideCoverage(f"{path}: it has no heights at {listed(inputs.names[~known])}")
    return found


def recorded(path: Path | None) -> Document:
    """What a run keeps of its terrain model among its inputs."""
    if path is None:
        return {}
    return {"dem_file": path.name, "path": str(path.resolve()), "dem_sha256": file_digest(path)}


def terrain_again(run: runs.Run, inputs: Inputs, path: Path | None) -> Terrain:
    """From the same file: where it was then, or at `path`."""
    path = path or recorded_path(run.inputs["path"])
    same_file(path, run.inputs["dem_sha256"], f"the terrain model {run.inputs['dem_file']}")
    return terrain(path, inputs)


def on_terrain(grid: Grid, followed: Terrain) -> Grid:
    """With no value at the nodes where the terrain has none."""
    lon, lat = np.meshgrid(grid.lons(), grid.lats())
    blank = np.where(followed.known(lon, lat), 0, np.nan).astype(np.float32)
    sigma = None if grid.sigma is None else grid.sigma + blank
    return replace(grid, values=grid.values + blank, sigma=sigma)


def terrain_notes(fit: Fit, places: Floats) -> Iterator[Notice]:
    """For a fit that was given a terrain model. `places` are spread over its coverage."""
    if (followed := fit.surface.misfits.terrain) is None:
        sentence = "The terrain is not used: it does not lessen the errors left out."
        if len(fit.surface.misfits) < POINTS_FOR_TERRAIN:
            sentence = "The terrain is not used: it takes {least} benchmarks to tell its effect."
        yield note("terrain-unused", sentence, least=POINTS_FOR_TERRAIN)
    elif share := np.mean(~followed.known(*places.T)):
        sentence = (
            "The model follows the terrain, which has no heights over {share:.0%} of the coverage. "
            "It gives none there: fill the terrain model, with 0 for the sea."
        )
        yield warn("terrain-missing", sentence, share=max(share, 0.01))
