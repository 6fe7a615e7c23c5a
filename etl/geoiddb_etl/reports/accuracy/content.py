"""What the accuracy report of a release takes.

Lengths are metres unless a name says otherwise. None, NaN and an empty sequence mean that there
is no such figure, and the page leaves it out or says so.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from geoiddb.geodesy.arrays import Booleans, Floats, Texts
from geoiddb.geodesy.assessment.figures import MethodScore
from geoiddb.geodesy.assessment.planning import Site
from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.geodesy.surfaces.base import Parameter
from geoiddb_etl.reports.maps import Nodes


@dataclass(frozen=True, eq=False)
class Points:
    """The benchmarks, as parallel arrays."""

    name: Texts
    lon: Floats
    lat: Floats
    #: `fit`, `check` or `rejected`.
    role: Texts
    misfit: Floats
    #: Levelled minus predicted normal height, predicted without that point.
    error: Floats
    #: The standard deviation expected of `error`.
    sigma: Floats
    #: For each rejected name, the evidence in words.
    evidence: Mapping[str, str] = field(default_factory=dict)
    #: Of the combined adjustment: `ellipsoidal`, `base` and `normal` to their residuals.
    residuals: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Statistics:
    """The errors of one set of points."""

    #: Such as "Left out one at a time", "Left out in blocks" or "Check points".
    label: str
    count: int
    rms: float
    #: √(Σd²/2n).
    double_observation: float
    #: 2·√2 times `double_observation`, and how many errors lie within it.
    limit: float
    within_limit: int
    mean: float | None = None
    largest: float | None = None
    #: How many errors lie within 1.96 of their sigma.
    within_sigma: int | None = None


@dataclass(frozen=True, eq=False)
class CovarianceFit:
    """Binned covariances of the detrended misfits in m², and the model's curve."""

    description: str
    distance_km: Floats
    covariance: Floats
    curve_distance_km: Floats
    curve: Floats


@dataclass(frozen=True, eq=False)
class Pairs:
    """Height differences between pairs of points, against the limits of levelling."""

    start: Texts
    end: Texts
    length_km: Floats
    #: `error` at the start minus `error` at the end.
    error: Floats
    #: √(Σ(d²/L)/2n), in metres per √km.
    per_root_km: float
    #: Each class, best first, to its limit in metres per √km.
    limits: Mapping[str, float]
    terrain: str
    #: The best class that the pairs bear out.
    supported_class: str | None = None
    #: Which pairs these are, in a sentence.
    description: str = ""

    def errors_per_root_km(self) -> Floats:
        return np.abs(self.error) / np.sqrt(np.maximum(self.length_km, 1e-6))

    def meets(self, levelling_class: str) -> Booleans:
        return np.abs(self.error) <= self.limits[levelling_class] * np.sqrt(self.length_km)


@dataclass(frozen=True, eq=False)
class AccuracyReport:
    #: `name@version`, or the name of a draft.
    release: str
    state: str
    reference: Reference
    #: The release's anomalies and sigmas.
    grid: Grid
    #: One ring of lon, lat; None for the whole grid.
    coverage: Floats | None = None
    #: The base model on any nodes that cover `grid`. The corrector drawn is `grid` minus this.
    base: Grid | None = None
    base_name: str | None = None
    method: str | None = None
    #: Label and text: campaigns, source files, dates, settings.
    lineage: Sequence[tuple[str, str]] = ()
    warnings: Sequence[str] = ()
    points: Points | None = None
    #: Each is a headline figure, so put first the one to quote.
    statistics: Sequence[Statistics] = ()
    methods: Sequence[MethodScore] = ()
    parameters: Sequence[Parameter] = ()
    variance_factor: float | None = None
    degrees_of_freedom: float | None = None
    #: Each estimated as a standard deviation or a factor; say which in `unit`.
    variance_components: Sequence[Parameter] = ()
    #: Sentences on the adjustment, such as that the components cannot be separated.
    remarks: Sequence[str] = ()
    covariance: CovarianceFit | None = None
    pairs: Pairs | None = None
    #: Best first, each chosen as if those before it were levelled.
    next_sites: Sequence[Site] = ()

    def sigma_millimetres(self) -> Nodes | None:
        if self.grid.sigma is None:
            return None
        nodes = Nodes.of(replace(self.grid, values=self.grid.sigma), self.coverage)
        return replace(nodes, values=1000 * nodes.values)
