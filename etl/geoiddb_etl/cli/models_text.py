"""Imports, fits and orientations, printed for people."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import fields
from typing import TYPE_CHECKING

from geoiddb.geodesy.assessment.accuracy import SAMPLES
from geoiddb.geodesy.reference import Reference
from geoiddb_etl.cli.frames_text import print_parameters
from geoiddb_etl.cli.output import print_table, printable

if TYPE_CHECKING:
    from geoiddb.geodesy.assessment.figures import Assessment, Point
    from geoiddb.store.drafts import Drafted
    from geoiddb_etl.jobs.models.fit import Fitted
    from geoiddb_etl.jobs.models.grid_import import Imported
    from geoiddb_etl.jobs.models.orient import Oriented

#: Of a larger set, only the rejected points and those with the largest errors are listed.
MOST_POINTS_LISTED = 40


def _metres(value: float | None, sign: str = "") -> str | None:
    return None if value is None else f"{value:{sign}.4f}"


def print_points(assessment: Assessment) -> None:
    points = list(assessment.points)
    if len(points) > MOST_POINTS_LISTED:
        sound = sorted((p for p in points if not p.evidence), key=lambda p: -abs(p.error))
        points = [*(p for p in points if p.evidence), *sound[:10]]
        print(f"The largest errors of {len(assessment.points):,} benchmarks (--json has all):")
    print_table(
        ("benchmark", "role", "misfit", "error", "sigma", ""),
        (
            (p.name, p.role, _metres(p.misfit), _metres(p.error, "+"), _metres(p.sigma), p.evidence)
            for p in points
        ),
    )


def assess(assessment: Assessment, _: object) -> None:
    print_points(assessment)
    print()
    scores = sorted((m for m in assessment.methods if m.loo_rms), key=lambda m: m.loo_rms or 0)
    columns = {"left out": "loo_rms", "in blocks": "blocked_rms", "check points": "check_rms"}
    shown = {title: key for title, key in columns.items() if getattr(assessment, key) is not None}
    print_table(
        ("RMS of each method", *shown, "share"),
        (
            (
                m.method,
                *(_metres(getattr(m, key)) for key in shown.values()),
                f"{m.weight:.0%}" * bool(m.weight),
            )
            for m in scores
        ),
    )
    if assessment.named_parameters:
        print()
        print_table(
            ("parameter", "value", "sigma", "unit"),
            (
                (p.name, f"{p.value:.7g}", p.sigma and f"{p.sigma:.3g}", p.unit)
                for p in assessment.named_parameters
            ),
        )
    print()
    print_summary(assessment)


def print_summary(assessment: Assessment) -> None:
    method, description = assessment.method, assessment.description
    print(f"Method: {description if method in description else f'{method} ({description})'}")
    before, *_ = (each for each in assessment.statistics if each.sample == "before")
    for each in (before, *(each for each in assessment.statistics if each is not before)):
        line = f"{SAMPLES[each.sample] + ':':<29}RMS {each.rms:.4f} m at {each.count:,} points"
        covered = each.within_sigma
        print(line + ("" if covered is None else f", {covered:,} within 1.96 sigma"))
    if (dates := assessment.dates) and (dates.levelling.count or dates.gnss.count):
        for label, period in (("Levelling", dates.levelling), ("GNSS", dates.gnss)):
            print(f"{label + ' observed:':<29}{period.describe(dates.benchmarks, 'benchmarks')}")
    if pairs := assessment.pairs:
        met = ", ".join(f"{count} class {name}" for name, count in pairs.meeting.items())
        claim = f"class {pairs.supported_class}" if pairs.supported_class else "no class"
        print(
            f"Pairs of check points: {pairs.per_root_km * 1000:.1f} mm per √km. Of "
            f"{len(pairs.lines)}, within the {pairs.terrain} limits: {met}. "
            f"That bears out {claim}."
        )
    assumed = assessment.assumed_sigmas
    if not {"ellipsoidal", "normal"} <= assumed.keys() and assessment.variance_factor is not None:
        print(
            f"Variance factor: {assessment.variance_factor:.4f} with "
            f"{assessment.degrees_of_freedom:.4g} degrees of freedom"
        )
        for name, sigma in assumed.items():
            print(f"  {name}: no prior error is stated, so {sigma:g} m was taken")
        for part in assessment.variance_components.components:
            print(f"  {' + '.join(part.parts)}: {part.factor:.3g} ± {part.sigma:.2g} × the prior")
        print(f"  {assessment.variance_components.remark}")


def _print_rejected(points: Iterable[Point]) -> None:
    for point in (point for point in points if point.role == "rejected"):
        print(printable(f"Rejected {point.name}: {point.evidence}"))


def _print_stored(result: Drafted, beside: str, to_use: str) -> None:
    label = result.release
    if result.created:
        print(f"Stored the draft {label}{beside}; `geoiddb publish {label}` puts {to_use} to use")
    else:
        print(f"{label} ({result.state}) already is this model, so nothing was stored")


def fit(result: Fitted, _: object) -> None:
    _print_rejected(result.points)
    print_summary(result)
    print(
        f"Grid: a node every {result.spacing * 3600:.4g}″, which adds at most "
        f"{result.gridding_error * 1000:.2f} mm at the benchmarks"
    )
    if result.frame:
        print(printable(f"It expects ellipsoidal heights in {result.frame}"))
    _print_stored(result, "", "it")


def orient(found: Oriented, _: object) -> None:
    _print_rejected(found.points)
    for label, value, sigma, unit in (
        ("D0", found.d0, found.d0_sigma, "m"),
        ("Local W0", found.w0_local, found.w0_local_sigma, "m²/s²"),
        ("C", found.mean_difference, found.mean_difference_sigma, "m"),
    ):
        print(f"{label} = {value:z.4f}{'' if sigma is None else f' ± {sigma:.4f}'} {unit}")
    print_parameters(found)
    if rms := found.national_rms:
        print(f"National positions: RMS {rms.east:.4f} m east, {rms.north:.4f} m north")
    print(
        f"Accuracy by double observation: {found.double_observation:.4f} m; {found.within_limit} "
        f"of {found.benchmarks} differences are within {found.difference_limit:.4f} m\n"
        f"RMS of the differences: {found.difference_rms:.4f} m; "
        f"left out one at a time: {found.loo_rms:.4f} m"
    )
    print(
        printable(f"It expects heights in the new frame, {found.frame}: ")
        + f"take GNSS positions there with geoid.transform(geometry, '{found.release}')"
    )
    _print_stored(found, " and its transformation", "both")


def grid_import(result: Imported, _: object) -> None:
    if not result.created:
        print(f"{result.release} ({result.state}) already holds this grid; nothing changed")
        return
    print(
        "{release} imported as a draft\n"
        "  {rows:,} × {columns:,} nodes, lon {west:g} to {east:g}, lat {south:g} to {north:g}\n"
        "  {minimum:.3f} to {maximum:.3f} m; {nodata_nodes:,} nodes are nodata".format(
            **vars(result)
        )
    )
    systems = {
        each.name.replace("_", " "): getattr(result, each.name) for each in fields(Reference)
    }
    print(printable("  " + ", ".join(f"{k} {v or 'unknown'}" for k, v in systems.items())))


grid_fetch = grid_import
