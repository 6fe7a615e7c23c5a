"""Runs, campaigns, benchmarks and releases."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import Boolean, Column, DateTime, Double, ForeignKey, Integer, Table, Text
from sqlalchemy.dialects.postgresql import JSONB

from geoiddb.store.tables import Opaque, columns, metadata, required

MODEL, SURVEY = "geoid_model", "geoid_survey"
_NAME = Text(collation="C")
#: PostgreSQL's own plane polygon, in which a longitude may pass 180.
POLYGON = Opaque("polygon")


def model_table(name: str, *parts: Any) -> Table:
    return Table(name, metadata, *parts, schema=MODEL)


def survey_table(name: str, *parts: Any) -> Table:
    return Table(name, metadata, *parts, schema=SURVEY)


def identity() -> Column[int]:
    return Column("id", Integer, sa.Identity(), primary_key=True)


def run_id(**options: Any) -> Column[int]:
    return Column("run_id", Integer, ForeignKey("geoid_model.runs.id"), nullable=False, **options)


def _now(name: str, clock: str = "clock_timestamp()") -> Column[Any]:
    return Column(name, DateTime(timezone=True), nullable=False, server_default=sa.text(clock))


def _benchmark_values() -> list[Column[Any]]:
    return [
        *columns(Double, "lon lat ellipsoidal_height normal_height base_anomaly"),
        *columns(Double, "sigma_ellipsoidal sigma_normal sigma_base epoch"),
        *columns(Text, "frame vertical_datum ellipsoidal_tide_system normal_tide_system status"),
    ]


installations = model_table(
    "installations",
    identity(),
    _now("installed_at"),
    *required(Text, "software_version sql_digest"),
    *columns(JSONB, "inventory"),
)

seals = model_table(
    "seals",
    identity(),
    *required(Text, "kind label"),
    *required(JSONB, "facts"),
    *required(sa.LargeBinary, "digest"),
)

runs = model_table(
    "runs",
    identity(),
    _now("recorded_at"),
    _now("transaction_start", "now()"),
    Column("actor", Text, nullable=False, server_default=sa.text("SESSION_USER")),
    *required(Text, "kind software_version"),
    *required(JSONB, "inputs settings"),
)

run_results = model_table("run_results", run_id(primary_key=True), *required(JSONB, "results"))

#: The benchmarks as a run read them, so that it can be repeated after they are corrected.
run_benchmarks = model_table(
    "run_benchmarks",
    run_id(primary_key=True),
    Column("name", _NAME, primary_key=True),
    *_benchmark_values(),
    *required(Integer, "ellipsoidal_run normal_run"),
    sa.Index("run_benchmarks_name", "name"),
)

releases = model_table(
    "releases",
    identity(),
    run_id(),
    Column("base_id", Integer, ForeignKey("geoid_model.releases.id")),
    Column("name", _NAME, nullable=False),
    Column("state", Text, nullable=False, server_default="draft"),
    *required(Integer, "version row_count column_count"),
    *required(Double, "west south lon_step lat_step"),
    *required(Boolean, "wraps has_sigma"),
    Column("coverage", POLYGON),
    *required(Text, "checksum"),
    *columns(Text, "frame vertical_datum tide_system kind withdrawn_reason"),
    *columns(DateTime(timezone=True), "published_at withdrawn_at"),
    # The WKB of a `Territory`, which lies within the grid and `coverage`.
    Column("territory", sa.LargeBinary),
    sa.UniqueConstraint("name", "version", name="releases_label"),
)

#: The report that an unpacked release came with; its base may not be here to draw it again.
carried_reports = model_table("carried_reports", run_id(primary_key=True), *required(Text, "html"))

#: The newest row names the default release; NULL returns to the last one published.
default_choices = model_table("default_choices", identity(), run_id(), Column("release", Text))

#: A name is free again once its campaign is retracted; `generation` counts its uses.
campaigns = survey_table(
    "campaigns",
    identity(),
    run_id(),
    Column("name", _NAME, nullable=False),
    *required(Integer, "generation"),
    sa.UniqueConstraint("name", "generation", name="campaigns_name"),
)

retractions = survey_table(
    "retractions",
    Column("campaign_id", Integer, ForeignKey(campaigns.c.id), primary_key=True),
    run_id(),
    *required(Text, "reason"),
)

source_files = survey_table(
    "source_files",
    identity(),
    run_id(),
    Column("campaign_id", Integer, ForeignKey(campaigns.c.id), nullable=False),
    *required(Text, "name sha256 format"),
    *required(JSONB, "options"),
)

#: What one row of a file, or one run, states about a benchmark; NULL states nothing. It has no
#: foreign keys: they would double the time of a load, and what they point at is never deleted.
benchmark_records = survey_table(
    "benchmark_records",
    # In the default collation, which is the one that a query on a function's result compares in.
    Column("name", Text, primary_key=True),
    Column("id", sa.BigInteger, sa.Identity(), primary_key=True),
    *required(Integer, "run_id"),
    *columns(Integer, "campaign_id source_file_id source_row"),
    *_benchmark_values(),
    Column("class", Text),
    *columns(Boolean, "is_cors is_gravity is_tide_gauge"),
    Column("observed_on", sa.Date),
    Column(
        "geom",
        Opaque("geometry(POINT,4326)"),
        sa.Computed("ST_SetSRID(ST_MakePoint(lon, lat), 4326)", persisted=True),
    ),
    sa.Index("benchmark_records_origin", "campaign_id", "run_id", postgresql_using="brin"),
    sa.Index("benchmark_records_geom", "geom", postgresql_using="gist"),
)

#: Not a record but an index: where in WGS 84 the records of local frames lie. Triggers in
#: `sql/600_placed_records.sql` derive it.
placed_records = survey_table(
    "placed_records",
    Column("name", Text, primary_key=True),
    Column("id", sa.BigInteger, primary_key=True, autoincrement=False),
    *required(Text, "frame"),
    Column("geom", Opaque("geometry(POINT,4326)")),
    sa.Index("placed_records_geom", "geom", postgresql_using="gist"),
)
