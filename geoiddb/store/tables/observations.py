"""Observations of networks and tide gauges, and the results of adjusting them.

Tables that may take a million rows at once have no foreign keys: they would double the time of
writing, and what they would point at is never deleted.
"""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import Boolean, Column, Date, Double, ForeignKey, Integer, LargeBinary, Table, Text

from geoiddb.store.tables import metadata
from geoiddb.store.tables.core import MODEL, SURVEY, run_id, source_files

_NAME = Text(collation="C")
_COVARIANCE = "cxx cxy cxz cyy cyz czz"


def _columns(kind: Any, names: str, **options: Any) -> list[Column[Any]]:
    return [Column(name, kind, **options) for name in names.split()]


def _file(name: str, **options: Any) -> Column[int]:
    return Column(name, Integer, ForeignKey(source_files.c.id), nullable=False, **options)


def _rows(table: str, names: str, numbers: str, *others: Column[Any]) -> Table:
    """The rows of one kind of survey file, under that kind's own column names."""
    return Table(
        table,
        metadata,
        *_columns(Integer, "file_id source_row", nullable=False),
        *_columns(_NAME, names, nullable=False),
        *_columns(Double, numbers),
        *others,
        sa.Index(f"{table}_file", "file_id"),
        schema=SURVEY,
    )


def _results(table: str, *columns: Column[Any], by_mark: bool = False) -> Table:
    """Rows that a run wrote. `id` serves as the key that GIS programs want."""
    return Table(
        table,
        metadata,
        Column("id", sa.BigInteger, sa.Identity(), nullable=False),
        Column("run_id", Integer, nullable=False, primary_key=by_mark),
        Column("name", _NAME, primary_key=True) if by_mark else sa.Index(f"{table}_run", "run_id"),
        *columns,
        schema=MODEL,
    )


marks = _rows(
    "marks",
    "name",
    f"normal_height x y z sigma {_COVARIANCE} lon lat gravity",
    Column("role", Text),
)
sections = _rows(
    "sections",
    "from to",
    "height_difference forward back length_km sigma setups",
    *_columns(Text, "class terrain line"),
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
network_files = Table(
    "network_files",
    metadata,
    _file("file_id", primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("path_digest", Text, nullable=False),
    *_columns(Text, "frame vertical_datum tide_system"),
    schema=SURVEY,
)

#: A file's rows of one kind are no longer read once a corrected file has replaced them.
replacements = Table(
    "replacements",
    metadata,
    _file("file_id", primary_key=True),
    Column("kind", Text, primary_key=True),
    _file("replaced_by"),
    schema=SURVEY,
)

#: `arrays` is a NumPy .npz: a file's station names and the full covariance of their x, y, z.
solution_covariances = Table(
    "solution_covariances",
    metadata,
    _file("file_id", primary_key=True),
    Column("arrays", LargeBinary, nullable=False),
    schema=SURVEY,
)

#: `arrays` is a NumPy .npz of the network as finally weighted, from which any covariance follows.
adjusted_networks = Table(
    "adjusted_networks",
    metadata,
    run_id(primary_key=True),
    Column("arrays", LargeBinary, nullable=False),
    schema=MODEL,
)

adjusted_marks = _results(
    "adjusted_marks",
    Column("role", Text, nullable=False),
    Column("interpolated", Boolean, nullable=False),
    *_columns(Double, "lon lat normal_height correction ellipsoidal_height sigma sigma_a_priori"),
    *_columns(Double, "x y z sigma_x sigma_y sigma_z"),
    *_columns(Double, "sigma_x_a_priori sigma_y_a_priori sigma_z_a_priori"),
    by_mark=True,
)

adjusted_observations = _results(
    "adjusted_observations",
    Column("kind", Text, nullable=False),
    Column("from", _NAME),
    Column("to", _NAME, nullable=False),
    Column("axis", Text),
    *_columns(Integer, "file_id source_row"),
    *_columns(Double, "observed normal_correction sigma residual redundancy"),
    *_columns(Double, "standardised_residual detectable_blunder"),
    *_columns(Boolean, "suspect rejected", nullable=False),
)

closures = _results(
    "closures",
    *_columns(Text, "kind route", nullable=False),
    *_columns(Double, "length_km misclosure tolerance"),
)

movements = _results(
    "movements",
    *_columns(Double, "lon lat movement sigma years rate sigma_rate probability"),
    *_columns(Boolean, "stable moved", nullable=False),
    by_mark=True,
)
