"""What is stored of transformations and releases, handed to the rules of frames."""

from collections.abc import Iterable

from geoiddb.geodesy.benchmark_set import Benchmarks
from geoiddb.geodesy.frames import rules
from geoiddb.geodesy.frames.arrival import Arrival
from geoiddb.geodesy.frames.harmonisation import Harmonised, harmonised
from geoiddb.geodesy.frames.systems import Systems
from geoiddb.geodesy.reference import Reference
from geoiddb.geodesy.release import Release
from geoiddb.store import releases, transformations
from geoiddb.store.releases import ReleaseInfo
from geoiddb.store.session import Connection


def harmonise(
    conn: Connection, benchmarks: Benchmarks, base: Reference | None, systems: Systems
) -> Harmonised:
    named = [transformations.resolve(conn, name, drafts=True) for name in systems.transformations]
    return harmonised(benchmarks, base, systems, named, transformations.every(conn))


def arrival(conn: Connection, release: ReleaseInfo, by: str | None, tides: str | None) -> Arrival:
    chosen = transformations.resolve(conn, by) if by else None
    return Arrival(release.label, release.reference, transformations.every(conn), chosen, tides)


def open_model(conn: Connection, text: str, frames: Iterable[str | None]) -> Release:
    """The release, unless it expects ellipsoidal heights in another frame than the data's."""
    info = releases.resolve(conn, text)
    rules.require_frame(info.label, info.reference.frame, frames)
    return releases.open_release(conn, info)
