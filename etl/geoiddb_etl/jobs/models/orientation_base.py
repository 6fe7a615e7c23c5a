"""The potential of the level that a base model counts its anomalies from."""

from pathlib import Path

from geoiddb.documents import Document
from geoiddb.errors import GeoidError
from geoiddb.geodesy.gravity.normal_field import NORMAL_FIELDS
from geoiddb.store import runs
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection
from geoiddb_etl.formats.digest import file_digest
from geoiddb_etl.formats.grids import read_grid_file
from geoiddb_etl.jobs.models import grid_import
from geoiddb_etl.jobs.models.model_options import ImportSettings

_OF_COEFFICIENTS = ("spacing", "max_degree", "ellipsoid", "potential")


def base_potential(conn: Connection, base: ReleaseInfo) -> float | None:
    """W0 in m²/s², if the file that the base was imported from, here or elsewhere, settles it."""
    run = runs.get(conn, base.run_id)
    origin = run.inputs.get("origin") or {"kind": run.kind, "inputs": run.inputs}
    if origin["kind"] != grid_import.RUN_KIND:
        return None
    if "potential" in run.results:
        return run.results["potential"]
    return _unrecorded(origin["inputs"], run.settings)


def _unrecorded(inputs: Document, settings: Document) -> float | None:
    """For an import that did not record it: from its options, or else from its file."""
    named = settings.get("format") or Path(inputs.get("file", "")).suffix.lstrip(".")
    if named.lower() == "gfc" or any(settings.get(key) for key in _OF_COEFFICIENTS):
        field = NORMAL_FIELDS[settings.get("ellipsoid") or "wgs84"]
        return settings.get("potential") or field.potential
    path = Path(inputs.get("path", ""))
    try:
        if not (path.is_file() and _may_state_it(path)) or file_digest(path) != inputs["sha256"]:
            return None
        return read_grid_file(path, ImportSettings.from_json(settings)).potential
    except (GeoidError, OSError):
        return None


def _may_state_it(path: Path) -> bool:
    with path.open("rb") as stream:
        return path.suffix.lower() == ".byn" or b"end_of_head" in stream.read(1 << 16)
