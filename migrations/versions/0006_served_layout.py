"""All that a height function needs of a served release, and of a tile, in narrow rows."""

from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.execute("""
CREATE TYPE geoid_model.layout AS (
    first_tile bigint,
    west float8,
    south float8,
    lon_step float8,
    lat_step float8,
    -- Degrees from the first column to the last, with the tolerance at an edge.
    width float8,
    -- Longitudes that are valid and on the grid as they stand. Others may be, a turn away.
    lon_from float8,
    lon_to float8,
    -- All the latitudes that are valid and on the grid.
    lat_from float8,
    lat_to float8,
    has_outline boolean,
    is_withdrawn boolean);

CREATE TYPE geoid_model.anomaly_tile AS (anomaly real[], inner_cells bit(256));

-- sql/ fills it. A generated column would rewrite the table, which older snapshots then see empty.
ALTER TABLE geoid_model.served ADD layout geoid_model.layout, ALTER layout SET STORAGE PLAIN;
""")
