"""Seven-parameter transformations."""

from typing import Any

from sqlalchemy import Boolean, Column, Double, ForeignKey, Integer, Text
from sqlalchemy.dialects.postgresql import ARRAY

from geoiddb.geodesy.frames.helmert import PARAMETERS
from geoiddb.store.tables.core import model_table


def _frame(end: str) -> list[Column[Any]]:
    return [
        Column(f"{end}_frame", Text),
        Column(f"{end}_srid", Integer),
        Column(f"{end}_ellipsoid", Text, nullable=False),
        Column(f"{end}_semi_major_axis", Double, nullable=False),
        Column(f"{end}_inverse_flattening", Double, nullable=False),
    ]


#: The shipped ones have no run. One made by `orient` shares the name, version and state of its
#: release. `covariance` is 7 × 7, in the order and units of the parameters.
transformations = model_table(
    "transformations",
    Column("name", Text(collation="C"), primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("run_id", Integer, ForeignKey("geoid_model.runs.id")),
    Column("release_id", Integer, ForeignKey("geoid_model.releases.id")),
    *(Column(name, Double, nullable=False) for name in PARAMETERS),
    Column("convention", Text, nullable=False),
    Column("exact", Boolean, nullable=False),
    Column("covariance", ARRAY(Double)),
    *_frame("source"),
    *_frame("target"),
    Column("citation", Text),
)
