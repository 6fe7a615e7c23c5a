"""What the accuracy report of a release takes. Lengths are metres."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geoiddb.geodesy.arrays import Floats, Texts
from geoiddb.geodesy.assessment.dating import Dates
from geoiddb.geodesy.assessment.figures import Assessment, Point
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.geodesy.territory import Territory
from geoiddb_etl.reports.maps import Nodes


@dataclass(frozen=True, eq=False)
class Points:
    """Fields of an assessment's points, as parallel arrays."""

    name: Texts
    role: Texts
    lon: Floats
    lat: Floats
    error: Floats
    sigma: Floats

    @classmethod
    def of(cls, points: Sequence[Point]) -> Self:
        name, role = np.array([(p.name, p.role) for p in points], object).T
        return cls(
            name, role, *np.array([(p.lon, p.lat, p.error, p.sigma) for p in points], float).T
        )


@dataclass(frozen=True, eq=False)
class AccuracyReport:
    #: `name@version`, or the name of a draft.
    release: str
    state: str
    reference: Reference
    #: The release's anomalies and sigmas.
    grid: Grid
    #: One ring of lon, lat, or the territory; None for the whole grid.
    coverage: Floats | Territory | None = None
    #: The base model on any nodes that cover `grid`. The corrector drawn is `grid` minus this.
    base: Grid | None = None
    base_name: str | None = None
    #: Label and text: campaigns, source files, dates, settings.
    lineage: Sequence[tuple[str, str]] = ()
    warnings: Sequence[str] = ()
    #: None for a release that was not judged against benchmarks.
    found: Assessment | None = None
    dates: Dates | None = None

    def sigma_millimetres(self) -> Nodes | None:
        if self.grid.sigma is None:
            return None
        nodes = Nodes.of(replace(self.grid, values=self.grid.sigma), self.coverage)
        return replace(nodes, values=1000 * nodes.values)
