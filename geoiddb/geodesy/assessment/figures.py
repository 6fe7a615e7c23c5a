"""What an assessment finds. The names of these fields are keys of the JSON; lengths are metres."""

from dataclasses import dataclass

from geoiddb.geodesy.assessment.accuracy import Pairs, Statistics
from geoiddb.geodesy.assessment.dating import Dates
from geoiddb.geodesy.assessment.planning import Site
from geoiddb.geodesy.assessment.prior_factors import VarianceComponents
from geoiddb.geodesy.surfaces.base import Parameter
from geoiddb.rows import Rows


@dataclass(frozen=True)
class Point:
    """A benchmark in a fit. Its misfit is ellipsoidal height − base anomaly − normal height."""

    name: str
    #: `fit`, `check` or `rejected`.
    role: str
    lon: float
    lat: float
    misfit: float
    #: The levelled minus the predicted normal height, predicted without this point.
    error: float
    #: The standard deviation expected of `error`.
    sigma: float
    #: The same as `error`, but predicted by the final model.
    residual: float
    #: Why the point was rejected, or why a check point is taken for a blunder.
    evidence: str | None = None
    #: Of the combined adjustment, at fit points: the correction to each part, and its cofactor.
    residual_ellipsoidal: float | None = None
    residual_base: float | None = None
    residual_normal: float | None = None
    cofactor_ellipsoidal: float | None = None
    cofactor_base: float | None = None
    cofactor_normal: float | None = None


@dataclass(frozen=True)
class MethodScore:
    """A method's RMS errors in metres: leave-one-out, with blocks left out, and at check points."""

    method: str
    #: Its share of the model.
    weight: float = 0.0
    loo_rms: float | None = None
    blocked_rms: float | None = None
    check_rms: float | None = None
    remark: str = ""


@dataclass(frozen=True)
class CovarianceFit:
    """A covariance function, beside the binned covariances of the detrended misfits."""

    trend: str
    model: str
    correlation_length: float
    signal_variance: float
    noise_variance: float
    distance: list[float]
    covariance: list[float]
    #: What the function expects of those bins.
    expected: list[float]


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """How good a fit is. The figure to quote is `loo_rms`, the leave-one-out RMS in metres."""

    method: str
    #: The method with what it chose, in words.
    description: str
    parameters: list[float]
    named_parameters: Rows[Parameter]
    variance_factor: float | None
    #: The nominal sigmas that stood in for prior errors not stated, by part.
    assumed_sigmas: dict[str, float]
    degrees_of_freedom: float
    #: The RMS of the misfits of the fit points: the error of the base alone.
    before_rms: float
    loo_rms: float
    blocked_rms: float | None
    check_rms: float | None
    #: As `loo_rms`, counting the points that screening rejected.
    with_rejected_rms: float | None = None
    statistics: Rows[Statistics]
    methods: Rows[MethodScore]
    variance_components: VarianceComponents
    covariance: CovarianceFit
    pairs: Pairs | None
    next_sites: Rows[Site]
    #: When the heights of the fit points were observed.
    dates: Dates | None = None
    #: What the reader must know, in sentences.
    notes: list[str]
    points: Rows[Point]
