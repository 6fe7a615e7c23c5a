"""The checks and conversions that network files go through on their way into a campaign."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from geoiddb.columns import aligned, distinct
from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Booleans, Floats
from geoiddb.geodesy.frames.ellipsoid import WGS84, east_north_up
from geoiddb.geodesy.networks import anomalies
from geoiddb.geodesy.networks.blocks import (
    GEOCENTRIC,
    blocks_from,
    columns_from,
    positive_definite,
    up_variance,
)
from geoiddb.store import benchmarks, networks
from geoiddb.store.campaigns import Counts, Source
from geoiddb.store.session import Connection
from geoiddb.wording import listed
from geoiddb_etl.formats.records import Records
from geoiddb_etl.jobs.networks.scope import geodetic

#: Gravity at the Earth's surface in mGal, and the largest deflection there in arc seconds.
_GRAVITY, _LARGEST_DEFLECTION = (975_000, 984_000), 200


class _File:
    """A file's records, with a blank column for any that it lacks."""

    def __init__(self, source: Source, records: Records) -> None:
        self.source, self.records = source, records

    def __getitem__(self, name: str) -> Floats:
        return self.records.columns.get(name, np.full(len(self.records), np.nan))

    def has(self, name: str) -> Booleans:
        return np.isfinite(self[name])

    def vectors(self, names: str) -> Floats:
        return np.column_stack([self[name] for name in names.split()])

    def refuse(self, wrong: Booleans, cause: str) -> None:
        if wrong.any():
            rows = f"row{'s' if wrong.sum() > 1 else ''} {listed(self.records.rows[wrong])}"
            raise BadInput(f"{self.source.name}, {rows}: {cause}")

    def store(self, conn: Connection, columns: Mapping[str, Any] | None = None) -> Counts:
        rows = {**(columns or self.records.columns), "source_row": self.records.rows}
        return networks.append(conn, self.source, self.records.kind, rows)

    def covariances(self, names: str = GEOCENTRIC) -> Floats:
        """Rows × 3 × 3, NaN where a row has none. Variances alone mean no correlation."""
        blocks = blocks_from(self.vectors(names))
        stated = np.isfinite(blocks).any(axis=(1, 2))
        blocks[stated] = np.nan_to_num(blocks[stated])
        cause = f"the covariance ({names}, in m²) is not positive definite"
        self.refuse(stated & ~positive_definite(blocks), cause)
        return blocks

    def on_earth(self, xyz: Floats) -> None:
        self.refuse(
            np.isnan(geodetic(xyz)[2]),
            "x, y, z is not at the Earth's surface. They must be geocentric metres; for "
            "projected coordinates give `crs=`",
        )


def _marks(conn: Connection, file: _File) -> Counts:
    xyz = file.vectors("x y z")
    stated = np.isfinite(xyz).sum(axis=1)
    file.refuse((stated > 0) & (stated < 3), "give all of x, y and z, or none")
    file.refuse(file.has("lon") != file.has("lat"), "give both lon and lat, or neither")
    file.refuse(
        (file["gravity"] < _GRAVITY[0]) | (file["gravity"] > _GRAVITY[1]),
        "gravity must be the observed value in mGal, about 980,000",
    )
    return file.store(conn, {**file.records.columns, **columns_from(file.covariances())})


def _sections(conn: Connection, file: _File) -> Counts:
    file.refuse(
        ~(file.has("height_difference") | file.has("forward") | file.has("back")),
        "there is no height difference",
    )
    forward, back = file["forward"], file["back"]
    file.refuse(
        (forward * back > 0) & (np.abs(forward + back) > 0.1) & (np.abs(forward - back) < 0.05),
        "forward and back have the same sign. Give back as it was levelled, from `to` to `from`",
    )
    _check_weights(file)
    return file.store(conn)


def _differences(conn: Connection, file: _File) -> Counts:
    _check_ends(file)
    _check_weights(file)
    return file.store(conn)


def _check_ends(file: _File) -> None:
    file.refuse(file["from"] == file["to"], "`from` and `to` are the same mark")


def _check_weights(file: _File) -> None:
    file.refuse(file["sigma"] <= 0, "sigma must be above zero, or blank")
    file.refuse(file["length_km"] < 0, "the length is negative")


def _baselines(conn: Connection, file: _File) -> Counts:
    _check_ends(file)
    _check_weights(file)
    covariance = file.covariances()
    blank = np.isnan(covariance[:, 0, 0])
    covariance[blank] = file["sigma"][blank, None, None] ** 2 * np.eye(3)
    kept = {name: values for name, values in file.records.columns.items() if name != "sigma"}
    return file.store(conn, kept | columns_from(covariance))


def _solutions(conn: Connection, file: _File) -> Counts:
    """Store them geocentric, and state each station's newest as its benchmark's position."""
    records, source = file.records, file.source
    xyz, covariance = _geocentric(file)
    file.on_earth(xyz)
    frames = records.columns.get("frame", np.full(len(records), None))
    stated = {
        "name": file["name"],
        "epoch": file["epoch"],
        "frame": np.where(frames.astype(bool), frames, np.array(source.reference.frame)),
    }
    counts = file.store(
        conn, stated | dict(zip("xyz", xyz.T, strict=True)) | columns_from(covariance)
    )
    if records.covariance is not None and len(distinct(records.columns["name"])) == len(records):
        networks.append_covariance(
            conn, source.file_id, records.columns["name"], records.covariance
        )

    lon, lat, height = WGS84.to_geodetic(xyz)
    stated |= {"lon": lon, "lat": lat, "ellipsoidal_height": height, "source_row": records.rows}
    stated["sigma_ellipsoidal"] = np.sqrt(up_variance(lon, lat, covariance))
    by_epoch = {name: v[np.argsort(np.nan_to_num(file["epoch"]))] for name, v in stated.items()}
    newest = aligned(by_epoch, distinct(records.columns["name"]))
    newest["source_row"] = newest["source_row"].astype(int)
    benchmarks.append(
        conn,
        source.run_id,
        {**newest, "ellipsoidal_tide_system": source.reference.tide_system},
        campaign_id=source.campaign_id,
        source_file_id=source.file_id,
    )
    return counts


def _geocentric(file: _File) -> tuple[Floats, Floats]:
    if "x" in file.records.columns:
        xyz = file.vectors("x y z")
    else:
        xyz = WGS84.to_geocentric(file["lon"], file["lat"], file["ellipsoidal_height"])
    if (full := file.records.covariance) is not None:
        return xyz, np.einsum("iaib->iab", full.reshape(len(xyz), 3, len(xyz), 3))
    if "cuu" not in file.records.columns:
        return xyz, file.covariances()
    local = blocks_from(file.vectors("cee cen ceu cnn cnu cuu"))
    for axis in range(2):  # a height's variance alone stands for all three axes
        blank = np.isnan(local[:, axis, axis])
        local[blank, axis, axis] = local[blank, 2, 2]
    stated = file.has("cuu")
    local[stated] = np.nan_to_num(local[stated])
    file.refuse(stated & ~positive_definite(local), "the covariance is not positive definite")
    axes = east_north_up(*WGS84.to_geodetic(xyz)[:2])
    return xyz, axes.swapaxes(1, 2) @ local @ axes


def _deflections(conn: Connection, file: _File) -> Counts:
    lon, lat = file["lon"], file["lat"]
    xi, eta = anomalies.deflections(lon, lat, file["astronomic_lon"], file["astronomic_lat"])
    xi, eta = np.where(file.has("xi"), file["xi"], xi), np.where(file.has("eta"), file["eta"], eta)
    file.refuse(np.isnan(xi + eta), "give xi and eta, or astronomic_lon and astronomic_lat")
    file.refuse(
        np.hypot(xi, eta) > _LARGEST_DEFLECTION,
        f"the deflection is over {_LARGEST_DEFLECTION}″, more than anywhere on Earth",
    )
    _check_weights(file)
    kept = {name: file[name] for name in ("name", "lon", "lat", "sigma")}
    return file.store(conn, kept | {"xi": xi, "eta": eta})


def _tide_series(conn: Connection, file: _File) -> Counts:
    time, level = file["time"], file["level"]
    file.refuse((time < 1600) | (time > 2200), "time must be a decimal year, such as 1957.0417")
    file.refuse(
        np.abs(level) > 100,
        "the level is over 100 m. Leave a missing one blank, and head a column of millimetres "
        "`level (mm)`",
    )
    names = file.records.columns.get("name", np.full(len(time), None))
    gauge = np.where(names.astype(bool), names, Path(file.source.name).stem)
    return file.store(conn, {"name": gauge, "time": time, "level": level})


def _loader(load: Callable[[Connection, _File], Counts]) -> Callable[..., Counts]:
    return lambda conn, source, records: load(conn, _File(source, records))


LOADERS: dict[str, Callable[[Connection, Source, Records], Counts]] = {
    "marks": _loader(_marks),
    "sections": _loader(_sections),
    "baselines": _loader(_baselines),
    "solutions": _loader(_solutions),
    "prior_covariances": _loader(lambda conn, file: file.store(conn)),
    "differences": _loader(_differences),
    "deflections": _loader(_deflections),
    "tide_series": _loader(_tide_series),
}
