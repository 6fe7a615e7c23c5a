"""The options that `assess` and `fit` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geoiddb_etl.cli import systems
from geoiddb_etl.cli.option_groups import option_group
from geoiddb_etl.cli.parameters import names

if TYPE_CHECKING:
    from geoiddb_etl.jobs.models.fit import FitSettings

_METHOD, _POINTS, _PRIORS = "Method", "Judging and screening", "Prior errors"


def _option(panel: str, metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel=panel)


def _sigma(of: str) -> Any:
    return _option(_PRIORS, "METRES", f"Of {of}, where the benchmarks state none.")


_METHODS = _option(
    _METHOD,
    "M",
    "auto, bias, plane, quadratic, polynomial, four-parameter, five-parameter, seven-parameter, "
    "ellipsoidal, spline, idw, collocation or minimum-curvature.",
)
_DEGREE = _option(_METHOD, "N", "Of polynomial. By default, chosen by points left out.")
_SMOOTHING = _option(_METHOD, "NUMBER|auto", "Of spline. By default 0, which is exact.")
_POWER = _option(_METHOD, "P", "Of idw, from 1 to 4. By default 2.")
_FADE = _option(_METHOD, "KM", "Let idw fall to zero at this distance from the nearest benchmark.")
_COVARIANCE = _option(
    _METHOD, "MODEL", "Of collocation: exponential, gaussian or markov (default)."
)
_ESTIMATOR = _option(_METHOD, "reml|empirical", "Of collocation's covariance. By default reml.")
_TREND = _option(_METHOD, "M", "Under collocation: bias, plane (default), quadratic, …")
_TENSION = _option(_METHOD, "T", "Of minimum-curvature, from 0 (default) to 1.")
_CHECK = _option(_POINTS, "A,B", "Hold these benchmarks back, to judge the fit by.")
_KEEP = _option(_POINTS, "A,B", "Never reject these benchmarks.")
_EXCLUDE = _option(_POINTS, "A,B", "Reject these benchmarks.")
_SIGNIFICANCE = _option(_POINTS, "ALPHA", "Of the test for blunders. 0 turns screening off.")
_BLOCKS = _option(_POINTS, "N", "Also leave the benchmarks out in N compact blocks.")
_TERRAIN = _option(_POINTS, "flat|mountain", "Whose levelling limits the check points must meet.")
_LIMITS = _option(_POINTS, "FILE", "A table of class, terrain, limit (mm·√km). Default: Vietnam's.")


def _all_names(texts: list[str] | None) -> tuple[str, ...]:
    return names(",".join(texts or ()))


def _settings(
    method: Annotated[str, _METHODS] = "auto",
    degree: Annotated[int | None, _DEGREE] = None,
    smoothing: Annotated[str | None, _SMOOTHING] = None,
    power: Annotated[float | None, _POWER] = None,
    fade: Annotated[float | None, _FADE] = None,
    covariance: Annotated[str | None, _COVARIANCE] = None,
    estimator: Annotated[str | None, _ESTIMATOR] = None,
    trend: Annotated[str | None, _TREND] = None,
    tension: Annotated[float | None, _TENSION] = None,
    check: Annotated[list[str] | None, _CHECK] = None,
    keep: Annotated[list[str] | None, _KEEP] = None,
    exclude: Annotated[list[str] | None, _EXCLUDE] = None,
    significance: Annotated[float, _SIGNIFICANCE] = 0.01,
    blocks: Annotated[int | None, _BLOCKS] = None,
    terrain: Annotated[str, _TERRAIN] = "flat",
    limits: Annotated[Path | None, _LIMITS] = None,
    sigma_ellipsoidal: Annotated[float | None, _sigma("ellipsoidal heights")] = None,
    sigma_normal: Annotated[float | None, _sigma("normal heights")] = None,
    sigma_base: Annotated[float | None, _sigma("the base model")] = None,
    frame: systems.FrameOption = None,
    transformation: systems.TransformationOption = None,
    vertical_datum: systems.VerticalDatumOption = None,
    tide_system: systems.TideSystemOption = None,
    gauge_latitude: systems.GaugeLatitudeOption = None,
    love_number: systems.LoveNumberOption = 0.3,
    kind: systems.KindOption = "quasigeoid",
) -> "FitSettings":
    from geoiddb.geodesy.assessment.accuracy import class_limits
    from geoiddb_etl.jobs.frames.routes import Systems
    from geoiddb_etl.jobs.models.fit import FitSettings
    from geoiddb_etl.jobs.networks.limits import read_limits

    transformations = tuple(transformation or ())
    return FitSettings(
        method=method,
        degree=degree,
        smoothing=smoothing,
        power=power,
        fade=fade,
        covariance=covariance,
        estimator=estimator,
        trend=trend,
        tension=tension,
        check=_all_names(check),
        keep=_all_names(keep),
        exclude=_all_names(exclude),
        significance=significance,
        blocks=blocks,
        terrain=terrain,
        class_limits=class_limits(read_limits(limits), terrain) if limits else None,
        sigma_ellipsoidal=sigma_ellipsoidal,
        sigma_normal=sigma_normal,
        sigma_base=sigma_base,
        systems=Systems(
            frame, vertical_datum, tide_system, transformations, gauge_latitude, love_number, kind
        ),
    )


#: Gives a command these options, gathered in its keyword parameter `settings`.
fits_benchmarks = option_group("settings", _settings)
