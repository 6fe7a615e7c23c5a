"""The campaigns that a job reads, and what they say about where their marks are."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from geoiddb.columns import Columns, aligned, distinct, places, take
from geoiddb.documents import Document
from geoiddb.errors import BadInput, GeoidError, NotFound
from geoiddb.geodesy.arrays import Booleans, Floats, Texts
from geoiddb.geodesy.frames.ellipsoid import WGS84
from geoiddb.geodesy.networks.network import Network
from geoiddb.notices import note
from geoiddb.rows import Row
from geoiddb.store import campaigns, networks
from geoiddb.store.session import Connection, lock
from geoiddb.wording import listed

#: The heights of the Earth's surface above the ellipsoid, generously, in metres.
SURFACE = (-1000, 10_000)


class Scope:
    """Reads each kind of row once, and remembers which files it came from."""

    def __init__(self, conn: Connection, names: Sequence[str], *, split: bool = True) -> None:
        if not (names := campaigns.named(conn, names) if split else names):
            raise BadInput("name a campaign with `campaign=`")
        lock(conn, "survey")
        self.conn = conn
        self.campaigns = dict(zip(campaigns.ids(conn, names), names, strict=True))
        self.ids = list(self.campaigns)
        self._rows: dict[str, Columns] = {}

    def __str__(self) -> str:
        return f"campaign{'s' if len(self.ids) > 1 else ''} {listed(self.campaigns.values())}"

    def rows(self, kind: str) -> Columns:
        if kind not in self._rows:
            self._rows[kind] = networks.read(self.conn, self.ids, kind)
        return self._rows[kind]

    def files(self, *kinds: str) -> list[Row]:
        """The files of these kinds, or of all kinds that were read."""
        return networks.files(self.conn, self.ids, kinds or list(self._rows))

    def inputs(self) -> Document:
        """What a run records of where its data came from."""
        return {
            "campaigns": list(self.campaigns.values()),
            "campaign_ids": self.ids,
            "files": [{key: f[key] for key in ("file_id", "file", "kind")} for f in self.files()],
        }

    def lacks(self, what: str) -> GeoidError:
        kinds = {file["kind"].replace("_", " ") for file in self.files(*networks.KINDS)}
        held = f", only {listed(sorted(kinds))}" if kinds else ""
        return NotFound(f"there are no {what} in {self}{held}")

    def refuse(self, rows: Columns, wrong: Booleans, cause: str) -> None:
        """Name the file and row of the first that is `wrong`, if any is."""
        if wrong.any():
            others = f" (and {wrong.sum() - 1:,} more)" if wrong.sum() > 1 else ""
            where = networks.whereabouts(self.conn, rows, int(np.argmax(wrong)))
            raise BadInput(f"{where}{others}: {cause}")

    def benchmarks(self, names: Texts, columns: str, *, as_input: bool = False) -> Columns:
        return networks.benchmark_values(self.conn, self.ids, names, columns, as_input)

    def unfit(self, names: Texts) -> Booleans:
        """Which of these benchmarks are flagged as moved or destroyed."""
        status = networks.benchmark_values(self.conn, [], names, "status")["status"]
        return status.astype(bool) & (status != "ok")

    def mark_values(self, names: Texts, column: str) -> Columns:
        """For each name, the newest row of the marks tables that fills `column`."""
        marks = self.rows("marks")
        return aligned(take(marks, np.isfinite(marks[column])), names)

    def positions(self, names: Texts) -> tuple[Floats, Floats]:
        """Longitude and latitude from the marks tables, else from the benchmarks; or NaN."""
        marks = self.mark_values(names, "lon")
        lon, lat = marks["lon"], marks["lat"]
        if (blank := np.isnan(lon)).any():
            lon[blank], lat[blank], _ = geodetic(vectors(self.mark_values(names[blank], "x")))
        if (blank := np.isnan(lon)).any():
            stored = self.benchmarks(names[blank], "lon, lat")
            lon[blank], lat[blank] = stored["lon"], stored["lat"]
            if (borrowed := stored["own"] == 0).any():
                sentence = "positions from other campaigns: {names}"
                note("positions-borrowed", sentence, names=stored["name"][borrowed])
        return lon, lat


def vectors(rows: Columns, names: str = "x y z") -> Floats:
    return np.column_stack([rows[name] for name in names.split()])


def geodetic(xyz: Floats) -> tuple[Floats, Floats, Floats]:
    """Longitude, latitude and height; NaN for coordinates that are not at the Earth's surface."""
    lon, lat, height = WGS84.to_geodetic(xyz)
    blank = np.where((height > SURFACE[0]) & (height < SURFACE[1]), 0, np.nan)
    return lon + blank, lat + blank, height + blank


def numbered(rows: Columns, value: str, *more: Texts) -> tuple[Texts, Columns]:
    """The names of all marks, and the rows with `start` and `end` as places among them.

    The rows are sorted, so that the order of a file changes no result.
    """
    names = distinct(rows["from"], rows["to"], *more)
    rows = rows | {"start": places(rows["from"], names), "end": places(rows["to"], names)}
    return names, take(rows, np.lexsort((rows[value], rows["start"] * len(names) + rows["end"])))


def network_of(
    names: Texts, roles: Texts, given: Floats, rows: Columns, prior: sparse.csr_array | None = None
) -> Network:
    """From `numbered` rows, with `observed` and its `variance` or its 3 × 3 `covariance`."""
    if given.shape[1] == 1:
        observed, covariance = rows["observed"][:, None], rows["variance"][:, None, None]
    else:
        observed, covariance = rows["observed"], rows["covariance"]
    return Network(names, roles, given, rows["start"], rows["end"], observed, covariance, prior)
