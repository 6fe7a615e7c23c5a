"""A country's own table of levelling classes."""

from dataclasses import replace
from pathlib import Path

from geoiddb.errors import BadInput
from geoiddb.geodesy.conventions import DEFAULT_TERRAIN
from geoiddb.geodesy.networks.classes import VIETNAM, Limits
from geoiddb_etl.formats.kinds.network_tables import CLASS_LIMITS
from geoiddb_etl.jobs.networks.settings import Weighting


def read_limits(path: Path | None) -> Limits:
    """The table `class, terrain, limit` (mm·√km) in a file; with no file, that of Vietnam."""
    if path is None:
        return VIETNAM
    from geoiddb_etl.formats.tables import read_table  # slow to import, and seldom needed

    [records] = read_table(path, [CLASS_LIMITS]).records
    columns = records.columns
    terrains = columns.get("terrain", [None] * len(records))
    limits = {}
    for row, name, terrain, limit in zip(
        records.rows, columns["class"], terrains, columns["limit"].tolist(), strict=True
    ):
        if limit < 0.1:
            raise BadInput(f"{path}, row {row}: a limit is in mm·√km, and {limit:g} is too small")
        limits[name, terrain or DEFAULT_TERRAIN] = limit
    return limits


def with_limits(weighting: Weighting) -> Weighting:
    return replace(weighting, limits=read_limits(weighting.limits_file))
