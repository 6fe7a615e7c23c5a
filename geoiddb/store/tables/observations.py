"""Observations of networks and tide gauges, and the results of adjusting them.

Tables that may take a million rows at once have no foreign keys: they would double the time of
writing, and what they would point at is never deleted.
"""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import Boolean, Column, Date, Double, ForeignKey, Integer, LargeBinary, Table, Text

from geoiddb.store.tables import columns, required
from geoiddb.store.tables.core import model_table, run_id, source_files, survey_table

_NAME = Text(collation="C")
_COVARIANCE = "cxx cxy cxz cyy cyz czz"


def _file(name: str, **options: Any) -> Column[int]:
    return Column(name, Integer, ForeignKey(source_files.c.id), nullable=False, **options)


def _rows(table: str, names: str, numbers: str, *others: Column[Any]) -> Table:
    """The rows of one kind of survey file, under that kind's own column names."""
    return survey_table(
        table,
        *required(Integer, "file_id source_row"),
        *required(_NAME, names),
        *columns(Double, numbers),
        *others,
        sa.Index(f"{table}_file", "file_id"),
    )


def _results(table: str, *others: Column[Any], by_mark: bool = False) -> Table:
    """Rows that a run wrote. `id` serves as the key that GIS programs want."""
    return model_table(
        table,
        Column("id", sa.BigInteger, sa.Identity(), nullable=False),
        Column("run_id", Integer, nullable=False, primary_key=by_mark),
        Column("name", _NAME, primary_key=True) if by_mark else sa.Index(f"{table}_run", "run_id"),
        *others,
    )


_MARK = f"normal_height x y z sigma {_COVARIANCE} lon lat gravity"
marks = _rows("marks", "name", "", Column("role", Text), *columns(Double, _MARK))
sections = _rows(
    "sections",
    "from to",
    "height_difference forward back length_km sigma setups",
    *columns(Text, "class terrain line"),
    Column("date", Date),
)
baselines = _rows("baselines", "from to", f"dx dy dz {_COVARIANCE}", Column("date", Date))
solutions = _rows("solutions", "name", f"x y z epoch {_COVARIANCE}", Column("frame", Text))
prior_covariances = _rows("prior_covariances", "name_1 name_2", "covariance")
differences = _rows(
    "differences",
    "from to",
    "ellipsoidal_difference normal_difference base_difference length_km sigma",
)
deflections = _rows("deflections", "name", "lon lat xi eta sigma")
tide_series = _rows("tide_series", "name", "time level")

#: Which kinds of row a file gave, and what its loader was told about them. The digest of its
#: path tells a file that was edited in place from another of the same name.
network_files = survey_table(
    "network_files",
    _file("file_id", primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("path_digest", Text, nullable=False),
    *columns(Text, "frame vertical_datum tide_system"),
)

#: A file's rows of one kind are no longer read once a corrected file has replaced them.
replacements = survey_table(
    "replacements",
    _file("file_id", primary_key=True),
    Column("kind", Text, primary_key=True),
    _file("replaced_by"),
)

#: `arrays` is a NumPy .npz: a file's station names and the full covariance of their x, y, z.
solution_covariances = survey_table(
    "solution_covariances",
    _file("file_id", primary_key=True),
    Column("arrays", LargeBinary, nullable=False),
)

#: `arrays` is a NumPy .npz of the network as finally weighted, from which any covariance follows.
adjusted_networks = model_table(
    "adjusted_networks", run_id(primary_key=True), Column("arrays", LargeBinary, nullable=False)
)

adjusted_marks = _results(
    "adjusted_marks",
    Column("role", Text, nullable=False),
    Column("interpolated", Boolean, nullable=False),
    *columns(Double, "lon lat normal_height correction ellipsoidal_height sigma sigma_a_priori"),
    *columns(Double, "x y z sigma_x sigma_y sigma_z"),
    *columns(Double, "sigma_x_a_priori sigma_y_a_priori sigma_z_a_priori"),
    by_mark=True,
)

adjusted_observations = _results(
    "adjusted_observations",
    Column("kind", Text, nullable=False),
    Column("from", _NAME),
    Column("to", _NAME, nullable=False),
    Column("axis", Text),
    *columns(Integer, "file_id source_row"),
    *columns(Double, "observed normal_correction sigma residual redundancy"),
    *columns(Double, "standardised_residual detectable_blunder"),
    *required(Boolean, "suspect rejected"),
)

closures = _results(
    "closures", *required(Text, "kind route"), *columns(Double, "length_km misclosure tolerance")
)

movements = _results(
    "movements",
    *columns(Double, "lon lat movement sigma years rate sigma_rate probability"),
    *required(Boolean, "stable moved"),
    by_mark=True,
)
