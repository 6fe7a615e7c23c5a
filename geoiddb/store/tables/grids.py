"""The grids of releases, and the names under which releases are served."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import REAL, BigInteger, Column, Double, Table, Text
from sqlalchemy.dialects.postgresql import ARRAY, BIT

from geoiddb.store.tables import metadata
from geoiddb.store.tables.core import MODEL, Polygon


class Layout(sa.types.UserDefinedType[str]):
    """A row of the numbers that place a point in a grid. A trigger works it out."""

    cache_ok = True

    def get_col_spec(self, **_: Any) -> str:
        return f"{MODEL}.layout"


#: `geoiddb.store.tiles` describes the layout.
tiles = Table(
    "tiles",
    metadata,
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    Column("anomaly", ARRAY(REAL), nullable=False),
    Column("sigma", ARRAY(REAL)),
    Column("inner_cells", BIT(256), nullable=False),
    sa.Index("tiles_lookup", "id", postgresql_using="hash"),
    schema=MODEL,
)

#: Not a record but an index: triggers in `sql/100_releases_served.sql` derive it from `releases`.
served = Table(
    "served",
    metadata,
    Column("name", Text(collation="C"), primary_key=True),
    Column("label", Text, nullable=False),
    Column("first_tile", BigInteger, nullable=False),
    *(Column(name, Double, nullable=False) for name in ("west", "south", "lon_step", "lat_step")),
    *(Column(name, Double, nullable=False) for name in ("lon_slack", "lat_slack")),
    *(Column(name, Double, nullable=False) for name in ("last_column", "last_row")),
    Column("outline", Polygon),
    Column("frame", Text),
    Column("withdrawn_reason", Text),
    Column("layout", Layout),
    sa.Index("served_lookup", "name", postgresql_using="hash"),
    schema=MODEL,
)
