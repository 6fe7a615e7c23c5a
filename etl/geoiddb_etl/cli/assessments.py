"""An assessment, printed for people."""

from typing import TYPE_CHECKING

from geoiddb_etl.cli.output import print_table

if TYPE_CHECKING:
    from geoiddb.geodesy.assessment.figures import Assessment

#: Of a larger set, only the rejected points and those with the largest errors are listed.
MOST_POINTS_LISTED = 40


def _metres(value: float | None, sign: str = "") -> str | None:
    return None if value is None else f"{value:{sign}.4f}"


def print_points(assessment: "Assessment") -> None:
    points = assessment.points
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


def print_details(assessment: "Assessment") -> None:
    """The points, the methods compared and the parameters."""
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


def print_summary(assessment: "Assessment") -> None:
    from geoiddb.geodesy.assessment.accuracy import SAMPLES

    method, description = assessment.method, assessment.description
    print(f"Method: {description if method in description else f'{method} ({description})'}")
    before, *_ = (each for each in assessment.statistics if each.sample == "before")
    for each in (before, *(each for each in assessment.statistics if each is not before)):
        line = f"{SAMPLES[each.sample] + ':':<29}RMS {each.rms:.4f} m at {each.count:,} points"
        covered = each.within_sigma
        print(line + ("" if covered is None else f", {covered:,} within 1.96 sigma"))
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
