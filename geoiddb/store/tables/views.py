"""The views that the store reads. `sql/` defines them, so Alembic must not see their MetaData."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

from geoiddb.store.tables import Opaque, core

metadata = sa.MetaData()

_TYPES: dict[str, Any] = {"": sa.Double, "int": sa.Integer, "bigint": sa.BigInteger}
_TYPES |= {"text": sa.Text, "bool": sa.Boolean, "date": sa.Date, "time": sa.DateTime(timezone=True)}
_TYPES |= {"json": JSONB, "texts": ARRAY(sa.Text), "floats": ARRAY(sa.Double)}


def typed(columns: str) -> list[sa.Column[Any]]:
    """From words like `name:text`. A bare name is a float, and a type in capitals a geometry."""
    return [
        sa.Column(column, Opaque(f"geometry({kind},4326)") if kind.isupper() else _TYPES[kind])
        for column, _, kind in (word.partition(":") for word in columns.split())
    ]


def view(name: str, columns: str, schema: str = "geoid") -> sa.Table:
    return sa.Table(name, metadata, *typed(columns), schema=schema)


benchmarks = view(
    "benchmarks",
    """id:bigint name:text lon lat ellipsoidal_height sigma_ellipsoidal frame:text epoch
    normal_height sigma_normal vertical_datum:text class:text status:text is_cors:bool
    is_gravity:bool is_tide_gauge:bool geom:POINT""",
)
campaigns = view(
    "campaigns",
    "id:int name:text created_at:time files:texts retracted_at:time retracted_reason:text",
)
releases = view(
    "releases",
    """id:int release:text name:text version:int state:text is_default:bool kind:text frame:text
    vertical_datum:text tide_system:text base:text run_id:int created_at:time published_at:time
    withdrawn_at:time withdrawn_reason:text west south lon_step lat_step row_count:int
    column_count:int has_sigma:bool checksum:text coverage:MULTIPOLYGON""",
)
residuals = view(
    "residuals",
    """id:bigint release:text name:text role:text lon lat misfit error sigma residual evidence:text
    residual_ellipsoidal residual_base residual_normal cofactor_ellipsoidal cofactor_base
    cofactor_normal run_id:int geom:POINT""",
)
runs = view(
    "runs",
    """id:int kind:text recorded_at:time actor:text software_version:text inputs:json
    settings:json results:json""",
)
transformations = view(
    "transformations",
    """transformation:text name:text version:int state:text source_frame:text target_frame:text
    tx ty tz rx ry rz scale_ppm convention:text exact:bool covariance:floats source_srid:int
    target_srid:int source_ellipsoid:text target_ellipsoid:text release:text citation:text
    run_id:int""",
)
default_release = view("default_release", "id:int", core.MODEL)
live_campaigns = view("live_campaigns", "id:int name:text", core.SURVEY)
current_files = view(
    "current_files",
    """file_id:int kind:text file:text campaign_id:int campaign:text path_digest:text frame:text
    vertical_datum:text tide_system:text""",
    core.SURVEY,
)
#: The benchmark records that were not retracted.
live_records = sa.func.geoid_survey.records_at(sa.text("'infinity'")).table_valued(
    *(sa.column(column.name, column.type) for column in core.benchmark_records.c)
)
