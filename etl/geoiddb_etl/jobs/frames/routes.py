"""What is stored of transformations and releases, handed to the rules of frames."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations, starmap

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.benchmark_set import Benchmarks
from geoiddb.geodesy.frames import rules
from geoiddb.geodesy.frames.arrival import Arrival, Labels, Origin
from geoiddb.geodesy.frames.harmonisation import Harmonised, harmonised
from geoiddb.geodesy.frames.systems import Systems
from geoiddb.geodesy.reference import Reference
from geoiddb.geodesy.release import Release
from geoiddb.store import benchmarks as stored_benchmarks
from geoiddb.store import releases, transformations
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection
from geoiddb_etl.formats.named_systems import respelled


def harmonise(
    conn: Connection, benchmarks: Benchmarks, base: Reference | None, systems: Systems
) -> Harmonised:
    named = [transformations.resolve(conn, name, drafts=True) for name in systems.transformations]
    datums = respelled(benchmarks.vertical_datum, systems.vertical_datum)
    benchmarks = replace(benchmarks, vertical_datum=datums)
    return harmonised(benchmarks, base, systems, named, transformations.every(conn))


def arrival(conn: Connection, release: ReleaseInfo, by: str | None, tides: str | None) -> Arrival:
    chosen = transformations.resolve(conn, by) if by else None
    origin = Origin(*stored_benchmarks.frames_and_epochs(conn, release.run_id))
    known = transformations.every(conn)
    return Arrival(release.label, release.reference, known, chosen, tides, origin)


def into_systems(
    conn: Connection, release: ReleaseInfo, lon: Floats, lat: Floats, labels: Labels
) -> Floats:
    """The metres to add to ellipsoidal heights whose differences are to go through a release."""
    frames = set(() if labels.frame is None else labels.frame) - {None}
    tides = set(() if labels.tide_system is None else labels.tide_system) - {None}
    # Where the release states nothing, the heights must at least agree with each other.
    if release.reference.frame is None and any(starmap(rules.contradict, combinations(frames, 2))):
        rules.agreed("frame", frames)
    if release.reference.tide_system is None:
        rules.agreed("tide system", tides)
    way_in = arrival(conn, release, None, None)
    change = way_in.change(lon, lat, labels)
    way_in.tell()
    return change


def open_model(conn: Connection, text: str, frames: Iterable[str | None]) -> Release:
    """The release, unless it expects ellipsoidal heights in another frame than the data's."""
    info = releases.resolve(conn, text)
    rules.require_frame(info.label, info.reference.frame, frames)
    return releases.open_release(conn, info)
