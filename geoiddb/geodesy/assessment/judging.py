"""Screen the benchmarks, fit a surface to those that remain, and judge it."""

from dataclasses import dataclass, replace

import numpy as np

from geoiddb.errors import BadInput, NotFound
from geoiddb.geodesy.arrays import Booleans, Floats, Texts
from geoiddb.geodesy.assessment import accuracy, combined, comparison, remarks
from geoiddb.geodesy.assessment.choices import AssessOptions
from geoiddb.geodesy.assessment.decisions import Decisions, decide
from geoiddb.geodesy.assessment.figures import Assessment, CovarianceFit, MethodScore, Point
from geoiddb.geodesy.assessment.heritage import Heritage, Lineage, trace
from geoiddb.geodesy.assessment.planning import next_sites
from geoiddb.geodesy.assessment.prior_factors import variance_components
from geoiddb.geodesy.assessment.priors import NOMINAL_SIGMAS, Priors
from geoiddb.geodesy.assessment.region import hull_with_margin, probes
from geoiddb.geodesy.surfaces.base import Surface, check_enough
from geoiddb.geodesy.surfaces.collocation import Collocation
from geoiddb.geodesy.surfaces.kriging.empirical import EmpiricalCovariance
from geoiddb.geodesy.surfaces.kriging.error_model import ErrorModel
from geoiddb.geodesy.surfaces.misfits import Misfits
from geoiddb.geodesy.terrain import Terrain
from geoiddb.geodesy.territory import Territory
from geoiddb.rows import Rows
from geoiddb.wording import listed


@dataclass(frozen=True, eq=False)
class Fit:
    """A surface, and the part that each benchmark had in it."""

    options: AssessOptions
    names: Texts
    misfits: Misfits
    priors: Priors
    roles: Texts
    #: By index, why a point was rejected.
    evidence: dict[int, str]
    surface: Surface
    decisions: Decisions
    heritage: Heritage

    def hull(self, margin: float | None = None) -> Floats:
        """Of the benchmarks that were not rejected, with a margin in metres or the default one."""
        sound = self.roles != "rejected"
        return hull_with_margin(self.misfits.lon[sound], self.misfits.lat[sound], margin)


def _named(names: Texts, options: AssessOptions, option: str) -> Booleans:
    wanted = getattr(options, option)
    if unknown := sorted(set(wanted) - set(names)):
        raise NotFound(
            f"`{option}=` names {listed(unknown)}, not among the benchmarks in use: {listed(names)}"
        )
    return np.isin(names, np.array(wanted, dtype=object))


def fit_surface(
    names: Texts,
    lon: Floats,
    lat: Floats,
    misfit: Floats,
    priors: Priors,
    options: AssessOptions,
    lineage: Lineage | None = None,
    terrain: Terrain | None = None,
    decisions: Decisions | None = None,
) -> Fit:
    """Set check points, exclusions and blunders aside, and fit the chosen method to the rest.

    `misfit` is ellipsoidal height − base anomaly − normal height in metres, at places in degrees.
    With the `decisions` of an earlier fit, those are followed and none is made.
    """
    check, keep, exclude = (_named(names, options, each) for each in ("check", "keep", "exclude"))
    if (clash := exclude & (check | keep)).any():
        raise BadInput(f"`exclude=` names {listed(names[clash])}, and so does `keep=` or `check=`")
    misfits, offered = replace(priors.misfits(lon, lat, misfit), terrain=terrain), ~check & ~exclude
    check_enough(misfits[offered])
    lineage, sound = lineage or Lineage(), None
    if decisions is None:
        # A benchmark is judged by the misfit that it would have, were it not in the base.
        pull = trace(misfits.xyz, offered, lineage).pull
        unflattered = replace(misfits, value=misfit - pull)[offered]
        decisions, sound = decide(names[offered], unflattered, keep[offered], options.significance)
        sound = None if pull.any() else sound
    evidence = dict.fromkeys(np.flatnonzero(exclude).tolist(), "excluded by the user")
    evidence |= {i: why for i, name in enumerate(names) if (why := decisions.rejected.get(name))}
    roles = np.where(check, "check", "fit").astype(object)
    roles[list(evidence)] = "rejected"
    heritage = trace(misfits.xyz, roles == "fit", lineage if decisions.follows_base else Lineage())
    surface = options.surface().fit(sound or decisions.sound(names[offered], misfits[offered]))
    surface.error_model = ErrorModel(surface.misfits, decisions.calibration, heritage.base_error)
    return Fit(options, names, misfits, priors, roles, evidence, surface, decisions, heritage)


def assess(fit: Fit, coverage: Floats, territory: Territory | None = None) -> Assessment:
    """Judge a fit by points that had no part in it, and give each of its notes as a warning.

    `coverage` is the ring, and `territory` the part of it, in which to look for the best place for
    another benchmark.
    """
    surface, options, misfits = fit.surface, fit.options, fit.misfits
    used, check, left_out = fit.roles == "fit", fit.roles == "check", surface.left_out()
    values = surface.values(misfits.lon, misfits.lat)
    errors, sigmas = values - misfits.value, np.empty(len(misfits))
    errors[used] = -left_out.errors
    sigmas[used] = surface.error_model.sigma_left_out(left_out.errors)
    sigmas[~used] = surface.error_model.sigma_at_benchmarks(misfits[~used], values[~used])
    pull = fit.heritage.pull
    errors, sigmas = errors + pull, np.maximum(sigmas, fit.heritage.sigma)
    statistics = _statistics(fit, errors, sigmas)
    rms = {each.sample: each.rms for each in statistics}
    loo_rms, blocked_rms, check_rms = rms["left_out"], rms.get("blocks"), rms.get("check")
    own = MethodScore(surface.name, 1.0, loo_rms, blocked_rms, check_rms, surface.describe())
    adjustment = combined.adjust(surface, fit.priors[used], left_out.redundancy)
    lines = accuracy.lines_between(fit.names[check], misfits.xyz[check], errors[check])
    checks = replace(misfits, value=misfits.value - pull)[check]
    places = territory.probes(200) if territory else np.vstack([coverage, probes(coverage, 50)])
    notes = [*remarks.on_points(fit, errors, sigmas), *remarks.on_surface(fit, places, loo_rms)]
    return Assessment(
        method=surface.name,
        description=surface.describe(),
        parameters=[parameter.value for parameter in surface.parameters()],
        named_parameters=Rows(surface.parameters()),
        variance_factor=adjustment.variance_factor,
        assumed_sigmas={part: NOMINAL_SIGMAS[part] for part in fit.priors.assumed},
        degrees_of_freedom=adjustment.degrees_of_freedom,
        before_rms=rms["before"],
        loo_rms=loo_rms,
        blocked_rms=blocked_rms,
        check_rms=check_rms,
        with_rejected_rms=rms.get("with_rejected", loo_rms),
        statistics=Rows(statistics),
        methods=Rows([own, *comparison.compare(surface, pull[used], checks, options.blocks)]),
        variance_components=variance_components(surface, fit.priors[used]),
        covariance=_covariance_fit(surface),
        pairs=accuracy.judge_lines(lines, options.terrain, options.class_limits) if lines else None,
        next_sites=Rows(next_sites(surface, coverage, territory)),
        notes=[notice.message for notice in notes],
        points=_points(fit, errors, sigmas, values - misfits.value, adjustment),
    )


def _statistics(fit: Fit, errors: Floats, sigmas: Floats) -> list[accuracy.Statistics]:
    """The figure to quote comes first."""
    used, check, options = fit.roles == "fit", fit.roles == "check", fit.options
    screened = ~check & ~np.isin(fit.names, np.array(options.exclude, dtype=object))
    pull = fit.heritage.pull[used]
    found = [accuracy.statistics("left_out", errors[used], sigmas[used])]
    if check.any():
        found.append(accuracy.statistics("check", errors[check], sigmas[check]))
    if options.blocks:
        block_errors, block_sigmas = comparison.blocked_errors(
            options.surface, fit.surface.misfits, options.blocks, fit.decisions.calibration
        )
        block_sigmas = np.maximum(block_sigmas, fit.heritage.sigma[used])
        found.append(accuracy.statistics("blocks", block_errors + pull, block_sigmas))
    if (screened != used).any():
        found.append(accuracy.statistics("with_rejected", errors[screened], sigmas[screened]))
    return [*found, accuracy.statistics("before", pull - fit.misfits.value[used])]


def _points(
    fit: Fit, errors: Floats, sigmas: Floats, residuals: Floats, adjustment: combined.Adjustment
) -> Rows[Point]:
    misfits, used = fit.misfits, fit.roles == "fit"
    columns: dict[str, Floats | Texts] = {"name": fit.names, "role": fit.roles}
    columns |= {"lon": misfits.lon, "lat": misfits.lat, "misfit": misfits.value}
    columns |= {"error": errors, "sigma": sigmas, "residual": residuals}
    for prefix, parts in (("residual", adjustment.residuals), ("cofactor", adjustment.cofactors)):
        for part, values in parts.items():
            columns[f"{prefix}_{part}"] = column = np.full(len(misfits), None)
            column[used] = values
    gross = np.flatnonzero(remarks.check_blunders(fit, errors, sigmas)).tolist()
    reasons = fit.evidence | dict.fromkeys(gross, "a sound mark would hardly show that")
    sizes = np.abs(errors) / sigmas
    evidence = {
        i: f"an error of {errors[i]:+.3f} m, {sizes[i]:.1f} times its sigma; {why}"
        for i, why in reasons.items()
    }
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return Rows(
        Point(**dict(zip(columns, row, strict=True)), evidence=evidence.get(i))
        for i, row in enumerate(rows)
    )


def _covariance_fit(surface: Surface) -> CovarianceFit:
    """The method's own covariance if it has one, else the likeliest of those behind its sigma."""
    if isinstance(surface, Collocation):
        trend, covariance = surface.trend, surface.covariance
    else:
        trend, covariance = surface.error_model.trend, surface.error_model.likeliest
    binned = EmpiricalCovariance(surface.misfits, trend)
    return CovarianceFit(
        trend.name,
        covariance.kernel.model,
        covariance.kernel.length,
        covariance.signal_variance,
        covariance.noise_variance,
        binned.distance.tolist(),
        binned.covariance.tolist(),
        binned.expected(covariance).tolist(),
    )
