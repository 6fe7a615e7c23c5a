"""The territory of a release, whole and in the pieces that SQL tests points against.

The pieces are small polygons with no holes, in thousandths of a degree and in the grid's own
longitudes. Their ids count up from release_id · 10¹². `place` is a piece's box, moved north by
release_id · 10⁶, so that one index serves every release and finds only its own pieces.
"""

from typing import TYPE_CHECKING

import sqlalchemy as sa

from geoiddb.store.session import Connection, scalar
from geoiddb.store.tables import core

if TYPE_CHECKING:
    from geoiddb.geodesy.territory import Territory

_MOST_VERTICES = 96


def read(conn: Connection, release_id: int) -> "Territory | None":
    wkb = scalar(conn, sa.select(core.releases.c.territory).filter_by(id=release_id))
    if wkb is None:
        return None
    from geoiddb.geodesy.territory import Territory

    return Territory(bytes(wkb))


def write_pieces(conn: Connection, release_id: int, territory: "Territory", west: float) -> None:
    """`west` is the grid's first longitude."""
    with conn.cursor().copy("COPY geoid_model.territory_pieces FROM STDIN") as copy:
        for number, ring in enumerate(territory.pieces(west, _MOST_VERTICES)):
            piece, north = 1000 * ring, (0, release_id * 1e6)
            box = [*(piece.min(axis=0) + north).tolist(), *(piece.max(axis=0) + north).tolist()]
            texts = (",".join(map(repr, numbers)) for numbers in (piece.ravel().tolist(), box))
            copy.write_row((release_id * 10**12 + number, *texts))
