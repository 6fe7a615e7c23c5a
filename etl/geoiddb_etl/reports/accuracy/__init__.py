"""The accuracy report of a release. It draws the figures that it is given, and judges nothing."""

from geoiddb_etl.reports.accuracy import model, pairs, point_errors, summary
from geoiddb_etl.reports.accuracy.content import (
    AccuracyReport,
    CovarianceFit,
    Pairs,
    Points,
    Statistics,
)
from geoiddb_etl.reports.page import Section, render_page

__all__ = [
    "AccuracyReport",
    "CovarianceFit",
    "Pairs",
    "Points",
    "Statistics",
    "render",
]


def render(report: AccuracyReport) -> str:
    """The report as one self-contained HTML page."""
    sections = [
        Section("Summary", summary.verdict(report)),
        Section("The model", model.surfaces(report)),
        Section("Errors at the benchmarks", point_errors.overview(report)),
        Section("Height differences", pairs.against_limits(report)),
        Section("Method", model.method(report)),
        Section("Where to level next", model.next_sites(report)),
        Section("Benchmarks", point_errors.listing(report)),
        Section("Origin", summary.origin(report)),
    ]
    return render_page(f"Accuracy of {report.release}", summary.subtitle(report), sections)
