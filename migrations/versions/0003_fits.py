"""The residuals and accuracy of fitted models."""

from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.execute("""
CREATE TABLE geoid_model.residuals (
    run_id integer NOT NULL REFERENCES geoid_model.runs,
    name text COLLATE "C",
    number integer NOT NULL,
    role text NOT NULL CHECK (role IN ('fit', 'check', 'rejected')),
    lon float8 NOT NULL,
    lat float8 NOT NULL,
    misfit float8 NOT NULL,
    error float8 NOT NULL,
    sigma float8 NOT NULL,
    residual float8 NOT NULL,
    evidence text,
    residual_ellipsoidal float8, residual_base float8, residual_normal float8,
    cofactor_ellipsoidal float8, cofactor_base float8, cofactor_normal float8,
    PRIMARY KEY (run_id, name));

CREATE TABLE geoid_model.accuracy (
    run_id integer NOT NULL REFERENCES geoid_model.runs,
    sample text,
    count integer NOT NULL,
    rms float8 NOT NULL,
    mean float8 NOT NULL,
    largest float8 NOT NULL,
    double_observation float8 NOT NULL,
    error_limit float8 NOT NULL,
    within_limit integer NOT NULL,
    within_sigma integer,
    PRIMARY KEY (run_id, sample));
""")
