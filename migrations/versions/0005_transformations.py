"""Seven-parameter transformations."""

from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.execute("""
CREATE TABLE geoid_model.transformations (
    name text COLLATE "C" CHECK (name <> '' AND strpos(name, '@') = 0),
    version integer CHECK (version > 0),
    run_id integer REFERENCES geoid_model.runs,
    release_id integer REFERENCES geoid_model.releases,
    tx float8 NOT NULL,
    ty float8 NOT NULL,
    tz float8 NOT NULL,
    rx float8 NOT NULL,
    ry float8 NOT NULL,
    rz float8 NOT NULL,
    scale_ppm float8 NOT NULL,
    convention text NOT NULL CHECK (convention IN ('coordinate_frame', 'position_vector')),
    exact boolean NOT NULL,
    covariance float8[],
    source_frame text,
    source_srid integer,
    source_ellipsoid text NOT NULL,
    source_semi_major_axis float8 NOT NULL,
    source_inverse_flattening float8 NOT NULL,
    target_frame text,
    target_srid integer,
    target_ellipsoid text NOT NULL,
    target_semi_major_axis float8 NOT NULL,
    target_inverse_flattening float8 NOT NULL,
    citation text,
    PRIMARY KEY (name, version));
""")
