"""What the readers of survey files give."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from geoiddb.geodesy.arrays import Floats, Integers
from geoiddb.geodesy.reference import Reference


@dataclass(frozen=True, eq=False)
class Records:
    """Checked rows of one kind, as columns in our names and units.

    Numbers are float64 with NaN for a blank; text is an object array in Unicode NFC, with None
    for a blank; dates are ISO text. A column that the file lacks is absent.
    """

    kind: str
    columns: Mapping[str, NDArray[Any]]
    #: The line or spreadsheet row that each record came from, counted from 1.
    rows: Integers
    #: For GNSS solutions that have one: the full covariance of x, y, z of every row, in m².
    covariance: Floats | None = None

    def __len__(self) -> int:
        return len(self.rows)


@dataclass(frozen=True)
class Survey:
    """All that one file holds."""

    format: str
    records: tuple[Records, ...]
    #: The number of records of each kind that we do not use.
    skipped: Mapping[str, int] = field(default_factory=dict)
    #: For tables: each heading, and how it was understood.
    understood: Mapping[str, str] = field(default_factory=dict)
    #: The systems that a table gives all its heights: in its CRS, titles, headings or columns.
    stated: Reference = field(default_factory=Reference)
    #: The frame of the positions, where a CRS tells it.
    datum: str | None = None
