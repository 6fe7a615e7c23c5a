"""A digest of all that a step of a recipe depends on."""

import hashlib
import json
import os

import numpy as np

from geoiddb import coercion
from geoiddb.columns import distinct
from geoiddb.documents import plain
from geoiddb.geodesy.arrays import Texts
from geoiddb.store import benchmarks, campaigns, networks, releases, transformations
from geoiddb.store.session import Connection
from geoiddb_etl.formats.digest import file_digest
from geoiddb_etl.formats.polygons import polygons_digest
from geoiddb_etl.formats.recipe import Step


def fingerprint(conn: Connection, step: Step) -> str:
    names = step.campaigns if step.command == "load" else campaigns.named(conn, step.campaigns)
    found = [campaigns.find(conn, name) for name in names]
    campaign_ids = [each for each in found if each is not None]
    named = [step.folder / os.path.expanduser(value) for value in step.values(*step.options)]
    files = [*step.files, *filter(os.path.isfile, named)]
    parts: list[object] = [
        step.options,
        [(polygons_digest if f.suffix.lower() == ".shp" else file_digest)(f) for f in files],
        found,
        # So that a step runs again once its release is withdrawn, or replaced by other means.
        newest_release(conn, step),
        [releases.resolve(conn, name).label for name in step.values("base", "release")],
        [
            transformations.resolve(conn, name, drafts=True).label
            for name in step.values("transformation")
        ],
    ]
    if step.command.startswith("adjust "):
        parts += [
            campaigns.newest_file(conn, campaign_ids),
            _read_by_adjustment(conn, campaign_ids, step),
        ]
    elif step.command != "load":
        parts.append(benchmarks.record_count(conn, campaign_ids))
    return hashlib.sha256(json.dumps(plain(parts), sort_keys=True).encode()).hexdigest()


def newest_release(conn: Connection, step: Step) -> str | None:
    """The last version of the step's `name` that is not withdrawn."""
    name = str(step.options.get("name", step.options.get("model", "")))
    return None if step.command == "helmert" else releases.newest_label(conn, name)


def _read_by_adjustment(conn: Connection, campaign_ids: list[int], step: Step) -> object:
    """The values that an adjustment takes from benchmarks, which may be of any campaign.

    No others count, or it would run again and be accepted on top of somebody's newer heights.
    """
    columns = ["normal_height"]
    sigma = "normal_height, sigma_normal"
    if step.command == "adjust gnss":
        columns, sigma = ["lon, lat", "ellipsoidal_height"], "ellipsoidal_height, sigma_ellipsoidal"
    wanted = [
        (_without_value(step, "fix", "weight", "datum", "datum-mark"), each) for each in columns
    ]
    wanted.append((_without_value(step, "weight"), sigma))
    differences = step.command == "adjust differences"
    if differences or any(map(step.options.get, ("normal-correction", "release", "with-gnss"))):
        kinds = ("sections", "baselines", "differences")
        observed = [networks.read(conn, campaign_ids, kind) for kind in kinds]
        names = distinct(*(rows[end] for rows in observed for end in ("from", "to")))
        wanted += [(names, each) for each in ["lon, lat", *(*columns, "status") * differences]]
    return [
        networks.benchmark_values(conn, campaign_ids, names, each, as_input=not differences)
        for names, each in wanted
        if len(names)
    ]


def _without_value(step: Step, *options: str) -> Texts:
    """The marks that these options name, and leave to the database to give a value."""
    held = (coercion.held(text) for text in step.values(*options))
    return np.array([name for marks in held for name, value in marks.items() if not value], object)
