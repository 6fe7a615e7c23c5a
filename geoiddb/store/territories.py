"""The territory of a release, whole and in the pieces that SQL tests points against.

The pieces are small polygons with no holes, in thousandths of a degree and in the grid's own
longitudes. Their ids count up from release_id · 10¹². `place` is a piece's box, moved north by
release_id · 10⁶, so that one index serves every release and finds only its own pieces.
"""

import json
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


def has_pieces(conn: Connection, release_id: int, territory: "Territory", west: float) -> bool:
    """Whether the stored pieces make up the territory, however it was cut, and can be found."""
    import shapely

    rows = conn.execute(
        "SELECT piece::text, place ~= box(piece) + point(0, %(id)s * 1e6) FROM"
        " geoid_model.territory_pieces WHERE id / 1000000000000 = %(id)s",
        {"id": release_id},
    ).fetchall()
    stored = [json.loads(piece.replace("(", "[").replace(")", "]")) for piece, _ in rows]
    wanted = [1000 * ring for ring in territory.pieces(west, _MOST_VERTICES)]
    one, other = (
        shapely.union_all(shapely.make_valid([shapely.Polygon(ring) for ring in rings]))
        for rings in (stored, wanted)
    )
    # In square thousandths of a degree: about a square metre.
    return all(is_placed for _, is_placed in rows) and bool(rows) and (one ^ other).area < 1e-4
