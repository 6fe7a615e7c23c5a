"""The residuals and accuracy of fitted models."""

from sqlalchemy import Column, Double, Integer, Text

from geoiddb.store.tables import required
from geoiddb.store.tables.core import model_table, run_id

_PARTS = ("ellipsoidal", "base", "normal")

residuals = model_table(
    "residuals",
    run_id(primary_key=True),
    Column("name", Text(collation="C"), primary_key=True),
    # Its place among the run's points, from which the view makes a key for QGIS.
    Column("number", Integer, nullable=False),
    Column("role", Text, nullable=False),
    *required(Double, "lon lat misfit error sigma residual"),
    Column("evidence", Text),
    *(Column(f"{what}_{part}", Double) for what in ("residual", "cofactor") for part in _PARTS),
)

accuracy = model_table(
    "accuracy",
    run_id(primary_key=True),
    Column("sample", Text, primary_key=True),
    Column("count", Integer, nullable=False),
    *required(Double, "rms mean largest double_observation error_limit"),
    Column("within_limit", Integer, nullable=False),
    Column("within_sigma", Integer),
)
