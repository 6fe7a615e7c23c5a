"""The grids of releases, and the names under which releases are served."""

import sqlalchemy as sa
from sqlalchemy import REAL, BigInteger, Column, Double, Text
from sqlalchemy.dialects.postgresql import ARRAY, BIT

from geoiddb.store.tables import Opaque, required
from geoiddb.store.tables.core import MODEL, POLYGON, model_table

#: `geoiddb.store.tiles` describes the layout.
tiles = model_table(
    "tiles",
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    Column("anomaly", ARRAY(REAL), nullable=False),
    Column("sigma", ARRAY(REAL)),
    Column("inner_cells", BIT(256), nullable=False),
    sa.Index("tiles_lookup", "id", postgresql_using="hash"),
)

#: `geoiddb.store.territories` describes the layout.
territory_pieces = model_table(
    "territory_pieces",
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    Column("piece", POLYGON, nullable=False),
    Column("place", Opaque("box"), nullable=False),
    sa.Index("territory_pieces_place", "place", postgresql_using="gist"),
)

#: Not a record but an index: triggers in `sql/100_releases_served.sql` derive it from `releases`.
served = model_table(
    "served",
    Column("name", Text(collation="C"), primary_key=True),
    Column("label", Text, nullable=False),
    Column("first_tile", BigInteger, nullable=False),
    *required(Double, "west south lon_step lat_step lon_slack lat_slack last_column last_row"),
    Column("outline", POLYGON),
    Column("frame", Text),
    Column("withdrawn_reason", Text),
    # The numbers that place a point in the grid.
    Column("layout", Opaque(f"{MODEL}.layout")),
    sa.Index("served_lookup", "name", postgresql_using="hash"),
)
