"""The territories to which releases are cut, and where marks of local frames lie in WGS 84."""

from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.execute("""
ALTER TABLE geoid_model.releases ADD territory bytea;

-- What an installation left in the catalog, for `doctor` to compare with.
ALTER TABLE geoid_model.installations ADD inventory jsonb;

CREATE TABLE geoid_model.territory_pieces (
    id bigint PRIMARY KEY,
    piece polygon NOT NULL,
    place box NOT NULL);
CREATE INDEX territory_pieces_place ON geoid_model.territory_pieces USING gist (place);

CREATE TABLE geoid_survey.placed_records (
    name text,
    id bigint,
    frame text NOT NULL,
    geom geometry(Point, 4326),
    PRIMARY KEY (name, id));
CREATE INDEX placed_records_geom ON geoid_survey.placed_records USING gist (geom);
""")
