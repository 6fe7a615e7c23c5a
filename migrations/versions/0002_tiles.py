"""The grids of releases, in tiles, and the names under which releases are served."""

from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.execute("""
CREATE TABLE geoid_model.tiles (
    id bigint PRIMARY KEY,
    anomaly real[] NOT NULL,
    sigma real[],
    inner_cells bit(256) NOT NULL,
    CONSTRAINT tiles_shape CHECK (
        array_dims(anomaly) = '[0:16][0:16]' AND array_dims(sigma) = '[0:16][0:16]'));
-- Never compressed nor moved out of line, so that a node is one page read away.
ALTER TABLE geoid_model.tiles
    ALTER anomaly SET STORAGE PLAIN,
    ALTER sigma SET STORAGE PLAIN,
    ALTER inner_cells SET STORAGE PLAIN;
CREATE INDEX tiles_lookup ON geoid_model.tiles USING hash (id);

CREATE TABLE geoid_model.served (
    name text COLLATE "C" PRIMARY KEY,
    label text NOT NULL,
    first_tile bigint NOT NULL,
    west float8 NOT NULL,
    south float8 NOT NULL,
    lon_step float8 NOT NULL,
    lat_step float8 NOT NULL,
    lon_slack float8 NOT NULL,
    lat_slack float8 NOT NULL,
    last_column float8 NOT NULL,
    last_row float8 NOT NULL,
    outline polygon,
    frame text,
    withdrawn_reason text);
CREATE INDEX served_lookup ON geoid_model.served USING hash (name);
""")
